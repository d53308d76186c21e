import { cpSync, renameSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { until } from "../../../src/tools/demo/lab.js";
import { find } from "../../support/diameter.js";
import { setUp } from "../../support/rf.js";
import { scratch } from "../../support/run.js";

const seen = ({ records }) => records.map(({ call, type }) => `${call} ${type}`);
const alarm = (made, raised) => until(`alarm ${raised}`, () => made.client.status.alarm === raised);

describe("order", () => {
  test.each([4002, 3004, undefined])(
    "a START that gets %s is not overtaken, and closes nothing",
    async (code) => {
      const { named, answered, server } = await setUp({ answerTimeoutMs: 300, reconnectMs: 300 });
      server.resultOf = () => (server.records.length === 1 ? code : 2001);
      named("a", "answer", "release");
      named("b", "answer", "release");
      await answered(4);
      expect(seen(server)).toEqual(["a start", "b start", "b stop", "a start", "a stop"]);
      expect([server.connections, server.records[3].resent]).toEqual([1, code === undefined]);
    },
  );

  test.each([
    ["4002", () => 4002],
    ["silence", () => undefined],
    ["a broken connection", (socket) => void socket.destroy()],
  ])(
    "200 records that always meet %s hold up no other",
    async (kind, fault) => {
      const made = await setUp({ answerTimeoutMs: 100, reconnectMs: 10 });
      made.server.resultOf = ({ call }, socket) =>
        call === "bad" ? fault(socket) : socket.destroyed ? undefined : 2001;
      for (let count = 0; count < 200; count++) made.named("bad", "release");
      made.named("good", "answer", "release");
      await until(`the others, despite ${kind}`, () => made.client.status.answered === 2, 25_000);
      await alarm(made, true);
      expect(made.client.status.rejected).toBe(0);
    },
    30_000,
  );

  test("one that alone keeps failing is set aside, and its session goes on; in an outage none is", async () => {
    const made = await setUp({ reconnectMs: 10 });
    made.server.resultOf = ({ type }) => (type === "start" ? 3002 : 2001);
    made.named("bad", "answer", "release");
    await until("many rounds", () => made.server.records.length > 30);
    expect(made.client.status).toMatchObject({ rejected: 0, alarm: true });
    await until("the STOP", () => made.named("good", "release") && seen(made.server).includes("bad stop"));
    expect(made.files("rejected")).toEqual([expect.stringMatching(/-3002\.rf$/)]);
    await alarm(made, false);
  });
});

describe("servers", () => {
  test.each([3002, 3004, 4002])("%i goes to the second server without a pause", async (code) => {
    const { call, answered, servers } = await setUp({ reconnectMs: 60_000 }, { servers: 2 });
    await until("both", () => servers[1].connections === 1);
    servers[0].resultOf = () => code;
    call("answer", "release");
    await answered(2);
    expect(servers.map(seen)).toEqual([["c start"], ["c start", "c stop"]]);
  });

  test("new sessions fail back, and a running one stays", async () => {
    const { named, answered, servers } = await setUp({}, { servers: 2, running: false });
    await servers[1].start();
    const running = named("a", "answer");
    await answered(1);
    await servers[0].start();
    await until("the first", () => named("b", "release") && servers[0].records.length > 0);
    running.apply({ type: "release", at: Date.now() });
    await until("the STOP", () => seen(servers[1]).includes("a stop"));
    expect(seen(servers[0])).not.toContain("a stop");
  });

  test("a redirect is followed to a configured server", async () => {
    const { call, answered, servers, log } = await setUp({ reconnectMs: 60_000 }, { servers: 3 });
    await until("all", () => log.filter(({ message }) => message.startsWith("connected")).length === 3);
    servers[0].resultOf = () => [
      [268, 3006],
      [292, "aaa://other.test"],
      [292, `aaa://127.0.0.1:${servers[2].address.port}`],
    ];
    call("release");
    await answered(1);
    expect(servers.map(({ records }) => records.length)).toEqual([1, 0, 1]);
  });

  test("a server in REOPEN, which throws records away, keeps its connection until it takes them", async () => {
    const made = await setUp({ answerTimeoutMs: 100 });
    made.server.resultOf = (_, socket) => void (made.server.connections === 1 && socket.destroy());
    made.call("answer", "release");
    await until("repeats", () => made.server.records.length >= 5);
    expect(made.client.status.alarm).toBe(true);
    made.server.resultOf = () => 2001;
    await made.answered(2);
    expect([made.server.connections, made.client.status.alarm]).toEqual([2, false]);
  });

  test("one that is slower than the timeout still gets through", async () => {
    const { call, answered, server } = await setUp({ answerTimeoutMs: 100 });
    server.resultOf = () => sleep(150, 2001);
    call("answer", "release");
    await answered(2);
    expect(server.connections).toBe(1);
  });
});

test("Experimental-Result counts by its class, and Error-Message is logged", async () => {
  const made = await setUp();
  const codes = [4100, 2001, 5420];
  made.server.resultOf = () => [
    [
      297,
      [
        [266, 10_415],
        [298, codes.shift()],
      ],
    ],
    [281, "not\nnow"],
  ];
  made.call("answer", "release");
  await until("the end", () => made.log.some(({ file }) => file));
  expect(made.client.status).toMatchObject({ answered: 1, rejected: 1, alarm: true });
  expect(made.log.flatMap(({ why }) => why ?? [])).toEqual([
    "4100 of vendor 10415 (not now)",
    "5420 of vendor 10415 (not now)",
  ]);
});

test("records without a server raise the alarm, until one takes them", async () => {
  const made = await setUp({}, { running: false });
  made.call("release");
  await alarm(made, true);
  await made.server.start();
  await made.answered(1);
  expect(made.client.status.alarm).toBe(false);
});

test("the interim interval belongs to its session", async () => {
  const { named, server } = await setUp();
  const intervals = { a: [[85, 1]], b: [[85, 0]], c: [] };
  server.resultOf = ({ call, type }) => [[268, 2001], ...(type === "start" ? intervals[call] : [])];
  for (const call of ["c", "a", "b", "c"]) named(call, "answer");
  await until("two INTERIMs", () => server.records.length >= 6);
  expect(seen(server).slice(4)).toEqual(["a interim", "a interim"]);
});

describe("the spool", () => {
  test("a corrected realm frees it", async () => {
    const made = await setUp({ destinationRealm: "mistyped" });
    made.server.resultOf = ({ body }) => (String(find(body, 283)) === "test" ? 2001 : 3003);
    made.call("answer", "release");
    await alarm(made, true);
    await made.client.close(0);
    made.client = made.open({ destinationRealm: "test" });
    await made.answered(2);
    const [first, again] = [made.server.records[0], made.server.records.at(-2)];
    expect([again.key, again.endToEnd, again.resent, find(again.body, 873)]).toEqual([
      first.key,
      first.endToEnd,
      true,
      find(first.body, 873),
    ]);
  });

  test("records of format 1 get the present host and realms", async () => {
    const spool = scratch();
    cpSync("test/formats/spool-1", spool, { recursive: true });
    const { answered, server } = await setUp({
      spool,
      originHost: "h.new",
      originRealm: "new",
      destinationRealm: "far",
    });
    await answered(3);
    expect(server.records.map(({ body }) => [264, 296, 283].map((code) => String(find(body, code))))).toEqual(
      Array(3).fill(["h.new", "new", "far"]),
    );
  });

  test.each([
    ["by themselves", false],
    ["when they have been sent, too", true],
    ["at a stop", false],
  ])("records in memory go to it once there is room, in order: %s", async (when, running) => {
    const made = await setUp({}, { running });
    made.server.resultOf = () => 4002;
    renameSync(made.spool, `${made.spool}.away`);
    const sessions = Array.from({ length: 100 }, (_, index) => made.named(`c${index}`, "answer"));
    await until(
      "memory",
      () => made.client.status.unspooled === 100 && (!running || made.server.records.length >= 100),
    );
    renameSync(`${made.spool}.away`, made.spool);
    if (when !== "at a stop") await until("the disk", () => made.files().length === 2);
    for (const session of sessions) session.apply({ type: "release", at: Date.now() });
    await made.client.close(0);
    expect(made.client.status.lost).toBe(0);
    Object.assign(made.server, { records: [], resultOf: () => 2001 });
    if (!running) await made.server.start();
    made.client = made.open();
    await made.answered(200);
    for (const index of sessions.keys())
      expect(seen(made.server).filter((one) => one.startsWith(`c${index} `))).toEqual([
        `c${index} start`,
        `c${index} stop`,
      ]);
  });
});
