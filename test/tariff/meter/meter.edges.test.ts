// Small rules of the meter, the caps and the allowance.
import { expect, test } from "vitest";
import { cost } from "../../../src/index.js";
import { originsOf } from "../../../src/tariff/meter/adapt.js";
import { committedAt, lastPaidMoment } from "../../../src/tariff/meter/allowance.js";
import { breachesOf } from "../../../src/tariff/meter/caps.js";
import { Meter } from "../../../src/tariff/meter/meter.js";
import { meteringOf } from "../../../src/tariff/meter/options.js";
import { planOf } from "../../../src/tariff/meter/plan.js";
import { Relay } from "../../../src/tariff/meter/relay.js";
import { parseDecimal } from "../../../src/tariff/model/money.js";
import {
  aocrg,
  CDP,
  crgt,
  format,
  id,
  once,
  pulseAocrg,
  pulseCrgt,
  rate,
  start,
  stop,
} from "../../support/build.js";
import { answeredCall, T0, timed } from "../../support/timed.js";

const OTHER = id("0.2.262.3.1", 1);
const SIBLING = id("0.2.262.1.2", 2);

function meterOf(entries, options = {}, itemised = false) {
  const meter = new Meter(meteringOf(options, ""), itemised);
  for (const event of timed(...entries)) meter.apply(event);
  return meter;
}

/** What a receiver without START and STOP is told for each event. */
function relayed(...entries) {
  const relay = new Relay(meteringOf({}, ""));
  return timed(...entries).map((event) => relay.pass(event, []));
}

test("a tariff that comes again unchanged leaves one line on the bill", () => {
  const { items } = cost(answeredCall(crgt([rate(1)]), 20, [10, crgt([rate(1)])]));
  expect(items.map(({ count }) => count)).toEqual([20]);
});

test("a call without events has no end", () => {
  expect(() => cost([])).toThrow("the call has no end");
});

test("a request that breaks a rule is named by its kind", () => {
  expect(() => cost(timed([0, aocrg(5)], [1, "release"]))).toThrow("AOCRG that fits the call");
});

test("where each origination has its own tariff, an operator's second one is remembered for its add-ons", () => {
  const events = answeredCall(
    crgt([rate(1)]),
    10,
    [1, crgt([rate(1)], { from: SIBLING, delay: true })],
    [2, aocrg(5, { from: SIBLING })],
  );
  expect(() => cost(events, { replaceBy: "origination" })).toThrow("fits the call");
});

test("reading an itemised meter adds nothing to its own list", () => {
  const meter = meterOf(
    [
      [0, crgt([rate(1)])],
      [0, "answer"],
    ],
    {},
    true,
  );
  expect([meter.readAt(T0 + 5000).charges.length, meter.charges]).toEqual([1, []]);
});

test("a meter's worth counts only its pulses at their price", () => {
  const meter = meterOf(
    [
      [0, "answer"],
      [1, aocrg(200)],
      [2, pulseAocrg(3)],
    ],
    { pulsePrice: "0.10" },
  );
  expect(meter.worth).toBe(parseDecimal("2.30"));
});

test("meters that have charged nothing agree, whatever their units", () => {
  expect(meterOf([[0, crgt([rate(1)])]]).agreesWith(meterOf([[0, pulseCrgt([[1, 1]])]]))).toBe(true);
});

test("each side has its own stored tariffs", () => {
  const meter = meterOf([]).apply({ type: "message", at: T0, message: crgt([rate(1)]), side: "isup" });
  expect(["isup", "sip"].map((side) => meter.standingsAt(T0, side).length)).toEqual([1, 0]);
});

test("only a compensating add-on in the tariff's unit counts among its one-off charges", () => {
  const meter = meterOf([
    [0, crgt([rate(1)])],
    [0, "answer"],
    [1, aocrg(5)],
  ]);
  for (const message of [aocrg(7), pulseAocrg(3), aocrg(9, { from: OTHER })])
    meter.apply({ type: "message", at: T0 + 2000, message, compensating: true });
  expect(meter.standingAt(T0 + 2000, undefined, CDP).oneOffCharges).toBe(parseDecimal("0.07"));
});

test("a sequence with no subtariff, or one that is unlimited, is no cycle for the caps", () => {
  const breaches = (steps) =>
    breachesOf(crgt(format(steps, { cyclic: true })), { perMinute: "0.50" }, meteringOf({}, ""));
  expect(breaches([])).toEqual([]);
  expect(breaches([rate(1)])).toEqual([
    "subtariff 1 of the current tariff comes to 0.60 a minute, over the cap of 0.50 (perMinute)",
  ]);
});

test.each([
  [
    "interval-start",
    ["the cycle of the current tariff comes to EUR 2.58 a minute, over the cap of EUR 1.00 (perMinute)"],
  ],
  ["interval-end", []],
])("a cycle that is shorter than its interval, charged at %s", (chargeAt, expected) => {
  // 0.43 for each minute, begun anew every 10 s.
  const tariff = crgt(format([rate(43, 10)], { cyclic: true }));
  const metering = meteringOf({ timeUnitMs: 60_000, chargeAt }, "");
  expect(breachesOf(tariff, { currency: "EUR", perMinute: "1.00" }, metering)).toEqual(expected);
});

test("a cycle's price counts every interval, and is rounded up", () => {
  const tariff = crgt(format([rate(1, 6), once(100, 1)], { cyclic: true }));
  // 1.06 in 7 s is 9.08571428… a minute.
  expect(breachesOf(tariff, { perMinute: "1.00" }, meteringOf({}, ""))).toEqual([
    expect.stringContaining("9.0857143 a minute"),
  ]);
});

test("an unanswered call is paid for up to the first switch-over that it cannot pay, within the horizon", () => {
  const dear = format([], { setup: 200 });
  // 10:15 and 10:00, a minute from now.
  const meter = meterOf([
    [0, crgt([rate(0)], { next: dear, at: 41 })],
    [0, crgt([rate(0)], { next: dear, at: 40, from: OTHER })],
  ]);
  const last = (horizon) => lastPaidMoment(meter, parseDecimal("1"), T0, horizon) - T0;
  expect([undefined, T0 + 60_000, T0 + 59_999].map(last)).toEqual([59_999, 59_999, Infinity]);
});

test("an answered call has no attempt charge at stake", () => {
  expect(
    committedAt(
      meterOf([
        [0, crgt(format([rate(1)], { attempt: 90 }))],
        [0, "answer"],
      ]),
      T0 + 5000,
    ),
  ).toBe(parseDecimal("0.05"));
});

test("a STOP for one operator tells nothing of another's tariff, and is no START", () => {
  const told = relayed(
    [0, crgt([rate(1)])],
    [0, crgt([rate(2)], { from: OTHER })],
    [0, "answer"],
    [5, stop(false, ["0.2.262.3"])],
  );
  expect(told[3].map(({ crgt }) => crgt.originationIdentification)).toEqual([OTHER]);
});

test("a STOP of a tariff that never started leaves a receiver that waits, waiting", () => {
  const told = relayed(
    [0, crgt([rate(1)], { delay: true })],
    [0, "answer"],
    [1, start()],
    [5, stop()],
    [6, stop()],
  );
  expect(told.slice(2).map((messages) => messages.length)).toEqual([1, 1, 0]);
});

test("a tariff that needs no change is passed on as the same message", () => {
  const tariff = crgt([rate(1)], { next: [rate(2)], at: 40 });
  expect(relayed([0, tariff])[0][0]).toBe(tariff);
});

test("a tariff that has only a next one is free until its switch-over", () => {
  const meter = meterOf([
    [0, crgt(undefined, { next: [rate(2)], at: 40 })],
    [0, "answer"],
    [70, "release"],
  ]);
  expect(meter.total.total).toBe("0.2");
});

test("a CRGT with no tariff at all leaves the stored next one", () => {
  const meter = meterOf([
    [0, crgt([rate(0)], { next: [rate(2)], at: 40 })],
    [0, "answer"],
    [1, crgt()],
    [70, "release"],
  ]);
  expect(meter.total.total).toBe("0.2");
});

test("a sequence that was joined after its end has no rate", () => {
  const meter = meterOf([
    [0, crgt([rate(1)])],
    [0, "answer"],
    [20, crgt([rate(2, 10)])],
  ]);
  expect(meter.ratesAt(T0 + 30_000).map(({ step }) => step)).toEqual([undefined]);
});

test("a cyclic tariff without subtariffs has no cycle", () => {
  expect(planOf(format([], { cyclic: true }), 1000).cyclic).toBe(false);
});

test("a STOP bears on the operators that it names, and an add-on on no stored tariff", () => {
  const standings = meterOf([
    [0, crgt([rate(1)])],
    [0, crgt([rate(2)], { from: OTHER })],
  ]).standingsAt(T0, undefined);
  expect([stop(false, ["0.2.262.3"]), aocrg(5)].map((one) => originsOf(one, standings))).toEqual([
    [OTHER],
    [],
  ]);
});
