// The link types of pcap and pcapng, by their numbers in tcpdump.org's list.
import { byType } from "./ethernet.js";
import type { Next, Packet } from "./packet.js";

const named = (number: number, name: string): [number, Next] => [
  number,
  { unreadable: `link type ${number} (${name})` },
];

const LINKS = new Map<number, Next>([
  [0, "loopback"],
  [1, "Ethernet"],
  [9, "PPP"],
  [12, "IP"],
  [14, "IP"],
  [50, "Cisco HDLC"],
  [51, "PPPoE"],
  [101, "IP"],
  [104, "Cisco HDLC"],
  [108, "loopback"],
  [113, "Linux cooked"],
  [139, "MTP2 pseudo-header"],
  [140, "MTP2"],
  [141, "MTP3"],
  [142, { passedOver: "SCCP" }],
  [197, "ERF"],
  [219, "MPLS"],
  [228, "IP"],
  [229, "IP"],
  [248, "SCTP"],
  [252, "exported PDU"],
  [276, "Linux cooked 2"],
  [-1, { unreadable: "a packet on an interface that the file does not describe" }],
  named(105, "802.11"),
  named(107, "Frame Relay"),
  named(127, "802.11 radiotap"),
  named(177, "Linux LAPD"),
  named(192, "PPI"),
  named(203, "LAPD"),
  named(239, "NFLOG"),
]);

export const byLinkType = (type: number): Next => LINKS.get(type) ?? { unreadable: `link type ${type}` };

export const ciscoHdlc = (packet: Packet): Next =>
  (packet.u8(0) & 0x7f) === 0x0f ? byType(packet, packet.skip(4, packet.u16(2))) : "PPP";

const linkNames: string[] = [];

export function linkName({ link }: Packet): string {
  if (link > 0xffff) return `link ${link}`;
  linkNames[link] ??= `link ${link}`;
  return linkNames[link];
}

/** Sent or received, whether Q.703 Annex A is used, and the link's number. */
export function mtp2WithPseudoHeader(packet: Packet): Next {
  const source = `${linkName(packet)}.${packet.u16(2)} ${packet.u8(0) ? "sent" : "received"}`;
  return packet.carried(packet.skip(4, packet.u8(1) === 1 ? "mtp2-extended" : "mtp2"), source);
}

const ERF_ETHERNET = [2, 11, 16, 20];
const ERF_IP = [22, 23];

/** Endace's record header, and extension headers for as long as the top bit says so. */
export function erf(packet: Packet): Next {
  const type = packet.u8(8) & 0x7f;
  for (let more = packet.skip(16, packet.u8(8)); more & 0x80; ) more = packet.skip(8, packet.u8(0));
  if (ERF_ETHERNET.includes(type)) return packet.skip(2, "Ethernet");
  if (type === 27 || type === 48) return { passedOver: "ERF metadata" };
  return ERF_IP.includes(type) ? "IP" : { unreadable: `ERF record type ${type}` };
}
