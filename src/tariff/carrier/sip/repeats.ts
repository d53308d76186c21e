// Knows a retransmission, so that it never charges twice.
import { hash } from "node:crypto";
import type { SipMessage } from "../../../protocol/sip/wire/message.js";
import { idsOf, retransmissionKey } from "../../../protocol/sip/wire/retransmission.js";

/**
 * What a message and its retransmissions share, and no other message of the dialog has. The body
 * is part of it: only that tells apart two unreliable 183s, or a request that reuses its CSeq.
 */
export function fingerprint(message: SipMessage, ids = idsOf(message)): string {
  const key = retransmissionKey(message, ids);
  return hash("sha256", Buffer.concat([Buffer.from(key), message.body]), "binary").slice(0, 12);
}

const WINDOW = 64;

/** "overtaken": a later message has come first. "stale": too old to be sure that it is no repeat. */
export type Order = "new" | "overtaken" | "stale";

/** Requests are in the order of their CSeq; the responses to one, of their RSeq, with the final one last. */
function rankOf(status: number | undefined, cseq: number, rseq: string | undefined): number | undefined {
  if (status === undefined) return cseq;
  return status >= 200 ? Number.POSITIVE_INFINITY : Number(rseq) || undefined;
}

/** The last messages that carried tariffs, each with what was decided about it. */
export class Repeats<Verdict> {
  private seen: { key: string; sequence: string; rank: number; cseq: number; verdict: Verdict }[] = [];
  private forgottenRequest = -1;
  private forgottenResponse = -1;

  has(message: SipMessage): boolean {
    const key = fingerprint(message);
    return this.seen.some((one) => one.key === key);
  }

  /** The earlier verdict, or that of `decide`. `mayReturn` holds before answer, where no add-on can charge. */
  once(message: SipMessage, decide: (order: Order) => Verdict, mayReturn = false): Verdict {
    const ids = idsOf(message);
    const key = fingerprint(message, ids);
    const cseq = ids.cseq ?? -1;
    const isRequest = message.status === undefined;
    // The peer's tag keeps forks apart. `join` copies it, where `+` would keep its whole message.
    const sequence = [isRequest ? "" : cseq, isRequest ? ids.from : ids.to].join(" ");
    const rank = rankOf(message.status, cseq, ids.rseq);
    const earlier = this.seen.findLast((one) => one.key === key);
    // An unreliable 1xx is only ever repeated as the latest: after another, it is a return to its tariff.
    const returns =
      earlier &&
      rank === undefined &&
      mayReturn &&
      this.seen.findLast((one) => one.sequence === sequence) !== earlier;
    if (earlier && !returns) return earlier.verdict;
    const overtaken = this.seen.some(
      (one) => one.sequence === sequence && one.rank > (rank ?? Number.MAX_VALUE),
    );
    const stale = cseq <= (isRequest ? this.forgottenRequest : this.forgottenResponse);
    const verdict = decide(stale ? "stale" : overtaken ? "overtaken" : "new");
    this.seen = this.seen.toSpliced(this.seen.length, 0, { key, sequence, rank: rank ?? 0, cseq, verdict });
    const oldest = this.seen.length > WINDOW ? this.seen.shift() : undefined;
    if (oldest?.sequence.startsWith(" "))
      this.forgottenRequest = Math.max(this.forgottenRequest, oldest.cseq);
    else if (oldest) this.forgottenResponse = Math.max(this.forgottenResponse, oldest.cseq);
    return verdict;
  }
}
