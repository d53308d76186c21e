// Tones and announcements before answer (RFC 5009; TS 29.163, 7.2.3.1.4 and 7.2.3.2.4).
import type { IsupMessage } from "../../../protocol/isup/wire/message.js";
import { inBandOf, isRinging, leavesIsup } from "../../../protocol/isup/wire/progress.js";
import { type Headers, header, headerList } from "../../../protocol/sip/wire/headers.js";
import type { SipMessage } from "../../../protocol/sip/wire/message.js";
import { sdpOf, sendsMedia } from "../../../protocol/sip/wire/sdp.js";

export const EARLY_MEDIA_SUPPORTED: Headers[number] = ["P-Early-Media", "supported"];

export function knowsEarlyMedia({ headers }: SipMessage): boolean {
  return header(headers, "p-early-media") !== undefined;
}

/** The P-Early-Media value for an ACM or a CPG, if the caller is to listen to the circuit. */
export function earlyMediaFor(message: IsupMessage, callerKnows: boolean): string | undefined {
  const inBand = inBandOf(message);
  if (inBand === "both") return "sendrecv";
  // The exchange always plays the ringing tone, but only an IMS expects to hear it.
  return inBand === "backward" || (callerKnows && (isRinging(message) || leavesIsup(message)))
    ? "sendonly"
    : undefined;
}

/** What the callee's side has said of its early media, and by what means. */
export type Early = "none" | "described" | "authorized" | "forbidden";

/** The latest P-Early-Media stands. A peer that sends none means it by its SDP. */
export function earlyAfter(response: SipMessage, before: Early): Early {
  const direction = headerList(response.headers, "p-early-media")
    .map((value) => value.toLowerCase())
    .find((value) => ["sendrecv", "sendonly", "recvonly", "inactive"].includes(value));
  if (direction) return direction.startsWith("send") ? "authorized" : "forbidden";
  const sdp = before === "none" || before === "described" ? sdpOf(response) : undefined;
  if (sdp === undefined) return before;
  return sendsMedia(sdp) ? "described" : "none";
}

export const isAudible = (early: Early): boolean => early === "described" || early === "authorized";
