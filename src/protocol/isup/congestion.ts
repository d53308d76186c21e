// Fewer new calls while the way to the exchange is congested (Q.764, 2.10.2, as recalled).
import type { Clock } from "../../base/clock.js";

/** Further reports within T29 are of the same congestion. Each T30 without one takes a step back. */
const T29_MS = 500;
const T30_MS = 5000;
/** Of every four new calls, how many are refused at each step. */
const REFUSED = [0, 2, 3, 4];

export class Congestion {
  private readonly clock: Clock;
  private last = { step: 0, at: Number.NEGATIVE_INFINITY };
  private calls = 0;

  constructor(clock: Clock) {
    this.clock = clock;
  }

  private get step(): number {
    const { step, at } = this.last;
    return step === 0 ? 0 : Math.max(0, step - Math.floor(Math.abs(this.clock.now() - at) / T30_MS));
  }

  report(): void {
    const at = this.clock.now();
    if (Math.abs(at - this.last.at) < T29_MS) return;
    this.last = { step: Math.min(this.step + 1, REFUSED.length - 1), at };
    this.calls = 0;
  }

  /** Counts one more call. */
  refuses(): boolean {
    this.calls = (this.calls % 4) + 1;
    return this.calls <= (REFUSED[this.step] as number);
  }
}
