import { expect, test } from "vitest";
import { Admission } from "../../src/gateway/admission.js";

/** The least that ES 201 296 allows. */
const TCRGA_MS = 6000;
const steady = (perSecond, seconds, from = 0) =>
  Array.from({ length: perSecond * seconds }, (_, index) => from + (index * 1000) / perSecond);
const burst = (calls, at) => Array(calls).fill(at);

/**
 * An event loop with two sockets, which reads 32 messages of each in a turn, as Node does. An INVITE
 * takes 1 ms, and its tariff comes `afterMs` later and takes `costMs`.
 */
function offer(arrivals, costMs, { afterMs = 5, pause, perSecond, inHook } = {}) {
  const times = { active: 0, idle: 0 };
  const admission = new Admission({ threadTimes: () => ({ ...times }) }, perSecond);
  const now = () => times.active + times.idle;
  const [invites, tariffs, refused, waits] = [[...arrivals], [], [], []];
  while (invites.length + tariffs.length > 0) {
    times.idle += Math.max(0, Math.min(invites[0] ?? Infinity, tariffs[0] ?? Infinity) + 1e-6 - now());
    if (now() >= pause?.at) [times.active, pause] = [times.active + pause.ms, undefined];
    const hasTariffs = tariffs[0] <= now();
    for (let reads = 0; reads < 32 && invites[0] <= now(); reads++) {
      const at = invites.shift();
      if (admission.hasRoom()) {
        admission.count();
        times.active += 1;
        tariffs.push(now() + afterMs);
      } else {
        refused.push(at);
        times.active += 0.2;
      }
    }
    for (let reads = 0; hasTariffs && reads < 32 && tariffs[0] <= now(); reads++) {
      const work = () => {
        times.active += typeof costMs === "function" ? costMs(waits.length) : costMs;
      };
      admission.timed(inHook ? work : () => {});
      if (!inHook) work();
      waits.push({ at: tariffs[0], ms: now() - tariffs.shift() });
    }
  }
  const longest = (from = 0) =>
    waits.reduce((most, { at, ms }) => (at < from ? most : Math.max(most, ms)), 0);
  return { refused, taken: waits.length, longest };
}

test.each([
  [1, 700],
  [5, 400],
  [40, 30],
  [40, 60],
  [40, 500],
  [200, 10],
  [200, 60],
  [1000, 5],
])("at %i ms a tariff and %i calls a second, no CRGA is late and the thread is used", (costMs, rate) => {
  const { taken, longest } = offer(steady(rate, 60), costMs);
  expect(longest()).toBeLessThan(TCRGA_MS);
  expect(taken * (costMs + 1)).toBeGreaterThan(0.7 * 60_000);
});

test("a lasting overload is met with waits too short for SIP to repeat a message", () => {
  expect(offer(steady(700, 60), 1).longest(15_000)).toBeLessThan(500);
});

test.each([5, 40, 200])("a burst on a quiet gateway makes no CRGA late, at %i ms a tariff", (costMs) => {
  expect(offer([...steady(1, 10), ...burst(3000, 10_000)], costMs).longest()).toBeLessThan(TCRGA_MS);
});

test.each([5, 40])("nor does a burst as its first calls, at %i ms a tariff", (costMs) => {
  expect(offer(burst(3000, 0), costMs).longest()).toBeLessThan(TCRGA_MS);
});

test.each([40, 200])("a hook of %i ms is foreseen, though tariffs come 2 s into their calls", (costMs) => {
  const arrivals = [...steady(2, 10), ...steady(60, 60, 10_000)];
  expect(offer(arrivals, costMs, { afterMs: 2000, inHook: true }).longest()).toBeLessThan(TCRGA_MS);
});

test.each([
  ["is 90% busy", steady(450, 30), 1],
  ["is slow, and 80% busy", steady(4, 30), 200],
  ["has a collection of 1.5 s", steady(250, 30), 1, { pause: { at: 10_000, ms: 1500 } }],
  ["has few calls and a collection of 2.5 s", steady(5, 30), 1, { pause: { at: 10_000, ms: 2500 } }],
  ["starts cold", steady(200, 30), (calls) => (calls === 0 ? 100 : 1 + 8 / (1 + calls / 100))],
  ["gets 1,000 calls at once", [...steady(1, 10), ...burst(1000, 10_000)], 1],
])("a gateway that %s refuses nothing", (_, arrivals, costMs, options) => {
  expect(offer(arrivals, costMs, options).refused).toEqual([]);
});

test("every call is taken again within a second of an overload's end", () => {
  const { refused } = offer([...steady(60, 20), ...steady(10, 20, 20_000)], 40);
  expect(refused.at(-1)).toBeLessThan(21_000);
});

test("calls that waited through a standstill are refused, and later ones are not", () => {
  const { refused } = offer(steady(100, 60), 1, { pause: { at: 10_000, ms: 20_000 } });
  expect(refused[0]).toBeLessThan(10_100);
  expect(refused.at(-1)).toBeLessThan(31_000);
});

test("callsPerSecond allows one second's calls at once, and then its rate", () => {
  expect(offer(burst(500, 0), 0, { perSecond: 20 }).taken).toBeLessThanOrEqual(22);
  expect(offer(steady(200, 10), 0, { perSecond: 100 }).taken).toBeCloseTo(1100, -2);
});
