// Follows the SIP messages of one call on one hop.

import { crc32 } from "node:zlib";
import { attempt, TariffError } from "../../base/error.js";
import { detached, view } from "../../base/octets.js";
import { header, headerList } from "../../protocol/sip/wire/headers.js";
import { isupIn } from "../../protocol/sip/wire/isup-body.js";
import { isSuccess, type SipMessage } from "../../protocol/sip/wire/message.js";
import { reasonOf } from "../../protocol/sip/wire/reason.js";
import { numberOf, uriOf } from "../../protocol/sip/wire/uri.js";
import { findTariffs } from "../../tariff/carrier/sip/tariff-body.js";
import type { Place } from "./capture/listener.js";
import { IsupTrack } from "./isup-track.js";
import { type End, Leg, type Sighting, type Step } from "./leg.js";
import { addNumbers, dial, readSipRedirection } from "./redirection.js";
import { seemsUnwanted, type TrackSettings } from "./selection.js";

const MAX_REMEMBERED = 2000;
/** An INVITE that fails so has had its body refused. Any other failure is the call's, not the tariff's. */
const BODY_REFUSED = [400, 406, 413, 415, 420, 488];

/** A message, and where it stands in its call. */
export interface PlacedMessage {
  message: SipMessage;
  cseq: number;
  method: string;
  /** The side that sent the request: "a" for that of the call's first message. */
  asker: "a" | "b";
  /** A number for side b's tag, which tells forks apart; 0 where there is none yet. */
  dialog: number;
  /** An INVITE outside a dialog. */
  opens: boolean;
}

interface SipStep extends Step {
  status: number | undefined;
  method: string;
  cseq: number;
  dialog: number;
  /** RSeq and body: only they tell apart two 183s, or a request that reuses its CSeq. */
  mark: number;
}

const labels = new Map<string, string[]>();

function labelOf(method: string, status: number | undefined): string {
  if (status === undefined) return method;
  const known = labels.get(method) ?? [];
  if (known.length === 0 && labels.size < 32) labels.set(method, known);
  known[status - 100] ??= `${status} (${method})`;
  return known[status - 100] as string;
}

const carrierOf = ({ carrier }: Sighting): SipStep => carrier as SipStep;

export class SipTrack {
  readonly leg: Leg;
  /** The ISUP inside the bodies, if this is SIP-I. */
  inner: IsupTrack | undefined = undefined;
  private readonly settings: TrackSettings;
  private readonly seen: SipStep[] = [];
  private inviteCseq: number | undefined = undefined;
  private reinvited = false;
  /** The dialog that answered, or else the last that failed. */
  private winner = 0;

  constructor(callId: string, place: Place, a: End, b: End, settings: TrackSettings) {
    this.leg = new Leg("sip", callId, place, a, b);
    this.leg.callId = callId;
    this.settings = settings;
  }

  read(placed: PlacedMessage, { frame, time }: Place): void {
    const { leg } = this;
    const { message, cseq, method, asker, dialog } = placed;
    const { status, body, headers } = message;
    const plain = body.length === 0 || /^application\/sdp\b/i.test(header(headers, "content-type") ?? "");
    const rseq = status !== undefined && status < 200 ? Number(header(headers, "rseq")) || 0 : 0;
    const from = (asker === "a") === (status === undefined) ? "a" : "b";
    const mark = (plain ? rseq : crc32(body, rseq >>> 0)) & 0x3fff_ffff;
    const step: SipStep = {
      frame,
      time,
      from,
      label: labelOf(method, status),
      status,
      method,
      cseq,
      dialog,
      mark,
    };
    if (this.isRepeat(step)) return;
    const initial = method === "INVITE" && this.followSetUp(placed);
    if (initial && status !== 100) readSipRedirection(leg, message);
    if (body.length > 0) this.readBodies(message, step, plain);
    if (initial && isSuccess(status ?? 0) && !leg.answer) {
      leg.answerAt(step);
      leg.release = leg.status = leg.cause = undefined;
      this.winner = dialog;
    }
    const fails = initial && (status ?? 0) >= 300 && !leg.answer;
    if (fails) [leg.status, this.winner] = [status, dialog];
    // A second fork that answers is sent a BYE, and the call goes on.
    const ends = method === "BYE" && (!leg.answer || !dialog || !this.winner || dialog === this.winner);
    if (fails || ends || (method === "CANCEL" && !leg.answer)) {
      leg.release ??= step;
      leg.cause ??= reasonOf(message);
    }
    if (status !== undefined && status >= 200 && (!initial || BODY_REFUSED.includes(status)))
      this.reply(step);
    leg.step(step);
    // In SIP-I a 200 need not have its ANM.
    if (leg.answer === step) this.inner?.leg.answerAt(step);
  }

  /** The hop's one leg; or two, where it carries tariffs both as XML and in ISUP. */
  finish(): Leg[] {
    const { leg, inner } = this;
    if (leg.caller === "b") [leg.up, leg.down] = [leg.down, leg.up];
    this.idleForks(leg);
    if (!inner) return [leg];
    const { up, down, begun, caller, vias, release, status, callId, last } = leg;
    const isup = Object.assign(inner.leg, { up, down, begun, vias, release, status, callId, last });
    isup.caller = caller ?? isup.caller;
    if (!isup.calling || leg.calling?.endsWith(isup.calling)) isup.calling = leg.calling;
    // The URI may have the country code, and with overlap dialling more digits than the IAM.
    if (!isup.called || leg.called?.includes(isup.called)) isup.called = leg.called;
    addNumbers(isup, [...leg.otherNumbers, leg.called]);
    isup.sentOnTo ??= leg.sentOnTo;
    isup.cause ??= leg.cause;
    isup.exempt = leg.exempt;
    isup.steps = leg.steps;
    this.idleForks(isup);
    inner.finish();
    if (leg.sightings.length === 0) return [isup];
    Object.assign(leg, { twin: isup, exempt: true });
    isup.twin = leg;
    return [leg, isup];
  }

  private idleForks({ sightings, answer }: Leg): void {
    const { winner, inviteCseq } = this;
    // A proxy's own failure has a tag that no fork had; then the last fork's attempt charge stands.
    const settled = answer || sightings.some((one) => carrierOf(one).dialog === winner);
    const kept = settled ? winner : sightings.map((one) => carrierOf(one).dialog).findLast(Boolean);
    for (const one of sightings) {
      const { dialog, method, cseq, status } = carrierOf(one);
      const retried = dialog === 0 && method === "INVITE" && status === undefined && cseq !== inviteCseq;
      one.idle = retried || (!!kept && dialog !== 0 && dialog !== kept);
    }
  }

  private isRepeat(step: SipStep): boolean {
    const { seen } = this;
    for (let at = seen.length - 1; at >= 0; at--) {
      const { cseq, method, status, from, dialog, mark } = seen[at] as SipStep;
      if (
        cseq === step.cseq &&
        method === step.method &&
        status === step.status &&
        from === step.from &&
        dialog === step.dialog &&
        mark === step.mark
      )
        return true;
    }
    if (seen.push(step) > 2 * MAX_REMEMBERED) seen.splice(0, MAX_REMEMBERED);
    return false;
  }

  private reply({ frame, time, from, cseq, method, dialog, status = 0 }: SipStep): void {
    const accepted = isSuccess(status);
    // In SIP-I it is the CRGA that accepts, but what SIP has rejected never reached the exchange.
    const { sightings } = this.leg;
    for (const one of accepted || !this.inner ? sightings : [...sightings, ...this.inner.leg.sightings]) {
      const request = carrierOf(one);
      if (request.cseq !== cseq || request.method !== method || request.status || request.from === from)
        continue;
      if (request.dialog === dialog || request.dialog === 0) one.reply ??= { frame, time, status, accepted };
    }
  }

  /** Says whether this INVITE, or response to one, is the one that sets the call up. */
  private followSetUp({ message, cseq, asker, opens }: PlacedMessage): boolean {
    const { leg } = this;
    const { headers, uri } = message;
    if (opens) {
      // After a challenge, a redirection or a 484 the same call is tried again (RFC 3578, 3.2).
      if (leg.answer || cseq < (this.inviteCseq ?? 0)) return false;
      const asserted = headerList(headers, "p-asserted-identity").map((one) => numberOf(uriOf(one)));
      leg.begun = true;
      leg.caller = asker;
      leg.release = leg.status = leg.cause = undefined;
      if (this.inner) this.inner.leg.cause = undefined;
      dial(leg, detached(numberOf(uri) ?? numberOf(uriOf(header(headers, "to")))));
      leg.calling = detached(asserted.find(Boolean) ?? numberOf(uriOf(header(headers, "from"))));
      leg.vias = headerList(headers, "via").length;
      this.inviteCseq = cseq;
      return true;
    }
    this.reinvited ||= message.method !== undefined;
    // With overlap dialling, it may be an earlier INVITE that is answered.
    const earlier = cseq < (this.inviteCseq ?? 0) && !leg.answer && isSuccess(message.status ?? 0);
    const initial = leg.begun
      ? (cseq === this.inviteCseq || earlier) && asker === leg.caller
      : !this.reinvited;
    if (initial) leg.caller ??= asker;
    return initial;
  }

  private readBodies(message: SipMessage, step: SipStep, plain: boolean): void {
    const { leg, settings } = this;
    // A tariff under the type of SDP is still a finding.
    if (plain && !view(message.body).includes("/simservs/")) return;
    const later = seemsUnwanted(settings, leg, step.time);
    for (const found of findTariffs(message, [])) {
      if (found instanceof TariffError) leg.sight(step, found);
      else leg.sightBody(step, found, settings.profile, later);
    }
    const type = header(message.headers, "content-type") ?? "";
    if (plain || /^application\/vnd\.etsi\.sci/i.test(type)) return;
    // A generation point gives advice in place of the tariff (TS 29.658, 4.3.1 a).
    leg.exempt ||= view(message.body).includes("/simservs/aoc");
    const parts = attempt(() => isupIn(message));
    const hidden =
      parts instanceof TariffError && /application\/isup/i.test(view(message.body).toString("latin1"));
    for (const part of parts instanceof TariffError ? (hidden ? [parts] : []) : parts) {
      this.inner ??= new IsupTrack(new Leg("isup", `in ${leg.name}`, leg.first, leg.up, leg.down), settings);
      this.inner.leg.answer ??= leg.answer;
      this.inner.readBody(part, step, step.from === "a" ? "b" : "a");
    }
  }
}
