// IPv4 (RFC 791), IPv6 (RFC 8200) and AH (RFC 4302).
import type { Next, Packet } from "./packet.js";

const PROTOCOLS = new Map<number, Next>([
  [0, "IPv6 options"],
  [4, "IP"],
  [6, "TCP"],
  [17, "UDP"],
  [41, "IP"],
  [43, "IPv6 options"],
  [44, "IPv6 fragment"],
  [47, "GRE"],
  [50, "ESP"],
  [51, "AH"],
  [60, "IPv6 options"],
  [97, "EtherIP"],
  [108, { unreadable: "IPComp" }],
  [115, { unreadable: "L2TPv3" }],
  [137, "MPLS"],
  [141, { unreadable: "wrapped ESP" }],
  [143, "Ethernet"],
]);

export const byProtocol = (packet: Packet, protocol: number): Next =>
  PROTOCOLS.get(protocol) ?? packet.datagram(protocol);

/** The length that an IP header at `offset` claims, or 0 if there is none. */
export function ipLength(packet: Packet, offset: number): number {
  const first = packet.u8(offset);
  if (first >> 4 === 6) return 40 + packet.u16(offset + 4);
  return first >= 0x45 && first <= 0x4f && packet.u16(offset + 2) >= 20 ? packet.u16(offset + 2) : 0;
}

export function ip(packet: Packet): Next {
  const version = packet.u8(0) >> 4;
  if (version === 4) return ipv4(packet);
  if (version === 6) return ipv6(packet);
  return packet.length === 0 ? "cut" : { unreadable: "a broken IP header" };
}

/** A cut packet is read on, since its front tells signalling from RTP. */
function endAt(packet: Packet, length: number): void {
  packet.cut = length > packet.length;
  if (!packet.cut) packet.end = packet.at + length;
}

function ipv4(packet: Packet): Next {
  // Segmentation offload leaves the length at zero.
  const length = packet.u16(2) || packet.length + Number(packet.cut);
  if (packet.length < 20) return "cut";
  const header = (packet.u8(0) & 0x0f) * 4;
  if (header < 20 || header > length) return { unreadable: "a broken IP header" };
  const id = packet.u16(4);
  const fragment = packet.u16(6) & 0x3fff;
  const protocol = packet.u8(9);
  packet.source = packet.slice(12, 16);
  packet.destination = packet.slice(16, 20);
  endAt(packet, length);
  packet.at += header;
  if (fragment === 0) return byProtocol(packet, protocol);
  return (
    packet.memory.fragments.join(packet, protocol, id, (fragment & 0x1fff) * 8, fragment >= 0x2000) ??
    byProtocol(packet, protocol)
  );
}

function ipv6(packet: Packet): Next {
  const protocol = packet.u8(6);
  const length = packet.u16(4) || protocol === 59 ? 40 + packet.u16(4) : packet.length + Number(packet.cut);
  if (packet.length < 40) return "cut";
  packet.source = packet.slice(8, 24);
  packet.destination = packet.slice(24, 40);
  endAt(packet, length);
  return byProtocol(packet, packet.skip(40, protocol));
}

export const ipv6Options = (packet: Packet): Next =>
  byProtocol(packet, packet.skip(8 + 8 * packet.u8(1), packet.u8(0)));

export function ipv6Fragment(packet: Packet): Next {
  if (packet.length < 8) return "cut";
  const [protocol, offset, id] = [packet.u8(0), packet.u16(2), packet.u32(4)];
  packet.at += 8;
  return (
    packet.memory.fragments.join(packet, protocol, id, offset & ~7, (offset & 1) === 1) ??
    byProtocol(packet, protocol)
  );
}

export const ah = (packet: Packet): Next =>
  byProtocol(packet, packet.skip(8 + 4 * packet.u8(1), packet.u8(0)));
