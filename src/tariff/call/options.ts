import { guarded } from "../../base/error.js";
import { flag, listOf, maybe, oneOf, preset, section, text, whole } from "../../base/settings.js";
import { DISPOSITIONS, type Disposition } from "../carrier/sip/tariff-body.js";
import { type Caps, capsOf } from "../meter/caps.js";
import { type Metering, type MeterOptions, meteringOf } from "../meter/options.js";
import { agreementOf, networkSetting, type Profile } from "../model/profile.js";
import { RULE_NAMES, type RuleName } from "../rules/reasons.js";
import { References } from "./references.js";

export const TCRGA_MS = 10_000;
/** The shortest Tcrga is 6 s, and our answer must beat it. */
export const MAX_HOLD_MS = 5999;

/** What all calls of one MGCF share. See docs/embedding.md. */
export interface InterworkingOptions {
  /** This node's networkIdentification, such as 0.2.262.2.9. */
  network: string;
  /** The referenceID to count from. */
  firstReference?: number;
  profile?: Profile;
  meter?: MeterOptions;
  /** Bounds on prices, in both directions. See docs/caps.md. Default: none. */
  caps?: Caps;
  /** Tariffs are taken only from these networks, and the nodes under them. Default: from any. */
  agreedNetworks?: string[];
  disabledRules?: RuleName[];
  /** 6000 to 15000. Default 10000. */
  tcrgaMs?: number;
  /** 10000 to 18000. Default 15000. */
  reassemblyMs?: number;
  /** How long a SIP message may stay unconfirmed. Default 32000. */
  sipTimeoutMs?: number;
  /** Holds "accepted" back for up to this long, under 6000, until SIP has confirmed. Default: no hold. */
  holdMs?: number;
  /** How long an ANM, a 200 or a REL may wait for the tariffs that came before it. Default 5000. */
  orderHoldMs?: number;
  /** A difference that a crossing of up to this long explains is no discrepancy. Default 5000. */
  transitMs?: number;
  /** Tariffs that may wait for one side, 1 to 32. Default 16. */
  queueLimit?: number;
  /** After a refusal by the exchange, or Tcrga's expiry. Default continue. */
  onIsupFailure?: "continue" | "release";
  /** After a tariff could not be delivered to SIP. Default continue. */
  onSipFailure?: "continue" | "release";
  /** After we have refused a tariff or an add-on. Default continue, with the tariff that the call had, or none. */
  onRefusal?: "continue" | "release";
  /** When a sequence runs out and is not re-applied (TS 29.658, 4.3.3.1.4 c). Default continue, free. */
  onSequenceEnd?: "continue" | "release";
  /** Of the tariff bodies that we send (TS 29.658, 4.4.1). Default render;handling=optional. */
  contentDisposition?: Disposition;
  /** Whether SIP is told of START and STOP by a tariff, or they are only reported. Default as-tariff. */
  startAndStop?: "as-tariff" | "report";
  /** The instruction indicators of the APPs that we send. Default false. */
  sendNotification?: boolean;
  releaseCall?: boolean;
  /** Whether we notify and release, as their indicators ask, for contexts that are not ours. Default ignore. */
  otherContexts?: "ignore" | "unidentified";
  /** The other media types for the Accept header. Default SDP and multipart/mixed. */
  acceptTypes?: string[];
}

const policy = preset(oneOf("continue", "release"), "continue");

export const interworkingKeys = {
  network: networkSetting,
  firstReference: maybe(whole(0, 0xffff_ffff)),
  profile: agreementOf,
  meter: meteringOf,
  caps: capsOf,
  agreedNetworks: maybe(listOf(networkSetting)),
  disabledRules: preset(listOf(oneOf(...RULE_NAMES)), []),
  tcrgaMs: preset(whole(6000, 15_000), TCRGA_MS),
  reassemblyMs: preset(whole(10_000, 18_000), 15_000),
  // RFC 3261's 64 × T1.
  sipTimeoutMs: preset(whole(100, 300_000), 32_000),
  holdMs: maybe(whole(1, MAX_HOLD_MS)),
  orderHoldMs: preset(whole(0, 32_000), 5000),
  transitMs: preset(whole(0, 60_000), 5000),
  queueLimit: preset(whole(1, 32), 16),
  onIsupFailure: policy,
  onSipFailure: policy,
  onRefusal: policy,
  onSequenceEnd: policy,
  contentDisposition: preset(oneOf(...DISPOSITIONS), DISPOSITIONS[0]),
  startAndStop: preset(oneOf("as-tariff", "report"), "as-tariff"),
  sendNotification: preset(flag, false),
  releaseCall: preset(flag, false),
  otherContexts: preset(oneOf("ignore", "unidentified"), "ignore"),
  acceptTypes: maybe(listOf(text(/^[\w*.+-]+\/[\x20-\x7e]+$/, "a media type"))),
};

const interworkingSection = section(interworkingKeys);

export type Settings = ReturnType<typeof interworkingSection> & {
  meter: Metering;
  references: References;
};

export function settingsOf(options: InterworkingOptions): Settings {
  const settings = guarded(() => interworkingSection(options, ""));
  return { ...settings, references: new References(settings.network, settings.firstReference ?? 1) };
}

export interface CallOptions {
  /** The side that the call comes from. */
  caller: "isup" | "sip";
  /** The circuit. It is learnt from the call's ISUP messages too. */
  cic?: number;
  /** ISUP messages are bodies of SIP-I: in both directions they begin at the message type, with no CIC. */
  sipI?: boolean;
  /** False for a trunk with no tariff signalling: tariffs are discarded (TS 29.658, 4.6.1). */
  tariffSignalling?: boolean;
  /** Tariffs from ISUP end here, and are not sent on to SIP (TS 29.658, 4.3.1 a). */
  generationPoint?: boolean;
  /** False for a SIP peer that cannot take multipart: each tariff gets a body of its own. */
  multipart?: boolean;
  /** A prepaid call: each tariff and add-on waits until the host has granted credit for it. */
  credit?: boolean;
  /** With `credit`, so do START, which may take a set-up charge, and a STOP that takes the attempt charge. */
  creditStartAndStop?: boolean;
}

export const callKeys = {
  caller: oneOf("isup", "sip"),
  cic: preset(whole(0, 4095), 0),
  sipI: preset(flag, false),
  tariffSignalling: preset(flag, true),
  generationPoint: preset(flag, false),
  multipart: preset(flag, true),
  credit: preset(flag, false),
  creditStartAndStop: preset(flag, false),
};

export const callSection = section(callKeys);
