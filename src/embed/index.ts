export { createInterworking, type Interworking, type TariffCall } from "../call/call.js";
export type {
  CallEffect,
  CallEvent,
  Discrepancy,
  DisputedTariff,
  Outcome,
  OutcomeReason,
  SipDelivery,
  Totals,
} from "../call/events.js";
export type { CallOptions, InterworkingOptions } from "../call/options.js";
export type { Headers } from "../carrier/sip/headers.js";
export type { SipContent, SipMessage } from "../carrier/sip/message.js";
export { addTariffs, type Disposition } from "../carrier/sip/tariff-body.js";
export type { MeterEvent, Total } from "../meter/meter.js";
export type { MeterOptions } from "../meter/options.js";
export { type ErrorCode, type ErrorDetail, TariffError } from "../model/error.js";
export type { ChargingMessage, ExtensionField } from "../model/messages.js";
export type { Note, NoteCode } from "../model/note.js";
export type { OctetOrder, Profile } from "../model/profile.js";
export type { RuleName } from "../rules/reasons.js";
export { createLiveInterworking, type LiveInterworking } from "./live.js";
export type { CallHost, InfoAnswer, LiveCall } from "./live-call.js";
export type { Logger } from "./logger.js";
