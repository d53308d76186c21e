// Tones and announcements before answer (RFC 5009; TS 29.163, 7.2.3.1.4 and 7.2.3.2.4).
import { type Headers, header, headerList } from "../../../protocol/sip/wire/headers.js";
import type { SipMessage } from "../../../protocol/sip/wire/message.js";
import { sdpOf, sendsMedia } from "../../../protocol/sip/wire/sdp.js";
import type { Progress } from "../../call/states.js";

export const EARLY_MEDIA_SUPPORTED: Headers[number] = ["P-Early-Media", "supported"];

export function knowsEarlyMedia({ headers }: SipMessage): boolean {
  return header(headers, "p-early-media") !== undefined;
}

/** The P-Early-Media value for the caller, if it is to listen to the callee's side. */
export function earlyMediaFor({ inBand, playsTones }: Progress, callerKnows: boolean): string | undefined {
  if (inBand === "both") return "sendrecv";
  return inBand === "backward" || (callerKnows && playsTones) ? "sendonly" : undefined;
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
