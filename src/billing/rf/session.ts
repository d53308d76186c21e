// The records of one call, made from what its meter is told.

import { attempt, TariffError } from "../../base/error.js";
import type { Logger } from "../../base/logger.js";
import type { Note } from "../../base/note.js";
import { writeXml } from "../../codec/xml/write.js";
import type { MeterEvent } from "../../meter/meter.js";
import { Relay } from "../../meter/relay.js";
import { bodyOf, holderOf, isTariff, originationOf, partsOf } from "../../model/inspect.js";
import type { Crgt, TariffMessage } from "../../model/messages.js";
import { admit, affectedBy, emptyLedger, type Ledger, type Request, stateOf } from "../../rules/ledger.js";
import { utf8 } from "../../wire/diameter.js";
import { AVP } from "../dictionary.js";
import { tariffInformation } from "../rate-elements.js";
import { nextIdentifier } from "./identifiers.js";
import type { RfSettings } from "./options.js";
import { type CallFacts, type RfRecord, writeRecord } from "./record.js";
import type { Sender } from "./sender.js";

export interface RfSession {
  /** Takes the call's `metered` events. The release ends the session. */
  apply(event: MeterEvent): void;
}

/** Keeps a server's interval within what a timer can hold. */
const MOST_INTERIM_SECONDS = 86_400;

export class Session implements RfSession {
  private readonly id: string;
  private readonly facts: CallFacts;
  private readonly settings: RfSettings;
  private readonly sender: Sender;
  private readonly logger: Logger;
  private readonly relay: Relay;
  private ledger: Ledger;
  /** The tariffs in force before answer, which the first record carries. */
  private early: Crgt[] = [];
  /** What else came before answer, where a rule against it is switched off. */
  private readonly following: TariffMessage[] = [];
  /** The tariffs whose attempt charge a STOP has asked for. */
  private readonly attempts: Crgt[] = [];
  /** The operators whose current tariff is in the records. */
  private billed: string[] = [];
  private records = 0;
  private ended = false;
  private interim: NodeJS.Timeout | undefined;

  constructor(id: string, facts: CallFacts, settings: RfSettings, sender: Sender, logger: Logger) {
    this.id = id;
    this.facts = facts;
    this.settings = settings;
    this.sender = sender;
    this.logger = logger;
    this.relay = new Relay(settings.meter);
    this.ledger = emptyLedger(settings.meter);
  }

  apply(event: MeterEvent): void {
    if (this.ended) return;
    const { answered } = this.ledger;
    const notes: Note[] = [];
    const told = this.relay.pass(event, notes);
    if (answered) for (const { message } of notes) this.log("warn", `in the billing records, ${message}`);
    if (event.type === "message") this.receive(event, told);
    else if (!answered) {
      // A record holds one tariff, so those of further determination points follow at once.
      const attempts = this.attempts.splice(0);
      if (event.type === "answer" && attempts.length > 0)
        this.log("warn", "an attempt charge that STOP asked for has no place in an answered call's records");
      const crgts = [...this.early.splice(0), ...(event.type === "release" ? attempts : [])];
      const [first, ...more] = [...crgts.map((crgt) => ({ crgt })), ...this.following.splice(0)];
      this.record(event.type === "answer" ? "start" : "event", event.at, first);
      for (const tariff of more) this.record(event.type === "answer" ? "interim" : "event", event.at, tariff);
      this.ledger = { ...this.ledger, answered: true };
    } else if (event.type === "release") this.record("stop", event.at);
    this.ended = event.type === "release";
    if (this.ended) clearTimeout(this.interim);
  }

  private receive(
    { message, at, adviceOnly, side = "isup" }: MeterEvent & { type: "message" },
    told: TariffMessage[],
  ): void {
    const { ledger } = this;
    const request = { side, message };
    this.ledger = admit(ledger, request);
    if (!isTariff(message)) {
      this.signal(ledger, request, at, told);
      return;
    }
    const origin = originationOf(message);
    const whose = this.holderOf(message);
    const excluded =
      (adviceOnly ?? !bodyOf(message).chargingControlIndicators.subscriberCharge) &&
      !this.settings.includeAdviceOnly;
    const running = ledger.answered && stateOf(ledger, side, origin) === "charging";
    const supersedes = message.crgt !== undefined && partsOf(message.crgt).current !== undefined;
    const wasBilled = this.billed.includes(whose);
    if (supersedes)
      this.billed = [...this.billed.filter((other) => other !== whose), ...(excluded ? [] : [whose])];
    // Of one operator there remain its last current tariff, and a later next one.
    this.early = this.early.filter(
      (earlier) =>
        !message.crgt ||
        this.holderOf({ crgt: earlier }) !== whose ||
        (!supersedes && partsOf(earlier).current),
    );
    if (excluded) {
      const stale = running && supersedes && wasBilled;
      this.log(
        stale ? "warn" : "info",
        `an advice-only tariff stays out of the records${stale ? ", which still show the one before it" : ""}`,
      );
    } else if (ledger.answered) for (const tariff of told) this.record("interim", at, tariff, running);
    else if (message.crgt) this.early.push(message.crgt);
    else this.following.push(message);
  }

  private holderOf(message: TariffMessage): string {
    return holderOf(originationOf(message), this.settings.meter.replaceBy);
  }

  private signal(ledger: Ledger, request: Request, at: number, told: TariffMessage[]): void {
    const { stop } = request.message;
    if (!ledger.answered && stop) {
      // Stopped before it began, a tariff can owe only its attempt charge.
      const holders = affectedBy(ledger, request).map(({ origin }) => holderOf(origin, ledger.replaceBy));
      const stopped = this.early.filter((crgt) => holders.includes(this.holderOf({ crgt })));
      this.early = this.early.filter((crgt) => !stopped.includes(crgt));
      if (stop.stopIndicators.callAttemptChargesApplicable) this.attempts.push(...stopped);
      return;
    }
    for (const tariff of told.filter((one) => this.billed.includes(this.holderOf(one)))) {
      if (ledger.answered) this.record("interim", at, tariff, stop !== undefined);
      else this.following.push(tariff);
    }
  }

  private tariffAvp(tariff: TariffMessage, at: number, replaces: boolean): Buffer | undefined {
    const { tariffAs, meter, profile } = this.settings;
    if (tariffAs === "rate-elements") {
      const elements = attempt(() => tariffInformation(tariff, at, meter, replaces));
      if (!(elements instanceof TariffError)) return elements;
      this.log("warn", `a tariff goes into the record as Tariff-XML: ${elements.message}`);
    }
    return utf8(AVP.tariffXml, writeXml(tariff, profile));
  }

  private record(type: RfRecord["type"], at: number, tariff?: TariffMessage, replaces = false): void {
    const { id: sessionId, facts, sender } = this;
    const record = { type, sessionId, number: this.records++, at, endToEnd: nextIdentifier(), facts };
    sender.backlog.add(
      writeRecord({ ...record, tariff: tariff && this.tariffAvp(tariff, at, replaces) }, this.settings),
    );
    if (type === "start" || type === "interim") this.awaitInterim();
  }

  /** Until a server has answered once, its interval is not known, so we look again each second. */
  private awaitInterim(): void {
    const { interimSeconds, stopped } = this.sender;
    clearTimeout(this.interim);
    if (interimSeconds === 0 || stopped) return;
    const due = (): void =>
      interimSeconds === undefined || this.sender.stopped
        ? this.awaitInterim()
        : this.record("interim", Date.now());
    this.interim = setTimeout(due, Math.min(interimSeconds ?? 1, MOST_INTERIM_SECONDS) * 1000).unref();
  }

  private log(level: keyof Logger, message: string): void {
    this.logger[level](message, { callId: this.facts.callId, icid: this.facts.icid, sessionId: this.id });
  }
}
