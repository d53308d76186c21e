// An ISUP message as senders write it: padded, with a line end after it, or without its last zero.
import { type IsupMessage, readIsup, trailerMayHideApp, writeIsup } from "./message.js";

export interface PaddedIsup {
  message: IsupMessage;
  /** The octets lack the message's last zero, which is no format error (Q.764, 2.9.5). */
  isCut: boolean;
  /** The octets after the message, if an APP, and so a tariff, could lie in them. Other trailers are padding. */
  suspect: Uint8Array | undefined;
  /** The message alone and whole, as `parseIsup` takes it. */
  whole(): Uint8Array;
}

/** Undefined for a type whose layout we do not know. Throws on a format error, as `readIsup` does. */
export function readPadded(octets: Uint8Array): PaddedIsup | undefined {
  const read = readIsup(octets);
  if (!read) return undefined;
  const { message, end } = read;
  const isCut = end > octets.length;
  return {
    message,
    isCut,
    suspect: trailerMayHideApp(octets, end) ? octets.subarray(end) : undefined,
    whole: () => (end === octets.length ? octets : writeIsup(message)),
  };
}
