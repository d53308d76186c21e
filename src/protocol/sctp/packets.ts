// What a packet must be before the sctp package may read it, or before one of its own may leave.
import { type Packet, RawPacket } from "./package.js";

export const CHUNK = { data: 0, init: 1, abort: 6, error: 9, cookieEcho: 10 } as const;
/** What fits Ethernet, under the headers of IPv6 and UDP. */
export const MAX_PACKET = 1500 - 40 - 8;
const HEADER = 12;

/** The chunks of RFC 9260 (3.2), and where the parameters of each begin. */
const PARAMETERS_AT = new Map([
  [0, Infinity], // DATA
  [1, 20], // INIT
  [2, 20], // INIT ACK
  [3, Infinity], // SACK
  [4, 4], // HEARTBEAT
  [5, 4], // HEARTBEAT ACK
  [6, Infinity], // ABORT
  [7, 8], // SHUTDOWN
  [8, 4], // SHUTDOWN ACK
  [9, Infinity], // ERROR
  [10, Infinity], // COOKIE ECHO
  [11, 4], // COOKIE ACK
  [14, 4], // SHUTDOWN COMPLETE
]);

/** The package would read a parameter of length 0 for ever. */
function isSound(chunk: Buffer): boolean {
  if (chunk.length < 4) return false;
  for (let at = PARAMETERS_AT.get(chunk[0] as number) ?? Infinity; at + 4 <= chunk.length; ) {
    const length = chunk.readUInt16BE(at + 2);
    if (length < 4) return false;
    at += (length + 3) & ~3;
  }
  return true;
}

/** Undefined for what is no whole packet. A flipped bit could change a price. */
export function checkedPacket(octets: Buffer): Packet | undefined {
  const packet = octets.length >= HEADER + 4 ? RawPacket.fromBuffer(octets) : undefined;
  const isWhole = packet && !packet.checksum_error && !packet.length_error && packet.chunks.length > 0;
  return isWhole && packet.chunks.every(isSound) ? packet : undefined;
}

/**
 * We agree to no extension, so FORWARD TSN and its like are unrecognized chunks. The two highest
 * bits of the type say whether to read on, and whether to report it (RFC 9260, 3.2).
 */
export function sortChunks(chunks: Buffer[]): { known: Buffer[]; toReport: Buffer[] } {
  const known: Buffer[] = [];
  const toReport: Buffer[] = [];
  for (const chunk of chunks) {
    const type = chunk[0] as number;
    // Nothing acts on an error cause, and the package hangs or throws on some.
    if (type === CHUNK.abort || type === CHUNK.error) known.push(Buffer.of(type, chunk[1] as number, 0, 4));
    else if (PARAMETERS_AT.has(type)) known.push(chunk);
    else {
      if (type & 0x40) toReport.push(chunk);
      if (!(type & 0x80)) break;
    }
  }
  return { known, toReport };
}

/** The package overfills a packet when a long chunk follows short ones. */
export function octetsOf(packet: Packet): Buffer[] {
  const groups: Buffer[][] = [];
  let room = 0;
  for (const chunk of packet.chunks) {
    if (chunk.length > room) {
      groups.push([]);
      room = MAX_PACKET - HEADER;
    }
    groups.at(-1)?.push(chunk);
    room -= chunk.length;
  }
  return groups.map((chunks) => Object.assign(packet, { chunks }).toBuffer());
}
