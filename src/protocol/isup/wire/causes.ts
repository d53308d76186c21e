// Release causes (Q.850), and the messages that carry one.
import { type IsupMessage, isupMessage, writeIsup } from "./message.js";

export const CAUSE = {
  normal: 16,
  noAnswer: 19,
  rejected: 21,
  invalidNumber: 28,
  unspecified: 31,
  noCircuit: 34,
  temporaryFailure: 41,
  congestion: 42,
  circuitUnavailable: 44,
  noResource: 47,
  bearerNotImplemented: 65,
  facilityNotImplemented: 69,
  unknownMessage: 97,
  unknownParameter: 99,
  timerExpiry: 102,
  messageDiscarded: 110,
  interworking: 127,
} as const;

export const BEYOND_INTERWORKING = 10;

export interface Cause {
  value: number;
  location: number;
  diagnostics: Uint8Array;
}

export function writeCause(cause: number, diagnostics: number[] = []): Uint8Array {
  return Uint8Array.of(0x80 | BEYOND_INTERWORKING, 0x80 | cause, ...diagnostics);
}

export function rel(cic: number, cause: number, diagnostics?: number[]): Uint8Array {
  return writeIsup(isupMessage(cic, "REL", { variable: [writeCause(cause, diagnostics)] }));
}

export function causeOf({ variable: [octets = new Uint8Array()] }: IsupMessage): Cause | undefined {
  const [first = 0x80] = octets;
  // A first octet without its top bit is followed by a recommendation octet.
  const at = first & 0x80 ? 1 : 2;
  const value = (octets[at] ?? 0) & 0x7f;
  return value === 0 ? undefined : { value, location: first & 0x0f, diagnostics: octets.subarray(at + 1) };
}
