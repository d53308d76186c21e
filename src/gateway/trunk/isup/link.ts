// What carries the ISUP of one leg: a circuit, or a SIP-I dialog.
import type { CircuitUser } from "../../../protocol/isup/users.js";
import type { IsupMessage } from "../../../protocol/isup/wire/message.js";
import type { LegUser } from "../../call/leg.js";

export interface IsupLinkUser extends CircuitUser {
  readonly call: LegUser;
  /** A message that it sent has not arrived. `forGood`: the far end takes no ISUP on this call. */
  isupLost(message: Uint8Array, forGood: boolean): void;
  /** A message that it sent may or may not have arrived: its INFO got no response, or its 1xx no PRACK. */
  isupUnconfirmed(message: Uint8Array): void;
  /** Whether a caller over SIP-I has had the 200 with our answer. */
  isupConfirmed(isConfirmed: boolean): void;
  /** A 3xx has named another number. The INVITE goes there at the next `setUp`. */
  isupRedirected(uri: string): void;
}

export interface IsupLink {
  /** Undefined in SIP-I, whose messages have the CIC 0 within the gateway. */
  readonly circuit: number | undefined;
  /** False once the far end has ended it. */
  readonly isOpen: boolean;
  /** Our ANM or CON still waits its turn. A REL withdraws it. */
  readonly holdsAnswer: boolean;
  /** Our messages that are out without a confirmation, or still wait their turn, and that the user has not been told of. */
  readonly unconfirmed: Uint8Array[];
  /** Comes before anything is sent. */
  attach(user: IsupLinkUser): void;
  /** Tells an outgoing link of the IAM that follows. False where the link has it already, and sends it again by itself. */
  setUp?(iam: IsupMessage): boolean;
  /** A REL ends the link. */
  send(message: Uint8Array): void;
  /** For an outgoing call that has lost the circuits that it has `tried`. */
  other?(tried: readonly number[]): IsupLink | undefined;
  /** Its state as plain data. */
  record(): object;
}
