// The nodes of a call's ladder.
import type { AuditedCall, AuditedStep } from "../types.js";

export interface Lanes {
  /** The names of each node: a gateway has an address on one side and a point code on the other. */
  names: string[][];
  /** The two lanes of each leg, the caller's side first. */
  ends: [number, number][];
}

const hostOf = (name: string): string => name.replace(/:\d+$/, "");

/** A leg starts at a node that has its name, so that forks share one; or else where the path ends. */
export function lanesOf({ legs }: AuditedCall): Lanes {
  const names: string[][] = [[]];
  let pathEnd = 0;
  let pathAnswered = false;
  const ends = legs.map(({ from = "", to = "", answered }): [number, number] => {
    const named = (same: (name: string) => boolean): number => names.findLastIndex((lane) => lane.some(same));
    const known = [named((name) => name === from), named((name) => hostOf(name) === hostOf(from))];
    const near = known.find((lane) => lane >= 0) ?? pathEnd;
    if (from && !names[near]?.includes(from)) names[near]?.push(from);
    const far = names.push(to ? [to] : []) - 1;
    if (answered || !pathAnswered) pathEnd = far;
    pathAnswered ||= answered === true;
    return [near, far];
  });
  return { names, ends };
}

export const legOf = ({ legs }: AuditedCall, { leg, protocol }: AuditedStep): number =>
  leg ?? legs.findIndex((one) => one.protocol === protocol);
