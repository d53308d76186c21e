// What the host has asked and waits for, in the order of asking.
import type { Clock, Timer } from "../../base/clock.js";
import type { TariffMessage } from "../../tariff/model/messages.js";
import type { Office } from "./dialogue.js";
import type { MessageEvent } from "./gauge.js";
import type { CreditSettings } from "./options.js";
import type { Quota } from "./quota.js";
import type { ServerTariffs } from "./server-tariffs.js";
import type { CreditVerdict } from "./types.js";

/** The CRGA must beat Tcrga, which is 6 s at the least. */
const ANSWER_MS = 4500;

export const GRANTED: CreditVerdict = Object.freeze({ granted: true });

interface Question {
  readonly event: MessageEvent;
  /** A request has gone out on its account. */
  isSent: boolean;
  readonly timer: Timer;
  readonly resolve: (verdict: CreditVerdict) => void;
}

export class Questions {
  private list: Question[] = [];
  private readonly tariffs: ServerTariffs;
  private readonly quota: Quota;
  private readonly settings: CreditSettings;
  private readonly clock: Clock;

  constructor(tariffs: ServerTariffs, quota: Quota, { settings, clock }: Office) {
    this.tariffs = tariffs;
    this.quota = quota;
    this.settings = settings;
    this.clock = clock;
  }

  /** `overdue` gives the verdict where the server has given none in time. */
  add(event: MessageEvent, overdue: () => CreditVerdict): Promise<CreditVerdict> {
    return new Promise((resolve) => {
      const timer = this.clock.after(ANSWER_MS, () => this.settle(question, overdue()));
      const question: Question = { event, isSent: false, timer, resolve };
      this.list = this.list.concat(question);
    });
  }

  /** What the next request must cover, and tell. */
  putFirst(): { asked: MessageEvent[]; tariff?: TariffMessage } {
    const [question] = this.list;
    if (!question) return { asked: [] };
    const { event } = question;
    question.isSent = true;
    if (!this.tariffs.mustTell(event)) return { asked: [event] };
    this.tariffs.told(event.message as TariffMessage, this.clock.now());
    return { asked: [event], tariff: event.message as TariffMessage };
  }

  /** In their order, as far as the grant can. True where one is left for the server. */
  answer(now: number): boolean {
    const { askAheadMs, releaseAheadMs } = this.settings;
    for (const question of this.list) {
      const { event, isSent } = question;
      const lastsMs = this.quota.moneyLastsMs(now, event);
      const isShort = !this.quota.isFinal && lastsMs <= askAheadMs + releaseAheadMs;
      if (!isSent && (this.tariffs.mustTell(event) || isShort)) return true;
      // An add-on that the server has rated is paid for, however little time is left.
      const granted = lastsMs > releaseAheadMs;
      if (granted) this.quota.gauges.money.promised({ ...event, at: now });
      else this.tariffs.refused(event.message, now);
      this.settle(question, granted ? GRANTED : { granted, why: "the credit does not cover it" });
    }
    return false;
  }

  private settle(question: Question, verdict: CreditVerdict): void {
    this.list = this.list.filter((one) => one !== question);
    this.clock.cancel(question.timer);
    question.resolve(verdict);
  }

  settleAll(verdict: CreditVerdict): void {
    for (const question of this.list) this.settle(question, verdict);
  }
}
