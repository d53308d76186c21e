// The audit as CSV (RFC 4180), with one row for each call.
import type { AuditedCall } from "../types.js";
import { releaseText } from "./release.js";
import { plain } from "./text.js";
import { amountText, itemText, joined, legTexts, seconds, stakeText, startOf, whereText } from "./words.js";
import type { Zone } from "./zone.js";

/** Where a spreadsheet would begin a formula. Many split at a semicolon, whatever the quotes say. */
const FORMULA = /(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g;

export function cell(value: string | number | boolean | null | undefined): string {
  const given = plain(String(value ?? ""));
  // A sign and digits alone compute nothing, so +49… stays as it is.
  const text = /^\+\d+$/.test(given) ? given : given.replace(FORMULA, "$1'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

const timeIn = (zone: Zone, time: string | undefined): string => (time ? zone.iso(Date.parse(time)) : "");

const COLUMNS: Record<string, (call: AuditedCall, zone: Zone) => Parameters<typeof cell>[0]> = {
  call: ({ number }) => number,
  calling: ({ calling }) => calling,
  called: ({ called }) => called,
  started: (call, zone) => zone.iso(startOf(call)),
  answered: ({ answered }, zone) => timeIn(zone, answered),
  released: ({ released }, zone) => timeIn(zone, released),
  seconds: ({ durationMs }) => (durationMs === undefined ? "" : seconds(durationMs)),
  cause: ({ cause }) => cause,
  status: ({ status }) => status,
  release: releaseText,
  total: ({ cost }) => (cost?.unit ? cost.total : ""),
  unit: ({ cost }) => cost?.unit,
  advice_only: ({ cost }) => (cost?.unit ? cost.adviceOnly : ""),
  price: ({ cost }) => cost?.price,
  complete: ({ complete }) => complete,
  findings: ({ findings }) => findings.map(({ code }) => code).join(" "),
  details: ({ findings }, zone) =>
    findings.map((one) => `${one.code}: ${joined([stakeText(one), whereText(one, zone)])}`).join(" | "),
  items: ({ cost }) =>
    cost?.items
      .map(
        (item) => `${itemText(item, cost.unit as string)}: ${amountText(item.amount, cost.unit as string)}`,
      )
      .join(" | "),
  legs: (call) => legTexts(call).join(" | "),
};
const READERS = Object.values(COLUMNS);

export const CSV_HEADER = `${Object.keys(COLUMNS).join()}\r\n`;

export const callRow = (call: AuditedCall, zone: Zone): string =>
  `${READERS.map((read) => cell(read(call, zone))).join()}\r\n`;
