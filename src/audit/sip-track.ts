// Follows the SIP messages of one call.

import { attempt, TariffError } from "../base/error.js";
import { view } from "../base/octets.js";
import { fingerprint } from "../carrier/sip/repeats.js";
import { findTariffs } from "../carrier/sip/tariff-body.js";
import { readXml } from "../codec/xml/read.js";
import { bodyOf, kindOf } from "../model/inspect.js";
import type { Agreement } from "../model/profile.js";
import { parseIsup } from "../wire/isup/message.js";
import { header, headerList } from "../wire/sip/headers.js";
import { isSuccess, type SipMessage, tagOf } from "../wire/sip/message.js";
import { mediaType, partsOfType } from "../wire/sip/mime.js";
import { numberOf, uriOf } from "../wire/sip/uri.js";
import type { Place } from "./capture/signalling.js";
import { IsupTrack } from "./isup-track.js";
import { Leg, type Step } from "./leg.js";

const MAX_REMEMBERED = 5000;

/** A copy, so that a short piece does not keep its whole message in memory. */
export const detached = <T extends string | undefined>(text: T): T =>
  (text && Buffer.from(text, "latin1").toString("latin1")) as T;

export class SipTrack {
  readonly leg: Leg;
  /** The ISUP inside the bodies, if this is SIP-I. */
  inner: IsupTrack | undefined;
  private readonly agreement: Agreement;
  private readonly seen = new Set<string>();
  private currency: string | undefined;
  /** The From tag of the first message, by which the two ends are told apart. */
  private readonly tag: string | undefined;
  private inviteCseq: number | undefined;
  private reinvited = false;

  constructor(callId: string, first: SipMessage, place: Place, agreement: Agreement) {
    this.leg = new Leg("sip", callId, place);
    this.agreement = agreement;
    this.tag = detached(tagOf(first, "from"));
  }

  read(message: SipMessage, cseq: { number: number; method: string }, { frame, time }: Place): void {
    const { leg, seen } = this;
    const key = fingerprint(message);
    if (seen.has(key) || message.status === 100) return;
    if (seen.size < MAX_REMEMBERED) seen.add(key);
    const { status } = message;
    const method = detached(cseq.method);
    const [asker, asked] =
      tagOf(message, "from") === this.tag ? (["a", "b"] as const) : (["b", "a"] as const);
    const step: Step = {
      frame,
      time,
      from: status ? asked : asker,
      label: status ? `${status} (${method})` : method,
    };
    const transaction = `${asker} ${cseq.number} ${method}`;
    const initial = method === "INVITE" && this.followSetUp(message, cseq.number, asker);
    const answers = initial && isSuccess(status ?? 0);
    this.readTariffs(message, step, answers, status || method === "INVITE" ? undefined : transaction);
    this.readOthers(message, step, status ? asker : asked);
    if (answers) {
      leg.answer ??= step;
      leg.release = undefined;
    }
    if (
      (initial && (status ?? 0) >= 300 && !leg.answer) ||
      method === "BYE" ||
      (method === "CANCEL" && !leg.answer)
    )
      leg.release ??= step;
    if (status !== undefined && status >= 200) {
      for (const sighting of leg.sightings) {
        if (sighting.transaction === transaction)
          sighting.reply ??= { frame, time, status, accepted: isSuccess(status) };
      }
    }
    leg.step(step);
    // In SIP-I a 200 or a BYE need not have its ANM or REL.
    if (this.inner)
      Object.assign(this.inner.leg, { answer: this.inner.leg.answer ?? leg.answer, release: leg.release });
  }

  /** Says whether this INVITE, or response to one, is the one that sets the call up. */
  private followSetUp(message: SipMessage, cseq: number, asker: string): boolean {
    const { leg } = this;
    const { headers, uri } = message;
    if (message.method && tagOf(message, "to") === undefined) {
      // After a challenge or a redirection the same call is tried again.
      const caller = uriOf(headerList(headers, "p-asserted-identity")[0] ?? header(headers, "from"));
      Object.assign(leg, {
        begun: true,
        caller: asker,
        release: undefined,
        called: detached(numberOf(uri)),
        calling: detached(numberOf(caller)),
      });
      this.inviteCseq = cseq;
      return true;
    }
    this.reinvited ||= message.method !== undefined;
    const initial = leg.begun ? cseq === this.inviteCseq && asker === leg.caller : !this.reinvited;
    if (initial) leg.caller ??= asker;
    return initial;
  }

  private readTariffs(
    message: SipMessage,
    step: Step,
    answers: boolean,
    transaction: string | undefined,
  ): void {
    const { leg, agreement } = this;
    for (const found of findTariffs(message, [])) {
      const context = { agreement, notes: [], callCurrency: this.currency, padded: true };
      const content =
        found instanceof TariffError
          ? found
          : attempt(() => readXml(found.body, { ...context, charset: found.charset }));
      if (content instanceof TariffError) step.label += " unreadable";
      else {
        step.label += ` ${kindOf(content).toUpperCase()}`;
        this.currency ??= bodyOf(content).currency;
        if (answers && content.aocrg) leg.answer ??= step;
      }
      leg.sight(step, content, { transaction });
    }
  }

  private readOthers(message: SipMessage, step: Step, to: string): void {
    const { leg } = this;
    if (message.body.length === 0 || mediaType(message).value === "application/sdp") return;
    // A generation point gives advice in place of the tariff (TS 29.658, 4.3.1 a).
    leg.exempt ||= view(message.body).includes("/simservs/aoc");
    const parts = attempt(() => partsOfType(message, "application/isup", []));
    for (const { body } of parts instanceof TariffError ? [] : parts) {
      this.inner ??= new IsupTrack(new Leg("isup", `in ${leg.name}`, step), this.agreement);
      Object.assign(leg, { twin: this.inner.leg, exempt: true });
      this.inner.leg.twin = leg;
      // The body has no CIC (RFC 3204).
      const isup = attempt(() => parseIsup(Buffer.concat([Buffer.alloc(2), body])));
      if (isup && !(isup instanceof TariffError)) this.inner.read(isup, step.from, to, step);
    }
  }
}
