// The reasons to refuse a request (ES 201 296, 6.3.9, second-hand; TS 29.658, 4.3).
import type { TariffError } from "../../base/error.js";

/** Each with its source, and what it means. */
export const REASONS = {
  "indicators-missing": ["ES 201 296, 6.3.9", "the control indicators are missing"],
  "incomplete-switchover": ["TS 29.658, 4.3.2.1.1", "a next tariff has no switch-over time, or the reverse"],
  "unrecognised-value": ["ES 201 296, 6.3.9", "a value is not recognised"],
  "no-amount": ["ES 201 296, 6.3.9", "the add-on has no amount"],
  unreadable: ["ES 201 296, 6.3.9", "the message cannot be read"],
  "no-tariff": ["ES 201 296, 6.3.9", "the CRGT holds neither a current nor a next tariff"],
  "no-current-tariff": ["ES 201 296, 6.3.9", "the first CRGT has no current tariff"],
  "format-changed": ["TS 29.658, 4.3.1 f", "the format differs from that of the call's first tariff"],
  "currency-changed": ["our own rule", "the currency differs from that of the call's first tariff"],
  "too-many-networks": ["ES 201 296, 6.3.9", "more than 6 networks would charge on this call"],
  "wrong-destination": [
    "TS 29.658, 4.3.4",
    "the destination identifier is not the one allocated to this origination",
  ],
  "missing-destination": ["TS 29.658, 4.3.4", "a later request has no destination identifier"],
  "no-agreement": ["ES 201 296, 6.3.9", "there is no agreement with the sender's network"],
  "not-started": ["TS 29.658, 4.3.2.2.2", "an add-on is allowed only after the start of charging"],
  "not-answered": ["ES 201 296, 6.3.9", "START is allowed only after answer"],
  "over-cap": ["our own rule", "a price is over a cap, or cannot be held to one"],
} as const;

/** A reason to refuse that `disabledRules` can switch off. */
export type RuleName = keyof typeof REASONS;

export const RULE_NAMES = Object.keys(REASONS) as RuleName[];

/** The reason for a request that the codecs refused. */
export function reasonOfError({ code, path }: TariffError): RuleName {
  if (code === "out-of-range" || code === "unknown-currency" || code === "invalid-value")
    return "unrecognised-value";
  if (code !== "missing-part") return "unreadable";
  if (path.endsWith(".chargingControlIndicators")) return "indicators-missing";
  if (/\.(?:tariffSwitchoverTime|nextTariffCurrency|nextTariffPulse)$/.test(path))
    return "incomplete-switchover";
  if (path.endsWith(".chargingTariff")) return "no-tariff";
  return path.startsWith("aocrg.addOncharge") ? "no-amount" : "unreadable";
}
