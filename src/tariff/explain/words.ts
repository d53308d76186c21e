// A message in plain words.
import { lengthOf, type Plan, planOf, type Step } from "../meter/plan.js";
import {
  bodyOf,
  identifierText,
  isTariff,
  kindOf,
  originationOf,
  partsOf,
  unitOf,
} from "../model/inspect.js";
import type { ChargingMessage, Crgt, TariffMessage } from "../model/messages.js";
import { addOnAmount, decimal, moneyText } from "../model/money.js";
import { switchoverText } from "../model/switchover.js";

export function secondsText(ms: number): string {
  return `${ms % 1000 === 0 ? ms / 1000 : decimal(BigInt(ms), 0, 3)} s`;
}

const PER = new Map([
  [1000, "a second"],
  [60_000, "a minute"],
]);

function stepText({ amount, intervalMs, durationMs }: Step, index: number, unit: string): string {
  const limited = Number.isFinite(durationMs);
  const span = limited ? ` for the ${index === 0 ? "first" : "next"} ${secondsText(durationMs)}` : "";
  if (amount === 0n) return `free${span}`;
  const money = moneyText(amount, unit);
  if (intervalMs === 0) return limited ? money + span : `${money} once, however long the call`;
  const per = PER.get(intervalMs) ?? `every ${secondsText(intervalMs)}`;
  return `${money} ${per}${span}`;
}

function planText(plan: Plan, unit: string): string {
  const steps = plan.steps.map((step, index) => stepText(step, index, unit));
  if (plan.cyclic) steps.push("the same again");
  else if (steps.length > 0 && Number.isFinite(lengthOf(plan))) steps.push("free");
  return [
    steps.join(", then ") || "no communication charge",
    ...(plan.setup ? [`plus ${moneyText(plan.setup, unit)} at set-up`] : []),
    ...(plan.attempt ? [`or ${moneyText(plan.attempt, unit)} if the call is unsuccessful`] : []),
  ].join(", ");
}

function tariffText(crgt: Crgt, timeUnitMs: number): string {
  const { current, next, switchoverTime } = partsOf(crgt);
  const unit = unitOf({ crgt });
  const now = current ? planText(planOf(current, timeUnitMs), unit) : "the current tariff stays";
  if (!next) return current ? now : "no tariff";
  return `${now}; from ${switchoverText(switchoverTime as number)} ${planText(planOf(next, timeUnitMs), unit)}`;
}

/** What the message says of money, in one line. */
export function summaryOf(message: ChargingMessage, timeUnitMs: number): string {
  if (message.crgt) return tariffText(message.crgt, timeUnitMs);
  if (message.aocrg)
    return `${moneyText(addOnAmount(message.aocrg), unitOf(message))} once, on top of the tariff`;
  if (message.crga) return message.crga.acknowledgementIndicators.accepted ? "accepted" : "not accepted";
  const whose = (message.start ?? message.stop).networkOperators?.join(", ") ?? "the determination point";
  if (message.start) return `start charging the tariff of ${whose}`;
  const attempt = message.stop.stopIndicators.callAttemptChargesApplicable
    ? ", and take the attempt charge"
    : "";
  return `stop charging the tariff of ${whose}${attempt}`;
}

const TITLES = {
  crgt: "a tariff",
  aocrg: "an add-on charge",
  crga: "an acknowledgement",
  start: "start of charging",
  stop: "end of charging",
};

export function headingOf(message: ChargingMessage): string {
  const kind = kindOf(message);
  const to = (message.crgt ?? message.aocrg ?? message.crga)?.destinationIdentification;
  const from = identifierText(originationOf(message));
  return `${kind.toUpperCase()}, ${TITLES[kind]}, from ${from}${to ? ` to ${identifierText(to)}` : ""}`;
}

/** What the control indicators say. A body has no subscriberCharge, so that is left out for one. */
export function termsOf(message: ChargingMessage, timeUnitMs: number, fromXml: boolean): string[] {
  if (!isTariff(message)) return [];
  const terms = message.crgt ? tariffTerms(message, timeUnitMs) : [];
  const billed = bodyOf(message).chargingControlIndicators.subscriberCharge;
  if (!fromXml)
    terms.push(billed ? "The subscriber is to be billed." : "Advice only: subscriberCharge is not set.");
  return terms;
}

function tariffTerms(message: TariffMessage, timeUnitMs: number): string[] {
  const { delayUntilStart, immediateChangeOfActuallyAppliedTariff: restart } =
    bodyOf(message).chargingControlIndicators;
  const terms = [
    delayUntilStart ? "Charging waits for START." : "Charging starts at answer.",
    restart
      ? "If it replaces a running tariff, charging restarts at its first subtariff."
      : "If it replaces a running tariff, it is entered at the call's elapsed time, with no restart.",
  ];
  if (message.crgt?.chargingTariff.tariffCurrency) {
    terms.push(
      `A rate is taken to be per ${secondsText(timeUnitMs)}: networks agree on this unit, and never signal it.`,
    );
  }
  return terms;
}
