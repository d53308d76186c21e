// The queue of requests toward one side, in the order of their sender. Each is adapted to what the
// receiver holds at the moment that it can go. ToIsup and ToSip add how it is carried.

import { minus, NONE, plus } from "../../base/lists.js";
import { type Note, note } from "../../base/note.js";
import { type Adaptation, adapt, originsOf, resend } from "../meter/adapt.js";
import { holderOf, originationOf, partsOf } from "../model/inspect.js";
import type { ChargingMessage, Identifier } from "../model/messages.js";
import type { Side } from "../rules/ledger.js";
import { otherSide } from "./accounts.js";
import type { CallContext } from "./context.js";
import type { Outcome, OutcomeReason } from "./events.js";
import type { JournalEntry } from "./journal.js";
import type { Admitted, Pair, Place, TariffRequest } from "./request.js";

export interface Item extends Place {
  readonly request: TariffRequest;
  /** A peer's request is adapted to its receiver. A correction resends the sender's current tariff, or goes as it is. */
  readonly task:
    | { adapt: ChargingMessage }
    | { resend: Identifier }
    | { send: ChargingMessage; compensating: boolean };
  /** Its place in the journal, where that is decided by how the item ends. */
  entry: JournalEntry | undefined;
  /** The CRGA that is held back until then. */
  crga: Pair | undefined;
  /** The requests that a correction makes up for. */
  mends: readonly TariffRequest[] | undefined;
  /** The statuses that SIP has refused it with so far. */
  refusals: number[] | undefined;
}

/** What an item comes to, if it is sent now. */
export interface Told {
  messages: ChargingMessage[];
  notes: Note[];
}

const MAY_HAVE_ARRIVED: OutcomeReason[] = ["tcrga-expired", "sip-timeout", "unconfirmed"];

/** Whether an add-on that is sent for this item compensates for a set-up, one-time or attempt charge. */
export const isCompensating = ({ task }: Item): boolean =>
  "send" in task ? task.compensating : !("adapt" in task && task.adapt.aocrg);
export const isSent = ({ request }: Item): boolean => request.stage === "sent";
export const isWaiting = ({ request }: Item): boolean => request.stage === "waiting";

export abstract class TariffQueue {
  protected readonly call: CallContext;
  private readonly toward: Side;
  protected items: readonly Item[] = NONE;
  /** What went before the receiver's answer, and so is lost with an attempt that fails. */
  protected sentEarly: readonly TariffRequest[] = NONE;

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
      .flatMap(({ task }) => ("adapt" in task ? task.adapt : "send" in task ? task.send : []));
  }

  /** The first entry of the accounts that something here may still need. */
  get oldest(): number {
    return Math.min(this.items[0]?.serial ?? Number.POSITIVE_INFINITY, this.uncredited);
  }

  /** The first entry that waits for credit. What follows it would tell the receiver of it, and so waits too. */
  protected get uncredited(): number {
    const first = this.call.gate?.from(otherSide(this.toward))[0]?.place;
    if (!first) return Number.POSITIVE_INFINITY;
    // What the answer has overtaken is told as its sender stood at the answer, so with this one in it.
    return first.early && this.call.accounts[this.toward].answer ? 0 : first.serial;
  }

  /** Queues a request that has been entered in its sender's account. */
  add({ request, message, place }: Admitted, entry?: JournalEntry): Item {
    return this.insert(request, { adapt: message }, place, entry, undefined);
  }

  /** Takes a request out of the queue, if it has not gone yet. */
  drop(request: TariffRequest, detail: string): void {
    const item = this.items.find((one) => one.request === request && isWaiting(one));
    if (!item) return;
    this.remove(item, false);
    this.call.finish(request, "discarded", "other-fork", detail);
  }

  /** Queues the sender's tariff for each of these operators, as it stood at `place`. */
  resend(origins: readonly Identifier[], mends: readonly TariffRequest[], place = this.place(1)): Item[] {
    const { replaceBy } = this.call.settings.meter;
    const distinct = new Map(origins.map((origin) => [holderOf(origin, replaceBy), origin]));
    return [...distinct.values()].map((origin) => this.correct({ resend: origin }, place, mends));
  }

  protected correct(task: Item["task"], place: Place, mends?: readonly TariffRequest[]): Item {
    const request = this.call.correction(otherSide(this.toward));
    if ("send" in task) request.message = task.send;
    return this.insert(request, task, place, undefined, mends);
  }

  /** The place of the last entry that was written, or `ahead` of it. */
  place(ahead = 0): Place {
    const { accounts, now } = this.call;
    const early = !accounts.of(otherSide(this.toward)).answer;
    return { serial: accounts.serial + ahead, at: now, since: accounts.now, early };
  }

  /** A correction goes ahead of the request whose place it has, since it tells what stood before. */
  private insert(
    request: TariffRequest,
    task: Item["task"],
    { serial, at, since, early }: Place,
    entry: Item["entry"],
    mends: Item["mends"],
  ): Item {
    const item: Item = {
      request,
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
      (one) => one.serial > serial || (one.serial === serial && "adapt" in one.task && !("send" in task)),
    );
    this.call.move(request, "waiting");
    this.items = this.items.toSpliced(later < 0 ? this.items.length : later, 0, item);
    return item;
  }

  /** An add-on of our own rests on a guess of what the receiver holds, so it must fit the cap on any. */
  protected tell(item: Item): Told {
    const { cap, accounts } = this.call;
    const told = this.adapted(item);
    if (!cap) return told;
    const makesUp =
      isCompensating(item) && !("send" in item.task) && told.messages.some(({ aocrg }) => aocrg);
    if (!makesUp || cap.pays(this.toward, told.messages)) return told;
    const text =
      "the add-on for charges that the receiver may lack was left out, since it could pass the cap";
    accounts.suspect(item.request, text);
    return {
      messages: told.messages.filter(({ aocrg }) => !aocrg),
      notes: [...told.notes.filter(({ code }) => code !== "charge-moved"), note("over-cap", "", text)],
    };
  }

  private adapted(item: Item): Told {
    const { task } = item;
    const notes: Note[] = [];
    if ("send" in task) return { messages: [task.send], notes };
    if ("adapt" in task && task.adapt.aocrg) return { messages: [task.adapt], notes };
    const { accounts, now } = this.call;
    const side = otherSide(this.toward);
    const [sender, receiver] = [accounts.of(side), accounts.of(this.toward)];
    // The usual tariff: the call's first, ahead of the answer on both sides, with no switch-over to pass.
    const isFirst = sender.isEmptyBefore(item.serial) && receiver.isEmptyBefore(Number.POSITIVE_INFINITY);
    if (isFirst && "adapt" in task && task.adapt.crgt && !partsOf(task.adapt.crgt).switchoverTime)
      return { messages: [task.adapt], notes };
    const signals = this.toward === "isup";
    const overtaken = item.early && receiver.answer && !(signals && "adapt" in task && !task.adapt.crgt);
    const heldAt = overtaken ? (sender.answer?.event.at ?? now) : item.at;
    const how: Adaptation = {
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
      return { messages: "adapt" in task ? adapt(task.adapt, how) : resend(task.resend, how), notes };
    // The receiver has begun on something else, so it is told what the sender begins on.
    how.near.apply({ type: "answer", at: heldAt });
    notes.push(
      note("overtaken-by-answer", "crgt", "it arrived before the answer, and could only be sent after it"),
    );
    const origins =
      "adapt" in task ? originsOf(task.adapt, how.near.standingsAt(heldAt, side)) : [task.resend];
    return { messages: origins.flatMap((origin) => resend(origin, how)), notes };
  }

  /** The receiver's half of the identifier pair, where it is known. */
  protected abstract destinationOf(origin: Identifier): Identifier | undefined;

  /** Enters in the receiver's account that these are on their way. */
  protected sent(item: Item, { messages, notes }: Told): void {
    const { call } = this;
    const { request } = item;
    const { accounts } = call;
    request.message ??= messages[0];
    this.note(item, notes);
    for (const message of messages) accounts.sent(request, message, item.since, isCompensating(item));
    if (!accounts.of(this.toward).answer) this.sentEarly = plus(this.sentEarly, request);
    call.move(request, "sent");
  }

  /** Ends an item that the receiver need not be told. */
  protected skip(item: Item, { notes }: Told): void {
    const deferred = notes.some(({ code }) => code === "tariff-after-stop");
    this.note(item, notes);
    this.remove(item, true);
    if (deferred)
      this.call.finish(item.request, "discarded", "awaits-start", "acknowledged; START will carry it");
    else this.call.finish(item.request, "discarded", "no-effect", "acknowledged; it changes no tariff");
  }

  /** A new INVITE or IAM reaches someone who holds nothing, so all that the last one had goes again. */
  protected again(): void {
    const { call } = this;
    if (this.sentEarly.length === 0 && this.items.length === 0) return;
    const over = this.sentEarly.filter((request) => !this.items.some((item) => item.request === request));
    const origins = originsIn(over);
    for (const request of this.sentEarly) call.accounts.unsend(request);
    for (const { request } of this.items.filter(isSent)) call.move(request, "waiting");
    this.sentEarly = NONE;
    this.resend(origins, over, this.items[0]);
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
      call.accounts.receiverHolds(item.request, delivered ? "yes" : "no");
    if (!delivered) this.suspect(item, detail, true);
    call.finish(item.request, outcome, reason, detail);
    const policy = this.toward === "isup" ? call.settings.onIsupFailure : call.settings.onSipFailure;
    if (!delivered && policy === "release") call.askRelease(detail);
  }

  private note(item: Item, notes: Note[]): void {
    if (notes.length === 0) return;
    // An item that goes again is told again.
    const known = item.request.notes.map(({ message }) => message);
    item.request.notes.push(...notes.filter(({ message }) => !known.includes(message)));
    for (const { code, message } of notes)
      if (code === "overtaken-by-answer" || code === "attempt-charge-dropped") this.suspect(item, message);
  }

  private suspect({ request, mends = [] }: Item, detail: string, open = false): void {
    for (const one of [...mends, request]) this.call.accounts.suspect(one, detail, open);
  }
}

/** Whose tariffs the receiver was told for these requests. */
export function originsIn(requests: readonly TariffRequest[]): Identifier[] {
  return requests
    .flatMap(({ copies }) => copies)
    .flatMap(({ event }) =>
      event.type === "message" && event.message.crgt ? originationOf(event.message) : [],
    );
}
