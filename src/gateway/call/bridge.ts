// What a call is in either direction: an ISUP leg, a SIP leg, and the embedded tariff call between them.
import { CallClock } from "../../base/clock.js";
import { attempt, TariffError } from "../../base/error.js";
import { Machine } from "../../base/machine.js";
import { type Pending, whenReady } from "../../base/pending.js";
import type {
  CallFacts,
  CreditClient,
  CreditSession,
  CreditVerdict,
  RfSession,
} from "../../billing/index.js";
import type {
  CallHost,
  Discrepancy,
  InfoAnswer,
  LiveCall,
  MeterEvent,
  Outcome,
  SipDelivery,
  SipResult,
} from "../../host/embed/index.js";
import { BEYOND_INTERWORKING, CAUSE, type Cause, causeOf, rel } from "../../protocol/isup/wire/causes.js";
import type { IsupMessage } from "../../protocol/isup/wire/message.js";
import { answerTo, type Parties } from "../../protocol/isup/wire/parameters.js";
import type { Reply, Result } from "../../protocol/sip/dialog/states.js";
import type { LegUser, PeerEnding, SipLeg } from "../../protocol/sip/dialog/users.js";
import { retryAfterMsOf } from "../../protocol/sip/fields.js";
import { bodyProblem } from "../../protocol/sip/wire/body-check.js";
import type { SipContent, SipMessage } from "../../protocol/sip/wire/message.js";
import { Session, type SessionUser } from "../media/circuit.js";
import type { CallSession } from "../media/media.js";
import type { RelayEnd } from "../media/relay/end.js";
import type { IsupLeg, IsupLegUser } from "../trunk/isup/link.js";
import { Suspension } from "../trunk/isup/suspension.js";
import { ACK_MS, Confirmation } from "./confirmation.js";
import { type Marks, type Message, Prepaid, type PrepaidUser } from "./prepaid.js";
import {
  CALL,
  type CallActions,
  type CallEvents,
  type CallState,
  type Clearing,
  type Leaving,
} from "./states.js";
import type { Switch, SwitchedCall } from "./switch.js";

export interface Beginning {
  caller: "isup" | "sip";
  generationPoint: boolean;
  /** The caller's SDP, if any. */
  offer?: string | undefined;
  multipart?: boolean | undefined;
}

export abstract class Call<Backward>
  extends Machine<CallState, CallEvents<Backward>>
  implements CallActions<Backward>, SwitchedCall, CallHost, IsupLegUser, LegUser, SessionUser, PrepaidUser
{
  readonly caller: "isup" | "sip";
  declare protected readonly clock: CallClock;
  protected readonly node: Switch;
  protected readonly tariffs: LiveCall;
  protected readonly session: CallSession;
  /** The session too, where it is relayed. */
  protected readonly relayed: RelayEnd | undefined;
  /** Where the caller is told of the answer by a 200, which may never arrive. */
  protected readonly confirmation: Confirmation | undefined;
  /** Only a prepaid call has the property. */
  declare protected readonly prepaid: Prepaid | undefined;
  protected isupLeg: IsupLeg;
  protected abstract readonly sipLeg: SipLeg;
  protected abstract readonly facts: CallFacts;
  private billing: RfSession | undefined;
  private unbilledRelease: MeterEvent | undefined;
  /** Made at the first SUS, which on most calls never comes. */
  private suspension: Suspension | undefined;
  private result: { cause: number; answered: boolean } | undefined;

  constructor(node: Switch, isupLeg: IsupLeg, { caller, generationPoint, offer, multipart }: Beginning) {
    super(CALL, "setUp", new CallClock(node.environment.clock));
    this.caller = caller;
    this.node = node;
    this.isupLeg = isupLeg;
    const { relay } = isupLeg;
    this.relayed = caller === "sip" ? relay?.caller : relay?.callee;
    this.session = this.relayed ?? new Session(offer, this, this.clock);
    if (relay && this.relayed) {
      relay.onFailure = (why) => this.sessionFailed(why);
      this.relayed.legOf = () => this.sipLeg;
    }
    if (caller === "sip" || relay)
      this.confirmation = new Confirmation((event) => this.bill(event), this.clock);
    if (node.ro) this.prepaid = new Prepaid(this, this.clock);
    const { tariffSignalling } = node.settings.isup;
    this.tariffs = node.interworking.newCall(
      {
        caller,
        cic: isupLeg.cic,
        tariffSignalling,
        generationPoint,
        multipart,
        credit: node.ro !== undefined,
        creditStartAndStop: node.ro !== undefined,
      },
      this,
      this.clock,
    );
    const { callMs } = node.settings.limits;
    if (callMs !== undefined) this.startTimer("Tcall", callMs);
  }

  abstract sendSip(delivery: SipDelivery): Promise<number | SipResult>;
  abstract isupReceived(octets: Uint8Array, message: IsupMessage | undefined): void;
  abstract firstProgress(message: Backward): void;
  abstract moreProgress(message: Backward): void;
  abstract connect(message: Backward): void;
  abstract takeAnswer(message: Backward): void;
  abstract sendAnswer(): void;
  abstract observe(message: Backward): void;
  abstract tryAgain(): void;
  abstract earlyAcm(): void;
  /** What goes with the last message to SIP. */
  protected abstract farewell(): SipContent | undefined;

  protected get isUnanswered(): boolean {
    return this.state === "setUp" || this.state === "proceeding";
  }

  protected get lingerMs(): number {
    return Math.max(this.node.settings.limits.lingerMs, this.confirmation?.state === "awaited" ? ACK_MS : 0);
  }

  // From the embedded call.

  get logFields(): object {
    const { callId, icid, origIoi, termIoi } = this.facts;
    const { cic, callId: sipICallId } = this.isupLeg;
    const call = sipICallId === undefined ? { cic, callId } : { cic, callId, sipICallId };
    return this.node.settings.billing ? { ...call, icid, origIoi, termIoi } : call;
  }

  sendIsup(message: Uint8Array): void {
    this.isupLeg.send(message);
  }

  outcome(outcome: Outcome): unknown {
    this.prepaid?.signal("outcome", outcome);
    return this.node.outcome(outcome, { cic: this.isupLeg.cic, callId: this.facts.callId });
  }

  discrepancy(discrepancy: Discrepancy): unknown {
    return this.node.discrepancy(discrepancy, { cic: this.isupLeg.cic, callId: this.facts.callId });
  }

  askCredit(message: Message, marks: Marks): Promise<CreditVerdict> {
    return (this.prepaid as Prepaid).ask(message, marks);
  }

  metered(event: MeterEvent): void {
    // Credit runs down from the 200 on, or a caller could talk on by holding back his ACK.
    if (event.type !== "release") this.prepaid?.signal("metered", event);
    if (this.confirmation) this.confirmation.signal("metered", event);
    else this.bill(event);
  }

  drained(): void {
    if (this.confirmation) this.confirmation.signal("drained", () => this.release(CAUSE.normal));
    else this.release(CAUSE.normal);
  }

  release(cause: number): void {
    // On a prepaid call, this is the cause for want of credit.
    this.fire("release", { cause, status: this.prepaid && cause === CAUSE.rejected ? 402 : undefined });
  }

  // From the credit-control session.

  newCreditSession(): CreditSession {
    return (this.node.ro as CreditClient).newSession(this.facts, {
      release: (cause, why) => this.cutOff(cause, why),
      advise: this.serverAdvice,
      now: () => this.clock.now(),
    });
  }

  cutOff(cause: number, why: string): void {
    // A call that is clearing costs no more, and its last tariff may still cross.
    if (!this.result) this.drop(why, cause, cause === CAUSE.rejected ? 402 : undefined);
  }

  /** Takes the server's tariff, where the caller can be advised of it. */
  protected get serverAdvice(): ((message: Message) => void) | undefined {
    return undefined;
  }

  // From the two legs.

  sipReceived(message: SipMessage): InfoAnswer {
    return this.tariffs.sipReceived(message);
  }

  sipInfo(request: SipMessage): Pending<Reply> | undefined {
    const pressed = this.relayed?.keyPress(request);
    if (pressed || !this.prepaid) return pressed;
    const answer = this.sipReceived(request);
    return whenReady(
      answer.later ?? answer,
      ({ status, accept }): Reply => ({ status, headers: accept ? [["Accept", accept]] : [] }),
    );
  }

  sipIgnored(message: SipMessage): void {
    this.tariffs.sipIgnored(message);
  }

  sipRefresh(request: SipMessage): Pending<Reply> {
    const { accept } = this.node;
    const problem = bodyProblem(request, accept);
    if (!problem) return this.session.refresh(request);
    this.warn(`refused a ${request.method}: ${problem.why}`);
    return { status: problem.status, headers: [["Accept", accept]] };
  }

  sipAcknowledged(ack: SipMessage): void {
    void this.session.acknowledgedBy(ack);
  }

  sipRenew(): Promise<Result> {
    return this.session.offerOn(this.sipLeg, "INVITE");
  }

  describe(offer: string | undefined): Pending<string | undefined> {
    const leg = this.isupLeg;
    // The call may have moved to another circuit meanwhile.
    return whenReady(this.node.media.describe(leg.cic, offer), (sdp) =>
      leg === this.isupLeg || this.result ? sdp : this.describe(offer),
    );
  }

  described(answer: string): Pending<boolean> {
    return this.node.media.answered(this.isupLeg.cic, answer);
  }

  sessionFailed(why: string): void {
    this.confirmation?.signal("silence");
    if (!this.result) this.drop(why, CAUSE.bearerNotImplemented, 488);
  }

  sipEnded({ status, cause, why }: PeerEnding): SipContent | undefined {
    if (why && !this.result) this.warn(`the call is released: ${why}`);
    // A BYE has no status, and a CANCEL leaves a 487.
    const hungUp = status === undefined || (status === 487 && this.caller === "sip");
    this.left({
      side: "sip",
      cause: cause ?? (hungUp ? CAUSE.normal : this.node.causes.causeOf(status)),
      status,
    });
    return this.farewell();
  }

  isupEnded(cause: number, given?: Cause): void {
    this.facts.isupCause ??= given ?? { value: cause };
    this.left({ side: "isup", cause, status: this.node.causes.statusOf(cause, given) });
  }

  isupFailed(cause: number): void {
    this.release(cause);
  }

  isupLost(message: Uint8Array, forGood: boolean): void {
    this.tariffs.isupLost(message, { forGood });
  }

  isupUnconfirmed(message: Uint8Array): void {
    this.tariffs.isupUnconfirmed(message);
  }

  isupConfirmed(how: "ACK" | "silence"): void {
    this.confirmation?.signal(how);
  }

  isupRetry(): void {
    this.fire("retry");
  }

  /** A message that is the same in either direction. `parties` are those of our own IAM. */
  protected withinCall(message: IsupMessage, parties?: Parties): void {
    const { type } = message;
    const answer = answerTo(message, parties);
    if (answer) this.isupLeg.send(answer);
    else if (type === "SUS" || type === "RES") this.fire(type, message);
    else if (type === "CFN")
      this.warn("the exchange did not understand a message (CFN)", { cause: causeOf(message)?.value });
  }

  warn(text: string, fields?: object): void {
    this.node.logger.warn(text, { ...this.logFields, ...fields });
  }

  protected async sendInfo(content: SipContent): Promise<SipResult> {
    const { status, response } = await (this.relayed ?? this.sipLeg).inform(content);
    return { status, retryAfterMs: response && retryAfterMsOf(response) };
  }

  /** At the end: whether the caller, whom we have or have not `told`, has had the answer. */
  private settleAnswer(told: boolean): boolean {
    this.confirmation?.signal("end");
    if (this.confirmation?.state !== "lost") return told;
    this.facts.failureStatus = 408;
    if (this.prepaid)
      this.warn("the caller never confirmed the answer, and his credit has been used since it");
    this.tariffs.answerLost();
    return false;
  }

  private bill(event: MeterEvent): void {
    this.billing ??= this.node.rf?.newSession(this.facts);
    // A BYE ends the charging before we have its cause, which the last record needs.
    if (event.type === "release" && !this.result) this.unbilledRelease = event;
    else this.billing?.apply(event);
    if (event.type === "release") this.prepaid?.signal("metered", event);
  }

  private left(leaving: Leaving): void {
    this.fire(leaving.side === this.caller ? "callerLeft" : "calleeLeft", leaving);
  }

  // The table's actions for the end of a call.

  suspend(sus: IsupMessage): void {
    const expire = (): void => this.drop("it was suspended, and was not resumed in time", CAUSE.timerExpiry);
    this.suspension ??= new Suspension(this.node.settings.isup, expire, this.clock);
    this.suspension.suspend(sus);
  }

  resume(): void {
    this.suspension?.resume();
  }

  overdue(): void {
    this.drop("it has lasted for limits.callMs", CAUSE.timerExpiry);
  }

  fail({ cause, status }: Clearing): void {
    this.facts.failureStatus = status ?? this.node.causes.statusOf(cause);
    this.clear(cause, false);
  }

  hangUp({ cause }: Clearing): void {
    this.clear(cause, true);
  }

  linger({ side }: Leaving): void {
    this.tariffs.cleared(side);
    this.startTimer("Tlinger", this.lingerMs);
  }

  finish(): void {
    const { cause, answered: told } = this.result as NonNullable<Call<Backward>["result"]>;
    if (this.isupLeg.holdsAnswer) this.confirmation?.signal("silence");
    if (this.isupLeg.isOpen) this.tariffs.sendIsup(rel(this.isupLeg.cic, cause));
    for (const message of this.isupLeg.unconfirmed ?? []) this.isupUnconfirmed(message);
    const answered = this.settleAnswer(told);
    this.result = { cause, answered };
    this.tariffs.release();
    // The release may be among effects that are still running, and the last advice needs it.
    queueMicrotask(() =>
      this.sipLeg.end(cause, this.facts.failureStatus ?? this.node.causes.statusOf(cause), this.farewell()),
    );
    const total = attempt(() => this.tariffs.total());
    const money =
      total instanceof TariffError || total.unit === null ? {} : { total: total.total, unit: total.unit };
    this.node.logger.info(
      "call ended",
      Object.assign(this.logFields, { caller: this.caller, answered, cause }, money),
    );
  }

  /** It runs even if an action has thrown, so a call never stays on the gateway's books. */
  protected override entered(): void {
    if (this.state === "ended") this.node.ended(this, this.result?.answered ?? false);
  }

  /** Ends the call for a reason of our own. */
  protected drop(why: string, cause: number, status?: number): void {
    this.warn(`the call is released: ${why}`);
    this.fire("release", { cause, status });
  }

  protected clear(cause: number, answered: boolean): void {
    this.result = { cause, answered };
    // Without an IAM there is no ISUP release.
    if (this.facts.transmissionMedium !== undefined)
      this.facts.isupCause ??= { value: cause, location: BEYOND_INTERWORKING };
    if (this.unbilledRelease) this.billing?.apply(this.unbilledRelease);
    this.resume();
    this.prepaid?.signal("end");
    // At once, since the exchange may give the circuit to another call while this one lingers.
    this.session.close();
    this.node.media.released(this.isupLeg.cic);
  }
}
