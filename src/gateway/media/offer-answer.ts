// The offers and answers of a SIP leg whose descriptions come from a media gateway: runs the table of states.ts.
import type { Clock } from "../../base/clock.js";
import { Machine } from "../../base/machine.js";
import { TRY_LATER } from "../../protocol/sip/dialog/changes.js";
import type { Reply } from "../../protocol/sip/dialog/states.js";
import { hasOption } from "../../protocol/sip/fields.js";
import { isSuccess, type SipContent, type SipMessage, tagOf } from "../../protocol/sip/wire/message.js";
import { preconditionsOf, withPreconditions } from "../../protocol/sip/wire/preconditions.js";
import { answerProblem, sdpContent, sdpOf, withVersion } from "../../protocol/sip/wire/sdp.js";
import { OFFER_ANSWER, type SessionActions, type SessionEvents, type SessionState } from "./states.js";

export interface OfferAnswerUser {
  /** The peer's answer to our offer. The call fails with a final one that cannot be used. */
  answered(sdp: string, isFinal: boolean): void;
  failed(why: string): void;
}

/** One early dialog of our INVITE: the peer's description, and ours that it holds. */
interface Fork {
  tag: string;
  theirs: string;
  ours: string;
  /** Whether its answer has come reliably, or been outdated by an UPDATE. Until then it is only a preview. */
  isFirm: boolean;
}

interface OfferAnswerData {
  /** Our latest description, and the peer's latest offer. */
  local: string;
  offer: string | undefined;
  /** The description that the peer holds us to. */
  committed: string | undefined;
  /** The media gateway numbers the versions, until a description is no longer simply its next one. */
  versions: "theirs" | "ours";
  /** Until the 2xx; and the offer that each of them has had. */
  forks: Fork[] | undefined;
  firstOffer: string | undefined;
}

const MAX_FORKS = 32;

export class OfferAnswer extends Machine<SessionState, SessionEvents> implements SessionActions {
  readonly data: OfferAnswerData;
  private readonly user: OfferAnswerUser;
  /** What the actions of the present event have come to. */
  private included: string | undefined;
  private refusal: Reply | undefined;

  constructor(offer: string | undefined, user: OfferAnswerUser, clock: Clock) {
    super(OFFER_ANSWER, offer === undefined ? "offerDue" : "answerDue", clock);
    this.user = user;
    this.data = {
      local: "",
      offer,
      committed: undefined,
      versions: "theirs",
      forks: undefined,
      firstOffer: undefined,
    };
  }

  /** Whether the peer holds an older description than ours, and may be offered that (RFC 3311, 5.1). */
  get isOutdated(): boolean {
    const { committed, local } = this.data;
    return (
      this.state !== "closed" && this.state !== "answerDue" && committed !== undefined && committed !== local
    );
  }

  /** The first description of a circuit. */
  begin(sdp: string): void {
    if (this.data.committed !== undefined) this.data.versions = "ours";
    this.adopt(sdp, this.data.offer);
  }

  bodyFor(message: "unreliable" | "reliable" | "final"): SipContent | undefined {
    this.included = undefined;
    this.fire(message);
    return this.included === undefined ? undefined : sdpContent(this.included);
  }

  /** A 1xx or the 2xx to our first INVITE. */
  respondedWith(response: SipMessage): void {
    const { data } = this;
    const [sdp, tag] = [sdpOf(response), tagOf(response, "to") ?? ""];
    const known = this.forkOf(tag);
    data.firstOffer ??= data.local;
    if (isSuccess(response.status as number)) {
      data.forks = undefined;
      this.turnTo(known);
      // RFC 3261, 13.2.1, and RFC 6337, 3.1.1: SDP that follows the answer is ignored.
      this.fire("success", known?.isFirm ? known.theirs : (sdp ?? known?.theirs));
    } else if (sdp !== undefined && !known?.isFirm) {
      const fork = {
        tag,
        theirs: sdp,
        ours: data.firstOffer,
        isFirm: hasOption(response, "require", "100rel"),
      };
      data.forks ??= [];
      if (known) Object.assign(known, fork);
      else if (data.forks.length < MAX_FORKS) data.forks.push(fork);
      this.turnTo(fork);
      this.fire("early", sdp);
    }
  }

  /** An ACK or a PRACK. */
  acknowledgedBy(request: SipMessage): void {
    if (this.state !== "stable") this.fire("acknowledgement", sdpOf(request));
  }

  /** The 2xx to a later offer of ours, which was `local`. */
  accepted(local: string, sdp: string | undefined): void {
    // A session that has not changed does not fail for an answer that was left out.
    if (sdp !== undefined || local !== this.data.committed) this.fire("success", sdp);
    this.data.committed = local;
  }

  /** Why the peer with this tag may not make an offer now, or ask for one. */
  refusalOf(offer: string | undefined, tag: string): Reply | undefined {
    // RFC 3312, clause 8.
    if (offer !== undefined && preconditionsOf(offer) === "unsupported") return { status: 580 };
    this.refusal = undefined;
    this.fire("offer");
    // RFC 3311, 5.2: in this early dialog our offer is still unanswered.
    return this.refusal ?? (this.data.forks && !this.forkOf(tag) ? { status: 491 } : undefined);
  }

  /** `sdp` is the media gateway's answer to the peer's `offer`, or without one its own offer. */
  change(offer: string | undefined, tag: string, sdp: string): SipContent {
    const { data } = this;
    const fork = this.forkOf(tag);
    data.offer = offer ?? data.offer;
    if (fork) this.turnTo(fork);
    this.adopt(sdp, offer);
    data.committed = data.local;
    if (offer === undefined) this.fire("asked");
    else if (fork) Object.assign(fork, { theirs: offer, ours: data.local, isFirm: true });
    return sdpContent(data.local);
  }

  close(): void {
    this.fire("close");
  }

  /** RFC 6337, 3.1.1: all SDP in the responses to one INVITE is the same. A newer one waits for a new offer. */
  commit(): void {
    this.data.committed ??= this.data.local;
    this.repeat();
  }

  repeat(): void {
    this.included = this.data.committed;
  }

  /** Another fork may yet do better. */
  takeEarly(sdp: string): void {
    if (answerProblem(this.data.local, sdp) === undefined) this.user.answered(sdp, false);
  }

  takeAnswer(sdp: string | undefined): void {
    const problem = sdp === undefined ? "our offer has had no answer" : answerProblem(this.data.local, sdp);
    if (problem === undefined) this.user.answered(sdp as string, true);
    else this.user.failed(problem);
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

  private forkOf(tag: string): Fork | undefined {
    return this.data.forks?.find((fork) => fork.tag === tag);
  }

  /** Each early dialog holds a description of ours, with a version of its own. */
  private turnTo(fork: Fork | undefined): void {
    const { data } = this;
    const ours = fork?.ours ?? data.firstOffer ?? data.local;
    if (ours !== data.local) data.versions = "ours";
    data.local = ours;
    data.committed = ours;
  }

  private adopt(given: string, offer: string | undefined): void {
    const { data } = this;
    const sdp = offer === undefined ? given : withPreconditions(offer, given);
    if (sdp !== given) data.versions = "ours";
    data.local = data.versions === "ours" ? withVersion(data.committed, sdp) : sdp;
  }
}
