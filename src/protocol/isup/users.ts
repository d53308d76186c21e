// What a circuit needs of its call, and the timers that a host may set.
import type { Cause } from "./wire/causes.js";
import type { IsupMessage } from "./wire/message.js";

/** T12, T14, T16, T18, T20 and T22 have the range of T1, and T17 that of T5. */
export interface IsupTimers {
  t1Ms: number;
  t5Ms: number;
  t7Ms: number;
  t8Ms: number;
  t9Ms: number;
}

/** The usual values: the shortest of each range, and for T8 the longest. */
export const TIMERS: IsupTimers = { t1Ms: 15_000, t5Ms: 300_000, t7Ms: 20_000, t8Ms: 15_000, t9Ms: 90_000 };

/** The call on a circuit. */
export interface CircuitUser {
  /** `message` is undefined where the octets cannot be read. */
  isupReceived(octets: Uint8Array, message: IsupMessage | undefined): void;
  /** The circuit is no longer the call's. `given` is the whole cause, where a REL brought one. */
  isupEnded(cause: number, given?: Cause): void;
  /** A timer ran out, or the exchange is out of step. The call is to release. */
  isupFailed(cause: number): void;
  /** The circuit was lost before anything came back, so another may be tried. */
  isupRetry(): void;
  /** A message that it sent has waited in vain for a route to the exchange. */
  isupUnconfirmed?(message: Uint8Array): void;
}
