import { ListClock } from "../system/clock.js";
import { system } from "../system/environment.js";
import { preloadReaders } from "../system/preload.js";
import type { GatewayConfig, SipIGatewayConfig } from "./config/config.js";
import { openGateway } from "./gateway.js";
import type { Gateway, GatewayHooks } from "./hooks.js";

/** Checks the configuration, opens its ports, and resolves without waiting for the link. */
export async function startGateway(
  config: GatewayConfig | SipIGatewayConfig,
  hooks: GatewayHooks = {},
): Promise<Gateway> {
  preloadReaders();
  const node = await openGateway(config, hooks, { ...system, clock: new ListClock() });
  return {
    get status() {
      return node.status;
    },
    block: (circuits) => node.block(circuits),
    unblock: (circuits) => node.unblock(circuits),
    reset: (circuits) => node.reset(circuits),
    stop: (drainMs) => node.stop(drainMs),
  };
}
