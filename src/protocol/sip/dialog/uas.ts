// A call that a SIP peer made: provisional responses, reliable or not (RFC 3262), and the final one.
import { NONE, plus } from "../../../base/lists.js";
import { detached } from "../../../base/octets.js";
import { CAUSE } from "../../isup/wire/causes.js";
import { ALLOW, expiresMsOf, hasOption, reasonHeader, reasonOf } from "../fields.js";
import type { Incoming } from "../incoming.js";
import { type Headers, header, headerList, headerValues } from "../wire/headers.js";
import type { SipContent, SipMessage } from "../wire/message.js";
import { mediaType } from "../wire/mime.js";
import { sdpOf } from "../wire/sdp.js";
import { uriOf } from "../wire/uri.js";
import { Dialog } from "./dialog.js";
import {
  CALLEE,
  type CalleeActions,
  type CalleeEvents,
  type CalleeState,
  type Ending,
  type Ref,
  type Reply,
  type Step,
} from "./states.js";
import { InviteUsage } from "./usage.js";
import type { UsageOwner, UsageUser } from "./users.js";

/** RFC 3261, 13.3.1.1: a proxy may cancel a call of which it hears nothing. Within each minute, then. */
const PROGRESS_MS = 59_000;

/** 12.1.1: whether the Contact of our responses must be a SIPS URI. */
function asksForSips({ uri, headers }: SipMessage): boolean {
  const first = headerList(headers, "record-route")[0] ?? header(headers, "contact");
  return [uri, uriOf(first)].some((one) => /^sips:/i.test(one ?? ""));
}

export class Uas extends InviteUsage<CalleeState, CalleeEvents> implements CalleeActions {
  readonly callId: string;
  /** 14.1: at most 2 s, since the peer chose the Call-ID. */
  readonly glareMs = 2000;
  readonly supports100rel: boolean;
  readonly requires100rel: boolean;
  private readonly peerTag: string;
  private readonly headers: Headers;
  /** Until the final response. */
  private invite: Incoming | undefined;
  private rseq: number;
  /** The step whose response waits for its PRACK or ACK. */
  private unconfirmedStep: Step | undefined;
  private deferred: readonly Step[] = NONE;
  /** What is sent when a minute has passed without news. None while it would have to bring an offer. */
  private reminder: Reply | undefined;

  constructor(owner: UsageOwner, user: UsageUser, invite: Incoming, headers: Headers) {
    const { message, source, fields } = invite;
    const { callId, from, fromTag = "", to, cseq } = fields;
    super(CALLEE, "early", owner, user, source);
    this.callId = detached(callId);
    this.peerTag = detached(fromTag);
    this.invite = invite;
    this.rseq = owner.stack.environment.random(2 ** 30);
    this.requires100rel = hasOption(message, "require", "100rel");
    this.supports100rel = this.requires100rel || hasOption(message, "supported", "100rel");
    const routes = headerValues(message.headers, "record-route");
    this.headers = [...routes.map((value): Headers[number] => ["Record-Route", detached(value)]), ...headers];
    this.dialog = new Dialog(
      owner.stack,
      {
        callId: this.callId,
        local: `${detached(to)};tag=${this.data.tag}`,
        remote: from,
        flow: owner.listenerOf(invite),
      },
      0,
    );
    this.dialog.learn(message);
    this.dialog.data.remoteCseq = cseq.number;
    if (source.transport === "tls")
      this.data.contact = ["Contact", owner.stack.contactFor(source, asksForSips(message))];
    // RFC 3262, clause 5.
    if (!this.requires100rel || sdpOf(message) !== undefined) this.remindOf({ status: 183 });
    const expiresMs = expiresMsOf(message);
    if (expiresMs !== undefined) this.startTimer("Texpires", expiresMs);
    invite.onCancel = (cancel) => this.fire("CANCEL", cancel);
    invite.respond(100);
  }

  progress(status: number, content?: SipContent, headers?: Headers): void {
    this.fire("sendProvisional", { status, headers, content });
  }

  /** The result is 200 at its PRACK. */
  progressReliably(status: number, content?: SipContent, headers?: Headers, ref?: Ref): void {
    this.fire("sendReliably", this.await<Step>({ event: "sendReliably", status, headers, content, ref }));
  }

  /** The result is 200 at the ACK. */
  answer(content?: SipContent, ref?: Ref): void {
    this.fire("answer", this.await<Step>({ event: "answer", status: 200, content, ref }));
  }

  /** `sipTurn` follows once nothing waits for a PRACK or an ACK, which may be at once. */
  awaitTurn(): void {
    this.fire("turn", { event: "turn", status: 0 });
  }

  protected dialogOf(tag: string): Dialog | undefined {
    return tag === this.peerTag ? this.dialog : undefined;
  }

  protected override dispatch(request: Incoming): void {
    const awaited = this.state === "awaitingPrack" && request.fields.cseq.method === "PRACK";
    const rack = awaited && header(request.message.headers, "rack")?.split(/\s+/).join(" ");
    if (rack === `${this.rseq} ${this.invite?.fields.cseq.number} INVITE`) this.fire("PRACK", request);
    else super.dispatch(request);
  }

  protected override entered(): void {
    super.entered();
    if (this.state !== "terminated") return;
    // A BYE on an early dialog leaves the INVITE to be answered (RFC 3261, 15.1.2).
    this.respondFinally(487);
    this.conclude(487);
  }

  sendProvisional({ status, headers = [], content }: Reply): void {
    this.invite?.respond(status, [this.contact, ...this.headers, ...headers], content, this.data.tag);
    if (this.requires100rel) return;
    // SDP may be repeated, in case it was lost. Any other body could be taken for a new one.
    const isSdp = content && mediaType(content).value === "application/sdp";
    this.remindOf({ status, headers, content: isSdp ? content : undefined });
  }

  sendReliably(step: Step): void {
    const headers: Headers = [
      this.contact,
      // So that the caller knows of UPDATE before answer (RFC 3311, clause 4).
      ALLOW,
      ...this.headers,
      ...(step.headers ?? []),
      ["Require", "100rel"],
      ["RSeq", String(++this.rseq)],
    ];
    this.unconfirmedStep = step;
    this.remindOf({ status: step.status });
    const { status, content } = step;
    if (this.invite)
      this.repeat({ request: this.invite, status, headers, content }, Number.POSITIVE_INFINITY);
  }

  sendAnswer(step: Step): void {
    const { invite } = this;
    this.invite = undefined;
    this.reminder = undefined;
    this.data.acceptedCseq = invite?.fields.cseq.number;
    this.unconfirmedStep = step;
    const timer = invite && this.keepAlive?.accept(invite.message);
    const supported = ["Supported", this.owner.extensions.join(", ")] as const;
    const headers = [this.contact, ALLOW, supported, ...(timer ?? []), ...this.headers];
    if (invite) this.repeat({ request: invite, status: 200, headers, content: step.content });
  }

  establish(): void {
    this.keepAlive?.start();
  }

  giveTurn(): void {
    this.user?.sipTurn?.();
  }

  defer(step: Step): void {
    this.deferred = plus(this.deferred, step);
  }

  takePrack(request: Incoming): void {
    this.decide(request, ({ status, headers, content }) => {
      // It acknowledges the response even if its offer is refused (RFC 6337, 2.3).
      request.respond(status, headers, content);
      this.fire("prackAnswered");
      if (status === 200) this.pass(request.message);
      else this.ignore(request.message);
    });
  }

  confirmed(): void {
    this.conclude(200);
  }

  unconfirmed(): void {
    this.conclude(408);
  }

  noPrack(): void {
    this.respondFinally(504);
  }

  cancelled(request: Incoming): void {
    request.respond(200, [], undefined, this.data.tag);
    this.respondFinally(487);
    this.user?.sipEnded({ status: 487, cause: reasonOf(request.message), cancel: request.message });
  }

  remind(): void {
    const { status, content, headers } = this.reminder as Reply;
    // RFC 3262, clause 3.
    if (this.requires100rel) this.progressReliably(status);
    else this.progress(status, content, headers);
  }

  /** RFC 3261, 13.3.1. */
  expired(): void {
    this.respondFinally(487);
    this.user?.sipEnded({ status: 487, cause: CAUSE.noAnswer });
  }

  reject({ cause, status, content }: Ending): void {
    this.respondFinally(status, reasonHeader(cause), content);
  }

  private remindOf(reply: Reply): void {
    this.reminder = reply;
    this.startTimer("Tprogress", PROGRESS_MS);
  }

  private respondFinally(status: number, headers: Headers = [], content?: SipContent): void {
    this.invite?.respond(status, this.headers.concat(headers), content, this.data.tag);
    this.invite = undefined;
  }

  /** Ends the step that was out, and gives those that waited to the new state. */
  private conclude(status: number): void {
    if (this.unconfirmedStep) this.settle(this.unconfirmedStep, { status });
    this.unconfirmedStep = undefined;
    const { deferred } = this;
    this.deferred = NONE;
    for (const step of deferred) this.fire(step.event as "turn", step);
  }
}
