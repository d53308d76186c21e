export type { SignallingTransport, TransportEvents } from "../stack/sctp/signalling.js";
export type { Media } from "./calls/media.js";
export type { GatewayConfig } from "./config-type.js";
export { type Gateway, type GatewayHooks, startGateway } from "./gateway.js";
export type { GatewayStatus } from "./metrics.js";
