// The configuration's `sip` section.
import { addressSetting, normalAddress, portSetting } from "../../base/endpoint.js";
import {
  flag,
  listOf,
  maybe,
  oneOf,
  preset,
  type Setting,
  section,
  text,
  whole,
} from "../../base/settings.js";
import { domainName } from "../../billing/rf/options.js";
import { address, demand, duration, isIpv6, isWild } from "./keys.js";

export interface SipConfig {
  address?: string;
  port?: number;
  advertise?: string;
  domain?: string;
  tls?: { port?: number; certificate: string; key: string; ca: string };
  peers: {
    address: string;
    port?: number;
    transport?: "udp" | "tcp" | "tls";
    name?: string;
    multipart?: boolean;
    ping?: boolean;
  }[];
  sessionMs?: number;
  probeMs?: number;
  failoverMs?: number;
  pingMs?: number;
}

export const PING_MS = 10_000;

const file = text(/^[^\0\n]+$/, "the path of a PEM file");
const hostName = text(/^[a-z\d][a-z\d.-]{0,252}$/i, "a host name or an IP address, without a wildcard");
const certifiedName: Setting<string> = (value, path) => normalAddress(String(value)) ?? hostName(value, path);

const peerKeys = section({
  address: addressSetting,
  port: maybe(portSetting),
  transport: preset(oneOf("udp", "tcp", "tls"), "udp"),
  name: maybe(certifiedName),
  multipart: preset(flag, true),
  ping: preset(flag, true),
});

const peerSetting: Setting<ReturnType<typeof peerKeys> & { port: number }> = (value, path) => {
  const peer = peerKeys(value, path);
  return { ...peer, port: peer.port ?? (peer.transport === "tls" ? 5061 : 5060) };
};

export const sipKeys = {
  address,
  port: preset(portSetting, 5060),
  advertise: maybe(addressSetting),
  domain: maybe(domainName),
  tls: maybe(section({ port: preset(portSetting, 5061), certificate: file, key: file, ca: file })),
  peers: listOf(peerSetting, 1),
  // RFC 4028, clause 4: no interval is under 90 s.
  sessionMs: preset(whole(90_000, 86_400_000), 600_000),
  probeMs: duration(60_000),
  failoverMs: duration(4000),
  pingMs: maybe(duration(PING_MS)),
};

export const sipSetting = section(sipKeys);

export type SipSettings = ReturnType<typeof sipSetting>;
export type PeerSettings = SipSettings["peers"][number];

function checkTransport(sip: SipSettings, peer: PeerSettings, key: string, path: string): void {
  if (peer.transport === "tls") {
    demand(
      sip.tls !== undefined,
      `${key}.tls`,
      undefined,
      `a certificate, key and ca, since ${path} uses tls`,
    );
    return;
  }
  demand(peer.name === undefined, `${path}.name`, peer.name, "none, since only transport tls checks a name");
  // A peer is known by its address, whatever port it sends from.
  demand(
    !sip.peers.some((other) => other.address === peer.address && other.transport === "tls"),
    `${path}.transport`,
    peer.transport,
    "tls, as another peer at this address has",
  );
}

/** `key` is the section's name. */
export function checkSip(sip: SipSettings, key: string): void {
  demand(
    !isWild(sip.advertise ?? sip.address),
    `${key}.advertise`,
    sip.advertise,
    `the address that peers reach, since ${sip.address} is none`,
  );
  demand(sip.tls?.port !== sip.port, `${key}.tls.port`, sip.tls?.port, `another port than ${key}.port`);
  for (const [index, peer] of sip.peers.entries()) {
    checkTransport(sip, peer, key, `${key}.peers[${index}]`);
    demand(
      isIpv6(peer.address) === isIpv6(sip.address) && !isWild(peer.address),
      `${key}.peers[${index}].address`,
      peer.address,
      `one host, of the same IP version as ${key}.address`,
    );
  }
}
