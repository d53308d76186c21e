// Holds the tariffs of a call, and what it cost, to the price caps.
import { TariffError } from "../../base/error.js";
import { breachesOf, cappedText, capText, unitBreach } from "../../tariff/meter/caps.js";
import { meterAt } from "../../tariff/meter/meter.js";
import { decimal, PULSES, parseDecimal } from "../../tariff/model/money.js";
import { REASONS } from "../../tariff/rules/reasons.js";
import { nameOf } from "./acknowledgements.js";
import type { AuditSettings, Case } from "./case.js";
import type { Leg } from "./leg.js";
import type { Replay } from "./replay.js";

const [SOURCE] = REASONS["over-cap"];

const capsIn = ({ caps, disabledRules }: AuditSettings): AuditSettings["caps"] =>
  disabledRules.includes("over-cap") ? undefined : caps;

/** A tariff over a cap still counts in the cost, unless its receiver refused it. */
export function checkPrices({ sightings }: Leg, audit: Case): void {
  const caps = capsIn(audit.settings);
  if (!caps) return;
  for (const sighting of sightings) {
    if (sighting.content instanceof TariffError) continue;
    const breaches = breachesOf(sighting.content, caps, audit.settings.meter);
    if (breaches.length > 0)
      audit.find("over-cap", [sighting], SOURCE, `${nameOf(sighting)}: ${breaches.join("; ")}`);
  }
}

/** One finding for the call, on its dearest leg. Its money is the excess. */
export function checkCost(legs: Leg[], replays: Replay[], audit: Case): void {
  const caps = capsIn(audit.settings);
  if (caps?.perCall === undefined) return;
  const limit = parseDecimal(caps.perCall);
  const costs = legs.flatMap((leg, index) => {
    const { events, end } = replays[index] as Replay;
    const meter = meterAt(events, end, audit.settings.meter, false);
    const { unit } = meter.totalInFirstUnit;
    const isOver = unit && !unitBreach(unit, caps, meter.options) && meter.worth > limit;
    return isOver ? { leg, unit, cost: meter.worth } : [];
  });
  const [dearest] = costs.sort((a, b) => Number(b.cost - a.cost));
  if (!dearest) return;
  const { leg, cost } = dearest;
  const unit = caps.currency ?? dearest.unit;
  const message = `the call cost ${cappedText(cost, caps)}, over ${capText(caps, "perCall")}`;
  // The price of a pulse is in no currency but the caps'.
  const money = unit === PULSES ? undefined : { amount: decimal(cost - limit), unit };
  audit.findOnLeg("over-cap", leg, SOURCE, message, money);
}
