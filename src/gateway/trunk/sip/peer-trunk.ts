// What the two trunks that speak SIP share: an agent that hears only the peers of one section of the configuration.
import { endpointText } from "../../../base/address.js";
import type { Logger } from "../../../base/logger.js";
import { SipAgent } from "../../../protocol/sip/agent.js";
import type { Incoming } from "../../../protocol/sip/incoming.js";
import type { SipMessage } from "../../../protocol/sip/wire/message.js";
import type { Leg, Refusal } from "../../call/leg.js";
import type { SipSettings } from "../../config/sip.js";
import { stackOptions } from "../../config/sip-stack.js";
import type { Trunk, TrunkUser } from "../trunk.js";
import { isGatewaysPing, Peers } from "./peers.js";

/** A trunk that speaks SIP, as its legs see it. */
export interface SipOwner {
  readonly user: TrunkUser;
  readonly settings: SipSettings;
  readonly agent: SipAgent;
  readonly peers: Peers;
  /** The Accept value. */
  readonly accept: string;
}

export abstract class PeerTrunk implements Trunk, SipOwner {
  readonly user: TrunkUser;
  readonly settings: SipSettings;
  readonly agent: SipAgent;
  readonly peers: Peers;
  readonly accept: string;
  /** A peer that is down may be back, so a call is always tried. */
  readonly isAvailable = true;
  readonly hasFreeLeg = true;

  constructor(key: "sip" | "sipI", accept: string, user: TrunkUser, logger: Logger) {
    const settings = user.settings[key] as SipSettings;
    const addresses = new Set(settings.peers.map((peer) => peer.address));
    this.user = user;
    this.settings = settings;
    this.accept = accept;
    this.agent = new SipAgent(
      stackOptions(settings, key),
      settings.advertise ?? settings.address,
      {
        accept,
        admits: (address) => addresses.has(address),
        received: (_octets, from) => this.peers.heard(from),
        invite: (request) => this.invited(request),
        isReady: (options) => user.isReadyFor(this, isGatewaysPing(options)),
        unmatched: (message) => this.unmatched(message),
        extensions: ["precondition"],
        keepAlive: settings,
        portsAt: (address) => settings.peers.flatMap((peer) => (peer.address === address ? peer.port : [])),
        dropped: (why, from, problem) => {
          user.dropped(why);
          user.peerLog.warn(`dropped a SIP message: ${problem}`, { from: endpointText(from) });
        },
      },
      user.environment,
    );
    this.peers = new Peers(key, settings, this.agent.stack, logger);
  }

  abstract readonly owesRelease: boolean;
  abstract originate(): Leg | Refusal;
  /** For a SIP message that no call has taken. */
  abstract unmatched(message: SipMessage): void;
  protected abstract invited(invite: Incoming): void;

  /** A dialog outlives its call while a peer leaves a BYE unanswered. */
  get isCongested(): boolean {
    return this.busy / 2 >= this.user.settings.limits.calls;
  }

  get busy(): number {
    return this.agent.usages.size;
  }

  async start(): Promise<void> {
    await this.agent.stack.open();
    this.peers.start();
  }

  close(): Promise<void> {
    this.peers.close();
    return this.agent.close();
  }
}
