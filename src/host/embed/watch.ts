// Notices when the process has stood still (a paused machine, swapping), or the wall clock has been set.
import type { Clock, Timer } from "../../base/clock.js";
import type { Logger } from "../../base/logger.js";

const BEAT_MS = 500;
/** Ours: longer than any collection, and within the time that a message is allowed to take. */
const STANDSTILL_MS = 2000;
export const STEP_MS = 1000;

/** On the monotonic clock. Each call holds the last that it has heard of, so older ones are collected. */
export interface Standstill {
  from: number;
  to: number;
  next: Standstill | undefined;
}

export class Watch {
  latest: Standstill = { from: 0, to: 0, next: undefined };
  private readonly clock: Clock;
  private readonly logger: Logger;
  private calls = 0;
  private beat: Timer | undefined;
  private seenAt = 0;
  private offset = 0;

  constructor(clock: Clock, logger: Logger) {
    this.clock = clock;
    this.logger = logger;
  }

  /** The watch runs only while there are calls with a tariff. */
  enter(): void {
    if (this.calls > 0) this.look();
    else {
      this.seenAt = this.clock.now();
      this.offset = this.clock.wall() - this.seenAt;
    }
    this.calls++;
    if (!this.beat) this.awaitBeat();
  }

  leave(): void {
    if (--this.calls > 0) return;
    this.clock.cancel(this.beat);
    this.beat = undefined;
  }

  /** A call looks before each event, since a BYE that has waited in the socket may come ahead of the timer. */
  look(): void {
    const [from, to] = [this.seenAt, this.clock.now()];
    const step = this.clock.wall() - to - this.offset;
    this.seenAt = to;
    if (Math.abs(step) >= STEP_MS) {
      this.offset += step;
      this.logger.warn(`the wall clock was set by ${step} ms, which changes no duration`, {
        calls: this.calls,
      });
    }
    if (to - from < STANDSTILL_MS) return;
    this.logger.warn(`the process stood still for ${to - from} ms`, { calls: this.calls });
    this.latest.next = { from, to, next: undefined };
    this.latest = this.latest.next;
  }

  private awaitBeat(): void {
    this.beat = this.clock.after(BEAT_MS, () => {
      this.look();
      this.awaitBeat();
    });
    // A host that exits with a call open must not be kept running by the watch.
    (this.beat as { unref?(): void }).unref?.();
  }
}
