import { asTariffError, attempt, guarded, TariffError } from "../../base/error.js";
import { minus, NONE, plus } from "../../base/lists.js";
import { invalidOption, moment } from "../../base/settings.js";
import { type IsupMessage, parseIsup } from "../../protocol/isup/wire/message.js";
import { showsChargingApp } from "../carrier/isup/app.js";
import { acceptValue } from "../carrier/sip/tariff-body.js";
import type { Total } from "../meter/meter.js";
import type { ChargingMessage, Identifier } from "../model/messages.js";
import { checkMessage } from "../model/validate.js";
import { judge } from "../rules/judge.js";
import type { Side } from "../rules/ledger.js";
import { REASONS } from "../rules/reasons.js";
import { appKeysIn } from "./app-keys.js";
import { AppReceiver } from "./app-receiver.js";
import { CallCap } from "./call-cap.js";
import { CallContext } from "./context.js";
import { CreditGate } from "./credit.js";
import type { CallEffect, CallEvent, InnerEvent, ParsedIsupEvent, RunningTimer, Totals } from "./events.js";
import { FromIsup } from "./from-isup.js";
import { FromSip } from "./from-sip.js";
import { checkedEvent } from "./host-input.js";
import { IsupOutbox, isAnswer } from "./isup-outbox.js";
import { type CallOptions, type InterworkingOptions, type Settings, settingsOf } from "./options.js";
import { restoreCall, type SavedCall, saveCall } from "./saved/saved-call.js";
import { SequenceEnd } from "./sequence-end.js";
import { fromBody, inBody, toBody } from "./sip-i.js";
import { ToIsup } from "./to-isup.js";
import { ToSip } from "./to-sip.js";

/** The tariffs of one call. It opens no socket and reads no clock. */
export interface TariffCall {
  /**
   * Takes what happened at `now`, in milliseconds since 1970, and returns what to do, in order.
   * Events given together share a message where they can: a 183 received, then an ACM sent.
   */
  handle(events: CallEvent | readonly CallEvent[], now: number): CallEffect[];
  /** The cost so far of all that was accepted on the ISUP side, in either direction. */
  total(now: number): Total;
  /** The cost so far as each side sees it. */
  totals(now: number): Totals;
  /** Tariffs that have no outcome yet, and corrections on their way. */
  readonly pending: number;
  /** False once the host or the peer's Accept has ruled multipart bodies out. */
  readonly takesMultipart: boolean;
  /** The timers that run, the soonest first. A host starts these for a call that it has restored. */
  readonly timers: RunningTimer[];
  /** All of the call as plain JSON, for `restoreCall`. It changes nothing. See docs/saving.md. */
  save(): SavedCall;
}

/** The interworking function of one MGCF: its checked options, and the identifiers it hands out. */
export interface Interworking {
  /** The value for the Accept header of an INVITE, and of a 200 to OPTIONS. */
  readonly accept: string;
  newCall(options: CallOptions): TariffCall;
  /** Continues a call from what its `save` gave. A damaged or later format is refused. */
  restoreCall(saved: unknown): TariffCall;
}

export function createInterworking(options: InterworkingOptions): Interworking {
  const settings = settingsOf(options);
  return {
    accept: acceptValue(settings.acceptTypes),
    newCall: (callOptions) => guarded(() => new Call(settings, callOptions)),
    restoreCall: (saved) => guarded(() => restoreCall(saved, settings, (...given) => new Call(...given))),
  };
}

const CRGT_TAG = 0xa0;

const unknownType = (octets: Uint8Array): TariffError =>
  new TariffError("malformed", "a tariff is in an ISUP message of an unknown type", {
    value: octets[2],
    expected: "a message that takes an APP",
  });

class Call implements TariffCall {
  private readonly context: CallContext;
  private readonly toSip: ToSip;
  private readonly toIsup: ToIsup;
  private readonly outbox: IsupOutbox;
  private readonly apps: AppReceiver;
  private readonly fromIsup: FromIsup;
  private readonly fromSip: FromSip;
  private readonly sequenceEnd: SequenceEnd | undefined;
  /** Our identifier as connection control point, in START and STOP. */
  private control: Identifier | undefined;
  /** `drained` answers the host's `cleared`, once. */
  private drain: "not-asked" | "asked" | "done" = "not-asked";
  private running: readonly RunningTimer[] = NONE;

  constructor(settings: Settings, options: CallOptions) {
    const context = new CallContext(settings, options);
    this.context = context;
    this.toSip = new ToSip(context);
    this.toIsup = new ToIsup(context);
    this.sequenceEnd = settings.onSequenceEnd === "release" ? new SequenceEnd(context) : undefined;
    const { caps } = settings;
    if (caps?.perCall !== undefined)
      context.cap = new CallCap(context, caps, caps.perCall, { isup: this.toIsup, sip: this.toSip });
    this.apps = new AppReceiver(context, this.toIsup);
    this.fromIsup = new FromIsup(context, this.toSip, this.toIsup);
    this.outbox = new IsupOutbox(context, this.toIsup, this.fromIsup);
    this.fromSip = new FromSip(context, this.toSip, this.toIsup);
    if (context.options.credit)
      context.gate = new CreditGate(context, { fromIsup: this.fromIsup, toIsup: this.toIsup });
  }

  get pending(): number {
    return this.toSip.size + this.toIsup.size + this.apps.size + (this.fromSip.aside?.size ?? 0);
  }

  get takesMultipart(): boolean {
    return this.toSip.peer.takesMultipart;
  }

  get timers(): RunningTimer[] {
    return this.running.map((one) => ({ ...one })).sort((a, b) => a.due - b.due);
  }

  save(): SavedCall {
    return guarded(() => saveCall(this, this.context.settings));
  }

  total(now: number): Total {
    return this.context.journal.total(moment(now, "now"));
  }

  totals(now: number): Totals {
    return this.context.accounts.totals(moment(now, "now"));
  }

  handle(events: CallEvent | readonly CallEvent[], now: number): CallEffect[] {
    this.context.tick(moment(now, "now"));
    // Should an event be wrong, the effects of those before it stay here for the next return.
    for (const event of Array.isArray(events) ? events : [events])
      guarded(() => this.dispatch(checkedEvent(event)));
    return this.finishTurn(now);
  }

  interwork(events: InnerEvent | readonly InnerEvent[], now: number): CallEffect[] {
    this.context.tick(now);
    try {
      if (Array.isArray(events)) for (const event of events) this.dispatch(event);
      else this.dispatch(events as InnerEvent);
    } catch (error) {
      throw asTariffError(error);
    }
    return this.finishTurn(now);
  }

  /** Sends what the events have made ready, and hands over the effects. */
  private finishTurn(now: number): CallEffect[] {
    const { context, toSip, toIsup } = this;
    context.gate?.flush();
    this.outbox.flush();
    toIsup.flush();
    toSip.flush();
    // Late news may ask for a correction that can no longer go.
    if (context.phase === "released") {
      toIsup.close();
      toSip.close();
    }
    for (let event = context.journal.advance(); event; event = context.journal.advance())
      context.emit({ type: "metered", event });
    this.sequenceEnd?.review();
    context.cap?.review();
    if (context.accounts.isLong) context.accounts.fold(Math.min(toIsup.oldest, toSip.oldest));
    if (this.drain === "asked" && context.phase === "clearing" && !this.draining) {
      this.drain = "done";
      context.emit({ type: "drained" });
    }
    const effects = context.takeEffects();
    for (const effect of effects) {
      const { type } = effect;
      if (type === "startTimer" || type === "stopTimer") this.forgetTimer(effect.timer);
      if (type === "startTimer")
        this.running = plus(this.running, { timer: effect.timer, due: now + effect.ms });
    }
    return context.options.sipI ? effects.map(toBody) : effects;
  }

  private forgetTimer(timer: string): void {
    for (const one of this.running) if (one.timer === timer) this.running = minus(this.running, one);
  }

  get released(): boolean {
    return this.context.phase === "released";
  }

  private get draining(): boolean {
    return this.toSip.draining || this.toIsup.draining || Boolean(this.context.gate?.size);
  }

  private withCic(octets: Uint8Array): Uint8Array {
    return this.context.options.sipI ? fromBody(octets) : octets;
  }

  private dispatch(event: InnerEvent): void {
    const { context } = this;
    switch (event?.type) {
      case "isupReceived": {
        const message = (event as ParsedIsupEvent).parsed ?? this.parseReceived(this.withCic(event.message));
        if (message) this.isupReceived(message);
        break;
      }
      case "isupSending":
        this.outbox.send(this.withCic(event.message), (event as ParsedIsupEvent).parsed);
        break;
      case "isupLost":
        this.isupLost(this.withCic(event.message), event.forGood);
        break;
      case "isupUnconfirmed":
        // Tcrga decides for a request of ours, so only a CRGA is of interest.
        for (const key of appKeysIn(this.withCic(event.message))) this.fromIsup.lost(key);
        break;
      case "sipReceived":
        this.fromSip.receive(event.message);
        break;
      case "sipIgnored":
        this.fromSip.ignore(event.message);
        break;
      case "sipSending":
        if (event.multipart === false) this.toSip.peer.multipartAllowed = false;
        if (event.carrier === "200") this.toSip.sendAnswer(event.content);
        else this.toSip.sendInvite(event.content);
        break;
      case "sipResult":
        // A delivery without tariffs has no id, and needs no result.
        if (event.id !== null) this.toSip.result(event.id, event);
        break;
      case "answer":
        context.advance("answerSent");
        break;
      case "answerLost":
        this.answerLost();
        break;
      case "sendStart":
        this.signal({ start: this.signalBody(event) });
        break;
      case "sendStop": {
        const { callAttemptChargesApplicable = false } = event;
        this.signal({
          stop: { stopIndicators: { callAttemptChargesApplicable }, ...this.signalBody(event) },
        });
        break;
      }
      case "cleared":
        this.close(event.side);
        if (this.drain === "not-asked") this.drain = "asked";
        break;
      case "creditResult":
        context.gate?.result(event.id, event.granted);
        break;
      case "standstill":
        context.stoodStill(event.from, event.to);
        break;
      case "clockSet":
        context.accounts.doubt().steppedMs += event.ms;
        break;
      case "release":
        this.release();
        break;
      case "timeout":
        this.forgetTimer(event.timer);
        for (const part of [
          this.toIsup,
          this.outbox,
          this.toSip,
          this.apps,
          this.sequenceEnd,
          context.cap,
          this.fromSip.aside,
          context.gate,
        ])
          part?.timeout(event.timer);
        break;
      default:
        throw invalidOption("type", (event as CallEvent | undefined)?.type, "the type of a CallEvent");
    }
  }

  private close(side: Side): void {
    this.context.advance("cleared");
    if (side === "isup") this.context.gate?.close("sip");
    // At a generation point, what the exchange charges needs no SIP side.
    else if (!this.context.options.generationPoint) this.context.gate?.close("isup");
    if (side === "isup") this.outbox.letReleaseGo();
    this.context.sides[side] = "ended";
    if (side === "isup") {
      this.toIsup.close();
      this.apps.close();
    } else {
      this.toSip.close();
      this.fromSip.aside?.close();
    }
    if (side === "sip" && this.context.options.caller === "sip" && !this.context.answerSent)
      this.context.loseAnswer();
  }

  private answerLost(): void {
    const { context } = this;
    const { caller } = context.options;
    if (context.phase === "released") return;
    context.advance("cleared");
    (caller === "sip" ? this.toSip : this.toIsup).answerLost();
    this.close(caller);
    context.loseAnswer();
  }

  private isupLost(octets: Uint8Array, forGood = false): void {
    if (forGood) this.context.isupSignalling = "lost";
    for (const key of appKeysIn(octets)) for (const part of [this.toIsup, this.fromIsup]) part.lost(key);
  }

  private release(): void {
    const { context } = this;
    if (context.phase === "released") return;
    context.advance("cleared");
    // A caller is not told of an answer whose tariff has no credit.
    if (context.gate?.holdsAnswer && !context.answerSent) context.sides.sip = "ended";
    context.gate?.close("isup");
    context.gate?.close("sip");
    // The host has sent these as far as it knows.
    this.outbox.flush(true);
    this.toSip.letAnswerGo();
    this.close("isup");
    this.close("sip");
    this.fromIsup.close();
    context.advance("release");
    context.report(context.accounts.close(context.callee, context.journal, context.now));
  }

  /** Undefined for octets that cannot be taken apart, which are reported here. */
  private parseReceived(octets: Uint8Array): IsupMessage | undefined {
    const { context } = this;
    const message = attempt(() => parseIsup(octets));
    if (message instanceof TariffError) {
      context.unreadable("isup", context.options.sipI ? inBody(message) : message, showsChargingApp(octets));
      return undefined;
    }
    if (!message && showsChargingApp(octets)) context.unreadable("isup", unknownType(octets), true);
    return message;
  }

  private isupReceived(message: IsupMessage): void {
    const { context } = this;
    context.options.cic = message.cic;
    this.toIsup.pathOpen ||= message.type !== "IAM";
    const answers = context.options.caller === "sip" && isAnswer(message) && context.isOpen("isup");
    for (const { ber, straddles } of this.apps.receive(message)) {
      // In the ANM a tariff comes just before the answer, and anything else just after it.
      if (answers && ber[0] !== CRGT_TAG) context.advance("answerReceived");
      this.fromIsup.receive(ber, straddles);
    }
    if (answers) this.fromIsup.answered();
    if (context.callee === "isup" && isAnswer(message)) context.answerCrossed();
    if (message.type !== "REL" && message.type !== "RSC") return;
    context.sides.isup = "ended";
    // Before answer no time is charged, and the host may yet try another circuit.
    if (context.answerReceived || context.options.caller === "isup") context.advance("cleared");
  }

  private signalBody({
    networkOperators,
  }: {
    networkOperators?: string[];
  }): NonNullable<ChargingMessage["start"]> {
    this.control ??= this.context.settings.references.allocate();
    return { networkOperators, originationIdentification: this.control };
  }

  private signal(message: ChargingMessage): void {
    const { context, toIsup } = this;
    const indication = { side: "sip", message: checkMessage(message) } as const;
    const request = { ...context.request("host"), message };
    if (context.discarded(request)) return;
    const rule = judge(context.journal.ledger, indication, { disabledRules: context.settings.disabledRules });
    const refusal = rule
      ? { reason: rule, detail: REASONS[rule][1] }
      : (context.overCap(context.journal.ledger, indication) ?? context.overflow(toIsup.size));
    if (refusal) context.finish(request, "refused", refusal.reason, refusal.detail);
    else toIsup.take(request, indication.message);
  }
}

/**
 * The gateway's entry: `handle` without the checks of host input. An ISUP event may carry `parsed`, which must
 * be what `parseIsup` gives for its octets. The call copies no message, so the caller must not change one later.
 */
export const interwork = (
  call: TariffCall,
  events: InnerEvent | readonly InnerEvent[],
  now: number,
): CallEffect[] => (call as Call).interwork(events, now);

/** Whether a call of `createInterworking` has had its `release`, here or before it was saved. */
export const isReleased = (call: TariffCall): boolean => (call as Call).released;
