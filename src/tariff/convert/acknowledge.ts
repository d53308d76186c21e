import { asTariffError, attempt, TariffError } from "../../base/error.js";
import type { Note } from "../../base/note.js";
import { isOctets } from "../../base/octets.js";
import { readSender } from "../codec/ber/sender.js";
import { originationOf } from "../model/inspect.js";
import type { Identifier, TariffMessage } from "../model/messages.js";
import type { Agreement } from "../model/profile.js";
import { berToXml, writeCrga } from "./translate.js";

export type Acknowledged =
  | { accepted: true; xml: string; message: TariffMessage; crga: Uint8Array; notes: Note[]; error: null }
  | { accepted: false; xml: null; message: null; crga: Uint8Array | null; notes: Note[]; error: TariffError };

/** TS 29.658, 4.6.1: "accepted" when the request can be interworked, else a refusal or nothing. */
export function convertAndAcknowledge(ber: Uint8Array, own: Identifier, agreement: Agreement): Acknowledged {
  try {
    const { xml, message, notes } = berToXml(ber, agreement);
    const crga = writeCrga(true, own, originationOf(message), agreement);
    return { accepted: true, xml, message, crga, notes, error: null };
  } catch (error) {
    const sender = agreement.onFailure === "not-accepted" && isOctets(ber) ? readSender(ber) : undefined;
    const refusal = sender && attempt(() => writeCrga(false, own, sender, agreement));
    const crga = refusal === undefined || refusal instanceof TariffError ? null : refusal;
    return { accepted: false, xml: null, message: null, crga, notes: [], error: asTariffError(error) };
  }
}
