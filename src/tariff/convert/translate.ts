// Table 1 in both directions, for the layers above, which have checked their profile already.

import { TariffError } from "../../base/error.js";
import type { Note } from "../../base/note.js";
import { offsetOf, readBer } from "../codec/ber/read.js";
import { writeBer } from "../codec/ber/write.js";
import { type BodyContext, lineOf, readXml } from "../codec/xml/read.js";
import { writeXml } from "../codec/xml/write.js";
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

export function berToXml(ber: Uint8Array, agreement: Agreement): SciResult {
  const notes: Note[] = [];
  const message = readBer(ber, { agreement, notes });
  try {
    return messageToXml(message, agreement, notes);
  } catch (error) {
    throw error instanceof TariffError ? error.at({ offset: offsetOf(ber, error.path, agreement) }) : error;
  }
}

export function xmlToBer(xml: string | Uint8Array, context: BodyContext): IsupResult {
  const { agreement, notes } = context;
  const message = readXml(xml, context);
  noteUnreachable(message, notes);
  try {
    return { ber: writeBer(message, agreement), message, notes };
  } catch (error) {
    throw error instanceof TariffError ? error.at({ line: lineOf(xml, error.path, context) }) : error;
  }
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
