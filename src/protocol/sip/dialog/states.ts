// The dialog of a call, for its caller and its callee (RFC 3261, clauses 12 to 15; RFC 3262).
import type { Row, Table } from "../../../base/machine.js";
import type { Incoming } from "../incoming.js";
import type { Headers } from "../wire/headers.js";
import type { SipContent, SipMessage } from "../wire/message.js";

/** How a request ended. Where no response came, the status is 408 for silence and 503 for no connection. */
export interface Result {
  status: number;
  response?: SipMessage | undefined;
  /** For the 2xx to a re-INVITE without an offer: the id of the ACK, which waits for the answer that it is to carry. */
  heldAck?: number | undefined;
  /** The reliable 1xx that had the answer to a re-INVITE, where one did. */
  early?: SipMessage | undefined;
}

/** The user's own note of why it sent something. It comes back with the result. */
export type Ref = unknown;

/** A response that the user wants sent. */
export interface Reply {
  status: number;
  headers?: Headers | undefined;
  content?: SipContent | undefined;
}

/** Something that the user wants sent. Only one with a `ref` has a result. */
export interface Step extends Reply {
  event: "sendInvite" | "sendInfo" | "sendChange" | "sendReliably" | "answer" | "turn";
  ref?: Ref;
}

/** A re-INVITE or an UPDATE of ours. */
export interface Change extends Step {
  method: "INVITE" | "UPDATE";
  /** The peer's tag, where it is for one early dialog among several. */
  fork?: string | undefined;
  /** It refreshes the session timer. */
  isRefresh?: boolean;
}

/** A 2xx or a reliable 1xx, which is sent until it is confirmed. */
export interface Repeated extends Reply {
  request: Incoming;
}

/** Why the peer is taken for gone. */
export interface Loss {
  status: number;
  why: string;
}

export interface Ending {
  cause: number;
  status: number;
  content?: SipContent | undefined;
}

/** `refreshing` awaits the ACK of a re-INVITE. `mortal` awaits the answer to our BYE. */
export type SharedState = "confirmed" | "refreshing" | "mortal" | "terminated";

export interface SharedEvents {
  /** INFO, OPTIONS, and whatever we do not know. */
  request: Incoming;
  BYE: Incoming;
  INVITE: Incoming;
  UPDATE: Incoming;
  /** For the 2xx that is being repeated. */
  ACK: undefined;
  /** The user has taken a re-INVITE. */
  refreshed: Repeated;
  sendInfo: Step;
  sendChange: Change;
  end: Ending;
  gone: Loss;
  byeEnded: undefined;
  close: undefined;
  Tresend: undefined;
  TgiveUp: undefined;
}

export interface SharedActions {
  serve(request: Incoming): void;
  takeBye(request: Incoming): void;
  crossBye(request: Incoming): void;
  refresh(request: Incoming): void;
  tryLater(request: Incoming): void;
  tooLate(request: Incoming): void;
  repeat(response: Repeated): void;
  resend(): void;
  sendInfo(step: Step): void;
  beginChange(change: Change): void;
  postpone(change: Change): void;
  fail(step: Step): void;
  keepEnding(ending: Ending): void;
  sendBye(): void;
  reportGone(loss: Loss): void;
  reportSilence(): void;
}

type SharedRow = Row<SharedState, SharedEvents, SharedActions>;

const CONFIRMED: SharedRow = {
  request: ["stay", "serve"],
  BYE: ["terminated", "takeBye"],
  INVITE: ["stay", "refresh"],
  UPDATE: ["stay", "refresh"],
  ACK: null,
  refreshed: ["refreshing", "repeat"],
  sendInfo: ["stay", "sendInfo"],
  sendChange: ["stay", "beginChange"],
  end: ["mortal", "keepEnding", "sendBye"],
  // RFC 4028, clause 10: a BYE even after a 481, for the proxies that keep the dialog.
  gone: ["mortal", "sendBye", "reportGone"],
  byeEnded: null,
  close: ["terminated"],
  Tresend: null,
  TgiveUp: null,
};

const REFRESHING: SharedRow = {
  ...CONFIRMED,
  INVITE: ["stay", "tryLater"],
  ACK: ["confirmed"],
  refreshed: null,
  sendChange: ["stay", "postpone"],
  Tresend: ["stay", "resend"],
  TgiveUp: ["mortal", "sendBye", "reportSilence"],
};

/** Before the answer (14.2: an INVITE is still open). */
const EARLY: SharedRow = { ...CONFIRMED, INVITE: ["stay", "tryLater"], refreshed: null, gone: null };

/** The user has ended the call. The usage stays known, so that a request that crosses that is too. */
const ENDING: SharedRow = {
  request: ["stay", "serve"],
  BYE: ["terminated", "crossBye"],
  INVITE: ["stay", "tooLate"],
  UPDATE: ["stay", "tooLate"],
  ACK: null,
  refreshed: null,
  sendInfo: ["stay", "fail"],
  sendChange: ["stay", "fail"],
  end: null,
  gone: null,
  byeEnded: ["terminated"],
  close: ["terminated"],
  Tresend: null,
  TgiveUp: null,
};

/** No request reaches it. */
const TERMINATED: SharedRow = {
  ...ENDING,
  request: null,
  BYE: null,
  INVITE: null,
  UPDATE: null,
  byeEnded: null,
  close: null,
};

/** `leaving` has ended, but sends no BYE before the ACK (clause 15). */
export type CalleeState = "early" | "awaitingPrack" | "takingPrack" | "awaitingAck" | "leaving" | SharedState;

export interface CalleeEvents {
  sendProvisional: Reply;
  sendReliably: Step;
  answer: Step;
  /** The user waits until nothing else does. */
  turn: Step;
  /** For the 1xx that is being repeated. */
  PRACK: Incoming;
  /** The 200 for it has gone. */
  prackAnswered: undefined;
  CANCEL: Incoming;
  /** A minute has passed since the last provisional response. */
  Tprogress: undefined;
  /** The INVITE's Expires. */
  Texpires: undefined;
}

export interface CalleeActions {
  sendProvisional(reply: Reply): void;
  sendReliably(step: Step): void;
  sendAnswer(step: Step): void;
  giveTurn(): void;
  defer(step: Step): void;
  takePrack(request: Incoming): void;
  confirmed(): void;
  establish(): void;
  unconfirmed(): void;
  noPrack(): void;
  cancelled(request: Incoming): void;
  remind(): void;
  expired(): void;
  reject(ending: Ending): void;
}

const ANSWERED: Row<CalleeState, CalleeEvents, SharedActions & CalleeActions> = {
  sendProvisional: null,
  sendReliably: ["stay", "fail"],
  answer: ["stay", "fail"],
  turn: ["stay", "giveTurn"],
  PRACK: null,
  prackAnswered: null,
  CANCEL: null,
  Tprogress: null,
  Texpires: null,
};

const UNANSWERED = {
  CANCEL: ["terminated", "cancelled"],
  Tprogress: ["stay", "remind"],
  Texpires: ["terminated", "expired"],
} as const;

/** RFC 3262, clause 3: one reliable response at a time. A 200 could hide the loss of this one. */
const OCCUPIED: Row<CalleeState, SharedEvents & CalleeEvents, SharedActions & CalleeActions> = {
  ...EARLY,
  end: ["terminated", "reject"],
  sendInfo: ["stay", "defer"],
  sendChange: ["stay", "defer"],
  sendProvisional: ["stay", "sendProvisional"],
  sendReliably: ["stay", "defer"],
  answer: ["stay", "defer"],
  turn: ["stay", "defer"],
  PRACK: null,
  prackAnswered: null,
  ...UNANSWERED,
};

export const CALLEE: Table<CalleeState, SharedEvents & CalleeEvents, SharedActions & CalleeActions> = {
  early: {
    ...EARLY,
    end: ["terminated", "reject"],
    sendProvisional: ["stay", "sendProvisional"],
    sendReliably: ["awaitingPrack", "sendReliably"],
    answer: ["awaitingAck", "sendAnswer"],
    turn: ["stay", "giveTurn"],
    PRACK: null,
    prackAnswered: null,
    ...UNANSWERED,
  },
  awaitingPrack: {
    ...OCCUPIED,
    Tresend: ["stay", "resend"],
    TgiveUp: ["terminated", "unconfirmed", "noPrack", "reportSilence"],
    PRACK: ["takingPrack", "takePrack"],
  },
  // The user may take its time over an offer in the PRACK.
  takingPrack: { ...OCCUPIED, prackAnswered: ["early", "confirmed"] },
  awaitingAck: {
    ...REFRESHING,
    ...ANSWERED,
    ACK: ["confirmed", "establish", "confirmed"],
    // It could overtake a 200 that was lost.
    sendInfo: ["stay", "defer"],
    sendChange: ["stay", "defer"],
    turn: ["stay", "defer"],
    end: ["leaving", "keepEnding"],
    TgiveUp: ["mortal", "unconfirmed", "sendBye", "reportSilence"],
  },
  leaving: {
    ...ENDING,
    ...ANSWERED,
    ACK: ["mortal", "confirmed", "sendBye"],
    byeEnded: null,
    Tresend: ["stay", "resend"],
    TgiveUp: ["mortal", "unconfirmed", "sendBye"],
  },
  confirmed: { ...CONFIRMED, ...ANSWERED },
  refreshing: { ...REFRESHING, ...ANSWERED },
  mortal: { ...ENDING, ...ANSWERED },
  terminated: { ...TERMINATED, ...ANSWERED },
};

/** `abandoning` has ended, but sends no CANCEL before a provisional response (9.1). */
export type CallerState = "idle" | "calling" | "early" | "abandoning" | "cancelling" | SharedState;

export interface CallerEvents {
  call: undefined;
  "1xx": SipMessage;
  "2xx": SipMessage;
  failure: Result;
  Tcancel: undefined;
}

export interface CallerActions {
  sendInvite(): void;
  progress(response: SipMessage): void;
  overtaken(response: SipMessage): void;
  confirm(response: SipMessage): void;
  dismiss(response: SipMessage): void;
  passFailure(failure: Result): void;
  reportFailure(failure: Result): void;
  sendCancel(): void;
  abandon(): void;
}

/** The INVITE has had its final response. */
const SETTLED: Row<CallerState, CallerEvents, CallerActions> = {
  call: null,
  "1xx": ["stay", "overtaken"],
  "2xx": ["stay", "dismiss"],
  failure: null,
  Tcancel: null,
};

export const CALLER: Table<CallerState, SharedEvents & CallerEvents, SharedActions & CallerActions> = {
  idle: {
    ...TERMINATED,
    end: ["terminated"],
    close: ["terminated"],
    call: ["calling", "sendInvite"],
    "1xx": null,
    "2xx": null,
    failure: null,
    Tcancel: null,
  },
  calling: {
    ...EARLY,
    end: ["abandoning", "keepEnding"],
    call: null,
    "1xx": ["early", "progress"],
    "2xx": ["confirmed", "confirm"],
    failure: ["terminated", "reportFailure"],
    Tcancel: null,
  },
  early: {
    ...EARLY,
    // A callee may not send BYE on an early dialog, but if it does the INVITE must still be ended.
    BYE: ["cancelling", "takeBye", "sendCancel"],
    end: ["cancelling", "keepEnding", "sendCancel"],
    call: null,
    "1xx": ["stay", "progress"],
    "2xx": ["confirmed", "confirm"],
    failure: ["terminated", "reportFailure"],
    Tcancel: null,
  },
  abandoning: {
    ...ENDING,
    byeEnded: null,
    call: null,
    "1xx": ["cancelling", "sendCancel", "progress"],
    "2xx": ["mortal", "confirm", "sendBye"],
    failure: ["terminated", "passFailure"],
    Tcancel: null,
  },
  cancelling: {
    ...ENDING,
    BYE: ["stay", "crossBye"],
    byeEnded: null,
    call: null,
    "1xx": ["stay", "progress"],
    // It has crossed our CANCEL.
    "2xx": ["mortal", "confirm", "sendBye"],
    failure: ["terminated", "passFailure"],
    Tcancel: ["terminated", "abandon"],
  },
  confirmed: { ...CONFIRMED, ...SETTLED },
  refreshing: { ...REFRESHING, ...SETTLED },
  mortal: { ...ENDING, ...SETTLED },
  terminated: { ...TERMINATED, ...SETTLED },
};
