// The call's ledger and meter. A request may wait for its acknowledgement while later things
// happen, so each takes its place in time on arrival, and counts once it is accepted.

import { minus, NONE, plus } from "../../base/lists.js";
import { Meter, type MeterEvent, type Total } from "../meter/meter.js";
import type { Metering } from "../meter/options.js";
import { admit, answered, emptyLedger, forget, type Indication, type Ledger } from "../rules/ledger.js";

export interface JournalEntry {
  event: MeterEvent;
  indication: Indication | undefined;
  /** A STOP of our own, after which it is as if the tariffs had never come. */
  withdraws: boolean | undefined;
  /** Undefined until the request is accepted or has failed. */
  accepted: boolean | undefined;
}

const MAX_UNMETERED = 16;

function after(ledger: Ledger, { event, indication, withdraws }: JournalEntry): Ledger {
  if (!indication) return event.type === "answer" ? answered(ledger) : ledger;
  return withdraws ? forget(ledger, indication) : admit(ledger, indication);
}

/** In the total, a tariff from SIP is advice only where the exchange was told so. */
const asMarked = (event: MeterEvent): MeterEvent =>
  event.type === "message"
    ? { type: "message", at: event.at, message: event.message, adviceOnly: undefined, side: event.side }
    : event;

const isAnswer = ({ type }: MeterEvent): boolean => type === "answer";
const isRelease = ({ type }: MeterEvent): boolean => type === "release";

export class Journal {
  /** Nothing is entered at a later time, as in the accounts. */
  stoppedAt = Number.POSITIVE_INFINITY;
  private settled: Ledger;
  /** From the first undecided entry on. */
  private open: readonly JournalEntry[] = NONE;
  private readonly metering: Metering;
  /** A few events take less memory than a meter, so it is made only once there are many. */
  private meter: Meter | undefined;
  private unmetered: readonly MeterEvent[] = NONE;
  /** The meter as it stood before the answer, once that is in `meter`. */
  private unanswered: Meter | undefined;

  constructor(metering: Metering) {
    this.settled = emptyLedger(metering);
    this.metering = metering;
  }

  /** Gives a request its place, undecided. */
  enter(indication: Indication, at: number): JournalEntry {
    const { message, side } = indication;
    // Billing takes a tariff from SIP whatever the exchange was told, since XML cannot mark it.
    const adviceOnly = side === "sip" ? false : undefined;
    return this.add({ type: "message", at, message, adviceOnly, side }, indication, undefined);
  }

  withdraw(stop: Indication, at: number): void {
    Object.assign(this.enter(stop, at), { withdraws: true, accepted: true });
  }

  add(event: MeterEvent, indication: Indication | undefined, accepted: boolean | undefined): JournalEntry {
    if (event.at > this.stoppedAt) event.at = this.stoppedAt;
    const entry: JournalEntry = { event, indication, withdraws: undefined, accepted };
    this.open = plus(this.open, entry);
    return entry;
  }

  /** The caller has been told of the answer. */
  confirmAnswer(): void {
    for (const entry of this.open) if (isAnswer(entry.event)) entry.accepted = true;
  }

  /** The caller never got the answer, so the call has ended as it stood just before. */
  loseAnswer(): void {
    const { open, unmetered, unanswered } = this;
    const undecided = open.findIndex(({ event }) => isAnswer(event));
    this.open = open.filter(({ event }, index) => index < undecided || isRelease(event));
    if (undecided >= 0) return;
    const metered = unmetered.findIndex(isAnswer);
    this.unmetered = unmetered.filter((event, index) => index < metered || isRelease(event));
    if (metered < 0) this.meter = unanswered;
  }

  /** The ledger if everything undecided is accepted: what a new request is judged against. */
  get ledger(): Ledger {
    let ledger = this.settled;
    for (const entry of this.open) if (entry.accepted !== false) ledger = after(ledger, entry);
    return ledger;
  }

  /** Applies the next accepted entry that has nothing undecided before it, and returns its event. */
  advance(): MeterEvent | undefined {
    while (this.open.length > 0) {
      const entry = this.open[0] as JournalEntry;
      if (entry.accepted === undefined) break;
      this.open = minus(this.open, entry);
      if (!entry.accepted) continue;
      this.settled = after(this.settled, entry);
      this.unmetered = plus(this.unmetered, entry.event);
      return entry.event;
    }
    if (this.unmetered.length > MAX_UNMETERED && !this.unmetered.some(isRelease)) this.compact();
    return undefined;
  }

  total(now: number): Total {
    return this.readAt(now).total;
  }

  readAt(now: number): Meter {
    const meter = this.settledMeter();
    for (const { accepted, event } of this.open)
      if (accepted ?? isAnswer(event)) meter.apply(asMarked(event));
    return meter.phase === "released" ? meter : meter.readAt(now);
  }

  /** The meter if all that is undecided is accepted, and if no tariff among it is. */
  readings(): Meter[] {
    const reading = (counts: (entry: JournalEntry) => boolean): Meter => {
      const meter = this.settledMeter();
      for (const entry of this.open) if (entry.accepted ?? counts(entry)) meter.apply(entry.event);
      return meter;
    };
    const isCharge = ({ indication }: JournalEntry): boolean =>
      !indication || indication.message.aocrg !== undefined;
    const inDoubt = this.open.some((entry) => entry.accepted === undefined && !isCharge(entry));
    return inDoubt ? [reading(() => true), reading(isCharge)] : [reading(() => true)];
  }

  private compact(): void {
    const answer = this.unmetered.findIndex(isAnswer);
    if (answer >= 0) this.unanswered = this.settledMeter(this.unmetered.slice(0, answer));
    [this.meter, this.unmetered] = [this.settledMeter(), NONE];
  }

  private settledMeter(events = this.unmetered): Meter {
    const meter = this.meter?.copy() ?? new Meter(this.metering);
    for (const event of events) meter.apply(asMarked(event));
    return meter;
  }
}
