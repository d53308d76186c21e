// ESP with no encryption (RFC 4303, RFC 2410). Nothing in the packet says that there is none, or how long
// the ICV is, so each usual layout is tried against the padding and the inner header, as in RFC 5879.
import { byProtocol, ipLength } from "./ip.js";
import type { Next, Packet } from "./packet.js";

/** Octets before the payload, and after the trailer. Only GMAC (RFC 4543) has an IV. */
const LAYOUTS = [
  [8, 12],
  [8, 16],
  [16, 16],
  [8, 24],
  [8, 32],
  [8, 20],
  [8, 8],
  [8, 0],
] as const;
const ENCRYPTED = { unreadable: "encrypted ESP" };

/** RFC 4303 2.4 counts 1, 2, 3; some senders write zeros. */
function isPadding(packet: Packet, from: number, count: number): boolean {
  const step = packet.u8(from) === 0 ? 0 : 1;
  for (let index = 0; index < count; index++)
    if (packet.u8(from + index) !== step * (index + 1)) return false;
  return true;
}

function isSctp(packet: Packet, from: number, to: number): boolean {
  let at = from + 12;
  while (at < to && packet.u16(at + 2) >= 4) at += (packet.u16(at + 2) + 3) & ~3;
  return to - from >= 16 && at >= to && at < to + 4;
}

/** Where the payload ends, or 0 if the layout is wrong. `known` says that it fitted this SPI before. */
function payloadEnd(packet: Packet, layout: number, known: boolean): number {
  const [from, icv] = LAYOUTS[layout] as (typeof LAYOUTS)[number];
  const trailer = packet.length - icv - 2;
  const to = trailer - packet.u8(trailer);
  if (to < from) return 0;
  const protocol = packet.u8(trailer + 1);
  const length = to - from;
  const padded = isPadding(packet, to, trailer - to);
  if (protocol === 4 || protocol === 41 || protocol === 17) {
    const claimed = protocol === 17 ? packet.u16(from + 4) : ipLength(packet, from);
    // A tunnel may hide its packets' lengths behind more padding (RFC 4303 2.7).
    return claimed >= 8 && (claimed === length || (claimed < length && padded && trailer > to)) ? to : 0;
  }
  if (!padded) return 0;
  if (protocol === 132) return isSctp(packet, from, to) ? to : 0;
  if (protocol === 47) return (packet.u16(from) & 0x4fff) === 0 ? to : 0;
  if (protocol !== 6) return (known || trailer > to) && [1, 58, 59].includes(protocol) ? to : 0;
  const header = packet.u8(from + 12) >> 2;
  return header >= 20 && header % 4 === 0 && header <= length && packet.u16(from + 18) === 0 ? to : 0;
}

export function esp(packet: Packet): Next {
  if (packet.cut) return "cut";
  const spi = packet.u32(0);
  const known = packet.memory.esp.get(spi);
  let layout = known ?? -1;
  let to = known === undefined ? 0 : payloadEnd(packet, known, true);
  for (let other = 0; to === 0 && other < LAYOUTS.length; other++) {
    layout = other;
    to = payloadEnd(packet, other, false);
  }
  if (to === 0) return ENCRYPTED;
  if (layout !== known) packet.memory.esp.set(spi, layout);
  const [from, icv] = LAYOUTS[layout] as (typeof LAYOUTS)[number];
  const protocol = packet.u8(packet.length - icv - 1);
  packet.end = packet.at + to;
  return byProtocol(packet, packet.skip(from, protocol));
}
