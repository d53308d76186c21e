// The referenceIDs that one node hands out, and those that it must pass over since it took on another's calls.
import type { Identifier } from "../model/messages.js";

/** What a node has handed out: from `first` up to `next`, which may have come round past 2^32. */
export interface Span {
  network: string;
  first: number;
  next: number;
}

/** No call lasts while a node counts this far. */
const HORIZON = 2 ** 28;

const distance = (from: number, to: number): number => (to - from) >>> 0;

export class References {
  private readonly network: string;
  private readonly first: number;
  private next: number;
  /** Runs of references that others have handed out, ahead of us: where each begins, and its length. */
  private readonly taken = new Map<number, number>();

  constructor(network: string, first: number) {
    this.network = network;
    this.first = first;
    this.next = first;
  }

  get span(): Span {
    return { network: this.network, first: this.first, next: this.next };
  }

  /** Counts on, so a freed referenceID comes round again only after 2^32 others. */
  allocate(): Identifier {
    for (let run = this.taken.get(this.next); run; run = this.taken.get(this.next)) this.skip(run);
    const referenceID = this.next;
    this.next = (referenceID + 1) >>> 0;
    return { networkIdentification: this.network, referenceID };
  }

  /** `span` is the saving node's. A call that has moved before may hold identifiers from outside it. */
  avoid({ network, first, next }: Span, held: Identifier[]): void {
    const length = network === this.network ? distance(first, next) : 0;
    this.take(first, length);
    for (const { networkIdentification, referenceID } of held)
      if (networkIdentification === this.network && distance(first, referenceID) >= length)
        this.take(referenceID, 1);
  }

  private take(first: number, length: number): void {
    const into = distance(first, this.next);
    if (into < length) this.skip(length - into);
    else if (length > 0 && distance(this.next, first) < HORIZON)
      this.taken.set(first, Math.max(length, this.taken.get(first) ?? 0));
  }

  /** A run that begins within the one that is skipped may reach beyond it. */
  private skip(length: number): void {
    let end = length;
    for (let grew = true; grew; ) {
      const before = end;
      for (const [first, run] of this.taken) {
        const ahead = distance(this.next, first);
        if (ahead >= end) continue;
        end = Math.max(end, ahead + run);
        this.taken.delete(first);
      }
      grew = end > before;
    }
    this.next = (this.next + end) >>> 0;
  }
}
