// What the two directions share: a queue of requests in the order of their sender, and the
// question what each must say by the time that it can go.

import { type Note, note } from "../../base/note.js";
import { originsOf, restate, retell, type Telling } from "../meter/retell.js";
import { holderOf, originationOf, partsOf } from "../model/inspect.js";
import type { ChargingMessage, Identifier } from "../model/messages.js";
import type { Side } from "../rules/ledger.js";
import { otherSide } from "./accounts.js";
import type { CallContext, Ticket } from "./context.js";
import type { Admitted, Pair } from "./credit.js";
import type { Outcome, OutcomeReason } from "./events.js";
import type { Entry } from "./journal.js";
import { minus, NONE, plus } from "./lists.js";

export interface Item {
  readonly ticket: Ticket;
  /** A request is retold. A correction restates what its sender holds, or goes as it is. */
  readonly task:
    | { retell: ChargingMessage }
    | { restate: Identifier }
    | { send: ChargingMessage; lump: boolean };
  /** Its place in the sender's book. */
  readonly serial: number;
  /** When it arrived, by the call's clock and by the books'. */
  readonly at: number;
  readonly since: number;
  /** Its sender saw it before the answer. */
  readonly early: boolean;
  /** Its place in the journal, where that is decided by how the item ends. */
  entry: Entry | undefined;
  /** The CRGA that is held back until then. */
  crga: Pair | undefined;
  /** The requests that a correction makes up for. */
  mends: readonly Ticket[] | undefined;
  /** The statuses that SIP has refused it with so far. */
  refusals: number[] | undefined;
}

/** What an item comes to, if it is sent now. */
export interface Told {
  messages: ChargingMessage[];
  notes: Note[];
}

const MAY_HAVE_ARRIVED: OutcomeReason[] = ["tcrga-expired", "sip-timeout", "unconfirmed"];

/** Whether an add-on that is sent for this item stands for another charge, and is none of the sender's. */
export const isLump = ({ task }: Item): boolean =>
  "send" in task ? task.lump : !("retell" in task && task.retell.aocrg);
export const isSent = ({ ticket }: Item): boolean => ticket.stage === "sent";
export const isWaiting = ({ ticket }: Item): boolean => ticket.stage === "waiting";

export abstract class Lane {
  protected readonly call: CallContext;
  private readonly toward: Side;
  protected items: readonly Item[] = NONE;
  /** What went before the receiver's answer, and so is lost with an attempt that fails. */
  protected sentEarly: readonly Ticket[] = NONE;

  constructor(call: CallContext, toward: Side) {
    this.call = call;
    this.toward = toward;
  }

  /** With those that wait for credit. */
  get size(): number {
    return this.items.length + (this.call.gate?.from(otherSide(this.toward)).length ?? 0);
  }

  /** What has yet to go, as far as it is known before its turn. */
  get unsent(): ChargingMessage[] {
    return this.items
      .filter(isWaiting)
      .flatMap(({ task }) => ("retell" in task ? task.retell : "send" in task ? task.send : []));
  }

  /** The first line of the books that something here may still need. */
  get oldest(): number {
    return Math.min(this.items[0]?.serial ?? Number.POSITIVE_INFINITY, this.uncredited);
  }

  /** The first line that waits for credit. What follows it would tell the receiver of it, and so waits too. */
  protected get uncredited(): number {
    const first = this.call.gate?.from(otherSide(this.toward))[0]?.place;
    if (!first) return Number.POSITIVE_INFINITY;
    // What the answer has overtaken is told as its sender stood at the answer, so with this one in it.
    return first.early && this.call.accounts[this.toward].answer ? 0 : first.serial;
  }

  /** Queues a request that has been entered in its sender's book. */
  add({ ticket, message, place }: Admitted, entry?: Entry): Item {
    return this.insert(ticket, { retell: message }, place, entry, undefined);
  }

  /** Takes a request out of the queue, if it has not gone yet. */
  drop(ticket: Ticket, detail: string): void {
    const item = this.items.find((one) => one.ticket === ticket && isWaiting(one));
    if (!item) return;
    this.remove(item, false);
    this.call.finish(ticket, "discarded", "other-fork", detail);
  }

  /** Queues the sender's tariff for each of these operators, as it stood at `place`. */
  restate(origins: readonly Identifier[], mends: readonly Ticket[], place = this.place(1)): Item[] {
    const { replaceBy } = this.call.settings.meter;
    const distinct = new Map(origins.map((origin) => [holderOf(origin, replaceBy), origin]));
    return [...distinct.values()].map((origin) => this.correct({ restate: origin }, place, mends));
  }

  protected correct(task: Item["task"], place: Place, mends?: readonly Ticket[]): Item {
    const ticket = this.call.correction(otherSide(this.toward));
    if ("send" in task) ticket.message = task.send;
    return this.insert(ticket, task, place, undefined, mends);
  }

  /** The place of the last line that was written, or `ahead` of it. */
  place(ahead = 0): Place {
    const { accounts, now } = this.call;
    const early = !accounts.of(otherSide(this.toward)).answer;
    return { serial: accounts.serial + ahead, at: now, since: accounts.now, early };
  }

  /** A correction goes ahead of the request whose place it has, since it tells what stood before. */
  private insert(
    ticket: Ticket,
    task: Item["task"],
    { serial, at, since, early }: Place,
    entry: Item["entry"],
    mends: Item["mends"],
  ): Item {
    const item: Item = {
      ticket,
      task,
      serial,
      at,
      since,
      early,
      entry,
      crga: undefined,
      mends,
      refusals: undefined,
    };
    const later = this.items.findIndex(
      (one) => one.serial > serial || (one.serial === serial && "retell" in one.task && !("send" in task)),
    );
    this.call.move(ticket, "waiting");
    this.items = this.items.toSpliced(later < 0 ? this.items.length : later, 0, item);
    return item;
  }

  /** An add-on of our own rests on a guess of what the receiver holds, so it must fit the cap on any. */
  protected tell(item: Item): Told {
    const { cap, accounts } = this.call;
    const told = this.retold(item);
    if (!cap) return told;
    const makesUp = isLump(item) && !("send" in item.task) && told.messages.some(({ aocrg }) => aocrg);
    if (!makesUp || cap.pays(this.toward, told.messages)) return told;
    const text =
      "the add-on for charges that the receiver may lack was left out, since it could pass the cap";
    accounts.suspect(item.ticket, text);
    return {
      messages: told.messages.filter(({ aocrg }) => !aocrg),
      notes: [...told.notes.filter(({ code }) => code !== "charge-moved"), note("over-cap", "", text)],
    };
  }

  private retold(item: Item): Told {
    const { task } = item;
    const notes: Note[] = [];
    if ("send" in task) return { messages: [task.send], notes };
    if ("retell" in task && task.retell.aocrg) return { messages: [task.retell], notes };
    const { accounts, now } = this.call;
    const side = otherSide(this.toward);
    const [sender, receiver] = [accounts.of(side), accounts.of(this.toward)];
    // The usual tariff: the call's first, ahead of the answer on both sides, with no switch-over to pass.
    const isFirst = sender.isEmptyBefore(item.serial) && receiver.isEmptyBefore(Number.POSITIVE_INFINITY);
    if (isFirst && "retell" in task && task.retell.crgt && !partsOf(task.retell.crgt).switchoverTime)
      return { messages: [task.retell], notes };
    const signals = this.toward === "isup";
    const overtaken = item.early && receiver.answer && !(signals && "retell" in task && !task.retell.crgt);
    const heldAt = overtaken ? (sender.answer?.event.at ?? now) : item.at;
    const how: Telling = {
      side,
      near: sender.before(overtaken ? (sender.answer?.serial ?? Number.POSITIVE_INFINITY) : item.serial),
      far: receiver.before(Number.POSITIVE_INFINITY),
      heldAt,
      now,
      notes,
      doubtful: receiver.hasDoubts,
      signals,
      destinationOf: (origin) => this.destinationOf(origin),
    };
    if (!overtaken)
      return { messages: "retell" in task ? retell(task.retell, how) : restate(task.restate, how), notes };
    // The receiver has begun on something else, so it is told what the sender begins on.
    how.near.apply({ type: "answer", at: heldAt });
    notes.push(
      note("overtaken-by-answer", "crgt", "it arrived before the answer, and could only be sent after it"),
    );
    const origins =
      "retell" in task ? originsOf(task.retell, how.near.standingsAt(heldAt, side)) : [task.restate];
    return { messages: origins.flatMap((origin) => restate(origin, how)), notes };
  }

  /** The receiver's half of the identifier pair, where it is known. */
  protected abstract destinationOf(origin: Identifier): Identifier | undefined;

  /** Enters in the receiver's book that these are on their way. */
  protected sent(item: Item, { messages, notes }: Told): void {
    const { call } = this;
    const { ticket } = item;
    const { accounts } = call;
    ticket.message ??= messages[0];
    this.note(item, notes);
    for (const message of messages) accounts.sent(ticket, message, item.since, isLump(item));
    if (!accounts.of(this.toward).answer) this.sentEarly = plus(this.sentEarly, ticket);
    call.move(ticket, "sent");
  }

  /** Ends an item that the receiver need not be told. */
  protected skip(item: Item, { notes }: Told): void {
    const deferred = notes.some(({ code }) => code === "tariff-after-stop");
    this.note(item, notes);
    this.remove(item, true);
    if (deferred)
      this.call.finish(item.ticket, "discarded", "awaits-start", "acknowledged; START will carry it");
    else this.call.finish(item.ticket, "discarded", "no-effect", "acknowledged; it changes no tariff");
  }

  /** A new INVITE or IAM reaches someone who holds nothing, so all that the last one had goes again. */
  protected again(): void {
    const { call } = this;
    if (this.sentEarly.length === 0 && this.items.length === 0) return;
    const over = this.sentEarly.filter((ticket) => !this.items.some((item) => item.ticket === ticket));
    const origins = originsIn(over);
    for (const ticket of this.sentEarly) call.accounts.unsend(ticket);
    for (const { ticket } of this.items.filter(isSent)) call.move(ticket, "waiting");
    this.sentEarly = NONE;
    this.restate(origins, over, this.items[0]);
  }

  protected remove(item: Item, accepted: boolean): void {
    this.items = minus(this.items, item);
    // After the answer there is no new attempt, and a call may last for hours.
    if (this.call.answerSent) this.sentEarly = NONE;
    this.decide(item, accepted);
  }

  /** Settles what waits to know whether the item counts on the ISUP side. */
  protected abstract decide(item: Item, accepted: boolean): void;

  protected end(item: Item, outcome: Outcome["outcome"], reason: OutcomeReason, detail: string): void {
    const { call } = this;
    const delivered = outcome === "delivered";
    this.remove(item, delivered);
    if (!MAY_HAVE_ARRIVED.includes(reason))
      call.accounts.receiverHolds(item.ticket, delivered ? "yes" : "no");
    if (!delivered) this.suspect(item, detail, true);
    call.finish(item.ticket, outcome, reason, detail);
    const policy = this.toward === "isup" ? call.settings.onIsupFailure : call.settings.onSipFailure;
    if (!delivered && policy === "release") call.askRelease(detail);
  }

  private note(item: Item, notes: Note[]): void {
    if (notes.length === 0) return;
    // An item that goes again is told again.
    const known = item.ticket.notes.map(({ message }) => message);
    item.ticket.notes.push(...notes.filter(({ message }) => !known.includes(message)));
    for (const { code, message } of notes)
      if (code === "overtaken-by-answer" || code === "attempt-charge-dropped") this.suspect(item, message);
  }

  private suspect({ ticket, mends = [] }: Item, detail: string, open = false): void {
    for (const one of [...mends, ticket]) this.call.accounts.suspect(one, detail, open);
  }
}

export type Place = Pick<Item, "serial" | "at" | "since" | "early">;

/** Whose tariffs the receiver was told for these requests. */
export function originsIn(tickets: readonly Ticket[]): Identifier[] {
  return tickets
    .flatMap(({ copies }) => copies)
    .flatMap(({ event }) =>
      event.type === "message" && event.message.crgt ? originationOf(event.message) : [],
    );
}
