// The configuration's `sctp` section, and the associations that it asks for.
import { endpointText } from "../../base/address.js";
import { addressSetting, portSetting } from "../../base/endpoint.js";
import type { Datagrams, Environment, SctpAddresses, SctpPort } from "../../base/environment.js";
import type { Logger } from "../../base/logger.js";
import {
  declared,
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
} from "../../base/settings.js";
import { M3UA_PORT } from "../../protocol/m3ua/wire.js";
import { KernelTransport } from "../../protocol/sctp/kernel.js";
import { LocalEnd } from "../../protocol/sctp/local-end.js";
import type { SignallingTransport } from "../../protocol/sctp/signalling.js";
import { SctpTransport } from "../../protocol/sctp/transport.js";
import { demand, duration, isIpv6, isWild } from "./keys.js";

export interface SctpConfig extends Given<typeof sctpKeys> {}

type Mode = NonNullable<SctpConfig["mode"]>;
type End = SctpAddresses & { udpPort: number };

interface Entry {
  /** Where the configuration has it. */
  key: string;
  listen: boolean;
  local: End;
  remote: End;
}

export interface SctpSection {
  mode: Mode;
  listen: boolean;
  reconnectMs: number;
  /** At least one. */
  associations: Entry[];
}

const MAX_ADDRESSES = 16;
const oneAddress = addressSetting.form?.schema;
const ADDRESSES = {
  expected: `an IPv4 or IPv6 address, or a list of up to ${MAX_ADDRESSES}`,
  schema: {
    anyOf: [
      oneAddress,
      { type: "array", items: oneAddress, minItems: 1, maxItems: MAX_ADDRESSES, uniqueItems: true },
    ],
  },
};

const addressList: Setting<string[], string | string[]> = declared(ADDRESSES, (value, path) => {
  if (!Array.isArray(value)) return [addressSetting(value, path)];
  const list = listOf(addressSetting, 1)(value, path);
  demand(list.length <= MAX_ADDRESSES, path, value, `at most ${MAX_ADDRESSES} addresses`);
  for (const [index, one] of list.entries())
    demand(list.indexOf(one) === index, `${path}[${index}]`, one, "each address once");
  return list;
});

const endKeys = {
  /** The IP address of this end. In the mode `kernel` it may be a list, for multi-homing. */
  address: preset(addressList, "127.0.0.1"),
  /** The SCTP port of this end. */
  port: preset(portSetting, M3UA_PORT),
  /** In the mode `udp`, the UDP port that carries SCTP at this end. */
  udpPort: preset(portSetting, 9899),
};
const endSetting: Setting<End, Given<typeof endKeys> | undefined> = refined(
  preset(section(endKeys), {}),
  ({ address, ...ports }) => ({ addresses: address, ...ports }),
);

const ownEndKeys = {
  /** This end's IP address or addresses, in place of those in the `sctp` section. */
  address: maybe(addressList),
  /** This end's SCTP port, in place of that in the `sctp` section. */
  port: maybe(portSetting),
  /** This end's UDP port, in place of that in the `sctp` section. */
  udpPort: maybe(portSetting),
};
const ownEnd = preset(section(ownEndKeys), {});

const associationKeys = {
  /** Whether we wait for this peer to connect, in place of `sctp.listen`. */
  listen: maybe(flag),
  /** Our own end of this association, where it differs from `sctp.local`. */
  local: ownEnd,
  /** The peer's end of this association, where it differs from `sctp.remote`. */
  remote: ownEnd,
};

const sctpKeys = {
  /**
   * Where SCTP comes from; use `kernel`, which is Linux's own, in production. The mode `udp` carries it
   * inside UDP (RFC 6951) and needs nothing installed, and `native` needs root.
   */
  mode: preset(oneOf("udp", "native", "kernel"), "udp"),
  /** Whether we wait for the peer to connect. With false, we connect to it. */
  listen: preset(flag, false),
  /** Our own end of the association. */
  local: endSetting,
  /**
   * The peer's end, which is the exchange or an STP. Packets from any other address are dropped, so list
   * every address that it has.
   */
  remote: endSetting,
  /**
   * One entry for each association, as for a pair of STPs; without it there is one. What an entry leaves out
   * is taken from the `sctp` section.
   */
  associations: maybe(listOf(section(associationKeys), 1)),
  /** The longest pause between attempts to connect. The pause grows to this from 100 ms. */
  reconnectMs: duration(10_000),
};

function filled({ address, port, udpPort }: Settled<typeof ownEndKeys>, rest: End): End {
  return { addresses: address ?? rest.addresses, port: port ?? rest.port, udpPort: udpPort ?? rest.udpPort };
}

export const sctpSetting: Setting<SctpSection, SctpConfig | undefined> = refined(
  preset(section(sctpKeys), {}),
  ({ mode, listen, local, remote, associations, reconnectMs }, path) => {
    const entries = associations?.map((entry, index) => ({
      key: `${path}.associations[${index}]`,
      listen: entry.listen ?? listen,
      local: filled(entry.local, local),
      remote: filled(entry.remote, remote),
    }));
    return { mode, listen, reconnectMs, associations: entries ?? [{ key: path, listen, local, remote }] };
  },
);

const first = ({ addresses }: End): string => addresses[0] as string;
/** The port that a socket is bound to. */
const portKey = (mode: Mode): "udpPort" | "port" => (mode === "udp" ? "udpPort" : "port");

function overlap(a: End, b: End): boolean {
  const covers = (one: string, other: string): boolean =>
    one === other || (isIpv6(one) === isIpv6(other) && (isWild(one) || isWild(other)));
  return a.addresses.some((one) => b.addresses.some((other) => covers(one, other)));
}

/** Equal for those that share a socket. A raw one has no port. */
function socketName(mode: Mode, local: End): string {
  return `${local.addresses.toSorted()} ${mode === "native" ? "" : local[portKey(mode)]}`;
}

function checkEntry(mode: Mode, entry: Entry): void {
  const { key, listen, local, remote } = entry;
  const port = portKey(mode);
  for (const side of ["local", "remote"] as const) {
    const { addresses } = entry[side];
    const path = `${key}.${side}.address`;
    const isList = addresses.length > 1;
    demand(
      !isList || mode === "kernel",
      path,
      addresses,
      "one address, since only sctp.mode kernel has multi-homing",
    );
    for (const [index, address] of addresses.entries()) {
      demand(
        isIpv6(address) === isIpv6(first(local)) && !(isWild(address) && (isList || side === "remote")),
        isList ? `${path}[${index}]` : path,
        address,
        `one host, of the same IP version as ${key}.local.address${local.addresses.length > 1 ? "[0]" : ""}`,
      );
    }
  }
  demand(
    mode !== "native" || !(isIpv6(first(local)) || isWild(first(local))),
    `${key}.local.address`,
    first(local),
    "one IPv4 address, for native SCTP",
  );
  demand(
    listen || local[port] !== remote[port] || !local.addresses.some((one) => remote.addresses.includes(one)),
    `${key}.remote.${port}`,
    remote[port],
    "another address or port than our own",
  );
}

function checkPair(mode: Mode, earlier: Entry, { key, local, remote }: Entry): void {
  const port = portKey(mode);
  const clash = (a: End, b: End): boolean => overlap(a, b) && a.port === b.port && a[port] === b[port];
  demand(
    !(clash(local, earlier.local) && clash(remote, earlier.remote)),
    key,
    endpointText({ address: first(remote), port: remote.port }),
    `another address or port, at one end at least, than ${earlier.key} has`,
  );
  demand(
    local[port] !== earlier.local[port] ||
      !overlap(local, earlier.local) ||
      socketName(mode, local) === socketName(mode, earlier.local),
    `${key}.local.address`,
    local.addresses.join(" "),
    `all the local addresses of ${earlier.key} or none of them, since it has the same ${port}`,
  );
}

export function checkSctp({ mode, associations }: SctpSection): void {
  for (const [index, entry] of associations.entries()) {
    checkEntry(mode, entry);
    for (const earlier of associations.slice(0, index)) checkPair(mode, earlier, entry);
  }
}

/** One for each association. `given` are the host's own, if it has any. `name` is for the log. */
export function transportsOf(
  settings: SctpSection,
  given: SignallingTransport[] | undefined,
  dropped: (why: string) => void,
  logger: Logger,
  environment: Environment,
): { transport: SignallingTransport; listens: boolean; name: string }[] {
  const { mode, reconnectMs, associations } = settings;
  if (given) {
    return given.map((transport, index) => ({
      transport,
      listens: associations[index]?.listen ?? settings.listen,
      name: `transport ${index}`,
    }));
  }
  const kernelEnds = new Map<string, LocalEnd<KernelTransport, SctpPort>>();
  const packageEnds = new Map<string, LocalEnd<SctpTransport, Datagrams>>();
  const endIn = <M, S extends { close(): unknown }>(
    ends: Map<string, LocalEnd<M, S>>,
    local: End,
  ): LocalEnd<M, S> => {
    const end = ends.get(socketName(mode, local)) ?? new LocalEnd<M, S>();
    ends.set(socketName(mode, local), end);
    return end;
  };
  const single = (end: End): End & { address: string } => ({ ...end, address: first(end) });
  const peers = associations.map(({ remote }) => endpointText(single(remote)));
  return associations.map((entry, index) => {
    const { local, remote } = entry;
    const peer = peers[index] as string;
    const name = peers.indexOf(peer) === peers.lastIndexOf(peer) ? peer : `${peer} [${index}]`;
    const transport =
      mode === "kernel"
        ? new KernelTransport(
            { ...entry, reconnectMs, name },
            environment,
            logger,
            dropped,
            endIn(kernelEnds, local),
          )
        : new SctpTransport(
            { ...entry, mode, reconnectMs, local: single(local), remote: single(remote) },
            environment,
            { dropped },
            endIn(packageEnds, local),
          );
    return { transport, listens: entry.listen, name };
  });
}
