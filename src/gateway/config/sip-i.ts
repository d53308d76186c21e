// The configuration's `sipI` section: the keys of `sip`, and how our ISUP bodies are labelled.
import { isRecord, maybe, oneOf, preset, type Setting, section, text } from "../../base/settings.js";
import { type IsupLabels, PROFILE_C } from "../../protocol/sip/wire/isup-body.js";
import { demand, isWild } from "./keys.js";
import { checkSip, type SipConfig, type SipSettings, sipKeys } from "./sip.js";

export interface SipIConfig extends SipConfig {
  isup?: { version?: string; base?: string; handling?: "required" | "optional" };
}

export type SipISettings = SipSettings & { isup: IsupLabels };

const token = text(/^[\w.!%*+`'~-]{1,40}$/, "a token such as itu-t92+");

export const sipISetting: Setting<SipISettings> = section({
  ...sipKeys,
  isup: preset(
    section({
      version: preset(token, PROFILE_C.version),
      base: maybe(token),
      handling: preset(oneOf("required", "optional"), PROFILE_C.handling),
    }),
    {},
  ),
});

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
