// The tariffs in a SIP message: read, judged, answered and passed toward ISUP.

import { attempt, TariffError } from "../base/error.js";
import type { Note } from "../base/note.js";
import { isOctets } from "../base/octets.js";
import { givenMessage } from "../carrier/sip/given.js";
import { fingerprint, type Order, Repeats } from "../carrier/sip/repeats.js";
import {
  acceptsVersion1,
  acceptValue,
  findTariffs,
  showsTariff,
  type TariffBody,
} from "../carrier/sip/tariff-body.js";
import { xmlToBer } from "../convert/translate.js";
import { admit, type Ledger, type Request } from "../rules/ledger.js";
import { reasonOfError } from "../rules/reasons.js";
import { headerList } from "../wire/sip/headers.js";
import { cseqOf, inviteStatus, isSuccess, parseSip, type SipMessage } from "../wire/sip/message.js";
import { mediaType } from "../wire/sip/mime.js";
import type { CallContext, Refusal, Ticket } from "./context.js";
import { Forks, LOST, peerTag } from "./forks.js";
import type { ToIsup } from "./to-isup.js";
import type { ToSip } from "./to-sip.js";

type Status = 200 | 400 | 415;
type Found = TariffBody | TariffError;
interface Verdict {
  ticket: Ticket;
  refusal: Refusal | undefined;
}

export class FromSip {
  private readonly call: CallContext;
  private readonly toSip: ToSip;
  private readonly toIsup: ToIsup;
  private readonly forks: Forks;
  /** The last failure of an INVITE, whose copies must not fail the next one. */
  private failure: string | undefined;
  private repeats: Repeats<Status> | undefined;

  constructor(call: CallContext, toSip: ToSip, toIsup: ToIsup) {
    this.call = call;
    this.toSip = toSip;
    this.toIsup = toIsup;
    this.forks = new Forks(call, toIsup);
  }

  receive(given: SipMessage | Uint8Array | string): void {
    if (typeof given !== "string" && !isOctets(given)) {
      this.read(givenMessage(given, "message"));
      return;
    }
    const octets = Buffer.from(given);
    const message = attempt(() => parseSip(octets));
    if (!(message instanceof TariffError)) {
      this.read(message);
      return;
    }
    this.repeats ??= new Repeats();
    this.repeats.once({ headers: [], body: octets }, () => {
      this.call.unreadable("sip", message, showsTariff(octets));
      return 400;
    });
    if (octets.toString("latin1", 0, 5) === "INFO ") this.call.emit({ type: "respond", status: 400 });
  }

  private read(message: SipMessage): void {
    const { call } = this;
    const status = call.options.caller === "isup" ? inviteStatus(message) : 0;
    const tag = peerTag(message);
    if (status > 100) this.forks.see(tag);
    this.learn(message, status, tag);
    const notes: Note[] = [];
    const found = findTariffs(message, notes);
    const answers = isSuccess(status);
    let verdict: Status = this.takesType(message) ? 200 : 415;
    if (found.length > 0) {
      this.repeats ??= new Repeats();
      verdict = this.repeats.once(
        message,
        (order) => this.take(found, notes, { order, answers, tag, together: message.method === "INFO" }),
        !call.answerReceived,
      );
    }
    if (answers) this.answered(tag);
    // A BYE on an early dialog of the callee's ends that fork alone.
    const hangsUp = (message.method ?? cseqOf(message)?.method) === "BYE" && !this.forks.hasLost(tag);
    if (hangsUp && (call.answerReceived || call.options.caller === "sip")) {
      call.advance("cleared");
      call.sides.sip = "ended";
    }
    if (message.method !== "INFO") return;
    call.emit({
      type: "respond",
      status: verdict,
      accept: verdict === 415 ? acceptValue(call.settings.acceptTypes) : undefined,
    });
  }

  private answered(tag: string | undefined): void {
    if (this.call.ended) return;
    this.forks.answered(tag);
    if (tag !== undefined) this.toSip.forkAnswered(tag);
    this.call.advance("answerReceived");
  }

  private learn(message: SipMessage, status: number, tag: string | undefined): void {
    const { toSip } = this;
    const { headers } = message;
    toSip.peerTakesVersion1 = acceptsVersion1(headers) ?? toSip.peerTakesVersion1;
    if (message.method === "INVITE" && this.call.phase === "set-up") {
      const options = [...headerList(headers, "supported"), ...headerList(headers, "require")];
      toSip.peerHas100rel = options.some((option) => option.toLowerCase() === "100rel");
    }
    if (status >= 300) {
      const failure = fingerprint(message);
      if (failure === this.failure) return;
      this.failure = failure;
    }
    toSip.inviteAnswered(status, tag);
  }

  private takesType(message: SipMessage): boolean {
    if (message.method !== "INFO" || message.body.length === 0) return true;
    const { value } = mediaType(message);
    return acceptValue(this.call.settings.acceptTypes)
      .split(", ")
      .some((type) =>
        [value, value.replace(/\/.*/, "/*"), "*/*"].includes(type.split(";")[0]?.toLowerCase() ?? ""),
      );
  }

  private take(
    found: Found[],
    notes: Note[],
    how: { order: Order; answers: boolean; tag: string | undefined; together: boolean },
  ): Status {
    const { call, toIsup } = this;
    let { ledger } = call.journal;
    let waiting = toIsup.size;
    const verdicts = found.flatMap((one): Verdict[] => {
      const ticket = call.ticket("sip", [...notes]);
      const unreadable = this.convert(ticket, one, ledger);
      if (call.discarded(ticket)) return [];
      if (this.forks.hasLost(how.tag)) return [{ ticket, refusal: { reason: "other-fork", detail: LOST } }];
      if (how.order === "stale")
        return [
          {
            ticket,
            refusal: { reason: "stale", detail: "its CSeq is missing or too old to rule out a repeat" },
          },
        ];
      if (!ticket.message) return [{ ticket, refusal: unreadable }];
      if (how.order === "overtaken" && ticket.message.crgt) {
        return [
          {
            ticket,
            refusal: {
              reason: "stale",
              detail: "a later message has come first, and this tariff would undo it",
            },
          },
        ];
      }
      // In the 200 a tariff comes just before the answer, and an add-on just after it.
      if (how.answers && ticket.message.aocrg) ledger = { ...ledger, answered: true };
      const request: Request = { side: "sip", message: ticket.message };
      const refusal = call.refusalOf(ledger, request, waiting);
      if (!refusal) [ledger, waiting] = [admit(ledger, request), waiting + 1];
      return [{ ticket, refusal }];
    });
    const refusals = verdicts.flatMap(({ refusal }) => refusal ?? []);
    // An INFO has one status. Were part of it taken under a 400, a second try would charge twice.
    const others: Refusal | undefined =
      how.together && refusals.length > 0
        ? { reason: "refused-together", detail: "another tariff in its INFO was refused" }
        : undefined;
    for (const { ticket, refusal = others } of verdicts) {
      if (refusal) call.finish(ticket, "refused", refusal.reason, refusal.detail);
      else if (ticket.message) {
        if (how.answers && ticket.message.aocrg) this.answered(how.tag);
        if (!call.answerReceived) this.forks.announce(how.tag, ticket);
        toIsup.take(ticket, ticket.message);
      }
    }
    if (refusals.length === 0) return call.ended ? 400 : 200;
    const unsupported = ["unsupported-version", "unsupported-charset", "wrong-input"];
    return found.some((one) => one instanceof TariffError && unsupported.includes(one.code)) ? 415 : 400;
  }

  private convert(ticket: Ticket, found: Found, ledger: Ledger): Refusal | undefined {
    const context = {
      agreement: this.call.settings.profile,
      notes: ticket.notes,
      callCurrency: ledger.currency,
      padded: true,
    };
    const result =
      found instanceof TariffError
        ? found
        : attempt(() => xmlToBer(found.body, { ...context, charset: found.charset }));
    if (!(result instanceof TariffError)) {
      ticket.message = result.message;
      return undefined;
    }
    ticket.error = result;
    return {
      reason: result.code === "unsupported-version" ? result.code : reasonOfError(result),
      detail: result.message,
    };
  }
}
