// What a leg is to its call and to its agent, and what it needs of them.
import type { Pending } from "../../../base/pending.js";
import type { Incoming } from "../incoming.js";
import type { Flow } from "../sockets.js";
import type { SipStack } from "../stack.js";
import type { SipContent, SipMessage } from "../wire/message.js";
import type { LivenessSettings } from "./liveness.js";
import type { Change, Reply, Result } from "./states.js";

/** A BYE has no status. `why` is given where the peer is taken for gone. */
export interface PeerEnding {
  status?: number | undefined;
  cause?: number | undefined;
  why?: string;
  /** A CANCEL, which is not handed over otherwise. */
  cancel?: SipMessage;
}

/** The call on a leg. */
export interface LegUser {
  /** Each request and response of the dialog that is not handed over otherwise. An INFO gets the result. */
  sipReceived(message: SipMessage): { status: number; accept?: string | undefined };
  /** The response to an INFO, where the user has its own. `sipReceived` then does not see it. */
  sipInfo?(request: SipMessage): Pending<Reply> | undefined;
  /** What goes in the 200 to a BYE that has crossed our own ending. */
  sipCrossed?(): SipContent | undefined;
  /** One that the leg does not act on. Its sender may well send the body again. */
  sipIgnored?(message: SipMessage): void;
  /** The response to a re-INVITE, UPDATE or PRACK. */
  sipRefresh(request: SipMessage): Pending<Reply>;
  /** The ACK of our last 2xx, once. */
  sipAcknowledged?(ack: SipMessage): void;
  /** The session is to be refreshed by re-INVITE, which needs an offer. */
  sipRenew?(): Promise<Result>;
  /** The peer has ended the call, or is gone. What is returned goes in the 200 to a BYE. */
  sipEnded(how: PeerEnding): SipContent | undefined;
}

/** One side of a SIP call, as its user and its agent see it. */
export interface SipLeg {
  readonly callId: string;
  /** Whether the peer has named UPDATE among its methods. */
  readonly takesUpdate: boolean;
  /** Whether the call has been answered, and the answer acknowledged. */
  readonly isEstablished: boolean;
  /** How long we wait after a 491. */
  readonly glareMs: number;
  /** Set by a user that is deciding on a re-INVITE, and called if that is cancelled or expires. */
  onWithdrawn: (() => void) | undefined;
  /** Resolves with the final status. */
  info(content: SipContent): Promise<number>;
  /** The same, with the response. */
  inform(content: SipContent): Promise<Result>;
  /** `fork` is the peer's tag in an early dialog. By default it is the latest. */
  change(method: Change["method"], content?: SipContent, fork?: string): Promise<Result>;
  /** Cancels our re-INVITE, if one is open. It may succeed all the same. */
  withdraw(): void;
  /** Resolves after that time, or when the call ends. */
  pause(ms: number): Promise<void>;
  /** Ends the call from our side, in whatever way its state calls for. */
  end(cause: number, status: number, content?: SipContent): void;
  receive(request: Incoming): void;
  connectionLost(flow: Flow): void;
  /** Stops every timer, without a BYE. */
  close(): void;
}

export interface LegOwner {
  readonly stack: SipStack;
  /** By our tag. */
  readonly legs: Map<string, SipLeg>;
  /** The option tags that a request may require. */
  readonly extensions: readonly string[];
  /** Without these a dialog has neither session timer nor probe. */
  readonly liveness: LivenessSettings | undefined;
  /** Where the sender of a request takes requests itself. */
  listenerOf(request: Incoming): Flow;
}
