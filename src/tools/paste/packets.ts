// From IP packets to the messages in them. The audit's readers undo tunnels, fragments and SCTP.

import { attempt, TariffError } from "../../base/error.js";
import { type Note, note } from "../../base/note.js";
import { sigtranLength } from "../../protocol/ss7.js";
import { Census } from "../audit/capture/census.js";
import { Network } from "../audit/capture/network.js";
import { isSip } from "../audit/capture/protocols.js";
import { isSctp, SctpReader } from "../audit/capture/sctp.js";
import type { Datagram, Unwrapped } from "../audit/capture/unwrapped.js";
import { type Content, type Layer, mayHoldTariff } from "./found.js";
import { READERS } from "./layers.js";
import { hasSip, messagesInStream } from "./sip-log.js";

const RAW_IP = 101;
const PROTOCOL = { tcp: 6, udp: 17, sctp: 132 };
const SIGTRAN = ["m3ua", "m2ua", "m2pa"] as const;
const expected = "every frame of each message";

/** One direction of a TCP connection: its segments, by how far they lie from the first that was seen. */
interface Stream {
  first: number;
  segments: Map<number, Buffer>;
  line: number;
}

class Packets {
  private line = 1;
  private unread = 0;
  private readonly content: Content;
  private readonly network = new Network();
  private readonly sctp = new SctpReader(new Census(), (message) => this.message(message));
  private readonly streams = new Map<string, Stream>();

  constructor(content: Content) {
    this.content = content;
  }

  read(data: Buffer, number: number, line: number): void {
    this.line = line;
    this.take(this.network.unwrap({ number, time: number, linkType: RAW_IP, link: 0, data }), data, number);
  }

  end(notes: Note[]): void {
    this.take(this.network.end(), Buffer.alloc(0), 0);
    for (const stream of this.streams.values()) this.stream(stream);
    if (this.network.orphans + this.sctp.orphans > 0)
      throw new TariffError("incomplete", "a fragment of an IP packet or of an SCTP message is missing", {
        expected,
      });
    if (this.unread > 0)
      notes.push(
        note(
          "message-skipped",
          "",
          `passed over ${this.unread} packet(s) or stream(s) with no plain SIP or ISUP; \`isup-sci audit\` reads more kinds`,
        ),
      );
  }

  private take(found: Unwrapped, data: Buffer, number: number): void {
    if (found === "pending") return;
    if (found === "cut" || "passedOver" in found || "unreadable" in found) this.passOver(data);
    else if ("protocol" in found) this.datagram(found, number);
    else if (!("layer" in found)) for (const one of found) this.take(one, data, number);
    else if (found.layer in READERS) this.layer(found.layer as Layer, found.payload);
    else this.message(found.payload);
  }

  private datagram(datagram: Datagram, number: number): void {
    const { protocol, payload, source, destination } = datagram;
    const data = protocol === PROTOCOL.udp ? payload.subarray(8) : payload;
    if (protocol === PROTOCOL.tcp && payload.length >= 20) {
      const key = [source, destination, payload.subarray(0, 4)].map((part) => part.toString("hex")).join();
      const segment = payload.subarray(((payload[12] as number) >> 4) * 4);
      if (segment.length === 0) return;
      const stream = this.streams.get(key) ?? {
        first: payload.readUInt32BE(4),
        segments: new Map(),
        line: this.line,
      };
      const offset = (payload.readUInt32BE(4) - stream.first) | 0;
      if (segment.length > (stream.segments.get(offset)?.length ?? 0)) stream.segments.set(offset, segment);
      this.streams.set(key, stream);
      // Messages keep their order among those of other packets, wherever a segment ends one.
      if (endsMessage(stream)) this.stream(stream);
    } else if (data.length >= 12 && isSctp(data))
      this.sctp.read(datagram, data, { frame: number, time: number }, "broken SCTP");
    else this.message(data);
  }

  private stream(stream: Stream): void {
    let octets = joined(stream);
    stream.segments.clear();
    for (let length = sigtranLength(octets); length > 0; length = sigtranLength(octets)) {
      this.message(octets.subarray(0, length));
      octets = octets.subarray(length);
    }
    const text = octets.toString("latin1");
    if (hasSip(text)) this.content.sip.push(...messagesInStream(text));
    else if (text.trim() !== "") this.passOver(octets);
  }

  private message(octets: Buffer): void {
    const layer = SIGTRAN.find((one) => READERS[one].fits(octets));
    if (layer) this.layer(layer, octets);
    else if (isSip(octets)) this.content.sip.push(Buffer.from(octets));
    else this.passOver(octets);
  }

  private layer(layer: Layer, octets: Buffer): void {
    const unit = attempt(() => READERS[layer].read(octets));
    if (unit instanceof TariffError) throw unit.at({ line: this.line });
    if (unit.signal) this.content.signals.push({ ...unit.signal, line: this.line });
  }

  private passOver(octets: Buffer): void {
    this.unread++;
    if (mayHoldTariff(octets) || octets.includes("messageType>"))
      throw new TariffError("incomplete", "a tariff is in a frame that gives no whole message", {
        expected,
        line: this.line,
      });
  }
}

/** A paste may leave packets out, so a gap is closed up: a message that it cuts is refused later. */
function joined({ segments }: Stream): Buffer {
  let end = Number.NEGATIVE_INFINITY;
  const parts = [...segments]
    .sort(([a], [b]) => a - b)
    .map(([offset, segment]) => {
      const fresh = segment.subarray(Math.max(0, end - offset));
      end = Math.max(end, offset + segment.length);
      return fresh;
    });
  return Buffer.concat(parts);
}

/** Whether the stream holds just one SIP message, with all its body. */
function endsMessage(stream: Stream): boolean {
  if (stream.segments.size > 16) return false;
  const text = joined(stream).toString("latin1");
  const length = /\n(?:content-length|l) *: *(\d+)/i.exec(text)?.[1];
  return isSip(Buffer.from(text, "latin1")) && text.indexOf("\r\n\r\n") + 4 + Number(length) === text.length;
}

export function readPackets(
  packets: { packet: Buffer; line: number }[],
  content: Content,
  notes: Note[],
): void {
  const reader = new Packets(content);
  for (const [index, { packet, line }] of packets.entries()) reader.read(packet, index + 1, line);
  reader.end(notes);
}
