import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { Writable } from "node:stream";
import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { batched } from "../../src/system/batched.js";
import { file, tool } from "../support/run.js";

const OPEN = `const lines = require("./dist/system/batched.js").batched(process.stdout, (n) => "lost " + n + "\\n");
  const line = "x".repeat(999) + "\\n", turn = () => new Promise(setImmediate);
  const flood = (count) => { while (count-- > 0) lines.write(line); };`;
const script = (body) => ["-e", `${OPEN} (async () => { ${body} })()`];

test("the lines of one turn leave in one write", async () => {
  const writes = [];
  const lines = batched(new Writable({ write: (octets, _, done) => done(void writes.push(`${octets}`)) }));
  for (const turn of [["a\n", "b\n"], ["c\n"]]) {
    for (const line of turn) lines.write(line);
    await new Promise(setImmediate);
  }
  expect(writes).toEqual(["a\nb\n", "c\n"]);
});

test("none is lost when the process ends in that turn, though they are more than a pipe holds", () => {
  expect(tool(process.execPath, script("flood(2000); process.exit()"))).toHaveLength(2_000_000);
});

test("a reader that stops costs the lines past 4 MiB, and is told how many when it reads on", async () => {
  const child = spawn(
    process.execPath,
    script("flood(10_000); console.error(lines.lost); process.stdin.resume()"),
  );
  const lost = Number(await once(child.stderr, "data"));
  child.stdin.end();
  const read = (await text(child.stdout)).trimEnd().split("\n");
  expect(lost).toBeGreaterThan(5000);
  expect([read.pop(), read.length + lost]).toEqual([`lost ${lost}`, 10_000]);
});

test("a closed pipe costs every line, and nothing else", async () => {
  const body = 'await require("events").once(process.stdin.resume(), "end"); flood(3); await turn();';
  const child = spawn(process.execPath, script(`${body} console.error(lines.lost)`));
  child.stdout.destroy().on("close", () => child.stdin.end());
  expect(await Promise.all([text(child.stderr), once(child, "exit")])).toEqual(["3\n", [0, null]]);
});

test("after a full disk, the line that it cut is finished, and the loss is told", () => {
  const log = file("");
  // The limit is 2,048 octets: two lines, and 48 octets of the third.
  const body = `flood(5); await turn(); require("fs").truncateSync("${log}", 48); lines.write("next\\n")`;
  tool("sh", ["-c", `ulimit -f 4; exec "$@" >> ${log}`, "sh", process.execPath, ...script(body)]);
  expect(readFileSync(log, "utf8")).toBe(`${"x".repeat(999)}\nnext\nlost 2\n`);
});

test("a busy log writes at its pace, in order, but an urgent entry leaves in its turn", async () => {
  const writes = [];
  const lines = batched(new Writable({ write: (octets, _, done) => done(void writes.push(`${octets}`)) }));
  const expected = Array.from({ length: 200 }, (_, index) => `${index}\n`);
  for (const line of expected) {
    lines.defer(() => lines.write(line), line === expected.at(-1));
    await new Promise(setImmediate);
  }
  expect(writes.join("")).toBe(expected.join(""));
  expect(writes.length).toBeLessThan(120);
});

test.each([
  ["by an exception", 'throw new Error("crash")'],
  ["since nothing is left to do", ""],
])("a busy logger loses no entry when the process ends %s", (_, end) => {
  const body = `const log = require("./dist/system/winston.js").createLogger({ level: "info", format: "json" }, process.stdout);
    const fields = {};
    for (fields.n = 0; fields.n < 200; fields.n++) { await turn(); log.info("entry", fields); } ${end}`;
  const { stdout } = spawnSync(process.execPath, script(body), { encoding: "utf8" });
  const numbers = stdout
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line).n);
  expect(numbers).toEqual(Array.from({ length: 200 }, (_, index) => index));
});
