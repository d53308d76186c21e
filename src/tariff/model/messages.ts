// Module Tariffing-Data-Types of ETSI ES 201 296 V1.3.1, with the elements that Table 1 of
// 3GPP TS 29.658 maps it to. An element has its field's name unless `element` says otherwise.
import { NO_CURRENCY } from "./currency.js";
import {
  bits,
  choice,
  field,
  integer,
  list,
  octets,
  optional,
  sequence,
  type Type,
  type ValueOf,
} from "./schema.js";

export interface ExtensionField {
  /** A local number, or a dotted object identifier. */
  type: number | string;
  criticality: "ignore" | "abort";
  /** The BER of the value, as lower-case hex. */
  value: string;
}

const NetworkIdentification: Type<string> = { kind: "network" };
const Currency: Type<string> = { kind: "currency" };
// The module allows one extension and calls that number network specific, so we set none.
const Extensions = list<ExtensionField>(1, Number.POSITIVE_INFINITY, { kind: "extension" });
const NetworkOperators = list(1, 6, NetworkIdentification);
const PulseUnits = octets(1, 0, 255);
const TariffDuration = integer(0, 36_000);
const TariffSwitchoverTime = octets(1, 1, 96);
const TariffControlIndicators = bits(["nonCyclicTariff"]);
const ChargingControlIndicators = bits(
  ["subscriberCharge", "immediateChangeOfActuallyAppliedTariff", "delayUntilStart"],
  "subscriberCharge",
);
const noElement = { element: null };

export const ChargingReferenceIdentification = sequence({
  networkIdentification: field(0, NetworkIdentification),
  referenceID: field(1, integer(0, 4_294_967_295)),
});

const CurrencyFactorScale = sequence({
  currencyFactor: field(0, integer(0, 999_999), { default: 0 }),
  currencyScale: field(1, integer(-7, 3), { default: 0 }),
});

const CommunicationChargeCurrency = sequence({
  currencyFactorScale: field(0, CurrencyFactorScale),
  tariffDuration: field(1, TariffDuration),
  subTariffControl: field(2, bits(["oneTimeCharge"])),
});

const CommunicationChargePulse = sequence({
  pulseUnits: field(0, PulseUnits),
  chargeUnitTimeInterval: field(1, octets(2, 0, 35_997)),
  tariffDuration: field(2, TariffDuration),
});

const TariffCurrencyFormat = sequence({
  communicationChargeSequenceCurrency: optional(0, list(1, 4, CommunicationChargeCurrency)),
  tariffControlIndicators: field(1, TariffControlIndicators),
  callAttemptChargeCurrency: optional(2, CurrencyFactorScale),
  callSetupChargeCurrency: optional(3, CurrencyFactorScale),
});

const TariffPulseFormat = sequence({
  communicationChargeSequencePulse: optional(0, list(1, 4, CommunicationChargePulse)),
  tariffControlIndicators: field(1, TariffControlIndicators),
  callAttemptChargePulse: optional(2, PulseUnits),
  callSetupChargePulse: optional(3, PulseUnits),
});

const TariffSwitchCurrency = sequence({
  nextTariffCurrency: field(0, TariffCurrencyFormat),
  tariffSwitchoverTime: field(1, TariffSwitchoverTime, { element: "tariffSwitchOverTime" }),
});

const TariffSwitchPulse = sequence({
  nextTariffPulse: field(0, TariffPulseFormat),
  tariffSwitchoverTime: field(1, TariffSwitchoverTime, { element: "tariffSwitchOverTime" }),
});

const TariffCurrency = sequence({
  currentTariffCurrency: optional(0, TariffCurrencyFormat),
  tariffSwitchCurrency: optional(1, TariffSwitchCurrency),
});

const TariffPulse = sequence({
  currentTariffPulse: optional(0, TariffPulseFormat),
  tariffSwitchPulse: optional(1, TariffSwitchPulse),
});

const ChargingTariff = choice({
  tariffCurrency: field(0, TariffCurrency),
  tariffPulse: field(1, TariffPulse),
});

const ChargingTariffInformation = sequence({
  chargingControlIndicators: field(0, ChargingControlIndicators),
  chargingTariff: field(1, ChargingTariff),
  extensions: optional(2, Extensions, noElement),
  originationIdentification: field(3, ChargingReferenceIdentification),
  destinationIdentification: optional(4, ChargingReferenceIdentification),
  // TS 29.658 V18, B.3.2.2: no element means no indication.
  currency: field(5, Currency, { implied: NO_CURRENCY }),
});

const AddOnCharge = choice({
  addOnChargeCurrency: field(0, CurrencyFactorScale),
  addOnChargePulse: field(1, PulseUnits),
});

const AddOnChargingInformation = sequence({
  chargingControlIndicators: field(0, ChargingControlIndicators, { assumable: true }),
  addOncharge: field(1, AddOnCharge, { element: "addOnCharge" }),
  extensions: optional(2, Extensions, noElement),
  originationIdentification: field(3, ChargingReferenceIdentification),
  destinationIdentification: optional(4, ChargingReferenceIdentification),
  currency: field(5, Currency, { assumable: true }),
});

const ChargingAcknowledgementInformation = sequence({
  acknowledgementIndicators: field(0, bits(["accepted"])),
  extensions: optional(1, Extensions),
  originationIdentification: field(2, ChargingReferenceIdentification),
  destinationIdentification: field(3, ChargingReferenceIdentification),
});

const StartCharging = sequence({
  networkOperators: optional(0, NetworkOperators),
  extensions: optional(1, Extensions),
  originationIdentification: field(2, ChargingReferenceIdentification),
});

const StopCharging = sequence({
  stopIndicators: field(0, bits(["callAttemptChargesApplicable"])),
  networkOperators: optional(1, NetworkOperators),
  extensions: optional(2, Extensions),
  originationIdentification: field(3, ChargingReferenceIdentification),
});

export const ChargingMessageType = choice({
  crgt: field(0, ChargingTariffInformation),
  aocrg: field(1, AddOnChargingInformation),
  crga: field(2, ChargingAcknowledgementInformation, noElement),
  start: field(3, StartCharging, noElement),
  stop: field(4, StopCharging, noElement),
});

/** A node's dotted object identifier, and the number that it gave one instance. */
export type Identifier = ValueOf<typeof ChargingReferenceIdentification>;
/** The amount currencyFactor × 10^currencyScale. */
export type FactorScale = ValueOf<typeof CurrencyFactorScale>;
export type CurrencyFormat = ValueOf<typeof TariffCurrencyFormat>;
export type PulseFormat = ValueOf<typeof TariffPulseFormat>;
export type Crgt = ValueOf<typeof ChargingTariffInformation>;
export type Aocrg = ValueOf<typeof AddOnChargingInformation>;
export type Crga = ValueOf<typeof ChargingAcknowledgementInformation>;
export type Start = ValueOf<typeof StartCharging>;
export type Stop = ValueOf<typeof StopCharging>;
/** An object with exactly one of `crgt`, `aocrg`, `crga`, `start` and `stop`. */
export type ChargingMessage = ValueOf<typeof ChargingMessageType>;
/** The two messages that Table 1 maps. */
export type TariffMessage = Extract<ChargingMessage, { crgt: Crgt } | { aocrg: Aocrg }>;
export type MessageKind = keyof ChargingMessage;
