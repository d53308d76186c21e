// The user messages in SCTP packets (RFC 9260): bundled, fragmented, and each counted once.
// Checksums are not looked at, since offload leaves them wrong in most captures.
import { M3UA_PPID } from "../../wire/m3ua.js";
import { BoundedMap, hashOf, Recent } from "./bounded.js";

const DATA = 0;
const BEGINS = 0x02;
const ENDS = 0x01;
/** RFC 4960's first time-out. */
const RETRANSMISSION_MS = 3000;
const MAX_PIECES = 64;
const MAX_PIECE_OCTETS = 9000;

/** Undefined unless the chunks fill the packet exactly, which also tells SCTP from other UDP. */
export function chunksOf(packet: Buffer): Buffer[] | undefined {
  const chunks: Buffer[] = [];
  let at = 12;
  while (at + 4 <= packet.length) {
    const length = packet.readUInt16BE(at + 2);
    if (length < 4 || at + length > packet.length) return undefined;
    chunks.push(packet.subarray(at, at + length));
    at += (length + 3) & ~3;
  }
  return chunks.length > 0 && at >= packet.length ? chunks : undefined;
}

export class SctpReader {
  private readonly seen = new Recent<number>(50_000);
  private readonly firsts = new BoundedMap<number, number>(1024);
  private readonly pieces = new BoundedMap<string, Buffer>(1024);

  /** The M3UA messages that this packet holds or completes; undefined if it carries another protocol. */
  read(packet: Buffer, chunks: Buffer[], time: number): Buffer[] | undefined {
    // The ports and the verification tag name one direction of an association, on any of its paths.
    const association = packet.subarray(0, 8);
    const messages: Buffer[] = [];
    let foreign = false;
    for (const chunk of chunks) {
      if (chunk[0] !== DATA || chunk.length <= 16) continue;
      const protocol = chunk.readUInt32BE(12);
      foreign ||= protocol !== M3UA_PPID && protocol !== 0;
      if (foreign || this.isRepeat(association, chunk, time)) continue;
      const whole = ((chunk[1] as number) & (BEGINS | ENDS)) === (BEGINS | ENDS);
      const message = whole ? chunk.subarray(16) : this.join(association.toString("hex"), chunk);
      if (message) messages.push(message);
    }
    return foreign && messages.length === 0 ? undefined : messages;
  }

  private isRepeat(association: Buffer, chunk: Buffer, time: number): boolean {
    const key = hashOf(association, chunk.subarray(4));
    // No real packet has the tag 0. text2pcap writes it, and counts from TSN 0 in each of its runs,
    // so a file merged from many has equal messages under one TSN that are no repeats.
    if (association.readUInt32BE(4) === 0 && chunk.readUInt32BE(4) === 0) {
      const earlier = this.firsts.get(key);
      this.firsts.set(key, time);
      return earlier !== undefined && Math.abs(time - earlier) <= RETRANSMISSION_MS;
    }
    const repeated = this.seen.has(key);
    this.seen.add(key);
    return repeated;
  }

  private join(association: string, chunk: Buffer): Buffer | undefined {
    const tsn = chunk.readUInt32BE(4);
    const keyOf = (offset: number): string => `${association} ${(tsn + offset) >>> 0}`;
    if (chunk.length <= MAX_PIECE_OCTETS) this.pieces.set(keyOf(0), Buffer.from(chunk));
    const edge = (step: number, flag: number): number | undefined => {
      for (let offset = 0; Math.abs(offset) < MAX_PIECES; offset += step) {
        const flags = this.pieces.get(keyOf(offset))?.[1];
        if (flags === undefined || flags & flag) return flags === undefined ? undefined : offset;
      }
      return undefined;
    };
    const [first, last] = [edge(-1, BEGINS), edge(1, ENDS)];
    if (first === undefined || last === undefined) return undefined;
    const keys = Array.from({ length: last - first + 1 }, (_, index) => keyOf(first + index));
    const message = Buffer.concat(keys.map((key) => (this.pieces.get(key) as Buffer).subarray(16)));
    for (const key of keys) this.pieces.delete(key);
    return message;
  }
}
