// The tariffs in a SIP message: read, judged, answered and passed toward ISUP.

import { attempt, TariffError } from "../../base/error.js";
import { NONE } from "../../base/lists.js";
import type { Note } from "../../base/note.js";
import { isOctets } from "../../base/octets.js";
import { type BodyProblem, bodyProblem } from "../../protocol/sip/wire/body-check.js";
import {
  cseqOf,
  inviteStatus,
  isSuccess,
  parseSip,
  type SipMessage,
  tagOf,
} from "../../protocol/sip/wire/message.js";
import { mediaType } from "../../protocol/sip/wire/mime.js";
import { fingerprint, type Order, Repeats } from "../carrier/sip/repeats.js";
import { acceptValue, findTariffs, showsTariff, type TariffBody } from "../carrier/sip/tariff-body.js";
import { admit, answered, type Indication } from "../rules/ledger.js";
import type { CallContext } from "./context.js";
import { Forks, LOST } from "./forks.js";
import type { OpenInfo, Refusal, Surroundings, TariffRequest } from "./request.js";
import { SetAside } from "./set-aside.js";
import { bodyKey, type Found, readInto } from "./sip-body.js";
import type { ToIsup } from "./to-isup.js";
import type { ToSip } from "./to-sip.js";

type Status = 200 | 400 | 415;
interface Verdict {
  request: TariffRequest;
  refusal: Refusal | undefined;
}

interface Arrival {
  order: Order;
  answers: boolean;
  tag: string | undefined;
  /** An INFO has one status for all that is in it. */
  together: boolean;
  problem: BodyProblem | undefined;
}

export class FromSip {
  /** Made at the first tariff that is ignored, which on most calls never comes. */
  aside: SetAside | undefined;
  private readonly call: CallContext;
  private readonly toSip: ToSip;
  private readonly toIsup: ToIsup;
  private readonly forks: Forks;
  /** The last failure of an INVITE, whose copies must not fail the next one. */
  private failure: string | undefined;
  private repeats: Repeats<Status | OpenInfo> | undefined;

  constructor(call: CallContext, toSip: ToSip, toIsup: ToIsup) {
    this.call = call;
    this.toSip = toSip;
    this.toIsup = toIsup;
    this.forks = new Forks(call, toIsup);
  }

  receive(given: SipMessage | Uint8Array | string): void {
    const message = this.parse(given);
    if (message) this.read(message);
    else if (Buffer.from(given as Uint8Array).toString("latin1", 0, 5) === "INFO ")
      this.call.emit({ type: "respond", status: 400 });
  }

  /** Nothing is learnt from such a message, and only its tariffs are noted. */
  ignore(given: SipMessage | Uint8Array | string): void {
    const message = this.parse(given);
    if (!message) return;
    this.setAside(message);
    if (this.call.callee === "sip" && isSuccess(inviteStatus(message))) this.call.answerCrossed();
  }

  private setAside(message: SipMessage): void {
    const { call } = this;
    const notes: Note[] = [];
    const found = findTariffs(message, notes);
    if (found.length === 0 || this.repeats?.has(message)) return;
    const key = fingerprint(message);
    this.aside ??= new SetAside(call);
    if (!this.aside.isNew(key)) return;
    const isRequest = message.status === undefined;
    const reason = isRequest ? "request-refused" : "out-of-order";
    for (const one of found) {
      const request = call.request("sip", [...notes]);
      readInto(request, one, call.settings.profile, call.journal.ledger);
      if (call.discarded(request)) continue;
      // The callee charges by a tariff in its answer, whether we act on that or not.
      if (request.message && !call.answerReceived && isSuccess(inviteStatus(message)))
        call.accounts
          .afterEnd("sip")
          .apply({ type: "message", at: call.now, message: request.message, side: "sip" });
      this.aside.add(
        { request, message: key, body: bodyKey(one), reason },
        isRequest || !call.answerReceived,
      );
    }
  }

  /** Undefined for what cannot be taken apart, which is reported here. */
  private parse(given: SipMessage | Uint8Array | string): SipMessage | undefined {
    if (typeof given !== "string" && !isOctets(given)) return given;
    const octets = Buffer.from(given);
    const message = attempt(() => parseSip(octets));
    if (!(message instanceof TariffError)) return message;
    this.repeats ??= new Repeats();
    this.repeats.once({ headers: [], body: octets }, () => {
      this.call.unreadable("sip", message, showsTariff(octets));
      return 400;
    });
    return undefined;
  }

  private read(message: SipMessage): void {
    const { call } = this;
    const method = message.status === undefined && message.method ? message.method : cseqOf(message)?.method;
    const status = call.options.caller === "isup" && method === "INVITE" ? (message.status ?? 0) : 0;
    let tag = tagOf(message, message.status === undefined ? "from" : "to");
    if (status > 100 && tag !== undefined) tag = this.forks.see(tag);
    this.learn(message, status, tag);
    const notes: Note[] = [];
    const found = findTariffs(message, notes);
    const answers = isSuccess(status);
    const together = message.method === "INFO";
    const problem = together ? this.problemOf(message, found) : undefined;
    let verdict: Status | OpenInfo = problem?.status ?? 200;
    if (found.length > 0) {
      this.repeats ??= new Repeats();
      verdict = this.repeats.once(
        message,
        (order) => this.take(message, found, notes, { order, answers, tag, together, problem }),
        !call.answerReceived,
      );
    }
    if (answers) this.answered(tag);
    if (answers) call.answerCrossed();
    // A BYE on an early dialog of the callee's ends that fork alone.
    const hangsUp = (message.method ?? method) === "BYE" && !this.forks.hasLost(tag);
    if (hangsUp && (call.answerReceived || call.options.caller === "sip")) {
      call.advance("cleared");
      call.sides.sip = "ended";
    }
    if (together) this.respond(verdict);
  }

  private respond(verdict: Status | OpenInfo): void {
    const { call } = this;
    if (typeof verdict === "number") {
      const accept = verdict === 415 ? acceptValue(call.settings.acceptTypes) : undefined;
      call.emit({ type: "respond", status: verdict, accept });
    } else if (verdict.status) this.respond(verdict.status);
    else call.emit({ type: "respondLater", id: verdict.id });
  }

  private answered(tag: string | undefined): void {
    if (this.call.ended) return;
    this.forks.answered(tag);
    if (tag !== undefined) this.toSip.forkAnswered(tag);
    this.call.advance("answerReceived");
  }

  private learn(message: SipMessage, status: number, tag: string | undefined): void {
    const { toSip } = this;
    toSip.peer.learn(message, status, this.call.phase === "set-up");
    if (status >= 300) {
      const failure = fingerprint(message);
      if (failure === this.failure) return;
      this.failure = failure;
    }
    toSip.inviteAnswered(status, tag);
  }

  private problemOf(info: SipMessage, found: Found[]): BodyProblem | undefined {
    // A tariff that is the whole body, and is not encoded, has a type that we accept.
    if (found.length === 1 && (found[0] as TariffBody).body === info.body) return undefined;
    const accept = acceptValue(this.call.settings.acceptTypes);
    // We take tariffs out of a multipart even for a host that has no other use for one.
    const problem = bodyProblem(info, found.length > 0 ? `${accept}, multipart/mixed` : accept);
    // A tariff has its outcome to say so, and a key press is not worth a line.
    if (problem && found.length === 0 && !mediaType(info).value.includes("dtmf"))
      this.call.warn(`refused an INFO with ${problem.status}: ${problem.why}`);
    return problem;
  }

  /** A tariff that was set aside keeps its number when it comes again. */
  private requestFor(message: SipMessage, found: Found, notes: Note[]): TariffRequest {
    const earlier = this.aside?.claim(fingerprint(message), bodyKey(found));
    if (!earlier) return this.call.request("sip", notes.slice());
    return { ...earlier, notes: [...notes], message: undefined, error: undefined };
  }

  /** Reads and judges the tariffs of one message, each as if those before it were accepted. */
  private judge(message: SipMessage, found: Found[], notes: Note[], how: Arrival): Verdict[] {
    const { call } = this;
    let { ledger } = call.journal;
    const waiting = this.toIsup.size;
    const around: Surroundings = { ahead: [], rivals: call.cap ? this.forks.rivalsOf(how.tag) : NONE };
    const verdicts: Verdict[] = [];
    for (const one of found) {
      const request = this.requestFor(message, one, notes);
      const unreadable = readInto(request, one, call.settings.profile, ledger);
      if (call.discarded(request)) continue;
      let refusal = this.misplaced(request, how) ?? unreadable;
      if (!refusal && request.message) {
        // In the 200 a tariff comes just before the answer, and an add-on just after it.
        if (how.answers && request.message.aocrg) ledger = answered(ledger);
        const indication: Indication = { side: "sip", message: request.message, destination: undefined };
        refusal = call.refusalOf(ledger, indication, waiting + around.ahead.length, around);
        if (!refusal && found.length > 1) {
          around.ahead.push(indication);
          ledger = admit(ledger, indication);
        }
      }
      verdicts.push({ request, refusal });
    }
    return verdicts;
  }

  /** The refusal of a tariff that comes in the wrong dialog, or out of its turn. */
  private misplaced({ message }: TariffRequest, { tag, order }: Arrival): Refusal | undefined {
    if (this.forks.hasLost(tag)) return { reason: "other-fork", detail: LOST };
    if (order === "stale")
      return { reason: "stale", detail: "its CSeq is missing or too old to rule out a repeat" };
    if (order === "overtaken" && message?.crgt)
      return { reason: "stale", detail: "a later message has come first, and this tariff would undo it" };
    return undefined;
  }

  private take(message: SipMessage, found: Found[], notes: Note[], how: Arrival): Status | OpenInfo {
    const { call, toIsup } = this;
    const verdicts = this.judge(message, found, notes, how);
    const anyRefused = verdicts.some(({ refusal }) => refusal);
    // An INFO has one status. Were part of it taken under a 400, a second try would charge twice.
    const mixed = how.together && anyRefused ? "another tariff in its INFO was refused" : undefined;
    const detail = how.problem?.why ?? mixed;
    const others: Refusal | undefined = detail ? { reason: "refused-together", detail } : undefined;
    let info: OpenInfo | undefined;
    for (const { request, refusal = others } of verdicts) {
      if (refusal) call.finish(request, "refused", refusal.reason, refusal.detail);
      else if (request.message) {
        if (how.answers && request.message.aocrg) this.answered(how.tag);
        if (!call.answerReceived) this.forks.announce(how.tag, request);
        if (call.gate && how.together) info ??= { id: request.id as number, status: undefined };
        toIsup.take(request, request.message, info);
      }
    }
    if (info) return info;
    if (how.problem) return how.problem.status;
    if (!anyRefused) return call.ended ? 400 : 200;
    const unsupported = ["unsupported-version", "unsupported-charset", "wrong-input"];
    return found.some((one) => one instanceof TariffError && unsupported.includes(one.code)) ? 415 : 400;
  }
}
