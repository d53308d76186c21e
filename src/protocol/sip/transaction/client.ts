// Client transactions: RFC 3261, 17.1, with the Accepted state of RFC 6026, 7.2.
import type { Clock } from "../../../base/clock.js";
import { Machine, type Table } from "../../../base/machine.js";
import type { Outgoing } from "../fields.js";
import type { Flow } from "../sockets.js";
import { T1_MS, T2_MS, TIMEOUT_MS } from "../timers.js";
import { header, isNamed } from "../wire/headers.js";
import { type SipMessage, tagOf } from "../wire/message.js";
import type { ExpiryQueue, QueueEntry } from "./expiry-queue.js";

interface Events {
  "1xx": SipMessage;
  "2xx": SipMessage;
  failure: SipMessage;
  /** The transport knows that the request has not arrived (17.1.4). */
  unsent: undefined;
  /** Timer A or E. */
  Tresend: undefined;
  /** Timer B or F. */
  Ttimeout: undefined;
  /** Timer D, K or M; before a final response, the request's own patience. */
  Twait: undefined;
  close: undefined;
}

interface Actions {
  pass(response: SipMessage): void;
  acknowledge(response: SipMessage): void;
  /** For a response that the user is not given. */
  report(response: SipMessage): void;
  reportAnother(response: SipMessage): void;
  fail(): void;
  resend(): void;
  resendUpToT2(): void;
  resendAtT2(): void;
  timeOut(): void;
  waitD(): void;
  waitK(): void;
  waitM(): void;
}

type InviteState = "calling" | "proceeding" | "accepted" | "completed" | "terminated";
type OtherState = "trying" | "proceeding" | "completed" | "terminated";

const TERMINATED = {
  "1xx": null,
  "2xx": null,
  failure: null,
  unsent: null,
  Tresend: null,
  Ttimeout: null,
  Twait: null,
  close: null,
};

/** A response that another has overtaken is passed on all the same, since its body may matter. */
export const INVITE_CLIENT: Table<InviteState, Events, Actions> = {
  calling: {
    "1xx": ["proceeding", "pass"],
    "2xx": ["accepted", "waitM", "pass"],
    failure: ["completed", "acknowledge", "waitD", "pass"],
    unsent: ["terminated", "fail"],
    Tresend: ["stay", "resend"],
    Ttimeout: ["terminated", "timeOut"],
    Twait: ["terminated", "timeOut"],
    close: ["terminated"],
  },
  proceeding: {
    "1xx": ["stay", "pass"],
    "2xx": ["accepted", "waitM", "pass"],
    failure: ["completed", "acknowledge", "waitD", "pass"],
    unsent: null,
    Tresend: null,
    Ttimeout: null,
    Twait: ["terminated", "timeOut"],
    close: ["terminated"],
  },
  accepted: {
    "1xx": ["stay", "pass"],
    "2xx": ["stay", "pass"],
    failure: ["stay", "report"],
    unsent: null,
    Tresend: null,
    Ttimeout: null,
    Twait: ["terminated"],
    close: ["terminated"],
  },
  completed: {
    "1xx": ["stay", "pass"],
    "2xx": ["stay", "pass"],
    failure: ["stay", "acknowledge", "reportAnother"],
    unsent: null,
    Tresend: null,
    Ttimeout: null,
    Twait: ["terminated"],
    close: ["terminated"],
  },
  terminated: TERMINATED,
};

export const OTHER_CLIENT: Table<OtherState, Events, Actions> = {
  trying: {
    "1xx": ["proceeding", "report"],
    "2xx": ["completed", "waitK", "pass"],
    failure: ["completed", "waitK", "pass"],
    unsent: ["terminated", "fail"],
    Tresend: ["stay", "resendUpToT2"],
    Ttimeout: ["terminated", "timeOut"],
    Twait: null,
    close: ["terminated"],
  },
  proceeding: {
    "1xx": ["stay", "report"],
    "2xx": ["completed", "waitK", "pass"],
    failure: ["completed", "waitK", "pass"],
    unsent: null,
    Tresend: ["stay", "resendAtT2"],
    Ttimeout: ["terminated", "timeOut"],
    Twait: null,
    close: ["terminated"],
  },
  completed: { ...TERMINATED, Twait: ["terminated"], close: ["terminated"] },
  terminated: TERMINATED,
};

/**
 * The message is absent where no response came. Then 503 says that the request has not arrived, and
 * 408 that it may have.
 */
export type Responded = (status: number, message?: SipMessage) => void;

export interface ClientUser {
  /** False if nothing of it can have left. */
  transmit(octets: Buffer, to: Flow): boolean;
  /** For the ACK of a failure (17.1.1.3). */
  sendAlone(ack: Outgoing): void;
  /** A response that no user is given. */
  stray(response: SipMessage): void;
  /** `Responded` has thrown. */
  threw(error: unknown, flow: Flow): void;
}

export interface ClientOwner {
  readonly user: ClientUser;
  readonly clock: Clock;
  readonly timerK: ExpiryQueue<ClientTransaction>;
  readonly timerM: ExpiryQueue<ClientTransaction>;
  terminated(transaction: ClientTransaction): void;
}

const nameOf = (response: SipMessage): string => [response.status, tagOf(response, "to")].join(" ");

/** Each field is dropped once it has served, so that a waiting transaction keeps no call or message alive. */
export class ClientTransaction extends Machine<InviteState | OtherState, Events> implements Actions {
  readonly key: string;
  /** The one that carries the request. Undefined for UDP. */
  readonly connection: object | undefined;
  private readonly owner: ClientOwner;
  private readonly flow: Flow;
  private responded: Responded | undefined;
  /** What the ACK of a failure is made from. Only an INVITE has it. */
  private invite: Outgoing | undefined;
  /** The request. From the first repeat on it is binary text, since a small Buffer keeps its whole pool alive. */
  private kept: Buffer | string = "";
  private intervalMs = T1_MS;
  /** The status and tag of the failure that the user was given. */
  private failure: string | undefined = undefined;
  /** Its place in the queue of timer K or M. */
  private entry: QueueEntry<ClientTransaction> | undefined = undefined;
  private readonly queue: ExpiryQueue<ClientTransaction>;

  constructor(
    key: string,
    owner: ClientOwner,
    request: Outgoing,
    connection: object | undefined,
    responded: Responded,
  ) {
    const isInvite = request.method === "INVITE";
    const table = isInvite ? INVITE_CLIENT : OTHER_CLIENT;
    super(table as typeof INVITE_CLIENT & typeof OTHER_CLIENT, isInvite ? "calling" : "trying", owner.clock);
    this.key = key;
    this.connection = connection;
    this.owner = owner;
    this.flow = request.flow;
    this.responded = responded;
    // A copy, since the caller may change its request to send it again.
    this.invite = isInvite ? { ...request, content: undefined } : undefined;
    this.queue = isInvite ? owner.timerM : owner.timerK;
  }

  start(octets: Buffer, patienceMs: number | undefined): void {
    if (!this.connection) {
      this.kept = octets;
      this.startTimer("Tresend", T1_MS);
    }
    this.startTimer("Ttimeout", TIMEOUT_MS);
    if (patienceMs) this.startTimer("Twait", patienceMs);
    if (!this.owner.user.transmit(octets, this.flow)) this.unsent();
  }

  unsent(): void {
    this.fire("unsent");
  }

  receive(response: SipMessage): void {
    const status = response.status as number;
    this.fire(status < 200 ? "1xx" : status < 300 ? "2xx" : "failure", response);
  }

  expire(): void {
    this.fire("Twait");
  }

  close(): void {
    this.fire("close");
  }

  protected override entered(): void {
    const { state, invite } = this;
    if (invite || state !== "proceeding") this.kept = "";
    if (state === "completed" && !invite) this.responded = undefined;
    if (state === "accepted") this.invite = undefined;
    if (state !== "terminated") return;
    this.queue.remove(this.entry);
    this.owner.terminated(this);
  }

  pass(response: SipMessage): void {
    this.tell(response.status as number, response);
  }

  acknowledge(response: SipMessage): void {
    const invite = this.invite as Outgoing;
    this.failure ??= nameOf(response);
    this.owner.user.sendAlone({
      ...invite,
      method: "ACK",
      to: header(response.headers, "to") as string,
      headers: invite.headers.filter(([name]) => isNamed(name, "route")),
    });
  }

  report(response: SipMessage): void {
    this.owner.user.stray(response);
  }

  reportAnother(response: SipMessage): void {
    if (nameOf(response) !== this.failure) this.report(response);
  }

  fail(): void {
    this.tell(503);
  }

  resend(): void {
    this.sendAndWait(2 * this.intervalMs);
  }

  resendUpToT2(): void {
    this.sendAndWait(Math.min(2 * this.intervalMs, T2_MS));
  }

  resendAtT2(): void {
    this.sendAndWait(T2_MS);
  }

  timeOut(): void {
    this.tell(408);
  }

  waitD(): void {
    this.startTimer("Twait", this.connection ? 0 : TIMEOUT_MS);
  }

  waitK(): void {
    if (this.connection) this.startTimer("Twait", 0);
    else this.entry = this.queue.add(this);
  }

  waitM(): void {
    this.stopTimer("Twait");
    this.entry = this.queue.add(this);
  }

  private tell(status: number, response?: SipMessage): void {
    try {
      this.responded?.(status, response);
    } catch (error) {
      this.owner.user.threw(error, this.flow);
    }
  }

  private sendAndWait(ms: number): void {
    this.intervalMs = ms;
    if (typeof this.kept !== "string") this.kept = this.kept.toString("latin1");
    this.owner.user.transmit(Buffer.from(this.kept, "latin1"), this.flow);
    this.startTimer("Tresend", ms);
  }
}
