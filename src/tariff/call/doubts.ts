// What a far end may have charged although neither account shows it. Most calls have none of this.
import type { Meter } from "../meter/meter.js";
import { partsOf } from "../model/inspect.js";
import { switchoverInstant } from "../model/switchover.js";
import type { AccountEntry } from "./side-account.js";

export class Doubts {
  /** How long the host stood still while the call's cost rose. */
  unwitnessedMs = 0;
  /** How far the wall clock has been set since the call began. */
  steppedMs = 0;
  /** The callee's account of an unanswered call, with the tariffs that crossed our release. */
  callee: Meter | undefined;
  /** The callee has answered, too late for the call. */
  answerCrossed = false;

  /** Why the call's time is in doubt, if it is. `entries` are those of a call that lasted from `from` to `to`. */
  ofTime(entries: readonly AccountEntry[], from: number, to: number): string | undefined {
    const { unwitnessedMs, steppedMs } = this;
    if (unwitnessedMs > 0)
      return `the process stood still for ${unwitnessedMs} ms, which is billed although nothing shows that the call went on`;
    const misplaced = entries.some(({ event }) => {
      const time =
        event.type === "message" && event.message.crgt && partsOf(event.message.crgt).switchoverTime;
      if (!time || steppedMs === 0) return false;
      const ours = switchoverInstant(time, event.at);
      // A far end on the new clock got the tariff before the step, or after it.
      const moments = [ours, ours - steppedMs, switchoverInstant(time, event.at + steppedMs) - steppedMs];
      return Math.min(...moments) < to && Math.max(...moments) > from;
    });
    return misplaced
      ? `the wall clock was set by ${steppedMs} ms, so the far ends may have switched tariffs at another moment`
      : undefined;
  }
}
