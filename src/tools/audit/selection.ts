// Which calls were asked for.
import { invalidOption, type Setting } from "../../base/settings.js";
import type { Agreement } from "../../tariff/model/profile.js";
import type { Leg } from "./leg.js";

export interface Selection {
  /** As `numberSetting` gives it. */
  number?: string | undefined;
  since?: number | undefined;
  until?: number | undefined;
}

export type TrackSettings = Selection & { profile: Agreement };

/** A country code has at most three digits (E.164, 6.2.1). */
const COUNTRY_CODE = 3;
/** Anything shorter is a short code, which has no other spelling. */
const LEAST_NATIONAL = 5;

/** Digits, after a plus sign if there is one. */
export const numberSetting: Setting<string> = (value, path) => {
  const given = typeof value === "string" ? value.replace(/%2b/gi, "+") : "";
  const user = /(?:tel|sips?):([^@;>?]*)/i.exec(given)?.[1] ?? given.replace(/[@;].*/, "");
  const number = user
    // "+49 (0)900": the trunk prefix is not dialled from abroad.
    .replace(/^(\W*(?:\+|00)\W*\d{1,3}\W*?)\(0\)/, "$1")
    .replace(/%20|[\s\p{Pd}\p{Cf}()[\]<>./]/gu, "")
    .toUpperCase();
  if (/^\+?(?=.*\d)[\dA-E]{1,32}$/.test(number)) return number;
  throw invalidOption(path, value, "a telephone number, such as 0900 123 0008 or +499001230008");
};

/** Without the prefixes, which differ from network to network. */
export function significant(number: string): string {
  let at = 0;
  while (at < number.length - 1 && (number[at] === "+" || number[at] === "0")) at++;
  return number.slice(at);
}

const isInternational = (number: string): boolean => number[0] === "+" || number.startsWith("00");

/** Whether `long` is `short` with a country code in front. */
function lengthens(long: string, short: string): boolean {
  if (isInternational(short) || (long[0] === "0" && !isInternational(long))) return false;
  const [whole, national] = [significant(long), significant(short)];
  const more = whole.length - national.length;
  return more > 0 && more <= COUNTRY_CODE && national.length >= LEAST_NATIONAL && whole.endsWith(national);
}

export function spells(wanted: string, seen: string | undefined): boolean {
  if (seen === undefined || seen.at(-1) !== wanted.at(-1)) return false;
  return significant(wanted) === significant(seen) || lengthens(wanted, seen) || lengthens(seen, wanted);
}

const numbersOf = ({ calling, called, otherNumbers }: Leg): string[] =>
  [calling, called, ...otherNumbers].filter((one) => one !== undefined);

/** Whether nothing on this leg so far speaks for its call. Another leg still may. */
export function seemsUnwanted({ number, since, until }: Selection, leg: Leg, now: number): boolean {
  if (number !== undefined && !numbersOf(leg).some((seen) => spells(number, seen))) return true;
  return (until !== undefined && leg.first.time > until) || (since !== undefined && now < since);
}

/** `end` is the end of the capture, up to which a call without a release lasts. */
export function isSelected({ number, since, until }: Selection, legs: Leg[], end: number): boolean {
  const inSpan = (leg: Leg): boolean =>
    (until === undefined || leg.first.time <= until) &&
    (since === undefined || (leg.release?.time ?? (over ? leg.last.time : end)) >= since);
  const over = legs.some(({ release, answer }) => release && answer);
  if (!legs.some(inSpan)) return false;
  if (number === undefined) return true;
  const numbers = legs.flatMap(numbersOf);
  // A national number is not the one asked for where another leg shows it with another country's code.
  const abroad = (seen: string): boolean =>
    isInternational(number) &&
    numbers.some((other) => isInternational(other) && lengthens(other, seen) && !spells(number, other));
  return numbers.some((seen) => spells(number, seen) && !abroad(seen));
}
