// Finished transactions all wait equally long for repeats, so they share one queue and one timer.
import type { Clock, Timer } from "../../../base/clock.js";

/** The timer only frees memory, since `sweep` runs before each look-up. So it need not wake us more often. */
const SWEEP_MS = 1000;

export interface Expiring {
  expire(): void;
}

export interface QueueEntry<Value> {
  readonly value: Value;
  readonly due: number;
  previous: QueueEntry<Value> | undefined;
  next: QueueEntry<Value> | undefined;
}

export class ExpiryQueue<Value extends Expiring> {
  private readonly clock: Clock;
  private readonly lifetimeMs: number;
  private first: QueueEntry<Value> | undefined = undefined;
  private last: QueueEntry<Value> | undefined = undefined;
  private timer: Timer | undefined = undefined;

  constructor(clock: Clock, lifetimeMs: number) {
    this.clock = clock;
    this.lifetimeMs = lifetimeMs;
  }

  get oldest(): Value | undefined {
    return this.first?.value;
  }

  add(value: Value): QueueEntry<Value> {
    const entry = { value, due: this.clock.now() + this.lifetimeMs, previous: this.last, next: undefined };
    if (this.last) this.last.next = entry;
    else this.first = entry;
    this.last = entry;
    if (!this.timer) this.wait(this.lifetimeMs);
    return entry;
  }

  /** Does nothing for an entry that has left the queue. */
  remove(entry: QueueEntry<Value> | undefined): void {
    if (!entry || (!entry.previous && entry !== this.first)) return;
    const { previous, next } = entry;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.last = previous;
    entry.previous = entry.next = undefined;
    if (this.first) return;
    this.clock.cancel(this.timer);
    this.timer = undefined;
  }

  /** Expires all that is due. */
  sweep(now: number = this.clock.now()): void {
    for (let entry = this.first; entry && entry.due <= now; entry = this.first) {
      this.remove(entry);
      entry.value.expire();
    }
  }

  private wait(ms: number): void {
    this.timer = this.clock.after(ms, () => {
      const now = this.clock.now();
      this.sweep(now);
      const { first, last } = this;
      if (first && last) this.wait(Math.max(first.due - now, Math.min(SWEEP_MS, last.due - now)));
    });
  }
}
