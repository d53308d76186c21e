// What a bridge and its two legs say to each other. The events are the same for every kind of leg.
import type { CallClock } from "../../base/clock.js";
import type { CallVector } from "../../billing/charging-vector.js";
import type { Parties } from "../../protocol/isup/wire/parameters.js";
import type { Headers } from "../../protocol/sip/wire/headers.js";
import type { SipMessage } from "../../protocol/sip/wire/message.js";
import type { CallEffect } from "../../tariff/call/events.js";
import type { MediaSession } from "../media/media.js";
import type { Advice } from "./advice.js";
import type { CallLabel } from "./notices.js";
import type { CallState, Clearing, Pdu, Progress } from "./states.js";

export type Side = "isup" | "sip";

/** "Up" is from a leg to the bridge, and "down" from the bridge to a leg. */
export type LegEvent =
  /** The called number is whole: up from the caller, and down to the callee. */
  | { type: "address"; parties: Parties }
  /** Down to both: the call has its credit and its media, and goes to the callee now. */
  | { type: "setup" }
  /** Up from the callee: the set-up must be sent again, on another circuit or to the number in `uri`. */
  | { type: "retry"; uri?: string }
  | ({ type: "progress" } & Progress)
  /** Up from the callee, and down to the caller. Up from the caller, just before its far end is told. */
  | { type: "answer"; pdu?: Pdu | undefined }
  /** Up: nothing in this leg holds the answer back any more. Down to the caller: the call is active. */
  | { type: "connect" }
  /** Up from the caller: whether its far end has had the answer. */
  | { type: "confirm"; isConfirmed: boolean }
  /** Up: the leg cannot go on. `why` is for the log. */
  | ({ type: "fail" } & Clearing)
  /** Down: the call is ending, though a last tariff may still cross. `pdu` is an answer that was never passed on. */
  | { type: "clear"; cause: number; pdu?: Pdu | undefined }
  /** Up: the far end has left. Down: the leg is to end. */
  | ({ type: "release" } & Clearing);

/** What the tariff procedures want sent on one side. */
export type Delivery = CallEffect & { type: "sendIsup" | "sendSip" | "respondTo" };

/** A call, as its legs see it. */
export interface LegUser {
  readonly state: CallState;
  readonly clock: CallClock;
  /** Each leg fills in what it knows. */
  readonly label: CallLabel;
  readonly media: MediaSession;
  readonly vector: CallVector | undefined;
  /** False once the peer has ruled multipart bodies out. */
  readonly takesMultipart: boolean;
  /** The caller's far end was sent the answer, and has not confirmed it. */
  readonly isAnswerLost: boolean;
  receive(from: Leg, event: LegEvent): void;
  /** Passes messages to the tariff procedures. What those send comes back by `carry`. */
  interwork(pdus: Pdu | Pdu[]): CallEffect[];
  warn(text: string, fields?: object): void;
}

export interface Leg {
  /** The protocol in which its tariffs are written. */
  readonly side: Side;
  /** Undefined where its far end describes its own media. */
  readonly circuit: number | undefined;
  /** Comes before all else. */
  attach(call: LegUser): void;
  send(event: LegEvent): void;
  carry(delivery: Delivery): void;
  /** Its state as plain data. */
  record(): object;
}

/** Why a call is not taken. */
export interface Refusal {
  cause: number;
  /** By default, the one that the cause maps to. */
  status?: number;
  headers?: Headers;
  why?: string;
}

/** The leg on which a call comes in. It is either refused, or attached and started. */
export interface CallerLeg extends Leg {
  /** The INVITE that brought the call, if one did. The leg lets go of it at `start`. */
  readonly invite: SipMessage | undefined;
  readonly vector: CallVector | undefined;
  /** As far as they are known yet. */
  readonly parties: Parties;
  /** Whether a 200 tells its far end of the answer, which may never arrive. */
  readonly confirmsAnswer: boolean;
  /** What the configuration says of its peer. */
  readonly multipart?: boolean | undefined;
  /** Where its far end is told the price in place of the tariff. It is there after `attach`. */
  readonly advice?: Advice | undefined;
  /** Reads the set-up message, and says why no call can be made of it, if so. */
  check(): Refusal | undefined;
  /** Returns the fields that name the call in the log. */
  refuse(refusal: Refusal): object;
  start(): void;
}
