// The offers of a relayed call after its first: each party's goes to the other, until both hold one session.
import type { Clock } from "../../../base/clock.js";
import { offerPauseAfter, TRY_LATER } from "../../../protocol/sip/dialog/changes.js";
import type { Reply, Result } from "../../../protocol/sip/dialog/states.js";
import { isSuccess, type SipMessage, tagOf } from "../../../protocol/sip/wire/message.js";
import { isSameSession, type Negotiation, present, type Sdp } from "./description.js";
import { type Asked, End, type Offer } from "./end.js";
import { Forks, type ForksUser } from "./forks.js";
import type { RelayState } from "./states.js";

const MAX_ROUNDS = 5;

/** A failure on one dialog, for the other. A 408 or a 481 would end that one before its call has. */
function refusalFor(status: number): Reply {
  if (status === 491 || status === 580) return { status };
  return [408, 481, 487, 500, 503].includes(status) ? TRY_LATER : { status: 488 };
}

export interface OffersUser {
  readonly state: RelayState;
  fail(why: string): void;
}

export class Offers implements ForksUser {
  readonly caller: End;
  readonly callee: End;
  readonly forks: Forks;
  /** Whether a later offer has outdated the first. */
  isChanged = false;
  private readonly user: OffersUser;
  private readonly clock: Clock;

  /** `offer` is that of the caller's INVITE. */
  constructor(offer: Sdp | undefined, user: OffersUser, clock: Clock) {
    this.caller = new End(offer, undefined);
    this.callee = new End(undefined, offer);
    this.forks = new Forks(this, offer);
    this.user = user;
    this.clock = clock;
  }

  get isEarly(): boolean {
    return this.user.state === "stable" && !this.callee.usage.isEstablished;
  }

  otherThan(end: End): End {
    return end === this.caller ? this.callee : this.caller;
  }

  /** Passes a re-INVITE, UPDATE or PRACK on to the other party, or says why not. */
  relay(from: End, request: SipMessage, sdp: Sdp | undefined, id: number): Reply | undefined {
    const { state } = this.user;
    const to = this.otherThan(from);
    if (state === "closed") return { status: 488 };
    if (state === "offered" || from.unanswered || to.unanswered) return { status: 491 };
    if (state !== "stable") return TRY_LATER;
    const { isEarly } = this;
    const fork = isEarly && from === this.callee ? (tagOf(request, "from") ?? "") : undefined;
    // RFC 3311, 5.2: in this early dialog the INVITE's offer is still unanswered.
    if (fork !== undefined && !this.forks.get(fork)) return { status: 491 };
    const byInvite = request.method === "INVITE" || (to.usage.isEstablished && !to.usage.takesUpdate);
    if (isEarly && from === this.caller && sdp !== undefined) this.forks.put({ id, sdp, fork });
    else to.offer(byInvite ? "INVITE" : "UPDATE", sdp, { purpose: "relay", asked: { id, sdp, fork } });
    return undefined;
  }

  result(end: End, offer: Offer, result: Result): void {
    const { status } = result;
    const dialog = (end === this.callee && this.forks.get(offer.tag)) || end.dialog;
    if (!offer.isPause) end.responded(dialog, offer, result);
    if (this.user.state === "closed") end.abandon();
    if (offer.purpose === "relay") this.reply(this.otherThan(end), offer.asked, status, end.dialog);
    else if (offer.purpose === "renew") {
      if (isSuccess(status)) this.reconcile();
    } else if (offer.purpose !== "reconcile") this.forks.result(offer, result);
    else if (offer.isPause || isSuccess(status) || this.user.state === "closed")
      this.reconcile(offer.round + 1);
    else {
      const ms = offerPauseAfter(result, end.usage.glareMs);
      if (ms === undefined) this.user.fail(`the other party's SDP was answered with ${status}`);
      else end.usage.pause(ms, { ...offer, isPause: true });
    }
  }

  replyToCaller(asked: Asked, status: number, theirs: Negotiation | undefined): void {
    this.reply(this.caller, asked, status, theirs ?? this.callee.dialog);
  }

  /** An offer and its answer have crossed between the caller and this dialog of the callee's. */
  changed(dialog: Negotiation): void {
    const { callee } = this;
    this.isChanged = true;
    if (!callee.usage.isEstablished) callee.dialog = dialog;
    if (dialog !== callee.dialog || !callee.usage.isEstablished) this.review();
  }

  /** After an offer in an early dialog, which the call's answer may have overtaken. */
  review(): void {
    this.clock.soon(() => (this.caller.usage.isEstablished ? this.reconcile() : this.forks.catchUp()));
  }

  /** Whether each party holds the other's latest description, to the octet. */
  get isAgreed(): boolean {
    const [one, other] = [this.caller.dialog, this.callee.dialog];
    return one.has === other.gave && other.has === one.gave;
  }

  /** Where a party holds another description than the other's latest, it is offered that. */
  reconcile(round = 1): void {
    if (this.user.state !== "stable") return;
    const ends = [this.caller, this.callee];
    const latestFor = (end: End): Sdp | undefined => this.otherThan(end).dialog.gave;
    for (const end of ends) if (end.dialog.has !== latestFor(end)) end.dialog.isRenumbered = true;
    const end = ends.find((one) => !isSameSession(one.dialog.has, latestFor(one)));
    if (end && round > MAX_ROUNDS) this.user.fail("the two parties cannot be brought to one session");
    else end?.offer("INVITE", latestFor(end), { purpose: "reconcile", round });
  }

  private reply(to: End, { id, sdp, fork: tag }: Asked, status: number, theirs: Negotiation): void {
    if (!isSuccess(status)) {
      to.usage.respond(id, refusalFor(status));
      return;
    }
    const fork = this.forks.get(tag);
    const dialog = fork ?? to.dialog;
    dialog.gave = sdp ?? dialog.gave;
    dialog.has = theirs.gave;
    if (fork) fork.state = "firm";
    this.changed(to === this.callee ? dialog : theirs);
    to.usage.respond(id, { status: 200, content: present(dialog, dialog.has) });
  }
}
