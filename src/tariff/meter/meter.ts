// What a charge generation point does with the tariffs of one call. It takes what it is given:
// whether a request fits the call is for rules/judge.ts.

import { TariffError } from "../../base/error.js";
import { firmer, sameUnit } from "../model/currency.js";
import { bodyOf, concerns, holderOf, isTariff, unitOf } from "../model/inspect.js";
import type { ChargingMessage, Identifier } from "../model/messages.js";
import { addOnAmount, decimal, PULSES, worthOfPulses } from "../model/money.js";
import { type Charge, OperatorAccount, type Rate, type Standing, type Till } from "./account.js";
import type { Metering } from "./options.js";

/** `at` is in milliseconds since 1970, as `Date.now()` gives it. */
export type MeterEvent =
  | { type: "answer"; at: number }
  | { type: "release"; at: number }
  | {
      type: "message";
      at: number;
      message: ChargingMessage;
      /** Default: subscriberCharge is not set. XML has no such mark, so give false for a body. */
      adviceOnly?: boolean;
      /** Where its sender is. A START or STOP concerns only the tariffs of its own side. */
      side?: "isup" | "sip";
    };

export interface Total {
  /** An exact decimal, in `unit`. */
  total: string;
  /** A currency's code or "pulses"; null before the first tariff. */
  unit: string | null;
  /** The part of the total that was marked as advice only. */
  adviceOnly: string;
  /** The pulses at `pulsePrice`, where that is set. */
  price?: string;
}

/** `compensating` marks an add-on that stands for a set-up, attempt or one-time charge (see adapt.ts). */
export type MarkedEvent = MeterEvent & { compensating?: boolean };

export class Meter implements Till {
  readonly options: Metering;
  /** Every charge, where they were asked for. */
  charges: Charge[] | undefined;
  phase: "set-up" | "answered" | "released" = "set-up";
  private accounts: OperatorAccount[] = [];
  private now = Number.NEGATIVE_INFINITY;
  private unit: string | undefined;
  private sum = 0n;
  private advised = 0n;
  /** What came in another unit than the first, where a rule against that is off or was bypassed. */
  private otherUnit: string | undefined;
  private otherSum = 0n;
  /** How much of the two sums is pulses. */
  private pulses = 0n;

  constructor(options: Metering, itemised = false) {
    this.options = options;
    this.charges = itemised ? [] : undefined;
  }

  copy(): Meter {
    const copy = Object.assign(new Meter(this.options), this) as Meter;
    copy.accounts = this.accounts.map((account) => account.copy());
    copy.charges = this.charges?.slice();
    return copy;
  }

  take(charge: Charge): void {
    const amount = charge.each * BigInt(charge.count);
    this.charges?.push(charge);
    if (charge.unit === PULSES) this.pulses += amount;
    if (charge.unit === this.otherUnit) this.otherSum += amount;
    else {
      this.sum += amount;
      if (charge.adviceOnly) this.advised += amount;
    }
  }

  apply(event: MarkedEvent): this {
    if (this.phase === "released") return this;
    this.now = this.timeOf(event.at);
    if (event.type === "release") {
      for (const account of this.accounts) account.stop(this.now, this.phase === "set-up", this);
      this.accounts = [];
      this.phase = "released";
    } else if (event.type === "answer") this.phase = "answered";
    else this.receive(event);
    // A first CRGT after answer starts charging on receipt.
    if (this.phase === "answered")
      for (const account of this.accounts) if (account.state === "ready") account.start(this.now, this);
    return this;
  }

  /** A clock that was set back must not make a negative charge. */
  private timeOf(at: number): number {
    return Math.max(this.now, Math.floor(at));
  }

  private receive({
    message,
    adviceOnly: marked,
    side,
    compensating,
  }: MarkedEvent & { type: "message" }): void {
    const { now } = this;
    if (!isTariff(message)) {
      const signal = message.start ?? message.stop;
      for (const account of this.accounts) {
        if (account.side !== side || !signal || !concerns(signal, account.crgt.originationIdentification))
          continue;
        if (message.stop) account.stop(now, message.stop.stopIndicators.callAttemptChargesApplicable, this);
        else account.start(now, this);
      }
      return;
    }
    const { originationIdentification: origin, chargingControlIndicators } = bodyOf(message);
    const unit = unitOf(message);
    const label = { origin, unit, adviceOnly: marked ?? !chargingControlIndicators.subscriberCharge };
    this.unit = firmer(this.unit, unit);
    if (!sameUnit(unit, this.unit)) this.otherUnit = unit;
    const key = holderOf(origin, this.options.replaceBy);
    const known = this.accounts.find((account) => account.side === side && account.key === key);
    if (message.aocrg) {
      const each = addOnAmount(message.aocrg);
      this.take({
        kind: "add-on",
        origin,
        unit,
        adviceOnly: label.adviceOnly,
        from: now,
        to: now,
        count: 1,
        each,
      });
      if (compensating) known?.addOneOff(each, unit);
      return;
    }
    const account = known ?? new OperatorAccount(key, side, message.crgt);
    if (!known) this.accounts = this.accounts.toSpliced(this.accounts.length, 0, account);
    account.receive(message.crgt, now, label, this);
  }

  /** The meter as it would stand if the running charges ended at `at`. No attempt charge is due yet. */
  readAt(at: number): Meter {
    const copy = this.copy();
    for (const account of copy.accounts) account.stop(this.timeOf(at), false, copy);
    return copy;
  }

  ratesAt(at: number): Rate[] {
    const copy = this.copy();
    return copy.accounts.flatMap((account) => account.rateAt(this.timeOf(at), copy) ?? []);
  }

  /** What is stored for the operators on one side. */
  standingsAt(at: number, side: string | undefined): Standing[] {
    const copy = this.copy();
    return copy.accounts
      .filter((account) => account.side === side)
      .map((account) => account.standingAt(this.timeOf(at), copy));
  }

  /** What a tariff from `origin` would replace. */
  standingAt(at: number, side: string | undefined, origin: Identifier): Standing | undefined {
    const holder = (id: Identifier): string => holderOf(id, this.options.replaceBy);
    return this.standingsAt(at, side).find(
      ({ crgt }) => holder(crgt.originationIdentification) === holder(origin),
    );
  }

  /** When the first sequence that is not re-applied runs out; Infinity for never. */
  get runsOutAt(): number {
    return Math.min(...this.accounts.map((account) => account.runsOutAt(this.options)));
  }

  /** When the stored next tariffs take over. */
  get switchovers(): number[] {
    return this.accounts.flatMap((account) => account.switchoverAt ?? []);
  }

  /** All that has been charged, with pulses at their price where one is set. */
  get worth(): bigint {
    const { pulses, options } = this;
    const priced = options.pulsePrice === undefined ? pulses : worthOfPulses(pulses, options.pulsePrice);
    return this.sum + this.otherSum - pulses + priced;
  }

  /** Whether both have charged the same, in every unit. */
  agreesWith(other: Meter): boolean {
    const comparable = this.sum === 0n || sameUnit(this.unit as string, other.unit as string);
    return this.sum === other.sum && this.otherSum === other.otherSum && comparable;
  }

  /** What has been charged. Time that is still running needs `readAt` first. */
  get amount(): bigint {
    this.checkUnit();
    return this.sum;
  }

  get total(): Total {
    this.checkUnit();
    return this.totalInFirstUnit;
  }

  get totalInFirstUnit(): Total {
    const { sum, unit = null, options } = this;
    const total: Total = { total: decimal(sum), unit, adviceOnly: decimal(this.advised) };
    if (unit === PULSES && options.pulsePrice !== undefined) {
      total.price = decimal(worthOfPulses(sum, options.pulsePrice));
    }
    return total;
  }

  private checkUnit(): void {
    if (this.otherUnit === undefined) return;
    const detail = { value: this.otherUnit, expected: `${this.unit} throughout the call` };
    throw new TariffError("not-allowed", "amounts in two units have no total", detail);
  }
}

/** The meter after the events up to `at`, with what still runs charged up to then. */
export function meterAt(events: MeterEvent[], at: number, options: Metering, itemised: boolean): Meter {
  const meter = new Meter(options, itemised);
  for (const event of events) if (event.at <= at) meter.apply(event);
  return meter.readAt(at);
}
