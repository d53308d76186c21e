// Builds the messages that a call sends on its own account, in the format of one that it received.
import type { Format, TariffParts } from "./inspect.js";
import type { Aocrg, Crgt, FactorScale } from "./messages.js";
import { amountOf, ONE } from "./money.js";

const MAX_FACTOR = 999_999n;
const MAX_PULSES = 255n;
/** Hundredths first, as people write prices. */
const USUAL_SCALES = [-2, -3, -4, -5, -6, -7, -1, 0, 1, 2, 3];
const RISING_SCALES = USUAL_SCALES.toSorted((a, b) => a - b);

const inPulses = (crgt: Crgt): boolean => crgt.chargingTariff.tariffPulse !== undefined;

export function withParts(crgt: Crgt, { current, next, switchoverTime }: TariffParts): Crgt {
  const name = inPulses(crgt) ? "Pulse" : "Currency";
  const change = next && { [`nextTariff${name}`]: next, tariffSwitchoverTime: switchoverTime };
  const tariff = {
    ...(current && { [`currentTariff${name}`]: current }),
    ...(change && { [`tariffSwitch${name}`]: change }),
  };
  return { ...crgt, chargingTariff: { [`tariff${name}`]: tariff } as unknown as Crgt["chargingTariff"] };
}

export function withIndicators(crgt: Crgt, restart: boolean, delayUntilStart: boolean): Crgt {
  const { subscriberCharge } = crgt.chargingControlIndicators;
  return {
    ...crgt,
    chargingControlIndicators: {
      subscriberCharge,
      immediateChangeOfActuallyAppliedTariff: restart,
      delayUntilStart,
    },
  };
}

export function freeFormat(like: Crgt): Format {
  const tariffControlIndicators = { nonCyclicTariff: true };
  const noPulses = { pulseUnits: 0, chargeUnitTimeInterval: 0, tariffDuration: 0 };
  const noMoney = {
    currencyFactorScale: { currencyFactor: 0, currencyScale: 0 },
    tariffDuration: 0,
    subTariffControl: { oneTimeCharge: false },
  };
  return inPulses(like)
    ? { communicationChargeSequencePulse: [noPulses], tariffControlIndicators }
    : { communicationChargeSequenceCurrency: [noMoney], tariffControlIndicators };
}

const atMost = (count: bigint, most: bigint): number => Number(count < most ? count : most);

/** As much of an amount as one field holds: all of it, if that can be done exactly. */
function largestPiece(amount: bigint, like: Crgt): FactorScale | number {
  return inPulses(like) ? atMost(amount / ONE, MAX_PULSES) : largestFactorScale(amount);
}

export function largestFactorScale(amount: bigint): FactorScale {
  const pieceAt = (currencyScale: number): FactorScale => ({
    currencyFactor: atMost(amount / amountOf({ currencyFactor: 1, currencyScale }), MAX_FACTOR),
    currencyScale,
  });
  return (
    USUAL_SCALES.map(pieceAt).find((piece) => amountOf(piece) === amount) ??
    RISING_SCALES.map(pieceAt).reduce((best, piece) => (amountOf(piece) > amountOf(best) ? piece : best))
  );
}

/** Undefined where the field cannot hold the sum. */
export function withMoreAttempt(format: Format, more: bigint, like: Crgt): Format | undefined {
  const key = inPulses(like) ? "callAttemptChargePulse" : "callAttemptChargeCurrency";
  const sum = more + amountOf((format as { [K in typeof key]?: FactorScale | number })[key]);
  const piece = largestPiece(sum, like);
  return amountOf(piece) === sum ? { ...format, [key]: piece } : undefined;
}

/** Add-ons that come to exactly this amount: one, unless its field is too small. */
export function addOnsOf(amount: bigint, like: Crgt): Aocrg[] {
  if (amount <= 0n) return [];
  const piece = largestPiece(amount, like);
  const { chargingTariff, extensions, ...common } = withIndicators(like, false, false);
  const addOncharge =
    typeof piece === "number" ? { addOnChargePulse: piece } : { addOnChargeCurrency: piece };
  return [{ ...common, addOncharge }, ...addOnsOf(amount - amountOf(piece), like)];
}
