// The cost over time: a plot, the total and the bill's items.
import { secondsText } from "../../../tariff/explain/words.js";
import type { BillItem } from "../../../tariff/meter/cost.js";
import { decimal, moneyText, PULSES, parseDecimal } from "../../../tariff/model/money.js";
import type { Curve } from "../curve.js";
import { byId, type Child, html, svg } from "./dom.js";

const HEIGHT = 210;
const MARGIN = { right: 28, top: 24, bottom: 24 };
/** The widths of a digit, and of a label on the axis of time, in pixels. */
const [DIGIT, TIME_LABEL] = [8, 70];
const MAX_ROWS = 40;

/** Round values from 0 to `most` or just past it, in at most `count` steps. */
function ticks(most: number, steps: number[], count = 5): number[] {
  const step = steps.find((one) => one * count >= most) ?? most;
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, index) =>
    Number((index * step).toPrecision(6)),
  );
}

const AMOUNT_STEPS = Array.from({ length: 26 }, (_, power) =>
  [1, 2, 5].map((one) => one * 10 ** (power - 7)),
).flat();
const SECOND_STEPS = [
  0.001, 0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 43_200,
];

/** Floating point serves only to draw. Every figure in words is exact. */
function drawing({ points, bill }: Curve, width: number, label: string): SVGElement {
  const seconds = (points.at(-1)?.ms ?? 0) / 1000 || 1;
  const amounts = ticks(
    Number(bill.total) || 1,
    AMOUNT_STEPS.filter((step) => bill.unit !== PULSES || step >= 1),
  );
  const figure = (amount: number): string =>
    amount.toLocaleString("en", { useGrouping: false, maximumFractionDigits: 7 });
  const left = 8 + DIGIT * Math.max(6, ...amounts.map((amount) => figure(amount).length));
  const across = width - left - MARGIN.right;
  const x = (at: number): number => left + (at / seconds) * across;
  const y = (amount: number): number =>
    HEIGHT - MARGIN.bottom - (amount / (amounts.at(-1) as number)) * (HEIGHT - MARGIN.top - MARGIN.bottom);
  const line = `M${x(0)} ${y(0)}${points.map(({ ms, total }) => `V${y(Number(total))}H${x(ms / 1000)}`).join("")}`;
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": label },
    svg("text", { x: left - 8, y: 11, "text-anchor": "end" }, bill.unit ?? ""),
    ...amounts.flatMap((amount) => [
      svg("path", { class: "grid", d: `M${x(0)} ${y(amount)}H${x(seconds)}` }),
      svg("text", { x: left - 8, y: y(amount) + 4, "text-anchor": "end" }, figure(amount)),
    ]),
    ...ticks(seconds, SECOND_STEPS, Math.min(5, Math.floor(across / TIME_LABEL)))
      .filter((at) => at <= seconds)
      .map((at) => svg("text", { x: x(at), y: HEIGHT - 6, "text-anchor": "middle" }, `${at} s`)),
    svg("path", { class: "area", d: `${line}V${y(0)}Z` }),
    svg("path", { class: "curve", d: line }),
  );
}

function itemRow(item: BillItem, answer: number, money: (amount: string) => string): Child {
  const what = item.kind === "communication" ? `subtariff ${item.subtariff}` : `${item.kind} charge`;
  const each = `${item.intervalMs ? `${secondsText(item.intervalMs)} at ` : ""}${money(item.each)}`;
  const count = item.intervalMs || item.count > 1 ? `${item.count} × ${each}` : "";
  const from = secondsText(Date.parse(item.from) - answer);
  return html("tr", {}, ...[from, what, count, money(item.amount)].map((cell) => html("td", {}, cell)));
}

export function showCurve(curve: Curve): void {
  const { unit, total, adviceOnly, price, items } = curve.bill;
  const money = (amount: string): string => (unit ? moneyText(parseDecimal(amount), unit) : "nothing");
  const said = [
    `A call of ${secondsText(curve.points.at(-1)?.ms ?? 0)} costs ${money(total)}`,
    price === undefined ? "" : `, worth ${decimal(parseDecimal(price), 2)}`,
    adviceOnly === "0"
      ? ""
      : adviceOnly === total
        ? ", as advice only"
        : `, with ${money(adviceOnly)} as advice only`,
  ].join("");
  const rows = items.slice(0, MAX_ROWS).map((item) => itemRow(item, curve.answer, money));
  const more = items.length > MAX_ROWS ? [`The total includes ${items.length - MAX_ROWS} more items.`] : [];
  byId("total").textContent = `${said}.`;
  byId("plot").replaceChildren(
    drawing(curve, Math.max(byId("plot").clientWidth, 240), `The cost over time. ${said}.`),
    html("table", { "aria-label": "The bill, with the time from answer" }, ...rows),
    ...[...more, ...curve.remarks].map((remark) => html("p", { class: "quiet" }, remark)),
  );
}

export function showNoCurve(why: string): void {
  byId("total").textContent = why;
  byId("plot").replaceChildren();
}
