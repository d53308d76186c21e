// A call between two legs. It ends in two steps, so that a last tariff still crosses after one side has hung up.
import type { Row, Table } from "../../base/machine.js";
import type { Parties } from "../../protocol/isup/wire/parameters.js";
import type { InnerEvent } from "../../tariff/call/events.js";

/** A message on its way to the tariff procedures, parsed where it arrived. */
export type Pdu = InnerEvent;

/**
 * Before `calling`, a call waits for its number, its credit and its media. Once the callee has answered, it
 * waits for the callee's media in `answering`, and for the caller to be told in `connecting`.
 */
export type CallState =
  | "dialling"
  | "authorising"
  | "reserving"
  | "calling"
  | "answering"
  | "connecting"
  | "active"
  | "clearing"
  | "ended";

export interface Clearing {
  cause: number;
  /** Of the SIP failure that was the reason, or that the reason maps to. */
  status?: number | undefined;
  why?: string | undefined;
}

/** What the callee says before it answers. */
export interface Progress {
  /** It goes to the tariff procedures together with the message that it leads to, in which a tariff may ride. */
  pdu: Pdu;
  isAlerting: boolean;
  /** Which ways the callee's side carries sound. */
  inBand: "both" | "backward" | undefined;
  /** The callee's side plays tones, which only a caller that knows P-Early-Media expects to hear. */
  playsTones: boolean;
  /** It says what the last one did. */
  isRepeat: boolean;
}

export interface CallEvents {
  address: Parties;
  /** The call has credit, and no question about a tariff is open. */
  authorised: undefined;
  reserved: undefined;
  retry: string | undefined;
  progress: Progress;
  answer: Pdu | undefined;
  calleeConnected: undefined;
  callerConnected: undefined;
  callerLeft: Clearing;
  calleeLeft: Clearing;
  /** A timer, a policy or the operator ends it, or the last tariff has crossed. */
  release: Clearing;
  /** `limits.callMs`. */
  Tcall: undefined;
  Tlinger: undefined;
}

export interface CallActions {
  passAddress(parties: Parties): void;
  redirect(uri: string | undefined): void;
  authorise(): void;
  reserve(): void;
  setUp(): void;
  passProgress(progress: Progress): void;
  holdAnswer(pdu: Pdu | undefined): void;
  takeAnswer(): void;
  passAnswer(): void;
  activate(): void;
  /** These two change nothing in the call, but the message may hold a tariff. */
  lateProgress(progress: Progress): void;
  lateAnswer(pdu: Pdu | undefined): void;
  overdue(): void;
  fail(clearing: Clearing): void;
  hangUp(clearing: Clearing): void;
  lingerForCallee(): void;
  lingerForCaller(): void;
  finish(): void;
}

type CallRow = Row<CallState, CallEvents, CallActions>;

const ENDED: CallRow = {
  address: null,
  authorised: null,
  reserved: null,
  retry: null,
  progress: ["stay", "lateProgress"],
  answer: ["stay", "lateAnswer"],
  calleeConnected: null,
  callerConnected: null,
  callerLeft: null,
  calleeLeft: null,
  release: null,
  Tcall: null,
  Tlinger: null,
};

/** Until the caller is told of the answer, it has no call to pay for. */
const UNTOLD: CallRow = {
  ...ENDED,
  // A caller that gives up must not be left open to an answer that would be charged.
  callerLeft: ["ended", "fail", "finish"],
  calleeLeft: ["clearing", "fail", "lingerForCaller"],
  release: ["ended", "fail", "finish"],
  Tcall: ["stay", "overdue"],
};

const UNANSWERED: CallRow = {
  ...UNTOLD,
  retry: ["authorising", "redirect", "authorise"],
  progress: ["stay", "passProgress"],
  answer: ["answering", "holdAnswer"],
};

export const CALL: Table<CallState, CallEvents, CallActions> = {
  dialling: { ...UNANSWERED, address: ["authorising", "passAddress", "authorise"] },
  authorising: { ...UNANSWERED, authorised: ["reserving", "reserve"] },
  reserving: { ...UNANSWERED, reserved: ["calling", "setUp"] },
  calling: UNANSWERED,
  answering: { ...UNTOLD, calleeConnected: ["connecting", "takeAnswer"] },
  connecting: { ...UNTOLD, authorised: ["stay", "passAnswer"], callerConnected: ["active", "activate"] },
  active: {
    ...UNTOLD,
    callerLeft: ["clearing", "hangUp", "lingerForCallee"],
    calleeLeft: ["clearing", "hangUp", "lingerForCaller"],
    release: ["ended", "hangUp", "finish"],
  },
  // The cause that began the clearing stands.
  clearing: {
    ...ENDED,
    callerLeft: ["ended", "finish"],
    calleeLeft: ["ended", "finish"],
    release: ["ended", "finish"],
    Tlinger: ["ended", "finish"],
  },
  ended: ENDED,
};

export const isUnanswered = (state: CallState): boolean => CALL[state].retry !== null;

export const isEnding = (state: CallState): boolean => state === "clearing" || state === "ended";
