// Follows the ISUP messages of one call, on a circuit or inside SIP-I.

import { attempt, TariffError } from "../../base/error.js";
import { causeOf } from "../../protocol/isup/wire/causes.js";
import { APP, type IsupMessage, optionalOf } from "../../protocol/isup/wire/message.js";
import { isNumber, numberFrom, readCalling, signalsOf, withoutSt } from "../../protocol/isup/wire/numbers.js";
import { readPadded } from "../../protocol/isup/wire/padded.js";
import { dialledOf, readCalled } from "../../protocol/isup/wire/portability.js";
import { CHARGING_CONTEXT, contextOf, readApp } from "../../tariff/carrier/isup/app.js";
import { Reassembler } from "../../tariff/carrier/isup/reassembly.js";
import type { Place } from "./capture/listener.js";
import type { Leg, Step } from "./leg.js";
import { dial, readIsupRedirection } from "./redirection.js";
import { seemsUnwanted, type TrackSettings } from "./selection.js";

const BACKWARD = ["ACM", "CON", "ANM", "CPG"];
const CALLING_NUMBER = 0x0a;

/** A line end or padding may follow the message, as SIPp writes it. */
function messageIn(body: Uint8Array): IsupMessage | undefined {
  const read = readPadded(body);
  if (!read) return undefined;
  const refuse = (problem: string): TariffError =>
    new TariffError("malformed", problem, { expected: "one whole ISUP message" });
  // A tool that takes the body for text stops at its first NUL, which may be the end of the parameters.
  if (read.isCut && read.message.optional.length === 0 && read.message.type === "APM")
    throw refuse("the ISUP message is cut short");
  if (read.suspect) throw refuse("octets follow the ISUP message");
  return read.message;
}

export class IsupTrack {
  readonly leg: Leg;
  private readonly settings: TrackSettings;
  private reassemblers: Map<string, Reassembler> | undefined;

  constructor(leg: Leg, settings: TrackSettings) {
    this.leg = leg;
    this.settings = settings;
  }

  read(message: IsupMessage, from: string, to: string, { frame, time }: Place): void {
    const step: Step = { frame, time, from, label: message.type };
    this.follow(message, step, to);
    this.leg.step(step);
  }

  /** A body of SIP-I, as `isupIn` gives it. `step` is the SIP message. */
  readBody(body: Uint8Array | TariffError, step: Step, to: string): void {
    const message = body instanceof TariffError ? body : attempt(() => messageIn(body));
    if (message instanceof TariffError) this.leg.sight(step, message);
    else if (message) {
      step.label += ` ${message.type}`;
      this.follow(message, step, to);
    }
  }

  private follow(message: IsupMessage, step: Step, to: string): void {
    const { leg } = this;
    const { type } = message;
    if (type === "IAM") {
      const { nature, signals } = dialledOf(message);
      const dialled = numberFrom(nature, signals);
      leg.begun = true;
      leg.caller = step.from;
      dial(leg, dialled && readCalled(message, dialled, 0).called.digits);
      leg.calling = readCalling(optionalOf(message, CALLING_NUMBER))?.digits;
    } else if (type === "SAM" && leg.begun) {
      // Overlap dialling (Q.764, 2.1.2).
      const digits = (leg.called ?? "") + withoutSt(signalsOf(message.variable[0], 1));
      if (isNumber(digits)) leg.called = digits;
    } else if (type === "INF") leg.calling ??= readCalling(optionalOf(message, CALLING_NUMBER))?.digits;
    else if (BACKWARD.includes(type)) leg.caller ??= to;
    readIsupRedirection(leg, message);
    const answers = type === "ANM" || type === "CON";
    for (const { code, value } of message.optional) {
      if (code !== APP) continue;
      const later = seemsUnwanted(this.settings, leg, step.time);
      for (const body of this.segment(value, step))
        leg.sightBody(step, { body }, this.settings.profile, later);
    }
    if (answers) leg.answerAt(step);
    if (type === "REL") leg.cause ??= causeOf(message)?.value;
    if (type === "REL" || type === "RSC" || type === "RLC") leg.release ??= step;
  }

  /** Segments that never got their last one, where the capture shows the call's end. */
  finish(): void {
    const { leg } = this;
    const { release } = leg;
    if (leg.callId === undefined && leg.caller === leg.down.name) [leg.up, leg.down] = [leg.down, leg.up];
    for (const [from, reassembler] of release ? (this.reassemblers ?? []) : []) {
      for (const result of reassembler.open.flatMap((reference) =>
        reassembler.abandon(reference, "the call ended"),
      )) {
        if (result.type === "failed")
          this.broken({ ...(release as Place), from, label: "APM" }, result.problem);
      }
    }
  }

  broken(step: Step, problem: string): void {
    this.leg.sight(
      step,
      new TariffError("incomplete", problem, { expected: "a whole Charging ASE message" }),
    );
  }

  private segment(value: Uint8Array, step: Step): Uint8Array[] {
    if (contextOf(value) !== CHARGING_CONTEXT) return [];
    const app = attempt(() => readApp(value));
    if (app instanceof TariffError) {
      this.leg.sight(step, app);
      return [];
    }
    if (app.newSequence && app.reference === undefined && app.remaining === 0)
      return app.data.length > 0 ? [app.data] : [];
    this.reassemblers ??= new Map();
    const reassembler = this.reassemblers.get(step.from) ?? new Reassembler();
    this.reassemblers.set(step.from, reassembler);
    // Its first segment may lie before the capture.
    if (!app.newSequence && !this.leg.begun && reassembler.open.length === 0) return [];
    if (app.remaining > 0) step.label += " segment";
    return reassembler.add(app).flatMap((result) => {
      if (result.type === "failed") this.broken(step, result.problem);
      return result.type === "whole" ? [result.ber] : [];
    });
  }
}
