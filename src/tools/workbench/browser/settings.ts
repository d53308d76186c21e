// The controls that stand for the flags of `explain` and `cost`.
import { attempt, TariffError } from "../../../base/error.js";
import { capsOf } from "../../../tariff/meter/caps.js";
import { meteringOf } from "../../../tariff/meter/options.js";
import { agreementOf, type Profile } from "../../../tariff/model/profile.js";
import type { From } from "../../paste/found.js";
import { parseJson } from "../../paste/json.js";
import type { Settings } from "../study.js";
import { byId, control } from "./dom.js";

const given = (id: string): string | undefined => control(id).value.trim() || undefined;

function json(id: string): unknown {
  const text = given(id);
  const value = text && attempt(() => parseJson(text));
  if (value instanceof TariffError) throw value.at({ path: id });
  return value;
}

export function settingsNow(): Settings {
  const profile = json("profile") as Profile | undefined;
  const unit = given("time-unit");
  const meter = {
    timeUnitMs: unit && /^\d+$/.test(unit) ? Number(unit) : unit,
    chargeAt: given("charge-at"),
    pulsePrice: given("pulse-price"),
  };
  return {
    reading: { profile, agreement: agreementOf(profile), from: given("from") as From | undefined },
    meter: meteringOf(meter, ""),
    caps: capsOf(json("caps"), "caps"),
  };
}

/** The call is today's: a switch-over time has no date. */
export function timesNow(): { answer: number; durationMs: number } {
  const [, seconds, fraction = ""] =
    /^(?=\.?\d)(\d{0,6})(?:\.(\d{1,3}))?$/.exec(given("duration") ?? "") ?? [];
  const durationMs = Number(seconds + fraction.padEnd(3, "0"));
  if (!(durationMs <= 86_400_000))
    throw new TariffError("invalid-option", "the duration is not valid", {
      expected: "0 to 86400 seconds, in whole milliseconds",
    });
  // Without a switch-over the time is hidden, and changes nothing.
  const time = byId("answer-label").hidden ? "12:00" : given("answer")?.replace(/^\d:/, "0$&");
  const answer = Date.parse(`${new Date().toISOString().slice(0, 11)}${time}Z`);
  if (Number.isNaN(answer))
    throw new TariffError("invalid-option", "the time of answer is not valid", {
      expected: "one such as 17:59",
    });
  return { answer, durationMs };
}
