import { header } from "./headers.js";
import { cseqOf, type SipMessage, tagOf } from "./message.js";

/** The header fields that place a message in its dialog. */
export interface MessageIds {
  cseq: number | undefined;
  method: string | undefined;
  rseq: string | undefined;
  from: string | undefined;
  to: string | undefined;
}

export function idsOf(message: SipMessage): MessageIds {
  const cseq = cseqOf(message);
  return {
    cseq: cseq?.number,
    method: cseq?.method,
    rseq: header(message.headers, "rseq"),
    from: tagOf(message, "from"),
    to: tagOf(message, "to"),
  };
}

/**
 * The header fields that a message shares with its retransmissions, within one Call-ID. Two unreliable 183s
 * have the same key, as has a request that reuses its CSeq, so the caller adds what it reads of the body.
 * Saved calls hold digests of this text, so it must not change.
 */
export function retransmissionKey(message: SipMessage, ids = idsOf(message)): string {
  const { cseq, method = "", rseq = "", from = "", to = "" } = ids;
  return `${message.status ?? ""}\n${cseq ?? ""}\n${method}\n${rseq}\n${from}\n${to}`;
}
