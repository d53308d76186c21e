// An INVITE may reach several callees, each with a tariff of its own. Only the one that answers
// may charge, so what the others announced is withdrawn from the exchange.

import { type SipMessage, tagOf } from "../../protocol/sip/wire/message.js";
import type { Line } from "./book.js";
import type { CallContext, Ticket } from "./context.js";
import type { ToIsup } from "./to-isup.js";
import { withdraw } from "./withdrawal.js";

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
      this.dialogs = this.dialogs.slice(-MAX_DIALOGS).concat(tag);
  }

  /** Whether a dialog is known to be another than the one that answered. */
  hasLost(tag: string | undefined): boolean {
    return this.winner !== undefined && tag !== this.winner && this.dialogs.includes(tag as string);
  }

  announce(tag: string | undefined, ticket: Ticket): void {
    this.announced = this.announced.concat({ tag, ticket });
  }

  /** What would be withdrawn, were this dialog to answer. */
  rivalsOf(tag: string | undefined): Line[] {
    return this.announced.flatMap((one) => (one.tag === tag ? [] : (one.ticket.original ?? [])));
  }

  /** Comes just before the answer is entered, unless the host has sent its ANM first. */
  answered(tag: string | undefined): void {
    this.winner ??= tag;
    const lost = this.announced.splice(0).flatMap((one) => (this.hasLost(one.tag) ? one.ticket : []));
    withdraw(this.call, this.toIsup, lost, LOST);
  }
}
