// The tariffs of an imaginary premium-rate service.
import type { Aocrg, CurrencyFormat, Identifier, TariffMessage } from "../../tariff/model/messages.js";

type Subtariff = NonNullable<CurrencyFormat["communicationChargeSequenceCurrency"]>[number];

const chargingControlIndicators = {
  subscriberCharge: true,
  immediateChangeOfActuallyAppliedTariff: false,
  delayUntilStart: false,
};

/** EUR 0.50 for the first minute, then EUR 0.01 a second. */
export function premiumTariff(originationIdentification: Identifier): TariffMessage {
  const cents = (currencyFactor: number, tariffDuration: number, oneTimeCharge: boolean): Subtariff => ({
    currencyFactorScale: { currencyFactor, currencyScale: -2 },
    tariffDuration,
    subTariffControl: { oneTimeCharge },
  });
  const currentTariffCurrency = {
    communicationChargeSequenceCurrency: [cents(50, 60, true), cents(1, 0, false)],
    tariffControlIndicators: { nonCyclicTariff: true },
  };
  const chargingTariff = { tariffCurrency: { currentTariffCurrency } };
  return { crgt: { chargingControlIndicators, chargingTariff, originationIdentification, currency: "EUR" } };
}

/** A number is euro cents. */
export function addOn(
  amount: number | Aocrg["addOncharge"],
  originationIdentification: Identifier,
  destinationIdentification?: Identifier,
): TariffMessage {
  const addOncharge =
    typeof amount === "number"
      ? { addOnChargeCurrency: { currencyFactor: amount, currencyScale: -2 } }
      : amount;
  return {
    aocrg: {
      chargingControlIndicators,
      addOncharge,
      originationIdentification,
      destinationIdentification,
      currency: "EUR",
    },
  };
}
