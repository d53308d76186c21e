// The media of one call: a media gateway's for a circuit, or each party's own, relayed to the other.
import type { Ref, Reply, Result } from "../../protocol/sip/dialog/states.js";
import type { Inherited } from "../../protocol/sip/dialog/uac.js";
import type { Usage } from "../../protocol/sip/dialog/users.js";
import type { Headers } from "../../protocol/sip/wire/headers.js";
import type { SipContent, SipMessage } from "../../protocol/sip/wire/message.js";

/** A call, as its media sees it. */
export interface MediaUser {
  /** Follows `reserve`. */
  mediaReserved(): void;
  /** The call has no media, and must end. */
  mediaFailed(clearing: { cause: number; status?: number; why?: string }): void;
}

/** A leg with a SIP dialog, as the media sees it. */
export interface MediaLeg {
  readonly role: "caller" | "callee";
  /** An outgoing leg has a new one for each INVITE. */
  readonly usage: Usage;
  /** The result of an INFO that the leg has sent by `inform`. */
  sipResult(ref: Ref, result: Result): void;
  /** Follows `respondedWith` or `acknowledgedBy`, where that has returned false. */
  mediaSettled?(): void;
}

/** The leg hands the result of a request with such a ref to `result`. */
export interface MediaRef {
  by: "media";
}

/** What the callee's side has to tell the caller before answer, beyond what its messages say. */
export interface EarlyMedia {
  /** Whether there is SDP that the caller is yet to have, and how it came. */
  readonly news: "reliable" | "unreliable" | undefined;
  /** Whether the next reliable response must have an offer (RFC 3262, clause 5), and whether it could. */
  readonly owesOffer: boolean;
  readonly allowsReliable: boolean;
  /** The callee has given no SDP, and so has no way to be heard. */
  readonly isMute: boolean;
  /** What a reliable response must say. */
  readonly required: Headers;
}

export interface MediaSession extends EarlyMedia {
  /** Whether the call asks for 64 kbit/s unrestricted. */
  readonly isData: boolean;
  /** Whether key presses in INFO pass to the other leg. */
  readonly relaysKeys: boolean;
  /** What the INVITE to the callee has of the caller's. */
  readonly inherited: (Inherited & { required: readonly string[] }) | undefined;

  // From the call.
  start(user: MediaUser): void;
  reserve(): void;
  close(): void;
  /** Its state as plain data. */
  record(): object;

  // From the legs.
  attach(leg: MediaLeg): void;
  /** The call has lost its circuit, and taken this one. */
  move?(cic: number): void;
  /** What the INVITE of a leg, or a response to it, is to carry, if anything. */
  bodyFor(leg: MediaLeg, message: "unreliable" | "reliable" | "final"): SipContent | undefined;
  /** A response of the callee's whose PRACK or ACK waits under `id`. */
  confirm(response: SipMessage, id: number): void;
  /** A 1xx or the 2xx of the callee's. These two return false while the answer in the message is being taken. */
  respondedWith(response: SipMessage): boolean;
  acknowledgedBy(leg: MediaLeg, ack: SipMessage): boolean;
  /** The response to a re-INVITE, UPDATE or PRACK. Without one, it is given to the usage under `id`. */
  refresh(leg: MediaLeg, request: SipMessage, id: number): Reply | undefined;
  keyPress?(leg: MediaLeg, info: SipMessage, id: number): Reply | undefined;
  /** The leg's peer has cancelled its re-INVITE. */
  withdrawn?(leg: MediaLeg): void;
  /** The offer that refreshes a session timer: what the peer has already. */
  renew(leg: MediaLeg): { content: SipContent | undefined; ref: MediaRef };
  /** Sends an INFO of the leg's, in turn with the key presses. */
  inform(leg: MediaLeg, content: SipContent, ref: Ref): void;
  result(leg: MediaLeg, ref: MediaRef, result: Result): void;
}
