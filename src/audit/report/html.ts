// The audit as one page with no script and nothing to fetch. Every value passes through `html`.
import { printable } from "../../base/error.js";
import type { AuditedCall, AuditSummary, Finding } from "../types.js";
import {
  costText,
  framesText,
  gapOf,
  kindText,
  lanesOf,
  legsText,
  partiesText,
  summaryLine,
} from "./text.js";

class Markup {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

type Value = Markup | Markup[] | string | number;

function html(strings: TemplateStringsArray, ...values: Value[]): Markup {
  const render = (value: Value): string => {
    if (Array.isArray(value)) return value.map(render).join("");
    return value instanceof Markup
      ? value.text
      : printable(String(value)).replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);
  };
  return new Markup(
    strings.reduce((text, piece, index) => text + render(values[index - 1] as Value) + piece),
  );
}

const STYLE = new Markup(`
:root { color-scheme: light dark; --line: #8c959f; --bad: #cf222e; --money: #0969da; --card: #8881 }
@media (prefers-color-scheme: dark) { :root { --bad: #ff7b72; --money: #58a6ff } }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 76rem; margin: 1.5rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem; margin: 0 } h2 { font-size: 1.15rem; margin: 1.2rem 0 .4rem } section h2 { margin-top: 0 } p { margin: .2rem 0 }
table { border-collapse: collapse; width: 100% } th, td { text-align: left; vertical-align: top; padding: .25rem .8rem .25rem 0; border-bottom: 1px solid #8884 }
.tight { white-space: nowrap } .bad { color: var(--bad) } .quiet { opacity: .7 }
section { background: var(--card); border-radius: 8px; padding: 1rem; margin: 1rem 0; content-visibility: auto; contain-intrinsic-size: auto 600px }
.pair { display: flex; flex-wrap: wrap; gap: 1rem 2rem; margin-top: .6rem } .pair > * { flex: 1 1 26rem; min-width: 0 }
svg { width: 100%; max-width: 42rem; font-size: 12px; fill: currentColor } line, path { stroke: var(--line); fill: none }
.money { color: var(--money) } .money path, .bad path, path.money { stroke: currentColor; stroke-width: 1.5 }
`);

const ROW = 22;
const LEFT = 150;
const LADDER_WIDTH = 640;

function ladder(call: AuditedCall): Markup {
  const lanes = lanesOf(call);
  const x = (lane: number): number => LEFT + (lane * (LADDER_WIDTH - LEFT - 60)) / (lanes.length - 1);
  const height = 36 + call.steps.length * ROW;
  const start = Date.parse(call.steps[0]?.time ?? "");
  const faulty = new Set(call.findings.flatMap(({ frames }) => frames));
  const charging = new Set(call.tariffs.map(({ frame }) => frame));
  const rows = call.steps.map((step, index) => {
    const gap = gapOf(call, step);
    const [from, to] = step.forward ? [x(gap), x(gap + 1)] : [x(gap + 1), x(gap)];
    const back = step.forward ? -7 : 7;
    const y = 46 + index * ROW;
    return html`<g class="${faulty.has(step.frame) ? "bad" : charging.has(step.frame) ? "money" : ""}" fill="currentColor">
<text x="0" y="${y}" class="quiet">#${step.frame}</text><text x="${LEFT - 16}" y="${y}" text-anchor="end" class="quiet">${((Date.parse(step.time) - start) / 1000).toFixed(3)} s</text>
<path d="M${from} ${y}H${to}l${back} -4m0 8L${to} ${y}"/><text x="${(from + to) / 2}" y="${y - 4}" text-anchor="middle">${step.label}</text></g>`;
  });
  const heads = lanes.map(
    (lane, index) =>
      html`<text x="${x(index)}" y="14" text-anchor="middle" font-weight="600">${lane}</text><line x1="${x(index)}" x2="${x(index)}" y1="22" y2="${height}"/>`,
  );
  return html`<svg viewBox="0 0 ${LADDER_WIDTH} ${height}" role="img" aria-label="The messages of call ${call.number}">${heads}${rows}</svg>`;
}

/** A round step that cuts `most` into six at most. */
function tickOf(most: number): number {
  const power = 10 ** Math.floor(Math.log10(most / 6));
  return ([1, 2, 5, 10].find((step) => step * power >= most / 6) as number) * power;
}

/** Floating point places the marks here, and never states an amount that is charged. */
function plot({ costCurve = [], cost, number }: AuditedCall): Markup {
  if (costCurve.length === 0) return html``;
  const seconds = Math.max((costCurve.at(-1)?.[0] ?? 0) / 1000, 0.001);
  const most = Number(cost?.total) || 1;
  const x = (at: number): string => (64 + (at / seconds) * 430).toFixed(1);
  const y = (amount: number): string => (190 - (amount / most) * 160).toFixed(1);
  const ticks = (top: number): number[] =>
    Array.from({ length: Math.floor(top / tickOf(top) + 1e-9) + 1 }, (_, index) =>
      Number((index * tickOf(top)).toPrecision(6)),
    );
  const line = costCurve
    .map(([ms, total], index) => `${index === 0 ? "M" : "L"}${x(ms / 1000)} ${y(Number(total))}`)
    .join("");
  return html`<svg viewBox="0 0 520 215" role="img" aria-label="The cost of call ${number} over time"><text x="0" y="12" font-weight="600">Cost over time, in ${cost?.unit ?? ""}</text>
${ticks(most).map((amount) => html`<line x1="64" x2="494" y1="${y(amount)}" y2="${y(amount)}" opacity=".4"/><text x="56" y="${y(amount)}" dy="4" text-anchor="end">${amount}</text>`)}
${ticks(seconds).map((at) => html`<text x="${x(at)}" y="208" text-anchor="middle">${at} s</text>`)}<path class="money" d="${line}"/></svg>`;
}

export function callSection(call: AuditedCall): string {
  const tariffs = call.tariffs.map(
    (one) =>
      html`<tr><td class="tight">#${one.frame}</td><td class="tight">${kindText(one)}</td><td>${one.summary}${one.counted ? "" : " (not counted)"}</td></tr>`,
  );
  return html`<section id="call-${call.number}"><h2>Call ${call.number}: ${partiesText(call)}, ${costText(call)}</h2>
<p class="quiet">${call.steps[0]?.time ?? ""}, ${legsText(call)}</p>
${call.findings.map((finding) => html`<p class="bad">${framesText(finding)}: ${finding.message}</p>`)}
<div class="pair"><div>${ladder(call)}</div><div>${plot(call)}<table>${tariffs}</table></div></div></section>
`.text;
}

export function findingRow(finding: Finding): string {
  return html`<tr><td class="tight"><a href="#call-${finding.call}">call ${finding.call}</a></td><td class="tight">${finding.frames.join(", ")}</td>
<td class="tight bad">${finding.code}</td><td>${finding.message}</td><td>${finding.clause}</td></tr>
`.text;
}

/** What goes before the findings' rows, between them and the calls, and after the calls. */
export function pageFrame(title: string, summary: AuditSummary): [string, string, string] {
  const head = html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Tariff audit: ${title}</title><style>${STYLE}</style></head><body>
<h1>Tariff audit: ${title}</h1><p>${summaryLine(summary)}.</p>${summary.warnings.map((warning) => html`<p class="bad">Warning: ${warning}.</p>`)}
<h2>Findings</h2>`.text;
  const table =
    '<table><tr><th>Call</th><th class="tight">Frames</th><th>Finding</th><th>What happened</th><th>Clause</th></tr>\n';
  return summary.findings > 0
    ? [head + table, "</table>\n", "</body></html>\n"]
    : [`${head}<p>None.</p>\n`, "", "</body></html>\n"];
}
