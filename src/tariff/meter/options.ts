import {
  type Given,
  maybe,
  oneOf,
  preset,
  type Setting,
  type Settled,
  section,
  text,
  whole,
} from "../../base/settings.js";
import { DECIMAL, DECIMAL_FORM } from "../model/money.js";

/** What networks agree on and never signal. See docs/decisions.md. */
export interface MeterOptions extends Given<typeof meterKeys> {}

export type Metering = Settled<typeof meterKeys>;

export const meterKeys = {
  /** The time that a rate in money is the price of. */
  timeUnitMs: preset(whole(1, 86_400_000), 1000),
  /**
   * When an interval is charged. At its start, a begun interval counts in full; at its end, one that is cut
   * short is free.
   */
  chargeAt: preset(oneOf("interval-start", "interval-end"), "interval-start"),
  /**
   * Where the next tariff's sequence is entered at a switch-over: at the time that has elapsed in the call,
   * or at its beginning.
   */
  switchover: preset(oneOf("elapsed", "restart"), "elapsed"),
  /**
   * Which tariffs replace each other, while the rest add up. They are those of one network operator (TS
   * 29.658, 4.3.3), or with `origination` only those with the same identifier and reference.
   */
  replaceBy: preset(oneOf("operator", "origination"), "operator"),
  /** What one pulse is worth. Without it, totals stay in pulses. */
  pulsePrice: maybe(text(DECIMAL, DECIMAL_FORM)),
};

export const meteringOf: Setting<Metering, MeterOptions | undefined> = preset(section(meterKeys), {});
