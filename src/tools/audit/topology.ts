// Learns from the calls that were joined where a call should have another leg.
import { carriageOf, type Leg } from "./leg.js";
import type { Path } from "./path.js";
import type { Tracker } from "./tracker.js";

const MAX_NODES = 10_000;
/** A call that the capture leaves so soon after its set-up may have its next leg just outside. */
const EDGE_MS = 3000;

const isMixed = (legs: Leg[]): boolean => legs.some((leg) => carriageOf(leg) !== carriageOf(legs[0] as Leg));

export class Topology {
  /** Nodes that pass calls on, on their way from one protocol to another. */
  private readonly inner = new Set<string>();

  learn({ main }: Path): void {
    if (this.inner.size > MAX_NODES || !isMixed(main)) return;
    for (const [index, leg] of main.entries()) {
      if (leg.twin) continue;
      if (index > 0) this.inner.add(leg.up.node);
      if (index < main.length - 1) this.inner.add(leg.down.node);
    }
  }

  /** Says what is missing, where a call has only one protocol's legs and should have more. */
  missing({ main }: Path, { spans, carried }: Tracker): string | undefined {
    const [first, last] = [main[0] as Leg, main.at(-1) as Leg];
    if (isMixed(main) || main.some(({ exempt }) => exempt) || !first.begun) return undefined;
    const own = carriageOf(first);
    const other = own === "isup" ? "sip" : "isup";
    const span = spans[other];
    const watched = span.from <= first.first.time && span.to - first.first.time > EDGE_MS;
    if (!first.release && !watched) return undefined;
    const end = [last.down, first.up].find(({ node }) => this.inner.has(node));
    if (end)
      return `other calls go on beyond ${own === "isup" ? "point code " : ""}${end.name}, and no such leg of this one was found`;
    // Until one call has been joined, nothing says where the gateway is.
    if (this.inner.size > 0 || own === "sip-i" || !carried[other]) return undefined;
    return `the capture holds ${other.toUpperCase()} calls too, and none of them is this one's other leg`;
  }
}
