// The converter as the package offers it: options are checked, and only a TariffError is thrown.

import { guarded } from "../../base/error.js";
import type { Note } from "../../base/note.js";
import { readBer } from "../codec/ber/read.js";
import { writeBer } from "../codec/ber/write.js";
import { readXml } from "../codec/xml/read.js";
import type { ChargingMessage, Identifier, TariffMessage } from "../model/messages.js";
import { agreementOf, type Profile } from "../model/profile.js";
import { checkIdentifier, checkMessage } from "../model/validate.js";
import { type Acknowledged, convertAndAcknowledge } from "./acknowledge.js";
import { berToXml, type IsupResult, messageToXml, type SciResult, xmlToBer } from "./translate.js";

/** Converts the BER of a CRGT or AOCRG to its application/vnd.etsi.sci+xml body. */
export function toSci(ber: Uint8Array, options?: Profile): SciResult {
  return guarded(() => berToXml(ber, agreementOf(options)));
}

/** Converts an application/vnd.etsi.sci+xml body to the BER of its CRGT or AOCRG. */
export function toIsup(xml: string | Uint8Array, options?: Profile): IsupResult {
  return guarded(() => xmlToBer(xml, { agreement: agreementOf(options), notes: [] }));
}

/**
 * Converts as `toSci` does, and writes the CRGA that answers the exchange in the name of `own`.
 * A refused request is a result. Only a wrong `own` or `options` throws.
 */
export function acknowledge(ber: Uint8Array, own: Identifier, options?: Profile): Acknowledged {
  return guarded(() => convertAndAcknowledge(ber, checkIdentifier(own), agreementOf(options)));
}

/** Reads any of the five ASE messages. */
export function decodeBer(ber: Uint8Array, options?: Profile): { message: ChargingMessage; notes: Note[] } {
  const notes: Note[] = [];
  return guarded(() => ({ message: readBer(ber, { agreement: agreementOf(options), notes }), notes }));
}

/** Checks and writes any of the five ASE messages. */
export function encodeBer(message: ChargingMessage, options?: Profile): Uint8Array {
  return guarded(() => writeBer(checkMessage(message), agreementOf(options)));
}

/** Reads a body, even one whose currency ISUP has no number for. */
export function decodeXml(
  xml: string | Uint8Array,
  options?: Profile,
): { message: TariffMessage; notes: Note[] } {
  const notes: Note[] = [];
  return guarded(() => ({ message: readXml(xml, { agreement: agreementOf(options), notes }), notes }));
}

/** Checks and writes a CRGT or AOCRG. The notes say what XML could not carry. */
export function encodeXml(message: ChargingMessage, options?: Profile): SciResult {
  return guarded(() => messageToXml(checkMessage(message), agreementOf(options), []));
}
