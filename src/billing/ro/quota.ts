// A session's quota: what has been reported, what is granted beyond that, and when to ask again.
import { larger } from "../../tariff/meter/allowance.js";
import type { MeterEvent } from "../../tariff/meter/meter.js";
import type { Grant } from "./answer.js";
import { type MessageEvent, NEVER, UNIT_TYPES, type Units, type UnitType } from "./counter.js";
import type { Reason } from "./dictionary.js";
import { MoneyCounter } from "./money-counter.js";
import type { CreditSettings } from "./options.js";
import type { Used } from "./request.js";
import { TimeCounter } from "./time-counter.js";

/** How long a call waits for more credit, where it took a charge that nobody had asked about. */
const GRACE_MS = 2000;

type Counts = Required<Units>;

const each = (count: (type: UnitType) => bigint): Counts => ({ time: count("time"), money: count("money") });
const NONE = each(() => 0n);

/** The quota's state beside its counters, as plain data. */
interface QuotaData {
  reported: Counts;
  /** The units that are paid for, from the start of the call. */
  limits: Counts;
  /** What had been used at the server's tariff change, once the meter has gone past that. */
  usedAtChange: Counts | undefined;
  grant: Grant | undefined;
  grantedAt: number;
  /** When the meter or the grant last changed. The time to ask is measured from then. */
  plannedAt: number;
  /** The server was asked because the grant ran low, and gave no more. Asking again would not help. */
  isDry: boolean;
  graceUntil: number;
}

export class Quota {
  readonly data: QuotaData = {
    reported: NONE,
    limits: NONE,
    usedAtChange: undefined,
    grant: undefined,
    grantedAt: 0,
    plannedAt: 0,
    isDry: false,
    graceUntil: 0,
  };
  /** Both run from the start, since any grant may bring the other unit type. */
  readonly counters: { time: TimeCounter; money: MoneyCounter };
  private readonly settings: CreditSettings;

  constructor(settings: CreditSettings) {
    this.counters = { time: new TimeCounter(settings), money: new MoneyCounter(settings) };
    this.settings = settings;
  }

  get isFinal(): boolean {
    return this.data.grant?.isFinal ?? false;
  }

  get staleAt(): number {
    return this.data.grantedAt + (this.data.grant?.validityMs ?? NEVER);
  }

  /** RFC 8506, 5.3 and 5.4: each unit type of the last grant is enforced and reported. */
  get types(): UnitType[] {
    return UNIT_TYPES.filter(
      (type) => type === this.settings.mode || this.data.grant?.units[type] !== undefined,
    );
  }

  get countsMoney(): boolean {
    return this.types.includes("money");
  }

  apply(event: MeterEvent): void {
    const changeAt = this.data.grant?.tariffChangeAt ?? NEVER;
    if (event.at > changeAt) this.data.usedAtChange ??= this.usedAt(changeAt);
    for (const type of UNIT_TYPES) this.counters[type].apply(event);
  }

  expectAnswer(at: number): void {
    for (const type of UNIT_TYPES) this.counters[type].expectAnswer(at);
  }

  wantedAt(at: number, asked: MessageEvent[]): Units {
    return Object.fromEntries(this.types.map((type) => [type, this.counters[type].wantedAt(at, asked)]));
  }

  /** What was used since the last report, in two parts where the server's tariff changed (RFC 8506, 5.1.1). */
  report(at: number): Used[] {
    const changeAt = this.data.grant?.tariffChangeAt ?? NEVER;
    if (changeAt >= at) return [{ units: this.reportUpTo(this.usedAt(at)) }];
    return [
      { units: this.reportUpTo(this.data.usedAtChange ?? this.usedAt(changeAt)), part: 0 },
      { units: this.reportUpTo(this.usedAt(at)), part: 1 },
    ];
  }

  /** The server has not counted these, so the next report holds them. */
  takeBack(used: Used[]): void {
    for (const { units } of used)
      this.data.reported = each((type) => this.data.reported[type] - (units[type] ?? 0n));
  }

  /** RFC 8506, 5.3: a grant replaces the last one, and counts from where the report stopped. */
  renew(grant: Grant, now: number, ranLow: boolean): void {
    const before = ranLow ? Math.max(now, this.paidUntil(now)) : undefined;
    this.data.limits = each((type) => this.data.reported[type] + (grant.units[type] ?? 0n));
    if (grant.tariffChangeAt !== this.data.grant?.tariffChangeAt) this.data.usedAtChange = undefined;
    [this.data.grant, this.data.grantedAt, this.data.plannedAt, this.data.graceUntil] = [grant, now, now, 0];
    this.counters.money.currency = grant.currency;
    this.data.isDry = before !== undefined && this.paidUntil(now) <= before;
  }

  /** The meter has taken an event. */
  moved(now: number): void {
    [this.data.plannedAt, this.data.isDry] = [now, false];
    if (!this.isFinal && this.data.graceUntil === 0 && this.paidUntil(now) < now)
      this.data.graceUntil = now + GRACE_MS;
  }

  /** RFC 8506, 8.34: the unit type that runs out first decides. */
  paidUntil(now: number): number {
    return Math.min(
      ...this.types.map((type) => this.counters[type].paidUntil(this.data.limits[type], now, [])),
    );
  }

  /** How long the money lasts if this request is accepted. */
  moneyLastsMs(now: number, asked: MessageEvent): number {
    return this.countsMoney
      ? this.counters.money.paidUntil(this.data.limits.money, now, [asked]) - now
      : NEVER;
  }

  /** When the host must be told to release. */
  releaseAt(now: number): number {
    return this.data.grant
      ? Math.max(this.paidUntil(now) - this.settings.releaseAheadMs, this.data.graceUntil)
      : NEVER;
  }

  /** When to ask for more, and why. A short grant is renewed half way. */
  renewal(now: number): { at: number; reason: Reason } {
    const end = this.isFinal || this.data.isDry ? NEVER : this.paidUntil(now) - this.settings.releaseAheadMs;
    const [length, threshold] = [end - this.data.plannedAt, this.data.grant?.thresholdMs ?? 0];
    const ahead = Math.max(
      Math.min(this.settings.askAheadMs, Math.ceil(length / 2)),
      threshold < length ? threshold : 0,
    );
    if (this.staleAt < end - ahead) return { at: this.staleAt, reason: "validity" };
    return { at: end - ahead, reason: end <= now ? "exhausted" : "threshold" };
  }

  private usedAt(at: number): Counts {
    return each((type) => this.counters[type].usedAt(at));
  }

  /** A host's clock that was set back makes no negative report. */
  private reportUpTo(used: Counts): Counts {
    const from = this.data.reported;
    this.data.reported = each((type) => larger(used[type], from[type]));
    return each((type) => this.data.reported[type] - from[type]);
  }
}
