// A tariff as a call that begins at `at` meets it: plain runs of one rate, with no cycle.

import { type Note, note } from "../base/note.js";
import { type Plan, planOf, positionIn, type Step } from "../tariff/meter/plan.js";
import { partsOf, unitOf } from "../tariff/model/inspect.js";
import type { TariffMessage } from "../tariff/model/messages.js";
import { addOnAmount, moneyText } from "../tariff/model/money.js";
import { switchoverInstant } from "../tariff/model/switchover.js";
import { inexact, type Rating } from "./request.js";

export interface Run {
  /** 0 for a free run. */
  amount: bigint;
  intervalMs: number;
  /** Infinity for the last. */
  durationMs: number;
  chargedAtStart: boolean;
}

export interface Course {
  /** Due when the tariff begins to apply. */
  once: bigint;
  runs: Run[];
}

export interface Courses {
  current: Course;
  next?: Course;
  switchAt?: number;
}

const FOREVER = Number.POSITIVE_INFINITY;
const free = (durationMs: number): Run => ({ amount: 0n, intervalMs: 0, durationMs, chargedAtStart: false });
const ONE_RATE = "a tariff that comes to one rate without end";

function merged(runs: Run[]): Run[] {
  const result: Run[] = [];
  for (const run of runs) {
    const last = result.at(-1);
    const continues =
      last?.amount === run.amount &&
      (run.amount === 0n || (last.intervalMs === run.intervalMs && last.durationMs % run.intervalMs === 0));
    if (continues) last.durationMs += run.durationMs;
    else result.push({ ...run });
  }
  return result;
}

/** `elapsedMs` is where the sequence is entered without a restart; undefined begins it afresh. */
function courseOf(plan: Plan, elapsedMs: number | undefined, chargedAtStart: boolean): Course {
  const position = positionIn(plan, elapsedMs ?? 0);
  if (!position) return { once: 0n, runs: [free(FOREVER)] };
  const runOf = (step: Step): Run => {
    if (step.amount === 0n) return free(step.durationMs);
    if (step.intervalMs > 0) return { ...step, chargedAtStart };
    throw inexact("a one-time charge falls later than the start", "at most one, in the first subtariff");
  };
  const { step, leftMs } = position;
  const oneTime = step.intervalMs === 0;
  // As in the meter, a subtariff that begins exactly at the switch-over is charged.
  const once = oneTime && position.intoMs === 0 ? step.amount : 0n;
  const entered = oneTime ? free(leftMs) : runOf({ ...step, durationMs: leftMs });
  if (!plan.cyclic) {
    const runs = [entered, ...plan.steps.slice(plan.steps.indexOf(step) + 1).map(runOf)];
    return { once, runs: merged(runs.at(-1)?.durationMs === FOREVER ? runs : [...runs, free(FOREVER)]) };
  }
  // A one-time charge that comes round and round is a rate.
  if (oneTime && plan.steps.length === 1) {
    return {
      once,
      runs: merged([
        entered,
        { amount: step.amount, intervalMs: step.durationMs, durationMs: FOREVER, chargedAtStart: true },
      ]),
    };
  }
  const uniform = plan.steps.every(
    (one) =>
      one.amount === step.amount &&
      (one.amount === 0n || (one.intervalMs === step.intervalMs && one.durationMs % one.intervalMs === 0)),
  );
  if (!uniform || (step.amount > 0n && leftMs % step.intervalMs !== 0))
    throw inexact("the tariff is cyclic", ONE_RATE);
  return { once, runs: [{ ...entered, durationMs: FOREVER }] };
}

export function coursesOf(message: TariffMessage, rating: Rating, notes: Note[]): Courses {
  if (message.aocrg) {
    throw inexact(
      `an add-on of ${moneyText(addOnAmount(message.aocrg), unitOf(message))} would read as a new tariff`,
      "a CRGT; an add-on has a price",
    );
  }
  const { current, next, switchoverTime } = partsOf(message.crgt);
  if (!current) throw inexact("there is no current tariff", "one, since the answer must hold it");
  if (message.crgt.chargingControlIndicators.delayUntilStart)
    throw inexact("charging waits for START", "a tariff that applies from answer");
  const { at, timeUnitMs } = rating;
  const atStart = rating.chargeAt === "interval-start";
  const switchAt = switchoverTime === undefined ? FOREVER : switchoverInstant(switchoverTime, at);
  const plan = planOf(next && switchAt <= at ? next : current, timeUnitMs);
  if (plan.attempt > 0n) {
    const attempt = `the attempt charge of ${moneyText(plan.attempt, unitOf(message))}`;
    if (!rating.omitAttemptCharge)
      throw inexact(`${attempt} has no e-parameter`, "none, or omitAttemptCharge (--omit-attempt-charge)");
    notes.push(note("attempt-charge-dropped", "crgt.chargingTariff", `${attempt} is left out`));
  }
  const { once, runs } = courseOf(plan, undefined, atStart);
  const courses = { current: { once: once + plan.setup, runs } };
  if (!next || switchAt <= at) return courses;
  const elapsedMs = rating.switchover === "restart" ? undefined : switchAt - at;
  return { ...courses, switchAt, next: courseOf(planOf(next, timeUnitMs), elapsedMs, atStart) };
}
