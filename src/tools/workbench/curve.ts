// What a call costs as it goes on, by the meter that `isup-sci cost` uses.
import { attempt, TariffError } from "../../base/error.js";
import type { Note } from "../../base/note.js";
import { type Bill, cost } from "../../tariff/meter/cost.js";
import type { MeterEvent } from "../../tariff/meter/meter.js";
import { chargedIn } from "../paste/one-call.js";
import type { Tariff } from "../paste/tariffs.js";
import type { Settings } from "./study.js";

export interface Curve {
  bill: Bill;
  answer: number;
  /** The exact cost of a call that is released so long after its answer. */
  points: { ms: number; total: string }[];
  /** What had to be assumed. */
  remarks: string[];
}

/** About one for each two pixels. */
const SAMPLES = 300;
/** Each sample meters all of the messages again, so a long log gets fewer, or the page would hang. */
const samplesFor = (messages: number): number => Math.max(10, Math.min(SAMPLES, Math.floor(6000 / messages)));

/** The chosen message with the rest of its call, or alone where that would be a guess. */
function callOf(tariffs: Tariff[], chosen: Tariff, { reading }: Settings, remarks: string[]): Tariff[] {
  const notes: Note[] = [];
  const together = tariffs.filter(({ call }) => call === chosen.call);
  const charged = attempt(() => chargedIn(together, reading, notes));
  const isTimed = ({ message }: Tariff): boolean => Boolean(message.start ?? message.stop);
  if (charged instanceof TariffError || (charged.length > 1 && charged.some(isTimed))) {
    remarks.push("This is the chosen message alone: the input does not show how its messages make one call.");
    return [chosen];
  }
  remarks.push(...notes.map(({ message }) => `Left out, since ${message}.`));
  if (charged.length > 1)
    remarks.push(`The call's ${charged.length} messages are taken as arriving at answer.`);
  return charged;
}

export function curveOf(
  tariffs: Tariff[],
  chosen: Tariff,
  { answer, durationMs }: { answer: number; durationMs: number },
  settings: Settings,
): Curve {
  const remarks: string[] = [];
  if (tariffs.some(({ call }) => call !== chosen.call) && chosen.call)
    remarks.push(`The input holds several calls, or legs of one. This is ${chosen.call}.`);
  const call = callOf(tariffs, chosen, settings, remarks).filter(({ message }) => !message.crga);
  if (chosen.message.crga) remarks.push("A CRGA charges nothing.");
  if (call.some(({ message }) => message.crgt?.chargingControlIndicators.delayUntilStart))
    remarks.push("A tariff waits for START, and this call has none.");
  const arrivals = (isCrgt: boolean): MeterEvent[] =>
    call
      .filter(({ message }) => Boolean(message.crgt) === isCrgt)
      .map(({ message, fromXml }) => ({
        type: "message",
        at: answer,
        message,
        adviceOnly: fromXml ? false : undefined,
      }));
  const events: MeterEvent[] = [...arrivals(true), { type: "answer", at: answer }, ...arrivals(false)];
  const after = (ms: number): Bill => cost([...events, { type: "release", at: answer + ms }], settings.meter);
  const samples = samplesFor(call.length);
  if (samples < SAMPLES) remarks.push(`The plot has only ${samples} steps. The bill is exact.`);
  const points = Array.from({ length: samples + 1 }, (_, index) => {
    const ms = Math.round((durationMs * index) / samples);
    return { ms, total: after(ms).total };
  });
  return { bill: after(durationMs), answer, points, remarks };
}
