// The form that builds a tariff. Its controls have the names that draft.ts reads.
import { attempt, TariffError } from "../../../base/error.js";
import { CURRENCIES } from "../../../tariff/model/currency.js";
import type { ChargingMessage } from "../../../tariff/model/messages.js";
import { PULSES } from "../../../tariff/model/money.js";
import { type Draft, MAX_SUBTARIFFS, messageFrom } from "../draft.js";
import { button, byId, html } from "./dom.js";

const form = byId<HTMLFormElement>("builder");
const draft = (): Draft => Object.fromEntries(new FormData(form)) as Draft;

const field = (name: string, label: string, placeholder = "", value = ""): HTMLElement =>
  html("label", {}, label, html("input", { name, placeholder, value, inputmode: "decimal" }));
const box = (name: string, label: string): HTMLElement =>
  html("label", { class: "box" }, html("input", { name, type: "checkbox" }), label);
const only = (when: string, child: HTMLElement): HTMLElement =>
  html("fieldset", { "data-when": when }, child);

/** What does not apply is disabled too, which keeps it out of the draft. */
function showWhatApplies(): void {
  const { kind, unit, hasNext } = draft();
  const holds = [kind, unit === PULSES ? "pulses" : "money", hasNext && "next"];
  for (const part of form.querySelectorAll<HTMLFieldSetElement>("[data-when]"))
    part.hidden = part.disabled = !holds.includes(part.dataset.when);
}

function tariffControls(name: string, amount: string): HTMLElement[] {
  const rows = html("div");
  const addRow = (value = ""): HTMLElement => {
    const number = rows.childElementCount + 1;
    return rows.appendChild(
      html(
        "fieldset",
        { class: "controls subtariff" },
        html("legend", {}, `Subtariff ${number}`),
        field(`${name}.${number}.amount`, "Amount", "", value),
        only("pulses", field(`${name}.${number}.interval`, "Every (s)", "once")),
        field(`${name}.${number}.duration`, "Lasts (s)", "unlimited"),
        only("money", box(`${name}.${number}.once`, "Charged once, not as a rate")),
      ),
    );
  };
  const counted = (): void => {
    add.disabled = rows.childElementCount === MAX_SUBTARIFFS;
    remove.disabled = rows.childElementCount === 0;
    showWhatApplies();
  };
  const add = button("Add a subtariff", () => {
    addRow().querySelector("input")?.focus();
    counted();
  });
  const remove = button("Remove the last", () => {
    rows.lastElementChild?.remove();
    counted();
    if (remove.disabled) add.focus();
  });
  addRow(amount);
  const charges = [
    field(`${name}.setup`, "Set-up charge", "none"),
    field(`${name}.attempt`, "Attempt charge", "none"),
  ];
  return [
    html("div", { class: "controls" }, ...charges),
    rows,
    html("div", { class: "controls" }, add, remove, box(`${name}.cyclic`, "Begin again after the last")),
  ];
}

/** Several controls have one label, so the legends around it come first. */
function nameOf(input: HTMLInputElement): string {
  const legends = [".tariff", ".subtariff"].map((group) => input.closest(group)?.querySelector("legend"));
  return [...legends, input.labels?.[0]].flatMap((part) => part?.textContent?.trim() ?? []).join(", ");
}

function refuse(error: TariffError): void {
  const culprit = form.elements.namedItem(error.path) as HTMLInputElement | null;
  const said = culprit ? `${nameOf(culprit)}: ${error.at({ path: "" }).message}` : error.message;
  byId("refusal").textContent = `Nothing was built. ${said}.`;
  culprit?.setAttribute("aria-invalid", "true");
  culprit?.focus();
}

export function startForm(built: (message: ChargingMessage) => void): void {
  const codes = CURRENCIES.map(([, code]) => code).filter((code) => code !== "EUR");
  byId("unit").append(...["EUR", PULSES, ...codes.sort()].map((unit) => html("option", {}, unit)));
  byId("current").append(...tariffControls("current", "0.02"));
  byId("next").append(...tariffControls("next", "0.01"));
  showWhatApplies();
  form.addEventListener("change", showWhatApplies);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    byId("refusal").textContent = "";
    form.querySelector("[aria-invalid]")?.removeAttribute("aria-invalid");
    const outcome = attempt(() => built(messageFrom(draft())));
    if (outcome instanceof TariffError) refuse(outcome);
  });
}
