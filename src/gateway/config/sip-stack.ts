// From a SIP section of the configuration to what its stack is given.
import type { StackOptions } from "../../protocol/sip/options.js";
import { readCredentials } from "../../system/credentials.js";
import type { SipConfig, SipSettings } from "./sip.js";

/** `key` is the section's name. */
export function stackOptions({ address, port, tls, peers }: SipSettings, key: string): StackOptions {
  const secured = peers
    .filter(({ transport }) => transport === "tls")
    .map((peer) => ({ address: peer.address, port: peer.port, name: peer.name ?? peer.address }));
  return { address, port, key, tls: tls && { ...tls, peers: secured } };
}

/** Throws what a start would, for a file that cannot be used. */
export function checkTlsFiles({ tls }: SipConfig, key: string): void {
  if (tls) readCredentials(tls, `${key}.tls`);
}
