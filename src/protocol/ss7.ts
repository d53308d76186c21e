// What carries an MTP3 user's message: MTP2 (Q.703), MTP3 (Q.704), M2UA (RFC 3331), M2PA (RFC 4165)
// and M3UA (RFC 4666, and its drafts). Each reader throws on octets that are not its protocol.
import { TariffError } from "../base/error.js";
import { view } from "../base/octets.js";
import { M3UA, TAG } from "./m3ua/wire.js";

/** Service indicators (Q.704, 14.2.1). */
export const SERVICE = { sccp: 3, tup: 4, isup: 5, bicc: 13 } as const;
/** The message classes that carry MTP3. */
export const CLASS = { m3ua: 1, m2ua: 6, m2pa: 11 } as const;

export interface Routed {
  opc: number;
  dpc: number;
  service: number;
  payload: Buffer;
  /** The MTP3 message from its service information octet on, where the point codes come from a label. */
  msu?: Buffer;
}

export interface SignalUnit {
  /** The forward sequence number, which a retransmission keeps. */
  sequence: number;
  /** From the service information octet on. Absent where the unit only fills in or gives a status. */
  msu: Buffer | undefined;
}

export interface Mtp2Unit extends SignalUnit {
  kind: "FISU" | "LSSU" | "MSU";
  /** "unknown" is a long unit that does not end in a right FCS: it has none, or a wrong one. */
  fcs: "none" | "right" | "wrong" | "unknown";
}

/** A length indicator of 63 stands for that many octets or more (Q.703, 2.3.3). */
const LONG = 63;
/** Of drafts 6, 5 and 7, as Wireshark reads them. The last has a length indicator in front. */
const DRAFT_PROTOCOL_DATA = [
  { tag: 0x02, skipped: 0 },
  { tag: 0x03, skipped: 0 },
  { tag: 0x81, skipped: 0 },
  { tag: 0x82, skipped: 1 },
];
const M2UA_DATA = 0x0601;
const M2UA_PROTOCOL_DATA = { plain: 0x0300, withPriority: 0x0301 };

function broken(protocol: string, problem: string): TariffError {
  return new TariffError("malformed", `the ${protocol} message ${problem}`, {
    expected: `a whole ${protocol} message`,
    offset: 0,
  });
}

const CRC = Uint16Array.from({ length: 256 }, (_, octet) => {
  let crc = octet;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0x8408 : crc >> 1;
  return crc;
});

/** Whether the last two octets are the check bits of the others (Q.703, 4.2). */
export function endsInFcs(unit: Uint8Array): boolean {
  let crc = 0xffff;
  for (let at = 0; at < unit.length; at++)
    crc = (crc >> 8) ^ (CRC[(crc ^ (unit[at] as number)) & 0xff] as number);
  return crc === 0xf0b8;
}

function indicatorOf(unit: Uint8Array, extended: boolean): number {
  return extended ? (unit[4] ?? 0) | (((unit[5] ?? 0) & 1) << 8) : (unit[2] ?? 0) & 0x3f;
}

/** Whether the length indicator agrees with the octets, with or without an FCS. `extended` is Annex A. */
export function fitsMtp2(unit: Uint8Array, extended = false): boolean {
  const indicator = indicatorOf(unit, extended);
  const extra = unit.length - (extended ? 6 : 3) - indicator;
  if (!extended) return extra === 0 || extra === 2 || (indicator === LONG && extra > 0);
  const spare = (((unit[1] ?? 0) | (unit[3] ?? 0)) & 0x70) | ((unit[5] ?? 0) & 0xfe);
  return spare === 0 && (extra === 0 || extra === 2);
}

/** Finds out by itself whether there is an FCS. */
export function readMtp2(
  octets: Uint8Array,
  extended = !fitsMtp2(octets) && fitsMtp2(octets, true),
): Mtp2Unit {
  const unit = view(octets);
  const head = extended ? 6 : 3;
  const indicator = indicatorOf(unit, extended);
  let end = head + indicator;
  if (end > unit.length) throw broken("MTP2", "is shorter than its length indicator");
  let fcs: Mtp2Unit["fcs"] = "none";
  if (!extended && indicator === LONG && unit.length > end) {
    fcs = unit.length >= end + 2 && endsInFcs(unit) ? "right" : "unknown";
    // One unit in 65,536 seems to have an FCS and has none. A last zero may be the message's own.
    end = unit.length - (fcs === "right" && unit[unit.length - 1] !== 0 ? 2 : 0);
  } else if (unit.length === end + 2) fcs = endsInFcs(unit) ? "right" : "wrong";
  const sequence = extended ? unit.readUInt16LE(2) & 0x0fff : (unit[1] as number) & 0x7f;
  if (indicator <= 2) return { kind: indicator === 0 ? "FISU" : "LSSU", fcs, sequence, msu: undefined };
  return { kind: "MSU", fcs, sequence, msu: unit.subarray(head, end) };
}

/** From the service information octet on, with the ITU routing label (Q.704, 2.2). */
export function readMtp3(octets: Uint8Array): Routed {
  const msu = view(octets);
  if (msu.length < 5) throw broken("MTP3", "has no whole routing label");
  const label = msu.readUInt32LE(1);
  const service = (msu[0] as number) & 0x0f;
  return { opc: (label >>> 14) & 0x3fff, dpc: label & 0x3fff, service, payload: msu.subarray(5), msu };
}

/** The length in the header that all adaptation layers share; 0 where there is no such header. */
export function sigtranLength(octets: Buffer, at = 0): number {
  if (at + 8 > octets.length || octets[at] !== 1 || octets[at + 1] !== 0) return 0;
  const length = octets.readUInt32BE(at + 4);
  return length >= 8 && length <= 0xffff ? length : 0;
}

/** Where the message ends. Its last padding may be counted and absent, or present and not counted. */
function endOf(protocol: string, message: Buffer): number {
  if (message.length < 8 || message[0] !== 1) throw broken(protocol, "has no header of version 1");
  const length = message.readUInt32BE(4);
  if (length > 0xffff || (length + 3) >> 2 !== (message.length + 3) >> 2)
    throw broken(protocol, `claims ${length} octets and has ${message.length}`);
  return message.length;
}

/** Where the parameter with this tag begins; 0 where there is none. */
function find(protocol: string, message: Buffer, end: number, tag: number): number {
  let found = 0;
  for (let at = 8; at + 4 <= end; ) {
    const length = message.readUInt16BE(at + 2);
    if (length < 4 || at + length > end) throw broken(protocol, "has a parameter of a wrong length");
    if (message.readUInt16BE(at) === tag) {
      if (found) throw broken(protocol, "repeats its protocol data");
      found = at;
    }
    at += (length + 3) & ~3;
  }
  return found;
}

function valueAt(message: Buffer, at: number, skipped = 0): Buffer {
  return message.subarray(at + 4 + skipped, at + message.readUInt16BE(at + 2));
}

/** Undefined for any message but DATA. Drafts 5 to 7 put a whole MTP3 message in it. */
export function readM3ua(octets: Uint8Array): Routed | undefined {
  const message = view(octets);
  const end = endOf("M3UA", message);
  if (message.readUInt16BE(2) !== M3UA.DATA) return undefined;
  const at = find("M3UA", message, end, TAG.protocolData);
  if (at === 0) {
    for (const { tag, skipped } of DRAFT_PROTOCOL_DATA) {
      const draft = find("M3UA", message, end, tag);
      if (draft) return readMtp3(valueAt(message, draft, skipped));
    }
  }
  if (at === 0 || message.readUInt16BE(at + 2) < 16) throw broken("M3UA", "has no protocol data");
  return {
    opc: message.readUInt32BE(at + 4),
    dpc: message.readUInt32BE(at + 8),
    service: message[at + 12] as number,
    payload: valueAt(message, at, 12),
  };
}

/** Undefined for any message but DATA (RFC 3331, 3.3.1.1). */
export function readM2ua(octets: Uint8Array): Routed | undefined {
  const message = view(octets);
  const end = endOf("M2UA", message);
  if (message.readUInt16BE(2) !== M2UA_DATA) return undefined;
  const plain = find("M2UA", message, end, M2UA_PROTOCOL_DATA.plain);
  const at = plain || find("M2UA", message, end, M2UA_PROTOCOL_DATA.withPriority);
  if (at === 0) throw broken("M2UA", "has no protocol data");
  return readMtp3(valueAt(message, at, plain ? 0 : 1));
}

/** A link status, and user data that only acknowledges, have no `msu` (RFC 4165, 2.3). */
export function readM2pa(octets: Uint8Array): SignalUnit {
  const message = view(octets);
  const end = Math.min(endOf("M2PA", message), message.readUInt32BE(4));
  if (message[2] !== CLASS.m2pa || end < 16) throw broken("M2PA", "has no sequence numbers");
  const msu = message[3] === 1 && end > 17 ? message.subarray(17, end) : undefined;
  return { sequence: message.readUIntBE(13, 3), msu };
}
