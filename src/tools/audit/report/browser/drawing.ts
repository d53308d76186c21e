// A call's ladder and its plot.

import { type Element, shape } from "../../../../base/dom.js";
import type { Detail, Row } from "./data.js";

const ROW = 22;
const LEFT = 140;
const LETTER = 6.8;

export function ladder({ number }: Row, { lanes, steps }: Detail): Element {
  const longest = (texts: string[]): number => Math.max(0, ...texts.map(({ length }) => length)) * LETTER;
  const names = longest(lanes.flat());
  const gap = Math.min(340, Math.max(150, names + 16, longest(steps.map((step) => step[4])) + 24));
  const x = (lane: number): number => Math.max(LEFT, names / 2) + lane * gap;
  const top = 8 + 14 * Math.max(...lanes.map(({ length }) => length));
  const [width, height] = [x(lanes.length - 1) + names / 2 + 10, top + 14 + steps.length * ROW];
  const heads = lanes.flatMap((lane, index) => [
    ...lane.map((name, line) =>
      shape("text", { x: x(index), y: 14 + 14 * line, class: "middle lane" }, name),
    ),
    shape("line", { x1: x(index), x2: x(index), y1: top, y2: height }),
  ]);
  const arrows = steps.map(([frame, ms, from, to, label, style], index) => {
    const y = top + 24 + index * ROW;
    const way = to > from ? 1 : -1;
    return shape(
      "g",
      { class: `step ${style}` },
      shape("text", { x: 0, y, class: "quiet" }, `#${frame}`),
      shape("text", { x: LEFT - 12, y, class: "quiet end" }, `${(ms / 1000).toFixed(3)} s`),
      shape("path", { d: `M${x(from)} ${y}H${x(to)}l${-7 * way} -4m0 8L${x(to)} ${y}` }),
      // Beside the far lane, so that the label of a fork's arrow lies on no lane that it passes.
      shape("text", { x: x(Math.max(from, to)) - gap / 2, y: y - 4, class: "middle" }, label),
    );
  });
  const label = `The messages of call ${number}`;
  return shape("svg", { width, height, role: "group", "aria-label": label }, ...heads, ...arrows);
}

/** Round values that cut `most` into six parts at most. */
function ticks(most: number): number[] {
  const power = 10 ** Math.floor(Math.log10(most / 6));
  const tick = ([1, 2, 5].find((step) => step * power >= most / 6) ?? 10) * power;
  return Array.from({ length: Math.floor(most / tick + 1e-9) + 1 }, (_, index) =>
    Number((index * tick).toPrecision(6)),
  );
}

/** Floating point places the marks here, and never states an amount that is charged. */
export function plot({ number, unit, total }: Row, { curve }: Detail): Element {
  const seconds = Math.max((curve.at(-1)?.[0] ?? 0) / 1000, 0.001);
  const most = total || 1;
  const x = (at: number): number => 56 + (at / seconds) * 400;
  const y = (amount: number): number => 150 - (amount / most) * 120;
  const line = curve.map(([ms, amount], index) => `${index ? "L" : "M"}${x(ms / 1000)} ${y(amount)}`);
  return shape(
    "svg",
    {
      viewBox: "0 0 480 175",
      class: "plot",
      role: "img",
      "aria-label": `The cost of call ${number} over time`,
    },
    shape("text", { x: 0, y: 12, class: "lane" }, `Cost over time, in ${unit}`),
    ...ticks(most).flatMap((amount) => [
      shape("line", { x1: x(0), x2: x(seconds), y1: y(amount), y2: y(amount), opacity: 0.4 }),
      shape("text", { x: 48, y: y(amount) + 4, class: "end" }, String(amount)),
    ]),
    ...ticks(seconds).map((at) => shape("text", { x: x(at), y: 168, class: "middle" }, `${at} s`)),
    shape("path", { class: "money", d: line.join("") }),
  );
}
