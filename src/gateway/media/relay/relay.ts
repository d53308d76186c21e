// The media of a call between two SIP legs: each party's SDP goes to the other as it is.
import { afterEvent, type Clock } from "../../../base/clock.js";
import { Machine } from "../../../base/machine.js";
import { CAUSE } from "../../../protocol/isup/wire/causes.js";
import { TRY_LATER } from "../../../protocol/sip/dialog/changes.js";
import { knowsOption } from "../../../protocol/sip/dialog/refusals.js";
import type { Ref, Reply, Result } from "../../../protocol/sip/dialog/states.js";
import type { Uas } from "../../../protocol/sip/dialog/uas.js";
import { hasOption } from "../../../protocol/sip/fields.js";
import { type Headers, header } from "../../../protocol/sip/wire/headers.js";
import { isSuccess, type SipContent, type SipMessage, tagOf } from "../../../protocol/sip/wire/message.js";
import { contentOf } from "../../../protocol/sip/wire/mime.js";
import { demandsOf } from "../../../protocol/sip/wire/preconditions.js";
import { answerProblem, isClearMode } from "../../../protocol/sip/wire/sdp.js";
import type { MediaLeg, MediaSession, MediaUser } from "../media.js";
import { contentOfSdp, type Fork, rejecting, type Sdp, sdpIn } from "./description.js";
import type { End, Offer } from "./end.js";
import { InfoQueue, type InfoRef } from "./info-queue.js";
import { Offers, type OffersUser } from "./offers.js";
import { RELAY, type RelayActions, type RelayEvents, type RelayState } from "./states.js";

const MAX_KEYS = 64;
const NONE: never[] = [];
const PRECONDITION = ["precondition"];
/** By whether the caller may be sent 100rel, and whether it knows preconditions. */
const SUPPORTED = [
  [NONE, PRECONDITION],
  [["100rel"], ["100rel", "precondition"]],
];
const REQUIRE_PRECONDITION: Headers = [["Require", "precondition"]];

interface RelayData {
  /** The caller's INVITE had no offer. */
  isLate: boolean;
  inherited: NonNullable<MediaSession["inherited"]>;
  required: Headers;
  /** The callee's PRACKs and ACK that wait for the caller's answer, each with the offer that it follows. */
  held: { id: number; offer: Sdp }[];
  /** The one description that all responses to the caller's INVITE may have (RFC 6337, 3.1.1). */
  shown: Sdp | undefined;
  /** Whether the callee's 2xx has repeated its answer. */
  isRepeated: boolean;
}

function keyReplyFor(status: number): Reply {
  if (isSuccess(status)) return { status: 200 };
  return [405, 415, 469, 501].includes(status) ? { status: 415 } : TRY_LATER;
}

export class Relay
  extends Machine<RelayState, RelayEvents>
  implements MediaSession, RelayActions, OffersUser
{
  readonly relaysKeys = true;
  private readonly data: RelayData;
  private readonly offers: Offers;
  private user!: MediaUser;
  /** What the actions of the present event have come to. */
  private included: Sdp | undefined;

  constructor(invite: SipMessage, clock: Clock) {
    const offer = sdpIn(invite);
    const isLate = offer === undefined;
    super(RELAY, isLate ? "offerAwaited" : "answerAwaited", clock);
    const hops = Number.parseInt(header(invite.headers, "max-forwards") ?? "", 10);
    const inherited = {
      // RFC 7332, clause 3.
      maxForwards: hops >= 0 ? Math.max(Math.min(hops, 71) - 1, 0) : undefined,
      // An offer in a reliable 1xx could not be put to a caller that has no PRACK to answer in.
      supported:
        SUPPORTED[Number(!isLate || knowsOption(invite, "100rel"))]?.[
          Number(knowsOption(invite, "precondition"))
        ],
      required: hasOption(invite, "require", "precondition") ? PRECONDITION : NONE,
    };
    this.offers = new Offers(offer, this, clock);
    this.data = { isLate, inherited, required: NONE, held: NONE, shown: undefined, isRepeated: false };
  }

  get news(): "reliable" | "unreliable" | undefined {
    if (this.state === "offerDue") return "reliable";
    if (this.state !== "answerSeen" && this.state !== "answerDue") return undefined;
    if (this.state === "answerDue" && this.uas.supports100rel) return "reliable";
    return this.data.shown === undefined ? "unreliable" : undefined;
  }

  get owesOffer(): boolean {
    return this.state === "offerDue";
  }

  get allowsReliable(): boolean {
    return this.state !== "offerAwaited";
  }

  get isMute(): boolean {
    return this.offers.callee.dialog.gave === undefined;
  }

  get isData(): boolean {
    return isClearMode(this.offers.caller.dialog.gave ?? "");
  }

  get required(): Headers {
    return this.data.required;
  }

  get inherited(): RelayData["inherited"] {
    return this.data.inherited;
  }

  attach(leg: MediaLeg): void {
    this.offers[leg.role].leg = leg;
  }

  start(user: MediaUser): void {
    this.user = user;
  }

  /** Preconditions in relayed SDP are the callee's to meet. */
  reserve(): void {
    this.user.mediaReserved();
  }

  close(): void {
    this.fire("close");
    this.acknowledgeHeld(undefined);
    this.offers.caller.abandon();
    this.offers.callee.abandon();
  }

  record(): object {
    const { caller, callee, forks, isChanged } = this.offers;
    const ends = { caller: caller.record(), callee: callee.record() };
    return { ...this.snapshot(), ...this.data, ...ends, forks: forks.data, isChanged };
  }

  bodyFor({ role }: MediaLeg, message: "unreliable" | "reliable" | "final"): SipContent | undefined {
    if (role === "callee") return contentOfSdp(this.offers.callee.dialog.has);
    this.included = undefined;
    this.fire(message);
    return contentOfSdp(this.included);
  }

  /** The callee's PRACK or ACK goes at once, unless the response has an offer. */
  confirm(response: SipMessage, id: number): void {
    const { caller, callee, forks } = this.offers;
    const isFirst = this.data.isLate && !forks.get(tagOf(response, "to") ?? "");
    const offer = isFirst ? sdpIn(response) : undefined;
    if (offer === undefined) callee.usage.acknowledge(id);
    else if (this.state === "stable") callee.usage.acknowledge(id, contentOfSdp(caller.dialog.gave));
    else if (this.state === "closed") callee.usage.acknowledge(id, contentOfSdp(rejecting(offer)));
    else this.data.held = this.data.held.concat({ id, offer });
  }

  respondedWith(response: SipMessage): true {
    const { data } = this;
    const { callee, forks } = this.offers;
    const [sdp, tag] = [sdpIn(response), tagOf(response, "to") ?? ""];
    if (isSuccess(response.status as number)) {
      const fork = forks.open(tag);
      // RFC 3261, 13.2.1, and RFC 6337, 3.1.1: SDP that follows the answer is ignored.
      if (fork.state === "preview") fork.gave = sdp ?? fork.gave;
      callee.dialog = fork;
      data.isRepeated = sdp !== undefined && !data.isLate;
      this.fire("success", fork.gave);
      return true;
    }
    const known = forks.get(tag);
    if (known && response.status === 199) known.state = "gone";
    if (sdp === undefined || (known && known.state !== "preview")) return true;
    const isReliable = hasOption(response, "require", "100rel");
    if (data.isLate && !isReliable) return true;
    const fork = forks.open(tag);
    const isRequired = hasOption(response, "require", "precondition");
    fork.gave = sdp;
    fork.usesPreconditions = isRequired || demandsOf(sdp) !== undefined;
    if (isReliable) fork.state = "firm";
    if (isRequired) data.required = REQUIRE_PRECONDITION;
    this.fire(isReliable ? "firm" : "early", fork);
    const status = response.status === 180 ? 180 : 183;
    this.clock.soon(() => {
      this.flush(status);
      forks.catchUp();
    });
    return true;
  }

  acknowledgedBy({ role }: MediaLeg, ack: SipMessage): true {
    const { offers } = this;
    const { dialog } = offers[role];
    const other = offers.otherThan(offers[role]);
    const sdp = sdpIn(ack);
    if (other.unanswered) {
      // A session goes on as it was where the answer is left out.
      dialog.gave = sdp ?? dialog.gave;
      other.answer(dialog.gave);
      return true;
    }
    if (role === "caller") this.fire("acknowledgement", sdp);
    // Once the usage has taken the ACK.
    if (!offers.isAgreed) afterEvent(() => offers.reconcile());
    return true;
  }

  /** The response is the other party's. */
  refresh({ role }: MediaLeg, request: SipMessage, id: number): Reply | undefined {
    const sdp = sdpIn(request);
    if (request.method === "PRACK" && this.state === "offered") this.fire("acknowledgement", sdp);
    else if (sdp !== undefined || request.method === "INVITE")
      return this.offers.relay(this.offers[role], request, sdp, id);
    return { status: 200 };
  }

  keyPress(leg: MediaLeg, info: SipMessage, id: number): Reply | undefined {
    const to = this.otherThan(leg);
    if ((to.infos?.data.keys.length ?? 0) >= MAX_KEYS || this.state === "closed") return TRY_LATER;
    to.infos ??= new InfoQueue(this.clock);
    to.infos.press(to.usage, contentOf(info), id);
    return undefined;
  }

  /** RFC 6141, 3.8. The other party's response says whether it was in time. */
  withdrawn(leg: MediaLeg): void {
    this.otherThan(leg).usage.withdraw();
  }

  renew({ role }: MediaLeg): ReturnType<End["prepare"]> {
    const end = this.offers[role];
    return end.prepare(end.dialog.has, { purpose: "renew" });
  }

  inform({ role, usage }: MediaLeg, content: SipContent, ref: Ref): void {
    const end = this.offers[role];
    end.infos ??= new InfoQueue(this.clock);
    end.infos.send(usage, content, ref);
  }

  result(leg: MediaLeg, ref: Offer | InfoRef, result: Result): void {
    const end = this.offers[leg.role];
    if (ref.purpose !== "info") {
      this.offers.result(end, ref, result);
      return;
    }
    end.infos ??= new InfoQueue(this.clock);
    const { data } = end.infos;
    const info = end.infos.result(leg.usage, ref, result);
    if (data.wire.length + data.keys.length === 0) end.infos = undefined;
    if (info?.isKey) this.otherThan(leg).usage.respond(info.ref as number, keyReplyFor(result.status));
    else if (info?.ref !== undefined) leg.sipResult(info.ref, result);
  }

  fail(why: string): void {
    this.close();
    this.user.mediaFailed({ cause: CAUSE.bearerNotImplemented, status: 488, why });
  }

  // The table's actions.

  /** Once the caller has been shown one fork's SDP, another's can reach it only in a new offer. */
  keep(fork: Fork): void {
    if (this.data.shown === undefined) this.offers.callee.dialog = fork;
  }

  takeAnswer(sdp: Sdp | undefined): void {
    this.judge(this.offers.callee.dialog.has, sdp);
  }

  takeOffer(sdp: Sdp | undefined): void {
    if (sdp === undefined) this.fail("neither party has made an offer");
  }

  include(): void {
    this.data.shown ??= this.offers.callee.dialog.gave;
    this.included = this.data.shown;
  }

  includeIfOwed(): void {
    if (this.offers.caller.dialog.has === undefined) this.commit();
  }

  commit(): void {
    const { dialog } = this.offers.caller;
    this.include();
    dialog.has = this.data.shown;
    dialog.sent = this.data.shown;
  }

  repeat(): void {
    if (this.data.isRepeated && !this.offers.isChanged) this.include();
  }

  passAnswer(sdp: Sdp | undefined): void {
    const { caller, forks } = this.offers;
    caller.dialog.gave = sdp;
    forks.answered(sdp);
    this.acknowledgeHeld(sdp);
    this.judge(caller.dialog.has, sdp);
  }

  private get uas(): Uas {
    return this.offers.caller.usage as Uas;
  }

  private otherThan({ role }: MediaLeg): End {
    return this.offers.otherThan(this.offers[role]);
  }

  private acknowledgeHeld(answer: Sdp | undefined): void {
    const { held } = this.data;
    this.data.held = NONE;
    for (const { id, offer } of held)
      this.offers.callee.usage.acknowledge(id, contentOfSdp(answer ?? rejecting(offer)));
  }

  private judge(offer: Sdp | undefined, answer: Sdp | undefined): void {
    const problem = answer === undefined ? "the offer has had no answer" : answerProblem(offer ?? "", answer);
    if (problem) this.fail(problem);
  }

  /** Sends early SDP that no message of the call has taken along. */
  private flush(status: number): void {
    const { news, uas } = this;
    const { caller, callee } = this.offers;
    if (!news || callee.usage.isEstablished) return;
    if (news === "reliable" || uas.requires100rel)
      uas.progressReliably(status, this.bodyFor(caller.leg, "reliable"), this.required);
    else uas.progress(status, this.bodyFor(caller.leg, "unreliable"));
  }
}
