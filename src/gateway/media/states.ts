// Which of our messages carries the session description, and which of the peer's must hold the answer
// (RFC 3261, 13.2.1; RFC 3262, clause 5; RFC 3311, 5.2).
import type { Row, Table } from "../../base/machine.js";

/**
 * `answered` has sent its answer in a reliable 1xx, and repeats it in the 200. `reoffered` has a session
 * to go on with, should the peer leave its answer out.
 */
export type SessionState =
  "answerDue" | "answered" | "offerDue" | "offered" | "stable" | "reoffered" | "closed";

export interface SessionEvents {
  /** These three are what we are about to send. An INVITE is `reliable`. */
  unreliable: undefined;
  reliable: undefined;
  final: undefined;
  /** The description in a provisional response. */
  early: string;
  /** What a 2xx has, or its fork has had. */
  success: string | undefined;
  /** What an ACK or a PRACK has. */
  acknowledgement: string | undefined;
  /** The peer makes a new offer. */
  offer: undefined;
  /** We make one, for a re-INVITE that has none. */
  asked: undefined;
  close: undefined;
}

export interface SessionActions {
  commit(): void;
  repeat(): void;
  takeEarly(sdp: string): void;
  takeAnswer(sdp: string | undefined): void;
  takeAnyAnswer(sdp: string | undefined): void;
  glare(): void;
  tryLater(): void;
  tooLate(): void;
}

const NOTHING: Row<SessionState, SessionEvents, SessionActions> = {
  unreliable: null,
  reliable: null,
  final: null,
  early: null,
  success: null,
  acknowledgement: null,
  offer: null,
  asked: null,
  close: ["closed"],
};

export const OFFER_ANSWER: Table<SessionState, SessionEvents, SessionActions> = {
  answerDue: {
    ...NOTHING,
    unreliable: ["stay", "commit"],
    reliable: ["answered", "commit"],
    final: ["stable", "commit"],
    offer: ["stay", "tryLater"],
  },
  answered: {
    ...NOTHING,
    unreliable: ["stay", "repeat"],
    final: ["stable", "repeat"],
    // After that the first answer is out of date (RFC 6337, 3.1.1).
    offer: ["stable"],
  },
  offerDue: {
    ...NOTHING,
    reliable: ["offered", "commit"],
    final: ["offered", "commit"],
    offer: ["stay", "tryLater"],
  },
  offered: {
    ...NOTHING,
    early: ["stable", "takeEarly"],
    success: ["stable", "takeAnswer"],
    acknowledgement: ["stable", "takeAnswer"],
    offer: ["stay", "glare"],
  },
  // Each fork has an answer of its own.
  stable: { ...NOTHING, early: ["stay", "takeEarly"], success: ["stay", "takeAnswer"], asked: ["reoffered"] },
  reoffered: { ...NOTHING, acknowledgement: ["stable", "takeAnyAnswer"], offer: ["stay", "glare"] },
  closed: { ...NOTHING, offer: ["stay", "tooLate"], close: null },
};
