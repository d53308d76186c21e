// The parameters of a basic call (Q.763).
import { type IsupMessage, type IsupType, isupMessage, writeIsup } from "./message.js";

export interface PartyNumber {
  nature: "subscriber" | "unknown" | "national" | "international";
  digits: string;
}

export interface Parties {
  called: PartyNumber;
  calling: (PartyNumber & { restricted: boolean; verified: boolean }) | undefined;
}

const NATURES = ["unknown", "subscriber", "unknown", "national", "international"] as const;
const CALLING_NUMBER = 0x0a;
const PLAN_E164 = 0x10;
/** No satellite, echo device included; interworking met; an ordinary subscriber; 3.1 kHz audio. */
const IAM_FIXED = Uint8Array.of(0x10, 0x48, 0x00, 0x0a, 0x03);
const BEYOND_INTERWORKING = 10;

function writeNumber({ nature, digits }: PartyNumber, indicators: number): Uint8Array {
  const octets = [(digits.length % 2 ? 0x80 : 0) | NATURES.lastIndexOf(nature), PLAN_E164 | indicators];
  for (let at = 0; at < digits.length; at += 2)
    octets.push(Number(digits[at]) | (Number(digits[at + 1] ?? 0) << 4));
  return Uint8Array.from(octets);
}

/** Undefined unless it is all decimal digits, so nothing else reaches a URI. */
function readNumber(value: Uint8Array | undefined): PartyNumber | undefined {
  const [first = 0, , ...pairs] = value ?? [];
  const all = pairs.map((pair) => (pair & 0x0f).toString(16) + (pair >> 4).toString(16)).join("");
  // F ends the dialling.
  const digits = (first & 0x80 ? all.slice(0, -1) : all).replace(/f$/, "");
  return /^\d{1,32}$/.test(digits) ? { nature: NATURES[first & 0x7f] ?? "unknown", digits } : undefined;
}

export function iam(cic: number, { called, calling }: Parties): Uint8Array {
  const indicators = (calling?.restricted ? 0x04 : 0) | (calling?.verified ? 0x03 : 0);
  const optional = calling ? [{ code: CALLING_NUMBER, value: writeNumber(calling, indicators) }] : [];
  return writeIsup(
    isupMessage(cic, "IAM", { fixed: IAM_FIXED, variable: [writeNumber(called, 0)], optional }),
  );
}

export function partiesOf(message: IsupMessage): Parties | undefined {
  const called = readNumber(message.variable[0]);
  const value = message.optional.find(({ code }) => code === CALLING_NUMBER)?.value;
  const number = readNumber(value);
  const indicators = value?.[1] ?? 0;
  const calling = number && {
    ...number,
    restricted: (indicators & 0x0c) !== 0,
    verified: (indicators & 0x01) !== 0,
  };
  return called && { called, calling };
}

export function plain(cic: number, type: IsupType): Uint8Array {
  return writeIsup(isupMessage(cic, type));
}

/** An ACM or CON: charge, an ordinary subscriber, interworking met. */
export function complete(cic: number, type: "ACM" | "CON", ringing: boolean): Uint8Array {
  return writeIsup(isupMessage(cic, type, { fixed: Uint8Array.of(0x12 | (ringing ? 0x04 : 0), 0x01) }));
}

export function progress(cic: number, ringing: boolean): Uint8Array {
  return writeIsup(isupMessage(cic, "CPG", { fixed: Uint8Array.of(ringing ? 1 : 2) }));
}

export function isRinging({ type, fixed }: IsupMessage): boolean {
  const first = fixed[0] ?? 0;
  return type === "ACM" ? (first & 0x0c) === 0x04 : (first & 0x7f) === 1;
}

export function rel(cic: number, cause: number): Uint8Array {
  return writeIsup(
    isupMessage(cic, "REL", { variable: [Uint8Array.of(0x80 | BEYOND_INTERWORKING, 0x80 | cause)] }),
  );
}

export function causeOf({ variable: [value] }: IsupMessage): number | undefined {
  // A first octet without its top bit is followed by a recommendation octet.
  const cause = value?.[(value[0] ?? 0x80) & 0x80 ? 1 : 2];
  return cause === undefined ? undefined : cause & 0x7f;
}
