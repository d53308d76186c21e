// Advice of charge bodies. No schema was found: names and order are as Asterisk writes them.

import { guarded } from "../base/error.js";
import { invalidOption, moment, oneOf } from "../base/settings.js";
import type { Rate } from "../tariff/meter/account.js";
import { Meter, type MeterEvent } from "../tariff/meter/meter.js";
import { type MeterOptions, meteringOf } from "../tariff/meter/options.js";
import { decimal, PULSES } from "../tariff/model/money.js";
import { checkMessage } from "../tariff/model/validate.js";

export const AOC_TYPE = "application/vnd.etsi.aoc+xml";

/** Turns what the meter is told into advice for the caller. It reads no clock. */
export interface Adviser {
  /** Takes the call's `metered` events. */
  apply(event: MeterEvent): void;
  /**
   * The AOC-S for the rates in force, and when they will next change by themselves, if ever.
   * Undefined before the first tariff and after release.
   */
  rates(at: number): { xml: string; until: number | null } | undefined;
  /** The AOC-D with the cost so far. */
  subtotal(at: number): string;
  /** The AOC-E with the final cost. */
  total(at: number): string;
}

const tag = (name: string, ...content: string[]): string =>
  content.join("") === "" ? `<${name}/>` : `<${name}>${content.join("")}</${name}>`;

const documentOf = (content: string): string =>
  `<?xml version="1.0" encoding="UTF-8"?>\n<aoc xmlns="http://uri.etsi.org/ngn/params/xml/simservs/aoc">${content}</aoc>\n`;

function money(amount: bigint, unit: string): string {
  return (
    tag("currency-id", unit === PULSES ? "UNIT" : unit) +
    tag("currency-amount", decimal(amount, unit === PULSES ? 0 : 2))
  );
}

const SCALES = [
  [1000, "one-second"],
  [100, "one-tenth-second"],
  [10, "one-hundredth-second"],
] as const;

function priceTime(amount: bigint, unit: string, intervalMs: number): string {
  const [step, scale] = SCALES.find(([ms]) => intervalMs % ms === 0) ?? SCALES[2];
  const length = tag("length-time-unit", tag("time-unit", String(intervalMs / step)), tag("scale", scale));
  return tag("price-time", money(amount, unit), length, tag("charging-type", "step-function"));
}

function aocS(given: Rate[], unit: string): string {
  // An AOC-S holds one price. During a free period it is the one that follows, so as never to
  // call a call free that will cost money.
  const freeNow = given.every(({ step }) => !step?.amount);
  const rates = given.map((rate) => (freeNow ? { ...rate, step: rate.coming } : rate));
  const sum = (amountOf: (rate: Rate) => bigint): bigint =>
    rates.reduce((total, rate) => total + amountOf(rate), 0n);
  const flat = (amount: bigint): string => (amount > 0n ? tag("flat-rate", money(amount, unit)) : "");
  const item = (name: string, amount: bigint): string => flat(amount) && tag(name, flat(amount));
  const per = (intervalMs: number): bigint =>
    sum(({ step }) => (step?.intervalMs === intervalMs ? step.amount : 0n));
  // Determination points that charge by the same interval add up to one price.
  const intervals = new Set(
    rates.flatMap(({ step }) => (step?.intervalMs && step.amount > 0n ? step.intervalMs : [])),
  );
  const basic =
    [...intervals].map((intervalMs) => priceTime(per(intervalMs), unit, intervalMs)).join("") + flat(per(0));
  const attempt = item(
    "communication-attempt",
    sum((rate) => rate.attempt),
  );
  const setup = item(
    "communication-setup",
    sum((rate) => rate.setup),
  );
  const items = [basic && tag("basic", basic), attempt, setup].join("");
  return documentOf(tag("aoc-s", tag("charged-items", items || tag("basic", tag("free-charge")))));
}

export function createAdviser(options?: MeterOptions): Adviser {
  const metering = guarded(() => meteringOf(options, ""));
  if (metering.timeUnitMs % 10 !== 0) {
    throw invalidOption(
      "timeUnitMs",
      metering.timeUnitMs,
      "a multiple of 10, since advice of charge has no finer scale",
    );
  }
  const meter = new Meter(metering);
  let advised = false;
  const recorded = (at: number): string => {
    const reading = meter.readAt(moment(at, "at"));
    const { unit } = reading.total;
    return tag(
      "recorded-charges",
      unit === null ? tag("not-available") : tag("recorded-currency-units", money(reading.amount, unit)),
    );
  };
  return {
    apply(event) {
      oneOf("answer", "release", "message")(event?.type, "type");
      moment(event.at, "at");
      if (event.type === "message") guarded(() => checkMessage(event.message));
      advised =
        event.type !== "release" &&
        (advised || (event.type === "message" && event.message.crgt !== undefined));
      meter.apply(event);
    },
    rates(at) {
      moment(at, "at");
      if (!advised) return undefined;
      const rates = meter.ratesAt(at);
      const until = Math.min(...rates.map((rate) => rate.until));
      return { xml: aocS(rates, meter.total.unit as string), until: Number.isFinite(until) ? until : null };
    },
    subtotal: (at) => documentOf(tag("aoc-d", tag("charging-info", "subtotal"), recorded(at))),
    total: (at) => documentOf(tag("aoc-e", recorded(at))),
  };
}
