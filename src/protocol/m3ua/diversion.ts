// Keeps the messages of one SLS in order when it moves between associations: time-controlled diversion.
import type { Clock, Timer } from "../../base/clock.js";
import type { Logger } from "../../base/logger.js";
import type { Association } from "./association.js";

/** How long a message may be on its way through the old association. */
export const DIVERSION_MS = 500;
/** Below the shortest Tcrga, so that no request goes out after its sender has given it up. */
const KEEP_MS = 4000;

export class Diversion {
  private readonly sls: number;
  private readonly choose: (sls: number) => Association | undefined;
  private readonly logger: Logger;
  private readonly clock: Clock;
  private readonly held: Uint8Array[] = [];
  private last: Association | undefined;
  private lastAt = 0;
  private waiting: Timer | undefined;
  private keeping: Timer | undefined;

  constructor(sls: number, choose: (sls: number) => Association | undefined, logger: Logger, clock: Clock) {
    this.sls = sls;
    this.choose = choose;
    this.logger = logger;
    this.clock = clock;
  }

  get isHolding(): boolean {
    return this.held.length > 0;
  }

  send(message: Uint8Array): void {
    this.held.push(message);
    this.flush();
  }

  /** Sends what may go now. */
  flush(): void {
    const { clock, held } = this;
    while (held.length > 0) {
      const next = this.choose(this.sls);
      const now = clock.now();
      if (!next || this.mustWait(next, now)) {
        this.keeping ??= clock.after(KEEP_MS, () => this.discard());
        if (next) this.waiting ??= clock.after(this.lastAt + DIVERSION_MS - now, () => this.waited());
        return;
      }
      this.stopTimers();
      this.last = next;
      this.lastAt = now;
      next.send(held.shift() as Uint8Array, this.sls);
    }
  }

  discard(): void {
    this.stopTimers();
    const messages = this.held.splice(0).length;
    if (messages > 0)
      this.logger.warn("dropped ISUP messages that found no route", { sls: this.sls, messages });
  }

  /** An association that is down delivers nothing more. The time of day may have been set back. */
  private mustWait(next: Association, now: number): boolean {
    const { last, lastAt } = this;
    return (
      last !== undefined &&
      last !== next &&
      last.state !== "down" &&
      now >= lastAt &&
      now < lastAt + DIVERSION_MS
    );
  }

  private waited(): void {
    this.waiting = undefined;
    this.last = undefined;
    this.flush();
  }

  private stopTimers(): void {
    if (!this.keeping) return;
    this.clock.cancel(this.waiting);
    this.clock.cancel(this.keeping);
    this.waiting = undefined;
    this.keeping = undefined;
  }
}
