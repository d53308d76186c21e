// IP datagrams put together from their fragments, at any depth of tunnels.
import { BoundedMap } from "../bounded.js";
import type { PassedOver, Unreadable } from "../unwrapped.js";
import type { FragmentJoiner, Packet } from "./packet.js";

const MAX_PARTIAL = 256;
const MAX_FRAGMENTS = 128;
/** After this an identifier belongs to another datagram. */
const REASSEMBLY_MS = 30_000;

interface Partial {
  time: number;
  pieces: Map<number, Buffer>;
  octets: number;
  length: number | undefined;
}

export class Fragments implements FragmentJoiner {
  private abandoned = 0;
  private readonly partial = new BoundedMap<string, Partial>(MAX_PARTIAL, ({ pieces }) => {
    this.abandoned += pieces.size;
  });

  get orphans(): number {
    return [...this.partial.values()].reduce((sum, { pieces }) => sum + pieces.size, this.abandoned);
  }

  join(
    packet: Packet,
    protocol: number,
    id: number,
    offset: number,
    more: boolean,
  ): "pending" | PassedOver | Unreadable | undefined {
    // Nothing whole can come of it. The first fragment says what is lost.
    if (packet.cut) return offset === 0 ? undefined : { passedOver: "cut IP fragments" };
    const { source, destination, time, length } = packet;
    const key = `${source.toString("hex")}${destination.toString("hex")} ${protocol} ${id}`;
    let partial = this.partial.get(key);
    if (!partial || Math.abs(time - partial.time) > REASSEMBLY_MS) {
      this.abandoned += partial?.pieces.size ?? 0;
      partial = { time, pieces: new Map(), octets: 0, length: undefined };
      this.partial.set(key, partial);
    }
    const { pieces } = partial;
    if (pieces.has(offset)) return "pending";
    if (pieces.size >= MAX_FRAGMENTS || partial.octets + length > 0xffff)
      return { unreadable: `an IP datagram over the limit of ${MAX_FRAGMENTS} fragments or 64 KiB` };
    pieces.set(offset, Buffer.from(packet.slice()));
    partial.octets += length;
    if (!more) partial.length = offset + length;
    const ordered: Buffer[] = [];
    let at = 0;
    for (let next = pieces.get(0); next?.length; next = pieces.get(at)) {
      ordered.push(next);
      at += next.length;
    }
    if (at !== partial.length) return "pending";
    this.partial.delete(key);
    packet.open(Buffer.concat(ordered));
    return undefined;
  }
}
