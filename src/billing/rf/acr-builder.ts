// What the records of one call must say, and when, so that whoever rates them comes to the meter's
// total. It is said in tariffs alone, as to a TS 29.658 receiver. docs/billing.md has the reader's rules.
import type { Logger } from "../../base/logger.js";
import type { Note } from "../../base/note.js";
import type { Standing } from "../../tariff/meter/account.js";
import { Meter, type MeterEvent } from "../../tariff/meter/meter.js";
import type { Metering } from "../../tariff/meter/options.js";
import { Relay } from "../../tariff/meter/relay.js";
import { addOnsOf, freeFormat, withIndicators, withParts } from "../../tariff/model/compose.js";
import { bodyOf, type Format, holderOf, isTariff, partsOf } from "../../tariff/model/inspect.js";
import type { Crgt, TariffMessage } from "../../tariff/model/messages.js";
import { decimal } from "../../tariff/model/money.js";
import type { RfRecord } from "./record.js";
import { type FormSettings, TariffForms, wholeTariff } from "./tariff-forms.js";

export type AcrContent = Pick<RfRecord, "type" | "at" | "tariff">;
export type Log = (level: keyof Logger, message: string, fields?: object) => void;
type Received = MeterEvent & { type: "message" };

const SIDES = ["isup", "sip"] as const;

/** Takes what a meter has charged since the last time. */
function takeCharges({ charges = [] }: Meter, withAdvice: boolean): bigint {
  return charges
    .splice(0)
    .reduce((sum, one) => (one.adviceOnly && !withAdvice ? sum : sum + one.each * BigInt(one.count)), 0n);
}

/** The builder's state beside its meters, as plain data. */
interface BuilderData {
  /** What the call's meter has charged, and what the records come to. */
  due: bigint;
  billed: bigint;
  /** The attempt charges and add-ons that have fallen due before answer. */
  attempts: { crgt: Crgt; amount: bigint }[];
  addOns: TariffMessage[];
  /** The operators that have begun to charge, with nothing to pay so far, and are in no record. */
  unrecorded: string[];
  /** The time of the last event. */
  now: number;
}

export class AcrBuilder {
  readonly data: BuilderData = {
    due: 0n,
    billed: 0n,
    attempts: [],
    addOns: [],
    unrecorded: [],
    now: Number.NEGATIVE_INFINITY,
  };
  private readonly settings: FormSettings & { includeAdviceOnly: boolean };
  private readonly metering: Metering;
  private readonly log: Log;
  private readonly forms: TariffForms;
  /** The call's own meter, and one that is told only what the records say. */
  private readonly meter: Meter;
  private readonly reader: Meter;
  /** Holds the tariffs until answer, when no record can go yet. */
  private readonly waiting: Meter;
  /** From answer on. */
  private relay: Relay | undefined;
  /** The tariffs that are to be paid, as opposed to free ones that stand for advice or a STOP. */
  private readonly payable = new WeakSet<Format>();

  constructor(settings: AcrBuilder["settings"], log: Log) {
    this.settings = settings;
    this.metering = settings.meter;
    this.log = log;
    this.meter = new Meter(settings.meter, true);
    this.reader = new Meter(settings.meter, true);
    this.waiting = new Meter(settings.meter);
    this.forms = new TariffForms(settings, this.reader, (text) => log("warn", text));
  }

  /** The records that one event calls for. */
  apply(given: MeterEvent): AcrContent[] {
    // As in the meter, time stands still while a clock that was set back catches up.
    this.data.now = Math.max(this.data.now, Math.floor(given.at));
    const event = { ...given, at: this.data.now };
    this.data.due += takeCharges(this.meter.apply(event), this.settings.includeAdviceOnly);
    if (event.type === "message") return this.receive(event);
    if (event.type === "answer") return this.relay ? [] : this.answer();
    const entries = this.relay ? this.stop() : this.fail();
    if (this.data.billed !== this.data.due) {
      const [records, meter] = [decimal(this.data.billed), decimal(this.data.due)];
      const { unit } = this.meter.totalInFirstUnit;
      const text = `the billing records differ from the meter: they come to ${records} ${unit}, not ${meter}`;
      this.log("warn", text, { records, meter, unit });
    }
    return entries;
  }

  private receive(given: Received): AcrContent[] {
    const event = this.withoutAdvice({ ...given, side: given.side ?? "isup" });
    if (!event) return [];
    if (!this.relay) {
      this.hold(event);
      return [];
    }
    const notes: Note[] = [];
    const told = this.relay.pass(event, notes).flatMap((tariff) => this.worthRecording(tariff));
    for (const { message } of notes) this.log("warn", `in the billing records, ${message}`);
    return told.flatMap((tariff) => this.entries("interim", tariff));
  }

  /** Advice costs nothing, but it replaces the tariff before it. So it counts as a free tariff. */
  private withoutAdvice(event: Received): Received | undefined {
    const { message } = event;
    if (!isTariff(message)) return event;
    const advice = event.adviceOnly ?? !bodyOf(message).chargingControlIndicators.subscriberCharge;
    const excluded = advice && !this.settings.includeAdviceOnly;
    if (excluded) this.log("info", "an advice-only tariff stays out of the records");
    const { crgt } = message;
    if (!crgt) return excluded ? undefined : event;
    const { current, next, switchoverTime } = partsOf(crgt);
    if (!excluded) {
      for (const format of [current, next]) if (format) this.payable.add(format);
      return event;
    }
    const free = { current: current && freeFormat(crgt), next: next && freeFormat(crgt), switchoverTime };
    return { ...event, message: { crgt: withParts(crgt, free) } };
  }

  private hold(event: Received): void {
    const { message, side } = event;
    if (message.aocrg) {
      this.data.addOns.push(message);
      return;
    }
    const before = message.stop ? this.waiting.standingsAt(this.data.now, side) : [];
    this.waiting.apply(event);
    // Stopped before it began, a tariff can owe only its attempt charge.
    for (const [index, was] of before.entries()) {
      const amount =
        (this.waiting.standingsAt(this.data.now, side)[index] as Standing).oneOffCharges - was.oneOffCharges;
      if (amount > 0n) this.data.attempts.push({ crgt: wholeTariff({ ...was, next: undefined }), amount });
    }
  }

  /** Each operator's tariff as it stands now, since a switch-over may have passed while the call rang. */
  private stored(): (Received & { message: { crgt: Crgt } })[] {
    return SIDES.flatMap((side) =>
      this.waiting
        .standingsAt(this.data.now, side)
        .filter(({ current, next }) => current || next)
        .map((one) => ({ type: "message", at: this.data.now, side, message: { crgt: wholeTariff(one) } })),
    );
  }

  private answer(): AcrContent[] {
    const stored = this.stored();
    const answer = { type: "answer", at: this.data.now } as const;
    this.relay = new Relay(this.metering);
    for (const event of [...stored, answer]) this.relay.pass(event, []);
    this.reader.apply(answer);
    const tariffs = stored.flatMap(({ message }) => this.worthRecording(message));
    if (tariffs.length > 1) this.forms.expectSeveral();
    const attempts = this.data.attempts.flatMap(({ crgt, amount }) => addOnsOf(amount, crgt));
    // A record holds one tariff (TS 32.299, 7.2.164), so the others follow at once.
    const [first, ...more] = [...tariffs, ...attempts.map((aocrg) => ({ aocrg })), ...this.data.addOns];
    return [
      ...(first ? this.entries("start", first) : [this.entry("start")]),
      ...more.flatMap((tariff) => this.entries("interim", tariff)),
    ];
  }

  private stop(): AcrContent[] {
    this.data.billed += takeCharges(this.reader.apply({ type: "release", at: this.data.now }), true);
    return [this.entry("stop")];
  }

  /** Each EVENT stands alone. */
  private fail(): AcrContent[] {
    const at = this.data.now;
    const crgts = [
      ...this.stored().map(({ message }) => message.crgt),
      ...this.data.attempts.map((one) => one.crgt),
    ];
    const tariffs = [
      ...crgts.filter((crgt) => this.isPayable(crgt)).map((crgt) => ({ crgt })),
      ...this.data.addOns,
    ];
    if (tariffs.length === 0) return [this.entry("event")];
    return tariffs.map((message) => {
      const reader = new Meter(this.metering, true).apply({ type: "message", at, message });
      this.data.billed += takeCharges(reader.apply({ type: "release", at }), true);
      return this.entry("event", this.forms.alone(message, at));
    });
  }

  private isPayable(crgt: Crgt): boolean {
    const { current, next } = partsOf(crgt);
    return [current, next].some((format) => format && this.payable.has(format));
  }

  /** An operator enters the records with its first tariff that is to be paid. */
  private worthRecording(tariff: TariffMessage): TariffMessage[] {
    const { crgt } = tariff;
    if (!crgt || this.reader.standingAt(this.data.now, undefined, crgt.originationIdentification))
      return [tariff];
    const holder = holderOf(crgt.originationIdentification, this.metering.replaceBy);
    const begun = this.data.unrecorded.includes(holder);
    if (!this.isPayable(crgt)) {
      if (!begun && !crgt.chargingControlIndicators.delayUntilStart) this.data.unrecorded.push(holder);
      return [];
    }
    const parts = partsOf(crgt);
    // A first tariff needs a current part.
    if (!begun) return [{ crgt: withParts(crgt, { ...parts, current: parts.current ?? freeFormat(crgt) }) }];
    // To the meter this is a change, which takes no set-up charge. So it must be to the reader.
    const free = withParts(crgt, { current: freeFormat(crgt), next: undefined, switchoverTime: undefined });
    return [{ crgt: withIndicators(free, false, false) }, tariff];
  }

  private entries(type: AcrContent["type"], message: TariffMessage): AcrContent[] {
    const avps = this.forms.inSession(message, this.data.now);
    this.data.billed += takeCharges(
      this.reader.apply({ type: "message", at: this.data.now, message, adviceOnly: false }),
      true,
    );
    return avps.map((avp) => this.entry(type, avp));
  }

  private entry(type: AcrContent["type"], tariff?: Buffer): AcrContent {
    return { type, at: this.data.now, tariff };
  }
}
