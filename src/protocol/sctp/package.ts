// The one place that loads the sctp package, and what we use of its inside. So its version is pinned.

export interface Packet {
  src_port: number;
  dst_port: number;
  v_tag: number;
  chunks: Buffer[];
  checksum_error?: boolean;
  length_error?: boolean;
  toBuffer(): Buffer;
}

export interface DataChunk {
  tsn: number;
  stream_id: number;
  ssn: number;
  flags: { B: number; E: number; U: number };
  user_data: Buffer;
}

/** Both ends are offsets from the cumulative TSN. */
export interface GapBlock {
  start: number;
  finish: number;
}

export interface SackChunk {
  c_tsn_ack: number;
  a_rwnd: number;
  sack_info?: { gap_blocks: GapBlock[]; duplicate_tsn?: number[] };
}

export interface SentChunk {
  /** Decimal digits. */
  tsn: string;
  size: number;
}

export interface RawAssociation extends NodeJS.EventEmitter {
  state: string;
  OS: number;
  RTO: number;
  my_tag: number;
  my_next_tsn: { number: number };
  fastRecovery: boolean;
  fastRecoveryExitPoint: { number: number };
  cwnd: number;
  peer_rwnd: number;
  flightsize: number;
  bundling: number;
  queue: unknown[];
  sent: Record<number, SentChunk>;
  reassembly: object;
  send(data: Buffer, options: { stream_id: number; ppid: number }, done: (error?: Error) => void): void;
  onSack(sack: SackChunk): void;
  scheduleSack(): void;
  ABORT(): void;
  ERROR(causes: object[]): void;
  _sendChunk(type: string, fields: object, destination?: unknown, sent?: unknown): void;
  _bundle(): void;
  _startT3(): void;
  _expireT3(): void;
  _fastRetransmit(): void;
  _destroy(): void;
}

export interface RawEndpoint extends NodeJS.EventEmitter {
  transport: object;
  ASSOCIATE(options: { remotePort: number }): RawAssociation;
  DESTROY(): void;
}

export interface RawChunk {
  callback: unknown;
  size: number;
  user_data: Buffer;
  buffer: Buffer;
  toBuffer(): Buffer;
}

export const RawChunk = require("sctp/lib/chunk") as new (type: string, fields: object) => RawChunk;
// For each chunk the package looks through all of its fields for ones to convert. DATA has none.
const filtered = RawChunk.prototype as { chunkType: string; _filter(way: string): void };
const filter = filtered._filter;
filtered._filter = function (way) {
  if (this.chunkType !== "data") filter.call(this, way);
};

export const RawPacket = require("sctp/lib/packet") as { fromBuffer(octets: Buffer): Packet };
export const RawEndpoint = require("sctp/lib/endpoint") as new (options: object) => RawEndpoint;

/** How far one TSN is after another, or before it if negative (RFC 9260, 2.6; RFC 1982). */
export function distance(tsn: number, from: number): number {
  return (tsn - from) | 0;
}

export function plus(tsn: number, count: number): number {
  return (tsn + count) >>> 0;
}
