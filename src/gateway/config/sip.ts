// The configuration's `sip` section.
import { addressSetting, normalAddress, portSetting } from "../../base/endpoint.js";
import {
  declared,
  type Form,
  flag,
  type Given,
  listOf,
  maybe,
  oneOf,
  preset,
  refined,
  type Setting,
  type Settled,
  section,
  text,
  whole,
} from "../../base/settings.js";
import { domainName } from "../../billing/rf/options.js";
import { address, demand, duration, isIpv6, isWild } from "./keys.js";

export interface SipConfig extends Given<typeof sipKeys> {}
export type SipSettings = Settled<typeof sipKeys>;
export type PeerSettings = Settled<typeof peerKeys> & { port: number };

export const PING_MS = 10_000;

const file = text(/^[^\0\n]+$/, "the path of a PEM file");
const hostName = text(/^[A-Za-z\d][A-Za-z\d.-]{0,252}$/, "a host name or an IP address, without a wildcard");
const certifiedName: Setting<string, string> = declared(
  { ...(hostName.form as Form), schema: { anyOf: [hostName.form?.schema, addressSetting.form?.schema] } },
  (value, path) => normalAddress(String(value)) ?? hostName(value, path),
);

const peerKeys = {
  /** The peer's IP address. It is heard from any port there. */
  address: addressSetting,
  /** The port on which the peer listens. Without it, that is 5060, or 5061 with `tls`. */
  port: maybe(portSetting),
  /**
   * How we reach the peer. Prefer `tcp` or `tls` for one that knows tariffs, since a tariff makes a message
   * too long for one UDP packet.
   */
  transport: preset(oneOf("udp", "tcp", "tls"), "udp"),
  /**
   * With `tls`, the name that the peer's certificate must bear. Without it, the certificate must bear the
   * peer's address.
   */
  name: maybe(certifiedName),
  /**
   * Whether the peer takes multipart bodies. Set false for a phone: a tariff then goes only in an INFO of its
   * own.
   */
  multipart: preset(flag, true),
  /** Whether the peer is sent OPTIONS, to learn if it is up. Set false for one that never answers them. */
  ping: preset(flag, true),
};

const peerSetting: Setting<PeerSettings, Given<typeof peerKeys>> = refined(section(peerKeys), (peer) => ({
  ...peer,
  port: peer.port ?? (peer.transport === "tls" ? 5061 : 5060),
}));

const tlsKeys = {
  /** The port on which we listen for TLS. */
  port: preset(portSetting, 5061),
  /** Our own certificate, followed by its chain. */
  certificate: file,
  /** The private key of our certificate. */
  key: file,
  /** The authorities whose certificates a peer may show. */
  ca: file,
};

export const sipKeys = {
  /** The IP address on which we listen. */
  address,
  /** The port on which we listen, for both UDP and TCP. */
  port: preset(portSetting, 5060),
  /**
   * The address that we write in Via and Contact, if peers reach us at another than `address`. It is needed
   * when that is 0.0.0.0 or `::`.
   */
  advertise: maybe(addressSetting),
  /** The host in the URIs that we write. Without it, they name the peer's address. */
  domain: maybe(domainName),
  /** What we need to speak TLS with a peer. In a configuration file, the paths are relative to that file. */
  tls: maybe(section(tlsKeys)),
  /** Everyone that we speak SIP with; no other address is heard. A call tries them in this order. */
  peers: listOf(peerSetting, 1),
  /**
   * The session timer that we ask for, which ends a call whose peer is gone. RFC 4028, clause 4, allows none
   * under 90 s.
   */
  sessionMs: preset(whole(90_000, 86_400_000), 600_000),
  /** The time between the probes of a call whose peer has no session timer, or wants a longer one. */
  probeMs: duration(60_000),
  /**
   * How long a peer may leave an INVITE or an OPTIONS without any response before it counts as down, and the
   * next is tried.
   */
  failoverMs: duration(4000),
  /**
   * The time between the OPTIONS to each peer. Unless this key or `http` is set, a side's only peer gets none
   * until it has been down, or we are sent an OPTIONS about that side.
   */
  pingMs: maybe(duration(PING_MS)),
};

export const sipSetting: Setting<SipSettings, SipConfig> = section(sipKeys);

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
