// The messages in TCP segments: in order, each once, and from wherever the capture begins.
import { splitStream } from "../../../protocol/sip/wire/stream.js";
import { BoundedMap } from "./bounded.js";
import { type Census, UPKEEP } from "./census.js";
import { flowKey } from "./flows.js";
import { findStart } from "./framing.js";
import type { Place } from "./listener.js";
import type { Framing, Outlet } from "./outlet.js";
import { findSipStart, isSip, sealedName, signallingPort, tcpName } from "./protocols.js";
import type { Datagram } from "./unwrapped.js";

const SYN = 0x02;
const MAX_EARLY = 64;
/** Over all connections. */
const MAX_HELD_OCTETS = 16 * 2 ** 20;
/** How much is kept while looking for a message, since its beginning may lie across segments. */
const LOOK_BACK = 1100;
/** No retransmission lies further back. */
const MAX_WINDOW = 2 ** 24;

interface Stream {
  next: number;
  outlet: Outlet;
  /** Absent while it looks for a message's beginning. */
  framing: Framing | undefined;
  isSignalling: boolean;
  rest: Buffer;
  /** Segments that came ahead of their turn. */
  early: { sequence: number; data: Buffer; place: Place }[];
}

const NOTHING: Buffer = Buffer.alloc(0);

export class TcpReader {
  /** Stretches of a signalling connection that the capture lacks. */
  gaps = 0;
  private readonly census: Census;
  private readonly outletOf: (datagram: Datagram) => Outlet;
  private readonly streams = new BoundedMap<number, Stream>(8192, (stream) => this.drop(stream));
  private held = 0;

  constructor(census: Census, outletOf: (datagram: Datagram) => Outlet) {
    this.census = census;
    this.outletOf = outletOf;
  }

  /** The datagram has at least a header. */
  read(datagram: Datagram, place: Place): void {
    const segment = datagram.payload;
    const opens = ((segment[13] as number) & SYN) !== 0;
    const sequence = (segment.readUInt32BE(4) + (opens ? 1 : 0)) >>> 0;
    const data = dataOf(segment);
    const reverse = this.streams.get(flowKey(datagram, segment, true));
    // The receiver has what we lack, so it will not be sent again.
    while (reverse?.early[0] && ((segment.readUInt32BE(8) - reverse.early[0].sequence) | 0) >= 0)
      this.skipGap(reverse);
    const key = flowKey(datagram, segment);
    let stream = this.streams.get(key);
    const anew = stream ? ((sequence - stream.next) | 0) < -MAX_WINDOW : true;
    const likely = reverse?.isSignalling || signallingPort(segment) !== undefined;
    if (opens || (anew && data.length > 0 && (likely || findStart(data)))) {
      if (stream) this.drop(stream);
      const outlet = this.outletOf(datagram);
      stream = { next: sequence, outlet, framing: undefined, isSignalling: false, rest: NOTHING, early: [] };
      this.streams.set(key, stream);
    }
    if (data.length === 0) {
      this.census.passOver(UPKEEP.tcp, place);
      return;
    }
    if (stream) this.add(stream, sequence, data, place);
    if (stream?.framing) return;
    const sealed = sealedName(segment, data, true);
    if (sealed) this.census.unreadable(sealed, place);
    else if (!stream?.isSignalling) this.census.passOver(tcpName(segment, data), place);
    // Its first octets may be too few to tell.
    if (
      stream &&
      !stream.isSignalling &&
      !likely &&
      stream.early.length === 0 &&
      (stream.rest.length >= LOOK_BACK || sealed)
    ) {
      this.drop(stream);
      this.streams.delete(key);
    }
  }

  /** Whether a segment that was captured in part has signalling. */
  showsSignalling(datagram: Datagram): boolean {
    const segment = datagram.payload;
    if (this.streams.get(flowKey(datagram, segment))?.isSignalling) return true;
    const data = dataOf(segment);
    return signallingPort(segment) !== undefined || isSip(data) || findStart(data) !== undefined;
  }

  end(): void {
    for (const stream of this.streams.values()) this.drop(stream);
  }

  private drop(stream: Stream): void {
    while (stream.early.length > 0) this.skipGap(stream);
    this.loseStep(stream);
  }

  private keep(stream: Stream, rest: Buffer): void {
    this.held += rest.length - stream.rest.length;
    stream.rest = rest.length > 0 ? Buffer.from(rest) : NOTHING;
  }

  private loseStep(stream: Stream): void {
    this.held -= stream.framing?.held ?? 0;
    stream.framing = undefined;
    this.keep(stream, NOTHING);
  }

  private add(stream: Stream, sequence: number, data: Buffer, place: Place): void {
    const ahead = (sequence - stream.next) | 0;
    if (ahead > 0) {
      stream.early.push({ sequence, data: Buffer.from(data), place });
      stream.early.sort((a, b) => (a.sequence - b.sequence) | 0);
      this.held += data.length;
      if (stream.early.length > MAX_EARLY || this.held > MAX_HELD_OCTETS) this.skipGap(stream);
      return;
    }
    const isNew = ahead + data.length > 0;
    const beginsSip =
      ahead < 0 && stream.framing?.name !== "WebSocket" && findSipStart(data, LOOK_BACK) === 0;
    if (isNew && (stream.rest.length > 0 || !beginsSip)) this.consume(stream, data.subarray(-ahead), place);
    else if (beginsSip) {
      // A retransmission, or a connection that began again unseen. SIP itself tells which messages are new.
      const { messages, rest } = splitStream(data);
      for (const message of messages) stream.outlet.sip(message, place);
      if (isNew) {
        stream.next = (sequence + data.length) >>> 0;
        this.keep(stream, rest);
      }
    } else if (stream.framing) this.census.passOver(UPKEEP.repeat, place);
    this.catchUp(stream, place);
  }

  /** `filled` is the place of the segment that closed the gap, if one did. */
  private catchUp(stream: Stream, filled?: Place): void {
    for (
      let first = stream.early[0];
      first && ((first.sequence - stream.next) | 0) <= 0;
      first = stream.early[0]
    ) {
      stream.early.shift();
      this.held -= first.data.length;
      this.consume(stream, first.data.subarray((stream.next - first.sequence) | 0), filled ?? first.place);
    }
  }

  private skipGap(stream: Stream): void {
    if (stream.isSignalling) this.gaps++;
    stream.next = stream.early[0]?.sequence ?? stream.next;
    this.loseStep(stream);
    this.catchUp(stream);
  }

  private consume(stream: Stream, data: Buffer, place: Place): void {
    stream.next = (stream.next + data.length) >>> 0;
    let pending = stream.rest.length > 0 ? Buffer.concat([stream.rest, data]) : data;
    if (!stream.framing) {
      // Some beginnings are only known at the front of a segment.
      const own = pending === data ? undefined : findStart(data);
      const any = findStart(pending);
      const ownAt = own ? own.at + stream.rest.length : Number.POSITIVE_INFINITY;
      const start = any && any.at < ownAt ? any : own && { ...own, at: ownAt };
      if (!start) {
        this.keep(stream, pending.subarray(-LOOK_BACK));
        return;
      }
      stream.framing = start.framing(stream.outlet);
      pending = pending.subarray(start.at);
      if (pending.length === 0) this.census.passOver(UPKEEP.webSocket, place);
    }
    const { framing } = stream;
    this.held -= framing.held;
    const used = framing.split(pending, place);
    this.held += framing.held;
    stream.isSignalling ||= framing.isSignalling;
    if (typeof used === "string") {
      if (framing.isSignalling) this.census.unreadable(`broken ${framing.name}`, place, used);
      this.loseStep(stream);
    } else if (this.held > MAX_HELD_OCTETS && (used < pending.length || framing.held > 0)) {
      if (framing.isSignalling) this.gaps++;
      this.loseStep(stream);
    } else this.keep(stream, used < pending.length ? pending.subarray(used) : NOTHING);
  }
}

function dataOf(segment: Buffer): Buffer {
  return segment.subarray(Math.max((segment[12] as number) >> 4, 5) * 4);
}
