import { expect, test } from "vitest";
import { budget, cost, explain } from "../../../src/index.js";
import {
  aocrg,
  CDP,
  crga,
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
import { answeredCall as call, timed as events, T0 } from "../../support/timed.js";

const full = format([once(50, 60), rate(1)], { setup: 10, attempt: 7 });
const ABORT = { type: 1, criticality: "abort", value: "0500" };
const perMinute = pulseCrgt([[5, 1197]]);
const twoReferences = call(crgt([rate(1)]), 20, [10, crgt([rate(2)], { from: id("0.2.262.1.1", 2) })]);
const switching = crgt([rate(1)], { next: format([once(99, 30), rate(5)], { setup: 20 }), at: 40 });

test.each([
  ["set-up, one-time, then a rate", call(crgt(full), 90), "0.9"],
  ["an unsuccessful call pays the attempt charge alone", events([0, crgt(full)], [9, "release"]), "0.07"],
  ["a begun second counts in full", call(crgt([rate(1)]), 10.001), "0.11"],
  ["or not, by option", call(crgt([rate(1)]), 10.999), "0.1", { chargeAt: "interval-end" }],
  ["the time unit", call(crgt([rate(100)]), 61), "2", { timeUnitMs: 60_000 }],
  [
    "a cycle takes its one-time charge each time",
    call(crgt(format([once(50, 10), rate(1, 20)], { cyclic: true })), 65),
    "1.9",
  ],
  ["a sequence that runs out goes on free", call(crgt([rate(1, 10)]), 600), "0.1"],
  ["switch-over by elapsed time, with no one-time or set-up charge", call(switching, 70), "1.1"],
  ["switch-over with restart, by option", call(switching, 70), "1.59", { switchover: "restart" }],
  [
    "a switch-over before answer starts on the next tariff",
    events([0, switching], [61, "answer"], [71, "release"]),
    "1.19",
  ],
  ["a new current tariff deletes the stored next one", call(switching, 70, [10, crgt([rate(2)])]), "1.3"],
  [
    "a next tariff alone keeps the current one",
    call(crgt([rate(1)]), 70, [10, crgt(undefined, { next: [rate(5)], at: 40, restart: true })]),
    "1.1",
  ],
  [
    "a restart takes the one-time charge, but no set-up charge",
    call(crgt([rate(1)]), 20, [10, crgt(full, { restart: true })]),
    "0.6",
  ],
  [
    "a later tariff before answer replaces the first",
    events([0, crgt(full)], [1, crgt([rate(2)])], [2, "answer"], [12, "release"]),
    "0.2",
  ],
  [
    "a first tariff after answer starts on receipt",
    events([0, "answer"], [50, crgt(full)], [60, "release"]),
    "0.6",
  ],
  [
    "a delayed tariff runs from START to STOP",
    call(crgt([rate(1)], { delay: true }), 100, [10, start()], [30, stop()]),
    "0.2",
  ],
  ["STOP may ask for the attempt charge", call(crgt(full, { delay: true }), 100, [30, stop(true)]), "0.07"],
  [
    "a tariff after STOP starts a new charge, without a second set-up charge (4.3.3.2)",
    call(crgt(full), 30, [10, stop()], [20, crgt(full)]),
    "1.1",
  ],
  [
    "a tariff that was stopped before it began leaves the set-up charge to the next",
    call(crgt(full, { delay: true }), 30, [10, stop()], [20, crgt(full)]),
    "0.6",
  ],
  ["another reference of one operator replaces the tariff (4.3.3)", twoReferences, "0.3"],
  ["or adds to it, by option", twoReferences, "0.4", { replaceBy: "origination" }],
  [
    "another node of one operator replaces it too",
    call(crgt([rate(1)]), 20, [10, crgt([rate(2)], { from: id("0.2.262.1.7", 1) })]),
    "0.3",
  ],
  ["the same tariff again begins no new interval", call(perMinute, 30, [1, perMinute]), "5"],
  [
    "nor does a change that leaves the rate in force as it is",
    call(perMinute, 61, [1, pulseCrgt([[5, 1197, 600]])], [2, pulseCrgt([[5, 1197, 900]])]),
    "10",
  ],
  ["but another rate does", call(perMinute, 30, [1, pulseCrgt([[4, 1197]])]), "9"],
  ["and another interval", call(perMinute, 30, [1, pulseCrgt([[5, 1196]])]), "10"],
  ["and a restart", call(perMinute, 30, [1, pulseCrgt([[5, 1197]], { restart: true })]), "10"],
  [
    "the same tariff again, just as a one-time charge falls due, does not skip it",
    call(crgt([rate(0, 10), once(50)]), 30, [10, crgt([rate(0, 10), once(50)])]),
    "0.5",
  ],
  [
    "no currency is no change of currency",
    call(crgt([rate(1)]), 20, [10, crgt([rate(2)], { currency: "XXX" })], [15, aocrg(5)]),
    "0.35",
  ],
  [
    "determination points add up, and STOP names one",
    call(
      crgt([rate(1)]),
      20,
      [0, crgt([rate(10)], { from: id("0.2.262.3.1", 1) })],
      [5, stop(false, ["0.2.262.3"])],
    ),
    "0.7",
  ],
  ["pulses: n = 1197 is a minute", call(pulseCrgt([[2, 1197]]), 121, [5, pulseAocrg(4)]), "10"],
])("%s", (_, given, total, options) => {
  const bill = cost(given, options);
  expect(bill.total).toBe(total);
  expect(bill.items.reduce((sum, item) => sum + Math.round(item.amount * 100), 0)).toBe(
    Math.round(total * 100),
  );
});

test("arithmetic is exact at both ends of the range, over three thousand years", () => {
  const step = (currencyFactor, currencyScale) => ({
    ...rate(0, 1),
    currencyFactorScale: { currencyFactor, currencyScale },
  });
  const { total, items } = cost(
    call(crgt(format([step(999_999, 3), step(1, -7)], { cyclic: true })), 1e11 + 2),
  );
  // 50,000,000,001 cycles of 999,999,000.0000001.
  expect([total, items.length]).toEqual(["49999950001000004000.0000001", 2]);
});

test("pulses take a price, and advice is labelled", () => {
  expect(
    cost(call(pulseCrgt([[1, 17]], { billed: true }), 3, [1, pulseAocrg(4)]), { pulsePrice: "0.061" }),
  ).toMatchObject({ total: "7", unit: "pulses", price: "0.427", adviceOnly: "4" });
});

test.each([
  [events([0, aocrg(5)], [1, "release"]), /only after the start of charging/],
  [call(crgt(full), 9, [1, pulseAocrg(1)]), /format differs/],
  [call(crgt(full), 9, [10, aocrg(1)]), /after the release/],
  [events([0, crgt(full)], [0, "answer"]), /no end/],
])("what a receiver would refuse is refused: %#", (given, message) =>
  expect(() => cost(given)).toThrow(message),
);

test.each([
  [crgt(full), "5.00", 500_000, true],
  [crgt(full), "0.609", 60_000, true],
  [crgt(full), "0.59", 0, false],
  [crgt([rate(1, 10)]), "0.10", null, true],
  [switching, "1.1", 70_000, true],
])("a budget lasts: %#", (tariff, amount, lastsMs, affordable) => {
  expect(budget(events([0, tariff], [0, "answer"]), amount)).toMatchObject({ lastsMs, affordable });
});

test("a bill lists each charge in the order of time", () => {
  const tariff = crgt(format([once(50, 60), rate(1, 20), once(9, 10)], { setup: 10 }), { billed: true });
  const time = (seconds) => new Date(T0 + seconds * 1000).toISOString();
  const item = (kind, from, to, count, each, amount, more) => ({
    ...{ kind, origin: "0.2.262.1.1/1", from: time(from), to: time(to), count, each, amount },
    ...{ adviceOnly: false, ...more },
  });
  expect(cost(call(tariff, 85, [70, aocrg(5)])).items).toEqual([
    item("set-up", 0, 0, 1, "0.1", "0.1"),
    item("one-time", 0, 0, 1, "0.5", "0.5", { subtariff: 1 }),
    item("communication", 60, 80, 20, "0.01", "0.2", { subtariff: 2, intervalMs: 1000 }),
    item("add-on", 70, 70, 1, "0.05", "0.05", { adviceOnly: true }),
    item("one-time", 80, 85, 1, "0.09", "0.09", { subtariff: 3 }),
  ]);
});

test("events are taken in the order of time, and START and STOP concern their own side", () => {
  const sided = (side, ...entries) => events(...entries).map((event) => ({ ...event, side }));
  const given = [
    ...events([20, "release"], [0, "answer"]),
    ...sided("isup", [5, stop()], [0, crgt([rate(1)])]),
  ];
  expect(cost([...given, ...sided("sip", [0, crgt([rate(10)])])]).total).toBe("2.05");
});

test("a call without tariffs has no unit, and money no pulse price", () => {
  expect(cost(events([0, "release"]))).toEqual({ total: "0", unit: null, adviceOnly: "0", items: [] });
  expect(cost(call(crgt([rate(1)]), 1), { pulsePrice: "2" })).not.toHaveProperty("price");
  expect(cost(call(pulseCrgt([[1, 17]]), 1))).not.toHaveProperty("price");
});

test("a budget counts pulses at their price, and later events only when they come", () => {
  const running = events([0, pulseCrgt([[1, 17]])], [0, "answer"], [3, pulseAocrg(2)], [50, pulseAocrg(9)]);
  expect(budget(running, "1", { pulsePrice: "0.1" })).toMatchObject({
    lastsMs: 8000,
    total: "10",
    items: [{}, {}],
  });
  expect(budget(running, "4")).toMatchObject({ lastsMs: 2999, total: "3" });
  expect(budget(events([0, crgt([rate(1, 10)])], [0, "answer"]), "5")).toMatchObject({
    total: "0.1",
    items: [],
  });
});

test.each([
  [() => budget(events([0, crgt(full)]), "1"), { code: "not-allowed", path: "events" }],
  [() => budget(call(crgt(full), 9), "1"), { code: "not-allowed", path: "events" }],
  [() => budget([], "1"), { code: "not-allowed" }],
  [() => budget(events([0, "answer"]), "1,50"), { code: "invalid-option", path: "amount" }],
  [() => cost([]), { code: "incomplete", path: "events" }],
  [() => cost([{ type: "release", at: 5e15 }]), { code: "invalid-option" }],
  [() => cost(call(crga(true, CDP, CDP), 9)), { code: "not-allowed", value: new Date(T0).toISOString() }],
  [
    () => cost(call({ crgt: { ...crgt(full).crgt, extensions: [ABORT] } }, 9)),
    { code: "critical-extension" },
  ],
])("a wrong question is refused: %#", (ask, error) => expect(ask).toThrow(expect.objectContaining(error)));

test.each([
  [
    crgt([once(50, 60), rate(1)], { next: [rate(2)], at: 40 }),
    "EUR 0.50 for the first 60 s, then EUR 0.01 a second; from 10:00 GMT EUR 0.02 a second",
  ],
  [
    pulseCrgt(
      [
        [1, 1197, 120],
        [2, 1, 5],
      ],
      { cyclic: true },
    ),
    "1 pulse a minute for the first 120 s, then 2 pulses every 0.2 s for the next 5 s, then the same again",
  ],
  [
    crgt(format([], { setup: 5, attempt: 2 })),
    "no communication charge, plus EUR 0.05 at set-up, or EUR 0.02 if the call is unsuccessful",
  ],
])("in words: %#", (message, summary) => expect(explain(message)).toMatchObject({ summary, warnings: [] }));

test.each([
  [
    crgt(format([rate(1)], { setup: 5 }), { next: [rate(2)], at: 40 }),
    /set-up charge is missing.*4\.3\.2\.1\.3/,
  ],
  [
    crgt(format([rate(1)], { attempt: 5 }), { next: [rate(2)], at: 40 }),
    /attempt charge is missing.*4\.3\.2\.1\.2/,
  ],
  [crgt([rate(199)]), /EUR 119.40 a minute/],
  [crgt([rate(1, 60)]), /runs out after 60 s/],
  [crgt([rate(1), rate(2)]), /never apply/],
  [pulseCrgt([[1, 0x1100]]), /would be 1 s with its two octets swapped/],
])("a warning: %#", (message, warning) =>
  expect(explain(message).warnings).toEqual([expect.stringMatching(warning)]),
);

test("add-ons with a reference each take little more CPU time than those with one", () => {
  const [same, distinct] = [() => 1, (n) => n].map((referenceOf) => {
    const addOns = Array.from({ length: 4000 }, (_, n) => [
      1,
      aocrg(1, { from: id("0.2.262.1.1", referenceOf(n)) }),
    ]);
    const given = call(crgt([rate(1)]), 10, ...addOns);
    const before = process.cpuUsage();
    expect(cost(given).total).toBe("40.1");
    return process.cpuUsage(before).user;
  });
  expect(distinct).toBeLessThan(5 * same);
});
