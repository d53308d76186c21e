// Where a URI or a request says that its owner can be reached. There is no DNS.
import { normalAddress } from "../../base/endpoint.js";
import type { Incoming } from "./incoming.js";
import type { Flow } from "./sockets.js";
import { headerList } from "./wire/headers.js";
import { remember } from "./wire/remembered.js";
import { uriOf } from "./wire/uri.js";

export type Hop = Pick<Flow, "address"> & Partial<Flow>;

const HOST = /^sips?:(?:[^@]*@)?(?:\[([^\]]+)\]|([^:;?]+))(?::(\d+))?/i;
const isPort = (port: number | undefined): port is number =>
  port !== undefined && port >= 1 && port <= 65_535;

/** Undefined for a host name. */
export const hopOf: (uri: string) => Readonly<Hop> | undefined = remember(hopIn);

function hopIn(uri: string): Hop | undefined {
  const [, ipv6, host, digits] = HOST.exec(uri) ?? [];
  const address = normalAddress(ipv6 ?? host ?? "");
  const port = digits === undefined ? undefined : Number(digits);
  if (!address || (port !== undefined && !isPort(port))) return undefined;
  const named = /^sips:/i.test(uri) ? "tls" : /;transport=(udp|tcp|tls)\b/i.exec(uri)?.[1]?.toLowerCase();
  return { address, port, transport: named as Flow["transport"] | undefined };
}

/**
 * A peer may send from a port on which it takes no requests. `configured` are the ports of the peers at
 * its address, and what the request says chooses among them first.
 */
export function listenerOf({ message, fields, source }: Incoming, configured: readonly number[]): Flow {
  const { headers } = message;
  const first = uriOf(headerList(headers, "record-route")[0] ?? headerList(headers, "contact")[0]);
  const digits = HOST.exec(first ?? "")?.[3];
  const named = isPort(Number(digits)) ? Number(digits) : undefined;
  const sentBy = isPort(fields.via.port) ? fields.via.port : undefined;
  // With rport, the Via's port may be one behind an address translator (RFC 3581).
  const stated = sentBy === source.port || !fields.via.hasRport ? sentBy : undefined;
  const port =
    [named, sentBy, source.port].find((one) => one !== undefined && configured.includes(one)) ??
    stated ??
    configured[0] ??
    source.listenPort ??
    source.port;
  return source.transport === "udp"
    ? { address: source.address, port, transport: "udp" }
    : { ...source, listenPort: port };
}
