import { readFileSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { Lock } from "../../src/system/lock.js";
import { until } from "../../src/tools/demo/lab.js";
import { background, scratch } from "../support/run.js";

const IDLE = "setInterval(() => {}, 1000)";
const HOLD = `const lock = new (require(process.argv[1]).Lock)(process.argv[2]);
  console.log("kernel", lock.byKernel); ${IDLE}`;
const CONTAINER = ["unshare", "--map-root-user", "--net", "--pid", "--mount-proc", "--kill-child"];

async function holder(spool, prefix = [], options = {}) {
  const [name, ...args] = [...prefix, process.execPath, "-e", HOLD, resolve("dist/system/lock.js"), spool];
  const run = background(name, args, options);
  await until("the lock, or a refusal", () => /kernel \w+|Error: .*\n/.test(run.output));
  return run;
}
const open = (spool) => () => new Lock(spool).release();

test("it holds between containers, where both are process 1, and ends with its process", async () => {
  const spool = scratch();
  const first = await holder(spool, CONTAINER);
  expect(first.output).toContain("kernel true");
  expect((await holder(spool, CONTAINER)).output).toContain("process 1 is using the spool");
  expect(open(spool)).toThrow(/is using the spool/);
  await first.stop("SIGKILL");
  expect((await holder(spool, CONTAINER)).output).toContain("kernel true");
});

test("it holds without the flock command", async () => {
  const spool = scratch();
  const bare = { env: { PATH: scratch() } };
  expect((await holder(spool, [], bare)).output).toContain("kernel true");
  expect(open(spool)).toThrow(/is using the spool/);
  expect((await holder(spool, CONTAINER)).output).toContain("is using the spool");
});

test("a killed holder's id may belong to another process by now", async () => {
  const spool = scratch();
  const killed = await holder(spool);
  await killed.stop("SIGKILL");
  const other = background(process.execPath, ["-e", IDLE]);
  const path = join(spool, "lock");
  writeFileSync(path, readFileSync(path, "utf8").replace(killed.child.pid, other.child.pid));
  expect(open(spool)).not.toThrow();
});

test("it holds under another name, and a second release frees nobody else's", () => {
  const [spool, link] = [scratch(), join(scratch(), "link")];
  symlinkSync(spool, link);
  const first = new Lock(spool);
  expect(open(link)).toThrow(/is using the spool/);
  first.release();
  const next = new Lock(link);
  first.release();
  // The first release reads the file so.
  expect(Number(readFileSync(join(spool, "lock"), "utf8").trim())).toBe(process.pid);
  next.release();
});

test("a lock of the first release is respected only while its writer may be running", async () => {
  const spool = scratch();
  const path = join(spool, "lock");
  const node = background(process.execPath, ["-e", IDLE]);
  writeFileSync(path, `${node.child.pid}\n`);
  expect(open(spool)).toThrow(`process ${node.child.pid} is using the spool`);
  utimesSync(path, new Date(Date.now() - 60_000), new Date(Date.now() - 60_000));
  expect(open(spool)).not.toThrow();
  await node.stop();
  for (const pid of [node.child.pid, background("sleep", ["10"]).child.pid, process.pid]) {
    writeFileSync(path, `${pid}\n`);
    expect(open(spool)).not.toThrow();
  }
});
