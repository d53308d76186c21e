// The user messages in SCTP packets (RFC 9260): bundled, fragmented, and each counted once.
// Checksums are not looked at, since offload leaves them wrong in most captures.
import { BoundedMap, hashOf, Recent } from "./bounded.js";
import { type Census, UPKEEP } from "./census.js";
import type { Place } from "./listener.js";
import { isSigtran } from "./mtp.js";
import { isSip, sctpName, sctpSignalling } from "./protocols.js";
import type { Datagram } from "./unwrapped.js";

const DATA = 0;
/** RFC 8260. Its header has four octets more. */
const I_DATA = 64;
const BEGINS = 0x02;
const ENDS = 0x01;
/** RFC 4960's first time-out. */
const RETRANSMISSION_MS = 3000;
const MAX_PIECES = 256;

/** Whether the chunks fill the packet exactly, which tells SCTP from other UDP. */
export function isSctp(packet: Buffer): boolean {
  let at = 12;
  while (at + 4 <= packet.length) {
    const length = packet.readUInt16BE(at + 2);
    if (length < 4 || at + length > packet.length) return false;
    at += (length + 3) & ~3;
  }
  return at > 12 && at >= packet.length;
}

/** `packet` begins with the ports. */
export type OnMessage = (
  message: Buffer,
  payloadProtocol: number,
  datagram: Datagram,
  packet: Buffer,
  place: Place,
) => void;

export class SctpReader {
  private readonly census: Census;
  private readonly onMessage: OnMessage;
  private readonly seen = new Recent(50_000);
  private readonly firsts = new BoundedMap<number, number>(1024);
  private abandoned = 0;
  private readonly pieces = new BoundedMap<string, Buffer>(512, () => this.abandoned++);

  constructor(census: Census, onMessage: OnMessage) {
    this.census = census;
    this.onMessage = onMessage;
  }

  /** Fragments whose message never became whole. */
  get orphans(): number {
    return this.abandoned + this.pieces.size;
  }

  /** `fault` is the name for a chunk of signalling that runs past the packet. */
  read(datagram: Datagram, packet: Buffer, place: Place, fault: string): void {
    let hasData = false;
    for (let at = 12; at < packet.length; ) {
      const length = at + 4 <= packet.length ? packet.readUInt16BE(at + 2) : 0;
      const type = packet[at];
      const head = type === I_DATA ? 20 : 16;
      if (length < 4 || at + length > packet.length) {
        // Zeros or check bits after the last chunk are no chunk.
        if (at > 12 && !datagram.cut && packet.length - at <= head) break;
        this.giveUp(packet, at, head, place, fault);
        return;
      }
      if ((type === DATA || type === I_DATA) && length > head) {
        hasData = true;
        this.data(datagram, packet, at, at + head, at + length, place);
      }
      at += (length + 3) & ~3;
    }
    if (datagram.cut) this.giveUp(packet, packet.length, 16, place, fault);
    else if (!hasData) this.census.passOver(UPKEEP.sctp, place);
  }

  private giveUp(packet: Buffer, at: number, head: number, place: Place, fault: string): void {
    const hasHead = (packet[at] === DATA || packet[at] === I_DATA) && at + head <= packet.length;
    const protocol = hasHead ? packet.readUInt32BE(at + head - 4) : 0;
    const data = packet.subarray(at + head);
    const name = sctpName(packet, protocol);
    if (sctpSignalling(packet, protocol) || isSigtran(data) || isSip(data) || (!hasHead && name === "SCTP"))
      this.census.unreadable(fault, place);
    else this.census.passOver(name, place);
  }

  private data(
    datagram: Datagram,
    packet: Buffer,
    at: number,
    start: number,
    end: number,
    place: Place,
  ): void {
    const whole = ((packet[at + 1] as number) & (BEGINS | ENDS)) === (BEGINS | ENDS);
    if (this.isRepeat(packet, at, end, place.time)) this.census.passOver(UPKEEP.repeat, place);
    else if (whole || packet[at] === DATA) {
      const message = whole
        ? packet.subarray(start, end)
        : this.join(packet.toString("hex", 0, 8), packet.subarray(at, end));
      if (message) this.onMessage(message, packet.readUInt32BE(start - 4), datagram, packet, place);
    } else if ((packet[at + 1] as number) & BEGINS)
      this.giveUp(packet, at, 20, place, "fragments in SCTP I-DATA chunks");
  }

  private isRepeat(packet: Buffer, at: number, end: number, time: number): boolean {
    // The ports and the verification tag name one direction of an association, on any of its paths.
    const key = hashOf(packet, at + 4, end, hashOf(packet, 0, 8));
    // No real packet has the tag 0. text2pcap writes it, and counts from TSN 0 in each of its runs,
    // so a file merged from many has equal messages under one TSN that are no repeats.
    if (packet.readUInt32BE(4) === 0 && packet.readUInt32BE(at + 4) === 0) {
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
    this.pieces.set(keyOf(0), Buffer.from(chunk));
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
