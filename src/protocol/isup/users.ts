// What a circuit needs of its call and of its trunk, and the trunk of its user.
import type { Logger } from "../../base/logger.js";
import type { Circuit } from "./circuit.js";
import type { Received } from "./states.js";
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

export interface CircuitOwner {
  readonly timers: IsupTimers;
  readonly logger: Logger;
  /** `from` is given where the message bears on a circuit's call. */
  transmit(message: Uint8Array, from?: Circuit): void;
  heldFor(circuit: Circuit): Uint8Array[];
  changed(circuit: Circuit): void;
  /** Its own blocking has a request to send. */
  ask(circuit: Circuit): void;
  /** Once the message that is being handled has had all of its effect. */
  retry(user: CircuitUser): void;
  loop(circuit: Circuit, looped: boolean): void;
  incoming(circuit: Circuit, iam: Received): void;
  unheard(message: Uint8Array): void;
}

export interface TrunkUser {
  transmit(message: Uint8Array): void;
  /** It must accept or refuse the circuit. */
  incoming(circuit: Circuit, octets: Uint8Array, message: IsupMessage): void;
  /** While this holds, an IAM on a circuit that we have blocked is refused, in place of being discarded. */
  isDraining?(): boolean;
  /** For a continuity check, the circuit is to send back what it receives; or no longer. */
  loop?(cic: number, looped: boolean): void;
  /** A message that no call has seen. */
  unheard?(message: Uint8Array): void;
  dropped?(why: string): void;
}
