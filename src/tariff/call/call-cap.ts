// caps.perCall: what would pass it is refused, and the call is released at the last moment that it pays for.
// The two sides see things at different times and may lose some, so the dearest reading decides.

import { oneOffChargesIn } from "../meter/account.js";
import { committedAt, larger, lastPaidMoment } from "../meter/allowance.js";
import { type Caps, cappedText, capText } from "../meter/caps.js";
import type { Meter } from "../meter/meter.js";
import type { ChargingMessage } from "../model/messages.js";
import { addOnAmount, parseDecimal, worthOfPulses } from "../model/money.js";
import type { Indication, Side } from "../rules/ledger.js";
import { otherSide } from "./accounts.js";
import type { CallContext, Cap } from "./context.js";
import type { Surroundings } from "./request.js";
import type { TariffQueue } from "./tariff-queue.js";

const TIMER = "Tcap";
const NEVER = Number.POSITIVE_INFINITY;
/** Beyond this a host's setTimeout fires at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;
/** A release that is later than this is worth a line in the log. */
const LATE_MS = 1000;

/** One way in which the call may be billed, with the charges that have yet to reach that meter. */
interface Estimate {
  meter: Meter;
  coming: bigint;
}

function told(meter: Meter, indications: Indication[], at: number): Meter {
  for (const { side, message } of indications) meter.apply({ type: "message", at, message, side });
  return meter;
}

/** The START that a tariff waits for, since what falls due then must fit too. */
function startOf({ side, message: { crgt } }: Indication): Indication[] {
  if (!crgt?.chargingControlIndicators.delayUntilStart) return [];
  return [{ side, message: { start: { originationIdentification: crgt.originationIdentification } } }];
}

export class CallCap implements Cap {
  private readonly call: CallContext;
  private readonly caps: Caps;
  private readonly limit: bigint;
  /** By the side that they lead to. */
  private readonly queues: Record<Side, TariffQueue>;
  /** The last moment that the cap pays for. */
  private due = NEVER;
  private timer: "stopped" | "running" = "stopped";

  constructor(call: CallContext, caps: Caps, perCall: string, queues: Record<Side, TariffQueue>) {
    this.call = call;
    this.caps = caps;
    this.limit = parseDecimal(perCall);
    this.queues = queues;
  }

  /** Before every event. A timer is always somewhat late, and that must not begin another interval. */
  tick(): void {
    if (this.call.now > this.due) this.call.stopCharging(this.due);
  }

  timeout(timer: string): void {
    if (timer === TIMER) this.timer = "stopped";
  }

  /** Why the cap cannot pay for a request, if it cannot. `answered` says that it follows the answer. */
  refusalOf(indication: Indication, answered: boolean, around?: Surroundings): string | undefined {
    const { ahead = [], rivals = [] } = around ?? {};
    const { accounts } = this.call;
    const at = accounts.now;
    const cap = capText(this.caps, "perCall");
    if (this.isSpent && !indication.message.stop) return `the call has reached ${cap}`;
    const readings = this.readings();
    if (rivals.length > 0) readings.push({ meter: accounts[indication.side].without(rivals), coming: 0n });
    const costs = readings.map(({ meter, coming }) => {
      told(meter, ahead, at);
      if (answered) meter.apply({ type: "answer", at });
      const accepted = committedAt(told(meter, [indication], at), at);
      const started = committedAt(told(meter, startOf(indication), at), at);
      return larger(accepted, started) + coming;
    });
    const cost = costs.reduce(larger);
    return cost > this.limit
      ? `it would bring the call to ${cappedText(cost, this.caps)}, over ${cap}`
      : undefined;
  }

  /** Whether a side stays within the cap if it is told these now, whatever else has reached it. */
  pays(toward: Side, messages: ChargingMessage[]): boolean {
    const { accounts } = this.call;
    const indications = messages.map((message) => ({ side: otherSide(toward), message }));
    return accounts[toward]
      .readings()
      .every((meter) => committedAt(told(meter, indications, accounts.now), accounts.now) <= this.limit);
  }

  /** After every event, since any may move the last moment. */
  review(): void {
    const { call } = this;
    const due = call.ended || this.isSpent ? NEVER : this.lastMoment();
    if (due <= call.accounts.now) call.stopCharging(due);
    this.set(this.isSpent ? NEVER : due);
    if (this.isSpent) call.askRelease(`over-cap: the call has reached ${capText(this.caps, "perCall")}`);
  }

  /** As the call ends. The far ends do not know where our charging stopped. */
  ended(): void {
    const lateMs = this.call.now - this.call.accounts.stoppedAt;
    if (lateMs <= LATE_MS) return;
    const cap = capText(this.caps, "perCall");
    this.call.warn(
      `the call went on for ${lateMs} ms past ${cap}; that is not in our totals, but the far ends may charge it`,
    );
  }

  private get isSpent(): boolean {
    return this.call.accounts.stoppedAt !== NEVER;
  }

  private lastMoment(): number {
    const { now } = this.call.accounts;
    const { answerReceived } = this.call;
    let last = NEVER;
    for (const { meter, coming } of this.readings()) {
      if (answerReceived && meter.phase === "set-up") {
        // The answer is on its way to this side, and a switch-over may get there first.
        last = Math.min(last, lastPaidMoment(meter, this.limit, now, last));
        meter.apply({ type: "answer", at: now });
      }
      last = Math.min(last, lastPaidMoment(meter, this.limit - coming, now, last));
    }
    return last;
  }

  private readings(): Estimate[] {
    const { accounts, journal } = this.call;
    const ofAccount = (side: Side): Estimate[] =>
      accounts[side].readings().map((meter) => ({ meter, coming: this.comingTo(side, meter) }));
    return [
      ...journal.readings().map((meter) => ({ meter, coming: 0n })),
      ...ofAccount("isup"),
      ...ofAccount("sip"),
    ];
  }

  /** What a side will take at once from the requests that wait for it, or that it may not have got. */
  private comingTo(toward: Side, meter: Meter): bigint {
    const { accounts, answerReceived, settings } = this.call;
    const queue = this.queues[toward];
    if (queue.size === 0 && !accounts[toward].hasDoubts) return 0n;
    const at = accounts.now;
    const side = otherSide(toward);
    const receiver = answerReceived ? meter.copy().apply({ type: "answer", at }) : meter;
    const { pulsePrice = "1" } = settings.meter;
    const worth = (amount: bigint, inPulses: unknown): bigint =>
      inPulses ? worthOfPulses(amount, pulsePrice) : amount;
    const indications = queue.unsent.map((message) => ({ side, message }));
    const asSent = committedAt(told(receiver.copy(), indications, at), at) - committedAt(receiver, at);
    if (!answerReceived) return larger(asSent, 0n);
    // What the sender has taken at once and the receiver has not is made up by add-ons (adapt.ts).
    let owed = 0n;
    for (const { crgt, oneOffCharges } of accounts[side].before(NEVER).standingsAt(at, side)) {
      const has = oneOffChargesIn(crgt, receiver.standingAt(at, side, crgt.originationIdentification));
      owed += worth(larger(oneOffCharges - has, 0n), crgt.chargingTariff.tariffPulse);
    }
    for (const { aocrg } of queue.unsent)
      if (aocrg) owed += worth(addOnAmount(aocrg), !aocrg.addOncharge.addOnChargeCurrency);
    return larger(asSent, owed);
  }

  /** A timer that has fired early, or that could not reach so far, is set again. */
  private set(due: number): void {
    const { call } = this;
    if (due === this.due && this.timer === "running") return;
    if (this.timer === "running") call.emit({ type: "stopTimer", timer: TIMER });
    this.due = due;
    this.timer = due === NEVER ? "stopped" : "running";
    if (due !== NEVER)
      call.emit({ type: "startTimer", timer: TIMER, ms: Math.min(due - call.hostNow, LONGEST_TIMER_MS) });
  }
}
