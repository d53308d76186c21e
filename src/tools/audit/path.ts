// Puts the legs of a call in order. The probes' clocks may differ, so it goes by who talks to whom,
// and then by spans of time, which no offset changes.
import type { Place } from "./capture/listener.js";
import { abreast, type Leg, leadsTo } from "./leg.js";

export interface Path {
  /** From the caller to the callee. */
  main: Leg[];
  /** Forks and tries that did not carry the call. */
  branches: Leg[];
}

const gap = (x: Place, y: Place): number => x.time - y.time || x.frame - y.frame;

/** Negative where `a` is nearer to the caller. */
function compare(a: Leg, b: Leg): number {
  if (a.twin === b) return a.protocol === "sip" ? -1 : 1;
  if (a.begun && b.begun) {
    if (a.callId === b.callId && a.vias !== b.vias) return a.vias - b.vias;
    // Out and back between two nodes is one link, and so one clock.
    if (leadsTo(a, b) && leadsTo(b, a)) return gap(a.first, b.first);
    // The caller's leg is set up first and answered last, so it waits longer.
    const [x, y] =
      a.answer || b.answer ? [a.answer, b.answer] : a.status && b.status ? [a.release, b.release] : [];
    const longer = x && y ? x.time - a.first.time - (y.time - b.first.time) : 0;
    if (Math.abs(longer) >= 1) return -longer;
    if (x && y) return gap(a.first, b.first);
    // Without an answer, likewise for the first tariff that comes back.
    const [p, q] = [a, b].map((leg) => leg.sightings.find(({ from }) => from !== leg.caller));
    const later = p && q ? p.time - a.first.time - (q.time - b.first.time) : 0;
    return Math.abs(later) >= 1 ? -later : gap(a.first, b.first);
  }
  if (a.answer && b.answer) return -gap(a.answer, b.answer);
  // Otherwise by the tariff, which most often travels from the callee's leg to the caller's.
  const [x, y] = [a.sightings[0], b.sightings[0]];
  return x && y && gap(x, y) < 0 === (x.from !== a.caller) ? 1 : x && y ? -1 : 0;
}

/** Legs that meet at a node stay together, whatever the times say. */
function inOrder(legs: Leg[]): Leg[] {
  const runs = legs.toSorted(compare).map((leg) => [leg]);
  for (const backward of [true, false]) {
    for (const [index, run] of runs.entries()) {
      const [head] = run;
      const feeds = (other: Leg[]): boolean => {
        const tail = other.at(-1);
        return !!tail && !!head && other !== run && (leadsTo(tail, head) || (backward && tail.twin === head));
      };
      const before = backward ? runs.slice(0, index).findLast(feeds) : runs.find(feeds);
      if (head?.caller !== undefined) before?.push(...run.splice(0));
    }
  }
  return runs.flat();
}

export function pathOf(legs: Leg[]): Path {
  if (legs.length === 1) return { main: legs, branches: [] };
  const outlasts = (a: Leg, b: Leg): boolean =>
    !!a.answer || gap(a.release ?? a.last, b.release ?? b.last) > 0;
  const forks = legs.filter(
    (leg) =>
      leg.begun &&
      !leg.answer &&
      legs.some(
        (other) =>
          other !== leg &&
          other !== leg.twin &&
          other.vias === leg.vias &&
          abreast(leg, other) &&
          outlasts(other, leg),
      ),
  );
  // What lies behind a fork that lost has not answered either.
  const behind = forks.length > 0 && legs.some(({ answer }) => answer);
  const branches = behind ? legs.filter(({ begun, answer }) => begun && !answer) : forks;
  return { main: inOrder(legs.filter((leg) => !branches.includes(leg))), branches };
}

/** How much later the same moment is on `b` than on `a`: the clocks' offset, and the transit time. */
export function offsetOf(a: Leg, b: Leg): number {
  const gaps = [
    a.answer && b.answer && b.answer.time - a.answer.time,
    a.begun && b.begun ? b.first.time - a.first.time : undefined,
    a.release && b.release && b.release.time - a.release.time,
  ].filter((one) => one !== undefined);
  return (gaps.length === 3 ? gaps.sort((x, y) => x - y)[1] : gaps[0]) ?? 0;
}

/** The node between two legs, by the names that it has on each. */
export function nodeBetween({ down, callId }: Leg, next: Leg): string {
  const name = (end: string, sip: string | undefined): string =>
    sip === undefined ? `point code ${end}` : end;
  const [a, b] = [name(down.name, callId), name(next.up.name, next.callId)];
  return down.node === next.up.node ? a : `${a} / ${b}`;
}
