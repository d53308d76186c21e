// The money that a call has used, by our own meter.
import { committedAt, larger, lastPaidMoment } from "../../tariff/meter/allowance.js";
import { Meter, type MeterEvent } from "../../tariff/meter/meter.js";
import { sameUnit } from "../../tariff/model/currency.js";
import { holderOf, isTariff, originationOf, unitOf } from "../../tariff/model/inspect.js";
import { PULSES } from "../../tariff/model/money.js";
import {
  chargeOf,
  isAdvice,
  type MessageEvent,
  NEVER,
  type UsedUnitCounter,
  withoutAdvice,
} from "./counter.js";
import type { CreditSettings } from "./options.js";

/** A request that has not been metered after a SIP transaction's 32 s, and a little more, never will be. */
const PROMISE_MS = 40_000;

export class MoneyCounter implements UsedUnitCounter {
  /** The account's. In the time mode a grant may be the first to name it. */
  currency: string | undefined;
  private readonly settings: CreditSettings;
  private readonly meter: Meter;
  /** Granted, and not yet metered. */
  private promises: MessageEvent[] = [];
  /** The units of the tariffs that have been metered. */
  private readonly units = new Set<string>();
  private expectedAt: number | undefined;
  /** The side of each operator's tariff, for a host that does not say it when it asks. */
  private readonly sides = new Map<string, MessageEvent["side"]>();

  constructor(settings: CreditSettings) {
    this.settings = settings;
    this.currency = settings.currency;
    this.meter = new Meter(settings.meter);
  }

  /** Why this message cannot be counted, if it cannot. */
  obstacle(event: MessageEvent): string | undefined {
    const unit = this.billedUnitOf(event);
    return unit && this.misfit(unit);
  }

  /** Likewise, for what has been metered. */
  get fault(): string | undefined {
    return [...this.units].map((unit) => this.misfit(unit)).find(Boolean);
  }

  private billedUnitOf(event: MessageEvent): string | undefined {
    return isTariff(event.message) && !isAdvice(event, this.settings) ? unitOf(event.message) : undefined;
  }

  private misfit(unit: string): string | undefined {
    const [{ currency }, { meter }] = [this, this.settings];
    if (unit === PULSES)
      return meter.pulsePrice === undefined
        ? "the tariff is in pulses, and no pulse price is set"
        : undefined;
    return sameUnit(unit, currency as string)
      ? undefined
      : `the tariff is in ${unit}, and the credit in ${currency}`;
  }

  apply(given: MeterEvent): void {
    if (given.type === "message") {
      const [charge, unit] = [chargeOf(given.message), this.billedUnitOf(given)];
      const promise = this.promises.findIndex(({ message }) => chargeOf(message) === charge);
      if (promise >= 0) this.promises.splice(promise, 1);
      if (unit) this.units.add(unit);
      if (given.message.crgt) this.sides.set(this.holderOf(given), given.side);
    }
    const event = withoutAdvice(given, this.settings);
    if (event) this.meter.apply(event);
  }

  expectAnswer(at: number): void {
    this.expectedAt ??= at;
  }

  usedAt(at: number): bigint {
    return this.meter.readAt(at).worth;
  }

  wantedAt(at: number, asked: MessageEvent[]): bigint {
    const until = at + this.settings.requestSeconds * 1000;
    const costs = this.futures(at, asked).flatMap((meter) => [
      committedAt(meter, meter.phase === "set-up" ? until : at),
      committedAt(meter, at),
      meter.copy().apply({ type: "answer", at }).readAt(until).worth,
    ]);
    return costs.reduce(larger) - this.usedAt(at);
  }

  paidUntil(limit: bigint, now: number, asked: MessageEvent[]): number {
    const ends = this.futures(now, asked).map((meter) => {
      // The first interval begins with the answer, and must be paid for before it.
      const answered = meter.phase === "set-up" ? meter.copy().apply({ type: "answer", at: now }) : undefined;
      const due = larger(committedAt(meter, now), answered?.readAt(now + 1).worth ?? 0n);
      return due > limit ? now - 1 : lastPaidMoment(meter, limit, now);
    });
    return Math.min(...ends);
  }

  /** The host may accept it, so its cost is set aside. */
  promised(event: MessageEvent): void {
    this.promises.push(event);
  }

  private holderOf({ message }: MessageEvent): string {
    return holderOf(originationOf(message), this.settings.meter.replaceBy);
  }

  /** The meter as it is, and as it would be after each request that may yet be accepted. */
  private futures(at: number, asked: MessageEvent[]): Meter[] {
    this.promises = this.promises.filter((one) => at - one.at < PROMISE_MS);
    const events = [...this.promises, ...asked];
    const { expectedAt = NEVER } = this;
    // Until the answer is metered, a tariff that is asked about after it may have come ahead of it.
    const mayLead = ({ message, at: askedAt }: MessageEvent): boolean =>
      this.meter.phase === "set-up" && message.crgt !== undefined && askedAt > expectedAt;
    if (!events.some(mayLead)) return this.played(events, at);
    const leading = events.map((event) => (mayLead(event) ? { ...event, at: expectedAt } : event));
    return [...this.played(events, at), ...this.played(leading, at)];
  }

  private played(events: MessageEvent[], at: number): Meter[] {
    const meters = [this.meter];
    const { expectedAt = NEVER } = this;
    const upTo = (meter: Meter, moment: number): Meter =>
      meter.phase === "set-up" && expectedAt <= moment
        ? meter.copy().apply({ type: "answer", at: expectedAt })
        : meter;
    for (const event of events) {
      const side = event.side ?? this.sides.get(this.holderOf(event));
      const meter = upTo(meters.at(-1) as Meter, event.at - 1)
        .copy()
        .apply({ ...event, side });
      // A START is not asked about, so what it will take is asked for with its tariff.
      if (event.message.crgt?.chargingControlIndicators.delayUntilStart) {
        const origin = originationOf(event.message);
        const start = { networkOperators: [origin.networkIdentification], originationIdentification: origin };
        meter.apply({ type: "message", at, side, message: { start } });
      }
      meters.push(meter);
    }
    return meters.map((meter) => upTo(meter, at));
  }
}
