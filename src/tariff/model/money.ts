// Exact amounts. The finest step on the wire is 10^-7, so an amount is a whole number of those.
// A pulse counts as 1, which lets one arithmetic serve both formats.
import { PULSES } from "./currency.js";
import type { Aocrg, FactorScale } from "./messages.js";

export { PULSES };

export const DECIMALS = 7;
export const ONE = 10n ** BigInt(DECIMALS);

const POWERS = Array.from({ length: 11 }, (_, exponent) => 10n ** BigInt(exponent));

export function amountOf(value: FactorScale | number | undefined): bigint {
  if (typeof value !== "object") return BigInt(value ?? 0) * ONE;
  const exponent = value.currencyScale + DECIMALS;
  return BigInt(value.currencyFactor) * (POWERS[exponent] ?? 10n ** BigInt(exponent));
}

/** Exact, with no exponent, and no more trailing zeros than `least` asks for. */
export function decimal(amount: bigint, least = 0, decimals = DECIMALS): string {
  const digits = (amount < 0n ? -amount : amount).toString().padStart(decimals + 1, "0");
  const split = digits.length - decimals;
  let end = digits.length;
  while (end > split + least && digits[end - 1] === "0") end--;
  const fraction = digits.slice(split, end).padEnd(least, "0");
  return `${amount < 0n ? "-" : ""}${digits.slice(0, split)}${fraction && "."}${fraction}`;
}

export const DECIMAL_FORM = "a decimal string with a point and at most 7 places, such as 0.05";
export const DECIMAL = /^\d{1,40}(?:\.\d{1,7})?$/;

export function isDecimal(value: unknown): value is string {
  return typeof value === "string" && DECIMAL.test(value);
}

export function parseDecimal(text: string): bigint {
  const [whole = "", fraction = ""] = text.split(".");
  return BigInt(whole + fraction.padEnd(DECIMALS, "0"));
}

export function worthOfPulses(pulses: bigint, pulsePrice: string): bigint {
  return (pulses / ONE) * parseDecimal(pulsePrice);
}

/** "EUR 0.50", or "3 pulses". */
export function moneyText(amount: bigint, unit: string): string {
  if (unit !== PULSES) return `${unit} ${decimal(amount, 2)}`;
  return `${decimal(amount)} ${amount === ONE ? "pulse" : PULSES}`;
}

export function addOnAmount({ addOncharge }: Aocrg): bigint {
  return amountOf(addOncharge.addOnChargeCurrency ?? addOncharge.addOnChargePulse);
}
