// perCall against the naive meter of far-meter.ts, which shares no code with the product's.
import { expect, test } from "vitest";
import { aocrg, crgt, format, id, once, rate, seeded, start, stop } from "../../support/build.js";
import { billedCents } from "../../support/far-meter.js";
import { at, Host } from "../../support/host.js";
import { callBetweenTwoEnds } from "../../support/two-ends.js";

const capsOf = (cents) => ({ currency: "EUR", perCall: (cents / 100).toFixed(2) });
const centsOf = (total) => Math.round(Number(total) * 100);

function request(random) {
  const step = () => {
    const seconds = random.pick([0, 5, 10, 20]);
    return random.chance(0.3) ? once(random.int(1, 200), seconds) : rate(random.int(0, 9), seconds);
  };
  const plan = () =>
    format(Array.from({ length: random.int(0, 3) }, step), {
      cyclic: random.chance(0.3),
      setup: random.pick([0, 100, 300]),
      attempt: random.pick([0, 70, 250]),
    });
  const from = id(random.pick(["0.2.262.1.1", "0.2.262.3.1"]), 1);
  const kind = random.int(0, 9);
  if (kind > 7) return kind === 8 ? start() : stop(random.chance(0.5));
  if (kind > 5) return aocrg(random.int(1, 200), { from });
  const next = random.chance(0.35) ? plan() : undefined;
  return crgt(plan(), { next, at: 36, from, restart: random.chance(0.5), delay: random.chance(0.2) });
}

test("no call costs more than its cap, none is cut early, and nothing that fits is refused", () => {
  const counts = { cut: 0, refused: 0 };
  for (let seed = 1; seed <= 200; seed++) {
    const random = seeded(seed);
    const cap = random.int(0, 900);
    const options = { caps: capsOf(cap), disabledRules: ["missing-destination"] };
    const host = Host.ringing("sip", options, { generationPoint: true });
    // The switch-over at 09:00 falls into the next day's call.
    host.now = at("09:00") + 86_400_000 - 1000 * random.int(1, 60);
    const seen = [];
    const dearest = (lines, end) =>
      Math.max(billedCents(lines, end), billedCents([...lines, { at: Math.max(end, host.now) }], end));
    const answerAt = random.int(0, 12);
    for (let second = 0; second < 90 && host.of("release").length === 0; second++) {
      if (second === answerAt) seen.push({ at: host.answer().now });
      if (random.chance(0.2) && host.of("release").length === 0) {
        const line = { at: host.now, message: request(random) };
        host.isup("APM", line.message);
        if (host.crgas.at(-1)) seen.push(line);
        else if (host.outcomes.at(-1) === "refused over-cap") {
          counts.refused++;
          const waits = line.message.crgt?.chargingControlIndicators.delayUntilStart;
          const started = waits ? [{ at: host.now, message: start() }] : [];
          const costs = [[], started].map((more) => dearest([...seen, line, ...more], host.now));
          expect(Math.max(...costs), `seed ${seed}`).toBeGreaterThan(cap);
        }
      }
      // Our own timer may fall a millisecond before a switch-over.
      if (host.of("release").length === 0) host.until(Math.min(host.now + 1000, ...host.timers.values()));
    }
    const end = 1000 * Math.floor(host.now / 1000);
    if (host.of("release").length > 0) {
      counts.cut++;
      expect(dearest(seen, end + 1000), `seed ${seed}`).toBeGreaterThan(cap);
    }
    host.release();
    expect(billedCents(seen, end), `seed ${seed}`).toBeLessThanOrEqual(cap);
    expect(centsOf(host.total), `seed ${seed}`).toBe(billedCents(seen, end));
  }
  expect([counts.cut > 60, counts.refused > 60]).toEqual([true, true]);
});

test.each([
  ["at once", {}],
  ["slowly", { delay: 3, holds: true }],
  ["or get lost", { delay: 3, lost: 0.05, late: 0.05, rejected: 0.05, busy: 0.05 }],
])("neither end bills more than the cap where requests cross %s", (_, weather) => {
  let cut = 0;
  const over = [];
  for (let seed = 1; seed <= (weather.lost ? 600 : 150); seed++) {
    const cap = 100 + ((seed * 37) % 600);
    const { host, billed } = callBetweenTwoEnds(seed, { ...weather, caps: capsOf(cap) });
    cut += host.of("release").length;
    const bills = [billed.isup, billed.sip, ...[host.total, ...host.totals].map(centsOf)];
    if (Math.max(...bills) > cap) over.push(`seed ${seed}: ${bills} over ${cap}`);
  }
  expect(over).toEqual([]);
  expect(cut).toBeGreaterThan(10);
});
