// One SIP message at a time on its way to the peer: what goes into it, and what its result means.

import { NONE, plus } from "../../base/lists.js";
import { note } from "../../base/note.js";
import { isSuccess, type SipContent } from "../../protocol/sip/wire/message.js";
import { withTariffs } from "../carrier/sip/tariff-body.js";
import { writeXml } from "../codec/xml/write.js";
import { originationOf } from "../model/inspect.js";
import type { ChargingMessage, Identifier, TariffMessage } from "../model/messages.js";
import { instanceOf } from "../rules/ledger.js";
import type { CallContext } from "./context.js";
import type { SipDelivery, SipResult } from "./events.js";
import type { TariffRequest } from "./request.js";
import { SipPause } from "./sip-pause.js";
import { SipPeer } from "./sip-peer.js";
import { type Item, isSent, originsIn, TariffQueue } from "./tariff-queue.js";

export type Carrier = SipDelivery["carrier"];

interface PendingDelivery {
  id: number;
  carrier: Carrier;
  beforeAnswer: boolean;
  /** Without multipart: what else its item comes to, which must follow in messages of its own. */
  rest: ChargingMessage[];
}

/** The exchange was told "not accepted", since the hold ran out. */
export const isDisowned = ({ request }: Item): boolean => request.original?.held === "no";

export abstract class SipDeliveries extends TariffQueue {
  readonly peer: SipPeer;
  protected readonly pause: SipPause;
  /** The SIP message that awaits its result. One at a time keeps the tariffs in order. */
  protected pending: PendingDelivery | undefined;
  /** The last delivery that we gave up on, whose result may yet come. */
  private lapsed: { id: number; requests: TariffRequest[] } | undefined;
  private deliveries = 0;
  /** How the last INVITE failed. What it carried waits, since the host may try again. */
  protected inviteFailure: { id: number; status: number } | undefined;
  /** The tariffs that went by INFO before answer, each with the early dialogs that it may have gone to. */
  protected earlyInfos: readonly { request: TariffRequest; dialogs: readonly string[] }[] = NONE;

  constructor(call: CallContext) {
    super(call, "sip");
    this.peer = new SipPeer(call.options.multipart);
    this.pause = new SipPause(call);
  }

  result(id: number, result: SipResult): void {
    const { call, lapsed } = this;
    const { status } = result;
    if (status < 200) return;
    if (id === lapsed?.id && status !== 408) {
      for (const request of lapsed.requests)
        call.accounts.receiverHolds(request, isSuccess(status) ? "yes" : "no");
    }
    if (id === this.pending?.id) this.completeWith(this.pending, result);
    // The failure response itself may have come first.
    if (result.again && id === this.inviteFailure?.id)
      for (const { request } of this.items) call.accounts.unsend(request);
  }

  close(): void {
    const id = this.pending?.id;
    const items = this.complete();
    this.pause.end();
    if (id !== undefined) this.lapsed = { id, requests: items.map(({ request }) => request) };
    for (const item of items)
      this.end(
        item,
        "undelivered",
        "unconfirmed",
        "the call ended before SIP confirmed it; it may have arrived",
      );
    for (const item of this.items) {
      const status = item.request.copies.length > 0 ? this.inviteFailure?.status : item.refusals?.at(-1);
      if (status) this.fail(item, status);
      else this.end(item, "undelivered", "released", "the call ended before a SIP message could carry it");
    }
  }

  protected destinationOf(origin: Identifier): Identifier | undefined {
    return instanceOf(this.call.journal.ledger, "isup", origin)?.destination;
  }

  /** Whether a tariff may go into an INVITE, a 183 or a 200 that has this content. */
  protected hasRoom(existing: SipContent | undefined): boolean {
    return this.peer.takesMultipart || (this.peer.takesTariffInSetUp && !existing?.body.length);
  }

  protected send(carrier: Carrier, existing?: SipContent, room = this.hasRoom(existing)): void {
    const { call, peer } = this;
    const { profile, contentDisposition, sipTimeoutMs } = call.settings;
    const free = !this.pending && peer.takesVersion1 && call.isOpen("sip");
    const { messages, rest } =
      free && (room || carrier === "info") ? this.load(carrier) : { messages: [], rest: [] };
    const bodies = messages.map((message) => writeXml(message as TariffMessage, profile));
    // What the 200 leaves behind follows its ACK, so that needs a result too.
    const leaves = free && carrier === "200" && !peer.takesMultipart && this.items.length > 0;
    const id = bodies.length > 0 || leaves ? ++this.deliveries : null;
    if (id !== null || carrier === "invite" || carrier === "200")
      call.emit({
        type: "sendSip",
        id,
        carrier,
        bodies,
        content: withTariffs(bodies, existing, contentDisposition),
        alone: bodies.length > 0 && !peer.takesMultipart,
      });
    if (id === null) return;
    this.pending = { id, carrier, beforeAnswer: !call.answerReceived, rest };
    // An INVITE may rightly go unanswered for longer; the call's own timers end that.
    if (carrier !== "invite") call.emit({ type: "startTimer", timer: `Tsip:${id}`, ms: sipTimeoutMs });
  }

  /** Ends the pending delivery, and returns the items that it carried. */
  protected complete(): Item[] {
    const { pending } = this;
    if (pending && pending.carrier !== "invite")
      this.call.emit({ type: "stopTimer", timer: `Tsip:${pending.id}` });
    this.pending = undefined;
    return this.items.filter(isSent);
  }

  protected conclude(item: Item, status: number): void {
    const { request } = item;
    const late = isDisowned(item) && (isSuccess(status) || status === 408);
    if (late) {
      const taken = this.resend(originsIn([request]), [], { ...item, serial: item.serial + 1 }).length > 0;
      const text = taken ? "SIP is told again what the exchange holds" : "an add-on cannot be taken back";
      request.notes.push(note(taken ? "withdrawn" : "not-withdrawn", "", text));
    }
    if (!isSuccess(status)) this.fail(item, status);
    else if (late) {
      const detail = "SIP has it, but the exchange was not told accepted";
      this.call.accounts.suspect(request, detail);
      this.end(item, "delivered", "confirmed-late", detail);
    } else this.end(item, "delivered", "confirmed", "the SIP peer confirmed it");
  }

  /** Puts what was sent back in its place, to be told afresh. */
  protected requeue({ request }: Item, why: string): void {
    request.notes.push(note("sent-again", "", why));
    this.call.accounts.unsend(request);
    this.call.move(request, "waiting");
  }

  /** Ends those of `items` that depend on a 200 which the caller never got. */
  protected lostWithAnswer(items: Item[]): void {
    for (const item of items) this.end(item, "undelivered", "answer-lost", "the caller never got the 200");
  }

  private load(carrier: Carrier): { messages: ChargingMessage[]; rest: ChargingMessage[] } {
    const { call, peer } = this;
    const messages: ChargingMessage[] = [];
    let rest: ChargingMessage[] = [];
    for (const item of this.items) {
      // What came after the answer follows it, one INFO each: a peer cannot refuse a part of a 200.
      if (carrier !== "info" && !item.early) break;
      if (item.serial > this.uncredited) break;
      if (messages.length > 0 && (carrier === "info" || !peer.takesMultipart)) break;
      call.accounts.unsend(item.request);
      const told = this.tell(item);
      if (!peer.takesMultipart) rest = told.messages.splice(1);
      if (told.messages.length === 0) this.skip(item, told);
      else this.sent(item, told);
      if (carrier === "info" && !call.answerReceived)
        this.earlyInfos = plus(this.earlyInfos, { request: item.request, dialogs: peer.earlyDialogs });
      messages.push(...told.messages);
    }
    return { messages, rest };
  }

  private completeWith(pending: PendingDelivery, result: SipResult): void {
    const { id, carrier } = pending;
    const { status } = result;
    const items = this.complete();
    const [first] = items;
    if (carrier === "invite" && !isSuccess(status)) {
      this.inviteFailure = { id, status };
      for (const { request } of items) this.call.move(request, "waiting");
      return;
    }
    if (carrier === "info" && first && this.offersAgain(first, pending, result)) return;
    if (status === 408) this.lapsed = { id, requests: items.map(({ request }) => request) };
    if (first && !isDisowned(first) && (isSuccess(status) || status === 408)) this.follow(first, pending);
    for (const item of items) this.conclude(item, status);
    if (carrier === "200" && !isSuccess(status) && !this.peer.takesMultipart)
      this.lostWithAnswer(this.items.filter(({ early }) => early));
  }

  private offersAgain(item: Item, { beforeAnswer }: PendingDelivery, result: SipResult): boolean {
    const { request, refusals = [] } = item;
    if (isDisowned(item) || !this.pause.begin(result, refusals.length, beforeAnswer)) return false;
    item.refusals = refusals.concat(result.status);
    this.earlyInfos = this.earlyInfos.filter((one) => one.request !== request);
    if (beforeAnswer) request.ambiguous = false;
    this.requeue(item, `its INFO was refused with ${result.status}, so it waited for another`);
    return true;
  }

  /** Only now, since an item that goes again would bring its rest again. */
  private follow(item: Item, { rest, carrier, beforeAnswer }: PendingDelivery): void {
    if (rest.length === 0) return;
    const mends = [item.request, ...(item.mends ?? [])];
    // The answer may come between, and change what these must say.
    if (carrier !== "info" || beforeAnswer)
      this.resend(rest.map(originationOf), mends, { ...item, serial: item.serial + 1 });
    else {
      const added = rest.map((send) => this.correct({ send, compensating: true }, item, mends));
      // They go ahead of other corrections of the same place, which count on them.
      this.items = [...added, ...this.items.filter((one) => !added.includes(one))];
    }
  }

  private fail(item: Item, status: number): void {
    if (status === 408)
      this.end(item, "undelivered", "sip-timeout", "the SIP peer never answered; it may have arrived");
    else this.end(item, "undelivered", "sip-rejected", `its SIP message failed with ${status}`);
  }
}
