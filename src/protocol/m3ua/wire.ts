// M3UA messages (RFC 4666, clause 3).
import { TariffError } from "../../base/error.js";
import { view } from "../../base/octets.js";

export const M3UA_PORT = 2905;
export const M3UA_PPID = 3;
export const SERVICE_ISUP = 5;

/** Class in the high octet, type in the low one. */
export const M3UA = {
  ERR: 0x0000,
  NTFY: 0x0001,
  DATA: 0x0101,
  DUNA: 0x0201,
  DAVA: 0x0202,
  DAUD: 0x0203,
  SCON: 0x0204,
  DUPU: 0x0205,
  DRST: 0x0206,
  ASPUP: 0x0301,
  ASPDN: 0x0302,
  BEAT: 0x0303,
  ASPUP_ACK: 0x0304,
  ASPDN_ACK: 0x0305,
  BEAT_ACK: 0x0306,
  ASPAC: 0x0401,
  ASPIA: 0x0402,
  ASPAC_ACK: 0x0403,
  ASPIA_ACK: 0x0404,
  REG_REQ: 0x0901,
  REG_RSP: 0x0902,
} as const;

export const TAG = {
  routingContext: 0x0006,
  heartbeatData: 0x0009,
  trafficMode: 0x000b,
  errorCode: 0x000c,
  status: 0x000d,
  aspIdentifier: 0x0011,
  affectedPointCode: 0x0012,
  networkAppearance: 0x0200,
  userCause: 0x0204,
  congestion: 0x0205,
  routingKey: 0x0207,
  registrationResult: 0x0208,
  localKeyIdentifier: 0x020a,
  destinationPointCode: 0x020b,
  protocolData: 0x0210,
  registrationStatus: 0x0212,
} as const;

/** 3.8.1. */
export const ERROR = {
  version: 1,
  class: 3,
  type: 4,
  unexpected: 6,
  parameterField: 0x12,
  networkAppearance: 0x15,
  missingParameter: 0x16,
  routingContext: 0x19,
} as const;

export const TRAFFIC_MODES = { override: 1, loadshare: 2 } as const;

/** A NTFY's status: its type, then its information (3.8.2). */
export const STATUS = { asPending: 0x0001_0004, alternateAspActive: 0x0002_0002 } as const;

/** By tag, since peers send them in any order. */
export type Parameters = Map<number, Uint8Array>;

export interface M3uaMessage {
  kind: number;
  parameters: Parameters;
}

export interface ProtocolData {
  opc: number;
  dpc: number;
  service: number;
  networkIndicator: number;
  sls: number;
  payload: Uint8Array;
}

const padded = (length: number): number => (length + 3) & ~3;

function broken(problem: string, offset: number, value?: number): TariffError {
  return new TariffError("malformed", problem, { expected: "a whole M3UA message", offset, value });
}

export function parseParameters(octets: Uint8Array, start = 0): Parameters {
  const buffer = view(octets);
  const parameters: Parameters = new Map();
  for (let at = start; at < buffer.length; ) {
    const length = at + 4 <= buffer.length ? buffer.readUInt16BE(at + 2) : 0;
    if (length < 4 || at + length > buffer.length)
      throw broken("an M3UA parameter has a wrong length", at, length);
    const tag = buffer.readUInt16BE(at);
    if (tag === TAG.protocolData && parameters.has(tag)) throw broken("the protocol data is repeated", at);
    parameters.set(tag, buffer.subarray(at + 4, at + length));
    at += padded(length);
  }
  return parameters;
}

export function parseM3ua(octets: Uint8Array): M3uaMessage {
  const buffer = view(octets);
  if (buffer.length < 8) throw broken("the M3UA header is cut short", buffer.length);
  if (buffer[0] !== 1) throw broken("the M3UA version is not 1", 0, buffer[0]);
  const length = buffer.readUInt32BE(4);
  // 3.1.4 lets a sender leave the final padding out of the length.
  if (length > 0xffff || padded(length) !== padded(buffer.length)) {
    throw broken(`the M3UA length is not the ${buffer.length} octets present`, 4, length);
  }
  return { kind: buffer.readUInt16BE(2), parameters: parseParameters(buffer, 8) };
}

export type ParameterList = (readonly [tag: number, value: Uint8Array | number | undefined])[];

/** A number is written as four octets, and an undefined value is left out. */
export function writeParameters(parameters: ParameterList, headroom = 0): Buffer {
  const size = (value: Uint8Array | number): number => 4 + (typeof value === "number" ? 4 : value.length);
  let total = headroom;
  for (const [, value] of parameters) total += value === undefined ? 0 : padded(size(value));
  const buffer = Buffer.allocUnsafe(total).fill(0);
  let at = headroom;
  for (const [tag, value] of parameters) {
    if (value === undefined) continue;
    buffer.writeUInt16BE(tag, at);
    buffer.writeUInt16BE(size(value), at + 2);
    if (typeof value === "number") buffer.writeUInt32BE(value, at + 4);
    else buffer.set(value, at + 4);
    at += padded(size(value));
  }
  return buffer;
}

export function writeM3ua(kind: number, parameters: ParameterList = []): Buffer {
  const buffer = writeParameters(parameters, 8);
  buffer[0] = 1;
  buffer.writeUInt16BE(kind, 2);
  buffer.writeUInt32BE(buffer.length, 4);
  return buffer;
}

/** The four-octet numbers in a parameter; none where it is absent. */
export function numbersOf(parameters: Parameters, tag: number): number[] {
  const value = view(parameters.get(tag) ?? new Uint8Array());
  return Array.from({ length: value.length >> 2 }, (_, index) => value.readUInt32BE(index * 4));
}

export function readData({ parameters }: M3uaMessage): ProtocolData {
  const value = view(parameters.get(TAG.protocolData) ?? new Uint8Array());
  if (value.length < 12) throw broken("DATA has no protocol data", 8);
  return {
    opc: value.readUInt32BE(0),
    dpc: value.readUInt32BE(4),
    service: value[8] as number,
    networkIndicator: value[9] as number,
    sls: value[11] as number,
    payload: value.subarray(12),
  };
}

export function writeData(
  data: ProtocolData,
  routingContext: number | undefined,
  networkAppearance?: number,
): Buffer {
  const value = Buffer.allocUnsafe(12 + data.payload.length);
  value.writeUInt32BE(data.opc, 0);
  value.writeUInt32BE(data.dpc, 4);
  value.set([data.service, data.networkIndicator, 0, data.sls], 8);
  value.set(data.payload, 12);
  return writeM3ua(M3UA.DATA, [
    [TAG.networkAppearance, networkAppearance],
    [TAG.routingContext, routingContext],
    [TAG.protocolData, value],
  ]);
}
