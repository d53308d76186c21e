// Changes to a session within its dialog, by re-INVITE or UPDATE: one at a time, whichever side asks
// (RFC 3261, clause 14; RFC 3311, clause 5).
import type { Clock } from "../../../base/clock.js";
import { Machine, type Table } from "../../../base/machine.js";
import { expiresMsOf, retryAfterMsOf } from "../fields.js";
import type { Incoming } from "../incoming.js";
import { isSuccess } from "../wire/message.js";
import type { Change, Reply, Result } from "./states.js";

/** `deciding`: the user has the peer's request, which may be `withdrawn`. `asking`: the peer has ours. */
type State = "idle" | "deciding" | "withdrawn" | "asking" | "closed";

interface Events {
  /** A re-INVITE, or an UPDATE with an offer. */
  request: Incoming;
  decided: Reply;
  change: Change;
  responded: Result;
  /** These two withdraw the peer's re-INVITE, and the next two ours. */
  CANCEL: undefined;
  Texpires: undefined;
  withdraw: undefined;
  Tpatience: undefined;
  close: undefined;
}

interface Actions {
  decide(request: Incoming): void;
  reply(reply: Reply): void;
  terminate(): void;
  reportWithdrawal(): void;
  replyWithdrawn(reply: Reply): void;
  cancel(): void;
  cancelIfRinging(): void;
  tryLater(request: Incoming): void;
  glare(request: Incoming): void;
  tooLate(request: Incoming): void;
  ask(change: Change): void;
  notNow(change: Change): void;
  settle(result: Result): void;
}

const NOTHING_OPEN = {
  decided: null,
  responded: null,
  CANCEL: null,
  Texpires: null,
  withdraw: null,
  Tpatience: null,
} as const;

const DECIDING = {
  ...NOTHING_OPEN,
  request: ["stay", "tryLater"],
  change: ["stay", "notNow"],
  close: ["closed", "terminate"],
} as const;

export const CHANGES: Table<State, Events, Actions> = {
  idle: { ...NOTHING_OPEN, request: ["deciding", "decide"], change: ["asking", "ask"], close: ["closed"] },
  deciding: {
    ...DECIDING,
    decided: ["idle", "reply"],
    CANCEL: ["withdrawn", "reportWithdrawal"],
    Texpires: ["withdrawn", "reportWithdrawal"],
  },
  withdrawn: { ...DECIDING, decided: ["idle", "replyWithdrawn"] },
  asking: {
    ...NOTHING_OPEN,
    request: ["stay", "glare"],
    change: ["stay", "notNow"],
    responded: ["idle", "settle"],
    withdraw: ["stay", "cancel"],
    Tpatience: ["stay", "cancelIfRinging"],
    close: ["closed"],
  },
  closed: {
    ...NOTHING_OPEN,
    request: ["stay", "tooLate"],
    change: ["stay", "notNow"],
    responded: ["stay", "settle"],
    close: null,
  },
};

/** A re-INVITE or UPDATE of ours that awaits its final response. */
export interface OpenChange {
  /** Whether the peer itself has responded, with a 1xx above 100. */
  readonly isRinging: boolean;
  cancel(): void;
}

export interface ChangesUser {
  /** `decided` gets the user's reply, now or later. */
  decide(request: Incoming, decided: (reply: Reply) => void): void;
  withdrawn(): void;
  settle(change: Change, result: Result): void;
  reply(request: Incoming, reply: Reply): void;
  sendChange(change: Change, done: (result: Result) => void): OpenChange | undefined;
}

/** RFC 3261, 14.1: long enough for either side of a glare. */
export const RETRY_MS = 2100;
/** 14.2. For a re-INVITE or an UPDATE, the usage puts in a random time. */
export const TRY_LATER: Reply = { status: 500, headers: [["Retry-After", "1"]] };
/** A re-INVITE that nobody takes up is cancelled before its transaction gives up, which would end the call. */
const PATIENCE_MS = 55_000;

/** How long to wait before a request goes again, if the peer has only put it off. */
export function pauseAfter({ status, response }: Result, glareMs: number): number | undefined {
  const asked = response && retryAfterMsOf(response);
  if (status === 491) return asked ?? glareMs;
  return status === 500 || status === 503 ? asked : undefined;
}

/** The same for an offer of our own accord, without which the call has no sound. So it is not put off for long. */
export function offerPauseAfter(result: Result, glareMs: number): number | undefined {
  const ms = pauseAfter(result, glareMs) ?? (result.status === 500 ? glareMs : undefined);
  return ms && Math.min(ms, 10_000);
}

export class Changes extends Machine<State, Events> implements Actions {
  private readonly user: ChangesUser;
  private request: Incoming | undefined;
  private asked: Change | undefined;
  private open: OpenChange | undefined;

  constructor(user: ChangesUser, clock: Clock) {
    super(CHANGES, "idle", clock);
    this.user = user;
  }

  receive(request: Incoming): void {
    this.fire("request", request);
  }

  send(change: Change): void {
    this.fire("change", change);
  }

  signal(event: "withdraw" | "close"): void {
    this.fire(event);
  }

  decide(request: Incoming): void {
    this.request = request;
    if (request.message.method === "INVITE") {
      const expiresMs = expiresMsOf(request.message);
      if (expiresMs !== undefined) this.startTimer("Texpires", expiresMs);
      request.onCancel = (cancel) => {
        // RFC 3261, 9.2.
        cancel.refuse(200);
        this.fire("CANCEL");
      };
    }
    this.user.decide(request, (reply) => this.fire("decided", reply));
  }

  reply(reply: Reply): void {
    const request = this.request as Incoming;
    this.request = undefined;
    this.user.reply(request, reply);
  }

  reportWithdrawal(): void {
    this.user.withdrawn();
  }

  /** RFC 6141, 3.8: a change that has been made all the same gets its 2xx. */
  replyWithdrawn(reply: Reply): void {
    this.reply(isSuccess(reply.status) ? reply : { status: 487 });
  }

  /** RFC 3261, 15.1.2. */
  terminate(): void {
    this.reply({ status: 487 });
  }

  tryLater(request: Incoming): void {
    this.user.reply(request, TRY_LATER);
  }

  glare(request: Incoming): void {
    this.user.reply(request, { status: 491 });
  }

  tooLate(request: Incoming): void {
    this.user.reply(request, { status: 481 });
  }

  ask(change: Change): void {
    this.asked = change;
    this.open = this.user.sendChange(change, (result) => this.fire("responded", result));
    if (change.method === "INVITE") this.startTimer("Tpatience", PATIENCE_MS);
  }

  cancel(): void {
    this.open?.cancel();
  }

  cancelIfRinging(): void {
    if (this.open?.isRinging) this.cancel();
  }

  notNow(change: Change): void {
    this.user.settle(change, { status: 491 });
  }

  settle(result: Result): void {
    const { asked } = this;
    this.asked = undefined;
    this.open = undefined;
    if (asked) this.user.settle(asked, result);
  }
}
