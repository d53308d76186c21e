import { maybe, oneOf, preset, type Setting, section, such, whole } from "../../base/settings.js";
import { DECIMAL_FORM, isDecimal } from "../model/money.js";

/** What networks agree on and never signal. See docs/decisions.md. */
export interface MeterOptions {
  /** What a monetary rate is per. Default 1000. */
  timeUnitMs?: number;
  /** When an interval is charged. Default interval-start, so a begun one counts in full. */
  chargeAt?: "interval-start" | "interval-end";
  /** Where the next tariff's sequence is entered at switch-over. Default elapsed. */
  switchover?: "elapsed" | "restart";
  /** Which tariffs replace each other; the others add up. Default operator (TS 29.658, 4.3.3). */
  replaceBy?: "operator" | "origination";
  /** The worth of one pulse, as a decimal string. */
  pulsePrice?: string;
}

export type Metering = Required<Omit<MeterOptions, "pulsePrice">> & { pulsePrice: string | undefined };

export const meterKeys = {
  timeUnitMs: preset(whole(1, 86_400_000), 1000),
  chargeAt: preset(oneOf("interval-start", "interval-end"), "interval-start"),
  switchover: preset(oneOf("elapsed", "restart"), "elapsed"),
  replaceBy: preset(oneOf("operator", "origination"), "operator"),
  pulsePrice: maybe(such(isDecimal, DECIMAL_FORM)),
};

export const meteringOf: Setting<Metering> = preset(section(meterKeys), {});
