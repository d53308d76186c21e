export { type ErrorCode, type ErrorDetail, TariffError } from "../../base/error.js";
export type { Logger } from "../../base/logger.js";
export type { Note, NoteCode } from "../../base/note.js";
export type { Headers } from "../../protocol/sip/wire/headers.js";
export type { SipContent, SipMessage } from "../../protocol/sip/wire/message.js";
export { createInterworking, type Interworking, type TariffCall } from "../../tariff/call/call.js";
export type {
  CallEffect,
  CallEvent,
  Discrepancy,
  DisputedTariff,
  Outcome,
  OutcomeReason,
  RunningTimer,
  SipDelivery,
  SipResult,
  Totals,
} from "../../tariff/call/events.js";
export type { CallOptions, InterworkingOptions } from "../../tariff/call/options.js";
export type { SavedCall } from "../../tariff/call/saved/saved-call.js";
export { addTariffs, type Disposition } from "../../tariff/carrier/sip/tariff-body.js";
export type { Caps } from "../../tariff/meter/caps.js";
export type { MeterEvent, Total } from "../../tariff/meter/meter.js";
export type { MeterOptions } from "../../tariff/meter/options.js";
export type { ChargingMessage, ExtensionField } from "../../tariff/model/messages.js";
export type { OctetOrder, Profile } from "../../tariff/model/profile.js";
export type { RuleName } from "../../tariff/rules/reasons.js";
export { createLiveInterworking, type LiveInterworking } from "./live.js";
export type { CallHost, InfoAnswer, LiveCall } from "./live-call.js";
