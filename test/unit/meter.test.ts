import { expect, test } from "vitest";
import { budget, cost, explain } from "../../src/index.js";
import {
  aocrg,
  crgt,
  format,
  id,
  once,
  pulseAocrg,
  pulseCrgt,
  rate,
  seeded,
  start,
  stop,
} from "../support/build.js";
import { at } from "../support/host.js";

const T0 = at("09:59");
/** Each entry is [seconds after 09:59, a message or "answer" or "release"]. */
const events = (...entries) =>
  entries.map(([seconds, what]) => ({
    at: T0 + seconds * 1000,
    ...(typeof what === "string" ? { type: what } : { type: "message", message: what }),
  }));
const call = (tariff, seconds, ...more) => events([0, tariff], [0, "answer"], ...more, [seconds, "release"]);
const full = format([once(50, 60), rate(1)], { setup: 10, attempt: 7 });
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

/** Steps through the call 50 ms at a time, with one counter for each thing that the rules name. */
function naive(script, answer, release, { chargeAt, switchover }) {
  const points = new Map();
  const setUp = new Set();
  let total = 0;
  const position = ({ steps, cyclic }, elapsed) => {
    let [left, index] = [elapsed, 0];
    while (steps[index]?.duration && left >= steps[index].duration) {
      left -= steps[index].duration;
      index = cyclic ? (index + 1) % steps.length : index + 1;
    }
    return { left, step: steps[index] };
  };
  const enter = (point, restart, old) => {
    if (restart) point.elapsed = 0;
    const [was, is] = [old, point.current].map((plan) => plan && position(plan, point.elapsed));
    const sameRate = was?.step?.amount === is.step?.amount && was?.step?.interval === is.step?.interval;
    if (restart || !sameRate || was.left === 0) point.within = 0;
    point.fresh = true;
    if (restart && point.current.steps[0]?.interval === 0) total += point.current.steps[0].amount;
  };
  for (let now = 0; now <= release; now += 50) {
    for (const point of points.values()) {
      if (!point.next || point.switchAt > now || (now === release && point.running)) continue;
      const old = point.current;
      [point.current, point.next] = [point.next, undefined];
      if (point.running) enter(point, switchover === "restart", old);
    }
    for (const { origin, tariff, addOn, signal } of script.filter((entry) => entry.now === now)) {
      const point = points.get(origin) ?? {};
      total += addOn ?? 0;
      if (signal === "start") point.delayed = false;
      if (signal === "stop") points.delete(origin);
      if (!tariff) continue;
      const old = point.current;
      points.set(
        origin,
        Object.assign(point, { next: tariff.next, switchAt: 60_000, current: tariff.current }),
      );
      if (!point.running) point.delayed = tariff.delay;
      else enter(point, tariff.restart, old);
    }
    for (const [origin, point] of points) {
      if (now === release) total += answer === undefined ? point.current.attempt : 0;
      else if (!point.running && now >= answer && !point.delayed) {
        point.running = true;
        total += setUp.has(origin) ? 0 : point.current.setup;
        setUp.add(origin);
        enter(point, true);
      }
      if (!point.running || now === release) continue;
      const { left, step } = position(point.current, point.elapsed);
      if (left === 0 && !point.fresh) point.within = 0;
      if (step?.interval === 0) total += left === 0 && !point.fresh ? step.amount : 0;
      else if (step)
        total +=
          (point.within + (chargeAt === "interval-end" ? 50 : 0)) % step.interval === 0 ? step.amount : 0;
      point.fresh = false;
      point.within += 50;
      point.elapsed += 50;
    }
  }
  return total;
}

test("the meter agrees with a naive one that steps through the call", () => {
  let charged = 0;
  for (let seed = 1; seed <= 1500; seed++) {
    const random = seeded(seed);
    const pulses = random.chance(0.5);
    const options = {
      chargeAt: random.pick(["interval-start", "interval-end"]),
      switchover: random.pick(["elapsed", "restart"]),
      timeUnitMs: random.pick([1000, 1500, 7000]),
    };
    const plan = () => ({
      steps: Array.from({ length: random.int(0, 4) }, () => ({
        amount: random.int(0, 9),
        interval: random.chance(0.25) ? 0 : pulses ? 150 + 50 * random.int(1, 100) : options.timeUnitMs,
        duration: random.chance(0.15) ? 0 : 1000 * random.int(1, 20),
      })),
      cyclic: random.chance(0.5),
      setup: random.int(0, 9),
      attempt: random.int(0, 9),
    });
    const money = (amount) => (pulses ? amount : { currencyFactor: amount, currencyScale: 0 });
    const name = pulses ? "Pulse" : "Currency";
    const stepOf = ({ amount, interval, duration }) => ({
      tariffDuration: duration / 1000,
      ...(pulses
        ? { pulseUnits: amount, chargeUnitTimeInterval: interval && (interval - 150) / 50 }
        : { currencyFactorScale: money(amount), subTariffControl: { oneTimeCharge: interval === 0 } }),
    });
    const formatOf = ({ steps, cyclic, setup, attempt }) => ({
      [`communicationChargeSequence${name}`]: steps.length > 0 ? steps.map(stepOf) : undefined,
      tariffControlIndicators: { nonCyclicTariff: !cyclic },
      [`callAttemptCharge${name}`]: money(attempt),
      [`callSetupCharge${name}`]: money(setup),
    });
    const answer = random.chance(0.9) ? 50 * random.int(1, 1400) : undefined;
    const release = (answer ?? 0) + 50 * random.int(1, 3000);
    // Whole seconds often fall on a boundary. Each event has a moment of its own.
    const moments = new Set(
      Array.from({ length: 8 }, () =>
        random.chance(0.5) ? 1000 * random.int(0, 150) : 50 * random.int(0, 3000),
      ),
    );
    const script = [...moments]
      .filter((now) => now < release && now !== answer && now !== 60_000)
      .sort((a, b) => a - b)
      .map((now, index) => {
        const origin = `0.2.262.${random.int(1, 2)}`;
        const kind = now > answer ? random.int(0, 5) : 0;
        if (kind === 5) return { now, origin: `0.2.262.3.${index}`, addOn: random.int(1, 9) };
        if (kind >= 3) return { now, origin, signal: kind === 3 ? "start" : "stop" };
        return {
          now,
          origin,
          tariff: {
            current: plan(),
            next: now < 60_000 && random.chance(0.6) ? plan() : undefined,
            restart: random.chance(0.5),
            delay: random.chance(0.2),
          },
        };
      });
    const messageOf = ({ origin, tariff, addOn, signal }) => {
      if (signal) return signal === "start" ? start([origin]) : stop(false, [origin]);
      const { chargingTariff, ...common } = crgt([], {
        from: id(origin, 1),
        restart: tariff?.restart,
        delay: tariff?.delay,
      }).crgt;
      if (addOn) return { aocrg: { ...common, addOncharge: { [`addOnCharge${name}`]: money(addOn) } } };
      const change = tariff.next && {
        [`nextTariff${name}`]: formatOf(tariff.next),
        tariffSwitchoverTime: 40,
      };
      return {
        crgt: {
          ...common,
          chargingTariff: {
            [`tariff${name}`]: {
              [`currentTariff${name}`]: formatOf(tariff.current),
              [`tariffSwitch${name}`]: change,
            },
          },
        },
      };
    };
    const given = [
      ...script.map((entry) => ({ type: "message", at: T0 + entry.now, message: messageOf(entry) })),
      ...(answer === undefined ? [] : [{ type: "answer", at: T0 + answer }]),
      { type: "release", at: T0 + release },
    ];
    const expected = naive(script, answer, release, options);
    expect(cost(given, options).total, `seed ${seed}`).toBe(String(expected));
    charged += Math.sign(expected);
  }
  expect(charged).toBeGreaterThan(1200);
});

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
