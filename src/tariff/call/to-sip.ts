// Tariffs on their way to the SIP peer: which message may carry them, and when.

import { NONE, plus } from "../../base/lists.js";
import type { SipContent } from "../../protocol/sip/wire/message.js";
import type { Identifier } from "../model/messages.js";
import type { AdmittedFromIsup, TariffRequest } from "./request.js";
import type { AccountEntry } from "./side-account.js";
import { type Carrier, isDisowned, SipDeliveries } from "./sip-deliveries.js";
import { type Item, isWaiting, originsIn } from "./tariff-queue.js";

const ORDER_TIMER = "Torder:sip";
const holdTimer = ({ request }: Item): string => `Thold:${request.name}`;

/** A request from the exchange that has had no CRGA yet. */
export type Unanswered = Pick<AdmittedFromIsup, "request" | "entry" | "own" | "sender">;

export class ToSip extends SipDeliveries {
  /** Sends a CRGA that was held. */
  acknowledger: { acknowledge(admitted: Unanswered, accepted: boolean): void } | undefined;
  /** The host's 200, while it waits for a PRACK or for credit. */
  private heldAnswer: { content: SipContent | undefined } | undefined;
  /** What an unconfirmed 183 told, which counts as replaced only as long as the 200 arrives. */
  private replaced: readonly { request: TariffRequest; copies: readonly AccountEntry[] }[] = NONE;
  /** Operators whose attempt charge a STOP took before answer, when no add-on is allowed. */
  private owing: readonly Identifier[] = NONE;

  /** After `flush`: whether a confirmation, or another try, is still worth waiting for. */
  get draining(): boolean {
    if (this.pending) return this.pending.carrier !== "invite";
    return this.pause.isTimed && this.items.length > 0 && this.call.isOpen("sip");
  }

  /** Holds the item's CRGA back, for `holdMs` at most. */
  hold(item: Item, { entry, own, sender }: Unanswered, ms: number): void {
    this.call.emit({ type: "startTimer", timer: holdTimer(item), ms });
    item.entry = entry;
    item.crga = { own, sender };
  }

  protected decide(item: Item, accepted: boolean): void {
    const { request, entry, crga } = item;
    if (!entry || !crga) return;
    item.crga = undefined;
    this.call.emit({ type: "stopTimer", timer: holdTimer(item) });
    this.acknowledger?.acknowledge({ request, entry, own: crga.own, sender: crga.sender }, accepted);
  }

  /** A CRGA that is still held would go to the wrong circuit. */
  override drop(request: TariffRequest, detail: string): void {
    const item = this.items.find((one) => one.request === request);
    if (item) this.decide(item, false);
    super.drop(request, detail);
  }

  owe(origins: Identifier[]): void {
    this.owing = [...this.owing, ...origins];
  }

  flush(): void {
    const { accounts } = this.call;
    const { answer } = accounts.isup;
    if (answer && this.owing.length > 0) {
      const place = { serial: answer.serial + 1, at: answer.event.at, since: answer.event.at, early: false };
      this.resend(this.owing, NONE, place);
      this.owing = NONE;
    }
    if (this.heldAnswer && !this.pending && !this.call.gate?.holdsAnswer) this.letAnswerGo();
    if (this.pending || this.items.length === 0) return;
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
      this.complete();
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
    if ((this.pending?.carrier === "reliable-1xx" || call.gate?.holdsAnswer) && !this.heldAnswer)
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
    for (const item of this.complete()) {
      if (item.request.message?.aocrg || isDisowned(item)) this.conclude(item, 408);
      else this.repeat(item, this.hasRoom(heldAnswer.content));
    }
    this.answer(heldAnswer.content);
  }

  /** The 200 never arrived, and neither did what it carried. */
  answerLost(): void {
    if (this.pending?.carrier === "200") this.lostWithAnswer(this.complete());
    for (const { request, copies } of this.replaced) {
      this.call.accounts.unsend(request);
      request.copies = copies;
      this.call.accounts.receiverHolds(request, "maybe");
      this.call.accounts.suspect(request, "its 183 was not confirmed, and the caller never got the 200");
    }
    this.replaced = NONE;
  }

  /** Any response but 100 comes from the callee's side, so it settles what the INVITE carried. */
  inviteAnswered(status: number, tag: string | undefined): void {
    this.peer.responded(status, tag);
    if (this.pending?.carrier === "invite" && status > 100)
      this.result(this.pending.id, { status: Math.max(status, 200) });
  }

  /** An INFO reached one early dialog only. Unless that is the one that answers, it is told again. */
  forkAnswered(tag: string): void {
    if (this.earlyInfos.length === 0) return;
    const { accounts } = this.call;
    const astray = this.earlyInfos.filter(({ dialogs }) => dialogs.some((other) => other !== tag));
    this.earlyInfos = NONE;
    const requests = astray.map(({ request }) => request);
    this.resend(originsIn(requests), requests);
    for (const { request, dialogs } of astray) {
      request.ambiguous = dialogs.includes(tag);
      if (request.ambiguous) accounts.receiverHolds(request, "maybe");
      else accounts.unsend(request);
      accounts.suspect(request, "it went by INFO to an early dialog, and another may have answered");
    }
  }

  timeout(timer: string): void {
    if (timer === ORDER_TIMER) this.letAnswerGo();
    if (this.pending && timer === `Tsip:${this.pending.id}`) this.result(this.pending.id, { status: 408 });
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
    const { request } = item;
    if (rides) this.replaced = plus(this.replaced, { request, copies: request.copies });
    else {
      // After the answer it no longer replaces itself, so the first copy stays in the account as a doubt.
      request.copies = NONE;
      request.ambiguous = true;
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
