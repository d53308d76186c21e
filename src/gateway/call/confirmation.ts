// Whether the caller has had the 200 with the answer. Until that is known, the answer is not billed.

import { afterEvent, type Clock } from "../../base/clock.js";
import { NONE, plus } from "../../base/lists.js";
import { Machine, type Table } from "../../base/machine.js";
import type { MeterEvent } from "../../tariff/meter/meter.js";

/** `overdue`: the 200 has been sent three times. */
type State = "unanswered" | "awaited" | "overdue" | "confirmed" | "lost";

interface Events {
  metered: MeterEvent;
  /** The 200 is about to go. */
  sent: undefined;
  /** Or a BYE, which shows as much. */
  ACK: undefined;
  silence: undefined;
  /** Nothing else holds up the end of the call. */
  drained: undefined;
  end: undefined;
  Tack: undefined;
}

interface Actions {
  bill(event: MeterEvent): void;
  hold(event: MeterEvent): void;
  awaitAck(): void;
  billHeld(): void;
  billUnanswered(): void;
  billBeforeAnswer(event: MeterEvent): void;
  proceed(): void;
  defer(): void;
}

const KNOWN = {
  metered: ["stay", "bill"],
  sent: null,
  ACK: null,
  silence: null,
  drained: ["stay", "proceed"],
  end: null,
  Tack: null,
} as const;

const UNKNOWN = {
  ...KNOWN,
  metered: ["stay", "hold"],
  ACK: ["confirmed", "billHeld"],
  silence: ["lost", "billUnanswered"],
  drained: ["stay", "defer"],
} as const;

export const CONFIRMATION: Table<State, Events, Actions> = {
  unanswered: { ...KNOWN, sent: ["awaited", "awaitAck"] },
  // A service may answer, charge and hang up before any ACK could be here.
  awaited: { ...UNKNOWN, end: ["confirmed", "billHeld"], Tack: ["overdue"] },
  overdue: { ...UNKNOWN, end: ["lost", "billUnanswered"] },
  confirmed: KNOWN,
  lost: { ...KNOWN, metered: ["stay", "billBeforeAnswer"] },
};

export const ACK_MS = 2000;

export interface ConfirmationUser {
  bill(event: MeterEvent): void;
  /** Nothing holds up the end of the call any more. */
  drained(): void;
}

export class Confirmation extends Machine<State, Events> implements Actions {
  /** What waits for the ACK: the events to bill, and perhaps the end of the call. */
  readonly data: { held: readonly MeterEvent[]; isDrained: boolean; isPastAnswer: boolean } = {
    held: NONE,
    isDrained: false,
    isPastAnswer: false,
  };
  private readonly user: ConfirmationUser;

  constructor(user: ConfirmationUser, clock: Clock) {
    super(CONFIRMATION, "unanswered", clock);
    this.user = user;
  }

  signal<Event extends keyof Events>(event: Event, input?: Events[Event]): void {
    this.fire(event, input);
  }

  bill(event: MeterEvent): void {
    this.user.bill(event);
  }

  hold(event: MeterEvent): void {
    this.data.held = plus(this.data.held, event);
  }

  awaitAck(): void {
    this.startTimer("Tack", ACK_MS);
  }

  billHeld(): void {
    const { held, isDrained } = this.data;
    this.data.held = NONE;
    for (const event of held) this.bill(event);
    if (isDrained) this.proceed();
  }

  billUnanswered(): void {
    const { held } = this.data;
    this.data.held = NONE;
    for (const event of held) this.billBeforeAnswer(event);
    this.billHeld();
  }

  /** Like `total()`, the records of a lost answer have nothing from the answer on but the release. */
  billBeforeAnswer(event: MeterEvent): void {
    this.data.isPastAnswer ||= event.type === "answer";
    if (!this.data.isPastAnswer || event.type === "release") this.bill(event);
  }

  /** Outside this event, since the end of the call asks for our state. */
  proceed(): void {
    afterEvent(() => this.user.drained());
  }

  defer(): void {
    this.data.isDrained = true;
  }
}
