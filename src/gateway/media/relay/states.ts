// The first offer and answer of a call, on their way between its two dialogs (RFC 3261, 13.2.1;
// RFC 3262, clause 5).
import type { Row, Table } from "../../../base/machine.js";
import type { Fork, Sdp } from "./description.js";

/**
 * An INVITE with an offer begins in `answerAwaited`, and one without in `offerAwaited`. What is `Seen`
 * has come unreliably, and what is `Due` reliably; the caller has not had either reliably.
 */
export type RelayState =
  | "answerAwaited"
  | "answerSeen"
  | "answerDue"
  | "offerAwaited"
  | "offerDue"
  | "offered"
  | "stable"
  | "closed";

export interface RelayEvents {
  /** From the callee: a fork has given SDP in an unreliable 1xx, or in a reliable one. */
  early: Fork;
  firm: Fork;
  /** What its 2xx has, or that fork has had. */
  success: Sdp | undefined;
  /** These three are what is about to go to the caller. */
  unreliable: undefined;
  reliable: undefined;
  final: undefined;
  /** What the caller's ACK or PRACK has. */
  acknowledgement: Sdp | undefined;
  close: undefined;
}

export interface RelayActions {
  keep(fork: Fork): void;
  takeAnswer(sdp: Sdp | undefined): void;
  takeOffer(sdp: Sdp | undefined): void;
  include(): void;
  includeIfOwed(): void;
  commit(): void;
  repeat(): void;
  passAnswer(sdp: Sdp | undefined): void;
}

const NOTHING: Row<RelayState, RelayEvents, RelayActions> = {
  early: null,
  firm: null,
  success: null,
  unreliable: null,
  reliable: null,
  final: null,
  acknowledgement: null,
  close: ["closed"],
};

const ANSWERED: typeof NOTHING = {
  ...NOTHING,
  early: ["stay", "keep"],
  firm: ["answerDue", "keep"],
  success: ["answerDue", "takeAnswer"],
  unreliable: ["stay", "include"],
  reliable: ["stable", "commit"],
  final: ["stable", "commit"],
};

export const RELAY: Table<RelayState, RelayEvents, RelayActions> = {
  answerAwaited: {
    ...NOTHING,
    early: ["answerSeen", "keep"],
    firm: ANSWERED.firm,
    success: ANSWERED.success,
  },
  answerSeen: ANSWERED,
  answerDue: ANSWERED,
  offerAwaited: { ...NOTHING, firm: ["offerDue", "keep"], success: ["offerDue", "takeOffer"] },
  offerDue: {
    ...NOTHING,
    success: ["stay", "takeOffer"],
    reliable: ["offered", "commit"],
    final: ["offered", "commit"],
  },
  offered: { ...NOTHING, success: ["stay", "takeOffer"], acknowledgement: ["stable", "passAnswer"] },
  // Another fork may answer than the one whose SDP the caller has.
  stable: { ...NOTHING, success: ["stay", "takeAnswer"], final: ["stay", "repeat"] },
  // A 200 that has waited its turn may go after the callee has left.
  closed: { ...NOTHING, final: ["stay", "includeIfOwed"], close: null },
};
