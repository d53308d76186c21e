import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { until } from "../../../src/tools/demo/lab.js";
import { aocrg, crgt, format, id, rate, start, stop } from "../../support/build.js";
import { setUp } from "../../support/rf.js";
import { scratch } from "../../support/run.js";
import { xmlOf } from "../../support/wire.js";

const billed = { billed: true };
const T = crgt([rate(1)], billed);

describe("records", () => {
  const other = crgt([rate(9)], { ...billed, from: id("0.2.262.3.1", 1) });
  const free = crgt([{ ...rate(0), currencyFactorScale: { currencyFactor: 0, currencyScale: 0 } }], {
    restart: true,
  });
  const attempt = crgt(format([], { attempt: 5 }), billed);

  test.each([
    [
      "an answered call",
      [T, "answer", aocrg(5, billed), "release"],
      [["start", T], ["interim", aocrg(5)], ["stop"]],
    ],
    ["a failed one", [attempt, "release"], [["event", attempt]]],
    [
      "a replaced tariff, and a second determination point",
      [crgt([rate(7)], billed), T, other, "answer"],
      [
        ["start", T],
        ["interim", other],
      ],
    ],
    ["advice only", [T, crgt([rate(2)]), "answer", aocrg(5), "release"], [["start"], ["stop"]]],
    [
      "advice only, by option",
      [crgt([rate(2)]), "answer"],
      [["start", crgt([rate(2)])]],
      { includeAdviceOnly: true },
    ],
    [
      "a body, which has no such mark",
      [{ type: "message", message: crgt([rate(2)]), adviceOnly: false }, "answer"],
      [["start", crgt([rate(2)])]],
    ],
    [
      "a delayed tariff that advice has replaced",
      [
        crgt([rate(9)], { ...billed, delay: true }),
        crgt([rate(1)], { delay: true }),
        "answer",
        start(),
        "release",
      ],
      [["start"], ["stop"]],
    ],
    ["a tariff that is stopped before answer", [attempt, stop(), "release"], [["event"]]],
    ["unless STOP asks for its attempt charge", [attempt, stop(true), "release"], [["event", attempt]]],
    [
      "START and STOP",
      [crgt([rate(1)], { ...billed, delay: true }), "answer", start(), stop()],
      [
        ["start", crgt([rate(1)], { delay: true })],
        ["interim", T],
        ["interim", free],
      ],
    ],
    [
      "a delayed tariff after STOP, and STOP's attempt charge",
      [
        crgt(format([rate(1)], { attempt: 5 }), billed),
        "answer",
        stop(true),
        crgt([rate(2)], { ...billed, delay: true }),
        start(),
      ],
      [
        ["start", crgt(format([rate(1)], { attempt: 5 }))],
        ["interim", free],
        ["interim", aocrg(5)],
        ["interim", crgt([rate(2)], { restart: true })],
      ],
    ],
    [
      "a tariff that another reference of its operator has replaced",
      [crgt([rate(7)], { ...billed, from: id("0.2.262.1.1", 2) }), T, "answer", "release"],
      [["start", T], ["stop"]],
    ],
  ])("%s", async (_, steps, expected, options) => {
    const { call, answered, server, files } = await setUp(options);
    call(...steps);
    await answered(expected.length);
    expect(server.records.map(({ number, type, xml, resent }) => [number, type, xml, resent])).toEqual(
      expected.map(([type, tariff], number) => [number, type, tariff && xmlOf(tariff), false]),
    );
    expect(files()).toEqual([]);
  });

  test("what Rate-Element cannot hold goes as XML, with a warning", async () => {
    const { call, answered, server, log } = await setUp({ tariffAs: "rate-elements" });
    call(T, "answer", crgt(format([rate(1, 5), rate(2, 5)], { cyclic: true }), billed));
    await answered(2);
    expect(server.records.map(({ ims, xml }) => [ims(2305, 2060) !== undefined, xml !== undefined])).toEqual([
      [true, false],
      [false, true],
    ]);
    expect(log).toContainEqual(
      expect.objectContaining({ level: "warn", message: expect.stringContaining("Tariff-XML") }),
    );
  });

  test("the server's interim interval is kept", async () => {
    const { call, answered, server } = await setUp();
    server.interimSeconds = 1;
    const session = call("answer");
    await answered(2);
    session.apply({ type: "release", at: Date.now() });
    expect(server.records[1]).toMatchObject({ type: "interim", number: 1 });
  });
});

describe("delivery", () => {
  test("a record is on disk before it is sent, and goes to the second server with the T flag", async () => {
    const { call, answered, servers, files } = await setUp({ answerTimeoutMs: 200 }, { servers: 2 });
    let onDisk;
    servers[0].resultOf = () => {
      onDisk = files().length;
    };
    call("answer");
    await answered(1);
    const [first, second] = servers.map(({ records }) => records[0]);
    expect([onDisk, first.resent, second.resent, second.endToEnd, second.key]).toEqual([
      1,
      false,
      true,
      first.endToEnd,
      first.key,
    ]);
  });

  test.each([4002, 3004])("after %i it is sent again without the T flag", async (code) => {
    const { call, answered, server } = await setUp();
    server.resultOf = () => (server.records.length === 1 ? code : 2001);
    call("answer");
    await answered(1);
    expect(server.records.map(({ resent }) => resent)).toEqual([false, false]);
  });

  test("one that is rejected for good is set aside, and can be put back", async () => {
    const made = await setUp();
    made.server.resultOf = () => (made.server.records.length === 1 ? 5005 : 2001);
    made.call("answer", "release");
    await made.answered(1);
    await made.client.close();
    const [name] = made.files("rejected");
    expect([name, made.client.status.rejected, made.server.others]).toEqual([
      expect.stringMatching(/-5005\.rf$/),
      1,
      ["request 257", "request 282"],
    ]);
    cpSync(join(made.spool, "rejected", name), join(made.spool, name));
    made.client = made.open();
    await made.answered(1);
    expect(made.server.records[2].key).toBe(made.server.records[0].key);
  });

  test("after a restart the spool is sent with the T flag, and a damaged file is set aside", async () => {
    const made = await setUp({}, { running: false });
    for (const count of [1, 2]) {
      made.call("release");
      await until("the spool", () => made.client.status.spooled === count);
    }
    expect(made.open).toThrow(/is using the spool/);
    await made.client.close(0);
    const path = join(made.spool, made.files()[0]);
    writeFileSync(path, readFileSync(path).fill(7, 100, 101));
    await made.server.start();
    made.client = made.open();
    await made.answered(1);
    expect([
      made.server.records.map(({ resent }) => resent),
      made.files("damaged").length,
      made.client.status.damagedFiles,
    ]).toEqual([[true], 1, 1]);
  });

  test.each(["limit", "disk"])(
    "at its %s the spool raises an alarm, and records go unspooled",
    async (kind) => {
      const made = await setUp({ spoolLimitBytes: kind === "limit" ? 4096 : undefined }, { running: false });
      if (kind === "disk") rmSync(made.spool, { recursive: true });
      for (let count = 0; count < 20; count++) made.call(T, "release");
      await until("the alarm", () => made.client.status.alarm);
      await made.server.start();
      await made.answered(20);
      expect(made.client.status).toMatchObject({ spooled: 0, unspooled: 20, lost: 0 });
      expect(made.log.filter(({ message }) => message.startsWith("alarm"))).toHaveLength(1);
    },
  );

  test("unspooled records that find no server are counted as lost, and logged", async () => {
    const made = await setUp({ spoolLimitBytes: 4096 }, { running: false });
    for (let count = 0; count < 5056; count++) made.call("release");
    await until("the limit", () => made.client.status.unspooled === 5056);
    expect(made.client.status.lost).toBe(5056 - 4096);
    await made.client.close(0);
    expect([made.client.status.lost, made.log.filter(({ acr }) => acr).length]).toEqual([5056, 5056]);
  });
});

describe("the spool's format", () => {
  test("format 1 opens whole", async () => {
    const spool = scratch();
    cpSync("test/formats/spool-1", spool, { recursive: true });
    const { answered, server } = await setUp({ spool });
    await answered(3);
    expect(server.records.map(({ type, xml }) => [type, xml])).toEqual([
      ["start", xmlOf(T)],
      ["interim", xmlOf(aocrg(199))],
      ["stop", undefined],
    ]);
  });

  test("a file that cannot be read holds up no other", async () => {
    const spool = scratch();
    cpSync("test/formats/spool-1", spool, { recursive: true });
    mkdirSync(join(spool, "0000000000000001.rf"));
    const { answered, files } = await setUp({ spool });
    await answered(3);
    expect(files("damaged")).toEqual(["0000000000000001.rf"]);
  });

  test("a later one is left alone", async () => {
    const spool = scratch();
    writeFileSync(join(spool, "version"), "2\n");
    await expect(setUp({ spool }, { running: false })).rejects.toThrow(/another format/);
  });
});
