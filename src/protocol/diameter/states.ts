// One connection of an initiator (RFC 6733, 5.6), with its watchdog (RFC 3539, 3.4.1 and appendix A).
import type { Row, Table } from "../../base/machine.js";
import type { Message } from "./wire.js";

/**
 * `okay` and `asking` are OKAY, without and with a DWR pending. `reopen` and `doubted` are REOPEN, before
 * and after a DWR has gone unanswered. `closing` follows our DPR, and `ending` lasts until the socket closes.
 */
export type PeerState =
  | "connecting"
  | "exchanging"
  | "reopen"
  | "doubted"
  | "okay"
  | "asking"
  | "suspect"
  | "closing"
  | "ending"
  | "closed";

export interface PeerEvents {
  connected: undefined;
  /** A CEA that says success, where no connection has failed before. */
  CEA: undefined;
  /** The same, after a failure. */
  CEAagain: undefined;
  DWA: undefined;
  /** The third DWA in a row. */
  proven: undefined;
  DPA: undefined;
  DPR: Message;
  /** Any whole message but a DWA. */
  heard: undefined;
  disconnect: undefined;
  fail: string;
  closed: string | undefined;
  Tconnect: undefined;
  Tw: undefined;
  Tclose: undefined;
}

export interface PeerActions {
  sendCer(): void;
  reportOpen(): void;
  failOver(): void;
  leave(request: Message): void;
  watch(): void;
  sendDwr(): void;
  countDwa(): void;
  forgetDwas(): void;
  sendDpr(): void;
  abort(reason: string): void;
  timeOut(): void;
  giveUp(): void;
  hangUp(): void;
  reportClosed(error: string | undefined): void;
}

type PeerRow = Row<PeerState, PeerEvents, PeerActions>;

const CLOSED: PeerRow = {
  connected: null,
  CEA: null,
  CEAagain: null,
  DWA: null,
  proven: null,
  DPA: null,
  DPR: null,
  heard: null,
  disconnect: null,
  fail: null,
  closed: null,
  Tconnect: null,
  Tw: null,
  Tclose: null,
};

const LIVE: PeerRow = {
  ...CLOSED,
  DPR: ["ending", "leave"],
  disconnect: ["ending", "hangUp"],
  fail: ["ending", "abort"],
  closed: ["closed", "reportClosed"],
};

const OPEN: PeerRow = { ...LIVE, disconnect: ["closing", "sendDpr"] };

export const PEER: Table<PeerState, PeerEvents, PeerActions> = {
  connecting: { ...LIVE, connected: ["exchanging", "sendCer"], DPR: null, Tconnect: ["ending", "timeOut"] },
  exchanging: {
    ...LIVE,
    CEA: ["okay", "watch", "reportOpen"],
    CEAagain: ["reopen", "sendDwr", "watch"],
    Tconnect: ["ending", "timeOut"],
  },
  reopen: {
    ...OPEN,
    DWA: ["stay", "countDwa", "watch"],
    proven: ["okay", "reportOpen"],
    Tw: ["doubted", "forgetDwas", "watch"],
  },
  doubted: {
    ...OPEN,
    DWA: ["reopen", "countDwa", "watch"],
    // A server that is in REOPEN itself may have thrown our DWR away.
    heard: ["reopen", "sendDwr", "watch"],
    Tw: ["ending", "giveUp"],
  },
  okay: { ...OPEN, DWA: ["stay", "watch"], heard: ["stay", "watch"], Tw: ["asking", "sendDwr", "watch"] },
  asking: { ...OPEN, DWA: ["okay", "watch"], heard: ["stay", "watch"], Tw: ["suspect", "watch", "failOver"] },
  suspect: {
    ...OPEN,
    DWA: ["okay", "watch", "reportOpen"],
    heard: ["asking", "watch", "reportOpen"],
    Tw: ["ending", "giveUp"],
  },
  closing: { ...LIVE, DPA: ["ending", "hangUp"], Tclose: ["ending", "hangUp"] },
  ending: {
    ...CLOSED,
    // Our last answer may never be taken.
    disconnect: ["stay", "hangUp"],
    closed: ["closed", "reportClosed"],
    Tclose: ["stay", "hangUp"],
  },
  closed: CLOSED,
};
