// The page: every change of the input or of a setting shows the result anew.
import { attempt, TariffError } from "../../../base/error.js";
import type { Note } from "../../../base/note.js";
import { toHex, view } from "../../../base/octets.js";
import { encodeBer } from "../../../tariff/convert/api.js";
import { partsOf } from "../../../tariff/model/inspect.js";
import { switchoverText } from "../../../tariff/model/switchover.js";
import { FROM } from "../../paste/found.js";
import { sourceOf } from "../../paste/source.js";
import { callsIn } from "../../paste/tariffs.js";
import { MAX_INPUT_OCTETS, textOf } from "../../paste/text.js";
import { curveOf } from "../curve.js";
import { EXAMPLES } from "../examples.js";
import type { Place } from "../fault.js";
import { fragmentOf, inputIn } from "../fragment.js";
import { sidesOf } from "../sides.js";
import { type Settings, type Studied, study } from "../study.js";
import { button, byId, control, html } from "./dom.js";
import { startForm } from "./form.js";
import { showSides, startPanes } from "./panes.js";
import { showCurve, showNoCurve } from "./plot.js";
import { settingsNow, timesNow } from "./settings.js";

/** Browsers take little more. */
const MAX_LINK = 1_000_000;
const encoder = new TextEncoder();
/** Kept apart from the text box, which changes line ends and cannot hold binary. */
let input: Uint8Array = new Uint8Array();
let shown: { tariffs: Studied[]; notes: Note[]; settings: Settings } | undefined;

const chosen = (): Studied | undefined => shown?.tariffs[Number(control("message").value)];
const headingOf = ({ words, cic }: Studied): string =>
  words.heading + (cic === undefined ? "" : `, on CIC ${cic}`);

function showCost(): void {
  const tariff = chosen();
  if (!shown || !tariff) return;
  const { tariffs, settings } = shown;
  const curve = attempt(() => curveOf(tariffs, tariff, timesNow(), settings));
  if (curve instanceof TariffError) showNoCurve(`No cost can be shown: ${curve.message}.`);
  else showCurve(curve);
}

/** A minute before a switch-over, so that the plot shows both tariffs. */
function offerAnswerTime(tariffs: Studied[]): void {
  const [quarter] = tariffs.flatMap(
    ({ message }) => (message.crgt && partsOf(message.crgt).switchoverTime) || [],
  );
  byId("answer-label").hidden = quarter === undefined;
  // This sets the default, which leaves alone a time that was typed.
  if (quarter !== undefined)
    control("answer").defaultValue = switchoverText(quarter - 1)
      .slice(0, 5)
      .replace(/\d\d$/, (minutes) => String(Number(minutes) + 14));
}

function showMessage(): void {
  const tariff = chosen();
  if (!shown || !tariff) return;
  const { summary, terms, warnings } = tariff.words;
  const sides = sidesOf(tariff, shown.settings.reading);
  const notes = [...shown.notes, ...sides.notes].map(({ path, message }) =>
    path ? `${path}: ${message}` : message,
  );
  const remark = (kind: string, text: string): HTMLElement =>
    html("p", { class: kind.toLowerCase() }, html("b", {}, `${kind}: `), `${text}.`);
  const call = tariff.call?.startsWith("Call-ID") ? `, in ${tariff.call}` : "";
  byId("words").replaceChildren(
    html("p", { class: "quiet" }, headingOf(tariff) + call),
    html("p", { class: "summary" }, summary),
    ...terms.map((term) => html("p", {}, term)),
    ...(tariff.futile ? [remark("Warning", `this message charges nothing: ${tariff.futile}`)] : []),
    ...warnings.map((warning) => remark("Warning", warning)),
    ...[...new Set(notes)].map((note) => remark("Note", note)),
  );
  showSides(sides);
  showCost();
}

function showError({ message }: TariffError, place?: Place): void {
  byId("error").replaceChildren(html("p", {}, html("b", {}, "Error: "), message));
  if (!place) return;
  const marked = html("pre", {}, place.before, html("mark", {}, place.marked), place.after);
  byId("error").append(html("p", { class: "quiet" }, `${place.caption}:`), marked);
}

function show(): void {
  shown = undefined;
  for (const id of ["error", "words", "octets", "xml", "plot", "total"]) byId(id).replaceChildren();
  byId("result").hidden = true;
  const isEmpty = input.every((octet) => [9, 10, 13, 32].includes(octet));
  byId("link").hidden = isEmpty;
  if (isEmpty) return;
  const settings = attempt(settingsNow);
  if (settings instanceof TariffError) {
    byId<HTMLDetailsElement>("settings").open = true;
    showError(settings);
    return;
  }
  const result = study(input, settings);
  if ("error" in result) {
    showError(result.error, result.place);
    return;
  }
  const { tariffs } = result;
  shown = { ...result, settings };
  byId("message").replaceChildren();
  const groups = new Map(callsIn(tariffs).map((call) => [call, html("optgroup", { label: call })]));
  for (const [index, one] of tariffs.entries())
    (groups.get(one.call as string) ?? byId("message")).append(
      html("option", { value: index }, `${index + 1}. ${headingOf(one)}: ${one.words.summary}`),
    );
  for (const group of groups.values()) byId("message").append(group);
  control("message").value = "0";
  byId("count").textContent = `The input holds ${tariffs.length} messages`;
  byId("message-label").hidden = tariffs.length === 1;
  byId("result").hidden = false;
  offerAnswerTime(tariffs);
  showMessage();
}

/** An address that held the last input would open another tariff than the one shown. */
function changeInput(octets: Uint8Array): void {
  input = octets;
  const linked = inputIn(location.hash);
  if (linked && linked.join() !== octets.join())
    history.replaceState(null, "", location.href.replace(/#.*/, ""));
  byId("linked").textContent = "";
  show();
}

function link(): void {
  const fragment = fragmentOf(input);
  const fits = fragment.length <= MAX_LINK;
  if (fits) history.replaceState(null, "", fragment);
  byId("linked").textContent = fits ? "The address now opens this input" : "Too long for an address";
}

function take(given: Uint8Array | string): void {
  const octets = typeof given === "string" ? encoder.encode(given) : given;
  const text = attempt(() => {
    const source = sourceOf(octets);
    return source.form === "octets" ? toHex(octets) : textOf(view(octets));
  });
  control("input").value = typeof text === "string" ? text : "";
  changeInput(octets);
}

/** What the page writes itself is not in the form that was set for a paste. */
function takeOurs(text: string): void {
  control("from").value = "";
  take(text);
}

function takeFragment(): void {
  const given = inputIn(location.hash);
  if (given) take(given);
}

async function takeFile(file: File | undefined): Promise<void> {
  // One octet past the limit is enough to be refused by it.
  if (file) take(new Uint8Array(await file.slice(0, MAX_INPUT_OCTETS + 1).arrayBuffer()));
  control("file").value = "";
}

byId("examples").append(
  ...Object.entries(EXAMPLES).map(([name, text]) => button(name, () => takeOurs(text))),
);
byId("from").append(...FROM.map((name) => html("option", {}, name)));
byId("input").addEventListener("input", () => changeInput(encoder.encode(control("input").value)));
byId("open").addEventListener("click", () => byId("file").click());
byId("file").addEventListener("change", () => takeFile(control("file").files?.[0]));
byId("link").addEventListener("click", link);
byId("settings").addEventListener("input", show);
byId("message").addEventListener("change", showMessage);
byId("answer").addEventListener("input", showCost);
for (const [from, to] of [
  ["duration", "slider"],
  ["slider", "duration"],
] as const) {
  byId(from).addEventListener("input", () => {
    control(to).value = control(from).value;
    showCost();
  });
}
addEventListener("resize", showCost);
addEventListener("hashchange", takeFragment);
startPanes();
startForm((message) => {
  takeOurs(toHex(encodeBer(message, settingsNow().reading.profile)));
  byId("words").focus();
});
takeFragment();
