// A call: two legs, the tariff procedures between them, and the media. It runs the table of states.ts.
import { CallClock, type Clock } from "../../base/clock.js";
import { attempt, TariffError } from "../../base/error.js";
import { Machine } from "../../base/machine.js";
import type { CallVector } from "../../billing/charging-vector.js";
import type { CreditClient, CreditSession } from "../../billing/index.js";
import { Runner, type RunnerUser } from "../../host/embed/runner.js";
import type { Watch } from "../../host/embed/watch.js";
import { CAUSE } from "../../protocol/isup/wire/causes.js";
import type { Parties } from "../../protocol/isup/wire/parameters.js";
import { type Interworking, interwork, type TariffCall } from "../../tariff/call/call.js";
import type { CallEffect } from "../../tariff/call/events.js";
import type { MeterEvent } from "../../tariff/meter/meter.js";
import type { GatewaySettings } from "../config/config.js";
import type { MediaSession, MediaUser } from "../media/media.js";
import { isSameCalledParty } from "../numbers/number-uri.js";
import { payerOf } from "../numbers/payer.js";
import type { CauseTables } from "../trunk/causes.js";
import { ACK_MS, Confirmation, type ConfirmationUser } from "./confirmation.js";
import type { CallerLeg, Leg, LegEvent, LegUser } from "./leg.js";
import { type CallLabel, type Notice, newLabel, type Observer } from "./notices.js";
import { Prepaid, type PrepaidUser } from "./prepaid.js";
import {
  CALL,
  type CallActions,
  type CallEvents,
  type CallState,
  type Clearing,
  isEnding,
  type Pdu,
  type Progress,
} from "./states.js";

/** What the calls of one gateway share. */
export interface Switch {
  readonly settings: GatewaySettings;
  readonly clock: Clock;
  readonly interworking: Interworking;
  readonly watch: Watch;
  readonly causes: CauseTables;
  /** Where it is there, every call is prepaid. */
  readonly ro: CreditClient | undefined;
  readonly observers: Observer;
  ended(call: Bridge): void;
}

interface BridgeData {
  isAddressed: boolean;
  /** The callee's answer, while it waits for the media. */
  answer: Pdu | undefined;
  /** The meter's release, while its cause is not known. */
  release: MeterEvent | undefined;
  result: { cause: number; answered: boolean } | undefined;
}

const SETUP: LegEvent = { type: "setup" };
const CONNECT: LegEvent = { type: "connect" };

export class Bridge
  extends Machine<CallState, CallEvents>
  implements CallActions, LegUser, RunnerUser, MediaUser, PrepaidUser, ConfirmationUser
{
  declare readonly clock: CallClock;
  readonly label: CallLabel;
  readonly media: MediaSession;
  readonly vector: CallVector | undefined;
  private readonly node: Switch;
  private readonly caller: CallerLeg;
  private readonly callee: Leg;
  private readonly tariffs: Runner;
  private readonly confirmation: Confirmation | undefined;
  private prepaid: Prepaid | undefined;
  private readonly data: BridgeData = {
    isAddressed: false,
    answer: undefined,
    release: undefined,
    result: undefined,
  };

  constructor(node: Switch, caller: CallerLeg, callee: Leg, media: MediaSession) {
    super(CALL, "dialling", new CallClock(node.clock));
    const { isup, limits } = node.settings;
    const credit = node.ro !== undefined;
    this.node = node;
    this.caller = caller;
    this.callee = callee;
    this.media = media;
    this.vector = caller.vector;
    this.label = newLabel(caller.side, this.clock.now());
    this.label.facts.icid = caller.vector?.icid ?? "";
    this.confirmation = caller.confirmsAnswer ? new Confirmation(this, this.clock) : undefined;
    this.prepaid = credit ? new Prepaid(this, this.clock) : undefined;
    caller.attach(this);
    callee.attach(this);
    const call = node.interworking.newCall({
      caller: caller.side,
      cic: this.label.cic,
      tariffSignalling: isup.tariffSignalling,
      generationPoint: caller.advice !== undefined,
      multipart: caller.multipart,
      credit,
      creditStartAndStop: credit,
    });
    this.tariffs = new Runner(call, this, this.clock, node.watch);
    if (limits.callMs !== undefined) this.startTimer("Tcall", limits.callMs);
  }

  get takesMultipart(): boolean {
    return this.tariffs.call.takesMultipart;
  }

  get isAnswerLost(): boolean {
    return this.confirmation?.state === "lost";
  }

  start(): void {
    this.media.start(this);
    this.caller.start();
  }

  /** Ends both legs now. On a prepaid call, cause 21 is for want of credit. */
  release(cause: number, why?: string): void {
    this.drop({ cause, status: this.prepaid && cause === CAUSE.rejected ? 402 : undefined, why });
  }

  /** The whole call as plain data. */
  record(): object {
    const { label, vector, confirmation, prepaid } = this;
    return {
      ...this.snapshot(),
      ...this.data,
      label,
      vector: vector && { ...vector },
      clockOffset: this.clock.offset,
      caller: this.caller.record(),
      callee: this.callee.record(),
      media: this.media.record(),
      tariffs: this.tariffs.call.save(),
      confirmation: confirmation && { ...confirmation.snapshot(), ...confirmation.data },
      prepaid: prepaid && { ...prepaid.snapshot(), ...prepaid.data },
    };
  }

  // From the legs and the media.

  receive(from: Leg, event: LegEvent): void {
    const isCaller = from === this.caller;
    if (event.type === "address") this.fire("address", event.parties);
    else if (event.type === "retry") this.fire("retry", event.uri);
    else if (event.type === "progress") this.fire("progress", event);
    else if (event.type === "answer" && isCaller) this.confirmation?.signal("sent");
    else if (event.type === "answer") this.fire("answer", event.pdu);
    else if (event.type === "connect") this.fire(isCaller ? "callerConnected" : "calleeConnected");
    else if (event.type === "confirm") this.confirmation?.signal(event.isConfirmed ? "ACK" : "silence");
    else if (event.type === "fail" && this.state !== "ended") this.release(event.cause, event.why);
    else if (event.type === "release") {
      if (event.why && !isEnding(this.state)) this.warn(`the call is released: ${event.why}`);
      this.fire(isCaller ? "callerLeft" : "calleeLeft", event);
    }
  }

  interwork(pdus: Pdu | Pdu[]): CallEffect[] {
    return this.tariffs.run(pdus);
  }

  warn(text: string, fields?: object): void {
    this.notify({ type: "remark", text, fields });
  }

  mediaReserved(): void {
    this.fire("reserved");
  }

  mediaFailed(clearing: Clearing): void {
    this.confirmation?.signal("silence");
    if (!isEnding(this.state)) this.drop(clearing);
  }

  // From the tariff procedures.

  handle(call: TariffCall, pdus: Pdu | Pdu[], now: number): CallEffect[] {
    return interwork(call, pdus, now);
  }

  perform(effect: CallEffect): void {
    switch (effect.type) {
      case "sendIsup":
      case "sendSip":
      case "respondTo": {
        const side = effect.type === "sendIsup" ? "isup" : "sip";
        (this.caller.side === side ? this.caller : this.callee).carry(effect);
        break;
      }
      case "metered":
        this.metered(effect.event);
        break;
      case "askCredit":
        this.prepaid?.signal("ask", effect);
        break;
      case "drained":
        if (this.confirmation) this.confirmation.signal("drained");
        else this.drained();
        break;
      case "outcome":
        this.prepaid?.signal("outcome", effect.outcome);
        this.notify(effect);
        break;
      case "release":
        this.notify(effect);
        this.release(effect.cause);
        break;
      case "warning":
      case "discrepancy":
        this.notify(effect);
    }
  }

  failedAt({ type }: CallEffect, error: unknown): void {
    this.notify({ type: "fault", at: type, error });
  }

  // From the confirmation of the answer, and from credit control.

  drained(): void {
    this.release(CAUSE.normal);
  }

  bill(event: MeterEvent): void {
    // A BYE ends the charging before we have its cause, which the last record needs.
    if (event.type === "release" && !this.data.result) this.data.release = event;
    else this.notify({ type: "billable", event });
    if (event.type === "release") this.prepaid?.signal("release", event);
  }

  newCreditSession(): CreditSession {
    const { advice } = this.caller;
    return (this.node.ro as CreditClient).newSession(this.label.facts, {
      release: (cause, why) => this.cutOff(cause, why),
      advise: advice && ((message) => advice.applyServers(message)),
      now: () => this.clock.now(),
    });
  }

  authorised(): void {
    this.fire("authorised");
  }

  creditResult(id: number, granted: boolean): void {
    this.interwork({ type: "creditResult", id, granted });
  }

  cutOff(cause: number, why: string): void {
    // A call that is clearing costs no more, and its last tariff may still cross.
    if (!isEnding(this.state)) this.release(cause, why);
  }

  // The table's actions.

  passAddress(parties: Parties): void {
    this.data.isAddressed = true;
    Object.assign(this.label.facts, payerOf(parties, this.caller.side, this.node.settings.isup.countryCode));
    this.callee.send({ type: "address", parties });
  }

  /** The server rates by the called number, so a prepaid call gives back the old number's credit, and asks anew. */
  redirect(uri: string | undefined): void {
    const { prepaid, label } = this;
    if (uri === undefined) return;
    if (prepaid && !isSameCalledParty(label.facts.calledParty, uri, this.node.settings.isup.countryCode)) {
      if (prepaid.data.hasAsked) {
        const why = "it is redirected, and its tariff has credit only for the number that was dialled";
        this.release(CAUSE.interworking, why);
        return;
      }
      prepaid.signal("abandon");
      this.prepaid = new Prepaid(this, this.clock);
    }
    label.facts.calledParty = uri;
  }

  authorise(): void {
    if (this.prepaid) this.prepaid.signal("authorise");
    else this.authorised();
  }

  reserve(): void {
    this.media.reserve();
  }

  setUp(): void {
    this.callee.send(SETUP);
    this.caller.send(SETUP);
  }

  passProgress(progress: Progress): void {
    this.caller.send(progress as LegEvent);
  }

  holdAnswer(pdu: Pdu | undefined): void {
    this.data.answer = pdu;
  }

  /**
   * The tariff procedures hold an answer behind its tariffs' credit, if it passes through them with the
   * caller's message. One that they have had already must wait for that credit here.
   */
  takeAnswer(): void {
    const isHeld = this.data.answer !== undefined;
    if (isHeld) this.passAnswer();
    this.prepaid?.signal("answered");
    if (!isHeld) this.authorise();
  }

  passAnswer(): void {
    const pdu = this.data.answer;
    this.data.answer = undefined;
    this.caller.send({ type: "answer", pdu });
  }

  activate(): void {
    this.caller.send(CONNECT);
  }

  lateProgress({ pdu }: Progress): void {
    this.interwork(pdu);
  }

  lateAnswer(pdu: Pdu | undefined): void {
    if (pdu) this.interwork(pdu);
  }

  overdue(): void {
    this.release(CAUSE.timerExpiry, "it has lasted for limits.callMs");
  }

  fail({ cause, status }: Clearing): void {
    this.label.facts.failureStatus = status ?? this.node.causes.statusOf(cause);
    // The record of a call that got no further has what there is of its numbers.
    if (!this.data.isAddressed) this.passAddress(this.caller.parties);
    this.clear(cause, false);
  }

  hangUp({ cause }: Clearing): void {
    this.clear(cause, true);
  }

  lingerForCallee(): void {
    this.linger(this.caller);
  }

  lingerForCaller(): void {
    this.linger(this.callee);
  }

  finish(): void {
    const result = this.data.result as NonNullable<BridgeData["result"]>;
    const release: LegEvent = { type: "release", cause: result.cause };
    this.callee.send(release);
    this.caller.send(release);
    this.confirmation?.signal("end");
    if (this.isAnswerLost) {
      result.answered = false;
      this.label.facts.failureStatus = 408;
      if (this.prepaid)
        this.warn("the caller never confirmed the answer, and his credit has been used since it");
      this.interwork({ type: "answerLost" });
    }
    this.tariffs.release();
  }

  /** It runs even if an action has thrown, so a call never stays on the gateway's books. */
  protected override entered(): void {
    if (this.state !== "ended") return;
    const { answered = false, cause } = this.data.result ?? {};
    this.node.ended(this);
    const total = attempt(() => this.tariffs.call.total(this.clock.now()));
    this.notify({ type: "ended", answered, cause, total: total instanceof TariffError ? undefined : total });
  }

  private notify(notice: Notice): void {
    this.node.observers.notice(notice, this.label);
  }

  private metered(event: MeterEvent): void {
    // Credit runs down from the 200 on, or a caller could talk on by holding back his ACK.
    if (event.type !== "release") this.prepaid?.signal("metered", event);
    if (this.confirmation) this.confirmation.signal("metered", event);
    else this.bill(event);
    this.caller.advice?.apply(event);
  }

  private drop(clearing: Clearing): void {
    if (clearing.why) this.warn(`the call is released: ${clearing.why}`);
    this.fire("release", clearing);
  }

  private linger({ side }: Leg): void {
    const { lingerMs } = this.node.settings.limits;
    this.interwork({ type: "cleared", side });
    this.startTimer("Tlinger", Math.max(lingerMs, this.confirmation?.state === "awaited" ? ACK_MS : 0));
  }

  private clear(cause: number, answered: boolean): void {
    const { data } = this;
    this.callee.send({ type: "clear", cause, pdu: data.answer });
    this.caller.send({ type: "clear", cause });
    data.answer = undefined;
    data.result = { cause, answered };
    if (data.release) this.notify({ type: "billable", event: data.release });
    this.prepaid?.signal("end");
    // At once, since the exchange may give the circuit to another call while this one lingers.
    this.media.close();
  }
}
