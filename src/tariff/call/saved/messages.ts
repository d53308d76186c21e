// Charging messages as they are saved. BER would depend on the profile, and the model's JSON is three times as long.
import type {
  Aocrg,
  ChargingMessage,
  Crga,
  Crgt,
  CurrencyFormat,
  ExtensionField,
  FactorScale,
  Identifier,
  PulseFormat,
  Start,
  Stop,
} from "../../model/messages.js";
import {
  count,
  type Form,
  list,
  matching,
  maybe,
  record,
  scalar,
  shared,
  text,
  tuple,
  via,
  word,
} from "./form.js";

export const identifier: Form<Identifier> = via(
  matching(/^[^/]+\/\d+$/, "a network, a slash and a reference"),
  (id: Identifier) => `${id.networkIdentification}/${id.referenceID}`,
  (saved, from) => {
    const [networkIdentification = "", reference] = saved.split("/");
    const id = { networkIdentification, referenceID: Number(reference) };
    from.identifiers.push(id);
    return id;
  },
);

/** One digit for each indicator. */
function bits<const Name extends string>(...names: Name[]): Form<Record<Name, boolean>> {
  return via(
    matching(new RegExp(`^[01]{${names.length}}$`), `${names.length} binary digits`),
    (value: Record<Name, boolean>) => names.reduce((digits, name) => digits + (value[name] ? "1" : "0"), ""),
    (saved) =>
      Object.fromEntries(names.map((name, at) => [name, saved[at] === "1"])) as Record<Name, boolean>,
  );
}

/** A choice of the model, as a record in which any field may be absent. */
type AnyOf<T> = {
  [Key in T extends unknown ? keyof T : never]?: NonNullable<Extract<T, Record<Key, unknown>>[Key]>;
};
const choice = <T>(fields: Parameters<typeof record<AnyOf<T>>>[0]): Form<T> =>
  record<AnyOf<T>>(fields) as unknown as Form<T>;

const money = tuple<FactorScale>({ currencyFactor: count, currencyScale: count });
const control = bits("subscriberCharge", "immediateChangeOfActuallyAppliedTariff", "delayUntilStart");
const nonCyclic = bits("nonCyclicTariff");
const extensions = maybe(
  list(
    tuple<ExtensionField>({
      type: scalar as Form<string | number>,
      criticality: word("ignore", "abort"),
      value: text,
    }),
  ),
);

export const currencyFormat = record<CurrencyFormat>({
  communicationChargeSequenceCurrency: [
    "steps",
    maybe(
      list(
        tuple({ currencyFactorScale: money, tariffDuration: count, subTariffControl: bits("oneTimeCharge") }),
      ),
    ),
  ],
  tariffControlIndicators: ["nonCyclic", nonCyclic],
  callAttemptChargeCurrency: ["attempt", maybe(money)],
  callSetupChargeCurrency: ["setup", maybe(money)],
});

export const pulseFormat = record<PulseFormat>({
  communicationChargeSequencePulse: [
    "pulseSteps",
    maybe(list(tuple({ pulseUnits: count, chargeUnitTimeInterval: count, tariffDuration: count }))),
  ],
  tariffControlIndicators: ["nonCyclic", nonCyclic],
  callAttemptChargePulse: ["attemptPulses", maybe(count)],
  callSetupChargePulse: ["setupPulses", maybe(count)],
});

type Tariff<Kind extends keyof Crgt["chargingTariff"]> = NonNullable<Crgt["chargingTariff"][Kind]>;

const inMoney = record<Tariff<"tariffCurrency">>({
  currentTariffCurrency: ["current", maybe(currencyFormat)],
  tariffSwitchCurrency: [
    "next",
    maybe(tuple({ nextTariffCurrency: currencyFormat, tariffSwitchoverTime: count })),
  ],
});

const inPulses = record<Tariff<"tariffPulse">>({
  currentTariffPulse: ["current", maybe(pulseFormat)],
  tariffSwitchPulse: ["next", maybe(tuple({ nextTariffPulse: pulseFormat, tariffSwitchoverTime: count }))],
});

export const crgt = record<Crgt>({
  chargingControlIndicators: ["control", control],
  chargingTariff: [
    "tariff",
    choice({ tariffCurrency: ["money", maybe(inMoney)], tariffPulse: ["pulses", maybe(inPulses)] }),
  ],
  extensions: ["extensions", extensions],
  originationIdentification: ["from", identifier],
  destinationIdentification: ["to", maybe(identifier)],
  currency: ["currency", text],
});

const aocrg = record<Aocrg>({
  chargingControlIndicators: ["control", control],
  addOncharge: [
    "charge",
    choice({ addOnChargeCurrency: ["money", maybe(money)], addOnChargePulse: ["pulses", maybe(count)] }),
  ],
  extensions: ["extensions", extensions],
  originationIdentification: ["from", identifier],
  destinationIdentification: ["to", maybe(identifier)],
  currency: ["currency", text],
});

const crga = record<Crga>({
  acknowledgementIndicators: ["accepted", bits("accepted")],
  extensions: ["extensions", extensions],
  originationIdentification: ["from", identifier],
  destinationIdentification: ["to", identifier],
});

const start = record<Start>({
  networkOperators: ["operators", maybe(list(text))],
  extensions: ["extensions", extensions],
  originationIdentification: ["from", identifier],
});

const stop = record<Stop>({
  stopIndicators: ["attempt", bits("callAttemptChargesApplicable")],
  networkOperators: ["operators", maybe(list(text))],
  extensions: ["extensions", extensions],
  originationIdentification: ["from", identifier],
});

export const message = shared(
  "messages",
  choice<ChargingMessage>({
    crgt: ["crgt", maybe(crgt)],
    aocrg: ["aocrg", maybe(aocrg)],
    crga: ["crga", maybe(crga)],
    start: ["start", maybe(start)],
    stop: ["stop", maybe(stop)],
  }),
);
