import type { CreditOptions, RfOptions } from "../../billing/index.js";
import type { InterworkingOptions } from "../../host/embed/index.js";
import type { Circuits, IsupConfig } from "./isup.js";
import type { M3uaConfig } from "./m3ua.js";
import type { SctpConfig } from "./sctp.js";
import type { SipConfig } from "./sip.js";
import type { SipIConfig } from "./sip-i.js";

/** docs/examples/gateway.yaml comments on every key. */
export interface GatewayConfig {
  interworking: InterworkingOptions;
  sctp?: SctpConfig;
  m3ua: M3uaConfig;
  isup: IsupConfig;
  sip: SipConfig;
  media?: { circuits: Circuits; address: string; port: number }[];
  limits?: { calls?: number; callsPerSecond?: number; callMs?: number; lingerMs?: number; drainMs?: number };
  log?: { level?: "debug" | "info" | "warn" | "error"; format?: "json" | "text" };
  http?: { address?: string; port: number };
  billing?: {
    ioi: string;
    rf?: Omit<RfOptions, "profile" | "meter">;
    ro?: Omit<CreditOptions, "profile" | "meter">;
    advice?: { intervalMs?: number };
  };
}

/** A gateway between two SIP trunks. docs/examples/sip-i.yaml comments on its keys. */
export interface SipIGatewayConfig extends Omit<GatewayConfig, "sctp" | "m3ua" | "isup" | "media"> {
  sipI: SipIConfig;
  isup?: Omit<IsupConfig, "circuits">;
}
