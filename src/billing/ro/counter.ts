// What a call has used of one unit type, and how long a grant of that type lasts.
import type { MeterEvent } from "../../tariff/meter/meter.js";
import { freeFormat, withParts } from "../../tariff/model/compose.js";
import { bodyOf, isTariff, partsOf } from "../../tariff/model/inspect.js";
import type { ChargingMessage } from "../../tariff/model/messages.js";
import type { CreditSettings } from "./options.js";

export type MessageEvent = MeterEvent & { type: "message" };
export const NEVER = Number.POSITIVE_INFINITY;

export const UNIT_TYPES = ["time", "money"] as const;
export type UnitType = (typeof UNIT_TYPES)[number];
/** Seconds, and an amount. */
export type Units = Partial<Record<UnitType, bigint>>;

/** Units count from the start of the call: seconds, or an amount. */
export interface UsedUnitCounter {
  apply(event: MeterEvent): void;
  /** An answer of this time may yet be applied. Nothing is used until it is, but a grant must cover it. */
  expectAnswer(at: number): void;
  usedAt(at: number): bigint;
  /** What to ask for. `asked` is taken as accepted now. */
  wantedAt(at: number, asked: MessageEvent[]): bigint;
  /** The last moment that `limit` pays for. It lies before `now` where more than that is due already. */
  paidUntil(limit: bigint, now: number, asked: MessageEvent[]): number;
}

export function isAdvice(
  { message, adviceOnly }: MessageEvent,
  { includeAdviceOnly }: CreditSettings,
): boolean {
  if (includeAdviceOnly || !isTariff(message)) return false;
  return adviceOnly ?? !bodyOf(message).chargingControlIndicators.subscriberCharge;
}

/** An advice-only tariff costs nothing, but it still replaces the one before it. */
export function withoutAdvice(event: MeterEvent, settings: CreditSettings): MeterEvent | undefined {
  if (event.type !== "message" || !isAdvice(event, settings)) return event;
  const { crgt } = event.message;
  if (!crgt) return undefined;
  const { current, next, switchoverTime } = partsOf(crgt);
  const free = freeFormat(crgt);
  return {
    ...event,
    message: { crgt: withParts(crgt, { current: current && free, next: next && free, switchoverTime }) },
  };
}

/** The same for two messages that charge the same, whatever they are addressed to. */
export function chargeOf({ crgt, aocrg }: ChargingMessage): string {
  return JSON.stringify([
    (crgt ?? aocrg)?.originationIdentification,
    crgt?.chargingTariff,
    aocrg?.addOncharge,
  ]);
}
