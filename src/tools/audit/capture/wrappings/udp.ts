// Tunnels in UDP. A port alone proves nothing, since RTP and SIP may have any, so the header must fit too.
// Where the header is telling enough, the tunnel is found on any port.
import { byType, holdsEthernet, isKnownType } from "./ethernet.js";
import { hepDatagram } from "./hep.js";
import { ipLength } from "./ip.js";
import { byLinkType } from "./links.js";
import type { Next, Packet } from "./packet.js";

type Recogniser = (packet: Packet) => Next | undefined;

const isGtp = (packet: Packet): boolean => packet.u8(0) >> 4 === 3 && packet.u16(2) + 8 === packet.length;
const isTzsp = (packet: Packet): boolean => packet.u8(0) === 1 && packet.u8(1) <= 5;
const isText = (packet: Packet): boolean => /^[\r\n -~]*$/.test(packet.slice(0, 8).toString("latin1"));
const isRtp = (packet: Packet): boolean => packet.u8(0) >> 1 === 0x40 && packet.u8(4) !== 0;

/** RFC 3948. Where RTP has its timestamp, ESP has a sequence number that begins at 1. */
function natTraversal(packet: Packet): Next | undefined {
  if (packet.length === 1) return { passedOver: "NAT keepalive" };
  if (packet.u32(0) === 0) return { passedOver: "IKE" };
  return isText(packet) || isRtp(packet) ? undefined : "ESP";
}

const vxlanPort: Recogniser = (packet) =>
  packet.u8(0) & 0x08 && isKnownType(packet.u16(20)) ? "VXLAN" : undefined;

const BY_PORT = new Map<number, Recogniser>([
  [1701, (packet) => ((packet.u16(0) & 0x34ff) === 2 ? "L2TP" : undefined)],
  [2152, (packet) => (packet.u8(0) >> 4 === 3 ? "GTP-U" : undefined)],
  [4500, natTraversal],
  [4754, (packet) => ((packet.u16(0) & 0x4fff) === 0 && isKnownType(packet.u16(2)) ? "GRE" : undefined)],
  [4789, vxlanPort],
  [4790, (packet) => ((packet.u8(0) & 0xfc) === 0x0c ? "VXLAN" : vxlanPort(packet))],
  [6081, (packet) => (packet.u8(0) >> 6 === 0 && isKnownType(packet.u16(2)) ? "Geneve" : undefined)],
  [6635, (packet) => (isText(packet) || packet.u8(0) >> 6 === 2 ? undefined : "MPLS")],
  [8472, vxlanPort],
  [37008, (packet) => (isTzsp(packet) ? "TZSP" : undefined)],
]);

function byContent(packet: Packet): Next | undefined {
  const first = packet.u8(0);
  if (first === 0x08 && holdsEthernet(packet, 8)) return "VXLAN";
  if (first === 0x01 && packet.u32(0) === 0x0100_0001 && packet.u8(4) <= 60) return "TZSP";
  if (packet.u8(1) === 0xff && isGtp(packet)) return "GTP-U";
  return hepDatagram(packet);
}

export function udp(packet: Packet): Next {
  if (packet.length <= 8) return packet.datagram(17);
  const from = packet.u16(0);
  const to = packet.skip(8, packet.u16(2));
  const next = BY_PORT.get(to)?.(packet) ?? BY_PORT.get(from)?.(packet) ?? byContent(packet);
  return next ?? packet.datagram(packet.skip(-8, 17));
}

const GPE: (Next | undefined)[] = ["Ethernet", "IP", "IP", "Ethernet", undefined, "MPLS"];

/** RFC 7348 5, and the generic protocol extension. */
export function vxlan(packet: Packet): Next {
  const protocol = packet.u8(0) & 0x04 ? packet.u8(3) : 0;
  return packet.skip(8, GPE[protocol] ?? { unreadable: `VXLAN-GPE protocol ${protocol}` });
}

/** RFC 8926 3.4. */
export const geneve = (packet: Packet): Next =>
  byType(packet, packet.skip(8 + 4 * (packet.u8(0) & 0x3f), packet.u16(2)));

/** 3GPP TS 29.281 5.1 and 5.2. */
export function gtp(packet: Packet): Next {
  const flags = packet.u8(0);
  if (packet.u8(1) !== 0xff) return { passedOver: "GTP-U control" };
  let extension = packet.skip(flags & 7 ? 12 : 8, flags & 4 ? packet.u8(11) : 0);
  while (extension !== 0) {
    const length = 4 * packet.u8(0);
    if (length === 0) return { unreadable: "a broken GTP-U extension header" };
    extension = packet.skip(length, packet.u8(length - 1));
  }
  if (packet.length === 0) return { passedOver: "GTP-U control" };
  if (holdsEthernet(packet, 0)) return "Ethernet";
  return ipLength(packet, 0) > 0 ? "IP" : { unreadable: "GTP-U that holds no IP" };
}

/** RFC 2661 3.1. */
export function l2tp(packet: Packet): Next {
  const flags = packet.u8(0);
  if (flags & 0x80) return { passedOver: "L2TP control" };
  packet.at += 6 + (flags & 0x40 ? 2 : 0) + (flags & 0x08 ? 4 : 0);
  return packet.skip(flags & 0x02 ? 2 + packet.u16(0) : 0, "PPP");
}

/** TZSP's own numbers for Ethernet, PPP and raw IP, as link types. */
const TZSP_LINKS = new Map([
  [1, 1],
  [4, 9],
  [7, 101],
]);

/** Tags follow the header: 0 pads, 1 ends them, and every other has a length. */
export function tzsp(packet: Packet): Next {
  if (packet.u8(1) > 1) return { passedOver: "TZSP control" };
  const encapsulation = packet.skip(4, packet.u16(2));
  while (packet.length > 0 && packet.u8(0) !== 1) packet.at += packet.u8(0) === 0 ? 1 : 2 + packet.u8(1);
  const link = TZSP_LINKS.get(encapsulation);
  return packet.skip(1, link ? byLinkType(link) : { unreadable: `TZSP encapsulation ${encapsulation}` });
}
