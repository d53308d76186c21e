// One side's account: what it holds to be true, in the order and at the times that it saw it.
// News comes late, so recent entries stay open to correction. Older ones are folded into meters.

import { type MarkedEvent, Meter } from "../meter/meter.js";
import type { Metering } from "../meter/options.js";
import { NONE, plus } from "./lists.js";

/** Whether a side holds a request. */
export type Held = "yes" | "no" | "maybe";

export interface Line {
  /** Counts the lines of both books in the order of their writing. */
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

const OPEN_LINES = 16;
const MAX_LINES = 256;
const MAX_MIXED = 4;

function applyTo(meter: Meter, lines: readonly Line[], view: View): Meter {
  const counted = lines.filter(({ held }) => held === "yes" || (held === "maybe" && view === "hoped"));
  const events =
    view === "seen"
      ? counted.map(({ event }) => event)
      : counted.map(({ event, due }) => ({ ...event, at: due })).sort((a, b) => a.at - b.at);
  for (const event of events) meter.apply(event);
  return meter;
}

function isAlike({ event, due, held }: Line, other: Line): boolean {
  if (due !== other.due || held !== other.held) return false;
  if (event.type !== "message" || other.event.type !== "message") return event.type === other.event.type;
  return event.message === other.event.message && event.side === other.event.side;
}

export class Book {
  private readonly metering: Metering;
  private lines: readonly Line[] = NONE;
  private folded: Record<View, Meter> | undefined;
  /** What was seen before the answer: kept from the first fold on, or from the close of an unanswered call. */
  private unanswered: Meter | undefined;
  answer: Line | undefined;

  constructor(metering: Metering) {
    this.metering = metering;
  }

  get isFull(): boolean {
    return this.lines.length >= MAX_LINES;
  }

  /** Whether it has lines to fold. */
  get isLong(): boolean {
    return this.lines.length > OPEN_LINES;
  }

  get hasDoubts(): boolean {
    return this.lines.some(({ held }) => held === "maybe");
  }

  get open(): readonly Line[] {
    return this.lines;
  }

  /** For a side that has not answered: all that it may hold, even once the book is closed. */
  get beforeRelease(): Meter {
    return this.unanswered?.copy() ?? this.meter("hoped");
  }

  /** Taking the transit time out moves nothing across the answer. */
  write(line: Line): Line {
    if (line.event.type === "answer") {
      for (const earlier of this.lines) earlier.due = Math.min(earlier.due, line.due);
      this.answer = line;
    } else line.due = Math.max(line.due, this.answer?.due ?? line.due);
    this.lines = plus(this.lines, line);
    return line;
  }

  /** A line that has been folded keeps what it said then. */
  correct(line: Line, held: Held): void {
    if (this.lines.includes(line)) line.held = held;
  }

  meter(view: View): Meter {
    return applyTo(this.base(view), this.lines, view);
  }

  /** All that may have arrived before line `serial`, at the times that the side saw it. */
  before(serial: number): Meter {
    const meter = this.base("hoped");
    for (const line of this.lines) if (line.serial < serial && line.held !== "no") meter.apply(line.event);
    return meter;
  }

  /** Whether `before(serial)` is a meter that has been told nothing. */
  isEmptyBefore(serial: number): boolean {
    return !this.folded && (this.lines.length === 0 || (this.lines[0] as Line).serial >= serial);
  }

  /** Whether both sides hold the same events, due at the same times. Their `due` views then cost the same. */
  mirrors(other: Book): boolean {
    const { lines } = this;
    if (this.folded || other.folded || lines.length !== other.lines.length) return false;
    return lines.every((line, index) => isAlike(line, other.lines[index] as Line));
  }

  /** All that may have arrived but for these lines. */
  without(lines: readonly Line[]): Meter {
    return this.reading("hoped", (line) => line.held !== "no" && !lines.includes(line));
  }

  /** What the side may bill: with every add-on in doubt, and each mixture of the other requests in doubt. */
  readings(): Meter[] {
    const doubts = this.lines.filter(
      ({ held, event }) => held === "maybe" && !(event.type === "message" && event.message.aocrg),
    );
    // Of many, only those in which all from some point on were lost.
    const losses =
      doubts.length > MAX_MIXED
        ? [[], ...doubts.map((_, index) => doubts.slice(index))]
        : doubts.reduce<Line[][]>((all, line) => all.flatMap((lost) => [lost, [...lost, line]]), [[]]);
    const meters = losses.map((lost) =>
      this.reading("seen", (line) => line.held !== "no" && !lost.includes(line)),
    );
    return this.folded ? [...meters, this.without([])] : meters;
  }

  /** The side never got the answer of line `answered`, nor what it was told from then on. */
  loseAnswer(answered: number, side: string): void {
    const { unanswered } = this;
    if (unanswered) this.folded = { seen: unanswered, due: unanswered, hoped: unanswered };
    const stays = ({ serial, event }: Line): boolean =>
      serial < answered ? !unanswered : event.type === "message" && event.side === side;
    for (const line of this.lines) if (line.serial > answered && !stays(line)) line.held = "no";
    this.lines = this.lines.filter(stays);
    this.answer = undefined;
  }

  /**
   * Folds old lines before `serial`. Until the answer any may yet be withdrawn. `answered` is the line
   * of ISUP's answer, where this side may turn out never to have got it.
   */
  fold(serial: number, answered?: number): void {
    if (!this.answer || !this.isLong) return;
    if (answered !== undefined && !this.folded) {
      const early = this.lines.filter((line) => line.serial < answered);
      this.unanswered = applyTo(this.base("seen"), early, "seen");
    }
    const old = this.lines.slice(0, -OPEN_LINES).filter((line) => line.serial < serial);
    const fold = (view: View): Meter => applyTo(this.base(view), old, view);
    this.folded = { seen: fold("seen"), due: fold("due"), hoped: fold("hoped") };
    this.lines = this.lines.slice(old.length);
  }

  /** While anything is in doubt the lines stay, since late news may settle it. */
  close(at: number): void {
    if (this.hasDoubts) return;
    if (this.answer && !this.folded && !this.isLong) {
      // Few hosts ask for this side's total, so it is not worked out here. No late news reaches a copy.
      this.lines = this.lines.map(({ serial, event, due, held }) => ({ serial, event, due, held }));
      return;
    }
    const meter = this.meter("seen");
    this.unanswered = this.answer ? undefined : meter.copy();
    meter.apply({ type: "release", at });
    this.folded = { seen: meter, due: meter, hoped: meter };
    this.lines = NONE;
  }

  private reading(view: View, counts: (line: Line) => boolean): Meter {
    const meter = this.base(view);
    for (const line of this.lines) if (counts(line)) meter.apply(line.event);
    return meter;
  }

  private base(view: View): Meter {
    return this.folded?.[view].copy() ?? new Meter(this.metering);
  }
}
