// The SIP agent of one section of the configuration, which hears only that section's peers.
import { endpointText } from "../../../base/address.js";
import type { Environment } from "../../../base/environment.js";
import type { Logger } from "../../../base/logger.js";
import { type AgentUser, SipAgent } from "../../../protocol/sip/agent.js";
import type { SipSettings } from "../../config/sip.js";
import { stackOptions } from "../../config/sip-stack.js";
import { isGatewaysPing, Peers } from "./peers.js";

/** Who has sent an OPTIONS. `isGateway`: another gateway like this one. */
export interface Asker {
  side: "sip" | "sipI";
  isGateway: boolean;
}

export interface TrunkUser extends Pick<AgentUser, "accept" | "invite" | "unheard"> {
  isReady(asker: Asker): boolean;
  dropped(why: string): void;
}

export function agentFor(
  sip: SipSettings,
  key: "sip" | "sipI",
  user: TrunkUser,
  logger: Logger,
  environment: Environment,
): SipAgent {
  const peers = new Set(sip.peers.map((peer) => peer.address));
  let last: Buffer;
  const agent: SipAgent = new SipAgent(
    stackOptions(sip, key),
    sip.advertise ?? sip.address,
    {
      ...user,
      admits: (address) => peers.has(address),
      received: (octets, from) => {
        last = octets;
        Peers.on(agent.stack)?.heard(from);
      },
      isReady: () => user.isReady({ side: key, isGateway: isGatewaysPing(last) }),
      extensions: ["precondition"],
      liveness: sip,
      portsAt: (address) => sip.peers.flatMap((peer) => (peer.address === address ? peer.port : [])),
      dropped: (why, from, problem) => {
        user.dropped(why);
        logger.warn(`dropped a SIP message: ${problem}`, { from: endpointText(from) });
      },
    },
    environment,
  );
  return agent;
}
