// A circuit's part in a call, and its blocking by the exchange (Q.764, as recalled).
import type { Row, Table } from "../../base/machine.js";
import type { IsupMessage } from "../../wire/isup/message.js";

export interface Received {
  octets: Uint8Array;
  message: IsupMessage;
}

/** `unknown` waits for the trunk's reset. `busy` is an incoming call, or an answered one of ours. */
export type CircuitState = "unknown" | "idle" | "seized" | "alerting" | "busy" | "releasing" | "resetting";

export interface CircuitEvents {
  IAM: Received;
  /** An IAM on a circuit that we control in a dual seizure (2.9.1.4). */
  rivalIAM: Received;
  ACM: Received;
  /** Or CON. */
  ANM: Received;
  CPG: Received;
  /** Any other message of a call. */
  other: Received;
  unreadable: Uint8Array;
  REL: Received;
  RLC: undefined;
  GRA: undefined;
  /** Or GRS. */
  RSC: undefined;
  hardwareFailure: undefined;
  linkLost: undefined;
  seize: undefined;
  send: Uint8Array;
  release: Uint8Array;
  reset: undefined;
  T1: undefined;
  T5: undefined;
  T7: undefined;
  T9: undefined;
  T16: undefined;
}

export interface CircuitActions {
  offer(iam: Received): void;
  giveWay(): void;
  keep(iam: Received): void;
  ignoreIam(iam: Received): void;
  pass(received: Received): void;
  passUnreadable(octets: Uint8Array): void;
  transmit(message: Uint8Array): void;
  sendRel(rel: Uint8Array): void;
  repeatRel(): void;
  sendRlc(): void;
  sendRsc(): void;
  startT7(): void;
  startT9(): void;
  released(rel: Received): void;
  dropCall(): void;
  forgetCall(): void;
  outOfStep(): void;
  noProgress(): void;
  noAnswer(): void;
  noRlc(): void;
}

type CircuitRow = Row<CircuitState, CircuitEvents, CircuitActions>;

/** What a circuit with a call does, unless its state says otherwise. */
const IN_CALL: CircuitRow = {
  IAM: ["stay", "ignoreIam"],
  rivalIAM: ["stay", "ignoreIam"],
  ACM: ["stay", "pass"],
  ANM: ["busy", "pass"],
  CPG: ["stay", "pass"],
  other: ["stay", "pass"],
  unreadable: ["stay", "passUnreadable"],
  REL: ["idle", "sendRlc", "released"],
  RLC: ["stay", "outOfStep"],
  GRA: null,
  RSC: ["idle", "dropCall"],
  hardwareFailure: ["idle", "dropCall"],
  linkLost: ["unknown", "dropCall"],
  seize: null,
  send: ["stay", "transmit"],
  release: ["releasing", "sendRel"],
  reset: ["resetting", "dropCall", "sendRsc"],
  T1: null,
  T5: null,
  T7: null,
  T9: null,
  T16: null,
};

/** And one that waits for the answer to a reset, which also says whether it is blocked. */
const IN_RESET: CircuitRow = {
  IAM: ["stay", "ignoreIam"],
  rivalIAM: ["stay", "ignoreIam"],
  ACM: ["stay", "pass"],
  ANM: ["stay", "pass"],
  CPG: ["stay", "pass"],
  other: ["stay", "pass"],
  unreadable: ["stay", "passUnreadable"],
  REL: ["stay", "sendRlc"],
  RLC: ["idle"],
  GRA: ["idle"],
  RSC: null,
  hardwareFailure: null,
  linkLost: ["unknown"],
  seize: null,
  send: null,
  release: null,
  reset: ["resetting", "sendRsc"],
  T1: null,
  T5: null,
  T7: null,
  T9: null,
  T16: null,
};

export const CIRCUIT: Table<CircuitState, CircuitEvents, CircuitActions> = {
  unknown: IN_RESET,
  idle: {
    IAM: ["busy", "offer"],
    rivalIAM: ["busy", "offer"],
    // The exchange believes in a call that we do not have. A late APM shows no such thing.
    ACM: ["resetting", "pass", "sendRsc"],
    ANM: ["resetting", "pass", "sendRsc"],
    CPG: ["resetting", "pass", "sendRsc"],
    other: ["stay", "pass"],
    unreadable: ["stay", "passUnreadable"],
    REL: ["stay", "sendRlc"],
    RLC: null,
    GRA: null,
    RSC: null,
    hardwareFailure: null,
    linkLost: ["unknown"],
    seize: ["seized", "startT7"],
    send: null,
    release: null,
    reset: ["resetting", "sendRsc"],
    T1: null,
    T5: null,
    T7: null,
    T9: null,
    T16: null,
  },
  seized: {
    ...IN_CALL,
    IAM: ["busy", "giveWay", "offer"],
    rivalIAM: ["stay", "keep"],
    ACM: ["alerting", "startT9", "pass"],
    T7: ["stay", "noProgress"],
  },
  alerting: { ...IN_CALL, T9: ["stay", "noAnswer"] },
  busy: IN_CALL,
  releasing: {
    IAM: ["stay", "ignoreIam"],
    rivalIAM: ["stay", "ignoreIam"],
    // What crosses our REL still goes to its call, to be reported.
    ACM: ["stay", "pass"],
    ANM: ["stay", "pass"],
    CPG: ["stay", "pass"],
    other: ["stay", "pass"],
    unreadable: ["stay", "passUnreadable"],
    // When two RELs cross, the circuit is free only once ours has its RLC too (2.3.1 e).
    REL: ["stay", "sendRlc"],
    RLC: ["idle", "forgetCall"],
    GRA: null,
    RSC: ["idle", "forgetCall"],
    hardwareFailure: ["idle", "forgetCall"],
    linkLost: ["unknown", "forgetCall"],
    seize: null,
    send: null,
    release: null,
    reset: ["resetting", "forgetCall", "sendRsc"],
    T1: ["stay", "repeatRel"],
    T5: ["resetting", "noRlc", "forgetCall", "sendRsc"],
    T7: null,
    T9: null,
    T16: null,
  },
  resetting: { ...IN_RESET, T16: ["stay", "sendRsc"] },
};

export type Blocking = "unblocked" | "maintenance" | "hardware" | "both";
/** `lifted` is a reset, or an IAM from the exchange that blocked the circuit (2.8.2.3). */
export type BlockingEvent = "BLO" | "UBL" | "hardwareCGB" | "hardwareCGU" | "lifted";

/** 2.8.2: each kind of blocking is lifted only by its own kind. A maintenance CGB counts as BLO. */
export const BLOCKING: Record<Blocking, Record<BlockingEvent, Blocking | null>> = {
  unblocked: { BLO: "maintenance", UBL: null, hardwareCGB: "hardware", hardwareCGU: null, lifted: null },
  maintenance: { BLO: null, UBL: "unblocked", hardwareCGB: "both", hardwareCGU: null, lifted: "unblocked" },
  hardware: { BLO: "both", UBL: null, hardwareCGB: null, hardwareCGU: "unblocked", lifted: "unblocked" },
  both: { BLO: null, UBL: "hardware", hardwareCGB: null, hardwareCGU: "maintenance", lifted: "unblocked" },
};
