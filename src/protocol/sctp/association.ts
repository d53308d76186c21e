// One association on the sctp package. We drive its endpoint directly, with packets of our own
// carrying: its transports act on no bad checksum and open an ICMP socket and a discard service,
// and its streams join messages and drop those that exceed the congestion window.
// Its retransmission timers are its own, and are the only ones in any stack that do not run on the
// clock that is handed in.
import type { Clock } from "../../base/clock.js";
import { Machine } from "../../base/machine.js";
import { M3UA_PPID } from "../m3ua/wire.js";
import { type Packet, type RawAssociation, RawChunk, RawEndpoint } from "./package.js";
import { CHUNK, MAX_PACKET, octetsOf, sortChunks } from "./packets.js";
import { CONGESTED, MAX_QUEUED, OVERFLOW, STREAMS } from "./policy.js";
import { RECEIVE_WINDOW, Receiver } from "./receiver.js";
import { Sender } from "./sender.js";
import type { TransportEvents } from "./signalling.js";
import {
  ASSOCIATION,
  type AssociationActions,
  type AssociationEvents,
  type AssociationState,
} from "./states.js";

export interface AssociationUser extends TransportEvents {
  /** Nothing is left of it. After a SHUTDOWN, this comes some time after `down`. */
  ended(): void;
}

const BUNDLED = ["data", "sack", "heartbeat_ack"];
const DATA_HEADER = 16;
const BUNDLE_MS = 2;
const SHUTDOWN_GUARD_MS = 4000;
const TUNING = {
  // The package waits 180 ms to acknowledge, which holds request and answer to 5 a second.
  sack_freq: 2,
  sack_timeout: 10,
  rto_min: 400,
  rto_max: 4000,
  RTO: 1000,
  // It cuts fragments 52 octets shorter than this, and a packet has 28 around one.
  PMTU: MAX_PACKET + 52 - 28,
};

/** From its handshake to its end. It is never used again. */
export class Association extends Machine<AssociationState, AssociationEvents> implements AssociationActions {
  private readonly endpoint: RawEndpoint;
  private readonly user: AssociationUser;
  private raw: RawAssociation | undefined;
  private sender: Sender | undefined;
  private readonly unsent: { data: Buffer; stream: number }[] = [];
  private flushing = false;
  private flushedAt = 0;
  private violation: string | undefined;

  constructor(localPort: number, transmit: (packet: Buffer) => void, user: AssociationUser, clock: Clock) {
    super(ASSOCIATION, "handshake", clock);
    this.user = user;
    this.endpoint = new RawEndpoint({ localPort, MIS: STREAMS, OS: STREAMS, a_rwnd: RECEIVE_WINDOW });
    this.endpoint.transport = {
      sendPacket(_from: unknown, _to: unknown, packet: Packet, sent?: () => void): void {
        for (const octets of octetsOf(packet)) transmit(octets);
        if (sent) queueMicrotask(sent);
      },
      unallocate(): void {},
    };
    this.endpoint.on("association", (raw: RawAssociation) => this.adopt(raw));
  }

  get congested(): boolean {
    return this.unsent.length > CONGESTED;
  }

  owns(packet: Packet): boolean {
    return packet.v_tag === this.raw?.my_tag;
  }

  connect(remotePort: number): void {
    this.adopt(this.endpoint.ASSOCIATE({ remotePort }));
  }

  receive(packet: Packet): void {
    if (this.state === "closed") return;
    const { known, toReport } = sortChunks(packet.chunks);
    // Whoever sends SHUTDOWN has had all its DATA acknowledged, and our user has gone.
    const takesData = this.state === "handshake" || this.state === "established";
    packet.chunks = takesData ? known : known.filter((chunk) => chunk[0] !== CHUNK.data);
    try {
      this.endpoint.emit("packet", packet);
      if (toReport[0] && this.state === "established" && this.owns(packet))
        this.raw?.ERROR([{ cause: "UNRECONGNIZED_CHUNK_TYPE", unrecognized_chunk: toReport[0] }]);
    } catch {
      // It throws on some malformed chunks. The packet counts as lost, and the heartbeat judges the rest.
    }
    if (this.violation) this.end(this.violation);
    // By an ABORT, or by a SHUTDOWN COMPLETE, which ends it after the user has been told.
    else if (this.raw?.state === "CLOSED") this.end("the peer aborted the association");
    if (this.unsent.length > 0 || this.state !== "established") this.flushSoon();
    else this.recountFlight();
  }

  send(message: Uint8Array, stream: number): void {
    if (this.state !== "established") return;
    if (this.unsent.length >= MAX_QUEUED) this.end(OVERFLOW);
    else this.unsent.push({ data: Buffer.from(message), stream });
    this.flushSoon();
  }

  end(reason: string): void {
    this.fire("end", reason);
  }

  // The user is always told later: never in the middle of the package's work, or from inside
  // `send`, whose caller is in the middle of a call's procedure.

  reportUp(): void {
    const streams = this.raw?.OS ?? 0;
    queueMicrotask(() => this.user.up(streams));
  }

  reportDown(reason: string): void {
    queueMicrotask(() => this.user.down(reason));
  }

  /** What the user has given us is still sent. It may give no more, so it is told at once. */
  beginShutdown(): void {
    this.reportDown("the peer shut the association down");
    this.startTimer("Tguard", SHUTDOWN_GUARD_MS);
  }

  sendShutdownAck(): void {
    const raw = this.raw as RawAssociation;
    raw.state = "SHUTDOWN-ACK-SENT";
    raw._sendChunk("shutdown_ack", {});
    this.startTimer("T2", raw.RTO);
  }

  backOff(): void {
    (this.raw as RawAssociation).RTO *= 2;
  }

  destroy(): void {
    if (this.raw?.state === "ESTABLISHED") this.raw.ABORT();
    else this.raw?._destroy();
    this.endpoint.DESTROY();
    queueMicrotask(() => this.user.ended());
  }

  private adopt(raw: RawAssociation): void {
    const sender = new Sender(raw);
    this.raw = Object.assign(raw, TUNING);
    this.sender = sender;
    raw.reassembly = new Receiver({
      message: (message, stream) => {
        raw.scheduleSack();
        queueMicrotask(() => this.user.message(message, stream));
      },
      violation: (reason) => {
        this.violation ??= reason;
      },
    });
    // The package would start a timer for each chunk that may share a packet, and so wake the thread once more.
    const sendAlone = raw._sendChunk.bind(raw);
    raw._sendChunk = (type, fields, destination, sent) => {
      if (!BUNDLED.includes(type)) return sendAlone(type, fields, destination, sent);
      const chunk = new RawChunk(type, fields);
      chunk.callback = sent;
      // DATA is written only when it leaves, and has its TSN.
      if (type !== "data") chunk.buffer = chunk.toBuffer();
      chunk.size = type === "data" ? chunk.user_data.length + DATA_HEADER : chunk.buffer.length;
      raw.queue.push(chunk);
      return this.flushSoon();
    };
    raw.on("COMMUNICATION UP", () => this.fire("up"));
    // It overlooks what a SHUTDOWN acknowledges, and answers only if nothing was in flight then.
    raw.removeAllListeners("shutdown").on("shutdown", ({ c_tsn_ack }: { c_tsn_ack: number }) => {
      sender.acknowledge({ c_tsn_ack, a_rwnd: raw.peer_rwnd });
      this.fire("SHUTDOWN");
    });
  }

  /** A packet costs far more than a chunk, so under load each waits a moment for company. */
  private flushSoon(): void {
    const { clock } = this;
    if (this.flushing || this.state === "closed") return;
    this.flushing = true;
    if (Math.abs(clock.now() - this.flushedAt) < BUNDLE_MS) clock.after(BUNDLE_MS, () => this.flush());
    else clock.soon(() => this.flush());
  }

  /** The package counts a retransmitted chunk twice, which would close the window for good. */
  private recountFlight(): void {
    const { raw } = this;
    if (raw) raw.flightsize = Object.values(raw.sent).reduce((sum, chunk) => sum + chunk.size, 0);
  }

  /** Sends what the windows allow, with the acknowledgement that waits. */
  private flush(): void {
    const { raw } = this;
    // What is queued below leaves in this flush, and needs no other.
    this.flushing = raw !== undefined && this.state !== "closed";
    if (!raw || !this.flushing) return;
    this.recountFlight();
    let room =
      raw.state === "ESTABLISHED" ? Math.min(raw.cwnd, Math.max(raw.peer_rwnd, 1)) - raw.flightsize : 0;
    let taken = 0;
    for (const { data, stream } of this.unsent) {
      let refused = room <= 0;
      if (!refused) {
        raw.send(data, { stream_id: stream, ppid: M3UA_PPID }, (error) => {
          refused = error !== undefined;
        });
      }
      if (refused) break;
      room -= data.length + DATA_HEADER;
      taken++;
    }
    this.unsent.splice(0, taken);
    this.flushing = false;
    this.flushedAt = this.clock.now();
    raw.bundling = 1;
    raw._bundle();
    if (this.unsent.length === 0 && this.sender?.isIdle) this.fire("drained");
  }
}
