// The configuration's `sipI` section: the keys of `sip`, and how our ISUP bodies are labelled.
import {
  type Given,
  isRecord,
  maybe,
  oneOf,
  preset,
  type Setting,
  type Settled,
  section,
  text,
} from "../../base/settings.js";
import { PROFILE_C } from "../../protocol/sip/wire/isup-body.js";
import { demand, isWild } from "./keys.js";
import { checkSip, type SipSettings, sipKeys } from "./sip.js";

export interface SipIConfig extends Given<typeof sipKeys>, Given<typeof ownKeys> {}
export type SipISettings = SipSettings & Settled<typeof ownKeys>;

const token = text(/^[\w.!%*+`'~-]{1,40}$/, "a token such as itu-t92+");

const labelKeys = {
  /** The variant of ISUP that the body's Content-Type names. */
  version: preset(token, PROFILE_C.version),
  /** The variant on which `version` is based, for a peer that does not know that one. */
  base: maybe(token),
  /**
   * Whether a peer must understand the body. With `optional`, one that does not know ISUP takes the call
   * without tariffs.
   */
  handling: preset(oneOf("required", "optional"), PROFILE_C.handling),
};

const ownKeys = {
  /** How we label the ISUP bodies that we send (RFC 3204). */
  isup: preset(section(labelKeys), {}),
};

export const sipISetting: Setting<SipISettings, SipIConfig> = section({ ...sipKeys, ...ownKeys });

/** The keys of a configuration that only circuits have a use for. */
export function circuitKeysIn(config: Record<string, unknown>): string[] {
  const keys = ["sctp", "m3ua", "media"].filter((key) => config[key] !== undefined);
  return isRecord(config.isup) && config.isup.circuits !== undefined ? [...keys, "isup.circuits"] : keys;
}

export function checkSipI(sipI: SipISettings, sip: SipSettings): void {
  checkSip(sipI, "sipI");
  const sharesAddress = sip.address === sipI.address || isWild(sip.address) || isWild(sipI.address);
  const taken = sharesAddress ? [sip.port, sip.tls?.port] : [];
  demand(!taken.includes(sipI.port), "sipI.port", sipI.port, "another port or address than that of sip");
  if (sipI.tls)
    demand(!taken.includes(sipI.tls.port), "sipI.tls.port", sipI.tls.port, "another port than those of sip");
  for (const [index, { multipart }] of sipI.peers.entries())
    demand(multipart, `sipI.peers[${index}].multipart`, multipart, "true, since ISUP travels beside the SDP");
}
