// A way into and out of the gateway: plain SIP, SIP-I, or circuits. It makes the legs of its calls.
import type { Environment } from "../../base/environment.js";
import type { Logger } from "../../base/logger.js";
import type { SipMessage } from "../../protocol/sip/wire/message.js";
import type { CallerLeg, Leg, Refusal } from "../call/leg.js";
import type { GatewaySettings } from "../config/config.js";
import type { CauseTables } from "./causes.js";
import type { Peers } from "./sip/peers.js";

/** The gateway, as a trunk sees it. */
export interface TrunkUser {
  readonly settings: GatewaySettings;
  readonly environment: Environment;
  readonly causes: CauseTables;
  readonly logger: Logger;
  /** For what a peer can cause at any rate. It leaves repeats out. */
  readonly peerLog: Logger;
  readonly isDraining: boolean;
  /** It refuses the leg, or makes a call of it. */
  incoming(from: Trunk, caller: CallerLeg): void;
  /** The answer to OPTIONS. `isGateway`: the asker is another gateway like this one. */
  isReadyFor(asker: Trunk, isGateway: boolean): boolean;
  /** A call that the trunk has refused before `incoming`. */
  refused(caller: Leg["side"], cause: number, fields: object): void;
  /** For a continuity check, the circuit is to send back what it receives; or no longer. */
  loop(cic: number, looped: boolean): void;
  /** A message that no call has seen, and that may hold a tariff. */
  unmatched(message: Uint8Array | SipMessage): void;
  dropped(why: string): void;
}

export interface Trunk {
  /** Undefined on circuits. */
  readonly peers: Peers | undefined;
  readonly isAvailable: boolean;
  /** No new call is to be taken, from either side. */
  readonly isCongested: boolean;
  /** Whether a call toward it would get a leg. */
  readonly hasFreeLeg: boolean;
  /** How many of its legs are open, or are being released. */
  readonly busy: number;
  /** A REL still waits its turn, for `limits.lingerMs` at most. */
  readonly owesRelease: boolean;
  /** The leg that a call would get now. Only `attach` takes a circuit or sends anything. */
  originate(): Leg | Refusal;
  start(): Promise<void>;
  close(): Promise<void>;
}
