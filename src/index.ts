export { type ErrorCode, TariffError } from "./base/error.js";
export type { Note, NoteCode } from "./base/note.js";
export type { Acknowledged } from "./tariff/convert/acknowledge.js";
export {
  acknowledge,
  decodeBer,
  decodeXml,
  encodeBer,
  encodeXml,
  toIsup,
  toSci,
} from "./tariff/convert/api.js";
export type { IsupResult, SciResult } from "./tariff/convert/translate.js";
export { type ExplainOptions, type Explanation, explain } from "./tariff/explain/explain.js";
export { labelOctets, type OctetLabel } from "./tariff/explain/octets.js";
export type { Caps } from "./tariff/meter/caps.js";
export { type Bill, type BillItem, type BudgetAnswer, budget, cost } from "./tariff/meter/cost.js";
export type { MeterEvent, Total } from "./tariff/meter/meter.js";
export type { MeterOptions } from "./tariff/meter/options.js";
export type {
  Aocrg,
  ChargingMessage,
  Crga,
  Crgt,
  Identifier,
  Start,
  Stop,
  TariffMessage,
} from "./tariff/model/messages.js";
export type { Profile } from "./tariff/model/profile.js";
