// Advice of charge to a SIP caller, in place of the tariff (TS 29.658, 4.3.1 a).
import type { Clock } from "../../base/clock.js";
import { attempt, TariffError } from "../../base/error.js";
import { Machine, type Table } from "../../base/machine.js";
import { type Adviser, AOC_TYPE, createAdviser } from "../../billing/aoc.js";
import type { MeterEvent, MeterOptions, SipResult } from "../../host/embed/index.js";
import { isSuccess, type SipContent } from "../../protocol/sip/wire/message.js";
import { xmlPart } from "../../protocol/sip/wire/mime.js";
import type { ChargingMessage } from "../../tariff/model/messages.js";

/** One body is on its way at a time. `pausing`: the caller has put the rates off. */
type State = "idle" | "sending" | "pausing" | "ended";

interface Events {
  sent: undefined;
  putOff: number;
  settled: undefined;
  release: undefined;
  Tretry: undefined;
  /** The rates change, and a subtotal is due. */
  Tchange: undefined;
  Tsubtotal: undefined;
}

interface Actions {
  pause(ms: number): void;
  flush(): void;
  review(): void;
  nextSubtotal(): void;
  forget(): void;
}

const ENDED = {
  sent: null,
  putOff: null,
  settled: null,
  release: null,
  Tretry: null,
  Tchange: null,
  Tsubtotal: null,
} as const;

const RUNNING = {
  ...ENDED,
  release: ["ended", "forget"],
  Tchange: ["stay", "review"],
  Tsubtotal: ["stay", "nextSubtotal"],
} as const;

export const ADVICE: Table<State, Events, Actions> = {
  idle: { ...RUNNING, sent: ["sending"] },
  sending: { ...RUNNING, putOff: ["pausing", "pause"], settled: ["idle", "flush"] },
  pausing: { ...RUNNING, Tretry: ["idle", "flush"] },
  ended: ENDED,
};

export interface AdviceCarrier {
  /** False while no message can carry advice. Otherwise the result follows, by `settle`. */
  sendAdvice(content: SipContent): boolean;
  adviceFailed(why: string): void;
}

const NETWORK: Record<"tariffs" | "addOns", "network" | "server"> = { tariffs: "network", addOns: "network" };
const MAX_RETRIES = 3;
const GLARE_MS = 1000;
const LONGEST_WAIT_MS = 60_000;

/** The rate itself. The attempt charge leaves an AOC-S at answer, which is no news. */
const basicOf = (xml: string): string | undefined => /<basic>.*<\/basic>/.exec(xml)?.[0];

export class Advice extends Machine<State, Events> implements Actions {
  readonly data = {
    /** The AOC-S that waits, and the one that is on its way. Only the latest is worth sending. */
    rates: undefined as string | undefined,
    sentRates: undefined as string | undefined,
    isSubtotalDue: false,
    /** The rate in the latest AOC-S. Null where the next one goes whatever its rate. */
    told: undefined as string | null | undefined,
    retries: 0,
    isAnswered: false,
    isCharged: false,
    sources: NETWORK,
  };
  private readonly adviser: Adviser;
  private readonly carrier: AdviceCarrier;
  private readonly intervalMs: number;

  constructor(meter: MeterOptions | undefined, intervalMs: number, carrier: AdviceCarrier, clock: Clock) {
    super(ADVICE, "idle", clock);
    this.adviser = createAdviser(meter);
    this.intervalMs = intervalMs;
    this.carrier = carrier;
  }

  apply(event: MeterEvent): void {
    const { sources } = this.data;
    if (event.type !== "message" || sources[event.message.aocrg ? "addOns" : "tariffs"] === "network")
      this.take(event);
  }

  /**
   * A credit-control server names the caller's whole price. So once it has sent a tariff, or an add-on,
   * the network's of that kind would count twice. What it sends reaches no meter but this one.
   */
  applyServers(message: ChargingMessage): void {
    if (this.state === "ended") return;
    const at = this.clock.now();
    if (message.crgt && this.data.sources.tariffs === "network") {
      const { originationIdentification } = message.crgt;
      const stop = { stopIndicators: { callAttemptChargesApplicable: false }, originationIdentification };
      this.adviser.apply({ type: "message", at, message: { stop }, side: "isup" });
      this.adviser.apply({ type: "message", at, message: { stop }, side: "sip" });
    }
    this.data.sources = { ...this.data.sources, [message.aocrg ? "addOns" : "tariffs"]: "server" };
    this.take({ type: "message", at, message });
  }

  /** The AOC-S that still waits, for the 200 to carry. */
  takeRates(): SipContent | undefined {
    const { rates } = this.data;
    this.data.rates = undefined;
    return rates === undefined ? undefined : xmlPart(AOC_TYPE, rates);
  }

  /** The AOC-E, where there was anything to pay. */
  total(): SipContent | undefined {
    return this.data.isCharged ? this.body(() => this.adviser.total(this.clock.now())) : undefined;
  }

  /** Sends what waits, if a message can carry it. */
  flush(): void {
    const { data } = this;
    const { rates } = data;
    if (this.state !== "idle" || (rates === undefined && !data.isSubtotalDue)) return;
    const content =
      rates === undefined
        ? this.body(() => this.adviser.subtotal(this.clock.now()))
        : xmlPart(AOC_TYPE, rates);
    if (!content || !this.carrier.sendAdvice(content)) return;
    if (rates === undefined) data.isSubtotalDue = false;
    data.sentRates = rates;
    data.rates = undefined;
    this.fire("sent");
  }

  /** Rates that are put off are offered again, unless newer ones wait. A subtotal soon has its successor. */
  settle({ status, retryAfterMs }: SipResult): void {
    const { data } = this;
    const waitMs = status === 491 ? GLARE_MS : status === 500 || status === 503 ? retryAfterMs : undefined;
    const isPutOff = data.sentRates !== undefined && waitMs !== undefined && waitMs <= LONGEST_WAIT_MS;
    data.retries = isPutOff && this.state !== "ended" && data.retries < MAX_RETRIES ? data.retries + 1 : 0;
    if (data.retries > 0) this.fire("putOff", waitMs);
    else {
      if (!isSuccess(status)) this.carrier.adviceFailed(`the SIP peer answered ${status}`);
      this.fire("settled");
    }
  }

  pause(ms: number): void {
    this.data.rates ??= this.data.sentRates;
    this.startTimer("Tretry", ms);
  }

  nextSubtotal(): void {
    this.startTimer("Tsubtotal", this.intervalMs);
    this.sendSubtotal();
  }

  review(): void {
    const { data } = this;
    const now = this.clock.now();
    const rates = attempt(() => this.adviser.rates(now));
    this.stopTimer("Tchange");
    if (rates instanceof TariffError) this.carrier.adviceFailed(rates.message);
    else if (rates) {
      if (basicOf(rates.xml) !== data.told) data.rates = rates.xml;
      data.told = basicOf(rates.xml);
      if (rates.until !== null) this.startTimer("Tchange", rates.until - now);
      this.flush();
    }
  }

  forget(): void {
    this.data.rates = undefined;
    this.data.isSubtotalDue = false;
  }

  private take(event: MeterEvent): void {
    const { data } = this;
    this.adviser.apply(event);
    data.isCharged ||= event.type === "message";
    if (event.type === "release") this.fire("release");
    if (this.state === "ended") return;
    if (event.type === "answer") {
      data.isAnswered = true;
      this.startTimer("Tsubtotal", this.intervalMs);
    }
    // A new tariff is told even where its rate is the old one.
    if (event.type === "message" && event.message.crgt) data.told = null;
    this.review();
    if (event.type === "message" && data.isAnswered) this.sendSubtotal();
  }

  private body(write: () => string): SipContent | undefined {
    const xml = attempt(write);
    if (!(xml instanceof TariffError)) return xmlPart(AOC_TYPE, xml);
    this.carrier.adviceFailed(xml.message);
    return undefined;
  }

  private sendSubtotal(): void {
    this.data.isSubtotalDue = this.data.isCharged;
    this.flush();
  }
}
