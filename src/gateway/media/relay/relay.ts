// The media session of a back-to-back call: each party's SDP goes to the other as it is.
import type { Clock } from "../../../base/clock.js";
import { Machine } from "../../../base/machine.js";
import { offerPauseAfter } from "../../../protocol/sip/dialog/changes.js";
import type { IncomingLeg } from "../../../protocol/sip/dialog/incoming-leg.js";
import type { Inherited } from "../../../protocol/sip/dialog/outgoing-leg.js";
import type { Acknowledge } from "../../../protocol/sip/dialog/states.js";
import { hasOption } from "../../../protocol/sip/fields.js";
import { type Headers, header } from "../../../protocol/sip/wire/headers.js";
import { isSuccess, type SipContent, type SipMessage, tagOf } from "../../../protocol/sip/wire/message.js";
import { demandsOf } from "../../../protocol/sip/wire/preconditions.js";
import { answerProblem } from "../../../protocol/sip/wire/sdp.js";
import { contentOfSdp, isSameSession, type Negotiation, rejecting, type Sdp, sdpIn } from "./description.js";
import { RelayEnd } from "./end.js";
import { type Fork, Forks } from "./forks.js";
import { RELAY, type RelayActions, type RelayEvents, type RelayState } from "./states.js";

const MAX_ROUNDS = 5;
const REQUIRE_PRECONDITION: Headers = [["Require", "precondition"]];

export class Relay extends Machine<RelayState, RelayEvents> implements RelayActions {
  readonly caller: RelayEnd = new RelayEnd(this, this.clock);
  readonly callee: RelayEnd = new RelayEnd(this, this.clock);
  readonly forks: Forks;
  /** What the INVITE to the callee has of the caller's. */
  readonly inherited: Inherited & { headers: Headers };
  /** The call has no media, and must end. */
  onFailure: (why: string) => void = () => {};
  /** What the caller must be told with a reliable response. */
  required: Headers = [];
  private readonly isLate: boolean;
  /** The callee's PRACKs and ACK that wait for the caller's answer. */
  private held: Acknowledge[] = [];
  /** The one description that all responses to the caller's INVITE may have (RFC 6337, 3.1.1). */
  private shown: Sdp | undefined;
  /** Whether the callee's 2xx has repeated its answer, and whether a later offer has outdated the first. */
  private isRepeated = false;
  private isChanged = false;
  private included: Sdp | undefined;

  constructor(invite: SipMessage, clock: Clock) {
    const offer = sdpIn(invite);
    super(RELAY, offer === undefined ? "offerAwaited" : "answerAwaited", clock);
    const knows = (option: string): boolean =>
      hasOption(invite, "supported", option) || hasOption(invite, "require", option);
    const hops = Number.parseInt(header(invite.headers, "max-forwards") ?? "", 10);
    this.isLate = offer === undefined;
    this.caller.dialog.gave = offer;
    this.callee.dialog.has = offer;
    this.forks = new Forks(this, offer);
    this.inherited = {
      // RFC 7332, clause 3.
      maxForwards: hops >= 0 ? Math.max(Math.min(hops, 71) - 1, 0) : undefined,
      // An offer in a reliable 1xx could not be put to a caller that has no PRACK to answer in.
      supported: ["100rel", "precondition"].filter((tag) => knows(tag) || (tag === "100rel" && !this.isLate)),
      headers: hasOption(invite, "require", "precondition") ? REQUIRE_PRECONDITION : [],
    };
  }

  /** Whether the callee has SDP that the caller is yet to have, and how it came. */
  get news(): "reliable" | "unreliable" | undefined {
    if (this.state === "offerDue") return "reliable";
    if (this.state !== "answerSeen" && this.state !== "answerDue") return undefined;
    if (this.shown !== undefined && !this.isFirm) return undefined;
    return this.isFirm ? "reliable" : "unreliable";
  }

  /** RFC 3262, clause 5: without an offer in the INVITE, the first reliable response must have one. */
  get allowsReliable(): boolean {
    return this.state !== "offerAwaited";
  }

  private get isFirm(): boolean {
    return this.state === "answerDue" && this.callerLeg.supports100rel;
  }

  private get callerLeg(): IncomingLeg {
    return this.caller.leg as IncomingLeg;
  }

  bodyFor(message: "unreliable" | "reliable" | "final"): SipContent | undefined {
    this.included = undefined;
    this.fire(message);
    return contentOfSdp(this.included);
  }

  /** The callee's PRACK or ACK goes at once, unless the response has an offer. */
  confirm(response: SipMessage, acknowledge: Acknowledge): void {
    const isFirst = this.isLate && !this.forks.get(tagOf(response, "to") ?? "");
    const offer = isFirst ? sdpIn(response) : undefined;
    if (offer === undefined) acknowledge();
    else if (this.state === "closed" || this.state === "stable")
      acknowledge(contentOfSdp(this.state === "stable" ? this.caller.gave : rejecting(offer)));
    else this.held.push((answer) => acknowledge(answer ?? contentOfSdp(rejecting(offer))));
  }

  /** A 1xx or the 2xx of the callee. False once the session has failed. */
  respondedWith(response: SipMessage): boolean {
    const [sdp, tag] = [sdpIn(response), tagOf(response, "to") ?? ""];
    const known = this.forks.get(tag);
    if (isSuccess(response.status as number)) {
      const fork = this.forks.open(tag);
      // RFC 3261, 13.2.1, and RFC 6337, 3.1.1: SDP that follows the answer is ignored.
      if (fork.state === "preview") fork.gave = sdp ?? fork.gave;
      this.callee.dialog = fork;
      this.isRepeated = sdp !== undefined && !this.isLate;
      this.fire("success", fork.gave);
      return this.state !== "closed";
    }
    if (known && response.status === 199) known.state = "gone";
    const isReliable = hasOption(response, "require", "100rel");
    if (sdp === undefined || (known && known.state !== "preview") || (this.isLate && !isReliable))
      return true;
    const fork = this.forks.open(tag);
    const isRequired = hasOption(response, "require", "precondition");
    fork.gave = sdp;
    fork.usesPreconditions = isRequired || demandsOf(sdp) !== undefined;
    if (isReliable) fork.state = "firm";
    if (isRequired) this.required = REQUIRE_PRECONDITION;
    this.fire(isReliable ? "firm" : "early", fork);
    this.clock.soon(() => {
      this.flush(response.status === 180 ? 180 : 183);
      this.forks.catchUp();
    });
    return true;
  }

  acknowledgedBy(sdp: Sdp | undefined): boolean {
    this.fire("acknowledgement", sdp);
    return this.state !== "closed";
  }

  /** An offer and its answer have crossed between the caller and this dialog of the callee's. */
  changed(dialog: Negotiation): void {
    this.isChanged = true;
    if (!this.callee.leg.isEstablished) this.callee.dialog = dialog;
    if (dialog !== this.callee.dialog || !this.callee.leg.isEstablished) this.review();
  }

  /** After an offer in an early dialog, which the call's answer may have overtaken. */
  review(): void {
    this.clock.soon(() => (this.callerLeg.isEstablished ? this.reconcile() : this.forks.catchUp()));
  }

  /** Where a party holds another description than the other's latest, it is offered that. */
  reconcile(round = 1): void {
    if (this.state !== "stable") return;
    const ends = [this.caller, this.callee];
    for (const { dialog, other } of ends) if (dialog.has !== other.gave) dialog.isRenumbered = true;
    const end = ends.find((one) => !isSameSession(one.has, one.other.gave));
    if (!end) return;
    if (round > MAX_ROUNDS) {
      this.fail("the two parties cannot be brought to one session");
      return;
    }
    const next = (): void => this.reconcile(round + 1);
    void end.offerTo("INVITE", end.other.gave).then((result) => {
      const pauseMs = offerPauseAfter(result, end.leg.glareMs);
      if (isSuccess(result.status) || this.state === "closed") next();
      else if (pauseMs !== undefined) void end.leg.pause(pauseMs).then(next);
      else this.fail(`the other party's SDP was answered with ${result.status}`);
    });
  }

  close(): void {
    this.fire("close");
    for (const acknowledge of this.held.splice(0)) acknowledge();
    this.caller.abandon();
    this.callee.abandon();
  }

  /** Once the caller has been shown one fork's SDP, another's can reach it only in a new offer. */
  keep(fork: Fork): void {
    if (this.shown === undefined) this.callee.dialog = fork;
  }

  takeAnswer(sdp: Sdp | undefined): void {
    if (sdp === undefined) this.fail("the offer has had no answer");
    else this.judge(this.callee.has, sdp);
  }

  takeOffer(sdp: Sdp | undefined): void {
    if (sdp === undefined) this.fail("neither party has made an offer");
  }

  include(): void {
    this.shown ??= this.callee.gave;
    this.included = this.shown;
  }

  includeIfOwed(): void {
    if (this.caller.has === undefined) this.commit();
  }

  commit(): void {
    this.include();
    Object.assign(this.caller.dialog, { has: this.shown, sent: this.shown });
  }

  repeat(): void {
    if (this.isRepeated && !this.isChanged) this.include();
  }

  passAnswer(sdp: Sdp | undefined): void {
    this.caller.dialog.gave = sdp;
    this.forks.answered(sdp);
    for (const acknowledge of this.held.splice(0)) acknowledge(contentOfSdp(sdp));
    if (sdp === undefined) this.fail("the offer has had no answer");
    else this.judge(this.caller.has, sdp);
  }

  private judge(offer: Sdp | undefined, answer: Sdp): void {
    const problem = answerProblem(offer ?? "", answer);
    if (problem) this.fail(problem);
  }

  private fail(why: string): void {
    this.close();
    this.onFailure(why);
  }

  /** Early SDP that no message of the call has taken along. */
  private flush(status: number): void {
    const { news, callerLeg } = this;
    if (!news || this.callee.leg.isEstablished) return;
    if (news === "reliable" || callerLeg.requires100rel)
      void callerLeg.progressReliably(status, this.bodyFor("reliable"), this.required);
    else callerLeg.progress(status, this.bodyFor("unreliable"));
  }
}
