// One telephone number under its several spellings.
import type { PartyNumber } from "../../protocol/isup/wire/numbers.js";

interface Prefixes {
  international: string;
  /** None where a national number may itself begin with 0. */
  trunk?: string;
}

const USUAL: Prefixes = { international: "00", trunk: "0" };
/** By country code, as recalled. */
const PREFIXES: Record<string, Prefixes> = {
  1: { international: "011" },
  7: { international: "810", trunk: "8" },
  36: { international: "00", trunk: "06" },
  39: { international: "00" },
  61: { international: "0011", trunk: "0" },
  81: { international: "010", trunk: "0" },
  225: { international: "00" },
  229: { international: "00" },
  241: { international: "00" },
  242: { international: "00" },
  378: { international: "00" },
};
/** Ours: fewer bare digits are an extension or a short code, even if they begin like our country code. */
const LEAST_BARE_DIGITS = 10;

/** The digits from the country code on, where the number shows what they are. */
function wholeDigits({ nature, digits }: PartyNumber, countryCode: string | undefined): string | undefined {
  const { international, trunk } = PREFIXES[countryCode ?? ""] ?? USUAL;
  if (nature === "international") return digits.replace(/^00/, "");
  if (nature === "unknown" && digits.startsWith(international)) return digits.slice(international.length);
  if (countryCode === undefined || nature === "subscriber") return undefined;
  // Under +7 a national number can begin with the trunk prefix, as 812 does. None begins with a trunk prefix 0.
  const hasTrunk = trunk && digits.startsWith(trunk) && (nature === "unknown" || digits.startsWith("0"));
  if (hasTrunk) return countryCode + digits.slice(trunk.length);
  if (nature === "national" || (!trunk && digits.startsWith("0"))) return countryCode + digits;
  return digits.startsWith(countryCode) && digits.length >= LEAST_BARE_DIGITS ? digits : undefined;
}

/** With its "+". Undefined where it would take a guess, as for an extension. */
export function e164Of(number: PartyNumber | undefined, countryCode: string | undefined): string | undefined {
  const digits = number && wholeDigits(number, countryCode);
  return digits && /^[1-9]\d{3,14}$/.test(digits) ? `+${digits}` : undefined;
}

export function isSameNumber(
  one: PartyNumber | undefined,
  other: PartyNumber | undefined,
  countryCode: string | undefined,
): boolean {
  if (!one || !other) return false;
  // Bare digits do not say what kind of number they are.
  const fits = one.nature === other.nature || one.nature === "unknown" || other.nature === "unknown";
  if (fits && one.digits === other.digits) return true;
  const whole = e164Of(one, countryCode);
  return whole !== undefined && whole === e164Of(other, countryCode);
}
