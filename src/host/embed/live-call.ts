// A call for a host with callbacks and promises: a TariffCall with a clock, timers and a log.
import type { CallClock } from "../../base/clock.js";

import { attempt, messageOf, TariffError } from "../../base/error.js";
import type { Logger } from "../../base/logger.js";
import { invalidOption, isRecord } from "../../base/settings.js";
import type { SipContent, SipMessage } from "../../protocol/sip/wire/message.js";
import type { TariffCall } from "../../tariff/call/call.js";
import type {
  CallEffect,
  CallEvent,
  Discrepancy,
  Outcome,
  SipDelivery,
  SipResult,
  Totals,
} from "../../tariff/call/events.js";
import type { SavedCall } from "../../tariff/call/saved/saved-call.js";
import { givenResult } from "../../tariff/carrier/sip/given.js";
import type { MeterEvent, Total } from "../../tariff/meter/meter.js";
import type { ChargingMessage } from "../../tariff/model/messages.js";
import { logEffect } from "./log.js";
import { Runner, type RunnerUser } from "./runner.js";
import type { Watch } from "./watch.js";

/** What the MGCF does for one call. */
export interface CallHost {
  /** Sends one ISUP message, from its CIC on, or with `sipI` from its type on. */
  sendIsup(message: Uint8Array): void;
  /** Sends the SIP message, and resolves with its final status: 200 for a PRACK or an ACK. */
  sendSip(delivery: SipDelivery): Promise<number | SipResult>;
  /** Ends the call, because the policy or the peer asks for it. */
  release?(cause: number, reason: string): void;
  /** With `credit`: may the caller be charged this? Anything but `granted: true` within 5.5 s refuses it. */
  askCredit?(
    message: ChargingMessage,
    marks: { side: "isup" | "sip"; adviceOnly: boolean },
  ): Promise<{ granted: boolean }>;
  outcome?(outcome: Outcome): void;
  metered?(event: MeterEvent): void;
  /** At release: the two sides differ, or may, by more than transit time explains. */
  discrepancy?(discrepancy: Discrepancy): void;
  /** After `cleared`: nothing waits for the other side any more. */
  drained?(): void;
  /** Added to this call's log entries, such as the circuit and the Call-ID. */
  readonly logFields?: object;
}

/** How to answer an INFO. With 415, `accept` is the value for the Accept header. */
export interface InfoAnswer {
  status: 200 | 400 | 415;
  accept?: string;
  /** With `credit`: the INFO's tariff waits for credit. Answer with what this resolves to, and not before. */
  later?: Promise<InfoAnswer>;
}

export interface LiveCall {
  isupReceived(message: Uint8Array): void;
  /** Passes the host's own message to `sendIsup`, with a tariff in it if one waits. */
  sendIsup(message: Uint8Array): void;
  /**
   * A message that the host's `sendIsup` was given surely did not arrive. Say so once for each.
   * With `forGood`, the ISUP side has no tariff signalling for the rest of the call.
   */
  isupLost(message: Uint8Array, options?: { forGood?: boolean }): void;
  /** A message that the host's `sendIsup` was given had no confirmation within Tcrga, or before `release`. */
  isupUnconfirmed(message: Uint8Array): void;
  /**
   * `thenSend` is the ISUP message that this one leads to, such as the IAM for an INVITE: a tariff
   * rides in it where it fits.
   */
  sipReceived(message: SipMessage | Uint8Array | string, thenSend?: Uint8Array): InfoAnswer;
  /** For a message that the SIP layer does not act on. A tariff in it never charges, and has its outcome. */
  sipIgnored(message: SipMessage | Uint8Array | string): void;
  /**
   * Passes the host's INVITE or 200 to `sendSip`, with the tariffs that wait beside `content`.
   * `multipart: false` keeps them out of it, and holds for the rest of the call.
   */
  sendSip(carrier: "invite" | "200", content?: SipContent, options?: { multipart?: boolean }): void;
  /** False once the host or the peer's Accept has ruled multipart bodies out. */
  readonly takesMultipart: boolean;
  /** For a host that sends its ANM or 200 without this object. */
  answer(): void;
  /** Just before `release`, if the 200 was never acknowledged: the caller's call counts as unanswered. */
  answerLost(): void;
  sendStart(networkOperators?: string[]): void;
  sendStop(networkOperators?: string[], callAttemptChargesApplicable?: boolean): void;
  /** One side has ended; wait for `drained` before ending the other, to lose no last add-on. */
  cleared(side: "isup" | "sip"): void;
  /** Ends the call: every tariff gets its outcome, and every timer stops. */
  release(): void;
  total(): Total;
  /** The cost so far as each side sees it. */
  totals(): Totals;
  /** All of the call as plain JSON, for `restoreCall`. It changes nothing. See docs/saving.md. */
  save(): SavedCall;
}

export class TimedCall implements LiveCall, RunnerUser {
  private readonly call: TariffCall;
  private readonly host: CallHost;
  private readonly logger: Logger;
  private readonly clock: CallClock;
  private readonly runner: Runner;
  /** The INFOs that wait for credit. Only a call that has had one has the property. */
  declare private infos: { id: number; answer(answer: InfoAnswer): void }[] | undefined;
  declare private responded: { id: number; status: InfoAnswer["status"] } | undefined;

  constructor(call: TariffCall, host: CallHost, logger: Logger, clock: CallClock, watch: Watch) {
    if (!isRecord(host)) throw invalidOption("host", host, "an object with sendIsup and sendSip");
    this.call = call;
    this.host = host;
    this.logger = logger;
    this.clock = clock;
    this.runner = new Runner(call, this, clock, watch);
  }

  isupReceived(message: Uint8Array): void {
    this.run({ type: "isupReceived", message });
  }

  sendIsup(message: Uint8Array): void {
    this.run({ type: "isupSending", message });
  }

  isupLost(message: Uint8Array, options?: { forGood?: boolean }): void {
    this.run({ type: "isupLost", message, forGood: options?.forGood });
  }

  isupUnconfirmed(message: Uint8Array): void {
    this.run({ type: "isupUnconfirmed", message });
  }

  sipReceived(message: SipMessage | Uint8Array | string, thenSend?: Uint8Array): InfoAnswer {
    const events: CallEvent[] = [{ type: "sipReceived", message }];
    if (thenSend) events.push({ type: "isupSending", message: thenSend });
    const effects = this.run(events);
    const id = effects.find((effect) => effect.type === "respondLater")?.id;
    if (id !== undefined) {
      // A host that releases the call from inside `askCredit` has had it answered by now.
      const responses = effects.filter((effect) => effect.type === "respondTo");
      const known = [...responses, this.responded].find((one) => one?.id === id);
      if (known) return { status: known.status };
      const later = new Promise<InfoAnswer>((answer) => {
        this.infos = [...(this.infos ?? []), { id, answer }];
      });
      // Should a host overlook `later`, it acknowledges nothing.
      return { status: 400, later };
    }
    const { status = 200, accept } = effects.findLast((effect) => effect.type === "respond") ?? {};
    return { status, accept };
  }

  sipIgnored(message: SipMessage | Uint8Array | string): void {
    this.run({ type: "sipIgnored", message });
  }

  sendSip(carrier: "invite" | "200", content?: SipContent, options?: { multipart?: boolean }): void {
    this.run({ type: "sipSending", carrier, content, multipart: options?.multipart });
  }

  get takesMultipart(): boolean {
    return this.call.takesMultipart;
  }

  answerLost(): void {
    this.run({ type: "answerLost" });
  }

  answer(): void {
    this.run({ type: "answer" });
  }

  sendStart(networkOperators?: string[]): void {
    this.run({ type: "sendStart", networkOperators });
  }

  sendStop(networkOperators?: string[], callAttemptChargesApplicable?: boolean): void {
    this.run({ type: "sendStop", networkOperators, callAttemptChargesApplicable });
  }

  cleared(side: "isup" | "sip"): void {
    this.run({ type: "cleared", side });
  }

  release(): void {
    this.runner.release();
  }

  total(): Total {
    return this.call.total(this.clock.now());
  }

  totals(): Totals {
    return this.call.totals(this.clock.now());
  }

  save(): SavedCall {
    return this.call.save();
  }

  restartTimers(): void {
    this.runner.restartTimers();
  }

  handle(call: TariffCall, events: CallEvent | CallEvent[], now: number): CallEffect[] {
    return call.handle(events, now);
  }

  /** Returns what the host's callback did. */
  perform(effect: CallEffect): unknown {
    const { host } = this;
    switch (effect.type) {
      case "sendIsup":
        return host.sendIsup(effect.message);
      case "sendSip":
        return this.deliver(effect);
      case "askCredit":
        return this.askCredit(effect);
      case "respondTo":
        return this.respondTo(effect.id, effect.status);
      case "metered":
        return host.metered?.(effect.event);
      case "drained":
        return host.drained?.();
      case "outcome":
      case "warning":
      case "release":
      case "discrepancy":
        logEffect(this.logger, effect, { ...host.logFields });
        if (effect.type === "outcome") return host.outcome?.(effect.outcome);
        if (effect.type === "release") return host.release?.(effect.cause, effect.reason);
        return effect.type === "discrepancy" ? host.discrepancy?.(effect.discrepancy) : undefined;
      default:
        return undefined;
    }
  }

  failedAt({ type }: Pick<CallEffect, "type">, error: unknown): void {
    this.logError(`the host failed at ${type}: ${messageOf(error)}`);
  }

  private run(events: CallEvent | CallEvent[]): CallEffect[] {
    return this.runner.run(events);
  }

  private async askCredit({
    id,
    message,
    side,
    adviceOnly,
  }: CallEffect & { type: "askCredit" }): Promise<void> {
    let granted = false;
    try {
      granted = (await this.host.askCredit?.(message, { side, adviceOnly }))?.granted === true;
    } catch (error) {
      this.failedAt({ type: "askCredit" }, error);
      // A host that throws at once must not have the result before `sipReceived` has returned.
      await undefined;
    }
    this.run({ type: "creditResult", id, granted });
  }

  private respondTo(id: number, status: InfoAnswer["status"]): void {
    this.responded = { id, status };
    for (const info of this.infos ?? []) if (info.id === id) info.answer({ status });
    this.infos = this.infos?.filter((info) => info.id !== id);
  }

  private async deliver(delivery: SipDelivery): Promise<void> {
    const { id } = delivery;
    // RFC 3261, 8.1.3.1: a transport failure counts as a 503.
    let given: unknown = 503;
    try {
      given = await this.host.sendSip(delivery);
    } catch (error) {
      this.failedAt({ type: "sendSip" }, error);
    }
    if (id === null) return;
    const result = attempt(() =>
      givenResult(isRecord(given) ? given : { status: given }, "sendSip's result: "),
    );
    if (result instanceof TariffError) this.logError(`${result.message}. The tariff may have arrived`);
    this.run({ type: "sipResult", id, ...(result instanceof TariffError ? { status: 408 } : result) });
  }

  private logError(message: string): void {
    this.logger.error(message, { ...this.host.logFields });
  }
}
