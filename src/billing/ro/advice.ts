// The tariff that a server sends for advice of charge, as messages of our model (TS 32.299, 7.2.15,
// 7.2.47, 7.2.161 and 7.2.223). What the model cannot say exactly is refused.
import type { TariffError } from "../../base/error.js";
import { readXml } from "../../tariff/codec/xml/read.js";
import { NO_CURRENCY } from "../../tariff/model/currency.js";
import type { Crgt, CurrencyFormat, FactorScale, TariffMessage } from "../../tariff/model/messages.js";
import { amountOf, decimal, ONE } from "../../tariff/model/money.js";
import { switchoverInstant } from "../../tariff/model/switchover.js";
import { checkMessage } from "../../tariff/model/validate.js";
import { inexact } from "../request.js";
import { currencyCodeOf, type Ratio, ratioOf } from "./amounts.js";
import { CC } from "./dictionary.js";
import type { Group } from "./group.js";
import type { CreditSettings } from "./options.js";

type Subtariff = NonNullable<CurrencyFormat["communicationChargeSequenceCurrency"]>[number];

/** Tariff-Information names no network, so the message bears one that is nobody's. */
const NOBODY = { networkIdentification: "0.2.0.0.0", referenceID: 0 };
const UNITY: Ratio = { over: 1n, under: 1n };
const [TIME, MONEY] = [0, 1];
/** By Charge-Reason-Code. A fixed fee for usage falls due as charging starts, as a set-up charge does. */
const FEES = ["setup", "setup", "attempt", "setup", "addOn"] as const;
const SCALES = [-2, -3, -4, -5, -6, -7, -1, 0, 1, 2, 3];
const [MOST_SUBTARIFFS, MOST_SECONDS, QUARTER_HOUR_MS] = [4, 36_000, 900_000];

const refuse = (problem: string, value?: string): TariffError =>
  inexact(problem, "a tariff that TS 29.658 can hold", value);

function exactly({ over, under }: Ratio, steps: bigint, name: string): bigint {
  if ((over * steps) % under !== 0n) throw refuse(`${name} is finer than 1/${steps}`);
  return (over * steps) / under;
}

function factorScale(amount: bigint): FactorScale {
  for (const currencyScale of SCALES) {
    const step = amountOf({ currencyFactor: 1, currencyScale });
    if (amount % step === 0n && amount / step < 1_000_000n)
      return { currencyFactor: Number(amount / step), currencyScale };
  }
  throw refuse("Unit-Cost needs more than six digits", decimal(amount));
}

const subtariff = (cost: bigint, tariffDuration: number, oneTimeCharge: boolean): Subtariff => ({
  currencyFactorScale: factorScale(cost),
  tariffDuration,
  subTariffControl: { oneTimeCharge },
});

interface Rate {
  cost: bigint;
  intervalMs: number;
  /** 0 for no limit. */
  seconds: number;
}

/** A rate is always per the agreed time unit. Any other interval is a one-time charge that comes again. */
function sequenceOf(rates: Rate[], timeUnitMs: number): { steps: Subtariff[]; cyclic: boolean } {
  const steps: Subtariff[] = [];
  for (const [index, { cost, intervalMs, seconds }] of rates.entries()) {
    const interval = intervalMs / 1000;
    if (seconds > MOST_SECONDS) throw refuse("Unit-Quota-Threshold is over ten hours", String(seconds));
    if (seconds === 0 && index < rates.length - 1)
      throw refuse("a Rate-Element follows one that has no Unit-Quota-Threshold");
    if (cost === 0n || intervalMs === timeUnitMs) steps.push(subtariff(cost, seconds, false));
    else if (!Number.isInteger(interval) || interval < 1 || interval > MOST_SECONDS)
      throw refuse(
        "Unit-Value is neither the time unit nor whole seconds within ten hours",
        String(interval),
      );
    else if (seconds === 0 && index === 0) return { steps: [subtariff(cost, interval, true)], cyclic: true };
    else if (seconds === 0)
      throw refuse("an unlimited Rate-Element that follows others is not per the time unit", `${interval} s`);
    else
      for (let left = seconds; left > 0 && steps.length <= MOST_SUBTARIFFS; left -= interval)
        steps.push(subtariff(cost, Math.min(left, interval), true));
    if (steps.length > MOST_SUBTARIFFS) throw refuse("the Rate-Elements need more than four subtariffs");
  }
  return { steps, cyclic: false };
}

interface Read {
  currency: string;
  /** Undefined where there is nothing but an add-on. */
  format: CurrencyFormat | undefined;
  addOn: bigint;
}

function readTariff(tariff: Group, settings: CreditSettings): Read {
  const number = tariff.number(CC.currencyCode);
  const currency = number === undefined ? (settings.currency ?? NO_CURRENCY) : currencyCodeOf(number);
  if (!currency) throw refuse("Currency-Code is one that we do not know", String(number));
  const factor = tariff.group(CC.scaleFactor);
  const scale = factor ? ratioOf(factor) : UNITY;
  const fees = { setup: 0n, attempt: 0n, addOn: 0n };
  const rates: Rate[] = [];
  const elements = tariff.groups(CC.rateElement);
  for (const element of elements) {
    const [type, reason = 0] = [element.number(CC.ccUnitType), element.number(CC.chargeReasonCode)];
    const [unitCost, unitValue, fee] = [
      element.group(CC.unitCost),
      element.group(CC.unitValue),
      FEES[reason],
    ];
    if (!unitCost) throw refuse("a Rate-Element has no Unit-Cost");
    const { over, under } = ratioOf(unitCost);
    const cost = exactly({ over: over * scale.over, under: under * scale.under }, ONE, "Unit-Cost");
    if (type !== TIME && type !== MONEY) throw refuse("CC-Unit-Type is neither TIME nor MONEY", String(type));
    if (!fee || (type === TIME && reason > 1))
      throw refuse("Charge-Reason-Code does not fit CC-Unit-Type", String(reason));
    if (type === MONEY && reason <= 1 && rates.some(({ seconds }) => seconds > 0))
      throw refuse("a fixed fee for usage follows a limited rate, and has no place in time");
    if (type === MONEY) fees[fee] += cost;
    else {
      const intervalMs = Number(exactly(unitValue ? ratioOf(unitValue) : UNITY, 1000n, "Unit-Value"));
      rates.push({ cost, intervalMs, seconds: element.number(CC.unitQuotaThreshold) ?? 0 });
    }
  }
  const { steps, cyclic } = sequenceOf(rates, settings.meter.timeUnitMs);
  const isAddOn =
    elements.length > 0 && elements.every((one) => FEES[one.number(CC.chargeReasonCode) ?? 0] === "addOn");
  const format = {
    communicationChargeSequenceCurrency: steps.length > 0 ? steps : [subtariff(0n, 0, false)],
    tariffControlIndicators: { nonCyclicTariff: !cyclic },
    ...(fees.attempt > 0n && { callAttemptChargeCurrency: factorScale(fees.attempt) }),
    ...(fees.setup > 0n && { callSetupChargeCurrency: factorScale(fees.setup) }),
  };
  return { currency, format: isAddOn ? undefined : format, addOn: fees.addOn };
}

function messagesOf(information: Group, now: number, settings: CreditSettings): TariffMessage[] {
  const [currentAvp, nextAvp] = [information.group(CC.currentTariff), information.group(CC.nextTariff)];
  if (!currentAvp) throw refuse("Tariff-Information has no Current-Tariff");
  const { currency, format, addOn } = readTariff(currentAvp, settings);
  const next = nextAvp && readTariff(nextAvp, settings);
  let tariffCurrency: Crgt["chargingTariff"]["tariffCurrency"] = format && { currentTariffCurrency: format };
  if (next) {
    const at = information.time(CC.tariffTimeChange);
    if (at === undefined) throw refuse("Next-Tariff has no Tariff-Time-Change");
    if (next.currency !== currency) throw refuse("Next-Tariff is in another currency", next.currency);
    if (!next.format || next.addOn > 0n) throw refuse("Next-Tariff holds an add-on charge");
    const tariffSwitchoverTime = Math.floor(at / QUARTER_HOUR_MS) % 96 || 96;
    if (at <= now) tariffCurrency = { currentTariffCurrency: next.format };
    else if (switchoverInstant(tariffSwitchoverTime, now) !== at)
      throw refuse("Tariff-Time-Change is not a quarter hour within 23 h 45 min", new Date(at).toISOString());
    else
      tariffCurrency = {
        ...tariffCurrency,
        tariffSwitchCurrency: { nextTariffCurrency: next.format, tariffSwitchoverTime },
      };
  }
  const common = {
    chargingControlIndicators: {
      subscriberCharge: false,
      immediateChangeOfActuallyAppliedTariff: false,
      delayUntilStart: false,
    },
    originationIdentification: NOBODY,
    currency,
  };
  return [
    ...(tariffCurrency ? [{ crgt: { ...common, chargingTariff: { tariffCurrency } } }] : []),
    ...(addOn > 0n
      ? [{ aocrg: { ...common, addOncharge: { addOnChargeCurrency: factorScale(addOn) } } }]
      : []),
  ].map((message) => checkMessage(message) as TariffMessage);
}

/** Marked as advice only, since the server has charged for it already. Throws a TariffError. */
export function adviceIn(answer: Group, now: number, settings: CreditSettings): TariffMessage[] {
  const service = answer.group(CC.serviceInformation);
  const realTime = service?.group(CC.imsInformation)?.group(CC.realTimeTariffInformation);
  const information = (service?.group(CC.aocInformation) ?? realTime)?.group(CC.tariffInformation);
  if (information) return messagesOf(information, now, settings);
  const xml = realTime?.octets(CC.tariffXml);
  if (!xml) return [];
  const agreement = { ...settings.profile, subscriberCharge: false };
  return [readXml(xml, { agreement, notes: [], padded: true })];
}
