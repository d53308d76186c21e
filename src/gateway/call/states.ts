// A call between two legs, in either direction. It ends in two steps, so that a last tariff still
// crosses after one side has hung up.
import type { Row, Table } from "../../base/machine.js";
import type { IsupMessage } from "../../protocol/isup/wire/message.js";

/** `answering`: the callee has answered, and the caller is yet to be told. */
export type CallState = "setUp" | "proceeding" | "answering" | "active" | "clearing" | "ended";

export interface Clearing {
  cause: number;
  /** Of the SIP failure that was the reason, or that the reason maps to. */
  status?: number | undefined;
}

export interface Leaving extends Clearing {
  side: "isup" | "sip";
}

/** `Backward` is a message from the callee's side. */
export interface CallEvents<Backward> {
  progress: Backward;
  answer: Backward;
  /** Nothing stands in the answer's way any more. */
  callerReady: undefined;
  answerSent: undefined;
  retry: undefined;
  callerLeft: Leaving;
  calleeLeft: Leaving;
  /** A timer, a policy or the operator ends it, or the last tariff has crossed. */
  release: Clearing;
  SUS: IsupMessage;
  RES: undefined;
  /** The exchange is due its ACM, whatever SIP does (TS 29.163, 7.2.3.2.4). */
  Tiw2: undefined;
  /** `limits.callMs`. */
  Tcall: undefined;
  Tlinger: undefined;
}

export interface CallActions<Backward> {
  firstProgress(message: Backward): void;
  moreProgress(message: Backward): void;
  /** An answer with no progress before it. */
  connect(message: Backward): void;
  takeAnswer(message: Backward): void;
  sendAnswer(): void;
  /** It changes nothing in the call, but may hold a tariff. */
  observe(message: Backward): void;
  tryAgain(): void;
  earlyAcm(): void;
  suspend(sus: IsupMessage): void;
  resume(): void;
  overdue(): void;
  fail(clearing: Clearing): void;
  hangUp(clearing: Clearing): void;
  linger(leaving: Leaving): void;
  finish(): void;
}

type CallRow = Row<CallState, CallEvents<"backward">, CallActions<"backward">>;

/** What a call does before the callee answers, unless its state says otherwise. */
const UNANSWERED: CallRow = {
  progress: ["proceeding", "firstProgress"],
  answer: ["answering", "connect"],
  callerReady: null,
  answerSent: null,
  retry: ["stay", "tryAgain"],
  // A caller that gives up must not be left open to an answer that would be charged.
  callerLeft: ["ended", "fail", "finish"],
  calleeLeft: ["clearing", "fail", "linger"],
  release: ["ended", "fail", "finish"],
  SUS: null,
  RES: null,
  Tiw2: null,
  Tcall: ["stay", "overdue"],
  Tlinger: null,
};

/** And after. */
const ANSWERED: CallRow = {
  progress: ["stay", "observe"],
  answer: ["stay", "observe"],
  callerReady: null,
  answerSent: null,
  retry: null,
  callerLeft: ["clearing", "hangUp", "linger"],
  calleeLeft: ["clearing", "hangUp", "linger"],
  release: ["ended", "hangUp", "finish"],
  SUS: ["stay", "suspend"],
  RES: ["stay", "resume"],
  Tiw2: null,
  Tcall: ["stay", "overdue"],
  Tlinger: null,
};

const ENDED: CallRow = {
  ...ANSWERED,
  callerLeft: null,
  calleeLeft: null,
  release: null,
  SUS: null,
  RES: null,
  Tcall: null,
};

export const CALL: Table<CallState, CallEvents<"backward">, CallActions<"backward">> = {
  setUp: { ...UNANSWERED, Tiw2: ["proceeding", "earlyAcm"] },
  proceeding: { ...UNANSWERED, progress: ["stay", "moreProgress"], answer: ["answering", "takeAnswer"] },
  // Until the caller is told, it has no call to pay for.
  answering: {
    ...ANSWERED,
    callerReady: ["stay", "sendAnswer"],
    answerSent: ["active"],
    callerLeft: UNANSWERED.callerLeft,
    calleeLeft: UNANSWERED.calleeLeft,
    release: UNANSWERED.release,
  },
  active: ANSWERED,
  // The cause that began the clearing stands.
  clearing: {
    ...ENDED,
    retry: ["ended", "finish"],
    callerLeft: ["ended", "finish"],
    calleeLeft: ["ended", "finish"],
    release: ["ended", "finish"],
    Tlinger: ["ended", "finish"],
  },
  ended: ENDED,
};
