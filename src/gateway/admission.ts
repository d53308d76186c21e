// Whether there is capacity for one more call. Refusing early costs far less than a call, which
// leaves the thread to the calls that it has.
//
// The event loop sleeps only when every socket is empty, so no message has waited longer than the
// thread has gone without sleep. A call is taken while that time, and the work that the last calls
// have yet to cause, stay within a bound.
import type { Environment } from "../base/environment.js";

const WINDOW_MS = 100;
/** A window with less sleep than this had a standing queue. */
const SLEEP_MS = 2;
const BOUND_MS = {
  /** Under the least Tcrga, 6 s, and enough for a long collection or a cold start. */
  calm: 4000,
  /** Once that has been reached. It is under SIP's T1, so that peers repeat nothing. */
  overloaded: 300,
};
/** An overload is over when there has been room for this long. */
const CALM_MS = 3000;
/** The cost of a call is averaged over about this long. */
const MEMORY_MS = 5000;
/** No more of one window counts as the cost of calls, so that a standstill is soon forgotten. */
const LONGEST_WORK_MS = 2500;

export class Admission {
  private readonly perSecond: number;
  private readonly threadTimes: Environment["threadTimes"];
  private last: ReturnType<Environment["threadTimes"]>;
  private tokens: number;
  /** Calls taken in this window. */
  private admitted = 0;
  /** How long the thread has gone without sleep. */
  private busyMs = 0;
  /** Recent work, and the calls that caused it. Both fade. */
  private workMs = 0;
  private calls = 0;
  /** Calls that the thread has not had the time for yet: most of a call's work comes after it is taken. */
  private owed = 0;
  /** What the host took for the last two tariffs. One alone may have met a collection. */
  private hostMs: [number, number] = [0, 0];
  private overloadedMs = 0;

  constructor({ threadTimes }: Environment, perSecond = Number.POSITIVE_INFINITY) {
    this.threadTimes = threadTimes;
    this.last = threadTimes();
    this.perSecond = perSecond;
    this.tokens = perSecond;
  }

  hasRoom(): boolean {
    this.sample();
    const bound = this.overloadedMs > 0 ? BOUND_MS.overloaded : BOUND_MS.calm;
    const isLate = this.busyMs + this.owed * this.costMs > bound;
    if (isLate) this.overloadedMs = CALM_MS;
    return this.tokens >= 1 && !isLate;
  }

  count(): void {
    this.tokens--;
    this.admitted++;
    this.owed++;
  }

  /** Runs what the host does with a tariff. Its cost is then known before the calls that will bring more. */
  timed<T>(work: () => T): T {
    const began = this.threadTimes();
    this.sample(began);
    try {
      return work();
    } finally {
      this.hostMs = [this.threadTimes().active - began.active, this.hostMs[0]];
    }
  }

  /** A window ends at the first sample after its time, so an idle gateway needs no timer. */
  private sample(now = this.threadTimes()): void {
    const [active, idle] = [now.active - this.last.active, now.idle - this.last.idle];
    const elapsed = active + idle;
    if (elapsed < WINDOW_MS) return;
    this.last = now;
    this.tokens = Math.min(this.perSecond, this.tokens + (this.perSecond * (elapsed + 1)) / 1000);
    this.busyMs = idle < SLEEP_MS ? this.busyMs + active : Math.max(0, active - idle);
    const calmMs = Math.min(active, WINDOW_MS) + idle;
    const kept = Math.exp(-calmMs / MEMORY_MS);
    this.overloadedMs -= calmMs;
    this.calls += this.admitted;
    this.admitted = 0;
    // What the thread does while no calls come is not their cost.
    if (this.calls >= 1) this.workMs += Math.min(active, LONGEST_WORK_MS);
    this.workMs *= kept;
    this.calls *= kept;
    this.owed = Math.max(0, this.owed - elapsed / this.costMs);
  }

  /** The half call tempers the first one, which has its code compiled. */
  private get costMs(): number {
    return Math.max(this.workMs / (this.calls + 0.5), Math.min(...this.hostMs));
  }
}
