// An INVITE may reach several callees, each with a tariff of its own. Only the one that answers
// may charge, so what the others announced is withdrawn from the exchange.
import { type SipMessage, tagOf } from "../carrier/sip/message.js";
import { Meter } from "../meter/meter.js";
import { restate } from "../meter/retell.js";
import type { Identifier } from "../model/messages.js";
import { operatorOf } from "../model/oid.js";
import type { CallContext, Ticket } from "./context.js";
import { originsIn } from "./lane.js";
import type { ToIsup } from "./to-isup.js";

export const LOST = "its early dialog did not answer";
const MAX_DIALOGS = 512;

/** The far end's tag. */
export const peerTag = (message: SipMessage): string | undefined =>
  tagOf(message, message.status === undefined ? "from" : "to");

export class Forks {
  private readonly call: CallContext;
  private readonly toIsup: ToIsup;
  /** Every tag that has responded to an INVITE of this call. */
  private dialogs: string[] = [];
  private announced: { tag: string | undefined; ticket: Ticket }[] = [];
  private winner: string | undefined;

  constructor(call: CallContext, toIsup: ToIsup) {
    this.call = call;
    this.toIsup = toIsup;
  }

  see(tag: string | undefined): void {
    if (tag !== undefined && !this.dialogs.includes(tag))
      this.dialogs = [...this.dialogs.slice(-MAX_DIALOGS), tag];
  }

  /** Whether a dialog is known to be another than the one that answered. */
  hasLost(tag: string | undefined): boolean {
    return this.winner !== undefined && tag !== this.winner && this.dialogs.includes(tag as string);
  }

  announce(tag: string | undefined, ticket: Ticket): void {
    this.announced = this.announced.concat({ tag, ticket });
  }

  /** Comes just before the answer is entered. */
  answered(tag: string | undefined): void {
    const { call, toIsup } = this;
    this.winner = tag;
    const lost = this.announced.splice(0).flatMap((one) => (this.hasLost(one.tag) ? one.ticket : []));
    for (const ticket of lost) {
      call.accounts.senderHolds(ticket, "no");
      toIsup.drop(ticket, LOST);
    }
    const origins = originsIn(lost);
    if (origins.length === 0) return;
    this.correctTotal(origins);
    toIsup.restate(origins, lost);
  }

  /** `metered` events cannot be taken back either: a STOP ends the losers, and the winner is told again. */
  private correctTotal(origins: Identifier[]): void {
    const { accounts, journal, settings, now } = this.call;
    const networkOperators = [...new Set(origins.map((origin) => operatorOf(origin.networkIdentification)))];
    const stop = {
      stopIndicators: { callAttemptChargesApplicable: false },
      networkOperators: networkOperators.slice(0, 6),
      originationIdentification: origins[0] as Identifier,
    };
    journal.withdraw({ side: "sip", message: { stop } }, now);
    const near = accounts.sip.meter("hoped");
    const how = { side: "sip" as const, near, far: new Meter(settings.meter), heldAt: now, now, notes: [] };
    for (const { crgt, state } of near.standingsAt(now, "sip")) {
      const origin = crgt.originationIdentification;
      if (state === "stopped" || !networkOperators.includes(operatorOf(origin.networkIdentification)))
        continue;
      for (const message of restate(origin, how))
        journal.enter({ side: "sip", message }, now).accepted = true;
    }
  }
}
