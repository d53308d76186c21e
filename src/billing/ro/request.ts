// One Credit-Control-Request (TS 32.299, 6.4.2; TS 32.260, 6.2).

import {
  type Avps,
  avp,
  FLAG,
  grouped,
  int32,
  time,
  utf8,
  writeMessage,
} from "../../protocol/diameter/wire.js";
import { writeXml } from "../../tariff/codec/xml/write.js";
import type { TariffMessage } from "../../tariff/model/messages.js";
import { mmtelInformation, payerOf, subscriptionId, UNKNOWN } from "../parties.js";
import { ccMoney } from "./amounts.js";
import type { Units, UnitType } from "./counter.js";
import { CC, CREDIT_APPLICATION, CREDIT_COMMAND, REASON, REQUEST_TYPE, type Reason } from "./dictionary.js";
import type { CreditSettings } from "./options.js";
import type { CreditFacts } from "./types.js";

export interface Used {
  units: Units;
  /** Tariff-Change-Usage: 0 before the server's tariff change, 1 after it. */
  part?: 0 | 1;
}

export interface CreditRequest {
  type: keyof typeof REQUEST_TYPE;
  sessionId: string;
  number: number;
  at: number;
  facts: CreditFacts;
  /** The unit types that are written. */
  types: UnitType[];
  currency: string | undefined;
  /** 0 leaves it to the server. */
  wanted: Units;
  used: Used[];
  reason: Reason | undefined;
  /** It goes as XML: Rate-Element names no operator, and cannot say that a tariff restarts. */
  tariff: TariffMessage | undefined;
  wantsAdvice: boolean;
  /** Termination-Cause, and Cause-Code. */
  cause: number | undefined;
  causeCode: number | undefined;
}

const MGCF = 4;
const TARIFF_ONLY = 3;
const NOTHING = Buffer.alloc(0);

function service(request: CreditRequest, settings: CreditSettings): Avps {
  const { type, types, currency, wanted, used, reason } = request;
  const write = (unitType: UnitType, count = 0n): Buffer =>
    (unitType === "time" ? int32(CC.ccTime, Number(count)) : ccMoney(count, currency as string)) as Buffer;
  const asked = types.filter((one) => wanted[one]).map((one) => write(one, wanted[one]));
  // 7.2.175: these two reasons stand in Used-Service-Unit, and the others beside it.
  const isInside = reason === "threshold" || reason === "exhausted";
  const why = int32(CC.reportingReason, used.length > 0 ? reason && REASON[reason] : undefined);
  return [
    type === "termination" ? undefined : avp(CC.requestedServiceUnit, Buffer.concat(asked)),
    ...used.map((one) =>
      grouped(CC.usedServiceUnit, [
        isInside ? why : undefined,
        int32(CC.tariffChangeUsage, one.part),
        ...types.map((unitType) => write(unitType, one.units[unitType])),
      ]),
    ),
    int32(CC.serviceIdentifier, settings.serviceIdentifier),
    int32(CC.ratingGroup, settings.ratingGroup),
    isInside ? undefined : why,
    // 6.5.1.3 wants a Trigger with this reason. No Trigger-Type means a tariff, so it is empty.
    why && reason === "rating" ? avp(CC.trigger, NOTHING) : undefined,
  ];
}

function imsInformation(
  { type, facts, tariff, causeCode }: CreditRequest,
  { profile }: CreditSettings,
): Avps {
  return [
    grouped(CC.eventType, [utf8(CC.sipMethod, type === "initial" ? "INVITE" : undefined)]),
    // We serve whoever pays, on whichever side he is.
    int32(CC.roleOfNode, 0),
    int32(CC.nodeFunctionality, MGCF),
    utf8(CC.userSessionId, facts.callId),
    utf8(CC.callingPartyAddress, facts.callingParty ?? UNKNOWN),
    utf8(CC.calledPartyAddress, facts.calledParty),
    grouped(CC.timeStamps, [time(CC.sipRequestTimestamp, facts.requestedAt)]),
    grouped(CC.interOperatorIdentifier, [
      utf8(CC.originatingIoi, facts.origIoi),
      utf8(CC.terminatingIoi, facts.termIoi),
    ]),
    utf8(CC.imsChargingIdentifier, facts.icid),
    int32(CC.causeCode, causeCode),
    grouped(CC.realTimeTariffInformation, [tariff && utf8(CC.tariffXml, writeXml(tariff, profile))]),
  ];
}

/** `host` is the server that holds the session, where that is known. */
export function writeRequest(
  request: CreditRequest,
  endToEnd: number,
  host: string | undefined,
  settings: CreditSettings,
): Buffer {
  const header = {
    flags: FLAG.request | FLAG.proxiable,
    command: CREDIT_COMMAND.creditControl,
    application: CREDIT_APPLICATION,
  };
  return writeMessage({ ...header, hopByHop: endToEnd, endToEnd }, [
    utf8(CC.sessionId, request.sessionId),
    utf8(CC.originHost, settings.originHost),
    utf8(CC.originRealm, settings.originRealm),
    utf8(CC.destinationRealm, settings.destinationRealm),
    int32(CC.authApplicationId, CREDIT_APPLICATION),
    utf8(CC.serviceContextId, settings.serviceContextId),
    int32(CC.ccRequestType, REQUEST_TYPE[request.type]),
    int32(CC.ccRequestNumber, request.number),
    utf8(CC.destinationHost, host),
    time(CC.eventTimestamp, request.at),
    subscriptionId(payerOf(request.facts)),
    int32(CC.terminationCause, request.cause),
    int32(CC.aocRequestType, request.wantsAdvice ? TARIFF_ONLY : undefined),
    int32(CC.multipleServicesIndicator, request.type === "initial" ? 1 : undefined),
    grouped(CC.multipleServicesCreditControl, service(request, settings)),
    grouped(CC.serviceInformation, [
      grouped(CC.imsInformation, imsInformation(request, settings)),
      mmtelInformation(request.facts),
    ]),
  ]);
}
