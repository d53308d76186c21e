import { endpointSetting } from "../../base/endpoint.js";
import {
  flag,
  invalidOption,
  listOf,
  maybe,
  oneOf,
  preset,
  section,
  such,
  text,
  whole,
} from "../../base/settings.js";
import { type MeterOptions, meteringOf } from "../../tariff/meter/options.js";
import { agreementOf, type Profile } from "../../tariff/model/profile.js";
import { domainName } from "../rf/options.js";
import { currencyNumberOf } from "./amounts.js";
import { FAILURE_HANDLINGS } from "./dictionary.js";

/** See docs/prepaid.md. */
export interface CreditOptions {
  originHost: string;
  originRealm: string;
  destinationRealm: string;
  /** In order of preference. The port is 3868 unless given. */
  servers: { address: string; port?: number }[];
  /** time: the server rates, and is told of each tariff. money: our meter rates. Default time. */
  mode?: "time" | "money";
  /** The ISO 4217 code of the accounts, and of `meter.pulsePrice`. The money mode needs it. */
  currency?: string;
  /** Tx. Default 10000. */
  txMs?: number;
  /** What becomes of a call when no answer comes, until the server sets it. Default terminate. */
  failureHandling?: "terminate" | "continue" | "retry-and-terminate";
  /** How much of the call each request asks to cover. Default 60. */
  requestSeconds?: number;
  /** How long before a grant runs out the next is asked for, at least. Default 5000. */
  askAheadMs?: number;
  /** How long the host takes to end a call. Release is asked for that much sooner. Default 100. */
  releaseAheadMs?: number;
  ratingGroup?: number;
  serviceIdentifier?: number;
  /** Default 16.32260@3gpp.org. */
  serviceContextId?: string;
  /** Whether a tariff that is marked as advice only counts against credit. Default false. */
  includeAdviceOnly?: boolean;
  /** Tw. Default 30000. */
  watchdogMs?: number;
  /** Tc. Default 30000. */
  reconnectMs?: number;
  profile?: Profile;
  meter?: MeterOptions;
}

const unsigned32 = whole(0, 2 ** 32 - 1);

export const creditKeys = {
  originHost: domainName,
  originRealm: domainName,
  destinationRealm: domainName,
  servers: listOf(endpointSetting(3868), 1),
  mode: preset(oneOf("time", "money"), "time"),
  currency: maybe(
    such(
      (value): value is string => value !== "XXX" && currencyNumberOf(value as string) !== undefined,
      "the ISO 4217 code of a currency of ES 201 296, such as EUR",
    ),
  ),
  txMs: preset(whole(100, 600_000), 10_000),
  failureHandling: preset(oneOf(...FAILURE_HANDLINGS), "terminate"),
  requestSeconds: preset(whole(1, 86_400), 60),
  askAheadMs: preset(whole(100, 600_000), 5000),
  releaseAheadMs: preset(whole(0, 10_000), 100),
  ratingGroup: maybe(unsigned32),
  serviceIdentifier: maybe(unsigned32),
  serviceContextId: preset(
    text(/^[!-~]+@[!-~]+$/, "a context such as 16.32260@3gpp.org"),
    "16.32260@3gpp.org",
  ),
  includeAdviceOnly: preset(flag, false),
  watchdogMs: preset(whole(100, 3_600_000), 30_000),
  reconnectMs: preset(whole(10, 3_600_000), 30_000),
};

const allKeys = section({ ...creditKeys, profile: agreementOf, meter: meteringOf });

export type CreditSettings = ReturnType<typeof allKeys>;

export function creditSection(value: unknown, path: string): CreditSettings {
  const settings = allKeys(value, path);
  if (settings.mode === "money" && settings.currency === undefined)
    throw invalidOption(path ? `${path}.currency` : "currency", undefined, "a currency, for the money mode");
  return settings;
}
