// A prepaid call's credit-control session: nothing goes to the callee before its first grant.
import type { Clock } from "../../base/clock.js";
import { Machine, type Table } from "../../base/machine.js";
import type { Pending } from "../../base/pending.js";
import type { CreditOutcome, CreditSession, CreditVerdict as Verdict } from "../../billing/index.js";
import type { CallHost, MeterEvent } from "../../host/embed/index.js";
import { CAUSE } from "../../protocol/isup/wire/causes.js";

/** A tariff or an add-on. */
export type Message = Parameters<NonNullable<CallHost["askCredit"]>>[0];
export type Marks = Parameters<CreditSession["ask"]>[1];

interface Question {
  message: Message;
  marks: Marks;
  answer(verdict: Verdict): void;
}

/**
 * `dialling`: the called number is not known yet. The TERMINATION needs both the meter's release and the
 * call's cause, which come in either order: `released` has the first, and `cleared` the second.
 */
type State = "dialling" | "starting" | "granted" | "released" | "cleared" | "ended";

interface Events {
  begin: () => void;
  granted: undefined;
  refused: string | undefined;
  ask: Question;
  metered: MeterEvent;
  release: MeterEvent;
  outcome: CreditOutcome;
  answered: undefined;
  end: undefined;
}

interface Actions {
  open(): void;
  await(next: () => void): void;
  proceed(next: () => void): void;
  keep(question: Question): void;
  put(question: Question): void;
  decline(question: Question): void;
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
  granted: null,
  refused: null,
  ask: ["stay", "keep"],
  // No tariff has had credit, and there is no callee to answer.
  metered: null,
  release: null,
  outcome: null,
  answered: null,
  end: ["ended", "declineKept", "close"],
} as const;

const RUNNING = {
  ...WAITING,
  begin: ["stay", "proceed"],
  ask: ["stay", "put"],
  metered: ["stay", "apply"],
  outcome: ["stay", "tellOutcome"],
  answered: ["stay", "expectAnswer"],
} as const;

export const PREPAID: Table<State, Events, Actions> = {
  dialling: { ...WAITING, begin: ["starting", "await", "open"] },
  starting: {
    ...WAITING,
    begin: ["stay", "await"],
    granted: ["granted", "putKept"],
    refused: ["ended", "refuse", "declineKept", "close"],
  },
  granted: { ...RUNNING, release: ["released", "keepRelease"], end: ["cleared"] },
  released: { ...RUNNING, ask: ["stay", "decline"], end: ["ended", "applyRelease"] },
  cleared: { ...RUNNING, release: ["ended", "apply"], end: null },
  ended: { ...WAITING, begin: null, ask: ["stay", "decline"], end: null },
};

export interface PrepaidUser {
  newCreditSession(): CreditSession;
  /** The call may not begin, or not go on. */
  cutOff(cause: number, why: string): void;
  warn(text: string): void;
}

export class Prepaid extends Machine<State, Events> implements Actions {
  private readonly user: PrepaidUser;
  private session: CreditSession | undefined;
  /** Tariffs that came in the IAM or the INVITE, ahead of the first grant. */
  private kept: Question[] = [];
  private unanswered: Promise<Verdict>[] = [];
  private release: MeterEvent | undefined;
  private waiting: (() => void)[] = [];

  constructor(user: PrepaidUser, clock: Clock) {
    super(PREPAID, "dialling", clock);
    this.user = user;
  }

  /** Resolves once the IAM or the INVITE may go, and never for a call without credit. */
  begin(): Promise<void> {
    return new Promise((resolve) => this.fire("begin", resolve));
  }

  ask(message: Message, marks: Marks): Promise<Verdict> {
    const asked = new Promise<Verdict>((answer) => this.fire("ask", { message, marks, answer }));
    this.unanswered = this.unanswered.concat(asked);
    void asked.then(() => {
      this.unanswered = this.unanswered.filter((one) => one !== asked);
    });
    return asked;
  }

  /** Once the call has heard the answers to the questions that are open now. */
  decided(): Pending<void> {
    if (this.unanswered.length === 0) return undefined;
    return Promise.all(this.unanswered).then(() => new Promise((resolve) => this.clock.after(0, resolve)));
  }

  signal<Event extends "metered" | "outcome" | "answered" | "end">(
    event: Event,
    input?: Events[Event],
  ): void {
    if (event === "metered" && (input as MeterEvent).type === "release")
      this.fire("release", input as MeterEvent);
    else this.fire(event, input);
  }

  open(): void {
    this.session = this.user.newCreditSession();
    void this.session.start().then((verdict) => {
      this.fire(verdict.granted ? "granted" : "refused", verdict.why);
    });
  }

  await(next: () => void): void {
    this.waiting = this.waiting.concat(next);
  }

  /** A tariff for the callee then rides in the IAM or the INVITE. */
  proceed(next: () => void): void {
    void Promise.resolve(this.decided()).then(next);
  }

  keep(question: Question): void {
    this.kept = this.kept.concat(question);
  }

  put({ message, marks, answer }: Question): void {
    void this.session?.ask(message, marks).then((verdict) => {
      if (!verdict.granted) this.user.warn(`a tariff has no credit: ${verdict.why}`);
      answer(verdict);
    });
  }

  decline({ answer }: Question): void {
    answer({ granted: false });
  }

  putKept(): void {
    for (const question of this.kept.splice(0)) this.put(question);
    for (const next of this.waiting.splice(0)) this.proceed(next);
  }

  declineKept(): void {
    for (const question of this.kept.splice(0)) this.decline(question);
  }

  refuse(why: string | undefined): void {
    this.user.cutOff(this.session?.cause ?? CAUSE.rejected, why ?? "it has no credit");
  }

  apply(event: MeterEvent): void {
    this.session?.apply(event);
  }

  keepRelease(event: MeterEvent): void {
    this.release = event;
  }

  applyRelease(): void {
    this.apply(this.release as MeterEvent);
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
