// Checks the gateway's configuration, and fills in its defaults.

import type { Endpoint } from "../../base/address.js";
import { addressSetting, portSetting } from "../../base/endpoint.js";
import { attempt, joinPath, TariffError } from "../../base/error.js";
import {
  declared,
  type Given,
  invalidOption,
  isRecord,
  listOf,
  maybe,
  oneOf,
  preset,
  type Setting,
  type Settled,
  section,
  whole,
} from "../../base/settings.js";
import { domainName, type RfOptions, rfKeys } from "../../billing/rf/options.js";
import { type CreditOptions, creditKeys } from "../../billing/ro/options.js";
import { createInterworking, type InterworkingOptions } from "../../host/embed/index.js";
import { interworkingKeys } from "../../tariff/call/options.js";
import { checkIsup, circuits, isupSetting, isupWithoutCircuits } from "./isup.js";
import { address, demand } from "./keys.js";
import { checkM3ua, m3uaSetting } from "./m3ua.js";
import { checkSctp, sctpSetting } from "./sctp.js";
import { checkSip, sipSetting } from "./sip.js";
import { checkSipI, circuitKeysIn, sipISetting } from "./sip-i.js";

export interface GatewayConfig extends Given<typeof commonKeys>, Given<typeof circuitKeys> {}

/** A gateway between two SIP trunks. */
export interface SipIGatewayConfig extends Given<typeof commonKeys>, Given<typeof sipIKeys> {}

/** Unlike a host of the embedding API, the gateway has no other user of APPs. */
const otherContexts = "unidentified";

/** The embedding API is the judge of its own options, and is given them as they are written. */
const interworkingSetting: Setting<InterworkingOptions, InterworkingOptions> = declared(
  section({ ...interworkingKeys, otherContexts: preset(interworkingKeys.otherContexts, otherContexts) }).form,
  (value, path) => {
    if (!isRecord(value)) throw invalidOption(path, value, "an object with our network identification");
    const options = { otherContexts, ...value } as InterworkingOptions;
    const error = attempt(() => createInterworking(options));
    if (error instanceof TariffError) throw error.at({ path: joinPath(path, error.path) });
    return options;
  },
);

const limitKeys = {
  /** How many calls there may be at once. Further ones get 503, or cause 42. */
  calls: preset(whole(1, 100_000), 8192),
  /**
   * How many new calls are taken in a second. Without it, calls are refused only while the gateway is behind
   * with its work.
   */
  callsPerSecond: maybe(whole(1, 100_000)),
  /** Any call is ended this long after it began. */
  callMs: maybe(whole(10, 2 ** 31 - 1)),
  /** How long a release waits for a last tariff to cross. */
  lingerMs: preset(whole(0, 60_000), 4000),
  /**
   * How long a gateway that is told to stop, as by SIGTERM, waits for its calls to end before it releases
   * them.
   */
  drainMs: preset(whole(0, 86_400_000), 30_000),
};

const logKeys = {
  /** The least severe entries that are written. */
  level: preset(oneOf("debug", "info", "warn", "error"), "info"),
  /** Whether each line is text or a JSON object. */
  format: preset(oneOf("json", "text"), "text"),
};

const httpKeys = {
  /** The IP address on which we listen for HTTP. */
  address,
  /** The port on which we listen for HTTP. */
  port: portSetting,
};

const adviceKeys = {
  /** The time between two advices during a call (AOC-D). */
  intervalMs: preset(whole(100, 3_600_000), 60_000),
};

const rf: Setting<Settled<typeof rfKeys>, Omit<RfOptions, "profile" | "meter">> = section(rfKeys);
const ro: Setting<Settled<typeof creditKeys>, Omit<CreditOptions, "profile" | "meter">> = section(creditKeys);

const billingKeys = {
  /** Our inter-operator identifier, which names our network in P-Charging-Vector and in the records. */
  ioi: domainName,
  /** With this section, each call's charging records go to a Diameter server (Rf). */
  rf: maybe(rf),
  /** With this section, every call is prepaid: a Diameter server (Ro) grants its credit. */
  ro: maybe(ro),
  /**
   * With this section, SIP callers get advice of charge in place of the tariff. Write `{}` for its defaults.
   */
  advice: maybe(section(adviceKeys)),
};

const mediaKeys = {
  /** The circuits that this entry is for. */
  circuits,
  /** The IP address at which the media gateway has their RTP. */
  address: addressSetting,
  /** The RTP port of the entry's first circuit. Each further circuit's is 2 higher. */
  port: portSetting,
};

const commonKeys = {
  /** Who we are, which tariffs we take, and how they cross between ISUP and SIP. */
  interworking: interworkingSetting,
  /** The side that speaks plain SIP, where a tariff is an XML body. No ISUP is sent or taken here. */
  sip: sipSetting,
  /** Bounds on the load, and on how long things may take. */
  limits: preset(section(limitKeys), {}),
  /** The log, which goes to standard output. */
  log: preset(section(logKeys), {}),
  /** With this section, `/metrics` and `/health` are served. Without it, no HTTP port is opened. */
  http: maybe(section(httpKeys)),
  /**
   * Records, prepaid calls and advice of charge. Without it there are none, and no P-Charging-Vector is sent.
   */
  billing: maybe(section(billingKeys)),
};

const circuitKeys = {
  /** The SCTP associations that carry the signalling to the exchange. */
  sctp: sctpSetting,
  /** Our place in the signalling network, and the exchange's. */
  m3ua: m3uaSetting,
  /** The ISUP side's circuits, numbers and timers. With `sipI` it may be left out, and has no `circuits`. */
  isup: isupSetting,
  /**
   * Where your media gateway has each circuit's RTP, since this gateway carries no media. Every circuit needs
   * an entry, unless a program gives the `media` hook.
   */
  media: preset(listOf(section(mediaKeys)), []),
};

const sipIKeys = {
  /**
   * The side that speaks SIP with ISUP in its bodies (SIP-I), on a port of its own, in place of `sctp`,
   * `m3ua`, `media` and `isup.circuits`. ISUP can set a charge and shows withheld numbers, so list only peers
   * that you trust with both.
   */
  sipI: sipISetting,
  /** The ISUP side's circuits, numbers and timers. With `sipI` it may be left out, and has no `circuits`. */
  isup: isupWithoutCircuits,
};

const { interworking, ...laterKeys } = commonKeys;
export const withCircuits = section({
  interworking,
  ...circuitKeys,
  // Never given here. It is listed so that a misspelt one is told its name.
  sipI: (): undefined => undefined,
  ...laterKeys,
});
export const withSipI = section({ interworking, ...sipIKeys, ...laterKeys });

type Checked = ReturnType<typeof withCircuits>;
export type CircuitGatewaySettings = Checked & { cics: number[]; rtp: Map<number, Endpoint> };
export type SipIGatewaySettings = ReturnType<typeof withSipI> & { cics: number[] };
export type GatewaySettings = CircuitGatewaySettings | SipIGatewaySettings;

/** What the host brings, which the configuration then need not. */
export interface Provided {
  media: boolean;
  transport: boolean;
}

function rtpTable({ media }: Checked): Map<number, Endpoint> {
  const table = new Map<number, Endpoint>();
  for (const [index, entry] of media.entries()) {
    for (const [position, cic] of entry.circuits.entries()) {
      // RTCP takes the odd port after each.
      const port = entry.port + 2 * position;
      if (port > 65_534)
        throw invalidOption(`media[${index}].port`, entry.port, "room for two ports a circuit below 65536");
      if (table.has(cic)) throw invalidOption(`media[${index}].circuits`, cic, "each circuit once");
      table.set(cic, { address: entry.address, port });
    }
  }
  return table;
}

function checkCircuits(config: unknown, provided: Provided): CircuitGatewaySettings {
  const checked = withCircuits(config, "");
  const cics = checked.isup.circuits.flat();
  const rtp = rtpTable(checked);
  const seen = new Set<number>();
  const twice = cics.find((cic) => seen.size === seen.add(cic).size);
  const bare = cics.find((cic) => !rtp.has(cic));
  demand(twice === undefined, "isup.circuits", twice, "each circuit once");
  demand(provided.media || bare === undefined, "media", undefined, `an RTP address for circuit ${bare}`);
  checkM3ua(checked.m3ua);
  if (!provided.transport) checkSctp(checked.sctp);
  return { ...checked, cics, rtp };
}

function checkWithSipI(config: Record<string, unknown>, provided: Provided): SipIGatewaySettings {
  const hooks = (["media", "transport"] as const).filter((hook) => provided[hook]);
  const others = [...circuitKeysIn(config), ...hooks.map((hook) => `the ${hook} hook`)];
  if (others.length > 0)
    throw new TariffError("invalid-option", `it cannot stand beside ${others.join(", ")}`, {
      path: "sipI",
      expected: "either sipI, or sctp, m3ua, media and isup.circuits",
    });
  const checked = withSipI(config, "");
  checkSipI(checked.sipI, checked.sip);
  demand(!checked.isup.overlap, "isup.overlap", true, "false, since SIP-I is dialled en bloc");
  return { ...checked, cics: [] };
}

export function checkConfig(config: unknown, provided: Provided): GatewaySettings {
  const isSipI = isRecord(config) && config.sipI !== undefined;
  const checked = isSipI ? checkWithSipI(config, provided) : checkCircuits(config, provided);
  const { sip, billing } = checked;
  checkIsup(checked.isup);
  checkSip(sip, "sip");
  demand(
    billing?.ro?.mode !== "money" || billing.ro.currency !== undefined,
    "billing.ro.currency",
    undefined,
    "a currency, for the money mode",
  );
  const timeUnitMs = checked.interworking.meter?.timeUnitMs ?? 1000;
  demand(
    !billing?.advice || timeUnitMs % 10 === 0,
    "interworking.meter.timeUnitMs",
    timeUnitMs,
    "a multiple of 10, for advice of charge",
  );
  return checked;
}
