export type { GatewayConfig, SipIGatewayConfig } from "./config.js";
