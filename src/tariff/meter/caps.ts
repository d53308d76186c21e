// Price caps, and what one message can be held to without its call. See docs/caps.md.
import { type Given, maybe, oneOf, refined, type Setting, section, such, text } from "../../base/settings.js";
import { CURRENCY_CODE, isCurrencyCode, NO_CURRENCY, sameUnit } from "../model/currency.js";
import { isTariff, partsOf, unitOf } from "../model/inspect.js";
import type { ChargingMessage } from "../model/messages.js";
import {
  addOnAmount,
  DECIMAL,
  DECIMAL_FORM,
  decimal,
  moneyText,
  PULSES,
  parseDecimal,
  worthOfPulses,
} from "../model/money.js";
import type { Metering } from "./options.js";
import { lengthOf, type Plan, planOf, usageBetween } from "./plan.js";

/** Amounts are decimal strings. Pulses count at `pulsePrice`. */
export interface Caps extends Given<typeof capsKeys> {}

const MINUTE_MS = 60_000n;

const capAmount = maybe(text(DECIMAL, `${DECIMAL_FORM}, in quotes`));
const capsKeys = {
  /**
   * The currency of the caps; a tariff in another is refused. Without it, the amounts are in the call's own
   * currency.
   */
  currency: maybe(
    such(
      (value): value is string => isCurrencyCode(value) && value !== NO_CURRENCY,
      "a currency's code in three capital letters, such as EUR",
      { type: "string", pattern: CURRENCY_CODE, not: { const: NO_CURRENCY } },
    ),
  ),
  /** The most that a minute may cost at any rate in a tariff, the next tariff's and a cycle's too. */
  perMinute: capAmount,
  /** The most that each set-up, attempt, one-time or add-on charge may be. */
  perCharge: capAmount,
  /** The most that one call may cost. The call is released at the last moment that this pays for. */
  perCall: capAmount,
  /**
   * Whether a call goes on after a tariff or an add-on was refused for a cap. Without it, the interworking's
   * own `onRefusal` decides.
   */
  onRefusal: maybe(oneOf("continue", "release")),
};

/** Undefined where nothing is capped. */
export const capsOf: Setting<Caps | undefined, Caps | undefined> = refined(
  maybe(section(capsKeys)),
  (caps) => ((caps?.currency ?? caps?.perMinute ?? caps?.perCharge ?? caps?.perCall) ? caps : undefined),
);

/** An amount in the caps' currency. */
export function cappedText(amount: bigint, { currency }: Caps): string {
  return currency ? moneyText(amount, currency) : decimal(amount, 2);
}

export function capText(caps: Caps, key: "perMinute" | "perCharge" | "perCall"): string {
  return `the cap of ${cappedText(parseDecimal(caps[key] ?? "0"), caps)} (${key})`;
}

/** An amount that is taken once, or with `perMs`, in each such span. */
interface Price {
  what: string;
  amount: bigint;
  perMs?: number;
  /** For a rate: the amount with one less in each last digit that may have been rounded up. */
  below?: bigint;
}

/**
 * One in the last digit of a rate that may stand for a price which the format cannot say: 0.49 a minute
 * is 0.0081666… a second. A rate of under four digits, such as 0.01, is taken at its word.
 */
function roundingOf(amount: bigint): bigint {
  let digit = 1n;
  while (amount % (digit * 10n) === 0n && amount >= digit * 10_000n) digit *= 10n;
  return amount > 0n ? digit : 0n;
}

/** One whole pass as the meter charges it, so that short subtariffs cannot hide a rate. */
function cycleAmount(plan: Plan, { chargeAt }: Metering): bigint {
  const span = { from: 0, to: lengthOf(plan), carriedMs: 0 };
  return usageBetween(plan, span, chargeAt === "interval-start").reduce(
    (sum, { step, count }) => sum + step.amount * BigInt(step.intervalMs ? count : 1),
    0n,
  );
}

function pricesOf(plan: Plan, tariff: string, metering: Metering): Price[] {
  const lower = plan.steps.map((step) => ({ ...step, amount: step.amount - roundingOf(step.amount) }));
  const steps = plan.steps.map(({ amount, intervalMs }, index): Price => {
    const what = `subtariff ${index + 1} of ${tariff}`;
    return intervalMs
      ? { what, amount, perMs: intervalMs, below: lower[index]?.amount }
      : { what: `the one-time charge in ${what}`, amount };
  });
  const cycle = plan.cyclic
    ? [
        {
          what: `the cycle of ${tariff}`,
          amount: cycleAmount(plan, metering),
          perMs: lengthOf(plan),
          below: cycleAmount({ ...plan, steps: lower }, metering),
        },
      ]
    : [];
  return [
    { what: `the set-up charge of ${tariff}`, amount: plan.setup },
    { what: `the attempt charge of ${tariff}`, amount: plan.attempt },
    ...steps,
    ...cycle,
  ];
}

function breachOf({ what, amount, perMs, below }: Price, caps: Caps): string[] {
  const key = perMs ? "perMinute" : "perCharge";
  const cap = caps[key];
  if (cap === undefined) return [];
  // Rounded up, which compares with a cap exactly: the cap is a whole number of the same steps.
  const price = perMs ? (amount * MINUTE_MS + BigInt(perMs - 1)) / BigInt(perMs) : amount;
  if (price <= parseDecimal(cap)) return [];
  if (perMs && below !== undefined && below * MINUTE_MS < parseDecimal(cap) * BigInt(perMs)) return [];
  return [
    `${what} comes to ${cappedText(price, caps)}${perMs ? " a minute" : ""}, over ${capText(caps, key)}`,
  ];
}

/** Why amounts in this unit cannot be held to the caps, if they cannot. */
export function unitBreach(unit: string, { currency }: Caps, { pulsePrice }: Metering): string | undefined {
  if (unit === PULSES)
    return pulsePrice === undefined ? "pulses cannot be held to the caps without a pulse price" : undefined;
  return sameUnit(unit, currency ?? unit) ? undefined : `it is in ${unit}, and the caps are in ${currency}`;
}

/** Each way in which a message breaks `currency`, `perMinute` or `perCharge`, in words. */
export function breachesOf(message: ChargingMessage, caps: Caps, metering: Metering): string[] {
  if (!isTariff(message)) return [];
  const unit = unitOf(message);
  const unfit = unitBreach(unit, caps, metering);
  if (unfit) return [unfit];
  const prices: Price[] = message.aocrg
    ? [{ what: "the add-on", amount: addOnAmount(message.aocrg) }]
    : (["current", "next"] as const).flatMap((which) => {
        const format = partsOf(message.crgt)[which];
        return format ? pricesOf(planOf(format, metering.timeUnitMs), `the ${which} tariff`, metering) : [];
      });
  // Pulses are counted, and never rounded.
  const priced = ({ what, amount, perMs }: Price): Price => ({
    what,
    perMs,
    amount: worthOfPulses(amount, metering.pulsePrice as string),
  });
  return prices.flatMap((price) => breachOf(unit === PULSES ? priced(price) : price, caps));
}
