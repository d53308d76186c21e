// Guards the package's sending side: which acknowledgements it believes, and what it sends again.
import {
  distance,
  type GapBlock,
  plus,
  type RawAssociation,
  type SackChunk,
  type SentChunk,
} from "./package.js";

/** In order, apart, and within what was sent. The package walks every TSN of every block. */
function soundBlocks(blocks: GapBlock[], outstanding: number): GapBlock[] {
  const sound: GapBlock[] = [];
  for (const block of blocks.toSorted((a, b) => a.start - b.start)) {
    // The TSN that follows the cumulative one is missing, or it would be the cumulative one.
    const start = Math.max(block.start, (sound.at(-1)?.finish ?? 1) + 1);
    if (start <= block.finish && block.finish <= outstanding) sound.push({ start, finish: block.finish });
  }
  return sound;
}

export class Sender {
  private readonly raw: RawAssociation;
  private cumulative: number;
  /** The package forgets a chunk once a gap block names it, but the peer may yet discard it. */
  private readonly gapAcked = new Map<number, SentChunk>();

  constructor(raw: RawAssociation) {
    this.raw = raw;
    this.cumulative = plus(raw.my_next_tsn.number, -1);
    const expire = raw._expireT3.bind(raw);
    const fastRetransmit = raw._fastRetransmit.bind(raw);
    raw._expireT3 = () => this.earliestFirst(expire);
    raw._fastRetransmit = () => {
      const enters = !raw.fastRecovery;
      this.earliestFirst(fastRetransmit);
      // It takes the TSN before 0 to be 0.
      if (enters) raw.fastRecoveryExitPoint.number = this.last;
    };
    raw.removeAllListeners("sack").on("sack", (sack: SackChunk) => this.acknowledge(sack));
  }

  /** Whether the cumulative acknowledgement covers all that was sent. */
  get isIdle(): boolean {
    return this.cumulative === this.last;
  }

  acknowledge({ c_tsn_ack, a_rwnd, sack_info }: SackChunk): void {
    const { raw, gapAcked } = this;
    const outstanding = distance(this.last, c_tsn_ack);
    // RFC 9260, 6.2.1 D i: an overtaken SACK is dropped. So is one for what was never sent.
    if (distance(c_tsn_ack, this.cumulative) < 0 || outstanding < 0) return;
    this.cumulative = c_tsn_ack;
    for (const tsn of gapAcked.keys()) if (distance(tsn, c_tsn_ack) <= 0) gapAcked.delete(tsn);
    // 6.2.1 D iii: what the peer had and now lacks is outstanding again.
    if (gapAcked.has(plus(c_tsn_ack, 1))) {
      for (const [tsn, chunk] of gapAcked) raw.sent[tsn] = chunk;
      gapAcked.clear();
      raw._startT3();
    }
    const blocks = soundBlocks(sack_info?.gap_blocks ?? [], outstanding);
    for (const { start, finish } of blocks) {
      for (let offset = start; offset <= finish; offset++) {
        const chunk = raw.sent[plus(c_tsn_ack, offset)];
        if (chunk) gapAcked.set(plus(c_tsn_ack, offset), chunk);
      }
    }
    raw.onSack({ c_tsn_ack, a_rwnd, sack_info: { gap_blocks: blocks } });
  }

  private get last(): number {
    return plus(this.raw.my_next_tsn.number, -1);
  }

  /** 6.3.3 E3 and 7.2.4. It goes by the order of its keys, where 0 comes before 4294967295. */
  private earliestFirst(retransmit: () => void): void {
    const { raw } = this;
    const { sent } = raw;
    raw.sent = Object.values(sent).sort((a, b) => distance(Number(a.tsn), Number(b.tsn)));
    try {
      retransmit();
    } finally {
      raw.sent = sent;
    }
  }
}
