// Table 1 in both directions, for the layers above, which have checked their profile already.

import { TariffError } from "../../base/error.js";
import type { Note } from "../../base/note.js";
import { offsetOf, readBer } from "../codec/ber/read.js";
import { writeBer } from "../codec/ber/write.js";
import { type BodyContext, lineOf, readXml } from "../codec/xml/read.js";
import { writeXml } from "../codec/xml/write.js";
import { bodyOf } from "../model/inspect.js";
import { MAX_BER_OCTETS } from "../model/limits.js";
import type { ChargingMessage, Identifier, TariffMessage } from "../model/messages.js";
import type { Agreement } from "../model/profile.js";
import { checkMapped, noteUnreachable } from "./losses.js";

export interface SciResult {
  xml: string;
  message: TariffMessage;
  notes: Note[];
}

export interface IsupResult {
  ber: Uint8Array;
  message: TariffMessage;
  notes: Note[];
}

export function messageToXml(given: ChargingMessage, agreement: Agreement, notes: Note[]): SciResult {
  const message = checkMapped(given, notes);
  noteUnreachable(message, notes);
  return { xml: writeXml(message, agreement), message, notes };
}

/** Throws and notes what `messageToXml` would. The writer itself can fail only on a profile's spellings. */
export function checkForXml(given: ChargingMessage, agreement: Agreement, notes: Note[]): void {
  const message = checkMapped(given, notes);
  noteUnreachable(message, notes);
  if (agreement.networkOfSpelling.size > 0) writeXml(message, agreement);
}

export function berToXml(ber: Uint8Array, agreement: Agreement): SciResult {
  const notes: Note[] = [];
  const message = readBer(ber, { agreement, notes });
  try {
    return messageToXml(message, agreement, notes);
  } catch (error) {
    throw error instanceof TariffError ? error.at({ offset: offsetOf(ber, error.path, agreement) }) : error;
  }
}

function writeRead(message: TariffMessage, xml: string | Uint8Array, context: BodyContext): Uint8Array {
  try {
    return writeBer(message, context.agreement);
  } catch (error) {
    throw error instanceof TariffError ? error.at({ line: lineOf(xml, error.path, context) }) : error;
  }
}

export function xmlToBer(xml: string | Uint8Array, context: BodyContext): IsupResult {
  const { notes } = context;
  const message = readXml(xml, context);
  noteUnreachable(message, notes);
  return { ber: writeRead(message, xml, context), message, notes };
}

/** An identifier has no more octets than characters, and the rest of a message from XML takes under 300. */
const SHORT_NETWORKS = MAX_BER_OCTETS / 2;

/**
 * The message of `xmlToBer`, with its errors and notes. The BER writer can fail only on the currency or the
 * length, so it runs only where one of those is in doubt.
 */
export function readForBer(xml: Uint8Array, context: BodyContext): TariffMessage {
  const message = readXml(xml, context);
  noteUnreachable(message, context.notes);
  const {
    currency,
    originationIdentification: origin,
    destinationIdentification: destination,
  } = bodyOf(message);
  const length = origin.networkIdentification.length + (destination?.networkIdentification.length ?? 0);
  if (length > SHORT_NETWORKS || !context.agreement.numberOfCurrency.has(currency))
    writeRead(message, xml, context);
  return message;
}

export function writeCrga(
  accepted: boolean,
  own: Identifier,
  sender: Identifier,
  agreement: Agreement,
): Uint8Array {
  const crga = {
    acknowledgementIndicators: { accepted },
    originationIdentification: own,
    destinationIdentification: sender,
  };
  return writeBer({ crga }, agreement);
}
