// Checks the gateway's configuration, and fills in its defaults.

import type { Endpoint } from "../../base/address.js";
import { addressSetting, portSetting } from "../../base/endpoint.js";
import { attempt, joinPath, TariffError } from "../../base/error.js";
import {
  invalidOption,
  isRecord,
  listOf,
  maybe,
  oneOf,
  preset,
  type Setting,
  section,
  whole,
} from "../../base/settings.js";
import { domainName, rfKeys } from "../../billing/rf/options.js";
import { creditKeys } from "../../billing/ro/options.js";
import { createInterworking, type InterworkingOptions } from "../../host/embed/index.js";
import { checkIsup, circuits, isupSetting, isupWithoutCircuits } from "./isup.js";
import { address, demand } from "./keys.js";
import { checkM3ua, m3uaSetting } from "./m3ua.js";
import { checkSctp, sctpSetting } from "./sctp.js";
import { checkSip, sipSetting } from "./sip.js";
import { checkSipI, circuitKeysIn, sipISetting } from "./sip-i.js";

/** The embedding API is the judge of its own options. */
const interworking: Setting<InterworkingOptions> = (value, path) => {
  if (!isRecord(value)) throw invalidOption(path, value, "an object with our network identification");
  const options = { otherContexts: "unidentified", ...value } as InterworkingOptions;
  const error = attempt(() => createInterworking(options));
  if (error instanceof TariffError) throw error.at({ path: joinPath(path, error.path) });
  return options;
};

const sharedKeys = {
  sip: sipSetting,
  limits: preset(
    section({
      calls: preset(whole(1, 100_000), 8192),
      callsPerSecond: maybe(whole(1, 100_000)),
      callMs: maybe(whole(10, 2 ** 31 - 1)),
      lingerMs: preset(whole(0, 60_000), 4000),
      drainMs: preset(whole(0, 86_400_000), 30_000),
    }),
    {},
  ),
  log: preset(
    section({
      level: preset(oneOf("debug", "info", "warn", "error"), "info"),
      format: preset(oneOf("json", "text"), "text"),
    }),
    {},
  ),
  http: maybe(section({ address, port: portSetting })),
  billing: maybe(
    section({
      ioi: domainName,
      rf: maybe(section(rfKeys)),
      ro: maybe(section(creditKeys)),
      advice: maybe(section({ intervalMs: preset(whole(100, 3_600_000), 60_000) })),
    }),
  ),
};

const withCircuits = section({
  interworking,
  sctp: sctpSetting,
  m3ua: m3uaSetting,
  isup: isupSetting,
  media: preset(listOf(section({ circuits, address: addressSetting, port: portSetting })), []),
  // Never given here. It is listed so that a misspelt one is told its name.
  sipI: (): undefined => undefined,
  ...sharedKeys,
});
const withSipI = section({ interworking, sipI: sipISetting, isup: isupWithoutCircuits, ...sharedKeys });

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
