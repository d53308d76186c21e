// What a call needs of the side that speaks ISUP, whatever carries it.
import type { Census } from "../../stack/isup/trunk.js";
import type { IsupMessage } from "../../wire/isup/message.js";

/** The call on an ISUP leg. */
export interface IsupLegUser {
  /** `message` is undefined where the octets cannot be read. */
  isupReceived(octets: Uint8Array, message: IsupMessage | undefined): void;
  /** The far end has ended the leg, or is gone. */
  isupEnded(cause: number): void;
  /** The call is to release. */
  isupFailed(cause: number): void;
  /** The leg was lost before anything came back, so another may be tried. */
  isupRetry(): void;
}

export interface IsupLeg {
  /** Its messages begin with this, and the media and the log know the call by it. */
  readonly cic: number;
  /** False once the far end has ended it. */
  readonly isOpen: boolean;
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
  /** A message that no call has seen. */
  unheard(message: Uint8Array): void;
  dropped(why: string): void;
}

export interface IsupSide {
  readonly isAvailable: boolean;
  readonly isCongested: boolean;
  /** The leg that an outgoing call would get now. Only `attach` takes it. */
  freeLeg(): IsupLeg | undefined;
  census(): Census;
  start(): Promise<void>;
  close(): Promise<void>;
}
