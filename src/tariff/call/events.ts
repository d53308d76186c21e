// Everything that passes between a host and one call.

import type { TariffError } from "../../base/error.js";
import type { Note } from "../../base/note.js";
import type { IsupMessage } from "../../protocol/isup/wire/message.js";
import type { SipContent, SipMessage } from "../../protocol/sip/wire/message.js";
import type { MeterEvent, Total } from "../meter/meter.js";
import type { ChargingMessage } from "../model/messages.js";
import type { RuleName } from "../rules/reasons.js";

export type CallEvent =
  /** Any ISUP message of the call, from its CIC on, or with `sipI` from its type on. */
  | { type: "isupReceived"; message: Uint8Array }
  /** The host is sending this. It comes back as `sendIsup`, with a tariff in it if one waits. */
  | { type: "isupSending"; message: Uint8Array }
  /** The message of a `sendIsup` surely did not arrive. With `forGood`, the leg takes no tariffs from now on. */
  | { type: "isupLost"; message: Uint8Array; forGood?: boolean }
  /** The message of a `sendIsup` may not have arrived in time: nothing confirmed it within Tcrga, or before the release. */
  | { type: "isupUnconfirmed"; message: Uint8Array }
  /** Any request or response of the dialog. */
  | { type: "sipReceived"; message: SipMessage | Uint8Array | string }
  /** One that the SIP layer does not act on. A tariff in it never charges, and has its outcome. */
  | { type: "sipIgnored"; message: SipMessage | Uint8Array | string }
  /** The host is sending this. It comes back as `sendSip`, with the tariffs that wait. */
  | { type: "sipSending"; carrier: "invite" | "200"; content?: SipContent; multipart?: boolean }
  /** How a `sendSip` ended. The fields are those of `SipResult`. */
  | { type: "sipResult"; id: number; status: number; retryAfterMs?: number; again?: boolean }
  /** The caller's side has been told of the answer. Sending an ANM, a CON or the 200 says so too. */
  | { type: "answer" }
  /** The 200 was never acknowledged, so the caller's call counts as unanswered. `release` follows. */
  | { type: "answerLost" }
  | { type: "sendStart"; networkOperators?: string[] }
  | { type: "sendStop"; networkOperators?: string[]; callAttemptChargesApplicable?: boolean }
  /** One side has ended. Charging stops, and what waits for the other side still goes, until `drained`. */
  | { type: "cleared"; side: "isup" | "sip" }
  /** The answer to `askCredit`. One that is late, or comes again, changes nothing. */
  | { type: "creditResult"; id: number; granted: boolean }
  /** The host stood still between these two times, and so cannot know that the call went on. */
  | { type: "standstill"; from: number; to: number }
  /** The wall clock was set by this much, forward or back. `now` must go on as if it had not been. */
  | { type: "clockSet"; ms: number }
  | { type: "release" }
  | { type: "timeout"; timer: string };

/** For `interwork` only: an ISUP message that the gateway has parsed already, beside its octets. */
export interface ParsedIsupEvent {
  type: "isupReceived" | "isupSending";
  message: Uint8Array;
  parsed: IsupMessage | undefined;
}

export type InnerEvent = CallEvent | ParsedIsupEvent;

/** A timer that the host has been told to start, and that has neither been stopped nor run out. */
export interface RunningTimer {
  timer: string;
  /** When it runs out, in milliseconds since 1970. */
  due: number;
}

/** How a SIP message ended. */
export interface SipResult {
  /** The final status, 200 for a PRACK or an ACK, 408 for no answer. */
  status: number;
  /** The response's Retry-After. */
  retryAfterMs?: number;
  /** The INVITE has failed, and the host gives up that attempt for another. */
  again?: boolean;
}

export interface SipDelivery {
  /** For `sipResult`. Null where no tariff depends on the message, and no result is needed. */
  id: number | null;
  carrier: "invite" | "reliable-1xx" | "200" | "info";
  /** Ready to send. */
  content: SipContent;
  /** The tariffs alone, for `addTariffs` to put beside another body. */
  bodies: string[];
  /** The peer takes no multipart: send `content` as it is, and add no SDP to it. */
  alone: boolean;
}

export type OutcomeReason =
  | RuleName
  /** The other side has the tariff. */
  | "confirmed"
  /** SIP has the tariff, but only after `holdMs`, so the exchange was not told "accepted". */
  | "confirmed-late"
  /** This node is the generation point, so the tariff goes no further. */
  | "applied-here"
  /** The tariff changes nothing that the receiver charges. */
  | "no-effect"
  /** The tariff will go with its START. */
  | "awaits-start"
  /** Another fork has answered, or the tariff's circuit was given up. */
  | "other-fork"
  /** It is a START or a STOP, and `startAndStop` is `report`. */
  | "not-interworked"
  /** The trunk carries no tariffs. */
  | "no-tariff-signalling"
  /** The tariff's segments did not all arrive, or did not fit together. */
  | "reassembly-failed"
  /** The body is of a schema version that we, or the SIP peer, do not take. */
  | "unsupported-version"
  /** Another tariff or part of the same INFO was refused. */
  | "refused-together"
  /** The prepaid caller's credit does not cover it. */
  | "no-credit"
  /** A later message overtook the tariff, or it is too old to rule out a repeat. */
  | "stale"
  /** As many tariffs as `queueLimit` allows were already waiting. */
  | "queue-full"
  /** The call already has as many origination identifiers as it may. */
  | "too-many-instances"
  /** The exchange refused the tariff. */
  | "not-accepted"
  /** The exchange notified us that it could not use the parameter (APP) with the tariff. */
  | "not-understood"
  /** The host reported that the ISUP message did not arrive. */
  | "isup-lost"
  /** The exchange did not acknowledge the tariff in time. It may have arrived. */
  | "tcrga-expired"
  /** The time in `holdMs` ran out while the tariff waited. */
  | "hold-expired"
  /** The SIP peer would not take the message with the tariff. */
  | "sip-rejected"
  /** SIP did not confirm the tariff in time. It may have arrived. */
  | "sip-timeout"
  /** The tariff was sent, and the call ended before it was confirmed. It may have arrived. */
  | "unconfirmed"
  /** The tariff was in, or behind, a 200 that never arrived. */
  | "answer-lost"
  /** The tariff was in a response that came out of order, and it did not come again. */
  | "out-of-order"
  /** The tariff was in a request that was refused, and it did not come again. */
  | "request-refused"
  /** The call ended before the tariff could cross. */
  | "released";

/** How one tariff ended. Each has exactly one. */
export interface Outcome {
  /** Counts the call's tariffs from 1, in the order of their arrival. */
  id: number;
  from: "isup" | "sip" | "host";
  outcome: "delivered" | "refused" | "discarded" | "undelivered";
  reason: OutcomeReason;
  /** The reason in words. */
  detail: string;
  /** Absent where it could not be read. */
  message?: ChargingMessage;
  notes: Note[];
  error?: TariffError;
}

/** What each side holds the call to cost: what it sent and we accepted, and what it confirmed of ours. */
export interface Totals {
  isup: Total;
  sip: Total;
}

/** A request that the two sides do not hold alike. */
export interface DisputedTariff {
  /** That of its outcome. Null for a correction that the call sent by itself. */
  id: number | null;
  from: "isup" | "sip" | "host";
  message: ChargingMessage;
  /** Whether each side holds it. A total leaves out what had no confirmation. */
  isup: "yes" | "no" | "maybe";
  sip: "yes" | "no" | "maybe";
  /** What happened to it, in words. */
  detail: string;
}

/** A difference between the totals at release, beyond what the time in transit explains. */
export interface Discrepancy extends Totals {
  /** True where the two sides surely differ by just this. Otherwise the true difference may be another, or none. */
  certain: boolean;
  detail: string;
  tariffs: DisputedTariff[];
  /** What `total` and the `metered` events come to, where that is neither side's total. */
  recorded?: Total;
}

export type CallEffect =
  | { type: "sendIsup"; message: Uint8Array }
  | ({ type: "sendSip" } & SipDelivery)
  /** The answer to the INFO just received. */
  | { type: "respond"; status: 200 | 400 | 415; accept?: string }
  /** With `credit`, in place of `respond`: that INFO is answered by the `respondTo` of this id. */
  | { type: "respondLater"; id: number }
  | { type: "respondTo"; id: number; status: 200 | 400 }
  /** With `credit`: may the caller be charged this? The id is that of its outcome, and the rest is as it would be metered. */
  | { type: "askCredit"; id: number; message: ChargingMessage; side: "isup" | "sip"; adviceOnly: boolean }
  | { type: "startTimer"; timer: string; ms: number }
  | { type: "stopTimer"; timer: string }
  | { type: "outcome"; outcome: Outcome }
  /** What the running total is made of, in order: answer, accepted requests, release. */
  | { type: "metered"; event: MeterEvent }
  /** Something that was ignored, and is worth a line in the log. */
  | { type: "warning"; message: string }
  /** The policy, or the peer's release indicator, asks the host to end the call. */
  | { type: "release"; cause: number; reason: string }
  /** At most once: at release, or after it for an answer that crossed it. */
  | { type: "discrepancy"; discrepancy: Discrepancy }
  | { type: "drained" };
