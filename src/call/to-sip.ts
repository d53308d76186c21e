// Tariffs on their way to the SIP peer: which message may carry them, and how that ended.

import { note } from "../base/note.js";
import { addTariffs } from "../carrier/sip/tariff-body.js";
import { writeXml } from "../codec/xml/write.js";
import type { Identifier, TariffMessage } from "../model/messages.js";
import { instanceOf } from "../rules/ledger.js";
import { isSuccess, type SipContent } from "../wire/sip/message.js";
import type { CallContext, Ticket } from "./context.js";
import type { SipDelivery } from "./events.js";
import { type Item, isSent, isWaiting, Lane, originsIn } from "./lane.js";

type Carrier = SipDelivery["carrier"];

const MAX_DIALOGS = 64;
const ORDER_TIMER = "Torder:sip";
const holdTimer = ({ ticket }: Item): string => `Thold:${ticket.name}`;
/** The exchange was told "not accepted", since the hold ran out. */
const isDisowned = ({ ticket }: Item): boolean => ticket.original?.held === "no";

export class ToSip extends Lane {
  /** The message that is out. One at a time keeps the tariffs in order. */
  private flight: { id: number; carrier: Carrier } | undefined;
  /** The last one that we gave up on, whose result may yet come. */
  private lapsed: { id: number; tickets: Ticket[] } | undefined;
  private flights = 0;
  /** The host's 200, while it waits for a PRACK. */
  private heldAnswer: { content: SipContent | undefined } | undefined;
  /** How the last INVITE failed. What it carried waits, since the host may try again. */
  private inviteFailure: number | undefined;
  /** Operators whose attempt charge a STOP took before answer, when no add-on is allowed. */
  private owing: Identifier[] = [];
  /** The tariffs that went by INFO before answer, each with the early dialogs that it may have gone to. */
  private earlyInfos: { ticket: Ticket; dialogs: string[] }[] = [];
  peerHas100rel = false;
  /** 4.3.2.0: version 1 is assumed until the peer's Accept says otherwise. */
  peerTakesVersion1 = true;
  /** The tags of the early dialogs that are alive. */
  private earlyDialogs: string[] = [];

  constructor(call: CallContext) {
    super(call, "sip");
  }

  /** After `pump`: whether a confirmation is still worth waiting for. */
  get draining(): boolean {
    return this.flight !== undefined && this.flight.carrier !== "invite";
  }

  /** Holds the item's CRGA back, for `holdMs` at most. */
  hold(item: Item, answer: (accepted: boolean) => void, ms: number): void {
    const timer = holdTimer(item);
    this.call.emit({ type: "startTimer", timer, ms });
    item.decide = (accepted) => {
      item.decide = undefined;
      this.call.emit({ type: "stopTimer", timer });
      answer(accepted);
    };
  }

  /** A CRGA that is still held would go to the wrong circuit. */
  override drop(ticket: Ticket, detail: string): void {
    this.items.find((item) => item.ticket === ticket)?.decide?.(false);
    super.drop(ticket, detail);
  }

  owe(origins: Identifier[]): void {
    this.owing = [...this.owing, ...origins];
  }

  pump(): void {
    const { accounts } = this.call;
    const { answer } = accounts.isup;
    if (answer && this.owing.length > 0) {
      const place = { serial: answer.serial + 1, at: answer.event.at, since: answer.event.at, early: false };
      this.restate(this.owing.splice(0), [], place);
    }
    if (!this.flight) this.letAnswerGo();
    if (this.flight) return;
    if (!this.peerTakesVersion1) {
      for (const item of this.items)
        this.end(item, "undelivered", "unsupported-version", "the SIP peer does not accept version 1");
    }
    const carrier = this.items.length > 0 ? this.ownCarrier() : undefined;
    if (carrier) this.send(carrier);
  }

  sendInvite(content: SipContent | undefined): void {
    if (!this.call.answerReceived) {
      this.land();
      this.inviteFailure = undefined;
      this.earlyDialogs = [];
      this.earlyInfos = [];
      for (const item of this.items.filter(isDisowned)) this.withdrawUnsent(item);
      this.again();
    }
    this.send("invite", content);
  }

  /** A 183 that is still unconfirmed could be lost behind the 200, and those that wait would miss it. */
  sendAnswer(content: SipContent | undefined): void {
    const { call } = this;
    call.advance("answerReceived");
    if (this.flight?.carrier === "reliable-1xx" && !this.heldAnswer)
      call.emit({ type: "startTimer", timer: ORDER_TIMER, ms: call.settings.orderHoldMs });
    else if (!this.heldAnswer) {
      this.answer(content);
      return;
    }
    this.heldAnswer = { content };
  }

  /** Sends a 200 that is held. What is unconfirmed rides in it again, where it replaces itself. */
  letAnswerGo(): void {
    const { call, heldAnswer } = this;
    if (!heldAnswer) return;
    this.heldAnswer = undefined;
    call.emit({ type: "stopTimer", timer: ORDER_TIMER });
    if (!call.isOpen("sip")) return;
    for (const item of this.land()) {
      if (!item.ticket.message?.aocrg && !isDisowned(item)) {
        item.ticket.notes.push(
          note("sent-again", "", "its 183 was not confirmed in time, so it rode in the 200 too"),
        );
        call.accounts.unsend(item.ticket);
        call.move(item.ticket, "waiting");
      } else this.conclude(item, 408);
    }
    this.answer(heldAnswer.content);
  }

  /** Any response but 100 comes from the callee's side, so it settles what the INVITE carried. */
  inviteAnswered(status: number, tag: string | undefined): void {
    if (status >= 300) this.earlyDialogs = [];
    else if (status > 100 && tag !== undefined && !this.earlyDialogs.includes(tag))
      this.earlyDialogs = this.earlyDialogs.slice(0, MAX_DIALOGS).concat(tag);
    if (this.flight?.carrier === "invite" && status > 100) this.result(this.flight.id, Math.max(status, 200));
  }

  /** An INFO reached one early dialog only. Unless that is the one that answers, it is told again. */
  forkAnswered(tag: string): void {
    const { accounts } = this.call;
    const astray = this.earlyInfos.splice(0).filter(({ dialogs }) => dialogs.some((other) => other !== tag));
    const tickets = astray.map(({ ticket }) => ticket);
    this.restate(originsIn(tickets), tickets);
    for (const { ticket, dialogs } of astray) {
      ticket.ambiguous = dialogs.includes(tag);
      if (ticket.ambiguous) accounts.receiverHolds(ticket, "maybe");
      else accounts.unsend(ticket);
      accounts.suspect(ticket, "it went by INFO to an early dialog, and another may have answered");
    }
  }

  result(id: number, status: number): void {
    const { call, flight, lapsed } = this;
    if (status < 200) return;
    if (id === lapsed?.id && status !== 408) {
      for (const ticket of lapsed.tickets)
        call.accounts.receiverHolds(ticket, isSuccess(status) ? "yes" : "no");
    }
    if (id !== flight?.id) return;
    const items = this.land();
    if (flight.carrier === "invite" && !isSuccess(status)) {
      this.inviteFailure = status;
      for (const { ticket } of items) call.move(ticket, "waiting");
      return;
    }
    if (status === 408) this.lapsed = { id, tickets: items.map(({ ticket }) => ticket) };
    for (const item of items) this.conclude(item, status);
  }

  timeout(timer: string): void {
    if (timer === ORDER_TIMER) this.letAnswerGo();
    if (this.flight && timer === `Tsip:${this.flight.id}`) this.result(this.flight.id, 408);
    const item = this.items.find((one) => one.decide && holdTimer(one) === timer);
    if (item && isWaiting(item)) this.withdrawUnsent(item);
    else item?.decide?.(false);
  }

  close(): void {
    const id = this.flight?.id;
    const items = this.land();
    if (id !== undefined) this.lapsed = { id, tickets: items.map(({ ticket }) => ticket) };
    for (const item of items)
      this.end(
        item,
        "undelivered",
        "unconfirmed",
        "the call ended before SIP confirmed it; it may have arrived",
      );
    for (const item of this.items) {
      if (this.inviteFailure && item.ticket.copies.length > 0) this.fail(item, this.inviteFailure);
      else this.end(item, "undelivered", "released", "the call ended before a SIP message could carry it");
    }
  }

  protected destinationOf(origin: Identifier): Identifier | undefined {
    return instanceOf(this.call.journal.ledger, "isup", origin)?.destination;
  }

  /** 4.4.2.1 and 4.4.3.1. The INVITE and the 200 are the host's to send, so tariffs wait for those. */
  private ownCarrier(): Carrier | undefined {
    const { answerSent, answerReceived, options } = this.call;
    if (options.caller === "isup") return this.earlyDialogs.length > 0 || answerReceived ? "info" : undefined;
    if (answerSent) return "info";
    return this.peerHas100rel && !answerReceived ? "reliable-1xx" : undefined;
  }

  private answer(content: SipContent | undefined): void {
    this.send("200", content);
    if (this.call.isOpen("sip")) this.call.advance("answerSent");
  }

  private send(carrier: Carrier, existing?: SipContent): void {
    const { call } = this;
    const { profile, contentDisposition, sipTimeoutMs } = call.settings;
    const bodies: string[] = [];
    const ready = this.flight || !this.peerTakesVersion1 || !call.isOpen("sip") ? [] : this.items;
    for (const item of ready) {
      // What came after the answer follows it, one INFO each: a peer cannot refuse a part of a 200.
      if (carrier === "info" ? bodies.length > 0 : !item.early) break;
      call.accounts.unsend(item.ticket);
      const told = this.tell(item);
      if (told.messages.length === 0) this.skip(item, told);
      else this.sent(item, told);
      if (carrier === "info" && !call.answerReceived)
        this.earlyInfos = this.earlyInfos.concat({ ticket: item.ticket, dialogs: this.earlyDialogs });
      bodies.push(...told.messages.map((message) => writeXml(message as TariffMessage, profile)));
    }
    const id = bodies.length > 0 ? ++this.flights : null;
    if (id !== null || carrier === "invite" || carrier === "200")
      call.emit({
        type: "sendSip",
        id,
        carrier,
        bodies,
        content: addTariffs(bodies, existing, contentDisposition),
      });
    if (id === null) return;
    this.flight = { id, carrier };
    // An INVITE may rightly go unanswered for longer; the call's own timers end that.
    if (carrier !== "invite") call.emit({ type: "startTimer", timer: `Tsip:${id}`, ms: sipTimeoutMs });
  }

  private land(): Item[] {
    const { flight } = this;
    if (flight && flight.carrier !== "invite")
      this.call.emit({ type: "stopTimer", timer: `Tsip:${flight.id}` });
    this.flight = undefined;
    return this.items.filter(isSent);
  }

  private conclude(item: Item, status: number): void {
    const { ticket } = item;
    const late = isDisowned(item) && (isSuccess(status) || status === 408);
    if (late) {
      const taken = this.restate(originsIn([ticket]), [], { ...item, serial: item.serial + 1 }).length > 0;
      const text = taken ? "SIP is told again what the exchange holds" : "an add-on cannot be taken back";
      ticket.notes.push(note(taken ? "withdrawn" : "not-withdrawn", "", text));
    }
    if (!isSuccess(status)) this.fail(item, status);
    else if (late) {
      const detail = "SIP has it, but the exchange was not told accepted";
      this.call.accounts.suspect(ticket, detail);
      this.end(item, "delivered", "confirmed-late", detail);
    } else this.end(item, "delivered", "confirmed", "the SIP peer confirmed it");
  }

  private fail(item: Item, status: number): void {
    if (status === 408)
      this.end(item, "undelivered", "sip-timeout", "the SIP peer never answered; it may have arrived");
    else this.end(item, "undelivered", "sip-rejected", `its SIP message failed with ${status}`);
  }

  private withdrawUnsent(item: Item): void {
    this.end(item, "undelivered", "hold-expired", "the hold ran out, and it was withdrawn unsent");
  }
}
