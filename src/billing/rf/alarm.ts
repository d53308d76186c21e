// Whether records are getting through.
import type { Clock, Timer } from "../../base/clock.js";
import type { Logger } from "../../base/logger.js";

const CAUSES = {
  unconnected: "no server takes them",
  failing: "attempts keep failing",
  rejected: "the last one was set aside",
  unreadable: "the spool cannot be read",
} as const;

export class DeliveryAlarm {
  private readonly clock: Clock;
  private readonly logger: Logger;
  private readonly patienceMs: number;
  private readonly causes = new Set<keyof typeof CAUSES>();
  private timer: Timer | undefined;

  constructor(clock: Clock, logger: Logger, patienceMs: number) {
    this.clock = clock;
    this.logger = logger;
    this.patienceMs = patienceMs;
  }

  get isRaised(): boolean {
    return this.causes.size > 0;
  }

  has(cause: keyof typeof CAUSES): boolean {
    return this.causes.has(cause);
  }

  set(cause: keyof typeof CAUSES, holds: boolean): void {
    const was = this.isRaised;
    if (holds) this.causes.add(cause);
    else this.causes.delete(cause);
    if (was === this.isRaised) return;
    if (holds) this.logger.error(`alarm: billing records are not getting through: ${CAUSES[cause]}`);
    else this.logger.info("billing records are getting through again");
  }

  /** Records have found no server. A connection that opens and takes none of them does not end this. */
  stranded(): void {
    this.timer ??= this.clock.after(this.patienceMs, () => this.set("unconnected", true));
  }

  /** A server has answered a record, or none is left. */
  reached(): void {
    this.stop();
    this.set("unconnected", false);
  }

  stop(): void {
    this.clock.cancel(this.timer);
    this.timer = undefined;
  }
}
