import { expect, test } from "vitest";
import { createCreditClient } from "../../../src/billing/index.js";
import { aocrg } from "../../support/build.js";
import { BILLED, bench } from "./bench.js";

const deafToUpdates =
  (first) =>
  ({ type }) =>
    type === "update" ? { ignored: true } : first;

test.each([
  ["terminate", undefined, 110_000],
  ["retry-and-terminate", undefined, 120_000],
  ["continue", undefined, undefined],
  ["continue", 0, 110_000],
  ["terminate", 1, undefined],
  ["terminate", 2, 120_000],
])(
  "ours %s, the server's %s: silence from 100 s on ends the call at %s",
  async (failureHandling, handling, afterMs) => {
    const { talking, run, ocs, logged, client } = await bench({ failureHandling, requestSeconds: 600 });
    ocs.script = deafToUpdates({ handling, validity: 100 });
    const call = await talking();
    await run(1_000_000);
    expect(call.releases).toMatchObject(afterMs ? [{ afterMs, cause: 41 }] : []);
    expect(logged()).toMatch(/may lack 100 s/);
    call.hangUp();
    await run(100);
    expect(ocs.requests.at(-1)).toMatchObject({
      type: "termination",
      used: BigInt((afterMs ?? 1_000_000) / 1000 - 100),
    });
    expect(client.status).toMatchObject({ sessions: 0, failed: 1, uncontrolled: afterMs ? 0 : 1 });
  },
);

test("under terminate, a call does not outlast its grant while it waits", async () => {
  const { talking, run, ocs } = await bench();
  ocs.script = deafToUpdates({});
  const call = await talking();
  await run(100_000);
  expect(call.releases).toMatchObject([{ afterMs: 60_000 }]);
});

test.each([
  ["terminate", false],
  ["continue", true],
  ["retry-and-terminate", true],
])("%s, and a first answer that comes after Tx", async (failureHandling, granted) => {
  const { newCall, run, ocs, clock, sent } = await bench({ failureHandling });
  ocs.script = ({ type }) => (type === "initial" ? { delayMs: 13_000 } : {});
  const [call, began] = [newCall(), clock.now()];
  expect([(await call.start()).granted, clock.now() - began]).toEqual([granted, 10_000]);
  await run(30_000);
  expect([call.releases, sent()]).toEqual([[], granted ? ["initial 0"] : ["initial 0", "termination 0"]]);
});

test.each([
  ["terminate", false],
  ["retry-and-terminate", false],
  ["continue", true],
])("%s: a question is settled in 4.5 s", async (failureHandling, granted) => {
  const { talking, ocs, clock } = await bench({ failureHandling });
  ocs.script = deafToUpdates({});
  const call = await talking();
  expect([(await call.offer(aocrg(5, BILLED))).granted, clock.now() - call.answeredAt]).toEqual([
    granted,
    4500,
  ]);
});

test.each([
  [1, "stop", [{ type: "update", number: 1, used: 55n, resent: false }]],
  [1, "silence", [{ type: "update", number: 1, used: 55n, resent: true }]],
  [1, "busy", [{ type: "update", number: 1, used: 55n, resent: false }]],
  [0, "stop", []],
  [undefined, "silence", []],
  [undefined, "busy", []],
])("CC-Session-Failover %s, and the first server's %s", async (failover, fault, moved) => {
  const { talking, run, ocs, servers } = await bench({ failureHandling: "retry-and-terminate" }, {}, 2);
  ocs.script = ({ type }) =>
    type !== "update" ? { failover } : fault === "busy" ? { result: 3004 } : { ignored: true };
  const call = await talking();
  if (fault === "stop") ocs.stop();
  await run(100_000);
  expect([servers[1].requests, call.releases.length]).toMatchObject([moved, moved.length ? 0 : 1]);
});

test("a new session goes to the second server when the first turns it away", async () => {
  const { talking, run, ocs, servers, sent } = await bench({}, {}, 2);
  ocs.script = () => ({ result: 3004 });
  (await talking()).hangUp();
  await run(100);
  expect([sent(), sent(servers[1])]).toEqual([["initial 0"], ["initial 0", "termination 0"]]);
});

test("what a server turned away uncounted is in the next report", async () => {
  const { talking, run, ocs, sent } = await bench();
  ocs.script = ({ type }) => (type === "update" ? { result: 3002 } : {});
  await talking();
  await run(100_000);
  expect(sent()).toEqual(["initial 0", "update 55", "termination 56"]);
});

test("a request whose connection breaks waits out REOPEN, goes again with the T flag, and counts once", async () => {
  const { talking, run, ocs } = await bench({ watchdogMs: 600 });
  ocs.script = ({ type, resent }) => ({ silent: type === "update" && !resent });
  const call = await talking();
  await run(55_100);
  ocs.cut();
  await run(14_900);
  call.hangUp();
  await run(100);
  expect(ocs.requests.map(({ number, resent }) => `${number} ${resent}`)).toEqual([
    "0 false",
    "1 false",
    "1 true",
    "2 false",
  ]);
  expect([call.releases, [...ocs.sessions.values()][0].used]).toEqual([[], 70n]);
});

test("no request is kept for a server that comes back later", async () => {
  const { talking, newCall, run, ocs, client, sent, logged } = await bench();
  const call = await talking();
  ocs.stop();
  await run(7000);
  call.hangUp();
  expect((await newCall().start()).why).toMatch(/no credit-control server answered/);
  await run(15_000);
  await ocs.start();
  await run(300_000);
  expect([client.status, sent()]).toMatchObject([{ connected: true, sessions: 0 }, ["initial 0"]]);
  expect(logged()).toMatch(/the server lacks 7 s/);
});

test.each([false, true])(
  "close ends the sessions and leaves no timer (silent server: %s)",
  async (silent) => {
    const { talking, newCall, run, ocs, client, settled, clock } = await bench();
    const call = await talking();
    await run(2500);
    ocs.script = () => ({ silent });
    await settled(client.close());
    await run(100);
    expect([call.releases.length, ocs.requests.at(-1)]).toMatchObject([
      1,
      { type: "termination", used: 3n, cause: 4 },
    ]);
    expect(await newCall().start()).toEqual({ granted: false, why: "the credit-control client is closed" });
    expect([client.status.sessions, clock.pending]).toEqual([0, 0]);
  },
);

test.each([
  [3002, true],
  [4011, false],
])("a call that goes on after %i to its INITIAL has its use in the log: %s", async (result, isLogged) => {
  const { talking, run, ocs, logged } = await bench({ failureHandling: "continue" });
  ocs.script = () => ({ result });
  const call = await talking();
  await run(30_000);
  call.hangUp();
  expect(/lacks 30 s/.test(logged())).toBe(isLogged);
});

test("a host that throws does not stop the session", async () => {
  const { talking, run, logged, sent } = await bench({}, { balance: 5n });
  const call = await talking(undefined, { release: () => JSON.parse("{") });
  await run(6000);
  call.hangUp();
  await run(100);
  expect([logged(), sent()]).toEqual([
    expect.stringMatching(/the host failed/),
    ["initial 0", "termination 6"],
  ]);
});

test.each([
  [{ mode: "money" }, /currency/],
  [{ mode: "money", currency: "euro" }, /currency/],
  [{ spool: "x" }, /unknown key/],
])("the options %o are refused", (more, why) => {
  const options = {
    originHost: "a",
    originRealm: "b",
    destinationRealm: "b",
    servers: [{ address: "127.0.0.1" }],
  };
  expect(() => createCreditClient({ ...options, ...more })).toThrow(why);
});
