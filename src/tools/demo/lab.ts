// The real gateway between a simulated exchange and a simulated SIP peer, on loopback.
import { setTimeout as sleep } from "node:timers/promises";
import { type Gateway, type GatewayConfig, type GatewayHooks, startGateway } from "../../gateway/index.js";
import { M3UA_PORT } from "../../protocol/m3ua/wire.js";
import { SctpTransport, type SctpWatcher } from "../../protocol/sctp/transport.js";
import type { Flow } from "../../protocol/sip/sockets.js";
import { system } from "../../system/environment.js";
import { type ExchangeOptions, SILENT, SimulatedExchange } from "./exchange.js";
import { freePort, LOOPBACK } from "./ports.js";
import { RECORDED, Recorder } from "./recorder.js";
import { SimulatedSipPeer } from "./sip-peer.js";

export interface Ports {
  gatewaySctp: number;
  exchangeSctp: number;
  gatewaySip: number;
  peerSip: number;
}

export async function freePorts(): Promise<Ports> {
  return {
    gatewaySctp: await freePort(),
    exchangeSctp: await freePort(),
    gatewaySip: await freePort(),
    peerSip: await freePort(),
  };
}

export const INTERWORKING = { network: "0.2.262.2.9", profile: { subscriberCharge: true } };

export function labConfig(ports: Ports, circuits = 30): GatewayConfig {
  return {
    interworking: structuredClone(INTERWORKING),
    sctp: {
      local: { udpPort: ports.gatewaySctp },
      remote: { udpPort: ports.exchangeSctp },
      reconnectMs: 500,
    },
    m3ua: { role: "ipsp", localPointCode: 1, remotePointCode: 2 },
    isup: { circuits: [`1-${circuits}`], countryCode: "49" },
    sip: { port: ports.gatewaySip, peers: [{ address: LOOPBACK, port: ports.peerSip }] },
    media: [{ circuits: `1-${circuits}`, address: LOOPBACK, port: 20_000 }],
  };
}

export function labExchange(
  ports: Ports,
  circuits = 30,
  more: Partial<ExchangeOptions> = {},
  watcher?: SctpWatcher,
): SimulatedExchange {
  const end = (udpPort: number): { address: string; port: number; udpPort: number } => ({
    address: LOOPBACK,
    port: M3UA_PORT,
    udpPort,
  });
  const sctp = {
    mode: "udp",
    listen: true,
    local: end(ports.exchangeSctp),
    remote: end(ports.gatewaySctp),
    reconnectMs: 500,
  } as const;
  return new SimulatedExchange({
    localPointCode: 2,
    remotePointCode: 1,
    circuits: Array.from({ length: circuits }, (_, index) => index + 1),
    transport: new SctpTransport(sctp, system, watcher),
    listens: true,
    ...more,
  });
}

export async function until(
  what: string,
  holds: () => boolean | Promise<boolean>,
  timeoutMs = 5000,
): Promise<void> {
  for (const end = performance.now() + timeoutMs; !(await holds()); await sleep(5)) {
    if (performance.now() > end) throw new Error(`gave up waiting for ${what}`);
  }
}

export interface Lab {
  ports: Ports;
  gateway: Gateway;
  exchange: SimulatedExchange;
  peer: SimulatedSipPeer;
  /** The gateway's SIP address. */
  sip: Flow;
  recorder: Recorder;
  stop(): Promise<void>;
}

export async function startLab(
  adjust: (config: GatewayConfig) => void = () => {},
  hooks: GatewayHooks = {},
): Promise<Lab> {
  const ports = await freePorts();
  const recorder = new Recorder();
  const record = recorder.of(RECORDED.exchange, 9899);
  const exchange = labExchange(ports, 30, {}, { packet: (octets, sent) => record("udp", octets, sent) });
  const peer = new SimulatedSipPeer(ports.peerSip, recorder.sipOf(RECORDED.peer));
  let gateway: Gateway | undefined;
  const stop = async (): Promise<void> => {
    await gateway?.stop(0);
    await Promise.all([exchange.stop(), peer.stop()]);
  };
  try {
    const config = labConfig(ports);
    adjust(config);
    await Promise.all([exchange.start(), peer.start()]);
    gateway = await startGateway(config, { logger: SILENT, ...hooks });
    await until("the circuits", () => exchange.isReady && gateway?.status.circuits.resetting === 0);
  } catch (error) {
    await stop();
    throw error;
  }
  return {
    ports,
    gateway,
    exchange,
    peer,
    sip: { address: LOOPBACK, port: ports.gatewaySip, transport: "udp" },
    recorder,
    stop,
  };
}
