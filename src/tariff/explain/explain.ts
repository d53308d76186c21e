import { guarded } from "../../base/error.js";
import { flag, preset, section } from "../../base/settings.js";
import { type Caps, capsOf } from "../meter/caps.js";
import { type MeterOptions, meterKeys } from "../meter/options.js";
import type { ChargingMessage } from "../model/messages.js";
import { checkMessage } from "../model/validate.js";
import { underCaps } from "./caps.js";
import { warningsOf } from "./warnings.js";
import { headingOf, summaryOf, termsOf } from "./words.js";

/** Sentences for people. Their wording may change; a program should read the model. */
export interface Explanation {
  /** Which message it is, and whose. */
  heading: string;
  /** The money, in one line. */
  summary: string;
  /** When it applies, and whether it is billed. */
  terms: string[];
  /** What is legal but suspect. */
  warnings: string[];
}

export interface ExplainOptions extends MeterOptions {
  /** The message was read from a body, where subscriberCharge says nothing. */
  fromXml?: boolean;
  /** What is over one is a warning that begins with "over-cap". */
  caps?: Caps;
}

const explainSection = section({ ...meterKeys, caps: capsOf, fromXml: preset(flag, false) });

export function explain(message: ChargingMessage, options: ExplainOptions = {}): Explanation {
  return guarded(() => {
    const { fromXml, caps, ...metering } = explainSection(options, "");
    const { timeUnitMs } = metering;
    checkMessage(message);
    const capped = underCaps(message, caps, metering);
    return {
      heading: headingOf(message),
      summary: summaryOf(message, timeUnitMs),
      terms: [...termsOf(message, timeUnitMs, fromXml), ...capped.terms],
      warnings: [...capped.warnings, ...warningsOf(message, timeUnitMs)],
    };
  });
}
