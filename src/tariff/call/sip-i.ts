// The edge of a call whose host has SIP-I. There a message begins at its type (RFC 3204, 3.1), and
// within the call it has a CIC in front.
import { attempt, TariffError } from "../../base/error.js";
import { readPadded } from "../../protocol/isup/wire/padded.js";
import type { CallEffect } from "./events.js";

const CIC_OCTETS = 2;

/** What follows the message, such as a CRLF, is cut off. If an APP could hide there it stays, to be refused. */
export function fromBody(body: Uint8Array): Uint8Array {
  const octets = new Uint8Array(CIC_OCTETS + body.length);
  octets.set(body, CIC_OCTETS);
  const read = attempt(() => readPadded(octets));
  return !read || read instanceof TariffError || read.suspect ? octets : read.whole();
}

export function toBody(effect: CallEffect): CallEffect {
  return effect.type === "sendIsup" ? { ...effect, message: effect.message.slice(CIC_OCTETS) } : effect;
}

/** An error of framing, as it reads for the octets that the host gave. */
export function inBody(error: TariffError): TariffError {
  const offset = error.offset && error.offset - CIC_OCTETS;
  return error.at({ offset, expected: "one whole ISUP message, from its type on" });
}
