// An INVITE may reach several callees, each with a tariff of its own. Only the one that answers
// may charge, so what the others announced is withdrawn from the exchange.

import { NONE, plus } from "../../base/lists.js";
import type { CallContext } from "./context.js";
import type { TariffRequest } from "./request.js";
import type { AccountEntry } from "./side-account.js";
import type { ToIsup } from "./to-isup.js";
import { withdraw } from "./withdrawal.js";

export const LOST = "its early dialog did not answer";
const MAX_DIALOGS = 512;

/** A tag may be a slice of its message's text, which it would keep from being collected. */
const copyOf = (tag: string): string => ` ${tag}`.slice(1);

export class Forks {
  private readonly call: CallContext;
  private readonly toIsup: ToIsup;
  /** Every tag that has responded to an INVITE of this call. */
  private dialogs: readonly string[] = NONE;
  private announced: readonly { tag: string | undefined; request: TariffRequest }[] = NONE;
  private winner: string | undefined;

  constructor(call: CallContext, toIsup: ToIsup) {
    this.call = call;
    this.toIsup = toIsup;
  }

  /** Returns the copy of the tag that the call may keep. */
  see(tag: string): string {
    for (const known of this.dialogs) if (known === tag) return known;
    const copy = copyOf(tag);
    this.dialogs = plus(this.dialogs.slice(-MAX_DIALOGS), copy);
    return copy;
  }

  /** Whether a dialog is known to be another than the one that answered. */
  hasLost(tag: string | undefined): boolean {
    return this.winner !== undefined && tag !== this.winner && this.dialogs.includes(tag as string);
  }

  announce(tag: string | undefined, request: TariffRequest): void {
    this.announced = plus(this.announced, { tag: tag && copyOf(tag), request });
  }

  /** What would be withdrawn, were this dialog to answer. */
  rivalsOf(tag: string | undefined): AccountEntry[] {
    return this.announced.flatMap((one) => (one.tag === tag ? [] : (one.request.original ?? [])));
  }

  /** Comes just before the answer is entered, unless the host has sent its ANM first. */
  answered(tag: string | undefined): void {
    this.winner ??= tag;
    const lost = this.announced.filter((one) => this.hasLost(one.tag)).map(({ request }) => request);
    this.announced = NONE;
    withdraw(this.call, this.toIsup, lost, LOST);
  }
}
