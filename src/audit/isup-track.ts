// Follows the ISUP messages of one call, on a circuit or inside SIP-I.

import { attempt, TariffError } from "../base/error.js";
import { appValues, CHARGING_CONTEXT, contextOf, readApp } from "../carrier/isup/app.js";
import { Reassembler } from "../carrier/isup/reassembly.js";
import { readBer } from "../codec/ber/read.js";
import { readSender } from "../codec/ber/sender.js";
import { dropExtensions } from "../convert/losses.js";
import { identifierText, kindOf } from "../model/inspect.js";
import type { Agreement } from "../model/profile.js";
import type { IsupMessage } from "../wire/isup/message.js";
import { partiesOf } from "../wire/isup/parameters.js";
import type { Place } from "./capture/signalling.js";
import type { Leg, Step } from "./leg.js";

const BACKWARD = ["ACM", "CON", "ANM", "CPG"];

export class IsupTrack {
  readonly leg: Leg;
  private readonly agreement: Agreement;
  private reassemblers: Map<string, Reassembler> | undefined;

  constructor(leg: Leg, agreement: Agreement) {
    this.leg = leg;
    this.agreement = agreement;
  }

  read(message: IsupMessage, from: string, to: string, { frame, time }: Place): void {
    const { leg } = this;
    const { type } = message;
    const step: Step = { frame, time, from, label: type };
    if (type === "IAM") {
      const parties = partiesOf(message);
      Object.assign(leg, {
        begun: true,
        caller: from,
        called: parties?.called.digits,
        calling: parties?.calling?.digits,
      });
    } else if (BACKWARD.includes(type)) leg.caller ??= to;
    const answers = type === "ANM" || type === "CON";
    for (const ber of appValues(message).flatMap((value) => this.segment(value, step))) {
      const content = attempt(() => {
        const read = readBer(ber, { agreement: this.agreement, notes: [] });
        const kind = kindOf(read);
        if (kind !== "crga") dropExtensions(kind, read[kind]?.extensions ?? [], []);
        return read;
      });
      const unreadable = content instanceof TariffError;
      const sender = unreadable ? readSender(ber) : undefined;
      const accepted = unreadable ? undefined : content.crga?.acknowledgementIndicators.accepted;
      step.label += unreadable ? " unreadable" : ` ${kindOf(content).toUpperCase()}`;
      if (accepted !== undefined) step.label += accepted ? " accepted" : " not accepted";
      // In the ANM a tariff comes just before the answer, and anything else just after it.
      if (answers && !unreadable && !content.crgt) leg.answer ??= step;
      leg.sight(step, content, { sender: sender && identifierText(sender) });
    }
    if (answers) leg.answer ??= step;
    if (type === "REL" || type === "RSC" || type === "RLC") leg.release ??= step;
    leg.step(step);
  }

  /** Segments that never got their last one, where the capture shows the call's end. */
  finish(): void {
    const { release } = this.leg;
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
