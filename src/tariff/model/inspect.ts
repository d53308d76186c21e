// Questions that every layer asks of a message, answered the same way for both formats.
import type {
  Aocrg,
  ChargingMessage,
  Crgt,
  CurrencyFormat,
  Identifier,
  MessageKind,
  PulseFormat,
  Start,
  Stop,
  TariffMessage,
} from "./messages.js";
import { PULSES } from "./money.js";
import { operatorOf } from "./oid.js";

/** One tariff, current or next, in money or in pulses. */
export type Format = CurrencyFormat | PulseFormat;

/** Which tariffs replace each other: those of one network operator, or of one origination identifier. */
export type ReplaceBy = "operator" | "origination";

export function kindOf(message: ChargingMessage): MessageKind {
  if (message.crgt) return "crgt";
  if (message.aocrg) return "aocrg";
  if (message.crga) return "crga";
  return message.start ? "start" : "stop";
}

export function isTariff(message: ChargingMessage): message is TariffMessage {
  return message.crgt !== undefined || message.aocrg !== undefined;
}

export function bodyOf(message: TariffMessage): Crgt | Aocrg {
  return message.crgt ?? message.aocrg;
}

export function originationOf(message: ChargingMessage): Identifier {
  const body = message.crgt ?? message.aocrg ?? message.crga ?? message.start ?? message.stop;
  return body.originationIdentification;
}

export function formatOf(message: TariffMessage): "currency" | "pulse" {
  const monetary = message.crgt
    ? message.crgt.chargingTariff.tariffCurrency
    : message.aocrg.addOncharge.addOnChargeCurrency;
  return monetary ? "currency" : "pulse";
}

export interface TariffParts {
  current: Format | undefined;
  next: Format | undefined;
  /** Quarter hours after midnight GMT; present exactly when `next` is. */
  switchoverTime: number | undefined;
}

export function partsOf({ chargingTariff }: Crgt): TariffParts {
  const { tariffCurrency: money, tariffPulse: pulse } = chargingTariff;
  return {
    current: money?.currentTariffCurrency ?? pulse?.currentTariffPulse,
    next: money?.tariffSwitchCurrency?.nextTariffCurrency ?? pulse?.tariffSwitchPulse?.nextTariffPulse,
    switchoverTime: (money?.tariffSwitchCurrency ?? pulse?.tariffSwitchPulse)?.tariffSwitchoverTime,
  };
}

export function sameIdentifier(a: Identifier, b: Identifier): boolean {
  return a.referenceID === b.referenceID && a.networkIdentification === b.networkIdentification;
}

export function identifierText({ networkIdentification, referenceID }: Identifier): string {
  return `${networkIdentification}/${referenceID}`;
}

/** TS 29.658, 4.3.3: a receiver stores one tariff under each such name. */
export function holderOf(origin: Identifier, replaceBy: ReplaceBy): string {
  return replaceBy === "operator" ? operatorOf(origin.networkIdentification) : identifierText(origin);
}

/** What a message's amounts count: its currency's code, or pulses. */
export function unitOf(message: TariffMessage): string {
  return formatOf(message) === "pulse" ? PULSES : bodyOf(message).currency;
}

/** Whether a START or STOP concerns a determination point. One that lists none concerns all. */
export function concerns({ networkOperators }: Start | Stop, origin: Identifier): boolean {
  const operator = operatorOf(origin.networkIdentification);
  return networkOperators?.some((listed) => operatorOf(listed) === operator) ?? true;
}
