// The records of one call, made from what its meter is told.

import type { Timer } from "../../base/clock.js";
import type { Logger } from "../../base/logger.js";
import type { MeterEvent } from "../../tariff/meter/meter.js";
import type { CallFacts } from "../facts.js";
import { AcrBuilder, type AcrContent } from "./acr-builder.js";
import type { RfSettings } from "./options.js";
import { writeRecord } from "./record.js";
import type { AcrSender } from "./sender.js";

export interface RfSession {
  /** Takes the call's `metered` events. The release ends the session. */
  apply(event: MeterEvent): void;
}

/** Keeps a server's interval within what a timer can hold. */
const MOST_INTERIM_SECONDS = 86_400;

/** A session's own state, as plain data. */
interface SessionData {
  records: number;
  ended: boolean;
  interimSeconds: number;
  /** The call's clock less the monotonic one. An event may come late but never early, so the most is right. */
  offset: number;
}

export class AccountingSession implements RfSession {
  readonly data: SessionData = {
    records: 0,
    ended: false,
    interimSeconds: 0,
    offset: Number.NEGATIVE_INFINITY,
  };
  private readonly id: string;
  private readonly facts: CallFacts;
  private readonly settings: RfSettings;
  private readonly sender: AcrSender;
  private readonly logger: Logger;
  private readonly builder: AcrBuilder;
  private interim: Timer | undefined;

  constructor(id: string, facts: CallFacts, settings: RfSettings, sender: AcrSender, logger: Logger) {
    this.id = id;
    this.facts = facts;
    this.settings = settings;
    this.sender = sender;
    this.logger = logger;
    this.builder = new AcrBuilder(settings, (...entry) => this.log(...entry));
  }

  apply(event: MeterEvent): void {
    if (this.data.ended) return;
    this.data.offset = Math.max(this.data.offset, Math.floor(event.at) - this.sender.clock.now());
    for (const entry of this.builder.apply(event)) this.record(entry);
    this.data.ended = event.type === "release";
    if (this.data.ended) this.sender.clock.cancel(this.interim);
  }

  private record({ type, at, tariff }: AcrContent): void {
    const { id, facts, sender } = this;
    const count = this.data.records++;
    // An EVENT is a session by itself (RFC 6733, 9.8.3), so each further one gets an identifier (8.8).
    const [sessionId, number] = type === "event" && count > 0 ? [`${id};${count}`, 0] : [id, count];
    const record = { type, sessionId, number, at, endToEnd: sender.nextIdentifier(), facts, tariff };
    sender.backlog.add(writeRecord(record, this.settings));
    if (type === "start") sender.listen(sessionId, (seconds) => this.takeInterval(seconds));
    if (type === "stop") sender.listen(sessionId);
    if (type === "start" || type === "interim") this.awaitInterim();
  }

  /** Each record begins the interval anew. */
  private awaitInterim(): void {
    this.sender.clock.cancel(this.interim);
    if (this.data.interimSeconds === 0) return;
    this.interim = this.sender.clock.after(
      Math.min(this.data.interimSeconds, MOST_INTERIM_SECONDS) * 1000,
      () => {
        const at = this.sender.clock.now() + this.data.offset;
        if (!this.sender.stopped) this.record({ type: "interim", at, tariff: undefined });
      },
    );
  }

  /** RFC 6733, 9.8.2. An answer speaks for its own session alone. */
  private takeInterval(seconds: number): void {
    if (seconds === this.data.interimSeconds) return;
    this.data.interimSeconds = seconds;
    this.awaitInterim();
  }

  private log(level: keyof Logger, message: string, fields?: object): void {
    this.logger[level](message, {
      callId: this.facts.callId,
      icid: this.facts.icid,
      sessionId: this.id,
      ...fields,
    });
  }
}
