// Requests on their way to the exchange: whose turn it is, Tcrga, and the CRGA that ends each.

import { attempt, TariffError } from "../../base/error.js";
import { note } from "../../base/note.js";
import type { IsupMessage } from "../../protocol/isup/wire/message.js";
import { attachBer } from "../carrier/isup/app.js";
import { writeBer } from "../codec/ber/write.js";
import {
  bodyOf,
  holderOf,
  identifierText,
  isTariff,
  kindOf,
  originationOf,
  sameIdentifier,
} from "../model/inspect.js";
import type { ChargingMessage, Crga, Identifier } from "../model/messages.js";
import { appKey } from "./app-keys.js";
import type { CallContext } from "./context.js";
import { type Asked, Crgas } from "./crgas.js";
import type { OutcomeReason } from "./events.js";
import type { JournalEntry } from "./journal.js";
import type { Admitted, OpenInfo, Place, TariffRequest } from "./request.js";
import { type Item, isCompensating, isSent, isWaiting, TariffQueue, type Told } from "./tariff-queue.js";

interface Prepared {
  item: Item;
  told: Told;
  /** The first of `told`, with its destination. */
  message: ChargingMessage;
  ber: Uint8Array;
}

const AMBIGUOUS = "a CRGA has no sequence number, and this one may be another request's";

/** The request that is out, once it is. */
const outOf = ({ request }: Item): ChargingMessage | undefined => {
  const event = request.copies[0]?.event;
  return event?.type === "message" ? event.message : undefined;
};

const crgaText = (crga: Crga): string =>
  `CRGA from ${identifierText(crga.originationIdentification)} for ${identifierText(crga.destinationIdentification)}`;

function destinationIn(message: ChargingMessage): Identifier | undefined {
  return isTariff(message) ? bodyOf(message).destinationIdentification : undefined;
}

const destinationText = (id: Identifier | undefined): string => (id ? identifierText(id) : "none");

export class ToIsup extends TariffQueue {
  private crgas = new Crgas();
  /** An APM may go forward only once something has come back for the IAM. */
  pathOpen: boolean;
  /** The name of the request that rode in the ANM or CON. */
  private inAnswer: string | undefined;

  constructor(call: CallContext) {
    super(call, "isup");
    this.pathOpen = call.options.caller === "isup";
  }

  /** After `flush`: whether a CRGA is still worth waiting for. */
  get draining(): boolean {
    return this.items.some(isSent);
  }

  /** How many have not gone, of those that may go now or once a CRGA has come. */
  get waiting(): number {
    let count = this.call.gate?.from("sip").filter(({ place }) => this.isDue(place)).length ?? 0;
    for (const item of this.items) if (isWaiting(item) && this.isDue(item)) count++;
    return count;
  }

  /** Queues a request from SIP or from the host. It counts in `total` once the exchange accepts it. */
  take(request: TariffRequest, message: ChargingMessage, info?: OpenInfo): void {
    const { gate } = this.call;
    const entry = this.call.enter(
      request,
      { side: "sip", message, destination: undefined },
      gate ? "maybe" : "yes",
    );
    const admitted = { request, message, entry, place: this.place() };
    if (gate) gate.hold({ ...admitted, info });
    else this.queue(admitted);
  }

  queue(admitted: Admitted): void {
    this.add(admitted, admitted.entry);
  }

  /** Sends what may go, until only `leaving` wait. `atOnce` waits for no CRGA. */
  flush(leaving = 0, type?: "PRI", atOnce = false): void {
    if (this.items.length === 0) return;
    if (this.call.isupSignalling === "lost") {
      for (const item of this.items.filter(isWaiting))
        this.end(item, "undelivered", "no-tariff-signalling", "the ISUP side takes no tariffs any more");
    }
    while (this.pathOpen && this.waiting > leaving) {
      const next = this.next(atOnce);
      if (!next) return;
      this.asked(next, this.call.sendBer(next.ber, type));
    }
  }

  /** The host's message with the next request in it, if one waits and fits. */
  attach(host: IsupMessage): Uint8Array | undefined {
    if (this.items.length === 0) return undefined;
    const next = this.pathOpen || host.type === "IAM" ? this.next(false) : undefined;
    const octets = next && attachBer(host, next.ber, this.call.settings);
    if (!next || !octets) return undefined;
    this.asked(next, appKey(next.ber));
    if (host.type === "ANM" || host.type === "CON") this.inAnswer = next.item.request.name;
    return octets;
  }

  lost(key: string): void {
    this.lose((one) => one.key === key, "isup-lost", "its ISUP message did not arrive");
  }

  answerLost(): void {
    this.lose(({ request }) => request.name === this.inAnswer, "answer-lost", "the caller never got the 200");
  }

  /** The exchange has disregarded or released any earlier IAM, and all that went with it. */
  newAttempt(): void {
    for (const item of this.items.filter(isSent)) this.stopTcrga(item);
    this.crgas = new Crgas();
    this.pathOpen = this.call.options.caller === "isup";
    this.again();
  }

  acknowledged(crga: Crga): void {
    const { call } = this;
    const origin = crga.destinationIdentification;
    const { accepted } = crga.acknowledgementIndicators;
    const out = this.items.filter(
      (one) => isSent(one) && sameIdentifier(originationOf(outOf(one) as ChargingMessage), origin),
    );
    const item = out[0];
    const news = this.crgas.receive(crga);
    if (!news) call.warn(`ignored an unexpected ${crgaText(crga)}`);
    else if (!item) call.warn(`a late ${crgaText(crga)} says ${accepted ? "accepted" : "not accepted"}`);
    else {
      if (news.candidates > out.length) item.request.notes.push(note("ambiguous-crga", "", AMBIGUOUS));
      if (news.candidates > 1) {
        item.request.ambiguous = true;
        call.accounts.suspect(item.request, AMBIGUOUS, true);
      }
      if (accepted) this.end(item, "delivered", "confirmed", "the exchange accepted it");
      else this.end(item, "refused", "not-accepted", "the exchange did not accept it");
    }
    if (!news) return;
    this.settle(news.settled);
    for (const asked of news.premature) this.askAgain(asked);
  }

  notUnderstood(): void {
    for (const item of this.items.filter(isSent)) {
      this.crgas.cancel(item.request);
      this.end(
        item,
        "undelivered",
        "not-understood",
        "the exchange notified an error in the charging context",
      );
    }
  }

  timeout(timer: string): void {
    const item = this.items.find((one) => isSent(one) && this.timerOf(one) === timer);
    if (item)
      this.end(item, "undelivered", "tcrga-expired", "no CRGA came within Tcrga; it may have arrived");
  }

  close(): void {
    for (const item of this.items) {
      if (isSent(item))
        this.end(item, "undelivered", "unconfirmed", "the call ended before its CRGA; it may have arrived");
      else this.end(item, "undelivered", "released", "the call ended before it could be sent");
    }
  }

  protected destinationOf(origin: Identifier): Identifier | undefined {
    return this.crgas.destinationOf(origin);
  }

  protected decide({ entry }: Item, accepted: boolean): void {
    if (entry) entry.accepted = accepted;
  }

  protected override remove(item: Item, accepted: boolean): void {
    if (isSent(item)) this.stopTcrga(item);
    super.remove(item, accepted);
  }

  private settle(settled: readonly Asked[]): void {
    for (const { request, accepted } of settled) {
      request.ambiguous = false;
      this.call.accounts.receiverHolds(request, accepted ? "yes" : "no");
      const entry = accepted ? this.enterAgain(request) : undefined;
      if (!entry) continue;
      entry.accepted = true;
      this.call.warn(`the exchange has accepted add-on ${request.id} after all, so it is billed`);
    }
  }

  /**
   * A second place in the journal for an add-on that has had its outcome as failed. A tariff's time has passed,
   * and so has a prepaid add-on's credit: those are reported as a difference at release.
   */
  private enterAgain({ id, stage, message }: TariffRequest): JournalEntry | undefined {
    const { journal, gate, ended, now } = this.call;
    const hasFailed = id !== null && (stage === "undelivered" || stage === "refused");
    return hasFailed && message?.aocrg && !gate && !ended
      ? journal.enter({ side: "sip", message }, now)
      : undefined;
  }

  /** After Tcrga the outcome stands, but the doubt in the account is gone. */
  private lose(isLost: (one: Asked) => boolean, reason: OutcomeReason, detail: string): void {
    const news = this.crgas.lose(isLost);
    if (!news) return;
    const { request } = news.lost;
    const item = this.items.find((one) => one.request === request && isSent(one));
    if (item) this.end(item, "undelivered", reason, detail);
    else this.call.accounts.suspect(request, detail, true);
    this.settle([{ ...news.lost, accepted: false }, ...news.settled]);
  }

  /** It was surely refused, so even an add-on can go again. */
  private askAgain({ request, message, compensating }: Asked): void {
    if (message.crgt) this.resend([originationOf(message)], [request]);
    else
      this.correct({ send: message, compensating }, this.place(1), [request]).entry =
        this.enterAgain(request);
  }

  /** What its sender saw after the answer must not reach the exchange before it. */
  private isDue({ early }: Place): boolean {
    return early || this.call.accounts.isup.answer !== undefined;
  }

  /** Whose stored tariff an item bears on. Undefined for START and STOP, which may bear on any. */
  private holderOf({ task }: Item): string | undefined {
    const { replaceBy } = this.call.settings.meter;
    if ("resend" in task) return holderOf(task.resend, replaceBy);
    const message = "adapt" in task ? task.adapt : task.send;
    return isTariff(message) ? holderOf(originationOf(message), replaceBy) : undefined;
  }

  /** One request is outstanding for each operator, whose tariffs replace each other in order. */
  private isBlocked(item: Item): boolean {
    if (item === this.items[0]) return false;
    const holder = this.holderOf(item);
    return this.items
      .slice(0, this.items.indexOf(item))
      .some((earlier) => holder === undefined || (this.holderOf(earlier) ?? holder) === holder);
  }

  private next(atOnce: boolean): Prepared | undefined {
    if (!this.call.isOpen("isup") || this.call.isupSignalling === "lost") return undefined;
    const item = this.items.find(
      (one) => isWaiting(one) && this.isDue(one) && (atOnce || !this.isBlocked(one)),
    );
    if (!item || item.serial > this.uncredited) return undefined;
    const told = this.tell(item);
    const first = told.messages[0];
    if (!first) {
      this.skip(item, told);
      return this.next(atOnce);
    }
    const message = this.addressed(first);
    const ber = attempt(() => writeBer(message, this.call.settings.profile));
    if (!(ber instanceof TariffError)) return { item, told, message, ber };
    this.end(item, "undelivered", "unreadable", ber.message);
    return this.next(atOnce);
  }

  /** A SIP sender never sees a CRGA, so the destination identifier is ours to supply (4.3.4). */
  private addressed(message: ChargingMessage): ChargingMessage {
    if (!isTariff(message)) return message;
    const destinationIdentification = this.destinationOf(originationOf(message));
    if (destinationIdentification === destinationIn(message)) return message;
    // V8 is slow to add a key to a spread's copy, and quick to assign to a new object.
    const body = Object.assign({}, bodyOf(message), { destinationIdentification });
    return (message.crgt ? { crgt: body } : { aocrg: body }) as ChargingMessage;
  }

  private asked({ item, told, message }: Prepared, key: string): void {
    const { call } = this;
    const { request } = item;
    const given = told.messages[0] as ChargingMessage;
    const had = destinationText(destinationIn(request.message ?? message));
    const used = destinationText(destinationIn(message));
    if (had !== used) {
      const text = `sent with ${used}, as the exchange expects; the body had ${had}`;
      request.notes.push(note("destination-supplied", `${kindOf(message)}.destinationIdentification`, text));
    }
    this.sent(item, { messages: [given], notes: told.notes });
    this.crgas.ask(request, given, isCompensating(item), call.now, key);
    call.emit({ type: "startTimer", timer: this.timerOf(item), ms: call.settings.tcrgaMs });
    // Each further message needs a CRGA of its own.
    for (const send of told.messages.slice(1)) this.correct({ send, compensating: true }, item, [request]);
  }

  private timerOf({ request }: Item): string {
    return `Tcrga:${request.name}`;
  }

  private stopTcrga(item: Item): void {
    this.call.emit({ type: "stopTimer", timer: this.timerOf(item) });
  }
}
