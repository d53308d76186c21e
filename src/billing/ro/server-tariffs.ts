// The tariffs that a rating server holds, in the time mode. It hears of a tariff before the call takes it,
// so where the call then does not, the server is told again of the one in force.

import { type Adaptation, adapt, resend } from "../../tariff/meter/adapt.js";
import { Meter, type MeterEvent } from "../../tariff/meter/meter.js";
import { planOf } from "../../tariff/meter/plan.js";
import { withIndicators } from "../../tariff/model/compose.js";
import { type Format, holderOf, isTariff, kindOf, originationOf } from "../../tariff/model/inspect.js";
import type { ChargingMessage, Crgt, TariffMessage } from "../../tariff/model/messages.js";
import { chargeOf, isAdvice, type MessageEvent, NEVER, withoutAdvice } from "./counter.js";
import type { CreditSettings } from "./options.js";

const SIDES = ["isup", "sip"] as const;
/** Tcrga is 15 s at the most, so a tariff that is not metered by then has not been taken. */
const DOUBT_MS = 16_000;
/** Our own bound on what one call can make us remember. */
const MOST_UNTAKEN = 64;

/** What the server was told of, and the call has not taken so far. */
interface Offer {
  readonly message: TariffMessage;
  readonly charge: string;
  readonly toldAt: number;
  /** `replaced`: the server has the tariff in force again. `lost`: and the call is not expected to take it. */
  state: "told" | "replaced" | "lost";
}

const withoutRestart = (message: TariffMessage): TariffMessage =>
  message.crgt
    ? { crgt: withIndicators(message.crgt, false, message.crgt.chargingControlIndicators.delayUntilStart) }
    : message;

export class ServerTariffs {
  /** Why the server can no longer be brought to rate as the call does. */
  fault: string | undefined;
  private readonly settings: CreditSettings;
  /** What the call holds, and what the server does. Ro has no START or STOP, so they are told as tariffs. */
  private readonly near: Meter;
  private readonly far: Meter;
  private readonly offers: Offer[] = [];
  private readonly untold: { message: TariffMessage; isCorrection: boolean }[] = [];
  private answeredAt = NEVER;
  private isBilled = false;

  constructor(settings: CreditSettings) {
    this.settings = settings;
    this.near = new Meter(settings.meter);
    this.far = new Meter(settings.meter);
  }

  get untaken(): number {
    return this.offers.length;
  }

  /** How many wait to be told. */
  get waiting(): number {
    return this.untold.length;
  }

  /** The server holds a tariff that the call has not taken, and would rate a report by it. */
  get isAstray(): boolean {
    return this.untold.some(({ isCorrection }) => isCorrection) || this.tariffsIn("told").length > 0;
  }

  /** When `review` is next due. Nothing is used before the answer, so the doubt is timed from then on. */
  get reviewAt(): number {
    return Math.min(...this.tariffsIn("told", "replaced").map((offer) => this.lapseOf(offer)));
  }

  next(): TariffMessage | undefined {
    return this.untold.shift()?.message;
  }

  /** Whether the server must hear of a request before it is accepted. A tariff that waits for START is told then. */
  mustTell({ message }: MessageEvent): boolean {
    return this.settings.mode === "time" && !message.crgt?.chargingControlIndicators.delayUntilStart;
  }

  told(message: TariffMessage, now: number): void {
    this.offers.push({ message, charge: chargeOf(message), toldAt: now, state: "told" });
    if (this.offers.length > MOST_UNTAKEN)
      this.fault ??= `the call has left more than ${MOST_UNTAKEN} tariffs and add-ons untaken`;
  }

  apply(given: MeterEvent): void {
    if (this.settings.mode !== "time") return;
    if (given.type === "answer") this.answeredAt = Math.min(this.answeredAt, given.at);
    if (given.type === "release") this.replaceAll(given.at);
    const event = withoutAdvice(given, this.settings);
    if (event?.type === "message") this.take(event, given as MessageEvent);
    else if (event) for (const meter of [this.near, this.far]) meter.apply(event);
  }

  /** The call has not taken this. Nothing takes an add-on back. */
  refused(message: ChargingMessage, now: number): void {
    const charge = chargeOf(message);
    const offer = this.tariffsIn("told", "replaced").find((one) => one.charge === charge);
    if (offer) this.lose(offer, now);
  }

  review(now: number): void {
    for (const offer of this.tariffsIn("told", "replaced"))
      if (this.lapseOf(offer) <= now) this.lose(offer, now);
  }

  /** Seconds must be reported, so the tariffs in force cannot wait for the doubt to end. */
  beforeReport(now: number): void {
    if (this.answeredAt <= now) this.replaceAll(now);
  }

  private tariffsIn(...states: Offer["state"][]): Offer[] {
    return this.offers.filter(({ message, state }) => message.crgt && states.includes(state));
  }

  private lapseOf({ toldAt }: Offer): number {
    return Math.max(toldAt, this.answeredAt) + DOUBT_MS;
  }

  private adaptation(side: Adaptation["side"], now: number): Adaptation {
    return { side, near: this.near, far: this.far, heldAt: now, now, notes: [] };
  }

  private take({ message, side = "isup", at }: MessageEvent, given: MessageEvent): void {
    const told = adapt(message, this.adaptation(side, at)) as TariffMessage[];
    this.isBilled ||= isTariff(given.message) && !isAdvice(given, this.settings);
    if (!this.isBilled) return;
    const origin = message.crgt?.originationIdentification;
    // The call adds up the two sides' tariffs, where the server would let one replace the other.
    if (origin && SIDES.every((one) => this.near.standingAt(at, one, origin)?.current))
      this.fault ??= "one operator has a tariff on both sides, which the server cannot tell apart";
    const charge = chargeOf(given.message);
    const alike = this.offers.filter((one) => one.charge === charge);
    const offer = alike.find(({ state }) => state !== "lost") ?? alike[0];
    if (offer) this.offers.splice(this.offers.indexOf(offer), 1);
    const known = offer ? told.findIndex((one) => kindOf(one) === kindOf(message)) : -1;
    for (const [index, one] of told.entries()) {
      if (index !== known) this.untold.push({ message: one, isCorrection: false });
      // The server has had its restart already. The seconds since its arrival are to be rated by it.
      else if (offer?.state !== "told")
        this.untold.push({ message: withoutRestart(one), isCorrection: true });
    }
  }

  private lose(offer: Offer, now: number): void {
    if (offer.state === "told") this.replace(offer, now);
    offer.state = "lost";
    if (this.hasLostPlace(offer.message.crgt as Crgt, now))
      this.fault ??= "the server has restarted a tariff for one that the call did not take";
  }

  /** No tariff can take a receiver back to its place in a sequence. Only a single endless rate has none. */
  private hasLostPlace({ chargingControlIndicators, originationIdentification }: Crgt, now: number): boolean {
    const hasPlaces = (format: Format | undefined): boolean =>
      format !== undefined &&
      planOf(format, this.settings.meter.timeUnitMs).steps.some(
        ({ durationMs, intervalMs, amount }) => durationMs !== NEVER || (intervalMs === 0 && amount > 0n),
      );
    return (
      chargingControlIndicators.immediateChangeOfActuallyAppliedTariff &&
      SIDES.some((side) => {
        const held = this.near.standingAt(now, side, originationIdentification);
        return held?.state === "charging" && [held.current, held.next?.format].some(hasPlaces);
      })
    );
  }

  private replaceAll(now: number): void {
    for (const offer of this.tariffsIn("told")) if (offer.state === "told") this.replace(offer, now);
  }

  /** The operator's tariff in force, or a free one, takes the place of all that the server was offered for it. */
  private replace({ message }: Offer, now: number): void {
    const holder = (one: TariffMessage): string =>
      holderOf(originationOf(one), this.settings.meter.replaceBy);
    const origin = originationOf(message);
    for (const offer of this.tariffsIn("told").filter((one) => holder(one.message) === holder(message))) {
      offer.state = "replaced";
      // The server knows no sides, so the offer has replaced the operator's tariff of either.
      for (const side of SIDES) this.far.apply({ type: "message", at: now, message: offer.message, side });
    }
    const [isup = [], sip = []] = SIDES.map((side) =>
      resend(origin, { ...this.adaptation(side, now), doubtful: true }),
    );
    for (const one of this.near.standingAt(now, "sip", origin)?.current ? sip : isup)
      this.untold.push({ message: withoutRestart(one), isCorrection: true });
  }
}
