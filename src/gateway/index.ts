export type { SignallingTransport, TransportEvents } from "../protocol/sctp/signalling.js";
export type { GatewayConfig, SipIGatewayConfig } from "./config/config.js";
export type { Gateway, GatewayHooks } from "./hooks.js";
export type { Media } from "./media/hook.js";
export type { GatewayStatus } from "./observers/metrics.js";
export { startGateway } from "./start.js";
