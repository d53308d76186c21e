import {
  flag,
  type Given,
  invalidOption,
  maybe,
  oneOf,
  preset,
  section,
  such,
  text,
  whole,
} from "../../base/settings.js";
import { CURRENCIES } from "../../tariff/model/currency.js";
import { diameterKeys, tariffKeys } from "../rf/options.js";
import { currencyNumberOf } from "./amounts.js";
import { FAILURE_HANDLINGS } from "./dictionary.js";

/** See docs/prepaid.md. */
export interface CreditOptions
  extends Given<typeof diameterKeys>,
    Given<typeof roKeys>,
    Given<typeof tariffKeys> {}

const unsigned32 = whole(0, 2 ** 32 - 1);
const isCurrency = (value: unknown): value is string =>
  value !== "XXX" && currencyNumberOf(value as string) !== undefined;

const roKeys = {
  /**
   * Who rates a call. With `time` the server does, and is told of each tariff; with `money` our meter does.
   */
  mode: preset(oneOf("time", "money"), "time"),
  /** The currency of the accounts, and of `meter.pulsePrice`. The mode `money` needs it. */
  currency: maybe(
    such(isCurrency, "the ISO 4217 code of a currency of ES 201 296, such as EUR", {
      enum: CURRENCIES.map(([, code]) => code).filter(isCurrency),
    }),
  ),
  /** Tx: how long we wait for the server's answer. */
  txMs: preset(whole(100, 600_000), 10_000),
  /** What becomes of a call when no answer comes. A value that the server sends overrides it. */
  failureHandling: preset(oneOf(...FAILURE_HANDLINGS), "terminate"),
  /** How much of the call each request asks to cover. */
  requestSeconds: preset(whole(1, 86_400), 60),
  /**
   * The next request goes this long before a grant runs out, or half way through a short grant. A larger
   * Time-Quota-Threshold from the server overrides it.
   */
  askAheadMs: preset(whole(100, 600_000), 5000),
  /** How long it takes to end a call. The release begins this long before the final grant runs out. */
  releaseAheadMs: preset(whole(0, 10_000), 100),
  /** It is sent as Rating-Group, in Multiple-Services-Credit-Control. */
  ratingGroup: maybe(unsigned32),
  /** It is sent as Service-Identifier, in Multiple-Services-Credit-Control. */
  serviceIdentifier: maybe(unsigned32),
  /** It is sent as Service-Context-Id, and tells the server which specification the requests follow. */
  serviceContextId: preset(
    text(/^[!-~]+@[!-~]+$/, "a context such as 16.32260@3gpp.org"),
    "16.32260@3gpp.org",
  ),
  /** Whether a tariff that is marked as advice only counts against credit. */
  includeAdviceOnly: preset(flag, false),
  /**
   * Tw: how long a server may be silent before it is sent a watchdog request. RFC 3539 allows no less than 6
   * s.
   */
  watchdogMs: preset(whole(100, 3_600_000), 30_000),
  /** Tc: the pause between attempts to connect. */
  reconnectMs: preset(whole(10, 3_600_000), 30_000),
};

export const creditKeys = { ...diameterKeys, ...roKeys };

const allKeys = section({ ...creditKeys, ...tariffKeys });

export type CreditSettings = ReturnType<typeof allKeys>;

export function creditSection(value: unknown, path: string): CreditSettings {
  const settings = allKeys(value, path);
  if (settings.mode === "money" && settings.currency === undefined)
    throw invalidOption(path ? `${path}.currency` : "currency", undefined, "a currency, for the money mode");
  return settings;
}
