// The audit for a terminal.
import { printable } from "../../base/error.js";
import { kindOf } from "../../model/inspect.js";
import { moneyText, parseDecimal } from "../../model/money.js";
import type { AuditedCall, AuditedStep, AuditedTariff, AuditSummary, Finding } from "../types.js";

export function costText({ cost, complete }: AuditedCall): string {
  if (!cost?.unit) return "no tariff in force";
  const advice =
    cost.adviceOnly === "0" ? "" : cost.adviceOnly === cost.total ? ", advice only" : ", partly advice only";
  const price = cost.price === undefined ? "" : `, worth ${cost.price}`;
  return `${moneyText(parseDecimal(cost.total), cost.unit)}${price}${advice}${complete ? "" : " (the capture holds only part of the call)"}`;
}

export function partiesText({ calling, called }: AuditedCall): string {
  return calling || called ? `${calling ?? "unknown"} to ${called ?? "unknown"}` : "parties unknown";
}

export function legsText({ legs }: AuditedCall): string {
  const differ = legs.length > 1 && legs[0]?.total !== legs[1]?.total;
  return legs
    .map(
      ({ protocol, name, total }) =>
        `${protocol.toUpperCase()} ${name}${differ ? `: total ${total ?? "none"}` : ""}`,
    )
    .join(", ");
}

export function kindText({ protocol, message }: AuditedTariff): string {
  return `${protocol.toUpperCase()} ${message ? kindOf(message).toUpperCase() : "tariff"}`;
}

export const framesText = ({ frames }: Finding): string =>
  `frame${frames.length > 1 ? "s" : ""} ${frames.join(", ")}`;

export function callLines(call: AuditedCall): string[] {
  return [
    `Call ${call.number}: ${partiesText(call)} (${legsText(call)})`,
    ...call.tariffs.map(
      (one) => `  frame ${one.frame}  ${kindText(one)}: ${one.summary}${one.counted ? "" : " [not counted]"}`,
    ),
    `  cost: ${costText(call)}`,
  ].map(printable);
}

export function findingLine(finding: Finding): string {
  return printable(
    `${framesText(finding)}  call ${finding.call}  ${finding.code}: ${finding.message} (${finding.clause})`,
  );
}

export function summaryLine({ packets, notUnderstood, calls, findings }: AuditSummary): string {
  const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;
  return `${counted(packets, "packet")} read, ${notUnderstood} not understood; ${counted(calls, "call")}, ${counted(findings, "finding")}`;
}

/** The columns of a ladder: the caller, the gateway where there are two legs, and the callee. */
export function lanesOf({ legs }: AuditedCall): string[] {
  const end = (index: number): string => (legs.at(index)?.protocol === "isup" ? "exchange" : "SIP peer");
  return [`${end(0)} (caller)`, ...(legs.length > 1 ? ["gateway"] : []), `${end(-1)} (callee)`];
}

/** The gap between two lanes that a step crosses. */
export const gapOf = ({ legs }: AuditedCall, step: AuditedStep): number =>
  legs.findIndex(({ protocol }) => protocol === step.protocol);

const WIDTH = 32;

export function ladderLines(call: AuditedCall): string[] {
  const gaps = call.legs.length;
  const arrow = ({ label, forward }: AuditedStep): string => {
    const shaft = `-- ${label} `.padEnd(WIDTH - 1, "-");
    return forward ? `${shaft}>` : `<${shaft}`;
  };
  return [
    lanesOf(call)
      .map((lane) => lane.padEnd(WIDTH + 1))
      .join("")
      .trimEnd(),
    ...call.steps.map(
      (step) =>
        `|${Array.from({ length: gaps }, (_, gap) => (gap === gapOf(call, step) ? arrow(step) : " ".repeat(WIDTH))).join("|")}|`,
    ),
  ].map(printable);
}
