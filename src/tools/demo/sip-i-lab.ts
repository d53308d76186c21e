// The real gateway between a simulated SIP-I exchange and a simulated SIP peer, on loopback.
import {
  type Gateway,
  type GatewayHooks,
  type SipIGatewayConfig,
  startGateway,
} from "../../gateway/index.js";
import type { Flow } from "../../protocol/sip/sockets.js";
import { SILENT } from "./exchange.js";
import { INTERWORKING, type Lab } from "./lab.js";
import { freePort, LOOPBACK } from "./ports.js";
import { RECORDED, Recorder } from "./recorder.js";
import { SimulatedSipIExchange } from "./sip-i-exchange.js";
import { SimulatedSipPeer } from "./sip-peer.js";

export interface SipILab extends Omit<Lab, "ports" | "gateway" | "exchange"> {
  gateway: Gateway;
  exchange: SimulatedSipIExchange;
}

const at = (port: number): Flow => ({ address: LOOPBACK, port, transport: "udp" });

export async function startSipILab(
  adjust: (config: SipIGatewayConfig) => void = () => {},
  hooks: GatewayHooks = {},
): Promise<SipILab> {
  const ports = new Set<number>();
  while (ports.size < 4) ports.add(await freePort());
  const [gatewaySip, gatewaySipI, peerSip, exchangeSipI] = [...ports] as [number, number, number, number];
  const recorder = new Recorder();
  const exchange = new SimulatedSipIExchange(
    exchangeSipI,
    at(gatewaySipI),
    recorder.sipOf(RECORDED.exchange),
  );
  const peer = new SimulatedSipPeer(peerSip, recorder.sipOf(RECORDED.peer));
  const config: SipIGatewayConfig = {
    interworking: structuredClone(INTERWORKING),
    isup: { countryCode: "49" },
    sip: { port: gatewaySip, peers: [at(peerSip)] },
    sipI: { port: gatewaySipI, peers: [at(exchangeSipI)] },
  };
  let gateway: Gateway | undefined;
  const stop = async (): Promise<void> => {
    await gateway?.stop(0);
    await Promise.all([exchange.stop(), peer.stop()]);
  };
  try {
    adjust(config);
    await Promise.all([exchange.start(), peer.start()]);
    gateway = await startGateway(config, { logger: SILENT, ...hooks });
  } catch (error) {
    await stop();
    throw error;
  }
  return { gateway, exchange, peer, sip: at(gatewaySip), recorder, stop };
}
