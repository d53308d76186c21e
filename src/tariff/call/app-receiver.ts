// The application transport user of one call: takes our APPs out of ISUP messages, joins their
// segments under T-reass, and obeys their notify and release indicators (Q.765, as recalled).

import { attempt, TariffError } from "../../base/error.js";
import { NONE, plus } from "../../base/lists.js";
import { APP, type IsupMessage } from "../../protocol/isup/wire/message.js";
import {
  type App,
  CHARGING_CONTEXT,
  contextOf,
  type Instructions,
  notification,
  notifiesAboutCharging,
  REASSEMBLY_ERROR,
  readApp,
  UCEH_CONTEXT,
  UNIDENTIFIED_CONTEXT,
} from "../carrier/isup/app.js";
import { type Reassembled, Reassembler } from "../carrier/isup/reassembly.js";
import type { CallContext } from "./context.js";
import type { ToIsup } from "./to-isup.js";

const CAUSE_NOT_IMPLEMENTED = 79;
const CAUSE_PROTOCOL_ERROR = 111;
const TIMER = "Treass:";

export interface Received {
  ber: Uint8Array;
  /** Its first segment came no later than the answer, and its last one after it. */
  straddles: boolean;
}

export class AppReceiver {
  private readonly call: CallContext;
  private readonly toIsup: ToIsup;
  /** Made at the first segment, which on most calls never comes. */
  private reassembler: Reassembler | undefined;
  /** The last sequence that began no later than the answer. */
  private earlyReference: number | undefined;

  constructor(call: CallContext, toIsup: ToIsup) {
    this.call = call;
    this.toIsup = toIsup;
  }

  get size(): number {
    return this.reassembler?.open.length ?? 0;
  }

  /** The BER that this message holds or completes. */
  receive(message: IsupMessage): readonly Received[] {
    let received: readonly Received[] = NONE;
    for (const { code, value } of message.optional) {
      if (code !== APP) continue;
      for (const one of this.receiveApp(value, message.type === "IAM")) received = plus(received, one);
    }
    return received;
  }

  timeout(timer: string): void {
    if (timer.startsWith(TIMER)) this.abandon(Number(timer.slice(TIMER.length)), "T-reass ran out");
  }

  close(): void {
    for (const reference of this.reassembler?.open ?? NONE) this.abandon(reference, "the call ended");
  }

  private receiveApp(value: Uint8Array, inIam: boolean): readonly Received[] {
    const app = attempt(() => readApp(value));
    if (app instanceof TariffError) {
      if (contextOf(value) === CHARGING_CONTEXT) this.lost(app.message);
    } else if (app.context === CHARGING_CONTEXT) return this.segment(app, inIam);
    // A notification is never notified about.
    else if (app.context === UCEH_CONTEXT) {
      if (notifiesAboutCharging(app)) this.toIsup.notUnderstood();
    } else if (this.call.settings.otherContexts === "unidentified" && app.newSequence) {
      this.obey(app, app.context, UNIDENTIFIED_CONTEXT, CAUSE_NOT_IMPLEMENTED);
    }
    return NONE;
  }

  private abandon(reference: number, why: string): void {
    this.settle(this.reassembler?.open ?? [], this.reassembler?.abandon(reference, why) ?? []);
  }

  private segment(app: App, inIam: boolean): Received[] {
    // An empty APP only answers a first segment in an IAM.
    if (app.newSequence && app.remaining === 0 && app.data.length === 0) return [];
    if (app.newSequence && app.remaining === 0 && !this.reassembler)
      return [{ ber: app.data, straddles: false }];
    if (app.newSequence && app.reference !== undefined)
      this.earlyReference = this.call.answerReceived ? undefined : app.reference;
    this.reassembler ??= new Reassembler();
    const bers = this.settle(this.reassembler.open, this.reassembler.add(app));
    if (!this.call.isOpen("isup")) this.close();
    // The sender waits for a backward APP before it sends the rest.
    else if (inIam && app.remaining > 0) this.call.sendBer(new Uint8Array());
    return bers;
  }

  private settle(wereOpen: number[], results: Reassembled[]): Received[] {
    const { call } = this;

    if (wereOpen.includes(results[0]?.reference ?? -1))
      call.emit({ type: "stopTimer", timer: TIMER + results[0]?.reference });
    return results.flatMap((result) => {
      if (result.type === "whole") {
        return [
          {
            ber: result.ber,
            straddles:
              call.answerReceived &&
              result.reference !== undefined &&
              result.reference === this.earlyReference,
          },
        ];
      }
      if (result.type === "opened")
        call.emit({ type: "startTimer", timer: TIMER + result.reference, ms: call.settings.reassemblyMs });
      else {
        this.lost(result.problem);
        this.obey(result.instructions, CHARGING_CONTEXT, REASSEMBLY_ERROR, CAUSE_PROTOCOL_ERROR);
      }
      return [];
    });
  }

  private lost(problem: string): void {
    this.call.finish(this.call.request("isup"), "discarded", "reassembly-failed", problem);
  }

  private obey(instructions: Instructions, context: number, reason: number, cause: number): void {
    const { call } = this;
    if (instructions.sendNotification && call.isOpen("isup") && call.isupSignalling === "works") {
      call.emit({ type: "sendIsup", message: notification(call.options.cic, context, reason) });
    }
    if (instructions.releaseCall)
      call.askRelease(`an APP of context ${context} could not be used, and asks for release`, cause);
  }
}
