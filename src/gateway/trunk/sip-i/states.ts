// The link of an ISUP leg inside a SIP dialog, in either direction.
import type { Row, Table } from "../../../base/machine.js";
import type { PeerEnding } from "../../../protocol/sip/dialog/users.js";

/** `releasing`: our REL waits behind messages that are still to cross, such as a PRI or a CRGA. */
export type SipIState = "setUp" | "proceeding" | "answered" | "releasing" | "ended";

export interface SipIEvents {
  /** Any message of the call's but a REL. */
  send: Uint8Array;
  release: Uint8Array;
  /** An ACM, or an ANM or CON, has gone or come. */
  progress: undefined;
  answer: undefined;
  /** Nothing of ours waits, or is on its way. */
  flushed: undefined;
  peerEnded: PeerEnding;
  T7: undefined;
  T9: undefined;
  Tlinger: undefined;
}

export interface SipIActions {
  enqueue(message: Uint8Array): void;
  awaitAnswer(): void;
  beginRelease(rel: Uint8Array): void;
  giveUp(): void;
  sendRelease(): void;
  reportEnd(how: PeerEnding): void;
  noProgress(): void;
  noAnswer(): void;
}

const ENDED: Row<SipIState, SipIEvents, SipIActions> = {
  send: null,
  release: null,
  progress: null,
  answer: null,
  flushed: null,
  peerEnded: null,
  T7: null,
  T9: null,
  Tlinger: null,
};

const OPEN: typeof ENDED = {
  ...ENDED,
  send: ["stay", "enqueue"],
  release: ["releasing", "beginRelease"],
  peerEnded: ["ended", "giveUp", "reportEnd"],
};

export const SIP_I: Table<SipIState, SipIEvents, SipIActions> = {
  setUp: {
    ...OPEN,
    progress: ["proceeding", "awaitAnswer"],
    answer: ["answered"],
    T7: ["stay", "noProgress"],
  },
  proceeding: { ...OPEN, answer: ["answered"], T9: ["stay", "noAnswer"] },
  answered: OPEN,
  releasing: {
    ...ENDED,
    flushed: ["ended", "sendRelease"],
    Tlinger: ["ended", "giveUp", "sendRelease"],
    peerEnded: ["ended", "giveUp"],
  },
  ended: ENDED,
};
