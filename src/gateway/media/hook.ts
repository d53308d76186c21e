// The gateway carries no media. It only tells SIP where a media gateway has each circuit.
import type { Clock } from "../../base/clock.js";
import { messageOf } from "../../base/error.js";
import type { Logger } from "../../base/logger.js";
import { type Pending, whenReady } from "../../base/pending.js";

/**
 * Where SDP comes from, for a host that controls its own media gateway. Each method may return a
 * promise, and the next call for that circuit waits for it.
 */
export interface Media {
  /** The answer to `offer`, or an offer where there is none. Undefined refuses. */
  describe(cic: number, offer: string | undefined): string | undefined | PromiseLike<string | undefined>;
  /** The peer's answer to our offer. If it fails for the final one, the call is released. */
  answered?(cic: number, answer: string): unknown;
  released?(cic: number): unknown;
  /** For the exchange's continuity check, the circuit is to send back what it receives; or no longer. */
  loop?(cic: number, looped: boolean): unknown;
}

/** Well within the exchange's T7, and the 32 s for which a SIP request waits. */
const PATIENCE_MS = 5000;
const FAILED = Symbol("failed");

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | undefined)?.then === "function";

/** A hook that throws, rejects or hangs costs that one call, and leaves no circuit or leg half set up. */
export class GuardedMedia {
  private readonly media: Media;
  private readonly logger: Logger;
  private readonly clock: Clock;
  /** The last step of each circuit that has one under way. A release must not overtake its describe. */
  private readonly busy = new Map<number, Promise<unknown>>();

  constructor(media: Media, logger: Logger, clock: Clock) {
    this.media = media;
    this.logger = logger;
    this.clock = clock;
  }

  describe(cic: number, offer: string | undefined): Pending<string | undefined> {
    const described = this.inTurn(cic, () => this.media.describe(cic, offer));
    return whenReady(described, (sdp) => (typeof sdp === "string" ? sdp : undefined));
  }

  /** False where the hook failed. */
  answered(cic: number, answer: string): Pending<boolean> {
    const taken = this.inTurn(cic, () => this.media.answered?.(cic, answer));
    return whenReady(taken, (result) => result !== FAILED);
  }

  released(cic: number): void {
    void this.inTurn(cic, () => this.media.released?.(cic));
  }

  loop(cic: number, looped: boolean): void {
    void this.inTurn(cic, () => this.media.loop?.(cic, looped));
  }

  /** Resolves once the hook has nothing left to do. */
  async settled(): Promise<void> {
    await Promise.all(this.busy.values());
  }

  private inTurn(cic: number, step: () => unknown): Pending<unknown> {
    const result = whenReady(this.busy.get(cic), () => this.run(cic, step));
    if (!(result instanceof Promise)) return result;
    this.busy.set(cic, result);
    void result.then(() => this.busy.get(cic) === result && this.busy.delete(cic));
    return result;
  }

  private run(cic: number, step: () => unknown): Pending<unknown> {
    const fail = (error: unknown): symbol => {
      this.logger.error(`the media hook failed: ${messageOf(error)}`, { cic });
      return FAILED;
    };
    try {
      const result = step();
      if (!isThenable(result)) return result;
      return new Promise((resolve) => {
        const late = (): void => resolve(fail(`it has not settled within ${PATIENCE_MS} ms`));
        const timer = this.clock.after(PATIENCE_MS, late);
        const settled = Promise.resolve(result).then(resolve, (error) => resolve(fail(error)));
        void settled.then(() => this.clock.cancel(timer));
      });
    } catch (error) {
      return fail(error);
    }
  }
}
