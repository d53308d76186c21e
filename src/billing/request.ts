// What the billing targets share: their options, and how they refuse.

import { TariffError } from "../base/error.js";
import type { Note } from "../base/note.js";
import { flag, preset, section, such } from "../base/settings.js";
import { dropExtensions } from "../tariff/convert/losses.js";
import { instant } from "../tariff/meter/cost.js";
import { type MeterOptions, meterKeys } from "../tariff/meter/options.js";
import { isTariff, kindOf } from "../tariff/model/inspect.js";
import type { ChargingMessage, TariffMessage } from "../tariff/model/messages.js";
import { DECIMAL_FORM, isDecimal } from "../tariff/model/money.js";
import { checkMessage } from "../tariff/model/validate.js";

export interface RatingOptions extends MeterOptions {
  /** When the call begins, in milliseconds since 1970. It dates the switch-over. */
  at: number;
  /** What one unit of the e-parameters is worth, in the tariff's currency or pulses. Default 1. */
  unitPrice?: string;
  /** Round to the nearest step instead of refusing. A note says by how much. */
  round?: boolean;
  /** Leave out an attempt charge that the target has no place for, with a note. */
  omitAttemptCharge?: boolean;
  /** The message was read from a body, which cannot mark it as advice only. */
  fromXml?: boolean;
}

export const ratingSection = section({
  ...meterKeys,
  at: instant,
  unitPrice: preset(
    such((value): value is string => isDecimal(value) && Number(value) > 0, DECIMAL_FORM),
    "1",
  ),
  round: preset(flag, false),
  fromXml: preset(flag, false),
  omitAttemptCharge: preset(flag, false),
});

export type Rating = ReturnType<typeof ratingSection>;

export function inexact(problem: string, expected: string, value?: string): TariffError {
  return new TariffError("inexact", problem, { expected, value });
}

export function checkTariff(given: ChargingMessage, notes: Note[]): TariffMessage {
  const message = checkMessage(given);
  const kind = kindOf(message);
  dropExtensions(kind, message[kind]?.extensions ?? [], notes);
  if (isTariff(message)) return message;
  throw new TariffError("no-equivalent", `${kind.toUpperCase()} holds no tariff`, {
    path: kind,
    expected: "a CRGT or an AOCRG",
  });
}
