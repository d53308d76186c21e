// Settings that name an IP address. No host name is taken, so nothing waits on, or trusts, DNS.
import { addressOctets, addressText, type Endpoint } from "./address.js";
import { invalidOption, preset, type Setting, section, whole } from "./settings.js";

const OCTET = "(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
const IPV4 = new RegExp(`^${OCTET}(?:\\.${OCTET}){3}$`);

/** In one spelling, so that addresses can be compared as text. Undefined for what is no address. */
export function normalAddress(text: string): string | undefined {
  if (IPV4.test(text)) return text;
  const valid = /^[\da-f.:]+$/i.test(text) && URL.canParse(`http://[${text}]/`);
  return valid ? addressText(Uint8Array.from(addressOctets(text))) : undefined;
}

export const addressSetting: Setting<string> = (value, path) => {
  const address = typeof value === "string" ? normalAddress(value) : undefined;
  if (address === undefined) throw invalidOption(path, value, "an IPv4 or IPv6 address");
  return address;
};

export const portSetting = whole(1, 65_535);

export function endpointSetting(port: number): Setting<Endpoint> {
  return section({ address: addressSetting, port: preset(portSetting, port) });
}
