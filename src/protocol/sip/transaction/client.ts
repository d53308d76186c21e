// Client transactions: RFC 3261, 17.1, with the Accepted state of RFC 6026, 7.2.
import type { Clock } from "../../../base/clock.js";
import { Machine, type Table } from "../../../base/machine.js";
import { T1_MS, T2_MS, T4_MS, TIMEOUT_MS } from "../timers.js";
import { type SipMessage, tagOf } from "../wire/message.js";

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

/** What a transaction needs of its request and its user. */
export interface Exchange {
  readonly isInvite: boolean;
  readonly patienceMs?: number | undefined;
  /** The one that carries the request. Undefined for UDP. */
  readonly connection: object | undefined;
  /** False if nothing of it can have left. */
  send(): boolean;
  /** The ACK for a failure (17.1.1.3). */
  acknowledge(response: SipMessage): void;
  responded: Responded;
  stray(response: SipMessage): void;
}

const nameOf = (response: SipMessage): string => [response.status, tagOf(response, "to")].join(" ");

export class ClientTransaction extends Machine<InviteState | OtherState, Events> implements Actions {
  private readonly key: string;
  private readonly all: Map<string, ClientTransaction>;
  /** Dropped when nothing more can be passed on, so that a waiting transaction keeps no call alive. */
  private exchange: Exchange | undefined;
  private intervalMs = T1_MS;
  /** The status and tag of the failure that the user was given. */
  private failure: string | undefined;

  /** It stands in `all` until it has terminated. */
  constructor(key: string, all: Map<string, ClientTransaction>, exchange: Exchange, clock: Clock) {
    const table = exchange.isInvite ? INVITE_CLIENT : OTHER_CLIENT;
    super(
      table as typeof INVITE_CLIENT & typeof OTHER_CLIENT,
      exchange.isInvite ? "calling" : "trying",
      clock,
    );
    this.key = key;
    this.all = all;
    this.exchange = exchange;
    all.set(key, this);
    if (!this.isReliable) this.startTimer("Tresend", T1_MS);
    this.startTimer("Ttimeout", TIMEOUT_MS);
    if (exchange.patienceMs) this.startTimer("Twait", exchange.patienceMs);
    if (!exchange.send()) this.unsent();
  }

  get connection(): object | undefined {
    return this.exchange?.connection;
  }

  private get isReliable(): boolean {
    return this.connection !== undefined;
  }

  unsent(): void {
    this.fire("unsent");
  }

  receive(response: SipMessage): void {
    const status = response.status as number;
    this.fire(status < 200 ? "1xx" : status < 300 ? "2xx" : "failure", response);
  }

  close(): void {
    this.fire("close");
  }

  protected override entered(): void {
    if (this.state === "terminated") this.all.delete(this.key);
    if (this.state === "completed" && !this.exchange?.isInvite) this.exchange = undefined;
  }

  pass(response: SipMessage): void {
    this.exchange?.responded(response.status as number, response);
  }

  acknowledge(response: SipMessage): void {
    this.failure ??= nameOf(response);
    this.exchange?.acknowledge(response);
  }

  report(response: SipMessage): void {
    this.exchange?.stray(response);
  }

  reportAnother(response: SipMessage): void {
    if (nameOf(response) !== this.failure) this.report(response);
  }

  fail(): void {
    this.exchange?.responded(503);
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
    this.exchange?.responded(408);
  }

  waitD(): void {
    this.startTimer("Twait", this.isReliable ? 0 : TIMEOUT_MS);
  }

  waitK(): void {
    this.startTimer("Twait", this.isReliable ? 0 : T4_MS);
  }

  waitM(): void {
    this.startTimer("Twait", TIMEOUT_MS);
  }

  private sendAndWait(ms: number): void {
    this.intervalMs = ms;
    this.exchange?.send();
    this.startTimer("Tresend", ms);
  }
}
