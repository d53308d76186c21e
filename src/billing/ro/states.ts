// A credit-control session: the client of RFC 8506, clause 7, with the call's own end added.
// One request is out at a time, so each report begins where the last one stopped.
import type { Row, Table } from "../../base/machine.js";
import type { Grant } from "./answer.js";
import { type Reason, TERMINATION_CAUSE } from "./dictionary.js";

export type CreditState =
  | "idle"
  /** A request is out: PendingI or PendingU. */
  | "asking"
  | "open"
  /** The call goes on without credit control. */
  | "free"
  /** The host has been told to release. */
  | "releasing"
  /** Likewise, and a request is still out. */
  | "withdrawing"
  /** The call is over, and a request is still out. */
  | "ending"
  /** PendingT. */
  | "terminating"
  | "ended";

/** Why a call may not go on. */
export interface Stop {
  why: string;
  /** Q.850. */
  cause: number;
  terminationCause: number;
}

/** The causes are our own choice: call rejected, temporary failure, and normal, unspecified. */
export const STOPS = {
  denied: { cause: 21, terminationCause: TERMINATION_CAUSE.logout },
  unusable: { cause: 21, terminationCause: TERMINATION_CAUSE.badAnswer },
  spent: { cause: 31, terminationCause: TERMINATION_CAUSE.logout, why: "the credit is spent" },
  aborted: { cause: 31, terminationCause: TERMINATION_CAUSE.administrative },
  failed: { cause: 41, terminationCause: TERMINATION_CAUSE.linkBroken },
} as const;

export interface CreditEvents {
  start: undefined;
  /** The meter has moved, or the host has asked something. */
  changed: undefined;
  /** A timer: the grant is low, spent or stale. */
  due: undefined;
  update: Reason;
  granted: Grant;
  /** Result 4011. */
  exempt: undefined;
  denied: Stop;
  failed: string;
  /** The failure handling lets the call go on. */
  tolerated: undefined;
  Tx: undefined;
  RAR: undefined;
  stop: Stop;
  /** The call is over. */
  end: undefined;
  terminate: undefined;
  forget: undefined;
}

export interface CreditActions {
  sendInitial(): void;
  sendUpdate(reason: Reason): void;
  sendForced(): void;
  sendTermination(): void;
  takeGrant(grant: Grant): void;
  /** Answers what the host has asked, and sends what has to be sent. */
  review(): void;
  /** Sets the timer for the grant's end while a request is out. */
  watch(): void;
  expire(): void;
  fail(why: string): void;
  exempt(): void;
  allowAll(): void;
  refuseAll(): void;
  stopCall(stop: Stop): void;
  finish(): void;
  forget(): void;
  leave(): void;
}

type CreditRow = Row<CreditState, CreditEvents, CreditActions>;

const deaf: CreditRow = {
  start: null,
  changed: ["stay", "refuseAll"],
  due: null,
  update: null,
  granted: null,
  exempt: null,
  denied: null,
  failed: null,
  tolerated: null,
  Tx: null,
  RAR: null,
  stop: null,
  end: null,
  terminate: null,
  forget: null,
};

const anyAnswer = (
  cell: CreditRow["exempt"] & CreditRow["denied"] & CreditRow["granted"],
): Partial<CreditRow> => ({
  granted: cell,
  exempt: cell,
  denied: cell,
  failed: cell,
});

export const CREDIT_TABLE: Table<CreditState, CreditEvents, CreditActions> = {
  idle: {
    ...deaf,
    start: ["asking", "sendInitial"],
    stop: ["releasing", "stopCall"],
    end: ["ended", "leave"],
  },
  asking: {
    ...deaf,
    changed: ["stay", "watch"],
    due: ["stay", "watch"],
    granted: ["open", "takeGrant", "review"],
    exempt: ["free", "exempt", "allowAll"],
    denied: ["releasing", "stopCall"],
    failed: ["releasing", "fail"],
    Tx: ["stay", "expire"],
    stop: ["withdrawing", "stopCall"],
    end: ["ending", "refuseAll"],
  },
  open: {
    ...deaf,
    changed: ["stay", "review"],
    due: ["stay", "review"],
    update: ["asking", "sendUpdate", "watch"],
    RAR: ["asking", "sendForced", "watch"],
    stop: ["releasing", "stopCall"],
    end: ["ending", "refuseAll", "finish"],
  },
  free: {
    ...deaf,
    changed: ["stay", "allowAll"],
    stop: ["releasing", "stopCall"],
    end: ["ending", "finish"],
  },
  releasing: { ...deaf, tolerated: ["free", "allowAll"], end: ["ending", "finish"] },
  withdrawing: { ...deaf, ...anyAnswer(["releasing"]), end: ["ending"] },
  ending: {
    ...deaf,
    ...anyAnswer(["stay", "finish"]),
    terminate: ["terminating", "sendTermination"],
    forget: ["ended", "forget", "leave"],
  },
  terminating: { ...deaf, ...anyAnswer(["ended", "leave"]) },
  ended: deaf,
};
