// Credit control's AVPs (RFC 8506, clause 8; TS 32.299, 7.2), and their values.
import { type AvpName, VENDOR_3GPP as TGPP } from "../../protocol/diameter/wire.js";
import { AVP } from "../dictionary.js";

export const CREDIT_APPLICATION = 4;
export const CREDIT_COMMAND = { reAuth: 258, creditControl: 272, abortSession: 274 } as const;

export const CC = {
  ...AVP,
  destinationHost: [293],
  terminationCause: [295],
  ccMoney: [413],
  ccRequestNumber: [415],
  ccRequestType: [416],
  ccSessionFailover: [418],
  ccTime: [420],
  failureHandling: [427],
  finalUnitIndication: [430],
  grantedServiceUnit: [431],
  ratingGroup: [432],
  requestedServiceUnit: [437],
  serviceIdentifier: [439],
  usedServiceUnit: [446],
  validityTime: [448],
  finalUnitAction: [449],
  tariffChangeUsage: [452],
  multipleServicesIndicator: [455],
  multipleServicesCreditControl: [456],
  qosFinalUnitIndication: [669],
  timeQuotaThreshold: [868, TGPP],
  reportingReason: [872, TGPP],
  trigger: [1264, TGPP],
  aocInformation: [2054, TGPP],
  aocRequestType: [2055, TGPP],
  scaleFactor: [2059, TGPP],
} as const satisfies Record<string, AvpName>;

export const REQUEST_TYPE = { initial: 1, update: 2, termination: 3 } as const;
/** TS 32.299, 7.2.175. */
export const REASON = { threshold: 0, final: 2, exhausted: 3, validity: 4, rating: 6, forced: 7 } as const;
export type Reason = keyof typeof REASON;
/** In the order of Credit-Control-Failure-Handling's values. */
export const FAILURE_HANDLINGS = ["terminate", "continue", "retry-and-terminate"] as const;
export type FailureHandling = (typeof FAILURE_HANDLINGS)[number];
export const TERMINATION_CAUSE = { logout: 1, badAnswer: 3, administrative: 4, linkBroken: 5 } as const;
