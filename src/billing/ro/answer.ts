// What a Credit-Control-Answer means for the call (RFC 8506, 9; TS 32.299, 6.4.3).
import { TariffError } from "../../base/error.js";
import { ONE } from "../../tariff/model/money.js";
import { currencyCodeOf, ratioOf } from "./amounts.js";
import type { Units } from "./counter.js";
import { CC, FAILURE_HANDLINGS, type FailureHandling } from "./dictionary.js";
import type { Group } from "./group.js";
import type { CreditSettings } from "./options.js";

export interface Grant {
  units: Units;
  /** That of its CC-Money. */
  currency: string | undefined;
  isFinal: boolean;
  /** Final-Unit-Action, where it is not TERMINATE. */
  otherAction: number | undefined;
  validityMs: number | undefined;
  thresholdMs: number | undefined;
  tariffChangeAt: number | undefined;
}

export type CcaDecision =
  | { kind: "granted"; grant: Grant }
  | { kind: "exempt" }
  | { kind: "denied"; why: string }
  /** We cannot keep to the grant, so the call ends whatever the failure handling (RFC 8506, 8.17). */
  | { kind: "unusable"; why: string }
  /** The server or its answer is at fault, so the failure handling decides. */
  | { kind: "failed"; why: string };

export interface Terms {
  failureHandling: FailureHandling | undefined;
  mayFailOver: boolean | undefined;
}

const UNMETERED = [
  [412, "CC-Input-Octets"],
  [414, "CC-Output-Octets"],
  [417, "CC-Service-Specific-Units"],
  [421, "CC-Total-Octets"],
] as const;
const NOT_APPLICABLE = 4011;
const DENIALS = new Map([
  [4010, "the service is denied"],
  [4012, "the credit is used up"],
  [5003, "the authorization is rejected"],
  [5030, "the subscriber is unknown"],
  [5031, "the server cannot rate the call"],
]);

export const isSuccess = (code: number): boolean => code >= 2000 && code < 3000;
/** The server has judged the request, and so has taken its used units (RFC 8506, 9.1). */
export const isJudgement = (code: number): boolean =>
  isSuccess(code) || code === NOT_APPLICABLE || DENIALS.has(code);

export function termsOf(answer: Group): Terms {
  const failover = answer.number(CC.ccSessionFailover);
  return {
    failureHandling: FAILURE_HANDLINGS[answer.number(CC.failureHandling) ?? -1],
    mayFailOver: failover === undefined ? undefined : failover === 1,
  };
}

/** Ours among the Multiple-Services-Credit-Control AVPs. Without any, RFC 8506 has the grant at the top. */
function serviceOf(answer: Group, { ratingGroup, serviceIdentifier }: CreditSettings): Group {
  const fits = (given: number | undefined, ours: number | undefined): boolean =>
    given === undefined || ours === undefined || given === ours;
  return (
    answer
      .groups(CC.multipleServicesCreditControl)
      .find(
        (one) =>
          fits(one.number(CC.ratingGroup), ratingGroup) &&
          fits(one.number(CC.serviceIdentifier), serviceIdentifier),
      ) ?? answer
  );
}

const least = (units: bigint, other: bigint = units): bigint => (other < units ? other : units);

/** The units of these Granted-Service-Unit AVPs, or why they are of no use. */
function unitsOf(grants: Group[], settings: CreditSettings): Pick<Grant, "units" | "currency"> | string {
  const units: Units = {};
  let { currency } = settings;
  for (const granted of grants) {
    const [unknown] = granted.mandatoryBesides([CC.ccTime, CC.ccMoney, CC.tariffTimeChange]);
    const other = UNMETERED.find(([code]) => granted.octets([code]))?.[1] ?? (unknown && `AVP ${unknown}`);
    if (other) return `the grant has ${other}, which we cannot meter`;
    const [seconds, money] = [granted.number(CC.ccTime), granted.group(CC.ccMoney)];
    if (seconds !== undefined) units.time = least(BigInt(seconds), units.time);
    if (!money) continue;
    const [value, number] = [money.group(CC.unitValue), money.number(CC.currencyCode)];
    if (!value) return "the grant's CC-Money has no Unit-Value";
    const named = number === undefined ? currency : currencyCodeOf(number);
    currency ??= named;
    if (!currency) return "the grant's CC-Money names no currency that we know, and none is set";
    if (named !== currency) return `the grant is in ${named ?? `currency ${number}`}, not ${currency}`;
    const { over, under } = ratioOf(value);
    // What is finer than our least step cannot be spent.
    units.money = least((over * ONE) / under, units.money);
  }
  const { mode } = settings;
  if (units[mode] !== undefined) return { units, currency };
  return `the grant has no ${mode === "time" ? "CC-Time" : "CC-Money"}, which the ${mode} mode needs`;
}

function refusalOf(code: number, words: string | undefined): CcaDecision | undefined {
  if (isSuccess(code)) return undefined;
  if (code === NOT_APPLICABLE) return { kind: "exempt" };
  const detail = `(${code}${words ? `: ${words}` : ""})`;
  const denial = DENIALS.get(code);
  return denial
    ? { kind: "denied", why: `${denial} ${detail}` }
    : { kind: "failed", why: `the server answered with an error ${detail}` };
}

function readOutcome(
  answer: Group,
  code: number,
  words: string | undefined,
  settings: CreditSettings,
): CcaDecision {
  const service = serviceOf(answer, settings);
  const refusal = refusalOf(code, words) ?? refusalOf(service.number(CC.resultCode) ?? code, words);
  if (refusal) return refusal;
  const levels = [...new Set([service, answer])];
  const grants = levels.flatMap((level) => level.groups(CC.grantedServiceUnit));
  const granted = grants.length > 0 ? unitsOf(grants, settings) : undefined;
  if (typeof granted === "string") return { kind: "unusable", why: granted };
  // TS 32.299, 6.5.3: a grant of zero takes effect as it arrives. Time without money serves a free call.
  const empty = granted?.units.time === 0n ? "time" : !granted?.units[settings.mode] && settings.mode;
  if (empty || !granted) return { kind: "denied", why: `the server granted no ${empty}` };
  // RFC 8506, 5.6: either AVP marks the final units.
  const [final] = levels.flatMap((level) => [
    ...level.groups(CC.finalUnitIndication),
    ...level.groups(CC.qosFinalUnitIndication),
  ]);
  const validity = service.number(CC.validityTime) ?? answer.number(CC.validityTime);
  const threshold = service.number(CC.timeQuotaThreshold);
  return {
    kind: "granted",
    grant: {
      ...granted,
      isFinal: final !== undefined,
      otherAction: final?.number(CC.finalUnitAction) || undefined,
      validityMs: validity ? validity * 1000 : undefined,
      thresholdMs: granted.units.time && threshold ? threshold * 1000 : undefined,
      tariffChangeAt: grants[0]?.time(CC.tariffTimeChange),
    },
  };
}

/** `code` and `words` are the answer's own result and Error-Message. */
export function decisionOf(
  answer: Group,
  code: number,
  words: string | undefined,
  settings: CreditSettings,
): CcaDecision {
  try {
    return readOutcome(answer, code, words, settings);
  } catch (error) {
    if (!(error instanceof TariffError)) throw error;
    return { kind: "failed", why: `the answer is broken: ${error.message}` };
  }
}
