// Advice of charge to a SIP caller, in place of the tariff (TS 29.658, 4.3.1 a).

import type { Clock, Timer } from "../../base/clock.js";
import { attempt, TariffError } from "../../base/error.js";
import { type Adviser, AOC_TYPE, createAdviser } from "../../billing/aoc.js";
import type { MeterEvent, MeterOptions, SipResult } from "../../host/embed/index.js";
import { isSuccess, type SipContent } from "../../protocol/sip/wire/message.js";
import { xmlPart } from "../../protocol/sip/wire/mime.js";
import type { Message } from "./prepaid.js";

export interface AdviceCarrier {
  /** Resolves with the final status; undefined while no message can carry advice. */
  sendAdvice(content: SipContent): Promise<number | SipResult> | undefined;
  adviceFailed(why: string): void;
}

const NETWORK: Record<"tariffs" | "addOns", "network" | "server"> = { tariffs: "network", addOns: "network" };
const MAX_RETRIES = 3;
const GLARE_MS = 1000;
const LONGEST_WAIT_MS = 60_000;

/** The rate itself. The attempt charge leaves an AOC-S at answer, which is no news. */
const basicOf = (xml: string): string | undefined => /<basic>.*<\/basic>/.exec(xml)?.[0];

export class Advice {
  private readonly adviser: Adviser;
  private readonly carrier: AdviceCarrier;
  private readonly clock: Clock;
  private readonly intervalMs: number;
  /** Only the latest of each kind is worth sending, so nothing queues up. */
  private rates: string | undefined;
  private subtotalDue = false;
  /** Null once the call has ended. */
  private told: string | null | undefined;
  private retries = 0;
  private retry: Timer | undefined;
  private busy = false;
  private answered = false;
  private charged = false;
  private sources = NETWORK;
  private change: Timer | undefined;
  private tick: Timer | undefined;

  constructor(meter: MeterOptions | undefined, intervalMs: number, carrier: AdviceCarrier, clock: Clock) {
    this.clock = clock;
    this.adviser = createAdviser(meter);
    this.intervalMs = intervalMs;
    this.carrier = carrier;
  }

  apply(event: MeterEvent): void {
    if (event.type !== "message" || this.sources[event.message.aocrg ? "addOns" : "tariffs"] === "network")
      this.take(event);
  }

  /**
   * A credit-control server names the caller's whole price. So once it has sent a tariff, or an add-on,
   * the network's of that kind would count twice. What it sends reaches no meter but this one.
   */
  applyServers(message: Message): void {
    if (this.told === null) return;
    const at = this.clock.now();
    if (message.crgt && this.sources.tariffs === "network") {
      const { originationIdentification } = message.crgt;
      const stop = { stopIndicators: { callAttemptChargesApplicable: false }, originationIdentification };
      this.adviser.apply({ type: "message", at, message: { stop }, side: "isup" });
      this.adviser.apply({ type: "message", at, message: { stop }, side: "sip" });
    }
    this.sources = { ...this.sources, [message.aocrg ? "addOns" : "tariffs"]: "server" };
    this.take({ type: "message", at, message });
  }

  private take(event: MeterEvent): void {
    this.adviser.apply(event);
    this.charged ||= event.type === "message";
    if (event.type === "release") {
      this.stop();
      return;
    }
    if (event.type === "answer") {
      this.answered = true;
      this.awaitSubtotal();
    }
    this.review(event.type === "message" && event.message.crgt !== undefined);
    if (event.type === "message" && this.answered) this.sendSubtotal();
  }

  /** The AOC-S that still waits, for the 200 to carry. */
  takeRates(): SipContent | undefined {
    const { rates } = this;
    this.rates = undefined;
    return rates === undefined ? undefined : xmlPart(AOC_TYPE, rates);
  }

  /** The AOC-E, where there was anything to pay. */
  total(): SipContent | undefined {
    return this.charged ? this.body(() => this.adviser.total(this.clock.now())) : undefined;
  }

  pump(): void {
    if (this.busy) return;
    const { rates } = this;
    const content =
      rates !== undefined
        ? xmlPart(AOC_TYPE, rates)
        : this.subtotalDue
          ? this.body(() => this.adviser.subtotal(this.clock.now()))
          : undefined;
    const sent = content && this.carrier.sendAdvice(content);
    if (!sent) return;
    if (rates === undefined) this.subtotalDue = false;
    this.rates = undefined;
    this.busy = true;
    void sent.then((result) => this.settle(typeof result === "number" ? { status: result } : result, rates));
  }

  /** Rates that are put off are offered again, unless newer ones wait. A subtotal soon has its successor. */
  private settle({ status, retryAfterMs }: SipResult, rates: string | undefined): void {
    const next = (): void => {
      this.busy = false;
      this.pump();
    };
    const waitMs = status === 491 ? GLARE_MS : status === 500 || status === 503 ? retryAfterMs : undefined;
    const isPutOff = rates !== undefined && waitMs !== undefined && waitMs <= LONGEST_WAIT_MS;
    this.retries = isPutOff && this.told !== null ? this.retries + 1 : 0;
    if (this.retries > 0 && this.retries <= MAX_RETRIES) {
      this.rates ??= rates;
      this.retry = this.clock.after(waitMs as number, next);
      return;
    }
    this.retries = 0;
    if (!isSuccess(status)) this.carrier.adviceFailed(`the SIP peer answered ${status}`);
    next();
  }

  private body(write: () => string): SipContent | undefined {
    const xml = attempt(write);
    if (!(xml instanceof TariffError)) return xmlPart(AOC_TYPE, xml);
    this.carrier.adviceFailed(xml.message);
    return undefined;
  }

  private awaitSubtotal(): void {
    this.tick = this.clock.after(this.intervalMs, () => {
      this.awaitSubtotal();
      this.sendSubtotal();
    });
  }

  private sendSubtotal(): void {
    this.subtotalDue = this.charged;
    this.pump();
  }

  private review(isNewTariff: boolean): void {
    const now = this.clock.now();
    const rates = attempt(() => this.adviser.rates(now));
    this.clock.cancel(this.change);
    if (rates instanceof TariffError) this.carrier.adviceFailed(rates.message);
    else if (rates) {
      if (isNewTariff || basicOf(rates.xml) !== this.told) this.rates = rates.xml;
      this.told = basicOf(rates.xml);
      if (rates.until !== null) this.change = this.clock.after(rates.until - now, () => this.review(false));
      this.pump();
    }
  }

  private stop(): void {
    this.clock.cancel(this.change);
    this.clock.cancel(this.tick);
    this.clock.cancel(this.retry);
    this.told = null;
    this.rates = undefined;
    this.subtotalDue = false;
  }
}
