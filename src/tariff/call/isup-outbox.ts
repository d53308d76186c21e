// The host's own ISUP messages on their way through the call. An ANM waits for the tariffs that
// came before the answer, and a REL for all that was accepted, each for `orderHoldMs` at most.

import { attempt, TariffError } from "../../base/error.js";
import { NONE, plus } from "../../base/lists.js";
import { cicOf, type IsupMessage, parseIsup } from "../../protocol/isup/wire/message.js";
import type { CallContext } from "./context.js";
import type { FromIsup } from "./from-isup.js";
import type { ToIsup } from "./to-isup.js";

interface Outgoing {
  octets: Uint8Array;
  /** Undefined for what we cannot take apart, which passes as it is. */
  message: IsupMessage | undefined;
}

const TIMER = "Torder:isup";

export const isAnswer = (message: IsupMessage | undefined): boolean =>
  message?.type === "ANM" || message?.type === "CON";

export class IsupOutbox {
  private readonly call: CallContext;
  private readonly toIsup: ToIsup;
  private readonly fromIsup: FromIsup;
  private held: readonly Outgoing[] = NONE;

  constructor(call: CallContext, toIsup: ToIsup, fromIsup: FromIsup) {
    this.fromIsup = fromIsup;
    this.call = call;
    this.toIsup = toIsup;
  }

  send(octets: Uint8Array, known: IsupMessage | undefined): void {
    const { call } = this;
    const parsed = known ?? attempt(() => parseIsup(octets));
    const message = parsed instanceof TariffError ? undefined : parsed;
    // What is too short to have a CIC and a type must not send our APMs to another circuit.
    if (octets.length > 2) call.options.cic = cicOf(octets);
    if (message?.type === "IAM" && call.phase === "set-up") {
      this.fromIsup.newAttempt();
      call.sides.isup = "open";
      this.toIsup.newAttempt();
    }
    if (isAnswer(message)) call.advance("answerReceived");
    if (message?.type === "REL") call.advance("cleared");
    const outgoing = { octets, message };
    if (this.held.length === 0 && this.pass(outgoing, call.settings.orderHoldMs === 0)) return;
    if (this.held.length === 0)
      call.emit({ type: "startTimer", timer: TIMER, ms: call.settings.orderHoldMs });
    this.held = plus(this.held, outgoing);
  }

  /** Lets go what need wait no longer, or with `all`, everything. */
  flush(all = false): void {
    if (this.held.length === 0) return;
    while (this.held[0] && this.pass(this.held[0], all)) this.held = this.held.slice(1);
    if (this.held.length === 0) this.call.emit({ type: "stopTimer", timer: TIMER });
  }

  /** The host may call its side cleared as soon as it has handed us the REL. */
  letReleaseGo(): void {
    if (this.held.some(({ message }) => message?.type === "REL")) this.flush(true);
  }

  timeout(timer: string): void {
    if (timer === TIMER) this.flush(true);
  }

  /** Sends the message, unless it must wait, and says which. */
  private pass({ octets, message }: Outgoing, now: boolean): boolean {
    const { call, toIsup } = this;
    const open = call.isOpen("isup");
    const answers = isAnswer(message);
    // An answer that the exchange's release has overtaken must not go to the circuit's next call.
    if (answers && !open && this.held.length > 0) return true;
    if (answers) toIsup.flush(1);
    // A caller that gives up must not be left open to an answer that the exchange would charge.
    const mayWait =
      open &&
      (answers || (message?.type === "REL" && (call.answerReceived || call.options.caller === "isup")));
    // A REL takes no APP, so what waits goes in a PRI just before it.
    if (message?.type === "REL") toIsup.flush(0, "PRI", now && mayWait);
    const attached = message && !(answers && toIsup.waiting > 1) ? toIsup.attach(message) : undefined;
    // A tariff too long for the ANM must still arrive ahead of it.
    if (answers) toIsup.flush();
    if (mayWait && !now && !attached && toIsup.waiting > 0) return false;
    call.emit({ type: "sendIsup", message: attached ?? octets });
    if (answers && open) call.advance("answerSent");
    if (message?.type === "REL") call.sides.isup = "ended";
    return true;
  }
}
