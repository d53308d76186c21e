// Whether there is capacity for one more call. Refusing early costs far less than a call, which
// leaves the thread to the calls that it has.
import type { Environment } from "../base/environment.js";

const WINDOW_MS = 100;
/**
 * The event loop sleeps only when every socket is empty, so a window with no sleep in it means a
 * standing queue. A lower share would say little: the busier the loop, the more it does in a turn.
 */
const SATURATED = 0.98;
/** Windows in a row. This rides out a long collection. */
const PATIENCE = 8;
/** The first calls cost several times as much, until their code has been compiled. */
const COLD = { calls: 2000, patience: 30 };
/** So few calls are never what saturates it. */
const LEAST_PER_WINDOW = 10;

export class Admission {
  private readonly perSecond: number;
  private readonly threadTimes: Environment["threadTimes"];
  private last: ReturnType<Environment["threadTimes"]>;
  private saturated = 0;
  private tokens: number;
  private admitted = 0;
  private total = 0;
  /** Calls allowed in a window; Infinity while the thread keeps up. */
  private allowance = Number.POSITIVE_INFINITY;

  constructor({ threadTimes }: Environment, perSecond = Number.POSITIVE_INFINITY) {
    this.threadTimes = threadTimes;
    this.last = threadTimes();
    this.perSecond = perSecond;
    this.tokens = perSecond;
  }

  hasRoom(): boolean {
    this.sample();
    return this.tokens >= 1 && this.admitted < this.allowance;
  }

  count(): void {
    this.tokens--;
    this.admitted++;
    this.total++;
  }

  /** A window ends at the first question after its time, so an idle gateway needs no timer. */
  private sample(): void {
    const now = this.threadTimes();
    const active = now.active - this.last.active;
    const elapsed = active + now.idle - this.last.idle;
    if (elapsed < WINDOW_MS) return;
    const { allowance, admitted } = this;
    this.last = now;
    this.admitted = 0;
    this.tokens = Math.min(this.perSecond, this.tokens + (this.perSecond * (elapsed + 1)) / 1000);
    this.saturated = active / elapsed > SATURATED ? this.saturated + 1 : 0;
    const patience = this.total < COLD.calls ? COLD.patience : PATIENCE;
    if (this.saturated >= (Number.isFinite(allowance) ? 1 : patience)) {
      this.allowance = Math.max(LEAST_PER_WINDOW, Math.min(allowance, admitted) * 0.8);
    } else if (this.saturated === 0) {
      this.allowance = admitted < allowance * 0.7 ? Number.POSITIVE_INFINITY : allowance * 1.05;
    }
  }
}
