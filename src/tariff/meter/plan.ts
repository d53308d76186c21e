// A tariff of either format in the one shape that the arithmetic needs.
import type { Format } from "../model/inspect.js";
import type { CurrencyFormat, PulseFormat } from "../model/messages.js";
import { amountOf } from "../model/money.js";

export interface Step {
  amount: bigint;
  /** 0 for a one-time charge. */
  intervalMs: number;
  /** Infinity for an unlimited subtariff. */
  durationMs: number;
}

export interface Plan {
  /** The subtariffs that can be reached: none follows an unlimited one. */
  steps: Step[];
  /** The sequence runs out and then begins again. */
  cyclic: boolean;
  attempt: bigint;
  setup: bigint;
}

export function pulseIntervalMs(chargeUnitTimeInterval: number): number {
  return chargeUnitTimeInterval === 0 ? 0 : 150 + 50 * chargeUnitTimeInterval;
}

export function planOf(format: Format, timeUnitMs: number): Plan {
  const both = format as CurrencyFormat & PulseFormat;
  const step = (amount: bigint, intervalMs: number, seconds: number): Step => ({
    amount,
    intervalMs,
    durationMs: seconds === 0 ? Number.POSITIVE_INFINITY : seconds * 1000,
  });
  const all =
    both.communicationChargeSequenceCurrency?.map((one) =>
      step(
        amountOf(one.currencyFactorScale),
        one.subTariffControl.oneTimeCharge ? 0 : timeUnitMs,
        one.tariffDuration,
      ),
    ) ??
    both.communicationChargeSequencePulse?.map((one) =>
      step(amountOf(one.pulseUnits), pulseIntervalMs(one.chargeUnitTimeInterval), one.tariffDuration),
    ) ??
    [];
  const unlimited = all.findIndex(({ durationMs }) => !Number.isFinite(durationMs));
  return {
    steps: unlimited < 0 ? all : all.slice(0, unlimited + 1),
    cyclic: !format.tariffControlIndicators.nonCyclicTariff && unlimited < 0 && all.length > 0,
    attempt: amountOf(both.callAttemptChargeCurrency ?? both.callAttemptChargePulse),
    setup: amountOf(both.callSetupChargeCurrency ?? both.callSetupChargePulse),
  };
}

/** How long one pass through the sequence takes. */
export function lengthOf({ steps }: Plan): number {
  return steps.reduce((sum, step) => sum + step.durationMs, 0);
}

/** The elapsed time at which the sequence runs out; Infinity where it does not, or there is none. */
export function endOf(plan: Plan): number {
  return plan.cyclic || plan.steps.length === 0 ? Number.POSITIVE_INFINITY : lengthOf(plan);
}

/** Whether two plans charge a running call alike. */
export function samePlan(a: Plan, b: Plan): boolean {
  const text = ({ cyclic, steps }: Plan): string => [cyclic, ...steps.flatMap(Object.values)].join();
  return text(a) === text(b);
}

/** The subtariff that an elapsed time falls into, and how long it still lasts. */
export function positionIn(
  plan: Plan,
  elapsedMs: number,
): { step: Step; intoMs: number; leftMs: number } | undefined {
  let rest = plan.cyclic ? elapsedMs % lengthOf(plan) : elapsedMs;
  for (const step of plan.steps) {
    if (rest < step.durationMs) return { step, intoMs: rest, leftMs: step.durationMs - rest };
    rest -= step.durationMs;
  }
  return undefined;
}

export interface Usage {
  index: number;
  step: Step;
  /** Intervals, or one-time charges. */
  count: number;
  /** As elapsed time: when the first that is counted falls due, and the last moment in this subtariff. */
  dueMs: number;
  toMs: number;
}

/**
 * What each subtariff charges from one elapsed time up to another, by arithmetic rather than by
 * walking the cycles. An interval began `carriedMs` before `from`. A one-time charge counts where
 * its subtariff begins at `from` or later, and before `to`, so two spans that meet take it once.
 * The one at elapsed time 0 is left to the caller, since only a start or a restart takes it.
 */
export function usageBetween(
  plan: Plan,
  { from, to, carriedMs }: { from: number; to: number; carriedMs: number },
  chargeAtStart: boolean,
): Usage[] {
  const period = plan.cyclic ? lengthOf(plan) : 0;
  const usage: Usage[] = [];
  let offset = 0;
  for (const [index, step] of plan.steps.entries()) {
    const { durationMs, intervalMs } = step;
    const begin = (pass: number): number => offset + pass * period;
    const first = period ? Math.floor((from - offset - durationMs) / period) + 1 : 0;
    const last = period ? Math.floor((to - 1 - offset) / period) : 0;
    const fromMs = Math.max(from, begin(first));
    const toMs = Math.min(to, begin(last) + durationMs);
    if (first <= last && fromMs < toMs) {
      const intervals = (ms: number): number =>
        chargeAtStart ? Math.ceil(ms / intervalMs) : Math.floor(ms / intervalMs);
      const lead = fromMs === from ? carriedMs : 0;
      const opening = (ms: number): number => intervals(lead + ms) - intervals(lead);
      const inFirstPass = intervalMs
        ? opening(Math.min(toMs, begin(first) + durationMs) - fromMs)
        : Number(begin(first) >= Math.max(from, 1));
      const inPass = (ms: number): number => (intervalMs ? intervals(ms) : 1);
      const later = first === last ? 0 : inPass(toMs - begin(last)) + (last - first - 1) * inPass(durationMs);
      // An interval that runs on from before `from` is paid already, or is paid when it ends.
      const shift = chargeAtStart && lead > 0 ? intervalMs - lead : -lead;
      const startMs = inFirstPass > 0 ? fromMs + shift : begin(first + 1);
      const dueMs = chargeAtStart ? startMs : startMs + intervalMs;
      usage.push({ index, step, count: inFirstPass + later, dueMs, toMs });
    }
    offset += durationMs;
  }
  return usage;
}
