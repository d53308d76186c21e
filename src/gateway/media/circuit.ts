// The media of a call on a circuit: a media gateway describes it, and the call's one SIP leg negotiates it.

import type { Clock } from "../../base/clock.js";
import { minus, plus } from "../../base/lists.js";
import { type Pending, whenReady } from "../../base/pending.js";
import { CAUSE } from "../../protocol/isup/wire/causes.js";
import { offerPauseAfter } from "../../protocol/sip/dialog/changes.js";
import type { Change, Ref, Reply, Result } from "../../protocol/sip/dialog/states.js";
import type { Uas } from "../../protocol/sip/dialog/uas.js";
import type { Headers } from "../../protocol/sip/wire/headers.js";
import { isSuccess, type SipContent, type SipMessage, tagOf } from "../../protocol/sip/wire/message.js";
import { preconditionsOf } from "../../protocol/sip/wire/preconditions.js";
import { isClearMode, sdpContent, sdpOf } from "../../protocol/sip/wire/sdp.js";
import type { GuardedMedia } from "./hook.js";
import type { MediaLeg, MediaRef, MediaSession, MediaUser } from "./media.js";
import { OfferAnswer, type OfferAnswerUser } from "./offer-answer.js";
import { Reservation, type ReservationUser } from "./reservation.js";

/** What the media gateway has been asked, and has not yet answered. */
type Request =
  | { asks: "circuit"; cic: number }
  /** For the peer's request, which waits under `id`. */
  | { asks: "change"; cic: number; id: number; offer: string | undefined; tag: string }
  /** `isAwaited`: the leg is to be told once the peer's answer has been taken. */
  | { asks: "answer"; isFinal: boolean; isAwaited: boolean };

/** An offer of ours, or with no `local` the pause before its next attempt. A refresh has no `attempt`. */
interface Offer extends MediaRef {
  method: Change["method"];
  local?: string;
  attempt?: number;
}

export interface CircuitCall {
  cic: number;
  /** The SIP caller's SDP, if any, and whether that has preconditions for us to wait for. */
  offer: string | undefined;
  usesPreconditions: boolean;
}

const MAX_OFFERS = 5;
const NO_HEADERS: Headers = [];

export class CircuitMedia implements MediaSession, OfferAnswerUser, ReservationUser {
  readonly news = undefined;
  readonly allowsReliable = true;
  readonly isMute = false;
  readonly required = NO_HEADERS;
  readonly relaysKeys = false;
  readonly inherited = undefined;
  private readonly data: {
    cic: number;
    usesPreconditions: boolean;
    hasMoved: boolean;
    requests: readonly Request[];
  };
  private readonly gateway: GuardedMedia;
  private readonly clock: Clock;
  private readonly session: OfferAnswer;
  private readonly reservation: Reservation;
  /** Until `start`: what the media gateway has said of the circuit, or will. */
  private first: Pending<string | undefined>;
  private user!: MediaUser;
  private leg!: MediaLeg;

  constructor(call: CircuitCall, first: Pending<string | undefined>, gateway: GuardedMedia, clock: Clock) {
    this.data = { cic: call.cic, usesPreconditions: call.usesPreconditions, hasMoved: false, requests: [] };
    this.first = first;
    this.gateway = gateway;
    this.clock = clock;
    this.session = new OfferAnswer(call.offer, this, clock);
    this.reservation = new Reservation(this, clock);
  }

  get owesOffer(): boolean {
    return this.session.state === "offerDue";
  }

  get isData(): boolean {
    const { local, offer = "" } = this.session.data;
    return isClearMode(local || offer);
  }

  get hasResources(): boolean {
    const { local, offer = "" } = this.session.data;
    return !this.data.usesPreconditions || preconditionsOf(offer, local) !== "unmet";
  }

  attach(leg: MediaLeg): void {
    this.leg = leg;
  }

  start(user: MediaUser): void {
    this.user = user;
    this.await({ asks: "circuit", cic: this.data.cic }, this.first);
    this.first = undefined;
  }

  reserve(): void {
    this.reservation.signal("reserve");
  }

  move(cic: number): void {
    this.gateway.released(this.data.cic);
    this.data.cic = cic;
    this.data.hasMoved = true;
    this.reservation.signal("moved");
    this.await({ asks: "circuit", cic }, this.gateway.describe(cic, this.session.data.offer));
  }

  close(): void {
    this.reservation.signal("stop");
    this.session.close();
    this.gateway.released(this.data.cic);
  }

  record(): object {
    const { session, reservation } = this;
    return { ...this.data, ...session.snapshot(), ...session.data, reservation: reservation.snapshot() };
  }

  bodyFor(_leg: MediaLeg, message: "unreliable" | "reliable" | "final"): SipContent | undefined {
    return this.session.bodyFor(message);
  }

  confirm(_response: SipMessage, id: number): void {
    this.leg.usage.acknowledge(id);
  }

  respondedWith(response: SipMessage): boolean {
    const before = this.data.requests;
    this.session.respondedWith(response);
    return this.isTaken(before);
  }

  acknowledgedBy(_leg: MediaLeg, ack: SipMessage): boolean {
    const before = this.data.requests;
    this.session.acknowledgedBy(ack);
    // The caller may still have the SDP of a circuit that the call has left.
    this.update("INVITE");
    return this.isTaken(before);
  }

  refresh(_leg: MediaLeg, request: SipMessage, id: number): Reply | undefined {
    const isAnswer = request.method === "PRACK" && this.session.state === "offered";
    if (isAnswer) this.session.acknowledgedBy(request);
    const offer = isAnswer ? undefined : sdpOf(request);
    if (offer === undefined && request.method !== "INVITE") return { status: 200 };
    const tag = tagOf(request, "from") ?? "";
    const refusal = this.session.refusalOf(offer, tag);
    // Without an offer a re-INVITE asks for a fresh one of ours, which also ends a hold (RFC 3261, 14.2).
    if (!refusal) this.describeChange({ asks: "change", cic: this.data.cic, id, offer, tag });
    return refusal;
  }

  renew(): { content: SipContent; ref: Offer } {
    const { local } = this.session.data;
    return { content: sdpContent(local), ref: { by: "media", method: "INVITE", local } };
  }

  inform({ usage }: MediaLeg, content: SipContent, ref: Ref): void {
    usage.inform(content, ref);
  }

  /** An UPDATE that fails leaves the offer to a re-INVITE after answer. */
  result({ usage }: MediaLeg, { method, local, attempt }: Offer, result: Result): void {
    const { status, response, early } = result;
    if (local === undefined) this.update(method, attempt);
    else if (response && isSuccess(status)) this.session.accepted(local, sdpOf(early ?? response));
    else if (attempt !== undefined && method === "INVITE" && this.session.state !== "closed") {
      // RFC 3261, 14.1.
      const ms = attempt < MAX_OFFERS ? offerPauseAfter(result, usage.glareMs) : undefined;
      if (ms === undefined) this.failed(`its new SDP was answered with ${status}`);
      else usage.pause(ms, { by: "media", method, attempt: attempt + 1 } satisfies Offer);
    }
  }

  answered(sdp: string, isFinal: boolean): void {
    this.await({ asks: "answer", isFinal, isAwaited: false }, this.gateway.answered(this.data.cic, sdp));
  }

  failed(why: string): void {
    this.user.mediaFailed({ cause: CAUSE.bearerNotImplemented, status: 488, why });
  }

  /** RFC 3312, clause 11: the answer goes ahead of the call. */
  askForResources(): void {
    const answer = this.session.bodyFor("reliable");
    if (answer) (this.leg.usage as Uas).progressReliably(183, answer, [["Require", "precondition"]]);
  }

  noResources(): void {
    const why = "the caller's preconditions were not met in time";
    this.user.mediaFailed({ cause: CAUSE.noResource, status: 580, why });
  }

  reserved(): void {
    this.user.mediaReserved();
    if (this.leg.usage.takesUpdate) this.update("UPDATE");
  }

  /** Offers our description, if the peer has another. */
  private update(method: Change["method"], attempt = 1): void {
    if (!this.session.isOutdated) return;
    const { local } = this.session.data;
    this.leg.usage.change(method, sdpContent(local), { by: "media", method, local, attempt } satisfies Offer);
  }

  /** False where a final answer has gone to the media gateway since `before`, and is still there. */
  private isTaken(before: readonly Request[]): boolean {
    const request = this.data.requests.at(-1);
    if (request?.asks !== "answer" || !request.isFinal || before.includes(request)) return true;
    request.isAwaited = true;
    return false;
  }

  private describeChange(request: Request & { asks: "change" }): void {
    this.await(request, this.gateway.describe(request.cic, request.offer));
  }

  /** The one place where the hook's promises end. */
  private await(request: Request, reply: Pending<string | boolean | undefined>): void {
    const { data } = this;
    data.requests = plus(data.requests, request);
    void whenReady(reply, (given) => {
      data.requests = minus(data.requests, request);
      if (request.asks === "circuit") this.described(request.cic, given as string | undefined);
      else if (request.asks === "change") this.changed(request, given as string | undefined);
      else {
        if (request.isFinal && !given) this.failed("the media gateway has not taken the answer");
        if (request.isAwaited) this.leg.mediaSettled?.();
      }
    });
  }

  private described(cic: number, sdp: string | undefined): void {
    if (cic !== this.data.cic || this.session.state === "closed") return;
    if (sdp !== undefined) {
      this.session.begin(sdp);
      this.reservation.signal("described");
    } else if (this.data.hasMoved) this.user.mediaFailed({ cause: CAUSE.noCircuit });
    else if (this.leg.role === "caller") this.failed("the media gateway does not take its offer");
    else this.user.mediaFailed({ cause: CAUSE.noResource, why: "the media gateway has no offer for it" });
  }

  private changed(request: Request & { asks: "change" }, sdp: string | undefined): void {
    const { session, reservation } = this;
    const { usage } = this.leg;
    const { cic } = this.data;
    if (session.state !== "closed" && request.cic !== cic) this.describeChange({ ...request, cic });
    else if (session.state === "closed" || sdp === undefined) usage.respond(request.id, { status: 488 });
    else {
      usage.respond(request.id, { status: 200, content: session.change(request.offer, request.tag, sdp) });
      // Once the reply has gone.
      if (reservation.state === "awaitingResources") this.clock.soon(() => reservation.signal("offer"));
    }
  }
}
