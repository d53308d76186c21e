// One side's account: what it holds to be true, in the order and at the times that it saw it.
// News comes late, so recent entries stay open to correction. Older ones are folded into meters.

import { NONE, plus } from "../../base/lists.js";
import { type MarkedEvent, Meter } from "../meter/meter.js";
import type { Metering } from "../meter/options.js";

/** Whether a side holds a request. */
export type Held = "yes" | "no" | "maybe";

export interface AccountEntry {
  /** Counts the entries of both sides' accounts in the order of their writing. */
  readonly serial: number;
  readonly event: MarkedEvent;
  /** When the side would have seen it, had it taken no time to cross. */
  due: number;
  held: Held;
}

/**
 * `seen` is what the side surely holds. `due` is the same with the time in transit taken out, and
 * `hoped` is `due` with all that may have arrived.
 */
export type View = "seen" | "due" | "hoped";

const OPEN_ENTRIES = 16;
const MAX_ENTRIES = 256;
const MAX_MIXED = 4;

function applyTo(meter: Meter, entries: readonly AccountEntry[], view: View): Meter {
  const counted = entries.filter(({ held }) => held === "yes" || (held === "maybe" && view === "hoped"));
  const events =
    view === "seen"
      ? counted.map(({ event }) => event)
      : counted.map(({ event, due }) => ({ ...event, at: due })).sort((a, b) => a.at - b.at);
  for (const event of events) meter.apply(event);
  return meter;
}

function isAlike({ event, due, held }: AccountEntry, other: AccountEntry): boolean {
  if (due !== other.due || held !== other.held) return false;
  if (event.type !== "message" || other.event.type !== "message") return event.type === other.event.type;
  return event.message === other.event.message && event.side === other.event.side;
}

export class SideAccount {
  private readonly metering: Metering;
  private entries: readonly AccountEntry[] = NONE;
  private folded: Record<View, Meter> | undefined;
  /** What was seen before the answer: kept from the first fold on, or from the close of an unanswered call. */
  private unanswered: Meter | undefined;
  answer: AccountEntry | undefined;

  constructor(metering: Metering) {
    this.metering = metering;
  }

  get isFull(): boolean {
    return this.entries.length >= MAX_ENTRIES;
  }

  /** Whether it has entries to fold. */
  get isLong(): boolean {
    return this.entries.length > OPEN_ENTRIES;
  }

  get hasDoubts(): boolean {
    return this.entries.some(({ held }) => held === "maybe");
  }

  get open(): readonly AccountEntry[] {
    return this.entries;
  }

  /** For a side that has not answered: all that it may hold, even once the account is closed. */
  get beforeRelease(): Meter {
    return this.unanswered?.copy() ?? this.meter("hoped");
  }

  /** Taking the transit time out moves nothing across the answer. */
  write(entry: AccountEntry): AccountEntry {
    if (entry.event.type === "answer") {
      for (const earlier of this.entries) earlier.due = Math.min(earlier.due, entry.due);
      this.answer = entry;
    } else entry.due = Math.max(entry.due, this.answer?.due ?? entry.due);
    this.entries = plus(this.entries, entry);
    return entry;
  }

  /** An entry that has been folded keeps what it said then. */
  correct(entry: AccountEntry, held: Held): void {
    if (this.entries.includes(entry)) entry.held = held;
  }

  meter(view: View): Meter {
    return applyTo(this.base(view), this.entries, view);
  }

  /** All that may have arrived before entry `serial`, at the times that the side saw it. */
  before(serial: number): Meter {
    const meter = this.base("hoped");
    for (const entry of this.entries)
      if (entry.serial < serial && entry.held !== "no") meter.apply(entry.event);
    return meter;
  }

  /** Whether `before(serial)` is a meter that has been told nothing. */
  isEmptyBefore(serial: number): boolean {
    return !this.folded && (this.entries.length === 0 || (this.entries[0] as AccountEntry).serial >= serial);
  }

  /** Whether both sides hold the same events, due at the same times. Their `due` views then cost the same. */
  mirrors(other: SideAccount): boolean {
    const { entries } = this;
    if (this.folded || other.folded || entries.length !== other.entries.length) return false;
    return entries.every((entry, index) => isAlike(entry, other.entries[index] as AccountEntry));
  }

  /** All that may have arrived but for these entries. */
  without(entries: readonly AccountEntry[]): Meter {
    return this.reading("hoped", (entry) => entry.held !== "no" && !entries.includes(entry));
  }

  /** What the side may bill: with every add-on in doubt, and each mixture of the other requests in doubt. */
  readings(): Meter[] {
    const doubts = this.entries.filter(
      ({ held, event }) => held === "maybe" && !(event.type === "message" && event.message.aocrg),
    );
    // Of many, only those in which all from some point on were lost.
    const losses =
      doubts.length > MAX_MIXED
        ? [[], ...doubts.map((_, index) => doubts.slice(index))]
        : doubts.reduce<AccountEntry[][]>(
            (all, entry) => all.flatMap((lost) => [lost, [...lost, entry]]),
            [[]],
          );
    const meters = losses.map((lost) =>
      this.reading("seen", (entry) => entry.held !== "no" && !lost.includes(entry)),
    );
    return this.folded ? [...meters, this.without([])] : meters;
  }

  /** The side never got the answer of entry `answered`, nor what it was told from then on. */
  loseAnswer(answered: number, side: string): void {
    const { unanswered } = this;
    if (unanswered) this.folded = { seen: unanswered, due: unanswered, hoped: unanswered };
    const stays = ({ serial, event }: AccountEntry): boolean =>
      serial < answered ? !unanswered : event.type === "message" && event.side === side;
    for (const entry of this.entries) if (entry.serial > answered && !stays(entry)) entry.held = "no";
    this.entries = this.entries.filter(stays);
    this.answer = undefined;
  }

  /**
   * Folds old entries before `serial`. Until the answer any may yet be withdrawn. `answered` is the entry
   * of ISUP's answer, where this side may turn out never to have got it.
   */
  fold(serial: number, answered?: number): void {
    if (!this.answer || !this.isLong) return;
    if (answered !== undefined && !this.folded) {
      const early = this.entries.filter((entry) => entry.serial < answered);
      this.unanswered = applyTo(this.base("seen"), early, "seen");
    }
    const old = this.entries.slice(0, -OPEN_ENTRIES).filter((entry) => entry.serial < serial);
    const fold = (view: View): Meter => applyTo(this.base(view), old, view);
    this.folded = { seen: fold("seen"), due: fold("due"), hoped: fold("hoped") };
    this.entries = this.entries.slice(old.length);
  }

  /** While anything is in doubt the entries stay, since late news may settle it. */
  close(at: number): void {
    if (this.hasDoubts) return;
    if (this.answer && !this.folded && !this.isLong) {
      // Few hosts ask for this side's total, so it is not worked out here. No late news reaches a copy.
      this.entries = this.entries.map(({ serial, event, due, held }) => ({ serial, event, due, held }));
      return;
    }
    const meter = this.meter("seen");
    this.unanswered = this.answer ? undefined : meter.copy();
    meter.apply({ type: "release", at });
    this.folded = { seen: meter, due: meter, hoped: meter };
    this.entries = NONE;
  }

  private reading(view: View, counts: (entry: AccountEntry) => boolean): Meter {
    const meter = this.base(view);
    for (const entry of this.entries) if (counts(entry)) meter.apply(entry.event);
    return meter;
  }

  private base(view: View): Meter {
    return this.folded?.[view].copy() ?? new Meter(this.metering);
  }
}
