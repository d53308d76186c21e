// What a host gives the gateway, and gets back.
import type { Discrepancy, Logger, Outcome } from "../host/embed/index.js";
import type { SignallingTransport } from "../protocol/sctp/signalling.js";
import type { Circuits } from "./config/isup.js";
import type { Media } from "./media/hook.js";
import type { GatewayStatus } from "./observers/metrics.js";

export interface GatewayHooks {
  /** Default: winston, on standard output, as the configuration's `log` says. An entry for which it throws is counted as lost. */
  logger?: Logger;
  /** In place of the configuration's `media`. */
  media?: Media;
  /** In place of our SCTP: one for each association. Of the configuration's `sctp`, only `listen` is then used. */
  transport?: SignallingTransport | SignallingTransport[];
  /** For a tariff that no call took, `cic` is -1 or `callId` is empty. */
  outcome?(outcome: Outcome, call: { cic: number; callId: string }): void;
  /** At release: the two sides charge different amounts, or may. */
  discrepancy?(discrepancy: Discrepancy, call: { cic: number; callId: string }): void;
}

export interface Gateway {
  readonly status: GatewayStatus;
  /** Keeps new calls off these circuits, or off all, in both directions. Calls in progress go on. */
  block(circuits?: Circuits | Circuits[]): void;
  unblock(circuits?: Circuits | Circuits[]): void;
  /** Ends their calls, and makes them idle at both ends. */
  reset(circuits?: Circuits | Circuits[]): void;
  /**
   * Blocks the circuits, takes no new calls, waits up to `drainMs` (default: `limits.drainMs`) for the others, releases
   * what is left, and closes. A second call can shorten the wait.
   */
  stop(drainMs?: number): Promise<void>;
}
