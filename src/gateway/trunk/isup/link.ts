// What a call needs of the side that speaks ISUP, whatever carries it.
import type { Pending } from "../../../base/pending.js";
import type { CallVector } from "../../../billing/charging-vector.js";
import type { Census } from "../../../protocol/isup/trunk.js";
import type { CircuitUser } from "../../../protocol/isup/users.js";
import type { IsupMessage } from "../../../protocol/isup/wire/message.js";
import type { SipMessage } from "../../../protocol/sip/wire/message.js";
import type { Relay } from "../../media/relay/relay.js";

export interface IsupLegUser extends CircuitUser {
  /** A message that it sent has not arrived. `forGood`: the far end takes no ISUP on this call. */
  isupLost(message: Uint8Array, forGood: boolean): void;
  /** A message that it sent may or may not have arrived: its INFO got no response, or its 1xx no PRACK. */
  isupUnconfirmed?(message: Uint8Array): void;
  /** Whether a caller over SIP-I has had the 200 with our answer. */
  isupConfirmed(how: "ACK" | "silence"): void;
  /** A 3xx has named another number. It settles once the INVITE may go there. */
  redirected?(uri: string): Pending<void>;
  warn(text: string, fields?: object): void;
}

export interface IsupLeg {
  /** Its messages begin with this, and the media and the log know the call by it. */
  readonly cic: number;
  /** These three are there where ISUP rides in SIP, and the SDP passes between the two dialogs. */
  readonly relay?: Relay;
  readonly callId?: string;
  readonly vector?: CallVector;
  /** False once the far end has ended it. */
  readonly isOpen: boolean;
  /** Our ANM or CON still waits its turn. A REL withdraws it. */
  readonly holdsAnswer?: boolean;
  /** Our messages that are out without a confirmation, or still wait their turn, and that the user has not been told of. */
  readonly unconfirmed?: Uint8Array[];
  /** Comes before anything is sent. */
  attach(user: IsupLegUser): void;
  /** A REL ends the leg. */
  send(message: Uint8Array): void;
  /** In place of `attach`, for an incoming leg. */
  refuse(cause: number): void;
}

export interface IsupSideUser {
  /** It must attach to the leg, or refuse it. */
  incoming(leg: IsupLeg, iam: Uint8Array, message: IsupMessage): void;
  isDraining(): boolean;
  isReady(): boolean;
  /** A call that was refused before `incoming`. */
  refused(cause: number, fields: object): void;
  loop(cic: number, looped: boolean): void;
  /** A message that no call has seen. */
  unheard(message: Uint8Array | SipMessage): void;
  dropped(why: string): void;
}

export type Order = "block" | "unblock" | "reset";

export interface IsupSide {
  readonly isAvailable: boolean;
  /** No new call is to be taken, from either side. */
  readonly isCongested: boolean;
  /** A leg is still open, or is being released. */
  readonly isBusy: boolean;
  /** A REL still waits its turn, for `limits.lingerMs` at most. */
  readonly owesRelease?: boolean;
  /** Whether a call toward the exchange would get a leg. */
  readonly hasFreeLeg: boolean;
  /** Whether one more call toward the exchange is one too many. */
  holdsBack(): boolean;
  /** The leg that the call of this INVITE would get now. Only `attach` takes it. */
  freeLeg(invite: SipMessage): IsupLeg | undefined;
  /** For a call that has lost the circuits that it has `tried`. */
  otherLeg(tried: readonly number[]): IsupLeg | undefined;
  census(): Census;
  /** By default, for every circuit. */
  manage(order: Order, cics?: number[]): void;
  start(): Promise<void>;
  close(): Promise<void>;
}
