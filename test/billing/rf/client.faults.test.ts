import { afterEach, expect, test, vi } from "vitest";
import { until } from "../../../src/tools/demo/lab.js";
import { find } from "../../support/diameter.js";
import { setUp } from "../../support/rf.js";

const disk = vi.hoisted(() => ({ errorFor: () => undefined, failures: 0 }));
vi.mock("node:fs/promises", async (original) => {
  const real = await original();
  const readFile = async (path) => {
    const code = disk.errorFor(path);
    if (!code) return real.readFile(path);
    disk.failures++;
    throw Object.assign(new Error(code), { code });
  };
  return { ...real, readFile };
});
afterEach(() => {
  Object.assign(disk, { errorFor: () => undefined, failures: 0 });
});

/** Two files in the spool, and then a server. */
async function spooled(errorFor) {
  const made = await setUp({ reconnectMs: 10 }, { running: false });
  for (const [index, name] of ["a", "b"].entries()) {
    made.named(name, "release");
    await until("the spool", () => made.client.status.spooled > index);
  }
  const [first] = made.files();
  disk.errorFor = (path) => errorFor(path.endsWith(first));
  await made.server.start();
  return { ...made, calls: () => made.server.records.map(({ call }) => call) };
}

test.each(["EMFILE", "ENFILE", "ENOMEM", "EIO"])(
  "a spell of %s raises the alarm, and damages nothing",
  async (code) => {
    const { client, answered, calls } = await spooled(() => code);
    await until("many attempts", () => disk.failures > 12);
    expect(client.status).toMatchObject({ alarm: true, answered: 0 });
    disk.errorFor = () => undefined;
    await answered(2);
    expect([calls(), client.status]).toMatchObject([["a", "b"], { alarm: false, damagedFiles: 0 }]);
  },
);

test("a file on a bad block holds up no other, and is sent once it can be read", async () => {
  const { client, answered, calls } = await spooled((isFirst) => isFirst && "EIO");
  await until("the second file", () => client.status.answered === 1);
  expect(client.status.alarm).toBe(true);
  disk.errorFor = () => undefined;
  await answered(2);
  expect([calls(), client.status.damagedFiles]).toEqual([["b", "a"], 0]);
});

test("an INTERIM follows its call's clock, whether the wall clock is an hour ahead of that or behind", async () => {
  const { named, server } = await setUp();
  server.interimSeconds = 1;
  const answers = { ahead: Date.now() - 3_600_000, behind: Date.now() + 3_600_000 };
  for (const [name, at] of Object.entries(answers)) named(name, { type: "answer", at });
  await until("two INTERIMs", () => server.records.length >= 4);
  for (const { call, body } of server.records.filter(({ type }) => type === "interim")) {
    const seconds = find(body, 55).readUInt32BE() - 2_208_988_800 - Math.floor(answers[call] / 1000);
    expect(seconds, call).toBeGreaterThanOrEqual(1);
    expect(seconds, call).toBeLessThan(30);
  }
});
