// What the parts of a call share: its phase, its journal and accounts, and the effects of this event.

import type { TariffError } from "../../base/error.js";
import { type Note, note } from "../../base/note.js";
import { invalidOption } from "../../base/settings.js";
import { CAUSE } from "../../protocol/isup/wire/causes.js";
import { carryBer } from "../carrier/isup/app.js";
import { breachesOf } from "../meter/caps.js";
import { identifierText, isTariff, kindOf, originationOf, partsOf } from "../model/inspect.js";
import type { ChargingMessage } from "../model/messages.js";
import { switchoverInstant, switchoverText } from "../model/switchover.js";
import { judge } from "../rules/judge.js";
import { type Indication, instanceOf, type Ledger, type Side } from "../rules/ledger.js";
import { REASONS } from "../rules/reasons.js";
import { Accounts, otherSide } from "./accounts.js";
import { appKey } from "./app-keys.js";
import type { CallEffect, Discrepancy, Outcome, OutcomeReason } from "./events.js";
import { Journal, type JournalEntry } from "./journal.js";
import { type CallOptions, callSection, type Settings } from "./options.js";
import type {
  Admitted,
  AdmittedFromIsup,
  AdmittedFromSip,
  Pair,
  Refusal,
  Surroundings,
  TariffRequest,
} from "./request.js";
import { newRequest } from "./request.js";
import type { Held } from "./side-account.js";
import { PHASES, type Phase, type PhaseEvent, STAGES, type Stage } from "./states.js";

/** Our own bound, since six networks could otherwise open instances without end. */
const MAX_INSTANCES = 32;
/** A clock that goes back by more than this is worth a line in the log. */
const SET_BACK_MS = 1000;

/** Refusals that leave no call without its tariff, or that have a policy of their own. */
const HARMLESS: readonly OutcomeReason[] = [
  "other-fork",
  "stale",
  "not-accepted",
  "no-credit",
  "refused-together",
];

/** What the parts of a prepaid call ask of its credit gate. `CreditGate` says what each member does. */
export interface Gate {
  readonly size: number;
  readonly holdsAnswer: boolean;
  from(side: Side): Admitted[];
  hold(admitted: AdmittedFromIsup | AdmittedFromSip): void;
  delays(pair: Pair): boolean;
  resends(side: Side, entry: JournalEntry): void;
  result(id: number, granted: boolean): void;
  timeout(timer: string): void;
  flush(): void;
  drop(request: TariffRequest, detail: string): boolean;
  close(side: Side): void;
}

/** What the parts of a call ask of its cap. `CallCap` says what each member does. */
export interface Cap {
  tick(): void;
  timeout(timer: string): void;
  refusalOf(indication: Indication, answered: boolean, around?: Surroundings): string | undefined;
  pays(toward: Side, messages: ChargingMessage[]): boolean;
  review(): void;
  ended(): void;
}

export class CallContext {
  readonly settings: Settings;
  readonly options: Required<CallOptions>;
  readonly journal: Journal;
  readonly accounts: Accounts;
  /** Only a prepaid call has the property. */
  declare gate: Gate | undefined;
  /** Set where there is a cap on the whole call. */
  cap: Cap | undefined;
  phase: Phase = "set-up";
  /** Nothing more is sent to a side that has ended. */
  readonly sides: Record<Side, "open" | "ended"> = { isup: "open", sip: "open" };
  /** Once lost, no APP of ours goes to ISUP any more. */
  isupSignalling: "works" | "lost" = "works";
  /** The latest time that the host has given. */
  now = Number.NEGATIVE_INFINITY;
  private behind = 0;
  private effects: CallEffect[] | undefined;
  private requests = 0;
  private corrections = 0;
  private segmentReference = 0;
  private releaseAsked = false;
  private answerLost = false;

  constructor(settings: Settings, options: CallOptions) {
    this.settings = settings;
    this.options = callSection(options, "");
    if (this.options.sipI && this.options.cic !== 0)
      throw invalidOption("cic", options.cic, "no cic together with sipI, whose messages have none");
    this.journal = new Journal(settings.meter);
    this.accounts = new Accounts(settings);
  }

  /** What the host's clock says, on which a timer for a given moment must run. */
  get hostNow(): number {
    return this.now - this.behind;
  }

  get ended(): boolean {
    return this.phase === "clearing" || this.phase === "released";
  }

  get callee(): Side {
    return otherSide(this.options.caller);
  }

  /** These two stay true while the call clears. */
  get answerReceived(): boolean {
    return this.accounts.of(this.callee).answer !== undefined;
  }

  get answerSent(): boolean {
    return this.accounts.of(this.options.caller).answer !== undefined;
  }

  isOpen(side: Side): boolean {
    return (side === "isup" ? this.sides.isup : this.sides.sip) === "open";
  }

  /** Time never runs back: the journal, the accounts and what the peers are told must all have one clock. */
  tick(now: number): void {
    const back = this.hostNow - now;
    if (back > SET_BACK_MS && !this.ended)
      this.warn(`the clock has gone back by ${back} ms; no time is charged until it has caught up`);
    this.now = Math.max(this.now, now);
    this.behind = this.now - now;
    this.cap?.tick();
    this.accounts.tick(this.now);
  }

  advance(event: PhaseEvent): void {
    const { accounts, journal, options, now, phase, ended } = this;
    this.phase = PHASES[phase][event] ?? phase;
    if (this.ended && !ended) {
      journal.add({ type: "release", at: now }, undefined, true);
      accounts.end();
      this.cap?.ended();
    } else if (phase === "set-up") {
      // A SIP caller owes nothing for an answer until he is told of it.
      journal.add({ type: "answer", at: now }, undefined, options.caller === "isup" || undefined);
      accounts.answer(otherSide(options.caller));
    }
    // An answer that was held may reach the caller while the call clears.
    if (event !== "answerSent" || !this.answerReceived || this.answerSent || phase === "released") return;
    if (this.answerLost) return;
    accounts.answer(options.caller);
    journal.confirmAnswer();
  }

  /** Once the call has ended: for a caller who never got the 200, it was never answered. */
  loseAnswer(): void {
    const { isup } = this.accounts;
    const { caller } = this.options;
    if (!this.answerReceived || this.answerLost) return;
    this.answerLost = true;
    // ISUP's entry in both cases: what a held ANM waited for went ahead of it, and has arrived.
    if (isup.answer) this.accounts[caller].loseAnswer(isup.answer.serial, caller);
    this.journal.loseAnswer();
  }

  /** The callee has answered, and the call does not take the answer. The callee may charge all the same. */
  answerCrossed(): void {
    const { accounts } = this;
    if (this.answerReceived || accounts.doubt().answerCrossed) return;
    accounts.doubt().answerCrossed = true;
    if (this.phase === "released") this.report(accounts.crossedAnswer(this.callee));
  }

  report(discrepancy: Discrepancy | undefined): void {
    if (!discrepancy) return;
    if (this.accounts.report()) this.emit({ type: "discrepancy", discrepancy });
    else
      this.warn(
        `${discrepancy.detail}: ISUP may bill ${discrepancy.isup.total}, and SIP ${discrepancy.sip.total}`,
      );
  }

  /** Only time that costs something is in doubt. */
  stoodStill(from: number, to: number): void {
    const { accounts } = this;
    const meter = accounts[this.callee].meter("hoped");
    if (this.ended || meter.readAt(from).agreesWith(meter.readAt(to))) return;
    accounts.doubt().unwitnessedMs += to - from;
  }

  /** Whatever comes later is entered at this moment, and so costs no more time. */
  stopCharging(at: number): void {
    this.accounts.stoppedAt = at;
    this.journal.stoppedAt = at;
  }

  emit(effect: CallEffect): void {
    if (this.effects) this.effects.push(effect);
    else this.effects = [effect];
  }

  takeEffects(): CallEffect[] {
    const { effects = [] } = this;
    this.effects = undefined;
    return effects;
  }

  warn(message: string): void {
    this.emit({ type: "warning", message });
  }

  /** Returns the key by which its messages are known, should they be lost. */
  sendBer(ber: Uint8Array, type?: "PRI"): string {
    if (this.isupSignalling === "lost") return appKey(ber);
    let reference: number | undefined;
    const nextReference = (): number => {
      reference = this.segmentReference++ & 0x7f;
      return reference;
    };
    for (const message of carryBer(this.options.cic, ber, this.settings, nextReference, type)) {
      this.emit({ type: "sendIsup", message });
    }
    return appKey(ber, reference);
  }

  askRelease(reason: string, cause: number = CAUSE.unspecified): void {
    if (this.releaseAsked || this.ended) return;
    this.releaseAsked = true;
    this.emit({ type: "release", cause, reason });
  }

  request(from: TariffRequest["from"], notes: Note[] = []): TariffRequest {
    const id = ++this.requests;
    return newRequest(id, String(id), from, from === "isup" ? "isup" : "sip", notes);
  }

  /** For a message that the call sends by itself, in the name of `side`. It has no outcome. */
  correction(side: Side): TariffRequest {
    return newRequest(null, `own${++this.corrections}`, "host", side, []);
  }

  move(request: TariffRequest, stage: Stage): void {
    if (!STAGES[request.stage][stage])
      throw new Error(`a tariff cannot go from ${request.stage} to ${stage}`);
    request.stage = stage;
  }

  finish(request: TariffRequest, outcome: Outcome["outcome"], reason: OutcomeReason, detail: string): void {
    this.move(request, outcome);
    const { id, from, message, notes, error } = request;
    if (id !== null) {
      this.emit({ type: "outcome", outcome: { id, from, outcome, reason, detail, message, notes, error } });
      if (outcome === "refused" && from !== "host" && this.releasesAt(reason))
        this.askRelease(`a tariff was refused: ${detail}`);
    } else if (message) {
      const what = `${kindOf(message).toUpperCase()} of ${identifierText(originationOf(message))}`;
      const words = [detail, ...notes.map((one) => one.message)].join("; ");
      this.warn(
        `a correction to ${otherSide(request.side).toUpperCase()} (${what}) was ${outcome}: ${words}`,
      );
    }
  }

  private releasesAt(refusal: OutcomeReason): boolean {
    const { onRefusal, caps } = this.settings;
    const policy = (refusal === "over-cap" && caps?.onRefusal) || onRefusal;
    return policy === "release" && !HARMLESS.includes(refusal);
  }

  /** A message that cannot be taken apart is a lost tariff only if it shows signs of one. */
  unreadable(side: Side, error: TariffError, showsTariff: boolean): void {
    if (showsTariff) this.finish({ ...this.request(side), error }, "discarded", "unreadable", error.message);
    else this.warn(`ignored a message from ${side.toUpperCase()}: ${error.message}`);
  }

  /** Discards a tariff that this call has no use for at all, and says whether it did. */
  discarded(request: TariffRequest): boolean {
    const { message, side } = request;
    if (this.ended && message && side === this.callee && !this.answerReceived)
      this.accounts.afterEnd(side).apply({ type: "message", at: this.accounts.now, message, side });
    if (this.ended || !this.isOpen(request.side))
      this.finish(request, "discarded", "released", "its call had ended, or never began");
    else if (!this.options.tariffSignalling || (request.side === "isup" && this.isupSignalling === "lost")) {
      this.finish(request, "discarded", "no-tariff-signalling", "the trunk has no tariff signalling");
    }
    return request.stage === "discarded";
  }

  /** Why a request cannot join the `waiting` ones, if it cannot. */
  refusalOf(
    ledger: Ledger,
    indication: Indication,
    waiting: number,
    around?: Surroundings,
  ): Refusal | undefined {
    const rule = judge(ledger, indication, this.settings);
    if (rule) return { reason: rule, detail: REASONS[rule][1] };
    if (
      ledger.instances.length >= MAX_INSTANCES &&
      isTariff(indication.message) &&
      !instanceOf(ledger, indication.side, originationOf(indication.message))
    ) {
      return { reason: "too-many-instances", detail: `the limit is ${MAX_INSTANCES} instances on one call` };
    }
    return this.overCap(ledger, indication, around) ?? this.overflow(waiting);
  }

  overCap({ answered }: Ledger, indication: Indication, around?: Surroundings): Refusal | undefined {
    const { caps, meter, disabledRules } = this.settings;
    if (!caps || disabledRules.includes("over-cap")) return undefined;
    const detail =
      breachesOf(indication.message, caps, meter).join("; ") ||
      this.cap?.refusalOf(indication, answered, around);
    return detail ? { reason: "over-cap", detail } : undefined;
  }

  overflow(waiting: number): Refusal | undefined {
    const { queueLimit } = this.settings;
    if (this.accounts.isFull)
      return { reason: "queue-full", detail: "too many tariffs are still open to change" };
    return waiting < queueLimit
      ? undefined
      : { reason: "queue-full", detail: `the limit is ${queueLimit} waiting tariffs` };
  }

  /** Gives a request its place in its sender's account, and in the journal, undecided. */
  enter(request: TariffRequest, indication: Indication, held: Held): JournalEntry {
    const { message } = indication;
    const time = message.crgt && partsOf(message.crgt).switchoverTime;
    if (time && switchoverInstant(time, this.now) < this.now) {
      const text = `the switch-over at ${switchoverText(time)} reads as over 23 h 45 min ahead, so it has just passed`;
      request.notes.push(note("switchover-passed", "crgt.chargingTariff", text));
    }
    this.accounts.received(request, message, held);
    return this.journal.enter(indication, this.now);
  }
}
