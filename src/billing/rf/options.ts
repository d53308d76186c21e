import { endpointSetting } from "../../base/endpoint.js";
import { flag, type Given, listOf, oneOf, preset, section, text, whole } from "../../base/settings.js";
import { meteringOf } from "../../tariff/meter/options.js";
import { profileSetting } from "../../tariff/model/profile.js";

/** See docs/billing.md. */
export interface RfOptions extends Given<typeof rfKeys>, Given<typeof tariffKeys> {}

export const domainName = text(/^[A-Za-z0-9][\w.-]{0,254}$/, "a domain name");

/** What an Rf client and an Ro client both need. */
export const diameterKeys = {
  /** Our own Diameter identity, sent as Origin-Host. */
  originHost: domainName,
  /** Our own realm, sent as Origin-Realm. */
  originRealm: domainName,
  /** The servers' realm, sent as Destination-Realm. */
  destinationRealm: domainName,
  /** The Diameter servers, in order of preference. */
  servers: listOf(endpointSetting(3868), 1),
};

/** What a host gives both clients. The gateway passes those of its interworking. */
export const tariffKeys = {
  /** The same as the interworking's. */
  profile: profileSetting,
  /** The same as the interworking's. */
  meter: meteringOf,
};

export const rfKeys = {
  ...diameterKeys,
  /**
   * The directory in which records wait until a server has taken them; one client at a time may use it. In a
   * configuration file, it is relative to that file.
   */
  spool: text(/^[^\0]+$/, "a directory"),
  /** How large the spool may grow. A full spool raises the alarm. */
  spoolLimitBytes: preset(whole(4096, Number.MAX_SAFE_INTEGER), 256 * 2 ** 20),
  /**
   * The form of a tariff in a record. One that Rate-Element cannot hold goes as XML all the same, with a
   * warning.
   */
  tariffAs: preset(oneOf("xml", "rate-elements"), "xml"),
  /** Whether a tariff that ISUP marked as advice only goes into the records. */
  includeAdviceOnly: preset(flag, false),
  /**
   * Tw: how long a server may be silent before it is sent a watchdog request. RFC 3539 allows no less than 6
   * s.
   */
  watchdogMs: preset(whole(100, 3_600_000), 30_000),
  /**
   * Tc: the pause between attempts to connect, and before a record is sent again after a temporary failure.
   */
  reconnectMs: preset(whole(10, 3_600_000), 30_000),
  /** How long a record may go unanswered before it is sent again. */
  answerTimeoutMs: preset(whole(100, 600_000), 10_000),
};

export const rfSection = section({ ...rfKeys, ...tariffKeys });

export type RfSettings = ReturnType<typeof rfSection>;
