import type { Environment } from "../../base/environment.js";
import type { Logger } from "../../base/logger.js";
import type { CreditClient, RfClient } from "../../billing/index.js";
import type { Discrepancy, Outcome } from "../../host/embed/index.js";
import type { TimedInterworking } from "../../host/embed/live.js";
import type { SipAgent } from "../../protocol/sip/agent.js";
import type { GatewaySettings } from "../config/config.js";
import type { GuardedMedia } from "../media/hook.js";
import type { CauseTables } from "../trunk/causes.js";
import type { IsupSide } from "../trunk/isup/link.js";
import type { Peers } from "../trunk/sip/peers.js";

export interface SwitchedCall {
  readonly caller: "isup" | "sip";
  /** Ends both sides now. */
  release(cause: number): void;
}

/** What the calls of one gateway share. */
export interface Switch {
  readonly settings: GatewaySettings;
  readonly environment: Environment;
  readonly interworking: TimedInterworking;
  /** The Accept value of the plain SIP side. */
  readonly accept: string;
  readonly sip: SipAgent;
  readonly peers: Peers;
  readonly isup: IsupSide;
  readonly media: GuardedMedia;
  readonly causes: CauseTables;
  readonly rf: RfClient | undefined;
  /** Where it is there, every call is prepaid. */
  readonly ro: CreditClient | undefined;
  readonly logger: Logger;
  /** These two return what the hook did, so that the call can log its failure. */
  outcome(outcome: Outcome, call: { cic: number; callId: string }): unknown;
  discrepancy(discrepancy: Discrepancy, call: { cic: number; callId: string }): unknown;
  ended(call: SwitchedCall, answered: boolean): void;
}
