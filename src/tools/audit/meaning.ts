// Compares two messages by what they charge, not by how they are written.
import type { FactorScale } from "../../tariff/model/messages.js";
import { amountOf, decimal } from "../../tariff/model/money.js";

type Fields = Record<string, unknown>;
export type Difference = [name: string, a: string, b: string];

/** What Table 1 of TS 29.658 does not map, and what a node may supply itself. */
const NO_MEANING = new Set([
  "subscriberCharge",
  "extensions",
  "originationIdentification",
  "destinationIdentification",
]);
/** No such charge is a charge of nothing. */
const OPTIONAL_CHARGE = /^call(?:Attempt|Setup)Charge/;

const isAmount = (value: unknown): value is FactorScale =>
  typeof value === "object" && value !== null && "currencyFactor" in value;

function textOf(value: unknown): string {
  if (isAmount(value)) return decimal(amountOf(value), 2);
  return value === undefined ? "absent" : typeof value === "object" ? "present" : String(value);
}

/** A sequence whose last subtariff is unlimited never comes to be repeated. */
function neverEnds(format: Fields): boolean {
  const sequence = format.communicationChargeSequenceCurrency ?? format.communicationChargeSequencePulse;
  return ((sequence as Fields[] | undefined)?.at(-1)?.tariffDuration ?? 0) === 0;
}

function counts(key: string, a: Fields, b: Fields): boolean {
  if (key === "tariffControlIndicators") return !(neverEnds(a) && neverEnds(b));
  // They steer a running tariff, and an add-on is none.
  if (key === "chargingControlIndicators") return !a.addOncharge;
  return !NO_MEANING.has(key);
}

/** Without `found` it stops at the first difference, and makes no text. */
function agree(a: unknown, b: unknown, name: string, found?: Difference[]): boolean {
  if (a === b) return true;
  if (typeof a === "object" && typeof b === "object" && !isAmount(a)) {
    const [x, y] = [a as Fields, b as Fields];
    let same = true;
    const compare = (key: string): void => {
      const inner = found && Array.isArray(a) ? `subtariff ${Number(key) + 1}` : key;
      const named = found && key === "currencyFactorScale" ? `the amount of ${name}` : inner;
      if ((same || found) && counts(key, x, y) && !agree(x[key], y[key], named, found)) same = false;
    };
    for (const key in x) compare(key);
    for (const key in y) if (!(key in x)) compare(key);
    return same;
  }
  const amounts = (isAmount(a) && isAmount(b)) || OPTIONAL_CHARGE.test(name);
  if (amounts && amountOf(a as FactorScale) === amountOf(b as FactorScale)) return true;
  found?.push([name, textOf(a), textOf(b)]);
  return false;
}

/** Nearly every pair is written alike, and that is quick to see. */
function alike(a: unknown, b: unknown): boolean {
  if (typeof a !== "object" || typeof b !== "object") return a === b;
  if (Array.isArray(a))
    return a.length === (b as unknown[]).length && a.every((one, at) => alike(one, (b as unknown[])[at]));
  const [x, y] = [a as Fields, b as Fields];
  for (const key in x) if (x[key] !== y[key] && !NO_MEANING.has(key) && !alike(x[key], y[key])) return false;
  for (const key in y) if (x[key] === undefined && y[key] !== undefined && !NO_MEANING.has(key)) return false;
  return true;
}

export const sameMeaning = (a: object, b: object): boolean => alike(a, b) || agree(a, b, "");

export function differences(a: object, b: object): Difference[] {
  const found: Difference[] = [];
  agree(a, b, "", found);
  return found;
}
