// A circuit's part in a call (Q.764, as recalled).
import type { Row, Table } from "../../base/machine.js";
import type { Verdict } from "./wire/compatibility.js";
import type { IsupMessage } from "./wire/message.js";

export interface Received {
  octets: Uint8Array;
  message: IsupMessage;
}

export type CircuitState =
  /** Waits for a reset of its group. */
  | "unknown"
  | "idle"
  /** Our call, whose IAM is yet to go. To the exchange it is idle. */
  | "reserved"
  /** Our call: nothing has come back; something has; the ACM has; it is answered. */
  | "seized"
  | "heard"
  | "alerting"
  | "answered"
  /** Their call: this circuit is being checked; an earlier one is; it goes on. */
  | "checking"
  | "awaitingCot"
  | "incoming"
  /** No call: the check has failed; it is being repeated. */
  | "failedCheck"
  | "rechecking"
  | "releasing"
  | "resetting"
  /** The exchange says that it has no such circuit. */
  | "unequipped";

/** messages.ts says which message is which event. */
export interface CircuitEvents {
  IAM: Received;
  /** An IAM on a circuit that we control in a dual seizure (2.9.1.4). */
  rivalIAM: Received;
  ACM: Received;
  ANM: Received;
  CPG: Received;
  /** These three: a message that may come at any time; a question; one that only a call under way has. */
  APM: Received;
  INR: Received;
  SUS: Received;
  COT: Received;
  failedCOT: Received;
  CCR: undefined;
  UCIC: undefined;
  OLM: undefined;
  REL: Received;
  /** With cause 44. */
  refusingREL: Received;
  RLC: undefined;
  GRA: undefined;
  /** Or GRS. */
  RSC: undefined;
  /** Or a maintenance CGB. */
  BLO: undefined;
  hardwareFailure: undefined;
  unreadable: Uint8Array;
  /** Compatibility instructions ask for release. */
  incompatible: Verdict;
  /** What the IAM says of continuity. */
  checkThis: undefined;
  checkPrevious: undefined;
  /** The link is lost, or the operator resets it. */
  forget: undefined;
  seize: undefined;
  send: Uint8Array;
  release: Uint8Array;
  reset: undefined;
  T1: undefined;
  T5: undefined;
  T7: undefined;
  T8: undefined;
  T9: undefined;
  T16: undefined;
  T17: undefined;
  T27: undefined;
  T36: undefined;
}

export interface CircuitActions {
  offer(iam: Received): void;
  giveWay(): void;
  tryAnother(): void;
  keep(iam: Received): void;
  ignoreIam(iam: Received): void;
  pass(received: Received): void;
  passUnreadable(octets: Uint8Array): void;
  passOver(received: Received): void;
  passOverUnreadable(octets: Uint8Array): void;
  transmit(message: Uint8Array): void;
  sendRel(rel: Uint8Array): void;
  sendOwnRel(): void;
  obey(verdict: Verdict): void;
  repeatRel(): void;
  sendRlc(): void;
  sendRsc(): void;
  sendLpa(): void;
  startT7(): void;
  startT8(): void;
  startT9(): void;
  awaitRecheck(): void;
  awaitEquipment(): void;
  probe(): void;
  wasReset(): void;
  released(rel: Received): void;
  dropCall(): void;
  endCall(): void;
  forgetCall(): void;
  outOfStep(): void;
  noProgress(): void;
  noAnswer(): void;
  noRlc(): void;
  resetUnanswered(): void;
}

type CircuitRow = Row<CircuitState, CircuitEvents, CircuitActions>;

/** What a circuit does where its state says nothing else. A message that it passes on is never lost. */
const QUIET: CircuitRow = {
  IAM: ["stay", "ignoreIam"],
  rivalIAM: ["stay", "ignoreIam"],
  ACM: ["stay", "pass"],
  ANM: ["stay", "pass"],
  CPG: ["stay", "pass"],
  APM: ["stay", "pass"],
  INR: ["stay", "pass"],
  SUS: ["stay", "pass"],
  COT: null,
  failedCOT: null,
  CCR: null,
  UCIC: ["unequipped", "dropCall", "awaitEquipment"],
  OLM: null,
  REL: ["stay", "sendRlc"],
  refusingREL: ["stay", "sendRlc"],
  RLC: null,
  GRA: null,
  RSC: null,
  BLO: null,
  hardwareFailure: null,
  unreadable: ["stay", "passUnreadable"],
  incompatible: null,
  checkThis: null,
  checkPrevious: null,
  forget: ["unknown", "endCall"],
  seize: null,
  send: null,
  release: null,
  reset: ["resetting", "endCall", "sendRsc"],
  T1: null,
  T5: null,
  T7: null,
  T8: null,
  T9: null,
  T16: null,
  T17: null,
  T27: null,
  T36: null,
};

const IDLE: CircuitRow = {
  ...QUIET,
  IAM: ["incoming", "offer"],
  rivalIAM: ["incoming", "offer"],
  // 2.9.5.1: the exchange believes in a call that we do not have. A late APM shows no such thing.
  ACM: ["resetting", "pass", "sendRsc"],
  ANM: ["resetting", "pass", "sendRsc"],
  CPG: ["resetting", "pass", "sendRsc"],
  INR: ["resetting", "pass", "sendRsc"],
  SUS: ["resetting", "pass", "sendRsc"],
  COT: ["resetting", "sendRsc"],
  failedCOT: ["resetting", "sendRsc"],
  CCR: ["rechecking", "sendLpa"],
  incompatible: ["releasing", "obey"],
};

/** No call, and none of ours may take it, until the exchange says that it is free. */
const WITHHELD: CircuitRow = {
  ...IDLE,
  REL: ["idle", "sendRlc"],
  refusingREL: ["idle", "sendRlc"],
  RSC: ["idle"],
  hardwareFailure: ["idle"],
};

const IN_CALL: CircuitRow = {
  ...QUIET,
  REL: ["idle", "sendRlc", "released"],
  refusingREL: ["idle", "sendRlc", "released"],
  RLC: ["stay", "outOfStep"],
  RSC: ["idle", "dropCall"],
  hardwareFailure: ["idle", "dropCall"],
  incompatible: ["releasing", "obey"],
  send: ["stay", "transmit"],
  release: ["releasing", "sendRel"],
};

const AWAITING_ACM: CircuitRow = {
  ...IN_CALL,
  ACM: ["alerting", "startT9", "pass"],
  ANM: ["answered", "pass"],
  // RFC 3398, 7.2.4.1.
  refusingREL: ["idle", "sendRlc", "tryAnother"],
  T7: ["stay", "noProgress"],
};

/** 2.1.8: after a failed check the exchange takes its call elsewhere, and sends no REL here. */
const AWAITING_COT: CircuitRow = {
  ...IN_CALL,
  COT: ["incoming", "pass"],
  failedCOT: ["failedCheck", "dropCall", "awaitRecheck"],
  // The COT was lost, and it said that the check had failed.
  CCR: ["rechecking", "dropCall", "sendLpa"],
  T8: ["stay", "outOfStep"],
};

export const CIRCUIT: Table<CircuitState, CircuitEvents, CircuitActions> = {
  unknown: { ...QUIET, GRA: ["idle", "forgetCall", "wasReset"] },
  idle: { ...IDLE, seize: ["reserved"] },
  reserved: {
    ...IDLE,
    send: ["seized", "startT7", "transmit"],
    release: ["idle", "forgetCall"],
    IAM: ["incoming", "giveWay", "offer"],
    rivalIAM: ["incoming", "giveWay", "offer"],
    // These belong to the circuit's last call, and never to the one that waits.
    APM: ["stay", "passOver"],
    unreadable: ["stay", "passOverUnreadable"],
    ACM: ["resetting", "tryAnother", "pass", "sendRsc"],
    ANM: ["resetting", "tryAnother", "pass", "sendRsc"],
    CPG: ["resetting", "tryAnother", "pass", "sendRsc"],
    INR: ["resetting", "tryAnother", "pass", "sendRsc"],
    SUS: ["resetting", "tryAnother", "pass", "sendRsc"],
    COT: ["resetting", "tryAnother", "sendRsc"],
    failedCOT: ["resetting", "tryAnother", "sendRsc"],
    CCR: ["rechecking", "giveWay", "sendLpa"],
    UCIC: ["unequipped", "tryAnother", "awaitEquipment"],
    BLO: ["idle", "tryAnother"],
    hardwareFailure: ["idle", "tryAnother"],
    incompatible: ["releasing", "tryAnother", "obey"],
    forget: ["unknown", "tryAnother"],
    reset: ["resetting", "tryAnother", "sendRsc"],
  },
  // 2.8.1: whatever takes the circuit from a call that has had no response, the call tries another.
  seized: {
    ...AWAITING_ACM,
    IAM: ["incoming", "giveWay", "offer"],
    rivalIAM: ["stay", "keep"],
    CPG: ["heard", "pass"],
    APM: ["heard", "pass"],
    INR: ["heard", "pass"],
    SUS: ["resetting", "sendRsc", "tryAnother", "pass"],
    COT: ["resetting", "sendRsc", "tryAnother"],
    failedCOT: ["resetting", "sendRsc", "tryAnother"],
    UCIC: ["unequipped", "tryAnother", "awaitEquipment"],
    OLM: ["releasing", "sendOwnRel", "tryAnother"],
    RLC: ["releasing", "sendOwnRel", "tryAnother"],
    RSC: ["idle", "tryAnother"],
    BLO: ["releasing", "sendOwnRel", "tryAnother"],
    hardwareFailure: ["idle", "tryAnother"],
  },
  heard: AWAITING_ACM,
  alerting: { ...IN_CALL, ANM: ["answered", "pass"], T9: ["stay", "noAnswer"] },
  answered: IN_CALL,
  checking: AWAITING_COT,
  awaitingCot: AWAITING_COT,
  incoming: {
    ...IN_CALL,
    failedCOT: AWAITING_COT.failedCOT,
    checkThis: ["checking", "startT8"],
    checkPrevious: ["awaitingCot", "startT8"],
  },
  failedCheck: { ...WITHHELD, COT: null, failedCOT: null, T27: ["resetting", "sendRsc"] },
  rechecking: {
    ...WITHHELD,
    COT: null,
    failedCOT: ["failedCheck", "awaitRecheck"],
    T36: ["resetting", "sendRsc"],
  },
  // What crosses our REL or our reset still goes to its call, to be reported. When two RELs cross, the circuit
  // is free only once ours has its RLC too (2.3.1 e).
  releasing: {
    ...QUIET,
    UCIC: ["unequipped", "forgetCall", "awaitEquipment"],
    RLC: ["idle", "forgetCall"],
    RSC: ["idle", "forgetCall"],
    hardwareFailure: ["idle", "forgetCall"],
    forget: ["unknown"],
    reset: ["resetting", "sendRsc"],
    T1: ["stay", "repeatRel"],
    T5: ["resetting", "noRlc", "forgetCall", "sendRsc"],
  },
  // Likewise when two resets cross (2.9.3.1 f).
  resetting: {
    ...QUIET,
    RLC: ["idle", "forgetCall", "wasReset"],
    T16: ["stay", "resetUnanswered", "sendRsc"],
  },
  unequipped: { ...WITHHELD, UCIC: null, RLC: ["idle", "wasReset"], T17: ["stay", "probe"] },
};
