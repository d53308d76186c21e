// The one place that touches the sctp package. We drive its endpoint directly, with packets of our
// own carrying: its transports act on no bad checksum and open an ICMP socket and a discard
// service, and its streams join messages and drop those that exceed the congestion window.
// This leans on the package's inside, so its version is pinned. Its retransmission timers are its
// own, and are the only ones in any stack that do not run on the clock that is handed in.
import type { Clock } from "../../base/clock.js";
import { M3UA_PPID } from "../../wire/m3ua.js";
import type { TransportEvents } from "./signalling.js";

export interface Packet {
  src_port: number;
  dst_port: number;
  v_tag: number;
  chunks: Buffer[];
  checksum_error?: boolean;
  length_error?: boolean;
  toBuffer(): Buffer;
}

interface RawAssociation extends NodeJS.EventEmitter {
  state: string;
  OS: number;
  my_tag: number;
  cwnd: number;
  peer_rwnd: number;
  flightsize: number;
  bundling: number;
  queue: unknown[];
  sent: Record<number, { size: number }>;
  reassembly: { peer_ssn: number[]; peer_c_tsn?: { number: number } };
  send(data: Buffer, options: { stream_id: number; ppid: number }, done: (error?: Error) => void): void;
  RECEIVE(): Buffer | undefined;
  ABORT(): void;
  _bundle(): void;
  _destroy(): void;
}

interface RawEndpoint extends NodeJS.EventEmitter {
  transport: object;
  ASSOCIATE(options: { remotePort: number }): RawAssociation;
  DESTROY(): void;
}

const sctp = require("sctp") as { Packet: { fromBuffer(octets: Buffer): Packet } };
const Endpoint = require("sctp/lib/endpoint") as new (options: object) => RawEndpoint;

export const CHUNK = { data: 0, init: 1, cookieEcho: 10 } as const;
/** Stream 0, and one for each value of the SLS. */
const STREAMS = 17;
const RECEIVE_WINDOW = 256 * 1024;
const MAX_TSN_AHEAD = 16_384;
const BUNDLE_MS = 2;
const CONGESTED = 2000;
const MAX_QUEUED = 50_000;
/** The package waits 180 ms to acknowledge, which holds request and answer to 5 a second. */
const TUNING = { sack_freq: 2, sack_timeout: 10, rto_min: 400, rto_max: 4000, RTO: 1000 };

/** Undefined for what is no whole packet. A flipped bit could change a price. */
export function checkedPacket(octets: Buffer): Packet | undefined {
  const packet = octets.length >= 16 ? sctp.Packet.fromBuffer(octets) : undefined;
  return packet && !packet.checksum_error && !packet.length_error && packet.chunks.length > 0
    ? packet
    : undefined;
}

/** One association, from its handshake to its end. It is never used again. */
export class Association {
  private readonly endpoint: RawEndpoint;
  private readonly events: TransportEvents;
  private raw: RawAssociation | undefined;
  private readonly queue: { data: Buffer; stream: number }[] = [];
  private readonly clock: Clock;
  private flushing = false;
  private flushedAt = 0;
  private bundle = (): void => {};
  private ended = false;

  constructor(localPort: number, transmit: (packet: Buffer) => void, events: TransportEvents, clock: Clock) {
    this.clock = clock;
    this.events = events;
    this.endpoint = new Endpoint({ localPort, MIS: STREAMS, OS: STREAMS, a_rwnd: RECEIVE_WINDOW });
    this.endpoint.transport = {
      sendPacket(_from: unknown, _to: unknown, packet: Packet, sent?: () => void): void {
        transmit(packet.toBuffer());
        if (sent) queueMicrotask(sent);
      },
      unallocate(): void {},
    };
    this.endpoint.on("association", (raw: RawAssociation) => this.adopt(raw));
  }

  get congested(): boolean {
    return this.queue.length > CONGESTED;
  }

  owns(packet: Packet): boolean {
    return packet.v_tag === this.raw?.my_tag;
  }

  connect(remotePort: number): void {
    this.adopt(this.endpoint.ASSOCIATE({ remotePort }));
  }

  receive(packet: Packet): void {
    // The package keeps an array as long as the gap between sequence numbers.
    const acknowledged = this.raw?.reassembly.peer_c_tsn?.number;
    const tooFar = (chunk: Buffer): boolean =>
      chunk[0] === CHUNK.data &&
      (chunk.length < 16 ||
        (acknowledged !== undefined && ((chunk.readUInt32BE(4) - acknowledged) | 0) > MAX_TSN_AHEAD));
    if (this.ended || packet.chunks.some(tooFar)) return;
    try {
      this.endpoint.emit("packet", packet);
    } catch {
      // It throws on some malformed chunks. The packet counts as lost, and the heartbeat judges the rest.
    }
    this.flushSoon();
  }

  send(message: Uint8Array, stream: number): void {
    if (this.queue.length >= MAX_QUEUED) this.end(`over ${MAX_QUEUED} messages wait to be sent`);
    else this.queue.push({ data: Buffer.from(message), stream });
    this.flushSoon();
  }

  end(reason: string): void {
    const { raw } = this;
    if (this.ended) return;
    this.ended = true;
    if (raw?.state === "ESTABLISHED") raw.ABORT();
    else raw?._destroy();
    this.endpoint.DESTROY();
    // Never from inside `send`, whose caller is in the middle of a call's procedure.
    queueMicrotask(() => this.events.down(reason));
  }

  private adopt(raw: RawAssociation): void {
    this.raw = Object.assign(raw, TUNING);
    // It takes the first sequence number that it sees on a stream for the first that was sent, so
    // losing that packet would lose its message for good.
    raw.reassembly.peer_ssn = new Array<number>(STREAMS).fill(0);
    // It would send each chunk on a timer of its own.
    this.bundle = raw._bundle.bind(raw);
    raw._bundle = () => raw.queue.length > 0 && this.flushSoon();
    // Deferred, so that nothing of ours runs, or throws, in the middle of the package's own work.
    const later = (act: () => void): void => queueMicrotask(() => this.ended || act());
    raw.on("COMMUNICATION UP", () => later(() => this.events.up(raw.OS)));
    raw.on("COMMUNICATION LOST", () => later(() => this.end("the peer aborted the association")));
    raw.on("shutdown_complete", () => later(() => this.end("the peer shut the association down")));
    raw.on("DATA ARRIVE", (stream: number) => {
      const message = raw.RECEIVE();
      if (message) later(() => this.events.message(message, stream));
    });
  }

  /** A packet costs far more than a chunk, so under load each waits a moment for company. */
  private flushSoon(): void {
    const { clock } = this;
    if (this.flushing || this.ended) return;
    this.flushing = true;
    if (Math.abs(clock.now() - this.flushedAt) < BUNDLE_MS) clock.after(BUNDLE_MS, () => this.flush());
    else clock.soon(() => this.flush());
  }

  /** Sends what the windows allow, with the acknowledgement that waits. */
  private flush(): void {
    const { raw } = this;
    this.flushing = false;
    if (!raw || this.ended) return;
    // It counts a retransmitted chunk twice, which would close the window for good.
    raw.flightsize = Object.values(raw.sent).reduce((sum, chunk) => sum + chunk.size, 0);
    let room =
      raw.state === "ESTABLISHED" ? Math.min(raw.cwnd, Math.max(raw.peer_rwnd, 1)) - raw.flightsize : 0;
    let taken = 0;
    for (const { data, stream } of this.queue) {
      let refused = room <= 0;
      if (!refused) {
        raw.send(data, { stream_id: stream, ppid: M3UA_PPID }, (error) => {
          refused = error !== undefined;
        });
      }
      if (refused) break;
      room -= data.length + 16;
      taken++;
    }
    this.queue.splice(0, taken);
    this.flushedAt = this.clock.now();
    raw.bundling = 1;
    this.bundle();
  }
}
