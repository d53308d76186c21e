// The charging of one network operator (TS 29.658, 4.3.3; START and STOP by ES 201 296, 6.3, second-hand).
import { sameUnit } from "../model/currency.js";
import { type Format, partsOf, unitOf } from "../model/inspect.js";
import type { Crgt, Identifier } from "../model/messages.js";
import { switchoverInstant } from "../model/switchover.js";
import type { Metering } from "./options.js";
import { endOf, type Plan, planOf, positionIn, type Step, samePlan, usageBetween } from "./plan.js";

export interface Charge {
  kind: "attempt" | "set-up" | "one-time" | "communication" | "add-on";
  origin: Identifier;
  unit: string;
  adviceOnly: boolean;
  from: number;
  to: number;
  count: number;
  each: bigint;
  /** Counted from 1. */
  subtariff?: number;
  intervalMs?: number;
}

export interface Till {
  readonly options: Metering;
  take(charge: Charge): void;
}

/** What every charge of one message is labelled with. */
export type Label = Pick<Charge, "origin" | "unit" | "adviceOnly">;

interface Tariff {
  label: Label;
  format: Format;
  plan: Plan;
}

/** What applies at one moment, for advice of charge. */
export interface Rate {
  /** Undefined where the communication is free. */
  step: Step | undefined;
  /** The first subtariff after this one that costs something, in this tariff or the next. */
  coming: Step | undefined;
  /** Only until charging starts. */
  attempt: bigint;
  /** Only until the first subtariff ends. */
  setup: bigint;
  /** When this will next change by itself; Infinity for never. */
  until: number;
}

/** What a receiver has stored for one operator. */
export interface Standing {
  /** The last CRGT, for its identifiers, indicators and currency. */
  crgt: Crgt;
  /** "ready" starts at answer, "delayed" at START. */
  state: "ready" | "delayed" | "charging" | "stopped";
  current: Format | undefined;
  next: { format: Format; switchoverTime: number } | undefined;
  /** The set-up, one-time and attempt charges that starts, restarts and STOPs have taken, summed in the unit of `crgt`. */
  oneOffCharges: bigint;
}

/** A side may hold a tariff that the other gave up, in another unit. Amounts in that count as none. */
export const oneOffChargesIn = (
  like: Crgt,
  held: Pick<Standing, "crgt" | "oneOffCharges"> | undefined,
): bigint =>
  held && sameUnit(unitOf({ crgt: held.crgt }), unitOf({ crgt: like })) ? held.oneOffCharges : 0n;

const NEVER = Number.POSITIVE_INFINITY;

export class OperatorAccount {
  readonly key: string;
  readonly side: string | undefined;
  crgt: Crgt;
  state: Standing["state"] = "ready";
  oneOffCharges = 0n;
  private current: Tariff | undefined;
  private next: (Tariff & { at: number; switchoverTime: number }) | undefined;
  /** The tariff of the first start. 4.3.3.2: set-up and attempt charges that follow it are ignored. */
  private first: Tariff | undefined;
  /** The start of charging or the last restart, from which elapsed time counts. */
  private epoch = 0;
  /** Everything before this has been charged. */
  private since = 0;
  /** How much of an interval had run at `since`, where a change left its rate as it was. */
  private carriedMs = 0;
  /** The last change was one without restart, which takes no one-time charge of a subtariff under way. */
  private joined = false;

  constructor(key: string, side: string | undefined, crgt: Crgt) {
    this.key = key;
    this.side = side;
    this.crgt = crgt;
  }

  copy(): OperatorAccount {
    return Object.assign(new OperatorAccount(this.key, this.side, this.crgt), this);
  }

  get switchoverAt(): number | undefined {
    return this.next?.at;
  }

  receive(crgt: Crgt, at: number, label: Label, till: Till): void {
    this.switchOver(at, till);
    const { current, next, switchoverTime = 0 } = partsOf(crgt);
    const tariffOf = (format: Format): Tariff => ({
      label,
      format,
      plan: planOf(format, till.options.timeUnitMs),
    });
    let incoming = current && tariffOf(current);
    if (this.oneOffCharges) this.oneOffCharges = oneOffChargesIn(crgt, this);
    this.crgt = crgt;
    // ES 201 296, 6.1.2.3: a new current tariff alone deletes the stored next one.
    if (current || next) {
      const switchAt = Math.max(at, switchoverInstant(switchoverTime, at));
      this.next = next && { ...tariffOf(next), at: switchAt, switchoverTime };
    }
    // 4.3.3.1.4: where the switch-over has passed, the next tariff applies in place of the current one.
    if (incoming && this.next?.at === at) [incoming, this.next] = [this.next, undefined];
    const { delayUntilStart, immediateChangeOfActuallyAppliedTariff: restart } =
      crgt.chargingControlIndicators;
    if (this.state !== "charging") {
      this.current = incoming ?? this.current;
      this.state = delayUntilStart ? "delayed" : "ready";
    } else if (incoming) this.change(incoming, at, restart, till);
  }

  addOneOff(amount: bigint, unit: string): void {
    if (sameUnit(unit, unitOf({ crgt: this.crgt }))) this.oneOffCharges += amount;
  }

  start(at: number, till: Till): void {
    if (this.state === "charging" || this.state === "stopped") return;
    this.switchOver(at, till);
    const { current } = this;
    this.state = "charging";
    this.since = at;
    if (!this.first) this.takeOnce("set-up", current, current?.plan.setup, at, till);
    this.first ??= current;
    this.change(current, at, true, till);
  }

  /** Charges the time up to `at`, and forgets the tariffs. */
  stop(at: number, withAttempt: boolean, till: Till): void {
    const running = this.state === "charging";
    // Time is counted up to, and not including, the end: a switch-over at that moment is too late.
    this.switchOver(running ? at - 1 : at, till);
    if (running) this.settle(at, till);
    const tariff = running ? this.first : this.current;
    if (withAttempt) this.takeOnce("attempt", tariff, tariff?.plan.attempt, at, till);
    this.state = "stopped";
    this.current = undefined;
    this.next = undefined;
  }

  standingAt(at: number, till: Till): Standing {
    const { oneOffCharges } = this;
    this.switchOver(at, till);
    const { crgt, state, current, next } = this;
    return {
      crgt,
      state,
      current: current?.format,
      next: next && { format: next.format, switchoverTime: next.switchoverTime },
      oneOffCharges,
    };
  }

  rateAt(at: number, till: Till): Rate | undefined {
    this.switchOver(at, till);
    const { current, next, first, epoch } = this;
    if (!current) return undefined;
    const { plan } = current;
    const running = this.state === "charging";
    const position = positionIn(plan, running ? at - epoch : 0);
    const stepEnd = running && position ? at + position.leftMs : NEVER;
    const begun = at - (position?.intoMs ?? 0);
    const missed = begun < this.since || begun === epoch;
    const skipped = running && this.joined && position?.step.intervalMs === 0 && missed;
    const opening = running ? current === first && (plan.steps.length === 0 || begun === epoch) : !first;
    const later = position ? plan.steps.slice(plan.steps.indexOf(position.step) + 1) : [];
    const ahead = [...later, ...(plan.cyclic ? plan.steps : []), ...(next?.plan.steps ?? [])];
    // A call that is answered after the switch-over pays the next tariff's set-up charge.
    const isFree = !plan.setup && !plan.attempt && plan.steps.every(({ amount }) => !amount);
    const { attempt, setup } = next && isFree && !running ? next.plan : plan;
    return {
      step: skipped ? undefined : position?.step,
      coming: ahead.find(({ amount }) => amount > 0n),
      attempt: running ? 0n : attempt,
      setup: opening ? setup : 0n,
      until: Math.min(stepEnd, next?.at ?? NEVER),
    };
  }

  /** When a sequence that is not re-applied runs out (4.3.3.1.4 c); Infinity for never. */
  runsOutAt({ switchover }: Metering): number {
    const { current, next, epoch } = this;
    if (this.state !== "charging" || !current) return NEVER;
    const end = epoch + endOf(current.plan);
    if (!next || end < next.at) return end;
    return Math.max(next.at, (switchover === "restart" ? next.at : epoch) + endOf(next.plan));
  }

  private switchOver(at: number, till: Till): void {
    const { next, oneOffCharges } = this;
    if (!next || next.at > at) return;
    this.next = undefined;
    if (this.state === "charging") this.change(next, next.at, till.options.switchover === "restart", till);
    else this.current = next;
    // Whoever holds the tariff takes this one by himself.
    this.oneOffCharges = oneOffCharges;
  }

  /**
   * 4.3.3.2.1: only a restart goes back to subtariff 1 and takes its one-time charge. Without one,
   * a subtariff under way is not charged again. One that begins just now is due, and `settle` takes it.
   */
  private change(tariff: Tariff | undefined, at: number, restart: boolean, till: Till): void {
    const { current } = this;
    if (!restart && current && tariff && sameCharges(current, tariff)) return;
    const carriedMs = restart ? 0 : this.runningInterval(tariff, at);
    this.settle(at, till);
    this.carriedMs = carriedMs;
    this.current = tariff;
    this.joined = !restart;
    if (!restart) return;
    this.epoch = at;
    const step = tariff?.plan.steps[0];
    if (step?.intervalMs === 0) this.takeOnce("one-time", tariff, step.amount, at, till);
  }

  /** Our own rule: an interval runs on through a change that leaves the rate in force as it is. */
  private runningInterval(tariff: Tariff | undefined, at: number): number {
    const [was, now] = [this.current, tariff].map((one) => one && positionIn(one.plan, at - this.epoch));
    if (!was || !now?.step.intervalMs) return 0;
    const { amount, intervalMs } = now.step;
    if (was.step.amount !== amount || was.step.intervalMs !== intervalMs) return 0;
    const unsettledMs = at - this.since;
    return (was.intoMs >= unsettledMs ? this.carriedMs + unsettledMs : was.intoMs) % intervalMs;
  }

  private settle(at: number, till: Till): void {
    const { current, epoch, since, carriedMs } = this;
    this.since = at;
    if (!current) return;
    const { origin, unit, adviceOnly } = current.label;
    const span = { from: since - epoch, to: at - epoch, carriedMs };
    const atStart = till.options.chargeAt === "interval-start";
    for (const { index, step, count, dueMs, toMs } of usageBetween(current.plan, span, atStart)) {
      if (count === 0) continue;
      const { amount: each, intervalMs } = step;
      till.take({
        kind: intervalMs ? "communication" : "one-time",
        intervalMs: intervalMs || undefined,
        origin,
        unit,
        adviceOnly,
        from: epoch + dueMs,
        to: epoch + toMs,
        count,
        each,
        subtariff: index + 1,
      });
    }
  }

  private takeOnce(
    kind: Charge["kind"],
    tariff: Tariff | undefined,
    each: bigint | undefined,
    at: number,
    till: Till,
  ): void {
    if (!tariff || !each) return;
    this.addOneOff(each, tariff.label.unit);
    const subtariff = kind === "one-time" ? 1 : undefined;
    const { origin, unit, adviceOnly } = tariff.label;
    till.take({
      kind,
      intervalMs: undefined,
      origin,
      unit,
      adviceOnly,
      from: at,
      to: at,
      count: 1,
      each,
      subtariff,
    });
  }
}

function sameCharges(a: Tariff, b: Tariff): boolean {
  return a.label.adviceOnly === b.label.adviceOnly && samePlan(a.plan, b.plan);
}
