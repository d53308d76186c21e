// What Wireshark's "Export PDUs" writes: tags that name a dissector and the ends, then the message.

import { endText } from "../flows.js";
import type { Layer } from "../unwrapped.js";
import { byType } from "./ethernet.js";
import { byProtocol } from "./ip.js";
import type { Next, Packet, Wrapping } from "./packet.js";

const TAG = {
  end: 0,
  dissector: 12,
  heuristic: 13,
  table: 14,
  source4: 20,
  destination4: 21,
  source6: 22,
  destination6: 23,
  sourcePort: 25,
  destinationPort: 26,
  opc: 28,
  dpc: 29,
  tableValue: 32,
};
const LAYERS: readonly Layer[] = ["sip", "m3ua", "m2ua", "m2pa", "mtp2", "mtp3", "isup", "bicc"];
const PAYLOAD_IDENTIFIERS = [undefined, undefined, "m2ua", "m3ua", undefined, "m2pa"];
const WRAPPINGS = new Map<string, Wrapping>([
  ["eth", "Ethernet"],
  ["ip", "IP"],
  ["ipv6", "IP"],
  ["sctp", "SCTP"],
  ["tcp", "TCP"],
  ["udp", "UDP"],
]);
const NO_CALLS = /^(diameter|dns|gsm|gtp|gtpv2|http2?|megaco|mgcp|ngap|radius|rtcp|rtp|s1ap|sccp|sua|tcap)$/;
const SIP_START = /^(SIP\/2\.0 |[A-Z]+ \S+ SIP\/2\.0)/;

export function exportedPdu(packet: Packet): Next {
  const tags: (Buffer | undefined)[] = [];
  for (let tag = -1; tag !== TAG.end; packet.at += 4 + packet.u16(2)) {
    tag = packet.u16(0);
    if (tag <= TAG.tableValue) tags[tag] = packet.slice(4, 4 + packet.u16(2));
  }
  const number = (tag: number): number | undefined => {
    const value = tags[tag];
    return value && value.length >= 4 ? value.readUInt32BE() : undefined;
  };
  const text = (tags[TAG.dissector] ?? tags[TAG.heuristic] ?? tags[TAG.table])?.toString("latin1") ?? "";
  const name = /^[\w.-]{1,32}/.exec(text)?.[0].toLowerCase() ?? "no protocol";
  const source = tags[TAG.source4] ?? tags[TAG.source6];
  const destination = tags[TAG.destination4] ?? tags[TAG.destination6];
  if (source && destination) Object.assign(packet, { source, destination });

  const value = number(TAG.tableValue) ?? 0;
  if (name === "ip.proto") return byProtocol(packet, value);
  if (name === "ethertype") return byType(packet, value & 0xffff);
  // Such as sip.tcp, mtp2_with_crc and eth_withoutfcs.
  const protocol = tags[TAG.table]
    ? (name === "sctp.ppi" && PAYLOAD_IDENTIFIERS[value]) || ""
    : name.replace(/[._].*/, "");
  const wrapping = WRAPPINGS.get(protocol);
  if (wrapping) return wrapping;
  const layer =
    LAYERS.find((known) => known === protocol) ??
    (SIP_START.test(packet.slice(0, 1100).toString("latin1")) ? "sip" : undefined);
  if (!layer)
    return NO_CALLS.test(protocol)
      ? { passedOver: protocol.toUpperCase() }
      : { unreadable: `an exported PDU of ${name}` };
  const carried = packet.carried(
    layer,
    endText(source, number(TAG.sourcePort) ?? 0),
    endText(destination, number(TAG.destinationPort) ?? 0),
  );
  carried.opc = number(TAG.opc);
  carried.dpc = number(TAG.dpc);
  return carried;
}
