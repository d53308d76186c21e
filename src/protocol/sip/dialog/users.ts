// What a usage is to its call and to its agent, and what it needs of them.
import type { Incoming } from "../incoming.js";
import type { Flow } from "../sockets.js";
import type { SipStack } from "../stack.js";
import type { SipContent, SipMessage } from "../wire/message.js";
import type { KeepAliveSettings } from "./keep-alive.js";
import type { Change, Ref, Reply, Result } from "./states.js";

/** A BYE has no status. `why` is given where the peer is taken for gone. */
export interface PeerEnding {
  status?: number | undefined;
  cause?: number | undefined;
  why?: string;
  /** A CANCEL, which is not handed over otherwise. */
  cancel?: SipMessage;
}

/** The call on a usage. Where a method takes an `id`, the user may answer later, by `respond` with that id. */
export interface UsageUser {
  /** Each request and response of the dialog that is not handed over otherwise. An INFO gets the result. */
  sipReceived(message: SipMessage): { status: number; accept?: string | undefined } | undefined;
  /** The response to an INFO, or undefined for later. Without this method, `sipReceived` gets the INFO. */
  sipInfo?(request: SipMessage, id: number): Reply | undefined;
  /** What goes in the 200 to a BYE that has crossed our own ending. */
  sipCrossed?(): SipContent | undefined;
  /** A message that the usage does not act on. Its sender may well send the body again. */
  sipIgnored?(message: SipMessage): void;
  /** The response to a re-INVITE, UPDATE or PRACK, or undefined for later. */
  sipRefresh(request: SipMessage, id: number): Reply | undefined;
  /** The re-INVITE that the user is deciding on has been cancelled, or has expired. */
  sipWithdrawn?(): void;
  /** The ACK of our last 2xx, once. */
  sipAcknowledged?(ack: SipMessage): void;
  /** The offer for a re-INVITE that refreshes the session timer. */
  sipRenew?(): { content: SipContent | undefined; ref: Ref };
  /** How something ended that the user sent with a `ref`. It never comes from inside a call to the usage. */
  sipResult?(ref: Ref, result: Result): void;
  /** After `awaitTurn`: nothing waits for a PRACK or an ACK any more. */
  sipTurn?(): void;
  /** The peer has ended the call, or is gone. What is returned goes in the 200 to a BYE. */
  sipEnded(how: PeerEnding): SipContent | undefined;
}

/** One side of a SIP call, from its INVITE to its BYE (RFC 5057's INVITE usage), as its user and its agent see it. */
export interface Usage {
  readonly callId: string;
  /** Whether the peer has named UPDATE among its methods. */
  readonly takesUpdate: boolean;
  /** Whether the call has been answered, and the answer acknowledged. */
  readonly isEstablished: boolean;
  /** How long we wait after a 491. */
  readonly glareMs: number;
  inform(content: SipContent, ref?: Ref): void;
  /** `fork` is the peer's tag in an early dialog. By default it is the latest. */
  change(method: Change["method"], content?: SipContent, ref?: Ref, fork?: string): void;
  /** Cancels our re-INVITE, if one is open. It may succeed all the same. */
  withdraw(): void;
  /** The result comes after that time, or when the call ends. */
  pause(ms: number, ref: Ref): void;
  /** Answers a request that the user has left for later. */
  respond(id: number, reply: Reply): void;
  /** Sends a PRACK or an ACK that has waited for the user. */
  acknowledge(id: number, answer?: SipContent): void;
  /** Ends the call from our side, in whatever way its state calls for. */
  end(cause: number, status: number, content?: SipContent): void;
  receive(request: Incoming): void;
  connectionLost(flow: Flow): void;
  /** Stops every timer, without a BYE. */
  close(): void;
  /** Its state as plain data. Transactions are not part of it. */
  record(): object;
}

export interface UsageOwner {
  readonly stack: SipStack;
  /** By our tag. */
  readonly usages: Map<string, Usage>;
  /** The option tags that a request may require. */
  readonly extensions: readonly string[];
  /** Without these a dialog has neither session timer nor probe. */
  readonly keepAlive: KeepAliveSettings | undefined;
  /** Where the sender of a request takes requests itself. */
  listenerOf(request: Incoming): Flow;
}
