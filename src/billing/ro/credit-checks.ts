// The tariffs and add-ons for which the host awaits a credit verdict, in the order of asking.
import type { Clock, Timer } from "../../base/clock.js";
import type { TariffMessage } from "../../tariff/model/messages.js";
import type { MessageEvent } from "./counter.js";
import type { CreditSettings } from "./options.js";
import type { Quota } from "./quota.js";
import type { ClientContext } from "./requests.js";
import type { ServerTariffs } from "./server-tariffs.js";
import type { CreditVerdict } from "./types.js";

/** The CRGA must beat Tcrga, which is 6 s at the least. */
const ANSWER_MS = 4500;

export const GRANTED: CreditVerdict = Object.freeze({ granted: true });

interface CreditCheck {
  readonly event: MessageEvent;
  /** A CCR has gone out for this check. */
  isSent: boolean;
  readonly timer: Timer;
  readonly resolve: (verdict: CreditVerdict) => void;
}

export class PendingCreditChecks {
  private list: CreditCheck[] = [];
  private readonly tariffs: ServerTariffs;
  private readonly quota: Quota;
  private readonly settings: CreditSettings;
  private readonly clock: Clock;

  constructor(tariffs: ServerTariffs, quota: Quota, { settings, clock }: ClientContext) {
    this.tariffs = tariffs;
    this.quota = quota;
    this.settings = settings;
    this.clock = clock;
  }

  /** `overdue` gives the verdict where the server has given none in time. */
  add(event: MessageEvent, overdue: () => CreditVerdict): Promise<CreditVerdict> {
    return new Promise((resolve) => {
      const timer = this.clock.after(ANSWER_MS, () => this.settle(check, overdue()));
      const check: CreditCheck = { event, isSent: false, timer, resolve };
      this.list = this.list.concat(check);
    });
  }

  /** Marks the first check as sent, and gives what its CCR must ask credit for and which tariff it must carry. */
  sendFirst(): { asked: MessageEvent[]; tariff?: TariffMessage } {
    const [check] = this.list;
    if (!check) return { asked: [] };
    const { event } = check;
    check.isSent = true;
    if (!this.tariffs.mustTell(event)) return { asked: [event] };
    this.tariffs.told(event.message as TariffMessage, this.clock.now());
    return { asked: [event], tariff: event.message as TariffMessage };
  }

  /** Settles the checks in order, as far as the grant decides them. True if one is left that needs a CCR. */
  answer(now: number): boolean {
    const { askAheadMs, releaseAheadMs } = this.settings;
    for (const check of this.list) {
      const { event, isSent } = check;
      const lastsMs = this.quota.moneyLastsMs(now, event);
      const isShort = !this.quota.isFinal && lastsMs <= askAheadMs + releaseAheadMs;
      if (!isSent && (this.tariffs.mustTell(event) || isShort)) return true;
      // An add-on that the server has rated is paid for, however little time is left.
      const granted = lastsMs > releaseAheadMs;
      if (granted) this.quota.counters.money.promised({ ...event, at: now });
      else this.tariffs.refused(event.message, now);
      this.settle(check, granted ? GRANTED : { granted, why: "the credit does not cover it" });
    }
    return false;
  }

  private settle(check: CreditCheck, verdict: CreditVerdict): void {
    this.list = this.list.filter((one) => one !== check);
    this.clock.cancel(check.timer);
    check.resolve(verdict);
  }

  settleAll(verdict: CreditVerdict): void {
    for (const check of this.list) this.settle(check, verdict);
  }
}
