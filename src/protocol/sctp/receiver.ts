// Turns DATA chunks into messages, and says what to acknowledge. It stands in for the package's
// reassembly, whose sequence arithmetic fails at 0, across the wrap and with a full window. The
// names with an underscore are those that the package calls.
import { type DataChunk, distance, type GapBlock, plus, type SackChunk } from "./package.js";

export const RECEIVE_WINDOW = 256 * 1024;
/** Under half the range of an SSN, so that one which is ahead never looks old. */
const MAX_TSN_AHEAD = 16_384;
/** With these, a SACK fits one packet. */
const MAX_GAP_BLOCKS = 256;
const MAX_DUPLICATES = 50;
/** What holding a chunk costs beside its data. */
const OVERHEAD = 16;

export interface ReceiverUser {
  message(message: Buffer, stream: number): void;
  /** What has been acknowledged can never be delivered. */
  violation(reason: string): void;
}

const keyOf = (stream: number, ssn: number): number => stream * 0x1_0000 + ssn;

export class Receiver {
  duplicates: number[] = [];
  private readonly user: ReceiverUser;
  private cumulative = 0;
  private highest = 0;
  /** The TSNs that have come after a gap. */
  private readonly beyond = new Set<number>();
  private readonly fragments = new Map<number, DataChunk>();
  /** Whole messages that wait for an earlier one of their stream. */
  private readonly waiting = new Map<number, Buffer>();
  private readonly nextSsn = new Map<number, number>();
  private held = 0;

  constructor(user: ReceiverUser) {
    this.user = user;
  }

  get have_gaps(): boolean {
    return this.beyond.size > 0;
  }

  init({ initial_tsn }: { initial_tsn: number }): void {
    this.cumulative = plus(initial_tsn, -1);
    this.highest = this.cumulative;
  }

  /** False if the chunk is not taken. */
  process(chunk: DataChunk): boolean {
    const { tsn, flags } = chunk;
    const ahead = distance(tsn, this.cumulative);
    if (ahead <= 0 || this.beyond.has(tsn)) {
      if (this.duplicates.length < MAX_DUPLICATES) this.duplicates.push(tsn);
      return false;
    }
    // RFC 9260, 6.2: a full window takes only what fills a gap. We never take back an acknowledgement.
    const isHighest = distance(tsn, this.highest) > 0;
    if (ahead > MAX_TSN_AHEAD || (ahead > 1 && this.held >= (isHighest ? 1 : 2) * RECEIVE_WINDOW))
      return false;
    if (isHighest) this.highest = tsn;
    if (ahead === 1) this.cumulative = tsn;
    else this.beyond.add(tsn);
    while (this.beyond.delete(plus(this.cumulative, 1))) this.cumulative = plus(this.cumulative, 1);

    const message = flags.B && flags.E ? Buffer.from(chunk.user_data) : this.reassemble(chunk);
    if (message && flags.U) this.user.message(message, chunk.stream_id);
    else if (message) this.order(message, chunk);
    if (!this.have_gaps && this.waiting.size > 0)
      this.user.violation("the peer skipped a stream sequence number");
    else if (this.held >= (this.have_gaps ? 4 : 1) * RECEIVE_WINDOW)
      this.user.violation("the peer sent more than can be reassembled");
    return true;
  }

  sackInfo(): SackChunk {
    const blocks: GapBlock[] = [];
    const offsets = [...this.beyond].map((tsn) => distance(tsn, this.cumulative));
    for (const offset of offsets.sort((one, other) => one - other)) {
      const last = blocks.at(-1);
      if (last?.finish === offset - 1) last.finish = offset;
      else if (blocks.length < MAX_GAP_BLOCKS) blocks.push({ start: offset, finish: offset });
      else break;
    }
    return {
      c_tsn_ack: this.cumulative,
      a_rwnd: Math.max(RECEIVE_WINDOW - this.held, 0),
      sack_info: { gap_blocks: blocks, duplicate_tsn: this.duplicates.splice(0) },
    };
  }

  /** RFC 9260, 6.9: the fragments of a message have consecutive TSNs. */
  private reassemble(chunk: DataChunk): Buffer | undefined {
    this.fragments.set(chunk.tsn, { ...chunk, user_data: Buffer.from(chunk.user_data) });
    this.held += chunk.user_data.length + OVERHEAD;
    const after = this.runFrom(chunk, 1);
    const before = after && this.runFrom(chunk, -1);
    if (!after || !before) return undefined;
    const parts = [...before.reverse(), chunk, ...after];
    for (const { tsn, user_data } of parts) {
      this.fragments.delete(tsn);
      this.held -= user_data.length + OVERHEAD;
    }
    return Buffer.concat(parts.map(({ user_data }) => user_data));
  }

  /** The fragments from here to the message's end or beginning, if they have all come. */
  private runFrom(chunk: DataChunk, step: 1 | -1): DataChunk[] | undefined {
    const [edge, otherEdge] = step === 1 ? (["E", "B"] as const) : (["B", "E"] as const);
    const run: DataChunk[] = [];
    for (let at = chunk; !at.flags[edge]; ) {
      const next = this.fragments.get(plus(at.tsn, step));
      if (!next || next.flags[otherEdge] || next.flags.U !== chunk.flags.U) return undefined;
      if (next.stream_id !== chunk.stream_id || (!chunk.flags.U && next.ssn !== chunk.ssn)) return undefined;
      run.push(next);
      at = next;
    }
    return run;
  }

  private order(message: Buffer, { stream_id: stream, ssn }: DataChunk): void {
    let next = this.nextSsn.get(stream) ?? 0;
    if (ssn !== next) {
      if (((ssn - next) & 0xffff) >= 0x8000 || this.waiting.has(keyOf(stream, ssn)))
        this.user.violation("the peer used a stream sequence number twice");
      else {
        this.waiting.set(keyOf(stream, ssn), message);
        this.held += message.length + OVERHEAD;
      }
      return;
    }
    for (let due: Buffer | undefined = message; due; ) {
      this.user.message(due, stream);
      next = (next + 1) & 0xffff;
      due = this.waiting.get(keyOf(stream, next));
      if (due && this.waiting.delete(keyOf(stream, next))) this.held -= due.length + OVERHEAD;
    }
    this.nextSsn.set(stream, next);
  }
}
