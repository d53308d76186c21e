import { endpointSetting } from "../../base/endpoint.js";
import { flag, listOf, oneOf, preset, section, text, whole } from "../../base/settings.js";
import { type MeterOptions, meteringOf } from "../../tariff/meter/options.js";
import { agreementOf, type Profile } from "../../tariff/model/profile.js";

/** See docs/billing.md. */
export interface RfOptions {
  originHost: string;
  originRealm: string;
  destinationRealm: string;
  /** The best first. The port is 3868 unless given. */
  servers: { address: string; port?: number }[];
  /** The directory of the spool. One client at a time may use it. */
  spool: string;
  /** Default 256 MiB. */
  spoolLimitBytes?: number;
  /** Default xml. A tariff that Rate-Element cannot hold goes as XML all the same, with a warning. */
  tariffAs?: "xml" | "rate-elements";
  /** Whether a tariff that ISUP marked as advice only goes into the records. Default false. */
  includeAdviceOnly?: boolean;
  /** Tw. Default 30000. */
  watchdogMs?: number;
  /** Tc, and the pause after a temporary failure. Default 30000. */
  reconnectMs?: number;
  /** After this long without an answer, a record is sent again. Default 10000. */
  answerTimeoutMs?: number;
  profile?: Profile;
  meter?: MeterOptions;
}

export const domainName = text(/^[A-Za-z0-9][\w.-]{0,254}$/, "a domain name");

export const rfKeys = {
  originHost: domainName,
  originRealm: domainName,
  destinationRealm: domainName,
  servers: listOf(endpointSetting(3868), 1),
  spool: text(/^[^\0]+$/, "a directory"),
  spoolLimitBytes: preset(whole(4096, Number.MAX_SAFE_INTEGER), 256 * 2 ** 20),
  tariffAs: preset(oneOf("xml", "rate-elements"), "xml"),
  includeAdviceOnly: preset(flag, false),
  watchdogMs: preset(whole(100, 3_600_000), 30_000),
  reconnectMs: preset(whole(10, 3_600_000), 30_000),
  answerTimeoutMs: preset(whole(100, 600_000), 10_000),
};

export const rfSection = section({ ...rfKeys, profile: agreementOf, meter: meteringOf });

export type RfSettings = ReturnType<typeof rfSection>;
