// Rating answers in the terms of TS 32.296, class A, and of the proposal for tariffs on Ro.
// By TS 22.024, clause 4: units = e3 × (e4 + e1 × N), where N counts completed intervals, of
// which the first lasts e7 (e2 if that is 0) and the rest e2.

import { guarded } from "../base/error.js";
import { type Note, note } from "../base/note.js";
import { whole } from "../base/settings.js";
import { isoTime } from "../base/time.js";
import { cost } from "../tariff/meter/cost.js";
import type { MeterEvent, Total } from "../tariff/meter/meter.js";
import { bodyOf, kindOf, unitOf } from "../tariff/model/inspect.js";
import type { ChargingMessage } from "../tariff/model/messages.js";
import { DECIMALS, decimal, parseDecimal } from "../tariff/model/money.js";
import { checkTariff, inexact, type Rating, type RatingOptions, ratingSection } from "./request.js";
import { type Course, coursesOf } from "./runs.js";
import { type Fitting, MAX_STEPS, type Scale, stepsOf, TENTH_SECOND } from "./steps.js";

/** Each an exact decimal. On the wire it is a count of steps: 0.01 for e3, 1 for e6, else 0.1. */
export type EParameters = Record<"e1" | "e2" | "e3" | "e4" | "e5" | "e6" | "e7", string>;

export interface TariffAnswer {
  /** A currency's code, or "pulses". */
  unit: string;
  /** What one of the e-parameters' units is worth in it. */
  unitPrice: string;
  monetaryTariff: EParameters;
  /** Seconds after `at`. */
  tariffSwitchTime?: number;
  nextMonetaryTariff?: EParameters;
  /** The tariff is not to be billed. No e-parameter says so. */
  adviceOnly?: true;
  notes: Note[];
}

export interface SegmentTariff extends Omit<EParameters, "e1" | "e2"> {
  /** `validUnit` is in seconds, and absent from the last. */
  linearSegments: { e1: string; e2: string; validUnit?: number }[];
}

export interface SegmentAnswer {
  unit: string;
  /** e1 and e4 are to be multiplied by 10 to this power. */
  currencyExponent: number;
  monetaryTariff: SegmentTariff;
  /** ISO 8601. */
  tariffTimeChange?: string;
  nextMonetaryTariff?: SegmentTariff;
  /** The tariff is not to be billed. No e-parameter says so. */
  adviceOnly?: true;
  notes: Note[];
}

const tenths = (steps: number): string => decimal(BigInt(steps), 0, 1);

/** The price of an add-on, or of a call that is answered at `at` and lasts `durationMs`. */
export function price(message: ChargingMessage, durationMs: number, options: RatingOptions): Total {
  return guarded(() => {
    const { at, timeUnitMs, chargeAt, switchover, pulsePrice, fromXml } = ratingSection(options, "");
    const tariff = checkTariff(message, []);
    if (tariff.crgt?.chargingControlIndicators.delayUntilStart)
      throw inexact("charging waits for START", "a tariff that applies from answer");
    const events: MeterEvent[] = [
      { type: "answer", at },
      { type: "message", at, message: tariff, adviceOnly: fromXml ? false : undefined },
      { type: "release", at: at + whole(0, 1e15)(durationMs, "durationMs") },
    ];
    const { items, ...total } = cost(events, { timeUnitMs, chargeAt, switchover, pulsePrice });
    return total;
  });
}

function interval(name: string, ms: number, fitting: Fitting): string {
  const steps = stepsOf(name, BigInt(ms), TENTH_SECOND, fitting);
  if (steps === 0 && ms > 0) throw inexact(`${name} would round to 0, which turns it off`, "0.1 s or more");
  return tenths(steps);
}

/** In hundredths: 1 if that holds every amount, else a power of ten, else any factor that does. */
function scalingFor(amounts: bigint[], unitPrice: bigint): bigint {
  const reaches = (e3: bigint): boolean =>
    amounts.every((amount) => amount * 1000n <= MAX_STEPS * e3 * unitPrice);
  const holds = (e3: bigint): boolean =>
    reaches(e3) && amounts.every((amount) => (amount * 1000n) % (e3 * unitPrice) === 0n);
  const all = (): bigint[] => Array.from({ length: Number(MAX_STEPS) }, (_, index) => BigInt(index + 1));
  return [100n, 10n, 1n, 1000n].find(holds) ?? all().find(holds) ?? all().find(reaches) ?? MAX_STEPS;
}

function eParametersOf(
  { once, runs }: Course,
  prefix: string,
  unit: string,
  rating: Rating,
  fitting: Fitting,
): EParameters {
  const [first, last = first] = runs;
  if (!first || !last || runs.length > 2 || (runs.length === 2 && first.amount > 0n)) {
    throw inexact(
      "the rate changes during the call, and a set of e-parameters holds one",
      "one rate, after at most one one-time charge or free period",
    );
  }
  const { amount, intervalMs, chargedAtStart } = last;
  const waitMs = first === last ? 0 : first.durationMs;
  // N counts completed intervals, so what is due as an interval begins is due as the one before ends.
  const upFront = once + (chargedAtStart && waitMs === 0 ? amount : 0n);
  const firstMs = waitMs === 0 || chargedAtStart ? waitMs : waitMs + intervalMs;
  const unitPrice = parseDecimal(rating.unitPrice);
  const e3 = scalingFor([amount, upFront], unitPrice);
  const scale: Scale = { step: e3 * unitPrice, decimals: DECIMALS + 3, unit };
  return {
    e1: tenths(stepsOf(`${prefix}.e1`, amount * 1000n, scale, fitting)),
    e2: interval(`${prefix}.e2`, intervalMs, fitting),
    e3: decimal(e3, 0, 2),
    e4: tenths(stepsOf(`${prefix}.e4`, upFront * 1000n, scale, fitting)),
    e5: "0",
    e6: "0",
    e7: interval(`${prefix}.e7`, firstMs, fitting),
  };
}

function prepare(
  message: ChargingMessage,
  options: RatingOptions,
): ReturnType<typeof coursesOf> & {
  rating: Rating;
  fitting: Fitting;
  unit: string;
  adviceOnly: true | undefined;
} {
  const given = ratingSection(options, "");
  // The switch time and Valid-Unit count whole seconds.
  const rating = { ...given, at: Math.floor(given.at / 1000) * 1000 };
  const notes: Note[] = [];
  const tariff = checkTariff(message, notes);
  const billed = rating.fromXml || bodyOf(tariff).chargingControlIndicators.subscriberCharge;
  if (!billed) {
    const path = `${kindOf(tariff)}.chargingControlIndicators.subscriberCharge`;
    notes.push(note("advice-only", path, "the tariff is for advice only, which no e-parameter says"));
  }
  return {
    adviceOnly: billed ? undefined : true,
    ...coursesOf(tariff, rating, notes),
    rating,
    fitting: { round: rating.round, notes },
    unit: unitOf(tariff),
  };
}

/** The answer to a TariffRequest for a call that begins at `at`. */
export function eParameters(message: ChargingMessage, options: RatingOptions): TariffAnswer {
  return guarded(() => {
    const { current, next, switchAt, rating, fitting, unit, adviceOnly } = prepare(message, options);
    return {
      unit,
      unitPrice: rating.unitPrice,
      monetaryTariff: eParametersOf(current, "monetaryTariff", unit, rating, fitting),
      tariffSwitchTime: switchAt && (switchAt - rating.at) / 1000,
      nextMonetaryTariff: next && eParametersOf(next, "nextMonetaryTariff", unit, rating, fitting),
      adviceOnly,
      notes: fitting.notes,
    };
  });
}

/** The Ro proposal's Tariff-Information, as data: its AVPs were never given codes. */
export function linearSegments(message: ChargingMessage, options: RatingOptions): SegmentAnswer {
  return guarded(() => {
    const { current, next, switchAt, fitting, unit, rating, adviceOnly } = prepare(message, options);
    if (
      rating.chargeAt === "interval-end" &&
      [...current.runs, ...(next?.runs ?? [])].some((run) => run.chargedAtStart)
    ) {
      throw inexact(
        "a one-time charge comes round at the start of each cycle",
        "chargeAt interval-start, as one rule holds for all segments",
      );
    }
    const amounts = [current, next].flatMap((course) =>
      course ? [course.once, ...course.runs.map((run) => run.amount)] : [],
    );
    // The finest step that reaches every amount is exact if any is.
    let step = 1n;
    while (amounts.some((amount) => amount > MAX_STEPS * step)) step *= 10n;
    while (step < 10n ** 6n && amounts.every((amount) => amount % (step * 10n) === 0n)) step *= 10n;
    const units = (name: string, amount: bigint): string =>
      tenths(stepsOf(name, amount, { step, decimals: DECIMALS, unit }, fitting));
    const tariffOf = ({ once, runs }: Course, prefix: string): SegmentTariff => ({
      linearSegments: runs.map(({ amount, intervalMs, durationMs }, index) => ({
        e1: units(`${prefix}.linearSegments[${index}].e1`, amount),
        e2: interval(`${prefix}.linearSegments[${index}].e2`, intervalMs, fitting),
        validUnit: Number.isFinite(durationMs) ? durationMs / 1000 : undefined,
      })),
      e3: "1",
      e4: units(`${prefix}.e4`, once),
      e5: "0",
      e6: "0",
      e7: "0",
    });
    return {
      unit,
      currencyExponent: step.toString().length - DECIMALS,
      monetaryTariff: tariffOf(current, "monetaryTariff"),
      tariffTimeChange: switchAt === undefined ? undefined : isoTime(switchAt),
      nextMonetaryTariff: next && tariffOf(next, "nextMonetaryTariff"),
      adviceOnly,
      notes: fitting.notes,
    };
  });
}
