// After a refusal that will pass: whether the tariff is offered again, and when. The bounds are our own.
import type { CallContext } from "./context.js";
import type { SipResult } from "./events.js";

const TIMER = "Tretry";
const MAX_RETRIES = 3;
/** All later tariffs wait too, so a longer Retry-After counts as a refusal for good. */
const MAX_WAIT_MS = 60_000;

export class SipPause {
  private readonly call: CallContext;
  private until: "timer" | "answer" | undefined;

  constructor(call: CallContext) {
    this.call = call;
  }

  get isOn(): boolean {
    return this.until === "timer" || (this.until === "answer" && !this.call.answerReceived);
  }

  get isTimed(): boolean {
    return this.until === "timer";
  }

  /** Begins a pause if the INFO surely did not count and may fare better later, and says whether it did. */
  begin(result: SipResult, retries: number, beforeAnswer: boolean): boolean {
    const ms = this.waitAfter(result);
    if (ms !== undefined && ms <= MAX_WAIT_MS && retries < MAX_RETRIES) {
      this.until = "timer";
      this.call.emit({ type: "startTimer", timer: TIMER, ms });
    } else if (beforeAnswer && result.status >= 300 && result.status !== 408) this.until = "answer";
    else return false;
    return true;
  }

  timeout(timer: string): void {
    if (timer === TIMER && this.isTimed) this.until = undefined;
  }

  end(): void {
    if (this.isTimed) this.call.emit({ type: "stopTimer", timer: TIMER });
    this.until = undefined;
  }

  private waitAfter({ status, retryAfterMs }: SipResult): number | undefined {
    // As for a re-INVITE (RFC 3261, 14.1), whoever chose the Call-ID waits longer.
    if (status === 491) return retryAfterMs ?? (this.call.options.caller === "isup" ? 3000 : 1000);
    return status === 500 || status === 503 ? retryAfterMs : undefined;
  }
}
