export { type Adviser, createAdviser } from "./aoc.js";
export type { CallFacts } from "./facts.js";
export {
  type EParameters,
  eParameters,
  linearSegments,
  price,
  type SegmentAnswer,
  type SegmentTariff,
  type TariffAnswer,
} from "./rating.js";
export type { RatingOptions } from "./request.js";
export { createRfClient, type RfClient, type RfStatus } from "./rf/client.js";
export type { RfOptions } from "./rf/options.js";
export type { RfSession } from "./rf/session.js";
export { type AcrOptions, accountingRequest } from "./rf/single.js";
export { createCreditClient } from "./ro/client.js";
export type { CreditOptions } from "./ro/options.js";
export type {
  CreditClient,
  CreditCounts,
  CreditFacts,
  CreditHost,
  CreditMarks,
  CreditOutcome,
  CreditSession,
  CreditStatus,
  CreditVerdict,
} from "./ro/types.js";
