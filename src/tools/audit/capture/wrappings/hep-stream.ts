// HEP on TCP: the segments put in order, and cut into messages.
import { BoundedMap } from "../bounded.js";
import type { Unwrapped } from "../unwrapped.js";
import { BROKEN_HEP, HEP3, hep3, oldHep, oldHepHeader } from "./hep.js";
import type { Inflate, Next, Packet, StreamReader } from "./packet.js";

const MAX_CONNECTIONS = 256;
/** What waits for a missing segment, and for how long. */
const MAX_EARLY_OCTETS = 2 ** 17;
const MAX_EARLY_SEGMENTS = 128;
const MAX_WAIT_MS = 3000;
const MAX_MESSAGE_OCTETS = 2 ** 16;
const SYN = 0x02;
const MISSING = { unreadable: "HEP on TCP with a stretch missing" };
const MAGIC = Buffer.from("HEP3");

/** Versions 1 and 2 have no length but that of their SIP. */
function oldLength(data: Buffer, header: number): number {
  const head = data.indexOf("\r\n\r\n", header);
  if (head < 0) return data.length + 1;
  const body = /\n(?:content-length|l)[ \t]*:[ \t]*(\d+)/i.exec(data.toString("latin1", header, head));
  return head + 4 + Number(body?.[1] ?? 0);
}

class Connection {
  private next: number;
  private held: Buffer = Buffer.alloc(0);
  private early: { sequence: number; data: Buffer; time: number }[] = [];
  /** Looking for the start of a message, after a fault that has been named. */
  private lost = false;

  private readonly inflate: Inflate;

  constructor(sequence: number, inflate: Inflate) {
    this.inflate = inflate;
    this.next = sequence;
  }

  add(sequence: number, data: Buffer, time: number, found: Unwrapped[]): void {
    const ahead = (sequence - this.next) | 0;
    this.early.push({ sequence, data: ahead > 0 ? Buffer.from(data) : data, time });
    this.early.sort((a, b) => (a.sequence - b.sequence) | 0);
    this.drain(time, found);
  }

  end(found: Unwrapped[]): void {
    this.drain(Number.POSITIVE_INFINITY, found);
    if (this.held.length > 0 && !this.lost) found.push(MISSING);
  }

  private drain(now: number, found: Unwrapped[]): void {
    for (let first = this.early[0]; first; first = this.early[0]) {
      if (((first.sequence - this.next) | 0) > 0) {
        const octets = this.early.reduce((sum, { data }) => sum + data.length, 0);
        const hasRoom = octets <= MAX_EARLY_OCTETS && this.early.length <= MAX_EARLY_SEGMENTS;
        if (hasRoom && now - first.time <= MAX_WAIT_MS) return;
        found.push(MISSING);
        this.held = Buffer.alloc(0);
        this.next = first.sequence;
        this.lost = true;
      }
      this.early.shift();
      const fresh = first.data.subarray((this.next - first.sequence) | 0);
      this.next = (this.next + fresh.length) >>> 0;
      this.held = Buffer.concat([this.held, fresh]);
      this.split(first.time, found);
    }
  }

  private split(time: number, found: Unwrapped[]): void {
    while (this.held.length >= 6) {
      const { held } = this;
      const header = oldHepHeader(held);
      const length = held.readUInt32BE() === HEP3 ? held.readUInt16BE(4) : header && oldLength(held, header);
      const mayBeOld = length === 0 && (held[0] === 1 || held[0] === 2) && held.length <= 52;
      if (mayBeOld || (length > held.length && length <= MAX_MESSAGE_OCTETS)) return;
      if (length >= 6 && length <= held.length) {
        found.push(
          header
            ? oldHep(held.subarray(0, length), header, time)
            : hep3(held.subarray(0, length), this.inflate),
        );
        this.held = held.subarray(length);
        this.lost = false;
      } else {
        if (!this.lost) found.push(BROKEN_HEP);
        this.lost = true;
        const start = held.indexOf(MAGIC, 1);
        this.held = held.subarray(start < 0 ? -3 : start);
      }
    }
  }
}

export class HepStreams implements StreamReader {
  private found: Unwrapped[] = [];
  private readonly connections = new BoundedMap<string, Connection>(MAX_CONNECTIONS, (connection) =>
    connection.end(this.found),
  );
  /** The ports that HEP was sent to, so that other connections cost no key. */
  private readonly ports = new Set<number>();

  /** Any other segment is left as it is. */
  read(packet: Packet): Next {
    const header = (packet.u8(12) >> 4) * 4;
    const port = packet.u16(2);
    const begins = header >= 20 && beginsHep(packet, header, port);
    if (!begins && !this.ports.has(port)) return packet.datagram(6);
    const key = packet.source.toString("hex") + packet.destination.toString("hex") + packet.u32(0);
    if (packet.u8(13) & SYN) {
      this.connections.get(key)?.end(this.found);
      this.connections.delete(key);
    }
    let connection = this.connections.get(key);
    if (!connection && begins) {
      connection = new Connection(packet.u32(4), packet.memory.inflate);
      this.connections.set(key, connection);
      this.ports.add(port);
    }
    if (!connection || header < 20 || packet.length <= header) return packet.datagram(6);
    if (packet.cut) return "cut";
    connection.add(packet.u32(4), packet.slice(header), packet.time, this.found);
    return this.found.length > 0 ? this.found.splice(0) : "pending";
  }

  /** What waited behind a missing segment, and what was left unfinished. */
  end(): Unwrapped[] {
    for (const connection of this.connections.values()) connection.end(this.found);
    this.connections.clear();
    return this.found.splice(0);
  }
}

function beginsHep(packet: Packet, header: number, port: number): boolean {
  if (packet.u32(header) === HEP3 && packet.u8(header + 6) === 0) return true;
  if (packet.length > header && oldHepHeader(packet.data, packet.at + header) > 0) return true;
  // On Homer's ports, also a capture that begins inside a message, or a first segment that is tiny.
  if (port < 9060 || port > 9063 || packet.length <= header) return false;
  const data = packet.slice(header);
  return data.includes(MAGIC) || MAGIC.subarray(0, data.length).equals(data);
}
