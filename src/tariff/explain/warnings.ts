// What is legal, but more often a mistake than meant.

import type { Note } from "../../base/note.js";
import { swapOctets } from "../../base/octets.js";
import { noteUnreachable } from "../convert/losses.js";
import { lengthOf, type Plan, planOf, pulseIntervalMs } from "../meter/plan.js";
import { NO_CURRENCY } from "../model/currency.js";
import { isTariff, kindOf, partsOf, unitOf } from "../model/inspect.js";
import type { ChargingMessage, Crgt, PulseFormat } from "../model/messages.js";
import { addOnAmount, moneyText, ONE } from "../model/money.js";
import { secondsText } from "./words.js";

/** Currencies in which a whole unit a second is far above any premium rate. */
const LARGE_UNITS = ["AUD", "CHF", "EUR", "GBP", "USD"];
const LONGEST_INTERVAL = 35_997;

function planWarnings(plan: Plan, which: string, unit: string): string[] {
  const warnings: string[] = [];
  for (const [index, { amount, intervalMs }] of plan.steps.entries()) {
    const where = `subtariff ${index + 1} of the ${which} tariff`;
    if (amount > 0n && intervalMs === 0 && plan.cyclic)
      warnings.push(`the one-time charge in ${where} is taken again in every cycle`);
    else if (amount > 0n && intervalMs === 0 && index > 0)
      warnings.push(`${where} is a one-time charge, which is meant to come first`);
    if (LARGE_UNITS.includes(unit) && intervalMs > 0 && amount * 1000n >= ONE * BigInt(intervalMs)) {
      const minute = moneyText((amount * 60_000n) / BigInt(intervalMs), unit);
      warnings.push(
        `${where} comes to ${minute} a minute; a price per minute may have been sent as one per time unit`,
      );
    }
  }
  if (!plan.cyclic && plan.steps.length > 0 && Number.isFinite(lengthOf(plan))) {
    warnings.push(
      `the ${which} tariff runs out after ${secondsText(lengthOf(plan))}; the call then goes on free or is released`,
    );
  }
  return warnings;
}

function swappedIntervals(format: PulseFormat): string[] {
  return (format.communicationChargeSequencePulse ?? []).flatMap(({ chargeUnitTimeInterval: given }) => {
    const [read, other] = [pulseIntervalMs(given), pulseIntervalMs(swapOctets(given))];
    const suspect = read % 100 !== 0 && other % 1000 === 0 && swapOctets(given) <= LONGEST_INTERVAL;
    return suspect
      ? `an interval of ${secondsText(read)} would be ${secondsText(other)} with its two octets swapped`
      : [];
  });
}

function tariffWarnings(crgt: Crgt, timeUnitMs: number): string[] {
  const { current, next } = partsOf(crgt);
  const [now, later] = [current, next].map((format) => format && planOf(format, timeUnitMs));
  const unit = unitOf({ crgt });
  // Only an instance's first request lacks a destination identifier.
  const first = crgt.destinationIdentification === undefined;
  const warnings = [
    ...(now ? planWarnings(now, "current", unit) : []),
    ...(later ? planWarnings(later, "next", unit) : []),
    ...[current, next].flatMap((format) => (format ? swappedIntervals(format) : [])),
  ];
  const lost = "a call that begins after the switch-over would not pay it";
  if (first && now?.setup && later?.setup === 0n)
    warnings.push(`the set-up charge is missing from the first next tariff: ${lost} (TS 29.658, 4.3.2.1.3)`);
  if (first && now?.attempt && later?.attempt === 0n)
    warnings.push(`the attempt charge is missing from the first next tariff: ${lost} (TS 29.658, 4.3.2.1.2)`);
  if (!first && now?.setup)
    warnings.push("the set-up charge of a later CRGT is ignored once charging has started");
  if (!now && (first || !later))
    warnings.push("there is no current tariff, so a receiver may refuse it (ES 201 296, 6.3.9)");
  return warnings;
}

export function warningsOf(message: ChargingMessage, timeUnitMs: number): string[] {
  const notes: Note[] = [];
  noteUnreachable(message, notes);
  const warnings = notes.map((note) => note.message);
  if (message.crgt) warnings.push(...tariffWarnings(message.crgt, timeUnitMs));
  if (message.aocrg && addOnAmount(message.aocrg) === 0n) warnings.push("the add-on is zero");
  if (isTariff(message) && unitOf(message) === NO_CURRENCY)
    warnings.push("the amounts are money, but no currency is indicated");
  for (const { type, criticality } of message[kindOf(message)]?.extensions ?? []) {
    warnings.push(
      `a receiver that does not know extension ${type} will ${criticality === "abort" ? "refuse the message" : "ignore it"}`,
    );
  }
  return warnings;
}
