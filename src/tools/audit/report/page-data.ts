// A call as the page's script reads it. All wording and money is settled here.
import type { AuditedCall } from "../types.js";
import type { Detail, Row, Step } from "./browser/data.js";
import { lanesOf, legOf } from "./lanes.js";
import { releaseText } from "./release.js";
import { plain } from "./text.js";
import {
  amountText,
  costText,
  durationText,
  itemText,
  joined,
  kindText,
  legTexts,
  stakeText,
  startOf,
  tariffText,
  whatText,
  whereText,
} from "./words.js";
import { UTC, type Zone } from "./zone.js";

function rowOf(call: AuditedCall, zone: Zone): Row {
  const at = startOf(call);
  return {
    number: call.number,
    at,
    time: zone.text(at),
    calling: call.calling ?? "",
    called: call.called ?? "",
    otherNumbers: call.otherNumbers,
    ms: call.durationMs ?? -1,
    duration: durationText(call),
    release: releaseText(call),
    unit: call.cost?.unit ?? "",
    total: Number(call.cost?.total ?? 0),
    cost: costText(call),
    findings: call.findings.map((one) =>
      joined([stakeText(one), whatText(one), whereText(one, zone)], " · "),
    ),
    legs: legTexts(call),
  };
}

/** Without the points inside a flat stretch, which draw nothing. */
function curveOf({ costCurve = [] }: AuditedCall): Detail["curve"] {
  return costCurve
    .filter(([, total], index) => costCurve[index - 1]?.[1] !== total || costCurve[index + 1]?.[1] !== total)
    .map(([ms, total]) => [Math.round(ms), Number(total)]);
}

function detailOf(call: AuditedCall, zone: Zone): Detail {
  const { steps, tariffs, findings, cost } = call;
  const { names, ends } = lanesOf(call);
  const start = Date.parse(steps[0]?.time ?? "");
  const faulty = new Set(findings.flatMap(({ frames }) => frames));
  const charging = new Set(tariffs.map(({ frame }) => frame));
  const unit = cost?.unit ?? "";
  const items = (cost?.items ?? []).map((item) => [
    zone.clock(Date.parse(item.from)),
    amountText(item.amount, unit),
    itemText(item, unit),
  ]);
  return {
    lanes: names.map((lane) => lane.map((name) => (/^\d+$/.test(name) ? `point code ${name}` : name))),
    steps: steps.map((step): Step => {
      const { frame, time, forward, label } = step;
      const [near, far] = ends[legOf(call, step)] ?? [0, 1];
      const style = faulty.has(frame) ? "bad" : charging.has(frame) ? "money" : "";
      return [frame, Date.parse(time) - start, forward ? near : far, forward ? far : near, label, style];
    }),
    curve: curveOf(call),
    items: cost?.unit ? [...items, ["Total", amountText(cost.total, unit), ""]] : [],
    tariffs: tariffs.map((one) => [`#${one.frame}`, kindText(one), tariffText(one)]),
  };
}

/** With no "<", nothing in it can end the element that holds it. */
const json = (value: Row | Detail): string =>
  JSON.stringify(value, (_, one) => (typeof one === "string" ? plain(one) : one)).replaceAll("<", "\\u003c");

export const callSection = (call: AuditedCall, zone = UTC): string =>
  `${json(rowOf(call, zone))}\t${json(detailOf(call, zone))}\n`;
