import { expect, test } from "vitest";
import { cost } from "../../../src/index.js";
import { crgt, id, seeded, start, stop } from "../../support/build.js";
import { T0 } from "../../support/timed.js";

const SEEDS = Number(process.env.SEEDS ?? 1500);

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
      if (step?.interval === 0) total += left === 0 && point.elapsed > 0 ? step.amount : 0;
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
  for (let seed = 1; seed <= SEEDS; seed++) {
    const random = seeded(seed);
    const pulses = random.chance(0.5);
    const options = {
      chargeAt: random.pick(["interval-start", "interval-end"]),
      switchover: random.pick(["elapsed", "restart"]),
      timeUnitMs: random.pick([1000, 1500, 7000]),
    };
    const grid = random.pick([50, 1000, 5000]);
    const plan = () => ({
      steps: Array.from({ length: random.int(0, 4) }, () => ({
        amount: random.int(0, 9),
        interval: random.chance(0.25) ? 0 : pulses ? 150 + 50 * random.int(1, 100) : options.timeUnitMs,
        duration: random.chance(0.15)
          ? 0
          : grid === 5000
            ? 5000 * random.int(1, 4)
            : 1000 * random.int(1, 20),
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
    const answer = random.chance(0.9) ? grid * random.int(1, 70_000 / grid) : undefined;
    const release = (answer ?? 0) + 50 * random.int(1, 3000);
    // On a coarse grid, changes often fall on a boundary. Each event has a moment of its own.
    const moments = new Set(Array.from({ length: 8 }, () => grid * random.int(0, 150_000 / grid)));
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
    const bill = cost(given, options);
    expect(bill.total, `seed ${seed}`).toBe(String(expected));
    // At the time that an item bears, the naive meter takes its amount.
    for (const { from } of options.chargeAt === "interval-start" ? bill.items : []) {
      const until = Date.parse(from) - T0;
      if (until >= release || !answer || until <= answer || seed % 10 > 0) continue;
      const due = bill.items
        .filter((one) => one.from === from)
        .reduce((sum, { each }) => sum + Number(each), 0);
      const upTo = (end) =>
        naive(
          script.filter(({ now }) => now < end),
          answer,
          end,
          options,
        );
      expect(upTo(until + 50) - upTo(until), `seed ${seed} at ${from}`).toBeGreaterThanOrEqual(due);
    }
    charged += Math.sign(expected);
  }
  expect(charged).toBeGreaterThan(SEEDS * 0.8);
});
