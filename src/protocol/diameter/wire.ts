// The Diameter wire format (RFC 6733, clauses 3 and 4), as far as a client needs it.
import { addressOctets } from "../../base/address.js";
import { TariffError } from "../../base/error.js";

export const FLAG = { request: 0x80, proxiable: 0x40, error: 0x20, resent: 0x10 } as const;
export const COMMAND = { capabilities: 257, accounting: 271, watchdog: 280, disconnect: 282 } as const;
export const ACCOUNTING_APPLICATION = 3;
export const VENDOR_3GPP = 10_415;
export const MAX_MESSAGE_OCTETS = 256 * 1024;
const HEADER = 20;
const SECONDS_1900_TO_1970 = 2_208_988_800;

/** A code, and 3GPP's vendor number where it is one of theirs. */
export type AvpName = readonly [code: number, vendor?: typeof VENDOR_3GPP];
/** Product-Name and Error-Message must not have the M bit (4.5). */
const NEVER_MANDATORY = [269, 281];

export function avp([code, vendor]: AvpName, data: Uint8Array): Buffer {
  const length = (vendor ? 12 : 8) + data.length;
  const buffer = Buffer.allocUnsafe((length + 3) & ~3).fill(0);
  buffer.writeUInt32BE(code, 0);
  buffer.writeUInt32BE(length, 4);
  buffer[4] = (vendor ? 0x80 : 0) | (!vendor && NEVER_MANDATORY.includes(code) ? 0 : 0x40);
  if (vendor) buffer.writeUInt32BE(vendor, 8);
  buffer.set(data, length - data.length);
  return buffer;
}

/** Undefined is an optional AVP that is left out. */
export type Avps = (Buffer | undefined)[];

const join = (avps: Avps): Buffer => Buffer.concat(avps.filter((one) => one !== undefined));

export function grouped(name: AvpName, members: Avps): Buffer | undefined {
  return members.some(Boolean) ? avp(name, join(members)) : undefined;
}

export function utf8(name: AvpName, value: string | undefined): Buffer | undefined {
  return value === undefined ? undefined : avp(name, Buffer.from(value));
}

/** Unsigned32, Integer32 and Enumerated alike. */
export function int32(name: AvpName, value: number | undefined): Buffer | undefined {
  if (value === undefined) return undefined;
  const data = Buffer.allocUnsafe(4);
  data.writeUInt32BE(value >>> 0);
  return avp(name, data);
}

export function int64(name: AvpName, value: bigint): Buffer {
  const data = Buffer.allocUnsafe(8);
  data.writeBigInt64BE(value);
  return avp(name, data);
}

/** Seconds since 1900, which wrap round in 2036. */
export function time(name: AvpName, ms: number | undefined): Buffer | undefined {
  return ms === undefined ? undefined : int32(name, Math.floor(ms / 1000) + SECONDS_1900_TO_1970);
}

export function address(name: AvpName, ip: string): Buffer {
  return avp(name, Uint8Array.of(0, ip.includes(":") ? 2 : 1, ...addressOctets(ip)));
}

export interface Header {
  flags: number;
  command: number;
  application: number;
  hopByHop: number;
  endToEnd: number;
}

export function writeMessage(header: Header, avps: Avps): Buffer {
  const message = join([Buffer.alloc(HEADER), ...avps]);
  message.writeUInt32BE(message.length, 0);
  message.writeUInt32BE(header.command, 4);
  message[0] = 1;
  message[4] = header.flags;
  message.writeUInt32BE(header.application, 8);
  message.writeUInt32BE(header.hopByHop, 12);
  message.writeUInt32BE(header.endToEnd, 16);
  return message;
}

/** A copy for one more attempt: the end-to-end identifier stays, so a server can spot a repeat. */
export function forAttempt(request: Uint8Array, hopByHop: number, resent: boolean): Buffer {
  const copy = Buffer.from(request);
  copy.writeUInt32BE(hopByHop, 12);
  if (resent) copy[4] = (copy[4] as number) | FLAG.resent;
  return copy;
}

export interface Message extends Header {
  /** The top-level AVPs that have no vendor, by code. */
  avps: Map<number, Buffer>;
  /** All of its AVPs, for `readAvps`. */
  body: Buffer;
}

function broken(problem: string, offset: number, value: number | undefined): TariffError {
  return new TariffError("malformed", problem, {
    expected: `a Diameter message within the limit of ${MAX_MESSAGE_OCTETS} octets`,
    offset,
    value,
  });
}

/** Cuts the whole messages off the front of a stream. */
export function splitMessages(stream: Buffer): { messages: Buffer[]; rest: Buffer } {
  const messages: Buffer[] = [];
  let at = 0;
  while (at + 4 <= stream.length) {
    const length = stream.readUIntBE(at + 1, 3);
    if (stream[at] !== 1) throw broken("the version is not 1", at, stream[at]);
    if (length < HEADER || length > MAX_MESSAGE_OCTETS) throw broken("wrong message length", at + 1, length);
    if (at + length > stream.length) break;
    messages.push(stream.subarray(at, at + length));
    at += length;
  }
  return { messages, rest: stream.subarray(at) };
}

export interface ReadAvp {
  code: number;
  vendor: number | undefined;
  data: Buffer;
  /** With its header, and without its padding. */
  whole: Buffer;
}

/** The AVPs of a body or a group, up to the first whose length is wrong. `brokenAt` is where that begins. */
export function readAvps(octets: Buffer): { avps: ReadAvp[]; brokenAt: number | undefined } {
  const avps: ReadAvp[] = [];
  for (let at = 0; at < octets.length; ) {
    const length = at + 8 <= octets.length ? octets.readUIntBE(at + 5, 3) : 0;
    const head = (octets[at + 4] ?? 0) & 0x80 ? 12 : 8;
    if (length < head || at + length > octets.length) return { avps, brokenAt: at };
    const whole = octets.subarray(at, at + length);
    const vendor = head === 12 ? whole.readUInt32BE(8) : undefined;
    avps.push({ code: whole.readUInt32BE(), vendor, data: whole.subarray(head), whole });
    at += (length + 3) & ~3;
  }
  return { avps, brokenAt: undefined };
}

/** The data of every AVP of this name in a body or a group. */
export function allIn(octets: Buffer | undefined, [code, vendor]: AvpName): Buffer[] {
  const avps = octets ? readAvps(octets).avps : [];
  return avps.filter((one) => one.code === code && one.vendor === vendor).map(({ data }) => data);
}

/** Takes one of the messages that `splitMessages` gave, and reads as much of it as is sound. */
export function readMessage(octets: Buffer): { message: Message; brokenAt: number | undefined } {
  const body = octets.subarray(HEADER);
  const { avps, brokenAt } = readAvps(body);
  const message = {
    flags: octets[4] as number,
    command: octets.readUIntBE(5, 3),
    application: octets.readUInt32BE(8),
    hopByHop: octets.readUInt32BE(12),
    endToEnd: octets.readUInt32BE(16),
    avps: new Map(avps.filter(({ vendor }) => vendor === undefined).map(({ code, data }) => [code, data])),
    body,
  };
  return { message, brokenAt };
}

/** The same, but all of it must be sound. */
export function parseMessage(octets: Buffer): Message {
  const { message, brokenAt } = readMessage(octets);
  if (brokenAt !== undefined) throw broken("wrong AVP length", HEADER + brokenAt, undefined);
  return message;
}

/** A copy in which these top-level AVPs, by code, have other texts. All else stays as it is. */
export function withTexts(octets: Buffer, texts: ReadonlyMap<number, string>): Buffer {
  const message = parseMessage(octets);
  const avps = readAvps(message.body).avps.flatMap(({ code, vendor, whole }) =>
    vendor === undefined && texts.has(code)
      ? [utf8([code], texts.get(code))]
      : [whole, Buffer.alloc(-whole.length & 3)],
  );
  return writeMessage(message, avps);
}

export function numberIn({ avps }: Message, [code]: AvpName): number | undefined {
  const data = avps.get(code);
  return data?.length === 4 ? data.readUInt32BE() : undefined;
}
