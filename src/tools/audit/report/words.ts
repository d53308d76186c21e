// The wording that every form of the report shares. It runs for each call, so it works on the
// decimal strings as they are. Nothing here is escaped yet.
import type { BillItem } from "../../../tariff/meter/cost.js";
import { kindOf } from "../../../tariff/model/inspect.js";
import { PULSES } from "../../../tariff/model/money.js";
import { unpricedLegs } from "../describe.js";
import type { AuditedCall, AuditedLeg, AuditedTariff, AuditSummary, Finding } from "../types.js";
import type { Zone } from "./zone.js";

/** "EUR 0.50", or "3 pulses". */
export function amountText(amount: string, unit: string): string {
  if (unit === PULSES) return `${amount} ${amount === "1" ? "pulse" : PULSES}`;
  const point = amount.indexOf(".");
  return `${unit} ${amount}${point < 0 ? ".00" : point === amount.length - 2 ? "0" : ""}`;
}

export const seconds = (ms: number): number => Math.round(ms) / 1000;

export const startOf = (call: AuditedCall): number => Date.parse(call.started ?? call.steps[0]?.time ?? "");

export function costText({ cost, complete, findings }: AuditedCall): string {
  if (!cost?.unit) return "no tariff in force";
  const advice =
    cost.adviceOnly === "0" ? "" : cost.adviceOnly === cost.total ? ", advice only" : ", partly advice only";
  const price = cost.price === undefined ? "" : `, worth ${cost.price}`;
  const part = complete
    ? ""
    : findings.some(({ code }) => code === "too-many-tariffs")
      ? " (without the tariffs past the limit)"
      : " (the capture holds only part of the call)";
  return `${amountText(cost.total, cost.unit)}${price}${advice}${part}`;
}

export function itemText(
  { kind, subtariff, intervalMs, count, each, adviceOnly }: BillItem,
  unit: string,
): string {
  const what = kind === "communication" ? `subtariff ${subtariff}` : `${kind} charge`;
  const times = intervalMs
    ? `, ${count} × ${seconds(intervalMs)} s at ${amountText(each, unit)}`
    : count > 1
      ? `, ${count} × ${amountText(each, unit)}`
      : "";
  return `${what}${times}${adviceOnly ? ", advice only" : ""}`;
}

export function durationText({ durationMs, answered, complete }: AuditedCall): string {
  if (durationMs !== undefined) return `${seconds(durationMs)} s`;
  return complete && !answered ? "not answered" : "duration unknown";
}

export function partiesText({ calling, called }: { calling?: string; called?: string }): string {
  return calling || called ? `${calling ?? "unknown"} to ${called ?? "unknown"}` : "parties unknown";
}

/** With each leg's own total where they differ for a fault. Transit time alone often moves one by a step. */
export function legTexts(call: AuditedCall): string[] {
  const { findings } = call;
  const legs = findings.length > 0 ? call.legs : unpricedLegs(call);
  const differ = findings.length > 0 && legs.some(({ total }) => total !== legs[0]?.total);
  return legs.map(({ protocol, name, from, to, total, answered }: AuditedLeg) => {
    const ends = from && !name.includes(from) ? `, ${from} to ${to}` : "";
    const lost = answered === false && legs.some((leg) => leg.answered) ? ", not answered" : "";
    const own = differ ? `${lost}: total ${total ?? "none"}` : lost;
    return `${protocol === "sip" ? "SIP" : "ISUP"} ${name}${ends}${own}`;
  });
}

export function kindText({ protocol, message }: AuditedTariff): string {
  return `${protocol === "sip" ? "SIP" : "ISUP"} ${message ? kindOf(message).toUpperCase() : "tariff"}`;
}

export const tariffText = ({ summary, counted }: AuditedTariff): string =>
  counted ? summary : `${summary} [not counted]`;

const framesText = ({ frames }: Finding): string =>
  frames.length === 0 ? "" : `frame${frames.length > 1 ? "s" : ""} ${frames.join(", ")}`;

/** The codes whose money is a change in the bill. For the others it is what a tariff comes to. */
const CHANGES: string[] = ["mismatch", "never-crossed", "no-source"];

export function stakeText({ code, money }: Finding): string {
  if (!money) return "";
  const amount = amountText(money.amount.replace("-", ""), money.unit);
  if (!CHANGES.includes(code)) return `concerns ${amount}`;
  if (money.amount === "0") return "no difference in the bill";
  return `${amount} too ${money.amount.startsWith("-") ? "little" : "much"}`;
}

export const joined = (parts: (string | false | undefined)[], glue = ", "): string =>
  parts.filter(Boolean).join(glue);

export const whatText = (finding: Finding): string =>
  `${finding.code}: ${finding.message}${finding.clause ? ` (${finding.clause})` : ""}`;

export function whereText(finding: Finding, zone: Zone): string {
  const { time, hop } = finding;
  return joined([time && zone.text(Date.parse(time)), hop && `at ${hop}`, framesText(finding)]);
}

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

function tally(title: string, counts: Record<string, number> = {}): string {
  const entries = Object.entries(counts).sort(([, a], [, b]) => b - a);
  return `${title}: ${entries.map(([name, count]) => `${name} ${count}`).join(", ") || "none"}`;
}

/** The totals, what was read, and what was not. */
export function summaryTexts(summary: AuditSummary): string[] {
  const { packets, notUnderstood, calls, callsSeen = calls, findings, read, passedOver } = summary;
  const selected = calls === callsSeen ? counted(calls, "call") : `${calls} of ${counted(callsSeen, "call")}`;
  return [
    `${counted(packets, "packet")} read, ${notUnderstood} not understood; ${selected}, ${counted(findings, "finding")}`,
    tally("Messages read", read),
    tally("Packets passed over", passedOver),
  ];
}

/** `selection` is the flags that chose the calls, if any did. */
export function selectionText(selection: string, { calls, callsSeen = 0 }: AuditSummary): string {
  if (selection === "") return "";
  return calls > 0
    ? `Selected with ${selection}`
    : `No call matches ${selection}; the capture holds ${counted(callsSeen, "call")}`;
}
