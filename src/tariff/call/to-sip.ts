// Tariffs on their way to the SIP peer: which message may carry them, and when.

import type { SipContent } from "../../protocol/sip/wire/message.js";
import type { Identifier } from "../model/messages.js";
import type { Line } from "./book.js";
import type { Ticket } from "./context.js";
import type { AdmittedFromIsup } from "./credit.js";
import { type Item, isWaiting, originsIn } from "./lane.js";
import { NONE, plus } from "./lists.js";
import { type Carrier, isDisowned, SipFlights } from "./sip-flights.js";

const ORDER_TIMER = "Torder:sip";
const holdTimer = ({ ticket }: Item): string => `Thold:${ticket.name}`;

/** A request from the exchange that has had no CRGA yet. */
export type Unanswered = Pick<AdmittedFromIsup, "ticket" | "entry" | "own" | "sender">;

export class ToSip extends SipFlights {
  /** Sends a CRGA that was held. */
  acknowledger: { acknowledge(request: Unanswered, accepted: boolean): void } | undefined;
  /** The host's 200, while it waits for a PRACK or for credit. */
  private heldAnswer: { content: SipContent | undefined } | undefined;
  /** What an unconfirmed 183 told, which counts as replaced only as long as the 200 arrives. */
  private replaced: readonly { ticket: Ticket; copies: readonly Line[] }[] = NONE;
  /** Operators whose attempt charge a STOP took before answer, when no add-on is allowed. */
  private owing: readonly Identifier[] = NONE;

  /** After `pump`: whether a confirmation, or another try, is still worth waiting for. */
  get draining(): boolean {
    if (this.flight) return this.flight.carrier !== "invite";
    return this.pause.isTimed && this.items.length > 0 && this.call.isOpen("sip");
  }

  /** Holds the item's CRGA back, for `holdMs` at most. */
  hold(item: Item, { entry, own, sender }: Unanswered, ms: number): void {
    this.call.emit({ type: "startTimer", timer: holdTimer(item), ms });
    item.entry = entry;
    item.crga = { own, sender };
  }

  protected decide(item: Item, accepted: boolean): void {
    const { ticket, entry, crga } = item;
    if (!entry || !crga) return;
    item.crga = undefined;
    this.call.emit({ type: "stopTimer", timer: holdTimer(item) });
    this.acknowledger?.acknowledge({ ticket, entry, own: crga.own, sender: crga.sender }, accepted);
  }

  /** A CRGA that is still held would go to the wrong circuit. */
  override drop(ticket: Ticket, detail: string): void {
    const item = this.items.find((one) => one.ticket === ticket);
    if (item) this.decide(item, false);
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
      this.restate(this.owing, NONE, place);
      this.owing = NONE;
    }
    if (this.heldAnswer && !this.flight && !this.call.gate?.holdsAnswer) this.letAnswerGo();
    if (this.flight || this.items.length === 0) return;
    if (!this.peer.takesVersion1) {
      for (const item of this.items)
        this.end(item, "undelivered", "unsupported-version", "the SIP peer does not accept version 1");
    }
    const carrier = this.items.length > 0 && !this.pause.isOn ? this.ownCarrier() : undefined;
    if (carrier) this.send(carrier);
  }

  sendInvite(content: SipContent | undefined): void {
    // After a 415, a tariff that is the whole body would be refused as well.
    const room = this.hasRoom(content) && (this.peer.takesMultipart || this.inviteFailure?.status !== 415);
    if (!this.call.answerReceived) {
      this.land();
      this.pause.end();
      this.inviteFailure = undefined;
      this.peer.earlyDialogs = NONE;
      this.earlyInfos = NONE;
      for (const item of this.items.filter(isDisowned)) this.withdrawUnsent(item);
      this.again();
    }
    this.send("invite", content, room);
  }

  /** A 183 that is still unconfirmed could be lost behind the 200, and those that wait would miss it. */
  sendAnswer(content: SipContent | undefined): void {
    const { call } = this;
    call.advance("answerReceived");
    if ((this.flight?.carrier === "reliable-1xx" || call.gate?.holdsAnswer) && !this.heldAnswer)
      call.emit({ type: "startTimer", timer: ORDER_TIMER, ms: call.settings.orderHoldMs });
    else if (!this.heldAnswer) {
      this.answer(content);
      return;
    }
    this.heldAnswer = { content };
  }

  /** Sends a 200 that is held. What is unconfirmed goes again: in it, where it replaces itself, or after it. */
  letAnswerGo(): void {
    const { call, heldAnswer } = this;
    if (!heldAnswer) return;
    this.heldAnswer = undefined;
    call.emit({ type: "stopTimer", timer: ORDER_TIMER });
    if (!call.isOpen("sip")) return;
    for (const item of this.land()) {
      if (item.ticket.message?.aocrg || isDisowned(item)) this.conclude(item, 408);
      else this.repeat(item, this.hasRoom(heldAnswer.content));
    }
    this.answer(heldAnswer.content);
  }

  /** The 200 never arrived, and neither did what it carried. */
  answerLost(): void {
    if (this.flight?.carrier === "200") this.lostWithAnswer(this.land());
    for (const { ticket, copies } of this.replaced) {
      this.call.accounts.unsend(ticket);
      ticket.copies = copies;
      this.call.accounts.receiverHolds(ticket, "maybe");
      this.call.accounts.suspect(ticket, "its 183 was not confirmed, and the caller never got the 200");
    }
    this.replaced = NONE;
  }

  /** Any response but 100 comes from the callee's side, so it settles what the INVITE carried. */
  inviteAnswered(status: number, tag: string | undefined): void {
    this.peer.responded(status, tag);
    if (this.flight?.carrier === "invite" && status > 100)
      this.result(this.flight.id, { status: Math.max(status, 200) });
  }

  /** An INFO reached one early dialog only. Unless that is the one that answers, it is told again. */
  forkAnswered(tag: string): void {
    if (this.earlyInfos.length === 0) return;
    const { accounts } = this.call;
    const astray = this.earlyInfos.filter(({ dialogs }) => dialogs.some((other) => other !== tag));
    this.earlyInfos = NONE;
    const tickets = astray.map(({ ticket }) => ticket);
    this.restate(originsIn(tickets), tickets);
    for (const { ticket, dialogs } of astray) {
      ticket.ambiguous = dialogs.includes(tag);
      if (ticket.ambiguous) accounts.receiverHolds(ticket, "maybe");
      else accounts.unsend(ticket);
      accounts.suspect(ticket, "it went by INFO to an early dialog, and another may have answered");
    }
  }

  timeout(timer: string): void {
    if (timer === ORDER_TIMER) this.letAnswerGo();
    if (this.flight && timer === `Tsip:${this.flight.id}`) this.result(this.flight.id, { status: 408 });
    this.pause.timeout(timer);
    const item = this.items.find((one) => one.crga && holdTimer(one) === timer);
    if (item && isWaiting(item)) this.withdrawUnsent(item);
    else if (item) this.decide(item, false);
  }

  /** 4.4.2.1 and 4.4.3.1. The INVITE and the 200 are the host's to send, so tariffs wait for those. */
  private ownCarrier(): Carrier | undefined {
    const { answerSent, answerReceived, options } = this.call;
    if (options.caller === "isup")
      return this.peer.earlyDialogs.length > 0 || answerReceived ? "info" : undefined;
    if (answerSent) return "info";
    return this.peer.has100rel && this.hasRoom(undefined) && !answerReceived ? "reliable-1xx" : undefined;
  }

  private answer(content: SipContent | undefined): void {
    this.send("200", content);
    if (this.call.isOpen("sip")) this.call.advance("answerSent");
  }

  private repeat(item: Item, rides: boolean): void {
    const { ticket } = item;
    if (rides) this.replaced = plus(this.replaced, { ticket, copies: ticket.copies });
    else {
      // After the answer it no longer replaces itself, so the first copy stays in the book as a doubt.
      ticket.copies = NONE;
      ticket.ambiguous = true;
    }
    this.requeue(
      item,
      `its 183 was not confirmed in time, so it ${rides ? "rode in" : "followed"} the 200 too`,
    );
  }

  private withdrawUnsent(item: Item): void {
    this.end(item, "undelivered", "hold-expired", "the hold ran out, and it was withdrawn unsent");
  }
}
