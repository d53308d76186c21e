// The table of calls. Only the rows that are shown exist as elements.

import { byId, type Child, type Element, tag } from "../../../../base/dom.js";
import type { Detail, Row } from "./data.js";
import { ladder, plot } from "./drawing.js";
import { matcher, type Searchable, searchable } from "./search.js";

const ROWS_AT_ONCE = 100;

interface Call {
  row: Row;
  detail: string;
  found?: Searchable;
  open: boolean;
}

const order = <T>(a: T, b: T): number => (a < b ? -1 : a > b ? 1 : 0);

/** Each heading, and how it sorts. */
const COLUMNS: [string, (a: Row, b: Row) => number][] = [
  ["Call", (a, b) => a.number - b.number],
  ["Start", (a, b) => a.at - b.at],
  ["Calling", (a, b) => order(a.calling, b.calling)],
  ["Called", (a, b) => order(a.called, b.called)],
  ["Duration", (a, b) => a.ms - b.ms],
  ["Release", (a, b) => order(a.release, b.release)],
  ["Cost", (a, b) => order(a.unit, b.unit) || a.total - b.total],
  ["Findings", (a, b) => a.findings.length - b.findings.length],
];

const cells = (texts: Child[]): Element[] => texts.map((text) => tag("td", {}, text));
const across = (child: Element): Element => tag("td", { colspan: COLUMNS.length }, child);

function listing(caption: string, rows: string[][]): Element[] {
  const lines = rows.map((row) => tag("tr", {}, ...cells(row)));
  return rows.length > 0 ? [tag("table", { class: "list" }, tag("caption", {}, caption), ...lines)] : [];
}

function detailOf({ row, detail: json }: Call): Element {
  const detail = JSON.parse(json) as Detail;
  const money = tag(
    "div",
    { class: "bill" },
    ...listing("Cost", detail.items),
    ...(detail.curve.length > 0 ? [plot(row, detail)] : []),
    ...listing("Tariffs", detail.tariffs),
    ...listing(
      "Legs",
      row.legs.map((leg) => [leg]),
    ),
  );
  const messages = tag("div", { class: "ladder", tabindex: 0 }, ladder(row, detail));
  return tag("tr", { class: "detail" }, across(tag("div", { class: "pair" }, messages, money)));
}

function rowsOf(call: Call): Element {
  const { number, time, calling, called, duration, release, cost, findings } = call.row;
  const button = tag("button", { "aria-label": `Call ${number}` }, String(number));
  const count = findings.length > 0 ? String(findings.length) : "";
  const head = tag(
    "tr",
    { class: "call" },
    ...cells([button, time, calling, called, duration, release, cost, count]),
  );
  const faults = findings.map((text) => tag("tr", {}, across(tag("p", { class: "bad" }, text))));
  const body = tag("tbody", { id: `call-${number}` }, head, ...faults);
  let detail: Element | undefined;
  const show = (open: boolean): void => {
    call.open = open;
    button.setAttribute("aria-expanded", String(open));
    detail?.remove();
    detail = open ? detailOf(call) : undefined;
    if (detail) body.append(detail);
  };
  // Enter and Space on the button are clicks too. Selecting a number to copy it is none.
  button.addEventListener("click", () => show(!call.open));
  for (const cell of [...head.querySelectorAll("td")].slice(1))
    cell.addEventListener("click", () => String(getSelection()) === "" && show(!call.open));
  body.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    show(false);
    button.focus();
  });
  show(call.open);
  return body;
}

declare function getSelection(): object;

export function start(): void {
  const lines = byId("data").textContent.split("\n").filter(Boolean);
  byId("data").remove();
  const calls = lines.map((line): Call => {
    const tab = line.indexOf("\t");
    return { row: JSON.parse(line.slice(0, tab)), detail: line.slice(tab + 1), open: lines.length === 1 };
  });
  const [table, search, only, more] = [byId("calls"), byId("search"), byId("only"), byId("more")];
  let matching: Call[] = [];
  let shown = 0;
  let sorted = { column: -1, way: 1 };

  const showMore = (): Element[] => {
    const bodies = matching.slice(shown, shown + ROWS_AT_ONCE).map(rowsOf);
    table.append(...bodies);
    shown += bodies.length;
    more.hidden = shown === matching.length;
    byId("count").textContent =
      matching.length === 0
        ? "No call matches"
        : `${matching.length} of ${calls.length} calls${more.hidden ? "" : `, the first ${shown} shown`}`;
    return bodies;
  };
  const refresh = (): void => {
    const matches = search.value.trim() === "" ? undefined : matcher(search.value);
    matching = calls.filter((call) => {
      if (only.checked && call.row.findings.length === 0) return false;
      if (!matches) return true;
      call.found ??= searchable(call.row);
      return matches(call.found);
    });
    shown = 0;
    table.replaceChildren(head);
    showMore();
  };
  const sort = (column: number, way: number): void => {
    sorted = { column, way };
    const [, compare] = COLUMNS[column] as (typeof COLUMNS)[number];
    calls.sort(({ row: a }, { row: b }) => way * compare(a, b) || a.at - b.at || a.number - b.number);
    for (const [index, heading] of headings.entries())
      heading.setAttribute("aria-sort", index !== column ? "none" : way > 0 ? "ascending" : "descending");
    refresh();
  };
  const headings = COLUMNS.map(([name], column) => {
    const button = tag("button", {}, name);
    button.addEventListener("click", () => {
      sort(column, sorted.column === column ? -sorted.way : 1);
      button.focus();
    });
    return tag("th", { scope: "col" }, button);
  });
  const head = tag("thead", {}, tag("tr", {}, ...headings));

  search.addEventListener("input", refresh);
  only.addEventListener("change", refresh);
  more.addEventListener("click", () => [...(showMore()[0]?.querySelectorAll("button") ?? [])][0]?.focus());
  sort(COLUMNS.length - 1, -1);
}
