// Ethernet with its tags, and what an EtherType leads to: MPLS, PPPoE and PPP.
import { ipLength } from "./ip.js";
import { hex16, type Next, type Packet } from "./packet.js";

const TYPES = new Map<number, Next>([
  [0x0800, "IP"],
  [0x86dd, "IP"],
  [0x6558, "Ethernet"],
  [0x8847, "MPLS"],
  [0x8848, "MPLS"],
  [0x8864, "PPPoE"],
  [0x880b, "PPP"],
  [0x88e7, "PBB"],
  [0x88be, "ERSPAN"],
  [0x22eb, "ERSPAN"],
  [0x88e5, { unreadable: "MACsec" }],
  [0x894f, { unreadable: "NSH" }],
  [0x0806, { passedOver: "ARP" }],
  [0x8035, { passedOver: "ARP" }],
  [0x2001, { passedOver: "NHRP" }],
  [0x8809, { passedOver: "LACP" }],
  [0x8863, { passedOver: "PPPoE discovery" }],
  [0x888e, { passedOver: "EAPOL" }],
  [0x88cc, { passedOver: "LLDP" }],
  [0x88f7, { passedOver: "PTP" }],
]);
/** The octets between a tag's type and the next type: VLAN, QinQ in its spellings, VN-Tag and E-Tag. */
const TAGS = new Map([
  [0x8100, 2],
  [0x88a8, 2],
  [0x9100, 2],
  [0x9200, 2],
  [0x9300, 2],
  [0x8926, 4],
  [0x893f, 6],
]);
const MAX_802_3_LENGTH = 1500;
const LLC = { passedOver: "LLC" };

export const isKnownType = (type: number): boolean => TYPES.has(type) || TAGS.has(type);

/** The packet stands just after the type. */
export function byType(packet: Packet, first: number): Next {
  for (let type = first; ; ) {
    const next = TYPES.get(type);
    if (next) return next;
    const isSnap = type <= MAX_802_3_LENGTH && packet.u32(0) === 0xaaaa_0300 && packet.u16(4) === 0;
    const tag = isSnap ? 6 : TAGS.get(type);
    if (tag === undefined) return type <= MAX_802_3_LENGTH ? LLC : { passedOver: `EtherType ${hex16(type)}` };
    type = packet.skip(tag + 2, packet.u16(tag));
  }
}

export const ethernet = (packet: Packet): Next => byType(packet, packet.skip(14, packet.u16(12)));

function fitsIp(packet: Packet, offset: number): boolean {
  const length = ipLength(packet, offset);
  return length > 0 && offset + length <= packet.length;
}

/** Whether an Ethernet frame with an IP packet stands at `offset`. */
export function holdsEthernet(packet: Packet, offset: number): boolean {
  let at = offset + 12;
  while (TAGS.get(packet.u16(at)) === 2) at += 4;
  return TYPES.get(packet.u16(at)) === "IP" && fitsIp(packet, at + 2);
}

/** RFC 3032. The labels do not say what follows, and a MAC address may begin as IP or a control word does. */
export function mpls(packet: Packet): Next {
  while (packet.length > 0 && !(packet.u8(2) & 1)) packet.at += 4;
  packet.at += 4;
  const nibble = packet.u8(0) >> 4;
  // RFC 4448 4.6, RFC 4385 3.
  if (nibble === 0 && holdsEthernet(packet, 4)) return packet.skip(4, "Ethernet");
  if (holdsEthernet(packet, 0)) return "Ethernet";
  if (fitsIp(packet, 0)) return "IP";
  if (isKnownType(packet.u16(12))) return "Ethernet";
  if (nibble === 0 && (isKnownType(packet.u16(16)) || packet.u8(4) === 1)) return packet.skip(4, "Ethernet");
  if (nibble === 1) return { passedOver: "MPLS OAM" };
  return nibble === 4 || nibble === 6 ? "IP" : { unreadable: "an MPLS pseudowire that is not Ethernet" };
}

const PPP_PROTOCOLS = new Map<number, Next>([
  [0x21, "IP"],
  [0x57, "IP"],
  [0x0281, "MPLS"],
  [0x0283, "MPLS"],
]);

/** RFC 1661 2, with or without the address and control octets, and with a protocol of one octet or two. */
export function ppp(packet: Packet): Next {
  if (packet.u16(0) === 0xff03) packet.at += 2;
  const protocol = packet.u8(0) & 1 ? packet.skip(1, packet.u8(0)) : packet.skip(2, packet.u16(0));
  if (protocol >= 0x4000) return { passedOver: "PPP control" };
  return PPP_PROTOCOLS.get(protocol) ?? { unreadable: `PPP protocol ${hex16(protocol)}` };
}
