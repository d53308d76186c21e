// Client transactions: RFC 3261, 17.1, with the Accepted state of RFC 6026, 7.2.
import type { Clock } from "../../../base/clock.js";
import { Machine, type Table } from "../../../base/machine.js";
import type { SipMessage } from "../../../wire/sip/message.js";
import { T1_MS, T2_MS, T4_MS, TIMEOUT_MS } from "../timers.js";

interface Events {
  "1xx": SipMessage;
  "2xx": SipMessage;
  failure: SipMessage;
  /** Timer A or E. */
  Tresend: undefined;
  /** Timer B or F. */
  Ttimeout: undefined;
  /** Timer D, K or M. */
  Twait: undefined;
  close: undefined;
}

interface Actions {
  pass(response: SipMessage): void;
  acknowledge(response: SipMessage): void;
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
    Tresend: ["stay", "resend"],
    Ttimeout: ["terminated", "timeOut"],
    Twait: null,
    close: ["terminated"],
  },
  proceeding: {
    "1xx": ["stay", "pass"],
    "2xx": ["accepted", "waitM", "pass"],
    failure: ["completed", "acknowledge", "waitD", "pass"],
    Tresend: null,
    Ttimeout: null,
    Twait: null,
    close: ["terminated"],
  },
  accepted: {
    "1xx": ["stay", "pass"],
    "2xx": ["stay", "pass"],
    failure: null,
    Tresend: null,
    Ttimeout: null,
    Twait: ["terminated"],
    close: ["terminated"],
  },
  completed: {
    "1xx": ["stay", "pass"],
    "2xx": ["stay", "pass"],
    failure: ["stay", "acknowledge"],
    Tresend: null,
    Ttimeout: null,
    Twait: ["terminated"],
    close: ["terminated"],
  },
  terminated: TERMINATED,
};

export const OTHER_CLIENT: Table<OtherState, Events, Actions> = {
  trying: {
    "1xx": ["proceeding"],
    "2xx": ["completed", "waitK", "pass"],
    failure: ["completed", "waitK", "pass"],
    Tresend: ["stay", "resendUpToT2"],
    Ttimeout: ["terminated", "timeOut"],
    Twait: null,
    close: ["terminated"],
  },
  proceeding: {
    "1xx": null,
    "2xx": ["completed", "waitK", "pass"],
    failure: ["completed", "waitK", "pass"],
    Tresend: ["stay", "resendAtT2"],
    Ttimeout: ["terminated", "timeOut"],
    Twait: null,
    close: ["terminated"],
  },
  completed: { ...TERMINATED, Twait: ["terminated"], close: ["terminated"] },
  terminated: TERMINATED,
};

/** The message is absent where no response came: 408 for silence, 503 for no connection. */
export type Responded = (status: number, message?: SipMessage) => void;

/** What a transaction needs of its request and its user. */
export interface Exchange {
  readonly isInvite: boolean;
  readonly isReliable: boolean;
  send(): void;
  /** The ACK for a failure (17.1.1.3). */
  acknowledge(response: SipMessage): void;
  responded: Responded;
}

export class ClientTransaction extends Machine<InviteState | OtherState, Events> implements Actions {
  private readonly key: string;
  private readonly all: Map<string, ClientTransaction>;
  /** Dropped when nothing more can be passed on, so that a waiting transaction keeps no call alive. */
  private exchange: Exchange | undefined;
  private intervalMs = T1_MS;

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
    exchange.send();
    if (!exchange.isReliable) this.startTimer("Tresend", T1_MS);
    this.startTimer("Ttimeout", TIMEOUT_MS);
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
    this.exchange?.acknowledge(response);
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
    this.startTimer("Twait", this.exchange?.isReliable ? 0 : TIMEOUT_MS);
  }

  waitK(): void {
    this.startTimer("Twait", this.exchange?.isReliable ? 0 : T4_MS);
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
