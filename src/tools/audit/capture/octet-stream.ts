import { view } from "../../../base/octets.js";

/** Chunks of any size, read in the sizes that a format asks for. */
export class OctetStream {
  private held: Buffer = Buffer.alloc(0);
  private readonly chunks: AsyncGenerator<Uint8Array>;

  constructor(data: AsyncIterable<Uint8Array> | Iterable<Uint8Array>) {
    this.chunks = (async function* (): AsyncGenerator<Uint8Array> {
      yield* data;
    })();
  }

  /** Fewer than `length` only at the end. */
  async peek(length: number): Promise<Buffer> {
    const pieces = this.held.length > 0 ? [this.held] : [];
    for (let count = this.held.length; count < length; ) {
      const { done, value } = await this.chunks.next();
      if (done) break;
      pieces.push(view(value));
      count += value.length;
    }
    this.held = pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces);
    return this.held.subarray(0, length);
  }

  /** What is at hand, up to `most`, without taking it. Empty only at the end. */
  async atHand(most: number): Promise<Buffer> {
    await this.peek(1);
    return this.held.subarray(0, most);
  }

  /** Throws `Damage` if the stream ends first. */
  async take(length: number): Promise<Buffer> {
    const taken = await this.peek(length);
    if (taken.length < length) throw new Damage("is cut short");
    this.held = this.held.subarray(length);
    return taken;
  }

  async skip(length: number): Promise<void> {
    for (let left = length; left > 0; ) left -= (await this.take(Math.min(left, 2 ** 16))).length;
  }

  async close(): Promise<void> {
    await this.chunks.return(undefined);
  }
}

/** A fault in the octets, unlike a failure to read them. The message goes on from "the file". */
export class Damage extends Error {}
