// A request from the exchange: judged, acknowledged (TS 29.658, 4.6.1) and passed toward SIP.

import { attempt, TariffError } from "../../base/error.js";
import { minus, NONE, plus } from "../../base/lists.js";
import { type Note, note } from "../../base/note.js";
import { readBer } from "../codec/ber/read.js";
import { readSender } from "../codec/ber/sender.js";
import { dropExtensions } from "../convert/losses.js";
import { checkForXml, writeCrga } from "../convert/translate.js";
import { isTariff, kindOf, originationOf } from "../model/inspect.js";
import type { ChargingMessage, Identifier } from "../model/messages.js";
import { affectedBy, type Indication, instanceOf } from "../rules/ledger.js";
import { reasonOfError } from "../rules/reasons.js";
import type { CallContext } from "./context.js";
import { MAX_HOLD_MS } from "./options.js";
import type { AdmittedFromIsup, Pair, Refusal, TariffRequest } from "./request.js";
import type { ToIsup } from "./to-isup.js";
import type { ToSip, Unanswered } from "./to-sip.js";
import { withdraw } from "./withdrawal.js";

const CRGA_TAG = 0xa2;
/** Our own bound. A refusal comes within moments, and the accounts fold older entries. */
const MAX_ACKNOWLEDGED = 16;

export class FromIsup {
  private readonly call: CallContext;
  private readonly toSip: ToSip;
  private readonly toIsup: ToIsup;
  /** What a callee's exchange has sent before answer. */
  private announced: readonly TariffRequest[] = NONE;
  /** The last requests that we said "accepted" to, each with the key of its CRGA. */
  private acknowledged: readonly { key: string; request: TariffRequest }[] = NONE;

  constructor(call: CallContext, toSip: ToSip, toIsup: ToIsup) {
    this.call = call;
    this.toSip = toSip;
    this.toIsup = toIsup;
    toSip.acknowledger = this;
  }

  /** The host tries another circuit, so what came on the last one no longer holds. */
  newAttempt(): void {
    const { announced } = this;
    this.announced = NONE;
    withdraw(this.call, this.toSip, announced, "its circuit was given up for another");
  }

  answered(): void {
    this.announced = NONE;
    this.call.advance("answerReceived");
  }

  /** An instance's CRGAs are all alike, so whichever is lost, its last request goes without one. */
  lost(key: string): void {
    const last = this.acknowledged.findLast((one) => one.key === key);
    if (!last) return;
    this.acknowledged = minus(this.acknowledged, last);
    this.unacknowledged(last.request);
  }

  close(): void {
    this.acknowledged = NONE;
  }

  receive(ber: Uint8Array, straddlesAnswer: boolean): void {
    const { call } = this;
    const notes: Note[] = [];
    const message = attempt(() => readBer(ber, { agreement: call.settings.profile, notes }));
    if (ber[0] === CRGA_TAG) {
      if (message instanceof TariffError) call.warn(`ignored a CRGA that cannot be read: ${message.message}`);
      else if (message.crga) this.toIsup.acknowledged(message.crga);
      return;
    }
    const request = call.request("isup", notes);
    if (message instanceof TariffError) request.error = message;
    else request.message = message;
    if (call.discarded(request)) return;
    if (straddlesAnswer && request.message?.crgt) {
      notes.push(
        note(
          "overtaken-by-answer",
          "crgt",
          "its last segment came after the answer, so it changes the tariff instead of replacing it",
        ),
      );
    }
    const error =
      message instanceof TariffError ? message : attempt(() => this.judgeAndEnter(request, message));
    if (!error) return;
    request.error = error;
    const reason = reasonOfError(error);
    // With the rule switched off there is still nothing to convert, but no refusal is sent.
    if (call.settings.disabledRules.includes(reason))
      call.finish(request, "discarded", reason, error.message);
    else this.refuse(request, readSender(ber), { reason, detail: error.message });
  }

  private judgeAndEnter(request: TariffRequest, message: ChargingMessage): undefined {
    const { call, toSip } = this;
    const { ledger } = call.journal;
    const { generationPoint } = call.options;
    const { profile } = call.settings;
    const sender = originationOf(message);
    const indication: Indication = { side: "isup", message, destination: undefined };
    // Now, since what cannot be converted must be refused. The body is written when it can go.
    if (isTariff(message) && !generationPoint) checkForXml(message, profile, request.notes);
    else dropExtensions(kindOf(message), message[kindOf(message)]?.extensions ?? [], request.notes);
    const refusal = call.refusalOf(ledger, indication, toSip.size);
    if (refusal) return this.refuse(request, sender, refusal);
    if (!toSip.peer.takesVersion1 && !generationPoint) {
      return this.refuse(request, sender, {
        reason: "unsupported-version",
        detail: "the SIP peer does not accept version 1",
      });
    }
    const own = this.ownFor(sender);
    const accepted = writeCrga(true, own, sender, profile);
    indication.destination = own;
    const entry = call.enter(request, indication, "maybe");
    if (call.options.caller === "sip" && !call.answerReceived) this.announced = plus(this.announced, request);
    const affected = affectedBy(ledger, indication).map(({ origin }) => origin);
    const admitted = { request, message, entry, place: toSip.place(), own, sender, affected };
    if (call.gate) call.gate.hold(admitted);
    else this.accept(admitted, accepted);
    return undefined;
  }

  /** Acknowledges a request, and passes it on. */
  accept(admitted: AdmittedFromIsup, crga?: Uint8Array): void {
    const { call, toSip } = this;
    const { message, place, affected } = admitted;
    const { generationPoint } = call.options;
    const { holdMs, startAndStop } = call.settings;
    const goesOn =
      !generationPoint && (isTariff(message) || (startAndStop !== "report" && affected.length > 0));
    if (!goesOn) {
      this.acknowledge(admitted, true, crga);
      this.keep(admitted);
      return;
    }
    if (message.stop?.stopIndicators.callAttemptChargesApplicable && place.early) toSip.owe(affected);
    const item = toSip.add(admitted);
    if (holdMs === undefined) this.acknowledge(admitted, true, crga);
    // The wait for credit has used up some of the exchange's Tcrga.
    else toSip.hold(item, admitted, Math.max(1, Math.min(holdMs, MAX_HOLD_MS - (call.now - place.at))));
  }

  acknowledge({ request, entry, own, sender }: Unanswered, accepted: boolean, crga?: Uint8Array): void {
    const { call } = this;
    entry.accepted = accepted;
    call.accounts.senderHolds(request, accepted ? "yes" : "no");
    if (!accepted) this.sayNotAccepted({ own, sender });
    else if (call.isOpen("isup"))
      this.sayAccepted(request, crga ?? writeCrga(true, own, sender, call.settings.profile));
  }

  /** Ends a request that was accepted, and goes no further. */
  private keep({ request, message, place }: AdmittedFromIsup): void {
    const { call } = this;
    const { accounts } = call;
    if (call.options.generationPoint) {
      // This node charges in the name of the SIP side.
      accounts.sent(request, message, place.since, false);
      accounts.receiverHolds(request, "yes");
      call.finish(request, "delivered", "applied-here", "this node is the generation point");
    } else if (call.settings.startAndStop === "report") {
      const detail = "acknowledged; it has no XML form";
      accounts.suspect(request, detail);
      call.finish(request, "discarded", "not-interworked", detail);
    } else call.finish(request, "discarded", "no-effect", "acknowledged; it changes no tariff");
  }

  /** 4.3.4: ours is allocated for an instance's first request, and then kept. */
  private ownFor(sender: Identifier): Identifier {
    return (
      instanceOf(this.call.journal.ledger, "isup", sender)?.destination ??
      this.call.settings.references.allocate()
    );
  }

  private sayAccepted(request: TariffRequest, crga: Uint8Array): void {
    const key = this.call.sendBer(crga);
    if (this.call.isupSignalling === "lost") this.unacknowledged(request);
    else this.acknowledged = plus(this.acknowledged.slice(1 - MAX_ACKNOWLEDGED), { key, request });
  }

  /** The tariff stands with us and goes on to SIP, but what its sender does at Tcrga's expiry is unknown. */
  private unacknowledged(request: TariffRequest): void {
    const { call } = this;
    if (request.original?.held !== "yes") return;
    call.accounts.senderHolds(request, "maybe");
    call.accounts.suspect(request, "we accepted it, but the CRGA did not arrive");
    call.warn(`the CRGA for tariff ${request.id} did not arrive, so the exchange may not hold that tariff`);
  }

  sayNotAccepted({ own, sender }: Pair): void {
    const { call } = this;
    if (call.settings.profile.onFailure === "silent" || !call.isOpen("isup")) return;
    const crga = attempt(() => writeCrga(false, own, sender, call.settings.profile));
    if (!(crga instanceof TariffError)) call.sendBer(crga);
  }

  private refuse(
    request: TariffRequest,
    sender: Identifier | undefined,
    { reason, detail }: Refusal,
  ): undefined {
    const pair = sender && { own: this.ownFor(sender), sender };
    if (pair && !this.call.gate?.delays(pair)) this.sayNotAccepted(pair);
    this.call.finish(request, "refused", reason, detail);
    return undefined;
  }
}
