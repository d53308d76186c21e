// One Accounting-Request of an MGCF. TS 32.260, 6.3.2 says which AVP goes in which record.
import {
  ACCOUNTING_APPLICATION,
  type Avps,
  avp,
  COMMAND,
  FLAG,
  grouped,
  int32,
  time,
  utf8,
  writeMessage,
} from "../../protocol/diameter/wire.js";
import { AVP } from "../dictionary.js";
import type { CallFacts } from "../facts.js";
import { failureCode, mmtelInformation, NORMAL_END, payerOf, subscriptionId, UNKNOWN } from "../parties.js";

const RECORD_TYPES = { event: 1, start: 2, interim: 3, stop: 4 } as const;
const MGCF = 4;
/** TS 32.299, 7.1.12: at least the release of TS 32.260 that the records follow. */
const SERVICE_CONTEXT = "18.32260@3gpp.org";

export interface RfIdentity {
  originHost: string;
  originRealm: string;
  destinationRealm: string;
}

export interface RfRecord {
  type: keyof typeof RECORD_TYPES;
  sessionId: string;
  number: number;
  at: number;
  endToEnd: number;
  facts: CallFacts;
  /** Tariff-XML or Tariff-Information. */
  tariff: Buffer | undefined;
}

function causeCode({ type, facts }: RfRecord): number | undefined {
  if (type === "event") return failureCode(facts);
  return type === "stop" ? NORMAL_END : undefined;
}

/** ISUP-Cause is no member of IMS-Information: TS 32.260, 6.3.1.1 puts it in VCS-Information. */
function vcsInformation({ type, facts: { isupCause: cause } }: RfRecord): Avps {
  if (!cause || type === "start" || type === "interim") return [];
  return [
    grouped(AVP.isupCause, [
      int32(AVP.isupCauseLocation, cause.location),
      int32(AVP.isupCauseValue, cause.value),
      cause.diagnostics?.length ? avp(AVP.isupCauseDiagnostics, cause.diagnostics) : undefined,
    ]),
  ];
}

/** An INTERIM may have no SIP request behind it. */
const SIP_METHODS = { event: "INVITE", start: "INVITE", interim: undefined, stop: "BYE" } as const;

function imsInformation(record: RfRecord): Avps {
  const { type, at, facts, tariff } = record;
  const opens = type === "start" || type === "event";
  const fromIsup = facts.caller === "isup";
  const requestedAt = opens ? facts.requestedAt : at;
  const medium = facts.transmissionMedium;
  return [
    grouped(AVP.eventType, [utf8(AVP.sipMethod, SIP_METHODS[type])]),
    // A call from the telephone network originates, for the IMS, at the MGCF.
    int32(AVP.roleOfNode, fromIsup ? 0 : 1),
    int32(AVP.nodeFunctionality, MGCF),
    utf8(AVP.userSessionId, facts.callId),
    utf8(AVP.callingPartyAddress, facts.callingParty ?? UNKNOWN),
    utf8(AVP.calledPartyAddress, facts.calledParty),
    grouped(AVP.timeStamps, [
      time(AVP.sipRequestTimestamp, requestedAt),
      time(AVP.sipResponseTimestamp, opens ? at : undefined),
      int32(AVP.sipRequestTimestampFraction, requestedAt % 1000),
      int32(AVP.sipResponseTimestampFraction, opens ? at % 1000 : undefined),
    ]),
    grouped(AVP.interOperatorIdentifier, [
      utf8(AVP.originatingIoi, facts.origIoi),
      utf8(AVP.terminatingIoi, facts.termIoi),
    ]),
    utf8(AVP.imsChargingIdentifier, facts.icid),
    grouped(AVP.trunkGroupId, [
      utf8(fromIsup ? AVP.incomingTrunkGroupId : AVP.outgoingTrunkGroupId, facts.trunkGroup),
    ]),
    medium === undefined ? undefined : avp(AVP.bearerService, Uint8Array.of(medium)),
    int32(AVP.causeCode, causeCode(record)),
    grouped(AVP.realTimeTariffInformation, [tariff]),
  ];
}

export function writeRecord(record: RfRecord, identity: RfIdentity): Buffer {
  const header = {
    flags: FLAG.request | FLAG.proxiable,
    command: COMMAND.accounting,
    application: ACCOUNTING_APPLICATION,
  };
  const payer = payerOf(record.facts);
  return writeMessage({ ...header, hopByHop: record.endToEnd, endToEnd: record.endToEnd }, [
    utf8(AVP.sessionId, record.sessionId),
    utf8(AVP.originHost, identity.originHost),
    utf8(AVP.originRealm, identity.originRealm),
    utf8(AVP.destinationRealm, identity.destinationRealm),
    int32(AVP.accountingRecordType, RECORD_TYPES[record.type]),
    int32(AVP.accountingRecordNumber, record.number),
    int32(AVP.acctApplicationId, ACCOUNTING_APPLICATION),
    time(AVP.eventTimestamp, record.at),
    utf8(AVP.serviceContextId, SERVICE_CONTEXT),
    grouped(AVP.serviceInformation, [
      // TS 32.260, 6.3.1.1 does not ask this of an MGCF, but without it the records would not say who pays.
      payer === UNKNOWN ? undefined : subscriptionId(payer),
      grouped(AVP.imsInformation, imsInformation(record)),
      grouped(AVP.vcsInformation, vcsInformation(record)),
      mmtelInformation(record.facts),
    ]),
  ]);
}
