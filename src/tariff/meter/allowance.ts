// How far an amount of money goes on a running meter. Amounts are as in model/money.ts, and pulses
// count at `pulsePrice` (or as 1 each, without one). No function here changes the meter that it is given.
import type { Meter } from "./meter.js";

const NEVER = Number.POSITIVE_INFINITY;
/** Over 100,000 years. */
export const FOREVER_MS = 4e15;

export const larger = (a: bigint, b: bigint): bigint => (a > b ? a : b);

/**
 * What the call has come to by `at`. An unanswered one is taken at the dearer of its two ways out:
 * the charges at answer, or the attempt charge.
 */
export function committedAt(meter: Meter, at: number): bigint {
  if (meter.phase !== "set-up") return meter.readAt(at).worth;
  const after = (type: "answer" | "release"): bigint => meter.copy().apply({ type, at }).readAt(at).worth;
  return larger(after("answer"), after("release"));
}

/**
 * The last moment, from `now` on, at which the call can end and cost no more than `amount` in all.
 * It is `now` where the amount is spent already, and Infinity where it lasts beyond `horizon`.
 */
export function lastPaidMoment(meter: Meter, amount: bigint, now: number, horizon = NEVER): number {
  const fits = (at: number): boolean => committedAt(meter, at) <= amount;
  let low = Math.floor(now);
  if (meter.phase === "set-up") {
    // Before answer only a switch-over changes what is at stake.
    const passed = [low, ...meter.switchovers].sort((a, b) => a - b).find((at) => !fits(at)) ?? NEVER;
    return passed > horizon ? NEVER : Math.max(low, passed - 1);
  }
  const end = Math.min(horizon, low + FOREVER_MS);
  if (fits(end)) return NEVER;
  // The cost never falls as a call goes on, so widening and then halving finds the millisecond.
  let span = 65_536;
  while (low + span < end && fits(low + span)) [low, span] = [low + span, span * 16];
  let high = Math.min(end, low + span);
  while (high - low > 1) {
    const middle = low + Math.floor((high - low) / 2);
    if (fits(middle)) low = middle;
    else high = middle;
  }
  return low;
}
