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
  const node = await openGateway(config, hooks, system);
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

/** For a process that is ours alone. A host's gateway keeps Node's own timers, which the host may fake. */
export function startOwnGateway(config: GatewayConfig | SipIGatewayConfig): Promise<Gateway> {
  preloadReaders();
  return openGateway(config, {}, { ...system, clock: new ListClock() });
}
