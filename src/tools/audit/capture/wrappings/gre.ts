// GRE (RFC 1701, RFC 2890, RFC 2637) and the ERSPAN that it carries (draft-foschiano-erspan).
import { byType, isKnownType } from "./ethernet.js";
import { hex16, type Next, type Packet } from "./packet.js";

const FLAG = { checksum: 0x8000, routing: 0x4000, key: 0x2000, sequence: 0x1000, acknowledgement: 0x0080 };
const ERSPAN = 0x88be;

export function gre(packet: Packet): Next {
  const flags = packet.u16(0);
  const type = packet.skip(4, packet.u16(2));
  if (flags & (FLAG.checksum | FLAG.routing)) packet.at += 4;
  if (flags & FLAG.key) packet.at += 4;
  if (flags & FLAG.sequence) packet.at += 4;
  if (flags & FLAG.acknowledgement && (flags & 7) === 1) packet.at += 4;
  if (flags & FLAG.routing) {
    while (packet.u8(3) > 0) packet.at += 4 + packet.u8(3);
    packet.at += 4;
  }
  if (type === 0 || packet.length === 0) return { passedOver: "GRE keepalive" };
  // Type I has no header of its own, and is told by the missing sequence number.
  if (type === ERSPAN && !(flags & FLAG.sequence)) return "Ethernet";
  return isKnownType(type) ? byType(packet, type) : { unreadable: `GRE with protocol type ${hex16(type)}` };
}

/** Some switches send either version under either protocol type. */
export function erspan(packet: Packet): Next {
  const version = packet.u8(0) >> 4;
  if (version === 1) return packet.skip(8, "Ethernet");
  if (version !== 2) return { unreadable: `ERSPAN version ${version}` };
  const frameType = (packet.u8(10) >> 2) & 0x1f;
  packet.at += packet.u8(11) & 1 ? 20 : 12;
  if (frameType === 0) return "Ethernet";
  return frameType === 2 ? "IP" : { unreadable: `ERSPAN frame type ${frameType}` };
}
