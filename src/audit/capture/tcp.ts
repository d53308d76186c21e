// The SIP messages in TCP segments: in order, each once, and from wherever the capture begins.
import { splitStream } from "../../wire/sip/stream.js";
import { BoundedMap } from "./bounded.js";

const START =
  /(?:INVITE|ACK|BYE|CANCEL|INFO|PRACK|UPDATE|OPTIONS|REGISTER|SUBSCRIBE|NOTIFY|MESSAGE|REFER|PUBLISH) \S{1,1024} SIP\/2\.0\r?\n|SIP\/2\.0 \d{3}[ \r]/;
const SYN = 0x02;
const MAX_EARLY = 64;
/** Over all connections. */
const MAX_HELD_OCTETS = 16 * 2 ** 20;

export function findSipStart(data: Buffer, within = data.length): number {
  return data.toString("latin1", 0, within).search(START);
}

interface Stream<Place> {
  next: number;
  /** At a message's beginning, rather than looking for one. */
  inStep: boolean;
  isSip: boolean;
  rest: Buffer;
  /** Segments that came ahead of their turn. */
  early: { sequence: number; data: Buffer; place: Place }[];
}

const NOTHING: Buffer = Buffer.alloc(0);

/** `Place` is whatever the caller wants to know of the segment that completed a message. */
export class TcpReader<Place> {
  /** Stretches of a SIP connection that the capture lacks. */
  gaps = 0;
  private readonly onMessage: (message: Buffer, place: Place) => void;
  private readonly streams = new BoundedMap<string, Stream<Place>>(8192, (stream) => this.drop(stream));
  private held = 0;

  constructor(onMessage: (message: Buffer, place: Place) => void) {
    this.onMessage = onMessage;
  }

  /** Says whether the segment was understood. `from` and `to` are the two addresses, in any form. */
  read(from: string, to: string, segment: Buffer, place: Place): boolean {
    if (segment.length < 20) return false;
    const [source, destination] = [`${from}.${segment.readUInt16BE(0)}`, `${to}.${segment.readUInt16BE(2)}`];
    const opens = ((segment[13] as number) & SYN) !== 0;
    const sequence = (segment.readUInt32BE(4) + (opens ? 1 : 0)) >>> 0;
    const data = segment.subarray(((segment[12] as number) >> 4) * 4);
    const reverse = this.streams.get(`${destination}>${source}`);
    // The receiver has what we lack, so it will not be sent again.
    while (reverse?.early[0] && ((segment.readUInt32BE(8) - reverse.early[0].sequence) | 0) >= 0)
      this.skipGap(reverse);
    const key = `${source}>${destination}`;
    let stream = this.streams.get(key);
    if (opens || (!stream && findSipStart(data) >= 0)) {
      if (stream) this.drop(stream);
      stream = { next: sequence, inStep: false, isSip: false, rest: NOTHING, early: [] };
      this.streams.set(key, stream);
    }
    if (data.length === 0 || !stream) return data.length === 0;
    this.add(stream, sequence, data, place);
    if (!stream.isSip && stream.early.length === 0 && data.length > 4) this.streams.delete(key);
    return stream.isSip || stream.early.length > 0;
  }

  end(): void {
    for (const stream of this.streams.values()) this.drop(stream);
  }

  private drop(stream: Stream<Place>): void {
    while (stream.early.length > 0) this.skipGap(stream);
    this.keep(stream, NOTHING);
  }

  private keep(stream: Stream<Place>, rest: Buffer): void {
    this.held += rest.length - stream.rest.length;
    stream.rest = rest.length > 0 ? Buffer.from(rest) : NOTHING;
  }

  private add(stream: Stream<Place>, sequence: number, data: Buffer, place: Place): void {
    const ahead = (sequence - stream.next) | 0;
    if (ahead > 0) {
      stream.early.push({ sequence, data: Buffer.from(data), place });
      stream.early.sort((a, b) => (a.sequence - b.sequence) | 0);
      this.held += data.length;
      if (stream.early.length > MAX_EARLY || this.held > MAX_HELD_OCTETS) this.skipGap(stream);
      return;
    }
    if (
      ahead + data.length > 0 &&
      (ahead === 0 || stream.rest.length > 0 || findSipStart(data, 1100) !== 0)
    ) {
      this.consume(stream, data.subarray(-ahead), place);
    } else if (findSipStart(data, 1100) === 0) {
      // A retransmission, or a connection that began again unseen. SIP itself tells which messages are new.
      const { messages, rest } = splitStream(data);
      for (const message of messages) this.onMessage(message, place);
      if (ahead + data.length > 0) {
        stream.next = (sequence + data.length) >>> 0;
        this.keep(stream, rest);
      }
    }
    this.catchUp(stream, place);
  }

  /** `filled` is the place of the segment that closed the gap, if one did. */
  private catchUp(stream: Stream<Place>, filled?: Place): void {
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

  private skipGap(stream: Stream<Place>): void {
    if (stream.isSip) this.gaps++;
    stream.next = stream.early[0]?.sequence ?? stream.next;
    stream.inStep = false;
    this.keep(stream, NOTHING);
    this.catchUp(stream);
  }

  private consume(stream: Stream<Place>, data: Buffer, place: Place): void {
    stream.next = (stream.next + data.length) >>> 0;
    let pending = stream.rest.length > 0 ? Buffer.concat([stream.rest, data]) : data;
    if (!stream.inStep) {
      const start = findSipStart(pending);
      stream.inStep = start >= 0;
      stream.isSip ||= stream.inStep;
      pending = stream.inStep ? pending.subarray(start) : NOTHING;
    }
    const { messages, rest, error } = splitStream(pending);
    for (const message of messages) this.onMessage(message, place);
    const lost = error !== undefined || (rest.length > 0 && this.held > MAX_HELD_OCTETS);
    if (lost) this.gaps++;
    stream.inStep &&= !lost;
    this.keep(stream, lost ? NOTHING : rest);
  }
}
