// Writes traffic as a pcap file of raw IPv4 packets.
import { addressOctets, type Endpoint, endpointText } from "../../base/address.js";
import type { AgentUser } from "../../protocol/sip/agent.js";
import type { Flow } from "../../protocol/sip/sockets.js";

const LINK_RAW_IP = 101;

/** A lab's file gives each party an address of its own, and the well-known ports, so Wireshark needs no settings. */
export const RECORDED = { gateway: "127.0.0.1", exchange: "127.0.0.2", peer: "127.0.0.3" };

export type SipTap = Pick<AgentUser, "sent" | "received">;

function checksum(...parts: Buffer[]): number {
  const data = Buffer.concat([...parts, Buffer.alloc(1)]);
  let sum = 0;
  for (let at = 0; at + 1 < data.length; at += 2) sum += data.readUInt16BE(at);
  return 0xffff - (sum % 0xffff);
}

export class Recorder {
  private readonly records: Buffer[] = [];
  private readonly sequences = new Map<string, number>();

  get file(): Buffer {
    const head = Buffer.alloc(24);
    for (const [index, word] of [0xa1b2_c3d4, 0x0004_0002, 0, 0, 0x4_0000, LINK_RAW_IP].entries())
      head.writeUInt32LE(word, index * 4);
    return Buffer.concat([head, ...this.records]);
  }

  /** Forgets what was recorded, and returns it without the file's header. */
  drain(): Buffer {
    return Buffer.concat(this.records.splice(0));
  }

  /** Records what a party sends to the gateway, and what it receives from it. */
  of(address: string, port: number): (transport: Flow["transport"], octets: Buffer, sent: boolean) => void {
    const gateway = { address: RECORDED.gateway, port };
    const party = { address, port };
    return (transport, octets, sent) => {
      const [from, to] = sent ? [party, gateway] : [gateway, party];
      this.add(
        transport === "udp" ? "udp" : "tcp",
        from,
        to,
        octets,
        performance.timeOrigin + performance.now(),
      );
    };
  }

  sipOf(address: string): SipTap {
    const record = this.of(address, 5060);
    return {
      sent: (octets, { transport }) => record(transport, octets, true),
      received: (octets, { transport }) => record(transport, octets, false),
    };
  }

  add(transport: "udp" | "tcp", from: Endpoint, to: Endpoint, payload: Uint8Array, time: number): void {
    const isUdp = transport === "udp";
    const segment = Buffer.concat([Buffer.alloc(isUdp ? 8 : 20), payload]);
    segment.writeUInt16BE(from.port, 0);
    segment.writeUInt16BE(to.port, 2);
    if (isUdp) segment.writeUInt16BE(segment.length, 4);
    else {
      const [way, back] = [
        `${endpointText(from)} ${endpointText(to)}`,
        `${endpointText(to)} ${endpointText(from)}`,
      ];
      segment.writeUInt32BE(this.sequences.get(way) ?? 1, 4);
      segment.writeUInt32BE(this.sequences.get(back) ?? 1, 8);
      segment.set([0x50, 0x18, 0xff, 0xff], 12);
      this.sequences.set(way, ((this.sequences.get(way) ?? 1) + payload.length) >>> 0);
    }
    const protocol = isUdp ? 17 : 6;
    const ip = Buffer.from([
      0x45,
      0,
      0,
      0,
      0,
      0,
      0x40,
      0,
      64,
      protocol,
      0,
      0,
      ...addressOctets(from.address),
      ...addressOctets(to.address),
    ]);
    ip.writeUInt16BE(ip.length + segment.length, 2);
    ip.writeUInt16BE(checksum(ip), 10);
    const pseudo = Buffer.of(0, protocol, segment.length >> 8, segment.length & 0xff);
    segment.writeUInt16BE(checksum(ip.subarray(12), pseudo, segment), isUdp ? 6 : 16);
    const head = Buffer.alloc(16);
    const length = ip.length + segment.length;
    for (const [index, word] of [
      Math.floor(time / 1000),
      Math.floor((time % 1000) * 1000),
      length,
      length,
    ].entries())
      head.writeUInt32LE(word, index * 4);
    this.records.push(head, ip, segment);
  }
}
