// The audit as one page with nothing to fetch. The calls are data in it, which browser/ shows.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { printable } from "../../../base/error.js";
import type { AuditSummary } from "../types.js";
import { joined, selectionText, summaryTexts, whatText, whereText } from "./words.js";
import type { Zone } from "./zone.js";

export { callSection } from "./page-data.js";

const escaped = (text: string): string =>
  printable(text).replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);

const STYLE = `
:root { color-scheme: light dark; --line: #8c959f; --bad: #cf222e; --money: #0969da }
@media (prefers-color-scheme: dark) { :root { --bad: #ff7b72; --money: #58a6ff } }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 84rem; margin: 1.2rem auto; padding: 0 1rem }
h1 { font-size: 1.4rem; margin: 0 } h1, p, .list td:last-child { overflow-wrap: anywhere } p { margin: .1rem 0 }
.bad { color: var(--bad) } .money { color: var(--money) } .quiet { opacity: .75 }
.tools { display: flex; flex-wrap: wrap; gap: .5rem 1.5rem; align-items: center; margin: .9rem 0 .5rem }
input, button { font: inherit } #search { width: min(26rem, 70vw); padding: .25rem .5rem } #more { margin: .8rem 0 }
main { overflow-x: auto; container-type: inline-size }
table { border-collapse: collapse; width: 100% } th, td { text-align: left; vertical-align: top; padding: .25rem .8rem .25rem 0 }
#calls > tbody { border-top: 1px solid #8885 } #calls td > p { max-width: 98cqw } #calls td > p, .pair { position: sticky; left: 0 }
#calls button { border: 0; background: none; color: inherit; padding: 0; outline-offset: -1px; cursor: pointer; white-space: nowrap }
th button { font-weight: 600 } .call td:nth-child(6), .call td:nth-child(7) { min-width: 6rem } [aria-sort=ascending] button::after { content: " ▲" } [aria-sort=descending] button::after { content: " ▼" }
.call { cursor: pointer } .call:hover { background: #8882 } .call td:nth-child(2), .call td:nth-child(5) { white-space: nowrap }
.call td:nth-child(3), .call td:nth-child(4) { min-width: 9rem; overflow-wrap: anywhere }
[aria-expanded]::before { content: "▸ " } [aria-expanded=true]::before { content: "▾ " }
.detail > td { padding-right: 0 }
.pair { display: flex; flex-wrap: wrap; gap: 1rem 2rem; box-sizing: border-box; width: 100cqw; padding: 1rem; margin-bottom: .4rem; background: #8881; border-radius: 8px }
.ladder { overflow-x: auto; max-width: 100% } .bill { flex: 1 1 24rem; min-width: 0; font-size: 13px }
.list { margin-bottom: .7rem } caption { text-align: left; font-weight: 600 } .list td { padding-block: .1rem }
.list td:not(:last-child) { white-space: nowrap; width: 1px }
svg { font-size: 12px; fill: currentColor } .plot { width: 100%; max-width: 30rem } line, path { stroke: var(--line); fill: none }
.middle { text-anchor: middle } .end { text-anchor: end } .lane { font-weight: 600 }
.money path, .bad path, path.money { stroke: currentColor; stroke-width: 1.5 }
`;

/** The compiled files of browser/, which may import values only from each other and from base/dom. They share one `exports`. */
function script(): string {
  const files = ["../../../../base/dom", "search", "drawing", "table"].map(
    (name) => `{\n${readFileSync(join(__dirname, "browser", `${name}.js`), "utf8")}}\n`,
  );
  // A browser hashes the text after it has made every line end a line feed.
  return `"use strict";\nconst exports = {}, require = () => exports;\n${files.join("")}exports.start();\n`.replaceAll(
    "\r",
    "",
  );
}

/** What goes before the calls, and after them. */
export function pageFrame(
  title: string,
  summary: AuditSummary,
  zone: Zone,
  selection: string,
): [string, string] {
  const code = script();
  const hash = createHash("sha256").update(code).digest("base64");
  const paragraphs = (style: string, texts: string[]): string =>
    texts.map((text) => (text ? `<p class="${style}">${escaped(text)}.</p>\n` : "")).join("");
  const [totals = "", ...census] = summaryTexts(summary);
  const faults = [
    ...(summary.captureFindings ?? []).map((one) => joined([whatText(one), whereText(one, zone)], " · ")),
    ...summary.warnings.map((warning) => `Warning: ${warning}`),
  ];
  const head = `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash}'">
<title>Tariff audit: ${escaped(title)}</title><style>${STYLE}</style></head><body>
<h1>Tariff audit: ${escaped(title)}</h1>
${paragraphs("", [totals, selectionText(selection, summary)])}${paragraphs("quiet", [[...census, `Times: ${zone.name}`].join(". ")])}${paragraphs("bad", faults)}
<noscript><p class="bad">The table of calls needs JavaScript. Without it, use the command's text or --csv.</p></noscript>
<div class="tools"><label>Search <input id="search" type="search" autocomplete="off" placeholder="A number, a time, a Call-ID or a finding"></label>
<label><input id="only" type="checkbox" autocomplete="off"> Only calls with findings</label><span id="count" class="quiet" role="status"></span></div>
<main><table id="calls" aria-label="Calls"></table></main><button id="more" hidden>Show more</button>
<script id="data" type="text/plain">\n`;
  return [head, `</script>\n<script>${code}</script></body></html>\n`];
}
