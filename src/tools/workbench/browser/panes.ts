// The octets beside the XML, and the row of Table 1 for the field that is pointed at.
import { TariffError } from "../../../base/error.js";
import { type Line, lights, rowOf, type Side } from "../sides.js";
import { byId, html } from "./dom.js";

const NAMES = ["octets", "xml"] as const;
const HINT = "Point at a field, or reach it with Tab and the arrow keys, to see its row of Table 1.";
const PATHS = ["Table 1", "XML"];
const lines = new Map<HTMLElement, Line>();
const wholes = { octets: "", xml: "" };

function showRow(path: string): void {
  const row = rowOf(path);
  const cells = row && {
    "Table 1": row.path,
    Tags: row.tags,
    XML: row.xml ?? "no element",
    Range: row.range,
    Rule: row.rule,
  };
  const entry = ([name, text]: [string, string]): HTMLElement[] =>
    text
      ? [
          html(
            "div",
            {},
            html("dt", {}, name),
            html("dd", PATHS.includes(name) ? { class: "path" } : {}, text),
          ),
        ]
      : [];
  byId("row").replaceChildren(
    cells
      ? html("dl", {}, ...Object.entries(cells).flatMap(entry))
      : path
        ? `Table 1 has no row for ${path}.`
        : HINT,
  );
}

function light(target: HTMLElement): void {
  const line = lines.get(target);
  if (!line) return;
  for (const [element, other] of lines)
    element.classList.toggle("lit", line.path !== "" && lights(line.path, other));
  showRow(line.path);
  // Only the other pane scrolls, so that nothing moves under the pointer.
  const pane = NAMES.map((name) => byId(name)).find((one) => one !== target.parentElement) as HTMLElement;
  const first = pane.querySelector<HTMLElement>(".lit");
  const top = first ? first.offsetTop - pane.scrollTop : 0;
  if (first && (top < 0 || top + first.offsetHeight > pane.clientHeight))
    pane.scrollTop = first.offsetTop - pane.clientHeight / 3;
}

function lineElement(line: Line, index: number): HTMLElement {
  const text = html("span", { class: "text" }, line.text);
  text.style.setProperty("--depth", String(line.depth));
  const hex = line.hex === undefined ? [] : [html("span", { class: "hex" }, line.hex.replace(/../g, "$& "))];
  const element = html("li", { "data-path": line.path, tabindex: index === 0 ? 0 : -1 }, ...hex, text);
  lines.set(element, line);
  return element;
}

export function showSides(sides: Record<(typeof NAMES)[number], Side>): void {
  lines.clear();
  for (const name of NAMES) {
    const side = sides[name];
    const isAbsent = side instanceof TariffError;
    byId(name).replaceChildren(
      ...(isAbsent ? [html("li", { class: "absent" }, side.message)] : side.lines.map(lineElement)),
    );
    wholes[name] = isAbsent ? "" : side.whole;
    byId(`copy-${name}`).hidden = isAbsent;
    byId(`copied-${name}`).textContent = "";
  }
  showRow("");
}

/** Brings both panes and the row into view, and the line out from under the row. */
function reveal(line: HTMLElement): void {
  for (const part of [line.closest("section"), line]) part?.scrollIntoView({ block: "nearest" });
  const covered = line.getBoundingClientRect().bottom - byId("row").getBoundingClientRect().top;
  if (covered > 0) scrollBy(0, Math.ceil(covered));
}

function move(event: KeyboardEvent): void {
  const from = event.target as HTMLElement;
  const to = {
    ArrowDown: from.nextElementSibling,
    ArrowUp: from.previousElementSibling,
    Home: from.parentElement?.firstElementChild,
    End: from.parentElement?.lastElementChild,
  }[event.key];
  if (!(to instanceof HTMLElement) || !lines.has(from)) return;
  event.preventDefault();
  to.focus();
}

export function startPanes(): void {
  for (const name of NAMES) {
    const pane = byId(name);
    pane.addEventListener("pointermove", ({ target }) =>
      light((target as Element).closest("li") as HTMLElement),
    );
    pane.addEventListener("focusin", ({ target }) => {
      // Each pane is one stop for Tab.
      for (const line of pane.querySelectorAll("li")) line.tabIndex = line === target ? 0 : -1;
      light(target as HTMLElement);
      if ((target as HTMLElement).matches(":focus-visible")) reveal(target as HTMLElement);
    });
    pane.addEventListener("keydown", move);
    byId(`copy-${name}`).addEventListener("click", async () => {
      try {
        await navigator.clipboard.writeText(wholes[name]);
        byId(`copied-${name}`).textContent = "Copied";
      } catch {
        byId(`copied-${name}`).replaceChildren(
          html("textarea", { readonly: "", "aria-label": "Text to copy" }, wholes[name]),
        );
      }
    });
  }
}
