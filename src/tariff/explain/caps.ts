// What the price caps make of one message.
import { committedAt, lastPaidMoment } from "../meter/allowance.js";
import { breachesOf, type Caps, cappedText, capText, unitBreach } from "../meter/caps.js";
import { Meter } from "../meter/meter.js";
import type { Metering } from "../meter/options.js";
import { withIndicators, withParts } from "../model/compose.js";
import { isTariff, partsOf, unitOf } from "../model/inspect.js";
import type { ChargingMessage, TariffMessage } from "../model/messages.js";
import { parseDecimal } from "../model/money.js";
import { secondsText } from "./words.js";

/** An add-on, or each tariff in a CRGT as if it were a call's only one. */
function singly(message: TariffMessage): [name: string, message: TariffMessage][] {
  const { crgt } = message;
  if (!crgt) return [["the add-on", message]];
  return (["current", "next"] as const).flatMap((which): [string, TariffMessage][] => {
    const current = partsOf(crgt)[which];
    if (!current) return [];
    const alone = withParts(crgt, { current, next: undefined, switchoverTime: undefined });
    return [[`the ${which} tariff`, { crgt: withIndicators(alone, false, false) }]];
  });
}

export function underCaps(
  message: ChargingMessage,
  caps: Caps | undefined,
  metering: Metering,
): { terms: string[]; warnings: string[] } {
  if (!caps || !isTariff(message)) return { terms: [], warnings: [] };
  const terms: string[] = [];
  const breaches = breachesOf(message, caps, metering);
  if (caps.perCall !== undefined && !unitBreach(unitOf(message), caps, metering)) {
    const [limit, cap] = [parseDecimal(caps.perCall), capText(caps, "perCall")];
    for (const [name, single] of singly(message)) {
      const meter = new Meter(metering).apply({ type: "message", at: 0, message: single });
      const atOnce = committedAt(meter, 0);
      const lastsMs = lastPaidMoment(meter.apply({ type: "answer", at: 0 }), limit, 0);
      if (atOnce > limit) breaches.push(`${name} takes ${cappedText(atOnce, caps)} at once, over ${cap}`);
      else if (Number.isFinite(lastsMs))
        terms.push(`On ${name} alone, a call is released after ${secondsText(lastsMs)}, at ${cap}.`);
    }
  }
  return { terms, warnings: breaches.map((breach) => `over-cap: ${breach}`) };
}
