// What an unwrapper works on, and what it answers.
import type { Carried, Datagram, Layer, PassedOver, Unreadable, Unwrapped } from "../unwrapped.js";

export type Wrapping =
  | "Ethernet"
  | "Linux cooked"
  | "Linux cooked 2"
  | "loopback"
  | "Cisco HDLC"
  | "ERF"
  | "exported PDU"
  | "MTP2 pseudo-header"
  | "MTP2"
  | "MTP3"
  | "SCTP"
  | "IP"
  | "IPv6 options"
  | "IPv6 fragment"
  | "AH"
  | "ESP"
  | "UDP"
  | "TCP"
  | "GRE"
  | "ERSPAN"
  | "EtherIP"
  | "PBB"
  | "MPLS"
  | "PPPoE"
  | "PPP"
  | "L2TP"
  | "VXLAN"
  | "Geneve"
  | "GTP-U"
  | "TZSP";

/** The wrapping that comes next, or the end. */
export type Next = Wrapping | Unwrapped;
/** Takes its header off the packet. It need not check lengths: going past the end is found afterwards. */
export type Unwrapper = (packet: Packet) => Next;

/** Handed in, so that unwrapping runs where there is no zlib. Undefined where it fails. */
export type Inflate = (payload: Buffer) => Buffer | undefined;

export interface FragmentJoiner {
  /** Fragments whose datagram never became whole. */
  readonly orphans: number;
  /** Undefined once the packet is the whole datagram's payload. */
  join(
    packet: Packet,
    protocol: number,
    id: number,
    offset: number,
    more: boolean,
  ): "pending" | PassedOver | Unreadable | undefined;
}

/** Takes TCP segments that may carry a wrapping, such as HEP. */
export interface StreamReader {
  read(packet: Packet): Next;
  end(): Unwrapped[];
}

/** What outlasts a frame. */
export interface Memory {
  fragments: FragmentJoiner;
  hep: StreamReader;
  inflate: Inflate;
  /** For each SPI, the layout that was last found right. */
  esp: Map<number, number>;
}

const NOWHERE = Buffer.alloc(0);

/** A window on a frame. One serves all frames, so that taking a header off makes no garbage. */
export class Packet {
  data: Buffer = NOWHERE;
  at = 0;
  end = 0;
  time = 0;
  link = 0;
  /** The capture has only the front of the innermost IP packet so far. */
  cut = false;
  /** Of the innermost IP header so far. */
  source: Buffer = NOWHERE;
  destination: Buffer = NOWHERE;
  readonly memory: Memory;

  constructor(memory: Memory) {
    this.memory = memory;
  }

  get length(): number {
    return this.end - this.at;
  }

  open(data: Buffer): void {
    this.data = data;
    this.at = 0;
    this.end = data.length;
    this.cut = false;
  }

  forgetAddresses(): void {
    this.source = NOWHERE;
    this.destination = NOWHERE;
  }

  /** 0 past the end. */
  u8(offset: number): number {
    return this.at + offset < this.end ? (this.data[this.at + offset] ?? 0) : 0;
  }

  u16(offset: number): number {
    return (this.u8(offset) << 8) | this.u8(offset + 1);
  }

  u32(offset: number): number {
    return this.u16(offset) * 0x1_0000 + this.u16(offset + 2);
  }

  slice(from = 0, to = this.length): Buffer {
    return this.data.subarray(this.at + from, Math.min(this.at + to, this.end));
  }

  skip<T>(octets: number, next: T): T {
    this.at += octets;
    return next;
  }

  datagram(protocol: number): Datagram {
    return {
      protocol,
      source: this.source,
      destination: this.destination,
      payload: this.slice(),
      cut: this.cut,
    };
  }

  carried(layer: Layer, source: string, destination = ""): Carried {
    return { layer, payload: this.slice(), source, destination };
  }
}

export const hex16 = (value: number): string => `0x${value.toString(16).padStart(4, "0")}`;
