import { describe, expect, onTestFinished, test } from "vitest";
import { createRfClient } from "../../../src/billing/index.js";
import { Meter } from "../../../src/tariff/meter/meter.js";
import { meteringOf } from "../../../src/tariff/meter/options.js";
import { judge } from "../../../src/tariff/rules/judge.js";
import { admit, emptyLedger } from "../../../src/tariff/rules/ledger.js";
import { until } from "../../../src/tools/demo/lab.js";
import { freePort } from "../../../src/tools/demo/ports.js";
import { aocrg, crgt, format, id, once, rate, seeded, start, stop } from "../../support/build.js";
import { BillingServer } from "../../support/diameter.js";
import { recordingLogger } from "../../support/log.js";
import { rateRecords } from "../../support/rater.js";
import { scratch } from "../../support/run.js";

const NINE = Date.UTC(2026, 2, 2, 9);
const FORMS = ["xml", "rate-elements"];
const CENT = 100_000;
const billed = { billed: true };
const second = { billed: true, from: id("0.2.262.3.1", 1) };

/** For each call: its records as a server got them, what they come to, and the difference that was logged. */
async function record(calls, options) {
  const server = await new BillingServer(await freePort()).start();
  const logger = recordingLogger();
  const identity = { originHost: "mgcf.test", originRealm: "test", destinationRealm: "test" };
  const client = createRfClient(
    { ...identity, servers: [server.address], spool: scratch(), ...options },
    logger,
  );
  onTestFinished(async () => {
    await client.close(0);
    await server.stop();
  });
  for (const [index, events] of calls.entries()) {
    const facts = {
      caller: "sip",
      callId: `${index}`,
      calledParty: "tel:+49900",
      icid: "i",
      requestedAt: NINE,
    };
    const session = client.newSession(facts);
    for (const event of events) session.apply(event);
    if (index % 200 === 199 || index === calls.length - 1) {
      const { answered } = client.status;
      await until(
        "the answers",
        () => client.status.answered > answered && client.status.spoolBytes === 0,
        20_000,
      );
    }
  }
  await client.close(10_000);
  const results = calls.map(() => ({ records: [] }));
  for (const one of server.records) results[one.ims(830).toString()].records.push(one);
  for (const entry of logger.entries)
    if (/differ/.test(entry.message)) results[entry.callId].reported = entry;
  return results.map((one) => ({ ...one, total: rateRecords(one.records, options.meter) }));
}

/** Each step is [seconds after 09:00, a message or "answer" or "release"]. */
const call = (...steps) =>
  steps.map(([seconds, what]) => ({
    at: NINE + seconds * 1000,
    ...(typeof what === "string" ? { type: what } : { type: "message", message: what }),
  }));

describe.each(FORMS)("as %s", (tariffAs) => {
  const five = [0, crgt([rate(5)], billed)];
  const answer = [0, "answer"];
  const end = [100, "release"];
  const attempt = (cents, more) => [0, crgt(format([rate(1)], { attempt: cents }), more)];

  test.each([
    ["a second operator adds up", [five, answer, [10, crgt([rate(2)], second)], end], 500 + 180],
    ["the first one's change replaces", [five, answer, [10, crgt([rate(2)], billed)], end], 50 + 180],
    [
      "a tariff after STOP takes its one-time charge, and no set-up charge",
      [five, answer, [10, stop()], [70, crgt(format([once(200, 60), rate(1)], { setup: 100 }), billed)], end],
      50 + 200,
    ],
    ["advice ends the tariff that it replaces", [five, answer, [10, crgt([rate(2)])], end], 50],
    [
      "a tariff that replaces advice takes no set-up charge",
      [[0, crgt([rate(2)])], answer, [10, crgt(format([rate(1)], { setup: 100 }), billed)], end],
      90,
    ],
    ["STOP's attempt charge before answer", [attempt(7, billed), [0, stop(true)], answer, end], 7],
    [
      "a switch-over long before answer",
      [
        [0, crgt([rate(1)], { ...billed, next: [rate(3)], at: 37 })],
        [2000, "answer"],
        [2010, "release"],
      ],
      30,
    ],
    ["a clock that is set back", [five, answer, [50, aocrg(9, billed)], [20, "release"]], 250 + 9],
    ["two attempt charges", [attempt(7, billed), attempt(8, second), end], 15],
  ])("%s", async (_, steps, cents) => {
    const [{ total, reported }] = await record([call(...steps)], { tariffAs });
    expect([total / CENT, reported]).toEqual([cents, undefined]);
  });

  test("each EVENT is a session of its own", async () => {
    const [{ records }] = await record([call(attempt(7, billed), attempt(8, second), end)], { tariffAs });
    expect(records.map(({ type, number }) => `${type} ${number}`)).toEqual(["event 0", "event 0"]);
    expect(records[0].key).not.toBe(records[1].key);
  });

  test("what no record can say is reported", async () => {
    // The sequence counts from the answer, when there was only advice: 50 s at 1, then 40 s at 2.
    const steps = [[0, crgt([rate(9)])], answer, [10, crgt([rate(1, 60), rate(2)], billed)], end];
    const [{ total, reported }] = await record([call(...steps)], { tariffAs });
    expect([total / CENT, reported]).toMatchObject([120, { level: "warn", records: "1.2", meter: "1.3" }]);
  });
});

function randomCall(seed, meter, adviceShare) {
  const { int, chance, pick } = seeded(seed);
  const operators = ["0.2.262.1.1", "0.2.262.3.1"].slice(0, int(1, 2));
  const plain = chance(0.5);
  const tariff = () => {
    const count = plain && chance(0.8) ? 1 : int(1, 3);
    const steps = Array.from({ length: count }, (_, index) =>
      (chance(plain ? 0.05 : 0.3) ? once : rate)(
        int(0, 4),
        index === count - 1 && (plain || chance(0.5)) ? 0 : int(1, 90),
      ),
    );
    const fee = () => (chance(0.3) ? int(1, 99) : undefined);
    return format(steps, { cyclic: !plain && chance(0.4), setup: fee(), attempt: fee() });
  };
  let at = NINE - int(0, 300_000);
  const message = () => {
    const from = { billed: !chance(adviceShare), from: id(pick(operators), 1) };
    const whose = chance(0.5) ? [pick(operators)] : undefined;
    const kind = int(0, 9);
    if (kind === 0) return start(whose);
    if (kind === 1) return stop(chance(0.5), whose);
    if (kind === 2) return aocrg(int(1, 500), from);
    const change = chance(0.3) && { next: tariff(), at: 36 + int(0, 1) };
    const flags = { restart: chance(0.3), delay: chance(plain ? 0.05 : 0.3) };
    return crgt(change && chance(0.3) ? undefined : tariff(), { ...from, ...change, ...flags });
  };
  const events = [];
  const add = (event) => {
    at += pick([0, int(1, 999), int(1, 60) * 1000, int(1, 120_000), chance(0.1) ? 1_000_000 : 1]);
    if (chance(0.08)) at -= int(1, 200_000);
    events.push({ ...event, at });
  };
  let ledger = emptyLedger(meter);
  const messages = (count) => {
    for (let made = 0; made < count; made++) {
      const request = { side: "isup", message: message() };
      if (judge(ledger, request, { disabledRules: [] })) continue;
      ledger = admit(ledger, request);
      add({ type: "message", ...request });
    }
  };
  messages(int(0, 4));
  if (chance(0.85)) {
    add({ type: "answer" });
    ledger = { ...ledger, answered: true };
    messages(int(0, 7));
  }
  add({ type: "release" });
  return events;
}

describe.each(FORMS)("seeded calls, rated from their records as %s,", (tariffAs) => {
  const count = Number(process.env.RATED_CALLS ?? 400);

  test.each([
    ["cost what the meter says", 1, {}, 0, 0],
    // A STOP at the very moment of a switch-over that restarts is reported.
    ["and so with other agreements", 2, { switchover: "restart", timeUnitMs: 6000 }, 0, 0.005],
    ["or, among advice, differ by what was reported", 3, {}, 0.25, 0.05],
  ])(
    "%s",
    async (_, series, agreed, adviceShare, reportedShare) => {
      const meter = meteringOf(agreed, "");
      const calls = Array.from({ length: count }, (_, index) =>
        randomCall(series * 1e6 + index, meter, adviceShare),
      );
      const results = await record(calls, { tariffAs, meter: agreed });
      const units = (text) => Math.round(text * 1e7);
      for (const [index, { total, reported }] of results.entries()) {
        const said = calls[index].reduce((one, event) => one.apply(event), new Meter(meter)).total;
        const due = units(said.total) - units(said.adviceOnly);
        const seen = reported ? [units(reported.records), units(reported.meter)] : [due, due];
        expect([total, due], `call ${index}: ${JSON.stringify(calls[index])}`).toEqual(seen);
      }
      expect(results.filter(({ reported }) => reported).length).toBeLessThanOrEqual(count * reportedShare);
      expect(results.filter(({ total }) => total > 0).length).toBeGreaterThan(count / 2);
      const withElements = results.filter(({ records }) =>
        records.some(({ ims }) => ims(2305, 2060, 2056, 2058, 445)),
      );
      expect(withElements.length > count / 5).toBe(tariffAs === "rate-elements");
    },
    120_000,
  );
});
