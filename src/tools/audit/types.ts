import type { Caps } from "../../tariff/meter/caps.js";
import type { Bill } from "../../tariff/meter/cost.js";
import type { MeterOptions } from "../../tariff/meter/options.js";
import type { ChargingMessage } from "../../tariff/model/messages.js";
import type { Profile } from "../../tariff/model/profile.js";
import type { RuleName } from "../../tariff/rules/reasons.js";

export interface AuditOptions {
  profile?: Profile;
  meter?: MeterOptions;
  /** A tariff over one, and a call that cost more than `perCall`, is the finding over-cap. */
  caps?: Caps;
  agreedNetworks?: string[];
  disabledRules?: RuleName[];
  /** A CRGA after this long is late. 6000 to 15000; default 10000. */
  tcrgaMs?: number;
  /** Adds `costCurve` to each call. */
  plot?: boolean;
  /** Only calls from or to this number, or redirected from or to it, however it is spelt. */
  number?: string;
  /** Only calls that overlap this span, in milliseconds since 1970. */
  since?: number;
  until?: number;
  /** Only calls that have findings. */
  onlyFindings?: boolean;
}

export type FindingCode =
  | RuleName
  /** A node changed what a tariff means. At a gateway, the XML says something other than the BER. */
  | "mismatch"
  /** A tariff entered a node, was not refused, and did not leave. */
  | "never-crossed"
  /** A tariff left a node that it never entered, so it is a repeat or an invention. */
  | "no-source"
  /** A call has tariffs, and the leg to compare them with should be in the capture and is not. */
  | "missing-leg"
  /** A leg has too many tariff messages. The rest are neither checked nor in the cost. */
  | "too-many-tariffs"
  /** The capture has signalling that cannot be read, as when it is encrypted or broken. */
  | "unreadable-signalling"
  /** The capture has no call at all, and nothing unreadable to explain that. */
  | "no-signalling"
  /** A request got no CRGA. */
  | "missing-crga"
  /** A request's CRGA took longer than Tcrga. */
  | "late-crga"
  /** A request's CRGA said "not accepted". */
  | "negative-crga"
  /** A CRGA has the wrong identifiers. */
  | "wrong-crga"
  /** A SIP request with a tariff got an error response. */
  | "sip-rejected";

export interface Finding {
  code: FindingCode;
  /** The `number` of its call. */
  call: number;
  frames: number[];
  clause: string;
  message: string;
  /** ISO 8601: that of its first frame. */
  time?: string;
  calling?: string;
  called?: string;
  /** The node between two legs that did it, or the two ends of the leg that it was seen on. */
  hop?: string;
  /**
   * An exact decimal. Where a tariff was changed, dropped or repeated, it is what that added to the
   * bill, and negative where less was charged. For a call over `perCall` it is the excess.
   * Otherwise it is what the tariff itself comes to.
   */
  money?: { amount: string; unit: string };
}

export interface AuditedTariff {
  frame: number;
  /** ISO 8601. */
  time: string;
  protocol: "isup" | "sip";
  /** An index into the call's `legs`. */
  leg?: number;
  /** Absent where it could not be read. */
  message?: ChargingMessage;
  summary: string;
  /** The frame of the same tariff on the other leg. */
  crossedIn?: number;
  /** Whether it is part of its leg's cost. */
  counted: boolean;
}

export interface AuditedLeg {
  protocol: "isup" | "sip";
  /** The point codes and the circuit, or the Call-ID. */
  name: string;
  /** What this leg's own tariffs come to; null where it has none. */
  total: string | null;
  /** The hop's ends, the caller's side first: point codes, or `address:port`. */
  from?: string;
  to?: string;
  answered?: boolean;
}

/** One message of the ladder. */
export interface AuditedStep {
  frame: number;
  time: string;
  protocol: "isup" | "sip";
  /** An index into the call's `legs`. */
  leg?: number;
  /** From the caller's side toward the callee's. */
  forward: boolean;
  label: string;
}

export interface AuditedCall {
  /** Counted from 1, in the order of the report. */
  number: number;
  calling?: string;
  called?: string;
  /** Those that it was redirected from or to, and any other called number on a leg. */
  otherNumbers?: string[];
  /** The caller's comes first. */
  legs: AuditedLeg[];
  /** ISO 8601, by the clock of the leg that the cost is from. */
  started?: string;
  answered?: string;
  released?: string;
  /** From answer to release; absent where the capture lacks either. */
  durationMs?: number;
  /** The release cause (Q.850), from a REL or a Reason header. */
  cause?: number;
  /** The final response to the caller's INVITE, where that was a failure. */
  status?: number;
  /** False where the capture lacks the beginning or the end, so that the cost is that of a part. */
  complete: boolean;
  tariffs: AuditedTariff[];
  /** That of the caller's leg, or of the other where that has no tariff. */
  cost: Bill | null;
  /** Milliseconds from the first step, and the total by then. */
  costCurve?: [ms: number, total: string][];
  steps: AuditedStep[];
  findings: Finding[];
}

export interface AuditSummary {
  packets: number;
  /** Packets that are no part of a call's signalling, its transport or its media, or that cannot be read. */
  notUnderstood: number;
  /** Messages by protocol, such as "ISUP" and "SIP". */
  read?: Record<string, number>;
  /** Packets by protocol, such as "RTP". */
  passedOver?: Record<string, number>;
  /** Signalling that cannot be read, or the lack of any. Their `call` is 0, and `findings` counts them. */
  captureFindings?: Finding[];
  /** Those handed over. */
  calls: number;
  /** All, whether selected or not. */
  callsSeen?: number;
  findings: number;
  warnings: string[];
}
