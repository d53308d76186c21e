// Tables that a capture of any size cannot make grow without end.

/** Forgets its oldest entry to make room. */
export class BoundedMap<K, V> extends Map<K, V> {
  private readonly limit: number;
  private readonly evicted: ((value: V) => void) | undefined;

  constructor(limit: number, evicted?: (value: V) => void) {
    super();
    this.limit = limit;
    this.evicted = evicted;
  }

  override set(key: K, value: V): this {
    super.set(key, value);
    if (this.size <= this.limit) return this;
    // A tenth at a time, since finding the oldest entry of a Map walks over the deleted ones.
    for (const [oldest, entry] of this) {
      if (this.size <= this.limit * 0.9) break;
      this.delete(oldest);
      this.evicted?.(entry);
    }
    return this;
  }
}

/** Hashes in a table of their own: in a Set each would be an object for the collector to move. */
class Hashes {
  size = 0;
  readonly keys: Float64Array;
  readonly values: Float64Array;

  constructor(most: number, width: number) {
    this.keys = new Float64Array(2 ** Math.ceil(Math.log2(2 * most)));
    this.values = new Float64Array(this.keys.length * width);
  }

  /** Where the hash is, or would go. 0 marks a free slot, so each is kept as one more. */
  slotOf(hash: number): number {
    const { keys } = this;
    const mask = keys.length - 1;
    let slot = (Math.imul(hash ^ (hash / 2 ** 32), 0x9e37_79b1) >>> 8) & mask;
    while (keys[slot] !== 0 && keys[slot] !== hash + 1) slot = (slot + 1) & mask;
    return slot;
  }
}

/** Remembers at least the last `size` hashes, each with `width` numbers. */
export class Recent {
  private readonly size: number;
  private readonly width: number;
  private young: Hashes;
  private old: Hashes;

  constructor(size: number, width = 0) {
    this.size = size;
    this.width = width;
    this.young = new Hashes(size, width);
    this.old = new Hashes(size, width);
  }

  has(hash: number): boolean {
    const { young, old } = this;
    return young.keys[young.slotOf(hash)] !== 0 || old.keys[old.slotOf(hash)] !== 0;
  }

  /** One of its numbers; NaN for a hash that it does not have. */
  get(hash: number, index: number): number {
    const table = this.young.keys[this.young.slotOf(hash)] === 0 ? this.old : this.young;
    const slot = table.slotOf(hash);
    return table.keys[slot] === 0 ? Number.NaN : (table.values[slot * this.width + index] as number);
  }

  add(hash: number, ...values: number[]): void {
    if (this.young.size >= this.size) {
      [this.old, this.young] = [this.young, this.old];
      this.young.keys.fill(0);
      this.young.size = 0;
    }
    const { young, width } = this;
    const slot = young.slotOf(hash);
    if (young.keys[slot] === 0) young.size++;
    young.keys[slot] = hash + 1;
    for (let index = 0; index < width; index++) young.values[slot * width + index] = values[index] as number;
  }
}

/** 52 bits from two multiplicative hashes: enough to tell apart what one table holds. */
export function hashOf(octets: Uint8Array | string, start = 0, end = octets.length, seed = 0): number {
  let a = 0x811c_9dc5 ^ seed;
  let b = 0x9e37_79b9 ^ (seed / 2 ** 20);
  for (let at = start; at < end; at++) {
    const octet = typeof octets === "string" ? octets.charCodeAt(at) : (octets[at] as number);
    a = Math.imul(a ^ octet, 0x0100_0193);
    b = Math.imul(b ^ (b >>> 15) ^ octet, 0x2c1b_3c6d);
  }
  return (a >>> 0) * 2 ** 20 + (b >>> 12);
}
