// A tariff as the members of Tariff-Information. TS 32.299, 7.2.161 and 7.2.240
// give their meanings; docs/billing.md lists what is assumed.

import { type AvpName, grouped, int32, int64, time } from "../protocol/diameter/wire.js";
import type { Metering } from "../tariff/meter/options.js";
import { lengthOf, type Plan, planOf } from "../tariff/meter/plan.js";
import { CURRENCIES } from "../tariff/model/currency.js";
import { bodyOf, formatOf, partsOf } from "../tariff/model/inspect.js";
import type { TariffMessage } from "../tariff/model/messages.js";
import { addOnAmount, DECIMALS, worthOfPulses } from "../tariff/model/money.js";
import { switchoverInstant } from "../tariff/model/switchover.js";
import { AVP } from "./dictionary.js";
import { inexact } from "./request.js";

const REASON = { usage: 1, attempt: 2, setup: 3, addOn: 4 } as const;
const UNIT_TYPE = { time: 0, money: 1 } as const;
const ISO_NUMBERS = new Map([...CURRENCIES.map(([, code, number]) => [code, number] as const), ["CNY", 156]]);
const USE_XML = "a tariff that Rate-Element can hold, or Tariff-XML";

/** digits × 10^exponent, with no trailing zeros among the decimals. */
function number(name: AvpName, scaled: bigint, decimals: number): Buffer | undefined {
  let [digits, exponent] = [scaled, -decimals];
  for (; exponent < 0 && digits % 10n === 0n; exponent++) digits /= 10n;
  if (digits >= 2n ** 63n) throw inexact("an amount is too large for Value-Digits", USE_XML);
  return grouped(name, [int64(AVP.valueDigits, digits), int32(AVP.exponent, exponent)]);
}

function fee(reason: number, amount: bigint): Buffer | undefined {
  return grouped(AVP.rateElement, [
    int32(AVP.ccUnitType, UNIT_TYPE.money),
    int32(AVP.chargeReasonCode, reason),
    number(AVP.unitCost, amount, DECIMALS),
  ]);
}

function rate(amount: bigint, intervalMs: number, durationMs: number): Buffer | undefined {
  return grouped(AVP.rateElement, [
    int32(AVP.ccUnitType, UNIT_TYPE.time),
    int32(AVP.chargeReasonCode, REASON.usage),
    number(AVP.unitValue, BigInt(intervalMs), 3),
    number(AVP.unitCost, amount, DECIMALS),
    int32(AVP.unitQuotaThreshold, Number.isFinite(durationMs) ? durationMs / 1000 : undefined),
  ]);
}

function elementsOf(
  plan: Plan,
  worth: (amount: bigint) => bigint,
  fromItsStart: boolean,
): (Buffer | undefined)[] {
  if (plan.cyclic) throw inexact("the tariff is cyclic, and no AVP says start again", USE_XML);
  const elements = plan.steps.flatMap(({ amount, intervalMs, durationMs }, index) => {
    if (intervalMs > 0) return [rate(worth(amount), intervalMs, durationMs)];
    // A fixed fee has no place in time, so it is exact only where it is due at the very start.
    if (amount > 0n && (index > 0 || !fromItsStart))
      throw inexact("a one-time charge falls later than the start of the call", USE_XML);
    return [amount > 0n ? fee(REASON.usage, worth(amount)) : undefined, rate(0n, 1000, durationMs)];
  });
  // Nothing says what follows a limited last element, so we say it: the call goes on free.
  if (Number.isFinite(lengthOf(plan))) elements.push(rate(0n, 1000, Number.POSITIVE_INFINITY));
  if (plan.attempt) elements.push(fee(REASON.attempt, worth(plan.attempt)));
  if (plan.setup) elements.push(fee(REASON.setup, worth(plan.setup)));
  return elements;
}

/** `replaces` says that a tariff is running already, so the control indicators would matter. */
export function tariffInformation(
  message: TariffMessage,
  at: number,
  metering: Metering,
  replaces: boolean,
): Buffer | undefined {
  const { currency, chargingControlIndicators } = bodyOf(message);
  const code = int32(AVP.currencyCode, ISO_NUMBERS.get(currency));
  if (!code) throw inexact("we know no ISO 4217 number for the currency", USE_XML, currency);
  const { pulsePrice, timeUnitMs } = metering;
  const inPulses = formatOf(message) === "pulse";
  if (inPulses && pulsePrice === undefined)
    throw inexact("Unit-Cost is money, and the tariff is in pulses", "a pulse price, or Tariff-XML");
  const worth = (amount: bigint): bigint => (inPulses ? worthOfPulses(amount, pulsePrice as string) : amount);
  if (message.aocrg) {
    return grouped(AVP.tariffInformation, [
      grouped(AVP.currentTariff, [code, fee(REASON.addOn, worth(addOnAmount(message.aocrg)))]),
    ]);
  }
  const { current, next, switchoverTime } = partsOf(message.crgt);
  if (!current) throw inexact("there is no current tariff, and Current-Tariff is required", USE_XML);
  if (chargingControlIndicators.delayUntilStart)
    throw inexact("charging waits for START, and no AVP says so", USE_XML);
  const plan = planOf(current, timeUnitMs);
  const later = next && planOf(next, timeUnitMs);
  if (
    replaces &&
    [plan, later].some(
      (one) => one && (one.setup || one.steps.some((step) => Number.isFinite(step.durationMs))),
    )
  ) {
    throw inexact("no AVP says where a running call enters the new tariff", USE_XML);
  }
  if (later?.steps.some((step) => Number.isFinite(step.durationMs)) && metering.switchover === "restart") {
    throw inexact("no AVP says that the next tariff restarts", USE_XML);
  }
  const switchAt = switchoverTime && switchoverInstant(switchoverTime, at);
  // A call that begins after the switch-over begins on the next tariff.
  const passed = later !== undefined && (switchAt as number) <= at;
  return grouped(AVP.tariffInformation, [
    grouped(AVP.currentTariff, [code, ...elementsOf(passed ? later : plan, worth, !replaces)]),
    ...(later && !passed
      ? [
          time(AVP.tariffTimeChange, switchAt),
          // A call that has begun owes neither fee of the next tariff, and a reader sums all elements.
          grouped(AVP.nextTariff, [code, ...elementsOf({ ...later, attempt: 0n, setup: 0n }, worth, false)]),
        ]
      : []),
  ]);
}
