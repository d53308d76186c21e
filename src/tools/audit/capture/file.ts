// pcap and pcapng, read as they stream by. The registry's readers lack one format or the other,
// nanosecond times, or a way to go on after a cut, so this is our own.
import { TariffError } from "../../../base/error.js";
import { otherFormat } from "./formats.js";

export interface Frame {
  /** Counted from 1, as Wireshark does. */
  number: number;
  /** Milliseconds since 1970, with a fraction. */
  time: number;
  linkType: number;
  /** Tells the interfaces of all files apart. */
  link: number;
  data: Buffer;
}

interface Interface {
  linkType: number;
  ticksPerMs: number;
  offsetMs: number;
}

const SECTION = 0x0a0d_0d0a;
const BLOCK = { interface: 1, oldPacket: 2, simplePacket: 3, packet: 6 };
/** Blocks that hold no packet, but that Wireshark gives a frame number. */
const NUMBERED = [9, 0xbad, 0x4000_0bad];
const PCAP_TICKS_PER_MS = new Map([
  [0xa1b2_c3d4, 1e3],
  [0xa1b2_3c4d, 1e6],
]);
const MAX_RECORD_OCTETS = 16 * 2 ** 20;
const MAX_INTERFACES = 4096;
/** Keeps every time, and a call's length, within what a Date holds. */
const LAST_MS = 4e15;

export class CaptureFile {
  /** Why the file could not be read to its end. */
  damage: string | undefined;
  private frames = 0;
  private emptyFrames = 0;
  private readonly firstLink: number;
  private format: "pcap" | "pcapng" | undefined;
  private littleEndian = false;
  private interfaces: Interface[] = [];
  private data: Buffer = Buffer.alloc(0);
  private at = 0;
  /** Came after `data`, and wait until they complete a record. */
  private chunks: Buffer[] = [];
  private buffered = 0;
  private needed = 24;
  private time = 0;

  /** `index` counts the files that are read together. */
  constructor(index = 0) {
    this.firstLink = index * MAX_INTERFACES;
  }

  /** Whether the file's header has come. */
  get begun(): boolean {
    return this.format !== undefined;
  }

  push(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.buffered += chunk.length;
    if (this.buffered < this.needed) return;
    if (this.at < this.data.length) this.chunks.unshift(this.data.subarray(this.at));
    this.data = this.chunks.length === 1 ? chunk : Buffer.concat(this.chunks);
    this.chunks = [];
    this.at = this.format ? 0 : this.readHead(this.data);
    this.buffered -= this.at;
  }

  /** Undefined when more must be pushed first. */
  next(): Frame | undefined {
    const { data } = this;
    while (this.format && !this.damage) {
      const { at } = this;
      const length = this.lengthAt(data, at);
      this.needed = length;
      if (this.damage || at + length > data.length) break;
      this.at += length;
      this.buffered -= length;
      const frame =
        this.format === "pcap"
          ? this.frame(
              0,
              this.word(data, at) * 1000,
              this.word(data, at + 4),
              data.subarray(at + 16, at + length),
            )
          : this.readBlock(data, at + 8, at + length - 4);
      if (frame) return frame;
    }
    return undefined;
  }

  /** How many numbered blocks without a packet came since this was last asked. */
  takeEmptyFrames(): number {
    const count = this.emptyFrames;
    this.emptyFrames = 0;
    return count;
  }

  end(): void {
    if (!this.format) this.readHead(Buffer.concat([...this.chunks, Buffer.alloc(24)]));
    if (this.buffered > 0) this.damage ??= `the file is cut short after frame ${this.frames}`;
  }

  private word(data: Buffer, at: number): number {
    return this.littleEndian ? data.readUInt32LE(at) : data.readUInt32BE(at);
  }

  private half(data: Buffer, at: number): number {
    return this.littleEndian ? data.readUInt16LE(at) : data.readUInt16BE(at);
  }

  private readHead(data: Buffer): number {
    if (data.readUInt32BE(0) === SECTION && [0x1a2b_3c4d, 0x4d3c_2b1a].includes(data.readUInt32BE(8))) {
      this.format = "pcapng";
      return 0;
    }
    this.littleEndian = PCAP_TICKS_PER_MS.has(data.readUInt32LE(0));
    const ticksPerMs = PCAP_TICKS_PER_MS.get(this.word(data, 0));
    if (!ticksPerMs) {
      const other = otherFormat(data);
      if (other) throw new TariffError("wrong-input", `the file is ${other}`, { expected: "pcap or pcapng" });
      const detail = {
        value: data.toString("hex", 0, Math.min(4, this.buffered)),
        expected: "pcap or pcapng",
        offset: 0,
      };
      throw new TariffError(
        this.buffered === 0 ? "empty-input" : "wrong-input",
        "the file is no capture",
        detail,
      );
    }
    this.format = "pcap";
    this.interfaces = [{ linkType: this.word(data, 20) & 0xffff, ticksPerMs, offsetMs: 0 }];
    return 24;
  }

  /** The length of the record at `at`, or of its header while that is incomplete. */
  private lengthAt(data: Buffer, at: number): number {
    const least = this.format === "pcap" ? 16 : 12;
    if (at + least > data.length) return least;
    if (this.format === "pcapng" && data.readUInt32BE(at) === SECTION)
      this.littleEndian = data[at + 8] === 0x4d;
    const length = this.format === "pcap" ? 16 + this.word(data, at + 8) : this.word(data, at + 4);
    if (length < least || length > MAX_RECORD_OCTETS || (this.format === "pcapng" && length % 4 !== 0)) {
      this.damage = `the file is damaged after frame ${this.frames}: a record claims ${length} octets, and the limit is ${MAX_RECORD_OCTETS}`;
    }
    return length;
  }

  /** The block's body lies from `at` to `end`. */
  private readBlock(data: Buffer, at: number, end: number): Frame | undefined {
    const type = this.word(data, at - 8);
    if ((type === BLOCK.packet || type === BLOCK.oldPacket) && end - at >= 20) {
      const index = type === BLOCK.packet ? this.word(data, at) : this.half(data, at);
      const highMs = (this.word(data, at + 4) * 2 ** 32) / (this.interfaces[index]?.ticksPerMs ?? 1);
      const packet = data.subarray(at + 20, Math.min(end, at + 20 + this.word(data, at + 12)));
      return this.frame(index, highMs, this.word(data, at + 8), packet);
    }
    if (type === BLOCK.simplePacket && end - at >= 4) {
      const packet = data.subarray(at + 4, Math.min(end, at + 4 + this.word(data, at)));
      return this.frame(0, this.time - (this.interfaces[0]?.offsetMs ?? 0), 0, packet);
    }
    if (type === SECTION) this.interfaces = [];
    else if (type === BLOCK.interface && end - at >= 8 && this.interfaces.length < MAX_INTERFACES)
      this.readInterface(data.subarray(at, end));
    else if (NUMBERED.includes(type)) {
      this.frames++;
      this.emptyFrames++;
    }
    return undefined;
  }

  private readInterface(body: Buffer): void {
    const described = { linkType: this.half(body, 0), ticksPerMs: 1e3, offsetMs: 0 };
    for (let at = 8; at + 5 <= body.length; at += 4 + ((this.half(body, at + 2) + 3) & ~3)) {
      const code = this.half(body, at);
      const resolution = body[at + 4] as number;
      if (code === 9)
        described.ticksPerMs = (resolution & 0x80 ? 2 ** (resolution & 0x7f) : 10 ** resolution) / 1000;
      if (code === 14 && at + 12 <= body.length) {
        described.offsetMs =
          Number(this.littleEndian ? body.readBigInt64LE(at + 4) : body.readBigInt64BE(at + 4)) * 1000;
      }
    }
    this.interfaces.push(described);
  }

  private frame(index: number, ms: number, ticks: number, data: Buffer): Frame {
    const { linkType = -1, ticksPerMs = 1, offsetMs = 0 } = this.interfaces[index] ?? {};
    // To the microsecond, so that a whole millisecond is not read as a hair less.
    this.time = Math.min(
      Math.max(Math.round((offsetMs + ms + ticks / ticksPerMs) * 1000) / 1000, 0),
      LAST_MS,
    );
    return { number: ++this.frames, time: this.time, linkType, link: this.firstLink + index, data };
  }
}
