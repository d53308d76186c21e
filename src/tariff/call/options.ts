import { guarded } from "../../base/error.js";
import { flag, type Given, listOf, maybe, oneOf, preset, section, text, whole } from "../../base/settings.js";
import { DISPOSITIONS } from "../carrier/sip/tariff-body.js";
import { capsOf } from "../meter/caps.js";
import { meteringOf } from "../meter/options.js";
import { networkSetting, profileSetting } from "../model/profile.js";
import { RULE_NAMES } from "../rules/reasons.js";
import { References } from "./references.js";

export const TCRGA_MS = 10_000;
/** The shortest Tcrga is 6 s, and our answer must beat it. */
export const MAX_HOLD_MS = 5999;

/** What all calls of one MGCF share. See docs/embedding.md. */
export interface InterworkingOptions extends Given<typeof interworkingKeys> {}

const policy = preset(oneOf("continue", "release"), "continue");

export const interworkingKeys = {
  /** This node's own networkIdentification. It names us in the acknowledgements (CRGAs) that we send. */
  network: networkSetting,
  /**
   * The referenceID from which our own are counted. Without it, the count begins at random, or at 1 for a
   * call without timers.
   */
  firstReference: maybe(whole(0, 0xffff_ffff)),
  /** What the two networks have agreed where the standards are silent. */
  profile: profileSetting,
  /** How a tariff becomes an amount. Networks agree on this, and never signal it. */
  meter: meteringOf,
  /**
   * Bounds on prices, in both directions; without them any price is accepted. Pulses count at
   * `meter.pulsePrice`.
   */
  caps: capsOf,
  /**
   * Tariffs are taken only from these networks and the nodes under them. Without it, they are taken from
   * every network.
   */
  agreedNetworks: maybe(listOf(networkSetting)),
  /** The reasons to refuse a tariff that are switched off. */
  disabledRules: preset(listOf(oneOf(...RULE_NAMES)), []),
  /** Tcrga: how long we wait for the exchange to acknowledge a tariff. */
  tcrgaMs: preset(whole(6000, 15_000), TCRGA_MS),
  /** How long we wait for the rest of a tariff that ISUP carries in segments. */
  reassemblyMs: preset(whole(10_000, 18_000), 15_000),
  /** How long a SIP message with a tariff may stay unconfirmed. The default is RFC 3261's 64 × T1. */
  sipTimeoutMs: preset(whole(100, 300_000), 32_000),
  /**
   * How long our acknowledgement to the exchange may wait for SIP to confirm the tariff; if SIP does not, it
   * says "not accepted". Without it, the acknowledgement does not wait.
   */
  holdMs: maybe(whole(1, MAX_HOLD_MS)),
  /** How long an answer or a release (ANM, 200 or REL) may wait for the tariffs that came before it. */
  orderHoldMs: preset(whole(0, 32_000), 5000),
  /** A difference between the two sides' bills is not reported if a delay of up to this long explains it. */
  transitMs: preset(whole(0, 60_000), 5000),
  /** How many tariffs may wait for each side of a call. Any more are refused. */
  queueLimit: preset(whole(1, 32), 16),
  /** Whether a call goes on after the exchange has refused a tariff, or has not acknowledged it in time. */
  onIsupFailure: policy,
  /** Whether a call goes on after a tariff could not be delivered to SIP. */
  onSipFailure: policy,
  /**
   * Whether a call goes on after we have refused a tariff or an add-on. It goes on with the tariff that it
   * had, and so is free if it had none.
   */
  onRefusal: policy,
  /**
   * Whether a call goes on, free, when its sequence of subtariffs runs out and does not repeat (TS 29.658,
   * 4.3.3.1.4 c).
   */
  onSequenceEnd: policy,
  /** The Content-Disposition header of the tariff bodies that we send (TS 29.658, 4.4.1). */
  contentDisposition: preset(oneOf(...DISPOSITIONS), DISPOSITIONS[0]),
  /**
   * Whether SIP is told of the exchange's START and STOP by a tariff. With `report`, they are only
   * acknowledged and reported.
   */
  startAndStop: preset(oneOf("as-tariff", "report"), "as-tariff"),
  /** Whether the parameter (APP) in which we send a tariff asks a node that does not know it to notify us. */
  sendNotification: preset(flag, false),
  /**
   * Whether the parameter (APP) in which we send a tariff asks a node that does not know it to release the
   * call.
   */
  releaseCall: preset(flag, false),
  /**
   * What becomes of an APP that is not about charging. With `unidentified`, it gets the notification or the
   * release that it asks for.
   */
  otherContexts: preset(oneOf("ignore", "unidentified"), "ignore"),
  /** The media types that Accept names beside the tariff's. Without it, they are SDP and multipart/mixed. */
  acceptTypes: maybe(listOf(text(/^[\w*.+-]+\/[\x20-\x7e]+$/, "a media type"))),
};

const interworkingSection = section(interworkingKeys);

export type Settings = ReturnType<typeof interworkingSection> & { references: References };

export function settingsOf(options: InterworkingOptions): Settings {
  const settings = guarded(() => interworkingSection(options, ""));
  return { ...settings, references: new References(settings.network, settings.firstReference ?? 1) };
}

export interface CallOptions extends Given<typeof callKeys> {}

export const callKeys = {
  /** The side that the call comes from. */
  caller: oneOf("isup", "sip"),
  /** The circuit. It is learnt from the call's ISUP messages too. */
  cic: preset(whole(0, 4095), 0),
  /** ISUP messages are bodies of SIP-I: in both directions they begin at the message type, with no CIC. */
  sipI: preset(flag, false),
  /** False for a trunk with no tariff signalling: tariffs are discarded (TS 29.658, 4.6.1). */
  tariffSignalling: preset(flag, true),
  /** Tariffs from ISUP end here, and are not sent on to SIP (TS 29.658, 4.3.1 a). */
  generationPoint: preset(flag, false),
  /** False for a SIP peer that cannot take multipart: each tariff gets a body of its own. */
  multipart: preset(flag, true),
  /** A prepaid call: each tariff and add-on waits until the host has granted credit for it. */
  credit: preset(flag, false),
  /** With `credit`, so do START, which may take a set-up charge, and a STOP that takes the attempt charge. */
  creditStartAndStop: preset(flag, false),
};

export const callSection = section(callKeys);
