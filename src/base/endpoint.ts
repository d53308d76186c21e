// Settings that name an IP address. No host name is taken, so nothing waits on, or trusts, DNS.
import { addressOctets, addressText, type Endpoint } from "./address.js";
import {
  declared,
  type Given,
  invalidOption,
  maybe,
  preset,
  type Setting,
  section,
  whole,
} from "./settings.js";

const OCTET = "(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
const IPV4 = new RegExp(`^${OCTET}(?:\\.${OCTET}){3}$`);

/** In one spelling, so that addresses can be compared as text. Undefined for what is no address. */
export function normalAddress(text: string): string | undefined {
  if (IPV4.test(text)) return text;
  const valid = /^[\da-f.:]+$/i.test(text) && URL.canParse(`http://[${text}]/`);
  return valid ? addressText(Uint8Array.from(addressOctets(text))) : undefined;
}

const ADDRESS = {
  expected: "an IPv4 or IPv6 address",
  schema: { type: "string", anyOf: [{ pattern: IPV4 }, { pattern: /^[\dA-Fa-f]*:[\dA-Fa-f.:]+$/ }] },
};

export const addressSetting: Setting<string, string> = declared(ADDRESS, (value, path) => {
  const address = typeof value === "string" ? normalAddress(value) : undefined;
  if (address === undefined) throw invalidOption(path, value, ADDRESS.expected);
  return address;
});

export const portSetting = whole(1, 65_535);

const serverKeys = {
  /** The server's IP address. */
  address: addressSetting,
  /** The server's TCP port. */
  port: maybe(portSetting),
};

export interface GivenEndpoint extends Given<typeof serverKeys> {}

export function endpointSetting(port: number): Setting<Endpoint, GivenEndpoint> {
  return section({ ...serverKeys, port: preset(portSetting, port) });
}
