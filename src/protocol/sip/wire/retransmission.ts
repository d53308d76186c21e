import { header } from "./headers.js";
import { cseqOf, type SipMessage, tagOf } from "./message.js";

/**
 * The header fields that a message shares with its retransmissions, within one Call-ID. Two unreliable 183s
 * have the same key, as has a request that reuses its CSeq, so the caller adds what it reads of the body.
 * Saved calls hold digests of this text, so it must not change.
 */
export function retransmissionKey(message: SipMessage): string {
  const cseq = cseqOf(message);
  const rseq = header(message.headers, "rseq");
  return [
    message.status,
    cseq?.number,
    cseq?.method,
    rseq,
    tagOf(message, "from"),
    tagOf(message, "to"),
  ].join("\n");
}
