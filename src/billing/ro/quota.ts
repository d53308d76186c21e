// A session's books: what has been reported, what is granted beyond that, and when to ask again.
import { larger } from "../../tariff/meter/allowance.js";
import type { MeterEvent } from "../../tariff/meter/meter.js";
import type { Grant } from "./answer.js";
import type { Reason } from "./dictionary.js";
import { type MessageEvent, NEVER, UNIT_TYPES, type Units, type UnitType } from "./gauge.js";
import { MoneyGauge } from "./money-gauge.js";
import type { CreditSettings } from "./options.js";
import type { Used } from "./request.js";
import { TimeGauge } from "./time-gauge.js";

/** How long a call waits for more credit, where it took a charge that nobody had asked about. */
const GRACE_MS = 2000;

type Counts = Required<Units>;

const each = (count: (type: UnitType) => bigint): Counts => ({ time: count("time"), money: count("money") });
const NONE = each(() => 0n);

export class Quota {
  /** Both run from the start, since any grant may bring the other unit type. */
  readonly gauges: { time: TimeGauge; money: MoneyGauge };
  private readonly settings: CreditSettings;
  private reported = NONE;
  /** The units that are paid for, from the start of the call. */
  private limits = NONE;
  /** What had been used at the server's tariff change, once the meter has gone past that. */
  private usedAtChange: Counts | undefined;
  private grant: Grant | undefined;
  private grantedAt = 0;
  /** When the meter or the grant last changed. The time to ask is measured from then. */
  private plannedAt = 0;
  /** The server was asked because the grant ran low, and gave no more. Asking again would not help. */
  private isDry = false;
  private graceUntil = 0;

  constructor(settings: CreditSettings) {
    this.gauges = { time: new TimeGauge(settings), money: new MoneyGauge(settings) };
    this.settings = settings;
  }

  get isFinal(): boolean {
    return this.grant?.isFinal ?? false;
  }

  get staleAt(): number {
    return this.grantedAt + (this.grant?.validityMs ?? NEVER);
  }

  /** RFC 8506, 5.3 and 5.4: each unit type of the last grant is enforced and reported. */
  get types(): UnitType[] {
    return UNIT_TYPES.filter((type) => type === this.settings.mode || this.grant?.units[type] !== undefined);
  }

  get countsMoney(): boolean {
    return this.types.includes("money");
  }

  apply(event: MeterEvent): void {
    const changeAt = this.grant?.tariffChangeAt ?? NEVER;
    if (event.at > changeAt) this.usedAtChange ??= this.usedAt(changeAt);
    for (const type of UNIT_TYPES) this.gauges[type].apply(event);
  }

  expectAnswer(at: number): void {
    for (const type of UNIT_TYPES) this.gauges[type].expectAnswer(at);
  }

  wantedAt(at: number, asked: MessageEvent[]): Units {
    return Object.fromEntries(this.types.map((type) => [type, this.gauges[type].wantedAt(at, asked)]));
  }

  /** What was used since the last report, in two parts where the server's tariff changed (RFC 8506, 5.1.1). */
  report(at: number): Used[] {
    const changeAt = this.grant?.tariffChangeAt ?? NEVER;
    if (changeAt >= at) return [{ units: this.reportUpTo(this.usedAt(at)) }];
    return [
      { units: this.reportUpTo(this.usedAtChange ?? this.usedAt(changeAt)), part: 0 },
      { units: this.reportUpTo(this.usedAt(at)), part: 1 },
    ];
  }

  /** The server has not counted these, so the next report holds them. */
  takeBack(used: Used[]): void {
    for (const { units } of used) this.reported = each((type) => this.reported[type] - (units[type] ?? 0n));
  }

  /** RFC 8506, 5.3: a grant replaces the last one, and counts from where the report stopped. */
  renew(grant: Grant, now: number, ranLow: boolean): void {
    const before = ranLow ? Math.max(now, this.paidUntil(now)) : undefined;
    this.limits = each((type) => this.reported[type] + (grant.units[type] ?? 0n));
    if (grant.tariffChangeAt !== this.grant?.tariffChangeAt) this.usedAtChange = undefined;
    [this.grant, this.grantedAt, this.plannedAt, this.graceUntil] = [grant, now, now, 0];
    this.gauges.money.currency = grant.currency;
    this.isDry = before !== undefined && this.paidUntil(now) <= before;
  }

  /** The meter has taken an event. */
  moved(now: number): void {
    [this.plannedAt, this.isDry] = [now, false];
    if (!this.isFinal && this.graceUntil === 0 && this.paidUntil(now) < now) this.graceUntil = now + GRACE_MS;
  }

  /** RFC 8506, 8.34: the unit type that runs out first decides. */
  paidUntil(now: number): number {
    return Math.min(...this.types.map((type) => this.gauges[type].paidUntil(this.limits[type], now, [])));
  }

  /** How long the money lasts if this request is accepted. */
  moneyLastsMs(now: number, asked: MessageEvent): number {
    return this.countsMoney ? this.gauges.money.paidUntil(this.limits.money, now, [asked]) - now : NEVER;
  }

  /** When the host must be told to release. */
  releaseAt(now: number): number {
    return this.grant ? Math.max(this.paidUntil(now) - this.settings.releaseAheadMs, this.graceUntil) : NEVER;
  }

  /** When to ask for more, and why. A short grant is renewed half way. */
  renewal(now: number): { at: number; reason: Reason } {
    const end = this.isFinal || this.isDry ? NEVER : this.paidUntil(now) - this.settings.releaseAheadMs;
    const [length, threshold] = [end - this.plannedAt, this.grant?.thresholdMs ?? 0];
    const ahead = Math.max(
      Math.min(this.settings.askAheadMs, Math.ceil(length / 2)),
      threshold < length ? threshold : 0,
    );
    if (this.staleAt < end - ahead) return { at: this.staleAt, reason: "validity" };
    return { at: end - ahead, reason: end <= now ? "exhausted" : "threshold" };
  }

  private usedAt(at: number): Counts {
    return each((type) => this.gauges[type].usedAt(at));
  }

  /** A host's clock that was set back makes no negative report. */
  private reportUpTo(used: Counts): Counts {
    const from = this.reported;
    this.reported = each((type) => larger(used[type], from[type]));
    return each((type) => this.reported[type] - from[type]);
  }
}
