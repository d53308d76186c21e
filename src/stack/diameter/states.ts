// One connection of an initiator (RFC 6733, 5.6).
import type { Table } from "../../base/machine.js";
import type { Message } from "../../wire/diameter.js";

/** `ending` is a connection that we have given up, until its socket has closed. */
export type PeerState = "connecting" | "exchanging" | "open" | "closing" | "ending" | "closed";

export interface PeerEvents {
  connected: undefined;
  /** A CEA that says success. */
  CEA: undefined;
  request: Message;
  DPR: Message;
  /** Any octets. */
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
  answer(request: Message): void;
  leave(): void;
  watch(): void;
  sendDwr(): void;
  sendDpr(): void;
  abort(reason: string): void;
  timeOut(): void;
  hangUp(): void;
  reportClosed(error: string | undefined): void;
}

export const PEER: Table<PeerState, PeerEvents, PeerActions> = {
  connecting: {
    connected: ["exchanging", "sendCer"],
    CEA: null,
    request: null,
    DPR: null,
    heard: null,
    disconnect: ["ending", "hangUp"],
    fail: ["ending", "abort"],
    closed: ["closed", "reportClosed"],
    Tconnect: ["ending", "timeOut"],
    Tw: null,
    Tclose: null,
  },
  exchanging: {
    connected: null,
    CEA: ["open", "watch", "reportOpen"],
    request: ["stay", "answer"],
    DPR: ["ending", "answer", "leave"],
    heard: null,
    disconnect: ["ending", "hangUp"],
    fail: ["ending", "abort"],
    closed: ["closed", "reportClosed"],
    Tconnect: null,
    Tw: null,
    Tclose: null,
  },
  open: {
    connected: null,
    CEA: null,
    request: ["stay", "answer"],
    DPR: ["ending", "answer", "leave"],
    heard: ["stay", "watch"],
    disconnect: ["closing", "sendDpr"],
    fail: ["ending", "abort"],
    closed: ["closed", "reportClosed"],
    Tconnect: null,
    Tw: ["stay", "sendDwr"],
    Tclose: null,
  },
  closing: {
    connected: null,
    CEA: null,
    request: ["stay", "answer"],
    DPR: ["ending", "answer", "leave"],
    heard: null,
    disconnect: ["ending", "hangUp"],
    fail: ["ending", "abort"],
    closed: ["closed", "reportClosed"],
    Tconnect: null,
    Tw: null,
    Tclose: ["ending", "hangUp"],
  },
  ending: {
    connected: null,
    CEA: null,
    request: null,
    DPR: null,
    heard: null,
    // Our last answer may never be taken.
    disconnect: ["stay", "hangUp"],
    fail: null,
    closed: ["closed", "reportClosed"],
    Tconnect: null,
    Tw: null,
    Tclose: ["stay", "hangUp"],
  },
  closed: {
    connected: null,
    CEA: null,
    request: null,
    DPR: null,
    heard: null,
    disconnect: null,
    fail: null,
    closed: null,
    Tconnect: null,
    Tw: null,
    Tclose: null,
  },
};
