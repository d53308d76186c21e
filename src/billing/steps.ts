// An e-parameter is a count of steps, from 0 to 8191.

import { type Note, note } from "../base/note.js";
import { decimal } from "../tariff/model/money.js";
import { inexact } from "./request.js";

export const MAX_STEPS = 8191n;

export interface Fitting {
  round: boolean;
  notes: Note[];
}

/** `value` and `step` are whole numbers of 10^-decimals of `unit`. */
export interface Scale {
  step: bigint;
  decimals: number;
  unit: string;
}

export const TENTH_SECOND: Scale = { step: 100n, decimals: 3, unit: "s" };

export function stepsOf(
  name: string,
  value: bigint,
  { step, decimals, unit }: Scale,
  { round, notes }: Fitting,
): number {
  const text = (amount: bigint): string => `${decimal(amount, 0, decimals)} ${unit}`;
  const steps = (2n * value + step) / (2n * step);
  if (steps > MAX_STEPS)
    throw inexact(`${name} cannot reach ${text(value)}`, `at most ${text(MAX_STEPS * step)}`);
  const error = steps * step - value;
  if (error === 0n) return Number(steps);
  if (!round)
    throw inexact(`${name} cannot hold ${text(value)}`, `a multiple of ${text(step)}, or round (--round)`);
  notes.push(
    note(
      "rounded",
      name,
      `${text(value)} became ${text(steps * step)}, a change of ${error > 0n ? "+" : ""}${text(error)}`,
    ),
  );
  return Number(steps);
}
