// Gives a TariffCall its time: runs its timers, tells it of standstills, and hands out its effects in order.
import type { CallClock, Timer } from "../../base/clock.js";
import { isReleased, type TariffCall } from "../../tariff/call/call.js";
import type { CallEffect, InnerEvent } from "../../tariff/call/events.js";
import { STEP_MS, type Standstill, type Watch } from "./watch.js";

type Events = InnerEvent | InnerEvent[];

export interface RunnerUser {
  /** Passes events to the call: by its own `handle`, which checks what a host gives, or by `interwork`, which does not. */
  handle(call: TariffCall, events: Events, now: number): CallEffect[];
  /** Takes each effect but the timers. It may return a promise. */
  perform(effect: CallEffect): unknown;
  /** `perform` has thrown, or its promise was rejected. */
  failedAt(effect: CallEffect, error: unknown): void;
}

/** Beyond this a setTimeout fires at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export class Runner {
  readonly call: TariffCall;
  private readonly user: RunnerUser;
  private readonly clock: CallClock;
  private readonly watch: Watch;
  /** From its first tariff to its release: the last standstill that the call has heard of. */
  private seen: Standstill | undefined = undefined;
  private timers: Map<string, Timer> | undefined = undefined;
  /** Set while effects run. A host may call back in, and those effects must follow the earlier ones. */
  private backlog: CallEffect[] | undefined = undefined;

  constructor(call: TariffCall, user: RunnerUser, clock: CallClock, watch: Watch) {
    this.call = call;
    this.user = user;
    this.clock = clock;
    this.watch = watch;
  }

  run(events: Events): CallEffect[] {
    const effects = this.user.handle(this.call, this.afterStandstills(events), this.clock.now());
    if (!this.seen && this.call.pending > 0) this.beginWatch();
    if (effects.length === 0 || this.backlog?.push(...effects) !== undefined) return effects;
    this.backlog = effects.slice();
    for (const effect of this.backlog) {
      // The effects after a failed one include outcomes and timers, which must not be lost with it.
      try {
        // An async callback fails later, and unhandled that would end the process.
        const done = this.perform(effect) as PromiseLike<unknown> | undefined;
        done?.then?.(undefined, (error) => this.user.failedAt(effect, error));
      } catch (error) {
        this.user.failedAt(effect, error);
      }
    }
    this.backlog = undefined;
    return effects;
  }

  release(): void {
    const ms = this.clock.wall() - this.clock.now();
    if (Math.abs(ms) >= STEP_MS && this.seen) this.run({ type: "clockSet", ms });
    this.run({ type: "release" });
    if (this.seen) this.watch.leave();
    this.seen = undefined;
  }

  /** For a call that was restored. The timers also end what was out to its last host. */
  restartTimers(): void {
    const now = this.clock.now();
    this.beginWatch();
    for (const { timer, due } of this.call.timers)
      this.startTimer(timer, Math.min(Math.max(0, due - now), LONGEST_TIMER_MS));
  }

  private perform(effect: CallEffect): unknown {
    if (effect.type === "startTimer") return this.startTimer(effect.timer, effect.ms);
    if (effect.type === "stopTimer") return this.stopTimer(effect.timer);
    if (effect.type === "metered") this.beginWatch();
    return this.user.perform(effect);
  }

  /** Time may cost money from the first tariff on, even before its CRGA, and from the answer on Ro. */
  private beginWatch(): void {
    if (this.seen || isReleased(this.call)) return;
    this.watch.enter();
    this.seen = this.watch.latest;
  }

  /** Puts the standstills that the call has not heard of ahead of its events. */
  private afterStandstills(events: Events): Events {
    if (this.seen) this.watch.look();
    if (!this.seen?.next) return events;
    const { offset } = this.clock;
    const standstills: InnerEvent[] = [];
    while (this.seen.next) {
      this.seen = this.seen.next;
      standstills.push({ type: "standstill", from: this.seen.from + offset, to: this.seen.to + offset });
    }
    return standstills.concat(events);
  }

  private stopTimer(timer: string): void {
    this.clock.cancel(this.timers?.get(timer));
    this.timers?.delete(timer);
    if (this.timers?.size === 0) this.timers = undefined;
  }

  private startTimer(timer: string, ms: number): void {
    this.timers ??= new Map();
    this.timers.set(
      timer,
      this.clock.after(ms, () => this.run({ type: "timeout", timer })),
    );
  }
}
