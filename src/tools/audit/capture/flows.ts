// One direction between two ports, so that its texts are made once and not for each packet.
import { addressText, endpointText } from "../../../base/address.js";
import { BoundedMap } from "./bounded.js";
import type { Hop } from "./listener.js";
import type { Datagram } from "./unwrapped.js";

export interface Flow extends Hop {
  path: string;
}

/** 52 bits, like `hashOf`. `header` begins with the two ports. */
export function flowKey({ source, destination }: Datagram, header: Buffer, reverse = false): number {
  const first = reverse ? destination : source;
  const second = reverse ? source : destination;
  const ports = (header.readUInt16BE(reverse ? 2 : 0) << 16) | header.readUInt16BE(reverse ? 0 : 2);
  let a = ports;
  let b = Math.imul(ports, 0x9e37_79b9);
  for (let at = 0; at < first.length; at++) {
    const pair = ((first[at] as number) << 8) | (second[at] ?? 0);
    a = Math.imul(a ^ (a >>> 16), 0x85eb_ca6b) ^ pair;
    b = Math.imul(b ^ (b >>> 15) ^ pair, 0x2c1b_3c6d);
  }
  return (a >>> 0) * 2 ** 20 + (b >>> 12);
}

export function endText(address: Buffer | undefined, port: number): string {
  if (!address) return "";
  return address.length === 4 || address.length === 16
    ? endpointText({ address: addressText(address), port })
    : `port ${port}`;
}

export class Flows {
  private readonly known = new BoundedMap<number, Flow>(16_384);

  of(datagram: Datagram, header: Buffer): Flow {
    const key = flowKey(datagram, header);
    let flow = this.known.get(key);
    if (!flow) {
      const from = endText(datagram.source, header.readUInt16BE(0));
      const to = endText(datagram.destination, header.readUInt16BE(2));
      flow = { from, to, path: `${from}>${to}` };
      this.known.set(key, flow);
    }
    return flow;
  }
}
