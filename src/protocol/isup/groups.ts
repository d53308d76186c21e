// The range and status parameter (Q.763, 3.43).
import type { IsupMessage } from "./wire/message.js";

export const MAX_GROUP = 32;
/** The circuit group supervision message type (3.13). */
export const [MAINTENANCE, HARDWARE_FAILURE] = [0, 1];

/** Each circuit of a group message, with its status bit. */
export function membersOf({ cic, variable: [value] }: IsupMessage): { cic: number; marked: boolean }[] {
  return Array.from({ length: (value?.[0] ?? -1) + 1 }, (_, index) => ({
    cic: cic + index,
    marked: (((value?.[1 + (index >> 3)] ?? 0) >> (index & 7)) & 1) === 1,
  }));
}

export function hasStatus({ variable: [value = new Uint8Array()] }: IsupMessage): boolean {
  return value.length >= 2 + ((value[0] ?? 0) >> 3);
}

export function rangeAndStatus(marks: boolean[]): Uint8Array {
  const value = new Uint8Array(2 + ((marks.length - 1) >> 3));
  value[0] = marks.length - 1;
  for (const [index, marked] of marks.entries())
    if (marked) value[1 + (index >> 3)] = (value[1 + (index >> 3)] as number) | (1 << (index & 7));
  return value;
}

/** Splits circuits into runs that one message can name. */
export function runsOf<T extends { cic: number }>(circuits: Iterable<T>): [T, ...T[]][] {
  const runs: [T, ...T[]][] = [];
  for (const circuit of [...circuits].sort((a, b) => a.cic - b.cic)) {
    const last = runs.at(-1);
    if (last?.at(-1)?.cic === circuit.cic - 1 && last.length < MAX_GROUP) last.push(circuit);
    else runs.push([circuit]);
  }
  return runs;
}
