// Whether a SIP caller has had its 200. Until that is known, the answer is not billed.
import type { Clock } from "../../base/clock.js";
import { Machine, type Table } from "../../base/machine.js";
import type { MeterEvent } from "../../host/embed/index.js";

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
  drained: () => void;
  end: undefined;
  Tack: undefined;
}

interface Actions {
  bill(event: MeterEvent): void;
  hold(event: MeterEvent): void;
  awaitAck(): void;
  billHeld(): void;
  billUnanswered(): void;
  proceed(next: () => void): void;
  defer(next: () => void): void;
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
  lost: KNOWN,
};

export const ACK_MS = 2000;

export class Confirmation extends Machine<State, Events> implements Actions {
  readonly bill: (event: MeterEvent) => void;
  private held: MeterEvent[] = [];
  private next: (() => void) | undefined;

  constructor(bill: (event: MeterEvent) => void, clock: Clock) {
    super(CONFIRMATION, "unanswered", clock);
    this.bill = bill;
  }

  signal<Event extends keyof Events>(event: Event, input?: Events[Event]): void {
    this.fire(event, input);
  }

  hold(event: MeterEvent): void {
    this.held.push(event);
  }

  awaitAck(): void {
    this.startTimer("Tack", ACK_MS);
  }

  billHeld(): void {
    for (const event of this.held.splice(0)) this.bill(event);
    // Outside this event, since the end of the call asks for our state.
    if (this.next) queueMicrotask(this.next);
    this.next = undefined;
  }

  billUnanswered(): void {
    this.held = this.held.filter(({ type }) => type !== "answer");
    this.billHeld();
  }

  proceed(next: () => void): void {
    queueMicrotask(next);
  }

  defer(next: () => void): void {
    this.next = next;
  }
}
