// Where each message of ISUP goes. A type that is in neither table does not compile.

import type { CircuitEvents } from "./states.js";
import { CAUSE, causeOf } from "./wire/causes.js";
import type { UNUSED_TYPES } from "./wire/compatibility.js";
import type { IsupMessage, IsupType } from "./wire/message.js";

/** The method of `Supervision` that takes each. */
export const SUPERVISED = {
  RSC: "reset",
  GRS: "groupReset",
  GRA: "groupResetAcknowledged",
  BLO: "blocking",
  UBL: "blocking",
  CGB: "groupBlocking",
  CGU: "groupBlocking",
  BLA: "acknowledged",
  UBA: "acknowledged",
  CGBA: "groupAcknowledged",
  CGUA: "groupAcknowledged",
  CQM: "query",
  UPT: "test",
  // We ask for no query and no loop, and any message shows that the exchange's ISUP is there.
  CQR: "ignore",
  LPA: "ignore",
  UPA: "ignore",
} as const satisfies Partial<Record<IsupType, string>>;

export type SupervisedType = keyof typeof SUPERVISED;
export type CallType = Exclude<IsupType, SupervisedType | (typeof UNUSED_TYPES)[number]>;

/** The circuit's event for each; and the other one, for the case that `eventOf` names. */
export const EVENTS: Record<CallType, readonly [keyof CircuitEvents, (keyof CircuitEvents)?]> = {
  IAM: ["IAM", "rivalIAM"],
  ACM: ["ACM"],
  CPG: ["CPG"],
  ANM: ["ANM"],
  CON: ["ANM"],
  APM: ["APM"],
  PRI: ["APM"],
  SGM: ["APM"],
  CFN: ["APM"],
  INR: ["INR"],
  IDR: ["INR"],
  FAR: ["INR"],
  SAM: ["SUS"],
  INF: ["SUS"],
  SUS: ["SUS"],
  RES: ["SUS"],
  COT: ["COT", "failedCOT"],
  CCR: ["CCR"],
  UCIC: ["UCIC"],
  OLM: ["OLM"],
  REL: ["REL", "refusingREL"],
  RLC: ["RLC"],
};

export const isSupervised = (type: IsupType): type is SupervisedType => type in SUPERVISED;

/** `isOurs`: we control the circuit in a dual seizure. */
export function eventOf(message: IsupMessage, isOurs: boolean): keyof CircuitEvents {
  const { type, fixed } = message;
  const [usual, other = usual] = EVENTS[type as CallType];
  const isOther =
    (type === "IAM" && isOurs) ||
    (type === "COT" && ((fixed[0] ?? 0) & 1) === 0) ||
    (type === "REL" && causeOf(message)?.value === CAUSE.circuitUnavailable);
  return isOther ? other : usual;
}
