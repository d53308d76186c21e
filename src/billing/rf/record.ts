// One Accounting-Request of an MGCF. Which AVP goes in which record is recalled, not read.
import {
  ACCOUNTING_APPLICATION,
  type Avps,
  COMMAND,
  FLAG,
  grouped,
  int32,
  time,
  utf8,
  writeMessage,
} from "../../wire/diameter.js";
import { AVP } from "../dictionary.js";

const RECORD_TYPES = { event: 1, start: 2, interim: 3, stop: 4 } as const;
const MGCF = 4;

export interface RfIdentity {
  originHost: string;
  originRealm: string;
  destinationRealm: string;
}

/** What the records say of a call. They are read as each record is made, so later facts can be added. */
export interface CallFacts {
  /** The side that the call came from. */
  caller: "isup" | "sip";
  callId: string;
  /** SIP or tel URIs. */
  callingParty?: string;
  calledParty: string;
  icid: string;
  origIoi?: string;
  termIoi?: string;
  trunkGroup?: string;
  /** When the INVITE was sent or received, in milliseconds since 1970. */
  requestedAt: number;
  /** The SIP status of a set-up that failed. */
  failureStatus?: number;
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

const NORMAL_END = 0;
const FAILED_SETUP = 2;

function imsInformation({ type, at, facts, tariff }: RfRecord): Avps {
  const opens = type === "start" || type === "event";
  const fromIsup = facts.caller === "isup";
  const requestedAt = opens ? facts.requestedAt : at;
  const causes = {
    start: undefined,
    interim: undefined,
    stop: NORMAL_END,
    event: facts.failureStatus ?? FAILED_SETUP,
  };
  return [
    grouped(AVP.eventType, [utf8(AVP.sipMethod, opens ? "INVITE" : undefined)]),
    // A call from the telephone network originates, for the IMS, at the MGCF.
    int32(AVP.roleOfNode, fromIsup ? 0 : 1),
    int32(AVP.nodeFunctionality, MGCF),
    utf8(AVP.userSessionId, facts.callId),
    utf8(AVP.callingPartyAddress, facts.callingParty ?? "unknown"),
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
      utf8(
        fromIsup ? AVP.incomingTrunkGroupId : AVP.outgoingTrunkGroupId,
        opens ? facts.trunkGroup : undefined,
      ),
    ]),
    int32(AVP.causeCode, causes[type]),
    grouped(AVP.realTimeTariffInformation, [tariff]),
  ];
}

export function writeRecord(record: RfRecord, identity: RfIdentity): Buffer {
  const header = {
    flags: FLAG.request | FLAG.proxiable,
    command: COMMAND.accounting,
    application: ACCOUNTING_APPLICATION,
  };
  return writeMessage({ ...header, hopByHop: record.endToEnd, endToEnd: record.endToEnd }, [
    utf8(AVP.sessionId, record.sessionId),
    utf8(AVP.originHost, identity.originHost),
    utf8(AVP.originRealm, identity.originRealm),
    utf8(AVP.destinationRealm, identity.destinationRealm),
    int32(AVP.accountingRecordType, RECORD_TYPES[record.type]),
    int32(AVP.accountingRecordNumber, record.number),
    int32(AVP.acctApplicationId, ACCOUNTING_APPLICATION),
    time(AVP.eventTimestamp, record.at),
    utf8(AVP.serviceContextId, "32260@3gpp.org"),
    grouped(AVP.serviceInformation, [grouped(AVP.imsInformation, imsInformation(record))]),
  ]);
}
