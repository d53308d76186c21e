// One whole ACR for one tariff, outside any call: for testing a billing server.

import { guarded } from "../../base/error.js";
import { type Note, note } from "../../base/note.js";
import { flag, maybe, preset, section, text } from "../../base/settings.js";
import { utf8 } from "../../protocol/diameter/wire.js";
import { messageToXml } from "../../tariff/convert/translate.js";
import { instant } from "../../tariff/meter/cost.js";
import { meteringOf } from "../../tariff/meter/options.js";
import { bodyOf } from "../../tariff/model/inspect.js";
import type { ChargingMessage } from "../../tariff/model/messages.js";
import { agreementOf } from "../../tariff/model/profile.js";
import { AVP } from "../dictionary.js";
import { tariffInformation } from "../rate-elements.js";
import { checkTariff, inexact } from "../request.js";
import { domainName, type RfOptions, rfKeys } from "./options.js";
import { writeRecord } from "./record.js";

export interface AcrOptions
  extends Partial<
    Pick<
      RfOptions,
      | "originHost"
      | "originRealm"
      | "destinationRealm"
      | "tariffAs"
      | "includeAdviceOnly"
      | "profile"
      | "meter"
    >
  > {
  /** The Event-Timestamp, in milliseconds since 1970. It dates the switch-over too. */
  at: number;
  /** The message was read from a body, which cannot mark it as advice only. */
  fromXml?: boolean;
  sessionId?: string;
  callId?: string;
  icid?: string;
  callingParty?: string;
  calledParty?: string;
}

const line = text(/^[\x20-\x7e]{1,255}$/, "printable ASCII");
const acrSection = section({
  at: instant,
  fromXml: preset(flag, false),
  originHost: preset(domainName, "mgcf.example"),
  originRealm: preset(domainName, "example"),
  destinationRealm: preset(domainName, "example"),
  sessionId: maybe(line),
  callId: preset(line, "placeholder@example"),
  icid: preset(line, "placeholder"),
  callingParty: preset(line, "unknown"),
  calledParty: preset(line, "sip:placeholder@example"),
  tariffAs: rfKeys.tariffAs,
  includeAdviceOnly: rfKeys.includeAdviceOnly,
  profile: agreementOf,
  meter: meteringOf,
});

/** A START for a CRGT, an INTERIM for an AOCRG. Identities that are not given are placeholders. */
export function accountingRequest(
  message: ChargingMessage,
  options: AcrOptions,
): { acr: Uint8Array; notes: Note[] } {
  return guarded(() => {
    const settings = acrSection(options, "");
    const { at, profile, meter, originHost, sessionId = `${originHost};0;0` } = settings;
    const notes: Note[] = [];
    const asXml = settings.tariffAs === "xml";
    const tariff = checkTariff(message, asXml ? [] : notes);
    const adviceOnly = !settings.fromXml && !bodyOf(tariff).chargingControlIndicators.subscriberCharge;
    if (adviceOnly && !settings.includeAdviceOnly) {
      throw inexact(
        "ISUP marked the tariff as advice only, which a record cannot say",
        "subscriberCharge set, or includeAdviceOnly (--include-advice-only)",
      );
    }
    const avp = asXml
      ? utf8(AVP.tariffXml, messageToXml(tariff, profile, notes).xml)
      : tariffInformation(tariff, at, meter, false);
    if (adviceOnly)
      notes.push(note("feature-dropped", "", "the record does not say that the tariff is advice only"));
    if (!asXml)
      notes.push(
        note("feature-dropped", "", "Rate-Element has no place for the identifiers or the restart indicator"),
      );
    const facts = { ...settings, caller: "sip", requestedAt: at } as const;
    const position = tariff.crgt
      ? ({ type: "start", number: 0 } as const)
      : ({ type: "interim", number: 1 } as const);
    return {
      acr: writeRecord({ ...position, sessionId, at, endToEnd: 1, facts, tariff: avp }, settings),
      notes,
    };
  });
}
