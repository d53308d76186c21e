// What a call tells those who listen to it. A listener can neither change a message nor hold one up.
import type { CallFacts } from "../../billing/index.js";
import type { LoggedEffect } from "../../host/embed/log.js";
import type { MeterEvent, Total } from "../../tariff/meter/meter.js";

/** By what a call is known in the log, the hooks and the records. */
export interface CallLabel {
  /** 0 on SIP-I. */
  cic: number;
  sipICallId: string | undefined;
  facts: CallFacts;
}

export type Notice =
  | LoggedEffect
  /** Something in the call's signalling that is worth a line in the log. */
  | { type: "remark"; text: string; fields: object | undefined }
  /** What is to be billed, in order. The answer comes once the caller has had it, and the release once its cause is known. */
  | { type: "billable"; event: MeterEvent }
  /** Something has thrown while the call dealt with an effect or a notice of that type. */
  | { type: "fault"; at: string; error: unknown }
  /** `total` is undefined where the call's charges have no one unit. */
  | { type: "ended"; answered: boolean; cause: number | undefined; total: Total | undefined };

export interface Observer {
  /** It may return a promise, whose failure becomes a `fault`. */
  notice(notice: Notice, call: CallLabel): unknown;
}

/** Every field is there from the start, so that all labels have one shape. */
export function newLabel(caller: CallFacts["caller"], requestedAt: number): CallLabel {
  const facts: CallFacts = {
    caller,
    callId: "",
    callingParty: undefined,
    calledParty: "",
    payingParty: undefined,
    subscriber: undefined,
    forwardingParty: undefined,
    icid: "",
    origIoi: undefined,
    termIoi: undefined,
    trunkGroup: undefined,
    requestedAt,
    failureStatus: undefined,
    transmissionMedium: undefined,
    isupCause: undefined,
  };
  return { cic: 0, sipICallId: undefined, facts };
}
