// The audit for a terminal.
import { printable } from "../../../base/error.js";
import type { AuditedCall, AuditedStep, Finding } from "../types.js";
import { legOf } from "./lanes.js";
import { releaseText } from "./release.js";
import {
  amountText,
  costText,
  durationText,
  itemText,
  joined,
  kindText,
  legTexts,
  partiesText,
  stakeText,
  startOf,
  tariffText,
  whatText,
  whereText,
} from "./words.js";
import type { Zone } from "./zone.js";

const NOT_ASCII = /[^ -~]/;

/** `printable` looks up each character's class, which nearly no text needs. */
export const plain = (text: string): string => (NOT_ASCII.test(text) ? printable(text) : text);

export function callText(call: AuditedCall, zone: Zone): string {
  let text = `Call ${call.number}: ${plain(partiesText(call))}\n  ${zone.text(startOf(call))}, ${durationText(call)}, ${releaseText(call)}\n`;
  if (call.otherNumbers) text += `  other numbers: ${plain(call.otherNumbers.join(", "))}\n`;
  for (const leg of legTexts(call)) text += `  ${plain(leg)}\n`;
  for (const one of call.tariffs)
    text += `  frame ${one.frame}  ${kindText(one)}: ${plain(tariffText(one))}\n`;
  const { cost } = call;
  if (cost?.unit) {
    const unit = plain(cost.unit);
    for (const item of cost.items)
      text += `    ${zone.clock(Date.parse(item.from))}  ${amountText(item.amount, unit).padStart(10)}  ${itemText(item, unit)}\n`;
  }
  return `${text}  cost: ${plain(costText(call))}\n\n`;
}

export function findingText(finding: Finding, zone: Zone): string {
  const whose = finding.call === 0 ? "the capture" : `call ${finding.call}, ${partiesText(finding)}`;
  const head = joined([whose, whereText(finding, zone), stakeText(finding)]);
  return `  ${plain(head)}\n    ${plain(whatText(finding))}\n`;
}

const WIDTH = 32;

/** The demo's ladder: a column for each leg. */
export function ladderLines(call: AuditedCall): string[] {
  const { legs, steps } = call;
  const end = (index: number): string => (legs.at(index)?.protocol === "isup" ? "exchange" : "SIP peer");
  const lanes = [`${end(0)} (caller)`, ...legs.slice(1).map(() => "gateway"), `${end(-1)} (callee)`];
  const arrow = ({ label, forward }: AuditedStep): string => {
    const shaft = `-- ${label} `.padEnd(WIDTH - 1, "-");
    return forward ? `${shaft}>` : `<${shaft}`;
  };
  return [
    lanes
      .map((lane) => lane.padEnd(WIDTH + 1))
      .join("")
      .trimEnd(),
    ...steps.map(
      (step) =>
        `|${legs.map((_, leg) => (leg === legOf(call, step) ? arrow(step) : " ".repeat(WIDTH))).join("|")}|`,
    ),
  ].map(printable);
}
