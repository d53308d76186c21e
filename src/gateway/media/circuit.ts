// The media session of a leg whose descriptions come from its user: runs the table of offer-answer.ts.
import type { Clock, Timer } from "../../base/clock.js";
import { Machine } from "../../base/machine.js";
import { type Pending, whenReady } from "../../base/pending.js";
import { offerPauseAfter, TRY_LATER } from "../../protocol/sip/dialog/changes.js";
import type { Change, Reply, Result } from "../../protocol/sip/dialog/states.js";
import type { SipLeg } from "../../protocol/sip/dialog/users.js";
import { hasOption } from "../../protocol/sip/fields.js";
import { isSuccess, type SipContent, type SipMessage, tagOf } from "../../protocol/sip/wire/message.js";
import { preconditionsOf, withPreconditions } from "../../protocol/sip/wire/preconditions.js";
import { answerProblem, sdpContent, sdpOf, withVersion } from "../../protocol/sip/wire/sdp.js";
import { OFFER_ANSWER, type SessionActions, type SessionEvents, type SessionState } from "./offer-answer.js";

export interface SessionUser {
  /** The answer to `offer`, or an offer where there is none. Undefined refuses. */
  describe(offer: string | undefined): Pending<string | undefined>;
  /** False where it cannot use the answer. */
  described(answer: string): Pending<boolean>;
  /** The call has no media, and must end. */
  sessionFailed(why: string): void;
}

/** One early dialog of our INVITE: the peer's description, and ours that it holds. */
interface Fork {
  theirs: string;
  ours: string;
  /** Whether its answer has come reliably, or been outdated by an UPDATE. Until then it is only a preview. */
  isFirm: boolean;
}

const MAX_FORKS = 32;
const MAX_OFFERS = 5;

export class Session extends Machine<SessionState, SessionEvents> implements SessionActions {
  /** Our latest description, and the peer's latest offer. */
  local = "";
  offer: string | undefined;
  private readonly user: SessionUser;
  /** The description that the peer holds us to. */
  private committed: string | undefined;
  /** The user numbers the versions, until a description is no longer simply its next one. */
  private versions: "user" | "ours" = "user";
  /** By To tag, until the 2xx; and the offer that each of them has had. */
  private forks: Map<string, Fork> | undefined;
  private firstOffer: string | undefined;
  private retry: Timer | undefined;
  /** What the actions of the present event have come to. */
  private included: string | undefined;
  private refusal: Reply | undefined;
  private taken: Pending<boolean> = true;

  constructor(offer: string | undefined, user: SessionUser, clock: Clock) {
    super(OFFER_ANSWER, offer === undefined ? "offerDue" : "answerDue", clock);
    this.offer = offer;
    this.user = user;
  }

  get owesOffer(): boolean {
    return this.state === "offerDue";
  }

  /** A description from a source of its own, such as another circuit. */
  begin(sdp: string): void {
    if (this.committed !== undefined) this.versions = "ours";
    this.adopt(sdp, this.offer);
  }

  /** What a message of ours is to carry, if anything. */
  bodyFor(message: "unreliable" | "reliable" | "final"): SipContent | undefined {
    this.included = undefined;
    this.fire(message);
    return this.included === undefined ? undefined : sdpContent(this.included);
  }

  /** A 1xx or the 2xx to our first INVITE. False once the session has failed. */
  respondedWith(response: SipMessage): Pending<boolean> {
    const [sdp, tag] = [sdpOf(response), tagOf(response, "to") ?? ""];
    const known = this.forks?.get(tag);
    this.firstOffer ??= this.local;
    if (isSuccess(response.status as number)) {
      this.forks = undefined;
      this.turnTo(known);
      // RFC 3261, 13.2.1, and RFC 6337, 3.1.1: SDP that follows the answer is ignored.
      return this.take("success", known?.isFirm ? known.theirs : (sdp ?? known?.theirs));
    }
    if (sdp === undefined || known?.isFirm) return true;
    const fork = { theirs: sdp, ours: this.firstOffer, isFirm: hasOption(response, "require", "100rel") };
    this.forks ??= new Map();
    if (known || this.forks.size < MAX_FORKS) this.forks.set(tag, fork);
    this.turnTo(fork);
    this.fire("early", sdp);
    return true;
  }

  acknowledgedBy(request: SipMessage): Pending<boolean> {
    return this.state === "stable" || this.take("acknowledgement", sdpOf(request));
  }

  /** The response to a re-INVITE, UPDATE or PRACK. */
  refresh(request: SipMessage): Pending<Reply> {
    const isAnswer = request.method === "PRACK" && this.state === "offered";
    if (isAnswer) void this.acknowledgedBy(request);
    const offer = isAnswer ? undefined : sdpOf(request);
    if (offer === undefined && request.method !== "INVITE") return { status: 200 };
    const refusal = this.refusalOf(offer);
    if (refusal) return refusal;
    const fork = this.forks?.get(tagOf(request, "from") ?? "");
    // RFC 3311, 5.2: in this early dialog our offer is still unanswered.
    if (this.forks && !fork) return { status: 491 };
    // Without an offer a re-INVITE asks for a fresh one of ours, which also ends a hold (14.2).
    return whenReady(this.user.describe(offer), (sdp) => {
      if (sdp === undefined || this.state === "closed") return { status: 488 };
      this.offer = offer ?? this.offer;
      if (fork && this.forks) this.turnTo(fork);
      this.adopt(sdp, offer);
      this.committed = this.local;
      if (offer === undefined) this.fire("asked");
      else if (fork) Object.assign(fork, { theirs: offer, ours: this.local, isFirm: true });
      return { status: 200, content: sdpContent(this.local) };
    });
  }

  /** Offers `local`, which for a mere refresh is what the peer has. */
  async offerOn(leg: SipLeg, method: Change["method"]): Promise<Result> {
    const { local } = this;
    const result = await leg.change(method, sdpContent(local));
    if (!result.response || !isSuccess(result.status)) return result;
    const sdp = sdpOf(result.early ?? result.response);
    // A session that has not changed does not fail for an answer that was left out.
    if (sdp !== undefined || local !== this.committed) void this.take("success", sdp);
    this.committed = local;
    return result;
  }

  /** Offers `local` if the peer has another. An UPDATE that fails leaves it to a re-INVITE after answer. */
  update(leg: SipLeg, method: Change["method"], attempt = 1): void {
    if (this.state === "closed" || this.committed === undefined || this.committed === this.local) return;
    // RFC 3311, 5.1: the peer must first have had our answer reliably.
    if (this.state === "answerDue") return;
    void this.offerOn(leg, method).then((result) => {
      const { status } = result;
      if (isSuccess(status) || method === "UPDATE" || this.state === "closed") return;
      // RFC 3261, 14.1.
      const pauseMs = offerPauseAfter(result, leg.glareMs);
      if (pauseMs !== undefined && attempt < MAX_OFFERS)
        this.retry = this.clock.after(pauseMs, () => this.update(leg, method, attempt + 1));
      else this.user.sessionFailed(`its new SDP was answered with ${status}`);
    });
  }

  close(): void {
    this.clock.cancel(this.retry);
    this.fire("close");
  }

  /** RFC 6337, 3.1.1: all SDP in the responses to one INVITE is the same. A newer one waits for `update`. */
  commit(): void {
    this.committed ??= this.local;
    this.repeat();
  }

  repeat(): void {
    this.included = this.committed;
  }

  /** Another fork may yet do better. */
  takeEarly(sdp: string): void {
    if (answerProblem(this.local, sdp) === undefined) void this.user.described(sdp);
  }

  takeAnswer(sdp: string | undefined): void {
    const problem = sdp === undefined ? "our offer has had no answer" : answerProblem(this.local, sdp);
    this.taken = whenReady(problem === undefined && this.user.described(sdp as string), (taken) => {
      if (!taken) this.user.sessionFailed(problem ?? "the media gateway has not taken the answer");
      return taken;
    });
  }

  takeAnyAnswer(sdp: string | undefined): void {
    if (sdp !== undefined) this.takeAnswer(sdp);
  }

  glare(): void {
    this.refusal = { status: 491 };
  }

  tryLater(): void {
    this.refusal = TRY_LATER;
  }

  tooLate(): void {
    this.refusal = { status: 488 };
  }

  /** Each early dialog holds a description of ours, with a version of its own. */
  private turnTo(fork: Fork | undefined): void {
    const ours = fork?.ours ?? this.firstOffer ?? this.local;
    if (ours !== this.local) this.versions = "ours";
    this.local = ours;
    this.committed = ours;
  }

  private take(event: "success" | "acknowledgement", sdp: string | undefined): Pending<boolean> {
    this.taken = true;
    this.fire(event, sdp);
    return this.taken;
  }

  private refusalOf(offer: string | undefined): Reply | undefined {
    // RFC 3312, clause 8.
    if (offer !== undefined && preconditionsOf(offer) === "unsupported") return { status: 580 };
    this.refusal = undefined;
    this.fire("offer");
    return this.refusal;
  }

  private adopt(given: string, offer: string | undefined): void {
    const sdp = offer === undefined ? given : withPreconditions(offer, given);
    if (sdp !== given) this.versions = "ours";
    this.local = this.versions === "ours" ? withVersion(this.committed, sdp) : sdp;
  }
}
