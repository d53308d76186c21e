// The states of an association on the sctp package, and of a transport on the kernel's SCTP.
import type { Row, Table } from "../../base/machine.js";

export type AssociationState =
  "handshake" | "established" | "shutdownReceived" | "shutdownAckSent" | "closed";

export interface AssociationEvents {
  up: undefined;
  SHUTDOWN: undefined;
  /** Nothing waits to be sent or to be acknowledged. */
  drained: undefined;
  T2: undefined;
  /** Bounds the whole shutdown, in place of a count of retransmissions. */
  Tguard: undefined;
  end: string;
}

export interface AssociationActions {
  reportUp(): void;
  reportDown(reason: string): void;
  beginShutdown(): void;
  sendShutdownAck(): void;
  backOff(): void;
  destroy(): void;
}

type AssociationRow = Row<AssociationState, AssociationEvents, AssociationActions>;
const DEAF: AssociationRow = { up: null, SHUTDOWN: null, drained: null, T2: null, Tguard: null, end: null };
const SHUTTING_DOWN: AssociationRow = { ...DEAF, Tguard: ["closed", "destroy"], end: ["closed", "destroy"] };

/** RFC 9260, 9.2. */
export const ASSOCIATION: Table<AssociationState, AssociationEvents, AssociationActions> = {
  handshake: { ...DEAF, up: ["established", "reportUp"], end: ["closed", "destroy"] },
  established: {
    ...DEAF,
    SHUTDOWN: ["shutdownReceived", "beginShutdown"],
    end: ["closed", "reportDown", "destroy"],
  },
  shutdownReceived: { ...SHUTTING_DOWN, drained: ["shutdownAckSent", "sendShutdownAck"] },
  shutdownAckSent: {
    ...SHUTTING_DOWN,
    SHUTDOWN: ["stay", "sendShutdownAck"],
    T2: ["stay", "backOff", "sendShutdownAck"],
  },
  closed: DEAF,
};

export type KernelState = "closed" | "waiting" | "connecting" | "established";

export interface KernelEvents {
  start: undefined;
  Tretry: undefined;
  /** With the number of streams. */
  up: number;
  /** The association has lasted, so the back-off begins anew. */
  Tstable: undefined;
  lost: string;
  close: undefined;
}

export interface KernelActions {
  begin(): void;
  connect(): void;
  reportUp(streams: number): void;
  reportRestart(): void;
  reportDown(reason: string): void;
  forgetFailures(): void;
  release(): void;
  retryLater(): void;
}

const CLOSED: Row<KernelState, KernelEvents, KernelActions> = {
  start: null,
  Tretry: null,
  up: null,
  Tstable: null,
  lost: null,
  close: ["closed", "release"],
};

export const KERNEL: Table<KernelState, KernelEvents, KernelActions> = {
  closed: { ...CLOSED, start: ["waiting", "begin"] },
  waiting: {
    ...CLOSED,
    Tretry: ["connecting", "connect"],
    up: ["established", "reportUp"],
    lost: ["stay", "release"],
  },
  connecting: { ...CLOSED, up: ["established", "reportUp"], lost: ["waiting", "release", "retryLater"] },
  established: {
    ...CLOSED,
    up: ["stay", "reportRestart", "reportUp"],
    Tstable: ["stay", "forgetFailures"],
    lost: ["waiting", "release", "retryLater", "reportDown"],
  },
};
