// The two accounts of a call, and the difference between them at its end.

import { NONE, plus } from "../../base/lists.js";
import type { MarkedEvent, Meter, Total } from "../meter/meter.js";
import type { ChargingMessage } from "../model/messages.js";
import type { Side } from "../rules/ledger.js";
import { Doubts } from "./doubts.js";
import type { Discrepancy, DisputedTariff, Outcome, Totals } from "./events.js";
import type { Journal } from "./journal.js";
import type { Settings } from "./options.js";
import { type AccountEntry, type Held, SideAccount, type View } from "./side-account.js";

/** One request in both accounts: as its sender holds it, and as the receiver was told it. */
export interface Crossing {
  /** Null for a correction of our own. */
  readonly id: number | null;
  readonly from: Outcome["from"];
  /** The account of its sender. */
  readonly side: Side;
  message: ChargingMessage | undefined;
  original: AccountEntry | undefined;
  copies: readonly AccountEntry[];
  /** What the receiver's account says of it is the likelier of two readings. */
  ambiguous: boolean;
}

interface Suspect {
  crossing: Crossing;
  detail: string;
  /** Late news that both sides hold it clears it. */
  open: boolean;
}

const MAX_SUSPECTS = 64;

export const otherSide = (side: Side): Side => (side === "isup" ? "sip" : "isup");

function heldOf(entries: readonly AccountEntry[]): Held {
  if (entries.some(({ held }) => held === "maybe")) return "maybe";
  return entries.length > 0 && entries.every(({ held }) => held === "yes") ? "yes" : "no";
}

function disputed({ crossing, detail, open }: Suspect): DisputedTariff[] {
  const { id, from, side, message, original, copies, ambiguous } = crossing;
  const [sender, receiver] = [original?.held ?? "no", ambiguous ? "maybe" : heldOf(copies)] as const;
  const agreed = receiver !== "maybe" && receiver === (original ? sender : "yes");
  if (!message || (open && agreed)) return [];
  const [isup, sip] = side === "isup" ? [sender, receiver] : [receiver, sender];
  return [{ id, from, message, isup, sip, detail }];
}

export class Accounts {
  readonly isup: SideAccount;
  readonly sip: SideAccount;
  serial = 0;
  private readonly transitMs: number;
  now = Number.NEGATIVE_INFINITY;
  /** The accounts' clock goes no further: the last moment that the cap pays for, once it has come. */
  stoppedAt = Number.POSITIVE_INFINITY;
  private answeredAt: number | undefined;
  private endedAt: number | undefined;
  private suspects: readonly Suspect[] = NONE;
  /** Suspects past the limit, of which nothing more is known. */
  private unlisted = 0;
  private doubts: Doubts | undefined;
  /** A call has one discrepancy at most. */
  private reported = false;

  constructor({ meter, transitMs }: Settings) {
    this.isup = new SideAccount(meter);
    this.sip = new SideAccount(meter);
    this.transitMs = transitMs;
  }

  of(side: Side): SideAccount {
    return side === "isup" ? this.isup : this.sip;
  }

  get isLong(): boolean {
    return this.isup.isLong || this.sip.isLong;
  }

  get isFull(): boolean {
    return this.isup.isFull || this.sip.isFull;
  }

  /** The accounts' clock stops with the call. */
  tick(now: number): void {
    this.now = this.endedAt ?? Math.min(this.stoppedAt, Math.max(this.now, now));
  }

  answer(side: Side): void {
    this.answeredAt ??= this.now;
    this.write(side, { type: "answer", at: this.now }, this.answeredAt, "yes");
  }

  end(): void {
    this.endedAt = this.now;
  }

  /** Enters a request in its sender's account. */
  received(crossing: Crossing, message: ChargingMessage, held: Held): void {
    const { side } = crossing;
    crossing.original = this.write(side, { type: "message", at: this.now, message, side }, this.now, held);
  }

  /** Enters what the receiver is told, as not yet confirmed. `since` is when it began to wait. */
  sent(crossing: Crossing, message: ChargingMessage, since: number, compensating: boolean): void {
    const { side } = crossing;
    const event = { type: "message", at: this.now, message, side, compensating } as const;
    crossing.copies = plus(crossing.copies, this.write(otherSide(side), event, since, "maybe"));
    if (this.now - since > this.transitMs && !message.aocrg && this.of(otherSide(side)).answer)
      this.suspect(crossing, `it waited ${this.now - since} ms to cross`);
  }

  senderHolds({ side, original }: Crossing, held: Held): void {
    if (original) this.of(side).correct(original, held);
  }

  receiverHolds({ side, copies }: Crossing, held: Held): void {
    for (const copy of copies) this.of(otherSide(side)).correct(copy, held);
  }

  /** The receiver will not see what it was sent, or will see it replaced. */
  unsend(crossing: Crossing): void {
    this.receiverHolds(crossing, "no");
    crossing.copies = NONE;
  }

  /** Remembers a request as a cause, should the totals differ. */
  suspect(crossing: Crossing, detail: string, open = false): void {
    const known = this.suspects.find((one) => one.crossing === crossing);
    if (known) Object.assign(known, (known.open || !open) && { detail, open });
    else if (this.suspects.length < MAX_SUSPECTS)
      this.suspects = plus(this.suspects, { crossing, detail, open });
    else this.unlisted++;
  }

  doubt(): Doubts {
    this.doubts ??= new Doubts();
    return this.doubts;
  }

  /** The account of a callee that has not answered, as it goes on after the call has ended here. */
  afterEnd(callee: Side): Meter {
    const doubts = this.doubt();
    doubts.callee ??= this.of(callee).beforeRelease;
    return doubts.callee;
  }

  /** What the callee takes for an answer that crossed our release, if that differs from what we have billed. */
  crossedAnswer(callee: Side): Discrepancy | undefined {
    if (!this.doubts?.answerCrossed || this.of(callee).answer) return undefined;
    const { now } = this;
    // The callee's call lasts until our release reaches it, so its first interval begins.
    const theirs = this.afterEnd(callee)
      .copy()
      .apply({ type: "answer", at: now })
      .readAt(now + 1);
    const ours = this.readAt(otherSide(callee), now);
    if (theirs.agreesWith(ours)) return undefined;
    const [isup, sip] = callee === "isup" ? [theirs, ours] : [ours, theirs];
    const detail = `the answer from ${callee.toUpperCase()} crossed the release`;
    return { isup: isup.totalInFirstUnit, sip: sip.totalInFirstUnit, certain: false, detail, tariffs: [] };
  }

  /** False if the call has had its discrepancy. */
  report(): boolean {
    const isFirst = !this.reported;
    this.reported = true;
    return isFirst;
  }

  /** Entries before `serial` are no longer needed by anything that is on its way. */
  fold(serial: number): void {
    this.isup.fold(serial, this.isup.answer?.serial);
    this.sip.fold(serial, this.isup.answer?.serial);
  }

  private readAt(side: Side, now: number, view: View = "seen"): Meter {
    const meter = this.of(side).meter(view);
    return this.endedAt === undefined
      ? meter.readAt(now)
      : meter.apply({ type: "release", at: this.endedAt });
  }

  totals(now: number): Totals {
    return { isup: this.readAt("isup", now).total, sip: this.readAt("sip", now).total };
  }

  /** Ends the accounts, which late news then no longer changes. `journal` has the `metered` events. */
  close(callee: Side, journal: Journal, now: number): Discrepancy | undefined {
    const isPlain = this.suspects.length === 0 && !this.doubts && this.isup.mirrors(this.sip);
    const found = isPlain ? undefined : this.discrepancy(journal, now);
    const crossed = this.crossedAnswer(callee);
    const discrepancy = crossed ? { ...crossed, tariffs: found?.tariffs ?? [] } : found;
    this.suspects = NONE;
    this.isup.close(this.now);
    this.sip.close(this.now);
    return discrepancy;
  }

  /** After the end: what the two sides differ by, or may, beyond the time in transit. */
  private discrepancy(journal: Journal, now: number): Discrepancy | undefined {
    const tariffs = this.suspects.flatMap(disputed);
    // A tariff that is in doubt on both sides is two doubts, since one side may hold it alone.
    const doubts =
      this.unlisted +
      tariffs.flatMap(({ isup, sip }) => [isup, sip]).filter((held) => held === "maybe").length;
    const differs = (view: View): boolean =>
      !this.readAt("isup", this.now, view).agreesWith(this.readAt("sip", this.now, view));
    // With one doubt there are two cases to price. With more, some mixture may differ.
    const mayDiffer = doubts > 1 || (doubts === 1 && differs("hoped"));
    const sidesDiffer = mayDiffer || (differs("seen") && differs("due"));
    const entries = this.isup.open.concat(this.sip.open);
    const ofTime = this.doubts?.ofTime(entries, this.answeredAt ?? this.now, this.now);
    // Only a request that went wrong, such as one accepted after Tcrga, sets the records apart from both sides.
    const records = this.suspects.length > 0 ? journal.readAt(now) : undefined;
    const isApart = records !== undefined && !this.isEithersTotal(records);
    if (!sidesDiffer && !isApart && !ofTime) return undefined;
    const total = (side: Side): Total => this.readAt(side, this.now).totalInFirstUnit;
    const details = [
      sidesDiffer && this.detail(),
      isApart && !sidesDiffer && "the records have neither side's total",
      ofTime,
    ];
    return {
      isup: total("isup"),
      sip: total("sip"),
      certain: sidesDiffer && doubts === 0 && !ofTime,
      detail: details.filter(Boolean).join("; "),
      tariffs: sidesDiffer ? tariffs : this.suspects.flatMap((one) => disputed({ ...one, open: false })),
      ...(isApart && { recorded: records.totalInFirstUnit }),
    };
  }

  private isEithersTotal(meter: Meter): boolean {
    return (["isup", "sip"] as const).some((side) =>
      (["seen", "due"] as const).some((view) => meter.agreesWith(this.readAt(side, this.now, view))),
    );
  }

  private detail(): string {
    const [isup, sip] = [this.isup.answer?.event.at, this.sip.answer?.event.at];
    if (isup === undefined && sip !== undefined) return "the answer never reached ISUP";
    if (sip === undefined && isup !== undefined) return "the answer never reached SIP";
    const apart = Math.abs((isup ?? 0) - (sip ?? 0));
    return apart > this.transitMs
      ? `the answer took ${apart} ms to cross`
      : "the two sides hold different tariffs";
  }

  private write(side: Side, event: MarkedEvent, since: number, held: Held): AccountEntry {
    const due = Math.min(this.now, Math.max(since, this.now - this.transitMs));
    return this.of(side).write({ serial: ++this.serial, event, due, held });
  }
}
