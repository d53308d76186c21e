// A prepaid call's credit-control session: nothing goes to the callee before its first grant.
import { afterEvent, type Clock } from "../../base/clock.js";
import { Machine, type Table } from "../../base/machine.js";
import type { CreditOutcome, CreditSession } from "../../billing/index.js";
import { CAUSE } from "../../protocol/isup/wire/causes.js";
import type { CallEffect } from "../../tariff/call/events.js";
import type { MeterEvent } from "../../tariff/meter/meter.js";

/** May the caller be charged this? */
type CreditCheck = CallEffect & { type: "askCredit" };

/**
 * `dialling`: the called number is not known yet. The TERMINATION needs both the meter's release and the
 * call's cause, which come in either order: `released` has the first, and `cleared` the second.
 */
type State = "dialling" | "starting" | "granted" | "released" | "cleared" | "ended";

interface Events {
  /** The call wants to go on, to the callee or to its answer. */
  authorise: undefined;
  granted: undefined;
  refused: string | undefined;
  ask: CreditCheck;
  metered: MeterEvent;
  release: MeterEvent;
  outcome: CreditOutcome;
  answered: undefined;
  end: undefined;
  /** The call goes on with another session. */
  abandon: undefined;
}

interface Actions {
  open(): void;
  awaitChecks(): void;
  keep(check: CreditCheck): void;
  put(check: CreditCheck): void;
  decline(check: CreditCheck): void;
  putKept(): void;
  declineKept(): void;
  refuse(why: string | undefined): void;
  apply(event: MeterEvent): void;
  keepRelease(event: MeterEvent): void;
  applyRelease(): void;
  tellOutcome(outcome: CreditOutcome): void;
  expectAnswer(): void;
  close(): void;
}

const WAITING = {
  authorise: null,
  granted: null,
  refused: null,
  ask: ["stay", "keep"],
  // No tariff has had credit, and there is no callee to answer.
  metered: null,
  release: null,
  outcome: null,
  answered: null,
  end: ["ended", "declineKept", "close"],
  abandon: ["ended", "close"],
} as const;

const RUNNING = {
  ...WAITING,
  authorise: ["stay", "awaitChecks"],
  ask: ["stay", "put"],
  metered: ["stay", "apply"],
  outcome: ["stay", "tellOutcome"],
  answered: ["stay", "expectAnswer"],
} as const;

export const PREPAID: Table<State, Events, Actions> = {
  dialling: { ...WAITING, authorise: ["starting", "open"] },
  starting: {
    ...WAITING,
    // A tariff for the callee then rides in the IAM or the INVITE.
    granted: ["granted", "putKept", "awaitChecks"],
    refused: ["ended", "refuse", "declineKept", "close"],
  },
  granted: { ...RUNNING, release: ["released", "keepRelease"], end: ["cleared"] },
  released: { ...RUNNING, ask: ["stay", "decline"], end: ["ended", "applyRelease"] },
  cleared: { ...RUNNING, release: ["ended", "apply"], end: null },
  ended: { ...WAITING, ask: ["stay", "decline"], end: null, abandon: null },
};

export interface PrepaidUser {
  newCreditSession(): CreditSession;
  /** Follows `authorise`, once the checks that were open then have had their results. Never without credit. */
  authorised(): void;
  creditResult(id: number, granted: boolean): void;
  /** The call may not begin, or not go on. */
  cutOff(cause: number, why: string): void;
  warn(text: string): void;
}

interface PrepaidData {
  /** Checks of tariffs that came in the IAM or the INVITE, ahead of the first grant. */
  kept: CreditCheck[];
  /** The ids of the checks that are with the server, and of those among them that the call waits for. */
  open: number[];
  awaited: number[];
  hasAsked: boolean;
  release: MeterEvent | undefined;
}

export class Prepaid extends Machine<State, Events> implements Actions {
  readonly data: PrepaidData = { kept: [], open: [], awaited: [], hasAsked: false, release: undefined };
  private readonly user: PrepaidUser;
  private session: CreditSession | undefined;

  constructor(user: PrepaidUser, clock: Clock) {
    super(PREPAID, "dialling", clock);
    this.user = user;
  }

  signal<Event extends keyof Events>(event: Event, input?: Events[Event]): void {
    this.fire(event, input);
  }

  open(): void {
    this.session = this.user.newCreditSession();
    void this.session.start().then(({ granted, why }) => this.fire(granted ? "granted" : "refused", why));
  }

  awaitChecks(): void {
    this.data.awaited = this.data.open;
    // Outside this event, since what the call does next may end it.
    if (this.data.awaited.length === 0) afterEvent(() => this.user.authorised());
  }

  keep(check: CreditCheck): void {
    this.data.kept.push(check);
  }

  put({ id, message, side, adviceOnly }: CreditCheck): void {
    const { data, user } = this;
    data.hasAsked = true;
    data.open = data.open.concat(id);
    void this.session?.ask(message, { side, adviceOnly }).then(({ granted, why }) => {
      const wasAwaited = data.awaited.includes(id);
      data.open = data.open.filter((one) => one !== id);
      data.awaited = data.awaited.filter((one) => one !== id);
      if (!granted) user.warn(`a tariff has no credit: ${why}`);
      user.creditResult(id, granted);
      if (wasAwaited && data.awaited.length === 0) user.authorised();
    });
  }

  decline({ id }: CreditCheck): void {
    afterEvent(() => this.user.creditResult(id, false));
  }

  putKept(): void {
    for (const check of this.data.kept.splice(0)) this.put(check);
  }

  declineKept(): void {
    for (const check of this.data.kept.splice(0)) this.decline(check);
  }

  refuse(why: string | undefined): void {
    this.user.cutOff(this.session?.cause ?? CAUSE.rejected, why ?? "it has no credit");
  }

  apply(event: MeterEvent): void {
    this.session?.apply(event);
  }

  keepRelease(event: MeterEvent): void {
    this.data.release = event;
  }

  applyRelease(): void {
    this.apply(this.data.release as MeterEvent);
  }

  tellOutcome(outcome: CreditOutcome): void {
    this.session?.outcome(outcome);
  }

  expectAnswer(): void {
    this.session?.answered();
  }

  close(): void {
    this.session?.end();
  }
}
