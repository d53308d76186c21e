// HEP, in which proxies and capture agents mirror messages to Homer. It is found on any port.
import { endText } from "../flows.js";
import type { Layer, Unreadable, Unwrapped } from "../unwrapped.js";
import type { Inflate, Packet } from "./packet.js";

export const HEP3 = 0x4845_5033;
export const BROKEN_HEP: Unreadable = { unreadable: "a broken HEP message" };

const CHUNK = {
  source4: 3,
  destination4: 4,
  source6: 5,
  destination6: 6,
  sourcePort: 7,
  destinationPort: 8,
  seconds: 9,
  microseconds: 10,
  protocol: 11,
  payload: 15,
  compressed: 16,
};
const LAYERS = new Map<number, Layer>([
  [1, "sip"],
  [8, "m2ua"],
  [9, "m3ua"],
  [13, "m2pa"],
]);
const OTHER_SIGNALLING = new Map([
  [10, "IAX"],
  [11, "H.323"],
  [12, "H.321"],
  [54, "ISUP as JSON"],
]);
/** AF_INET, and AF_INET6 on Linux, Windows, NetBSD, FreeBSD and macOS. */
const FAMILIES = [2, 10, 23, 24, 28, 30];

/** One whole message. */
export function hep3(message: Buffer, inflated: Inflate): Unwrapped {
  const chunks: (Buffer | undefined)[] = [];
  for (let at = 6, length = 0; at < message.length; at += length) {
    length = at + 6 <= message.length ? message.readUInt16BE(at + 4) : 0;
    if (length < 6 || at + length > message.length) return BROKEN_HEP;
    // With the vendor in front, so that only the generic chunks count.
    const type = message.readUInt32BE(at);
    if (type <= CHUNK.compressed) chunks[type] = message.subarray(at + 6, at + length);
  }
  const number = (type: number): number =>
    chunks[type]?.subarray(0, 4).reduce((sum, octet) => sum * 256 + octet, 0) ?? 0;
  const compressed = chunks[CHUNK.compressed];
  const payload = compressed ? inflated(compressed) : chunks[CHUNK.payload];
  if (!payload) return compressed ? BROKEN_HEP : { passedOver: "HEP keepalive" };
  const protocol = number(CHUNK.protocol) || 1;
  const layer = LAYERS.get(protocol);
  const other = OTHER_SIGNALLING.get(protocol);
  if (!layer) return other ? { unreadable: `${other} in HEP` } : { passedOver: "HEP reports and logs" };
  return {
    layer,
    payload,
    source: endText(chunks[CHUNK.source4] ?? chunks[CHUNK.source6], number(CHUNK.sourcePort)),
    destination: endText(
      chunks[CHUNK.destination4] ?? chunks[CHUNK.destination6],
      number(CHUNK.destinationPort),
    ),
    time: timeOf(number(CHUNK.seconds), number(CHUNK.microseconds)),
  };
}

const timeOf = (seconds: number, microseconds: number): number | undefined =>
  seconds > 0 && microseconds < 1e6 ? seconds * 1000 + microseconds / 1000 : undefined;

const isCapital = (octet = 0): boolean => octet >= 0x41 && octet <= 0x5a;

/** Where the SIP begins in a message of version 1 or 2, or 0 if this is none. */
export function oldHepHeader(data: Buffer, at = 0): number {
  const version = data[at];
  if (version !== 1 && version !== 2) return 0;
  if (!FAMILIES.includes(data[at + 2] ?? 0) || ![6, 17, 22, 132].includes(data[at + 3] ?? 0)) return 0;
  let length = data[at + 2] === 2 ? 16 : 40;
  // Version 2 adds a C structure of 10 octets, which most senders pad to 12.
  if (version === 2)
    length += isCapital(data[at + length + 10]) && isCapital(data[at + length + 11]) ? 10 : 12;
  return isCapital(data[at + length]) ? length : 0;
}

/** One whole message of version 1 or 2. Its time is in the sender's byte order: the one nearer to `seen`. */
export function oldHep(message: Buffer, header: number, seen: number): Unwrapped {
  const size = message[2] === 2 ? 4 : 16;
  const at = 8 + 2 * size;
  const times =
    header > at
      ? [
          timeOf(message.readUInt32LE(at), message.readUInt32LE(at + 4)),
          timeOf(message.readUInt32BE(at), message.readUInt32BE(at + 4)),
        ].filter((time) => time !== undefined)
      : [];
  return {
    layer: "sip",
    payload: message.subarray(header),
    source: endText(message.subarray(8, 8 + size), message.readUInt16BE(4)),
    destination: endText(message.subarray(8 + size, at), message.readUInt16BE(6)),
    time: times.sort((a, b) => Math.abs(a - seen) - Math.abs(b - seen))[0],
  };
}

/** Undefined unless the UDP payload is HEP. */
export function hepDatagram(packet: Packet): Unwrapped | undefined {
  if (packet.u32(0) !== HEP3) {
    const header = oldHepHeader(packet.data, packet.at);
    if (header === 0 || header >= packet.length) return undefined;
    return packet.cut ? "cut" : oldHep(packet.slice(), header, packet.time);
  }
  if (packet.cut) return "cut";
  const messages: Unwrapped[] = [];
  while (packet.u32(0) === HEP3) {
    const length = packet.u16(4);
    if (length < 6 || length > packet.length) return [...messages, BROKEN_HEP];
    messages.push(hep3(packet.skip(length, packet.slice(0, length)), packet.memory.inflate));
  }
  return messages.length === 1 ? messages[0] : messages;
}
