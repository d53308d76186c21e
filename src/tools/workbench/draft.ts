// From what a tester types to a message. Nothing is rounded: what the wire cannot hold is refused.
import { TariffError } from "../../base/error.js";
import { largestFactorScale } from "../../tariff/model/compose.js";
import { NO_CURRENCY } from "../../tariff/model/currency.js";
import type { ChargingMessage, FactorScale } from "../../tariff/model/messages.js";
import { amountOf, decimal, ONE, PULSES, parseDecimal } from "../../tariff/model/money.js";
import { isNetwork, NETWORK_FORM } from "../../tariff/model/oid.js";
import { checkMessage } from "../../tariff/model/validate.js";

/** The form's controls by name, such as `current.2.amount`. A box that is not ticked is absent. */
export type Draft = Record<string, string | undefined>;

export const MAX_SUBTARIFFS = 4;

const typed = (draft: Draft, path: string): string => draft[path]?.trim() ?? "";

/** The error's path is the name of the control. */
function refusal(draft: Draft, path: string, expected: string, isInexact = false): TariffError {
  const detail = { path, value: typed(draft, path), expected };
  return isInexact
    ? new TariffError("inexact", "cannot be written exactly", detail)
    : new TariffError("invalid-value", "not valid", detail);
}

function number(draft: Draft, path: string, expected: string): bigint {
  const [, whole, fraction = ""] = /^(?=\.?\d)(\d{0,40})(?:\.(\d*?)0*)?$/.exec(typed(draft, path)) ?? [];
  if (whole === undefined) throw refusal(draft, path, expected);
  if (fraction.length > 7) throw refusal(draft, path, `${expected}, with at most 7 places`, true);
  return parseDecimal(`0${whole}.${fraction}`);
}

function whole(draft: Draft, path: string, max: number): number {
  const expected = `a whole number from 0 to ${max}`;
  const value = number(draft, path, expected);
  if (value % ONE !== 0n || value / ONE > max) throw refusal(draft, path, expected, true);
  return Number(value / ONE);
}

function charge(draft: Draft, path: string): FactorScale | number {
  if (draft.unit === PULSES) return whole(draft, path, 255);
  const amount = number(draft, path, "an amount such as 0.05");
  const piece = largestFactorScale(amount);
  if (amountOf(piece) === amount) return piece;
  const expected = `at most 6 significant digits, up to 999999000, such as ${decimal(amountOf(piece))}`;
  throw refusal(draft, path, expected, true);
}

/** chargeUnitTimeInterval counts steps of 50 ms, and 1 is 200 ms. */
function interval(draft: Draft, path: string): number {
  const expected = "0.2 to 1800 seconds in steps of 0.05, or nothing for a single charge";
  const value = typed(draft, path) === "" ? 0n : number(draft, path, expected);
  if (value === 0n) return 0;
  const step = ONE / 20n;
  if (value % step !== 0n || value < 4n * step || value > 1800n * ONE)
    throw refusal(draft, path, expected, true);
  return Number(value / step) - 3;
}

function quarterHours(draft: Draft, path: string): number {
  const [, hours, minutes] = /^([01]?\d|2[0-3]|24(?=:00)):(00|15|30|45)$/.exec(typed(draft, path)) ?? [];
  if (hours === undefined) throw refusal(draft, path, "a whole quarter hour, such as 18:00 or 18:15", true);
  return Number(hours) * 4 + Number(minutes) / 15 || 96;
}

function subtariff(draft: Draft, name: string): object {
  const amount = charge(draft, `${name}.amount`);
  const tariffDuration = typed(draft, `${name}.duration`) ? whole(draft, `${name}.duration`, 36_000) : 0;
  if (typeof amount === "number")
    return {
      pulseUnits: amount,
      chargeUnitTimeInterval: interval(draft, `${name}.interval`),
      tariffDuration,
    };
  const subTariffControl = { oneTimeCharge: Boolean(draft[`${name}.once`]) };
  return { currencyFactorScale: amount, tariffDuration, subTariffControl };
}

function format(draft: Draft, name: string, suffix: string): object {
  const sequence = Array.from({ length: MAX_SUBTARIFFS }, (_, index) => `${name}.${index + 1}`)
    .filter((row) => draft[`${row}.amount`] !== undefined)
    .map((row) => subtariff(draft, row));
  const optional = (key: string, path: string): object =>
    typed(draft, path) ? { [key + suffix]: charge(draft, path) } : {};
  return {
    ...(sequence.length > 0 && { [`communicationChargeSequence${suffix}`]: sequence }),
    tariffControlIndicators: { nonCyclicTariff: !draft[`${name}.cyclic`] },
    ...optional("callAttemptCharge", `${name}.attempt`),
    ...optional("callSetupCharge", `${name}.setup`),
  };
}

export function messageFrom(draft: Draft): ChargingMessage {
  const suffix = draft.unit === PULSES ? "Pulse" : "Currency";
  const networkIdentification = typed(draft, "network");
  if (!isNetwork(networkIdentification)) throw refusal(draft, "network", NETWORK_FORM);
  const common = {
    chargingControlIndicators: {
      subscriberCharge: Boolean(draft.billed),
      immediateChangeOfActuallyAppliedTariff: Boolean(draft.restart),
      delayUntilStart: Boolean(draft.delay),
    },
    originationIdentification: {
      networkIdentification,
      referenceID: whole(draft, "reference", 4_294_967_295),
    },
    currency: draft.unit === PULSES ? NO_CURRENCY : draft.unit,
  };
  if (draft.kind === "aocrg")
    return checkMessage({
      aocrg: { ...common, addOncharge: { [`addOnCharge${suffix}`]: charge(draft, "addOn") } },
    });
  const tariff = {
    [`currentTariff${suffix}`]: format(draft, "current", suffix),
    ...(draft.hasNext && {
      [`tariffSwitch${suffix}`]: {
        [`nextTariff${suffix}`]: format(draft, "next", suffix),
        tariffSwitchoverTime: quarterHours(draft, "switchover"),
      },
    }),
  };
  return checkMessage({ crgt: { ...common, chargingTariff: { [`tariff${suffix}`]: tariff } } });
}
