// One far end of one call: what it sends, and what it saw.
import { aocrg, crgt, format, id, rate } from "../support/build.js";

/** The call and the amount tell each tariff from every other. A START or STOP has a node of its own. */
export function markOf({ crgt: tariff, aocrg: addOn, start, stop }) {
  const { referenceID, networkIdentification } = (tariff ?? addOn ?? start ?? stop).originationIdentification;
  if (start || stop) return `${referenceID}/node${networkIdentification.split(".").at(-1)}`;
  const amount =
    addOn?.addOncharge.addOnChargeCurrency ??
    tariff.chargingTariff.tariffCurrency.currentTariffCurrency.callSetupChargeCurrency;
  return `${referenceID}/${amount ? amount.currencyFactor * 10 ** (amount.currencyScale + 2) : "free"}`;
}

export const numberOf = (call) => `900${String(call.number).padStart(6, "0")}`;

export class Party {
  /** As far-meter.ts takes it, with `own` on what this end sent. */
  seen = [];
  endedAt;
  /** Its host was killed, and has no bill. */
  killed = false;
  timers = [];
  /** For a callee behind a forking proxy: all of those callees. */
  forks;
  /** When its answer first reached the gateway, and as which of the round's messages. */
  heard;

  constructor(world, call, side) {
    Object.assign(this, { world, call, side, beganAt: world.clock.now() });
    this.from = id(side === "isup" ? "0.2.262.1.1" : "0.2.262.3.1", call.number);
    call.parties.push(this);
  }

  get isOver() {
    return this.endedAt !== undefined;
  }

  later(ms, act) {
    if (!this.isOver) this.timers.push(this.world.clock.after(ms, act));
  }

  /** Each amount dwarfs what the time on the wire can cost, at one cent a second. */
  nextAmount() {
    return 2000 * ++this.call.amounts;
  }

  /** With `delay` it waits for START. A switch-over changes only the rate. */
  tariff(delay = false) {
    const { random } = this.world;
    const charges = { setup: this.nextAmount(), attempt: random.pick([0, 1000]) };
    const cents = random.int(0, 1);
    const at = this.call.switchover;
    const change = at && random.chance(0.3) && { at, next: format([rate(1 - cents)], charges) };
    return crgt(format([rate(cents)], charges), { from: this.from, billed: true, delay, ...change });
  }

  addOn() {
    return aocrg(this.nextAmount(), { from: this.from, billed: true });
  }

  /** With no message, the answer. */
  see(message, own = false) {
    this.seen.push({ at: this.world.clock.now(), message, own });
    if (!message) this.planTalk();
  }

  get isAnswered() {
    return this.seen.some(({ message }) => !message);
  }

  /** Some add-ons, of which the last may come just before the end. */
  planTalk() {
    const { random } = this.world;
    // Some talk for longer than a session timer, so that only that can end the call of a dead peer.
    const length = random.chance(this.side === "isup" ? 0.3 : 0.1) ? 400_000 : random.int(0, 40_000);
    for (let count = random.int(0, this.isCallee ? 3 : 1); count > 0; count--)
      this.later(random.pick([0, length, random.int(0, length)]), () => this.charge(this.addOn()));
    this.later(length, () => this.hangUp());
  }

  planCaller() {
    const { random } = this.world;
    this.later(random.chance(0.12) ? random.int(0, 4000) : 120_000, () => this.isAnswered || this.hangUp());
  }

  planCallee() {
    const { random } = this.world;
    const ringing = random.pick([0, random.int(0, 300), random.int(0, 6000)]);
    this.isCallee = true;
    // A fork may be in another operator's network.
    if (this.forks && random.chance(0.3))
      this.from = id(this.side === "isup" ? "0.2.262.11.1" : "0.2.262.13.1", this.call.number);
    if (random.chance(0.8)) this.later(0, () => this.ring(random.chance(0.7) ? this.tariff() : undefined));
    if (random.chance(0.2)) this.later(random.int(0, ringing), () => this.charge(this.tariff()));
    this.later(ringing, () => {
      if (!random.chance(0.88)) return this.hangUp();
      this.inAnswer = random.chance(0.3) ? this.tariff() : undefined;
      return this.answer(this.inAnswer);
    });
  }

  /** Another fork has answered. */
  giveUp() {
    this.end();
    this.leg.end(16, 487);
  }

  end() {
    this.endedAt ??= this.world.clock.now();
    for (const timer of this.timers.splice(0)) this.world.clock.cancel(timer);
  }
}
