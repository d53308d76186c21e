// Where a stack listens, and which transport each peer may use.
import type { Endpoint } from "../../base/address.js";
import type { TlsFiles } from "../../base/environment.js";

export interface TlsPeer extends Endpoint {
  /** What its certificate must bear. */
  name: string;
}

/** The address and port are those of UDP and TCP. */
export interface StackOptions extends Endpoint {
  /** The section of the configuration that errors name. The default is `sip`. */
  key?: string;
  /** An address among `peers` speaks only TLS, and no other address does. */
  tls?: (TlsFiles & { port: number; peers: TlsPeer[] }) | undefined;
}

/** The names of which a certificate from there must bear one. None for a peer in clear text. */
export function namesOf({ tls }: StackOptions, { address, port }: Endpoint): string[] {
  const there = tls?.peers.filter((peer) => peer.address === address) ?? [];
  const exact = there.filter((peer) => peer.port === port);
  return (exact.length > 0 ? exact : there).map(({ name }) => name);
}
