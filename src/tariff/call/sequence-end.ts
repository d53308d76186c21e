// TS 29.658, 4.3.3.1.4 c: by option, the call is released when a sequence runs out and is not re-applied.
import { CAUSE } from "../../protocol/isup/wire/causes.js";
import type { CallContext } from "./context.js";

const TIMER = "Tsequence";

export class SequenceEnd {
  private readonly call: CallContext;
  private due = Number.POSITIVE_INFINITY;

  constructor(call: CallContext) {
    this.call = call;
  }

  /** A timer that fires a moment early is set again. */
  timeout(timer: string): void {
    if (timer === TIMER) this.set(Number.POSITIVE_INFINITY);
  }

  /** After every event, since any tariff may move the end. */
  review(): void {
    const { call } = this;
    const end = call.ended ? Number.POSITIVE_INFINITY : call.accounts.isup.meter("hoped").runsOutAt;
    this.set(end > call.now ? end : Number.POSITIVE_INFINITY);
    if (end <= call.now) call.askRelease("the tariff's sequence has run out", CAUSE.normal);
  }

  private set(due: number): void {
    const { call } = this;
    if (due === this.due) return;
    if (Number.isFinite(this.due)) call.emit({ type: "stopTimer", timer: TIMER });
    if (Number.isFinite(due)) call.emit({ type: "startTimer", timer: TIMER, ms: due - call.hostNow });
    this.due = due;
  }
}
