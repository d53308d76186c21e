// A call that we make: the INVITE, its responses from however many forks, PRACK, ACK and CANCEL.
import { NONE, plus } from "../../../base/lists.js";
import { detached } from "../../../base/octets.js";
import { CAUSE } from "../../isup/wire/causes.js";
import { ALLOW, hasOption, type Outgoing, reasonHeader, reasonOf } from "../fields.js";
import { digestOf } from "../recent.js";
import type { Flow } from "../sockets.js";
import { TIMEOUT_MS } from "../timers.js";
import { type Headers, header } from "../wire/headers.js";
import { type SipContent, type SipMessage, tagOf } from "../wire/message.js";
import { demandsOf } from "../wire/preconditions.js";
import { sdpOf } from "../wire/sdp.js";
import { Dialog } from "./dialog.js";
import {
  CALLER,
  type CallerActions,
  type CallerEvents,
  type CallerState,
  type Ending,
  type Ref,
  type Result,
  type Step,
} from "./states.js";
import { InviteUsage } from "./usage.js";
import type { UsageOwner, UsageUser } from "./users.js";

export interface UacUser extends UsageUser {
  /** Each new 101 to 199 before the final response, and the first 2xx. */
  sipProgress(response: SipMessage): void;
  /** The INVITE has failed with no response above 100 before. True if the user goes on without this usage. */
  sipRefused?(failure: Result): boolean;
  /** Before `sipProgress`, for a response with a body that needs a PRACK or an ACK. That waits for `acknowledge`. */
  sipConfirm?(response: SipMessage, id: number): void;
}

/** What an INVITE takes over from another that it passes on. */
export interface Inherited {
  maxForwards?: number | undefined;
  /** By default, 100rel. */
  supported?: string[] | undefined;
}

interface Fork {
  tag: string;
  dialog: Dialog;
  firstRseq: number | undefined;
  rseq: number | undefined;
  /** Once it has answered. Null while the user holds it back. */
  ack: Outgoing | null | undefined;
}

const MAX_FORKS = 16;
const MAX_PRACKS = 3;

export class Uac extends InviteUsage<CallerState, CallerEvents, UacUser> implements CallerActions {
  readonly callId: string;
  /** RFC 3261, 14.1: 2.1 to 4 s, since we chose the Call-ID. */
  readonly glareMs = 3000;
  private readonly flow: Flow;
  private readonly invite: Outgoing;
  private forks: readonly Fork[] = NONE;
  private bodies: readonly string[] = NONE;
  /** The INVITE, until it has had a response above 100. */
  private calling: Step | undefined;

  /** `earlier` is the attempt that this one follows, whose call it goes on with (RFC 3261, 8.1.3.5). */
  constructor(owner: UsageOwner, user: UacUser, flow: Flow, earlier?: Uac) {
    earlier?.retire();
    super(CALLER, "idle", owner, user, flow, earlier?.data.tag);
    const { token } = owner.stack.environment;
    this.flow = flow;
    this.callId = earlier?.callId ?? `${token()}${token()}`;
    this.invite = {
      method: "INVITE",
      uri: "",
      callId: this.callId,
      cseq: (earlier?.invite.cseq ?? 0) + 1,
      from: "",
      to: "",
      headers: [],
      maxForwards: undefined,
      content: undefined,
      flow,
    };
  }

  /** The result is 200 at the first response from the callee's side, or the status of a failure. */
  call(
    uri: string,
    from: string,
    headers: Headers,
    content: SipContent,
    to = `<${uri}>`,
    inherited: Inherited = {},
    ref?: Ref,
  ): void {
    const { keepAlive } = this;
    // RFC 3312, clause 11. An offer that is passed on keeps the option tags that its writer gave it.
    const demands = inherited.supported ? undefined : demandsOf(sdpOf(content));
    const own = demands ? ["100rel", "precondition"] : ["100rel"];
    const supported = [...(inherited.supported ?? own), ...(keepAlive ? ["timer"] : [])].join(", ");
    if (/^sips:/i.test(uri)) this.data.contact = ["Contact", this.owner.stack.contactFor(this.flow, true)];
    const all: Headers = [
      this.contact,
      ALLOW,
      ["Supported", supported],
      ...(keepAlive?.headers ?? []),
      ...headers,
    ];
    const { invite } = this;
    invite.uri = uri;
    invite.from = `${from};tag=${this.data.tag}`;
    invite.to = to;
    invite.headers = all;
    invite.maxForwards = inherited.maxForwards;
    invite.content = content;
    this.calling = this.await<Step>({ event: "sendInvite", status: 0, ref });
    this.fire("call");
  }

  /** The call goes on without this usage, which ends by itself and tells its user no more. */
  retire(): void {
    const { usages } = this.owner;
    this.leaveUser();
    if (this.state === "terminated") return;
    this.reach(408);
    usages.delete(this.key);
    this.key = `${this.data.tag} ${this.invite.cseq}`;
    usages.set(this.key, this);
    this.end(CAUSE.timerExpiry, 408);
  }

  protected dialogOf(tag: string): Dialog | undefined {
    return this.forks.find((fork) => fork.tag === tag)?.dialog;
  }

  sendInvite(): void {
    this.owner.stack.send(this.invite, (status, response) => {
      if (!response || status >= 300) this.fire("failure", { status, response });
      else this.fire(status < 200 ? "1xx" : "2xx", response);
      if (status > 100) this.reach(status < 300 ? 200 : status);
    });
  }

  progress(response: SipMessage): void {
    if (response.status === 100) return;
    const fork = this.forkOf(response);
    this.dialog = fork?.dialog ?? this.dialog;
    const isNewBody = this.isNewBody(response);
    const order = this.orderOf(response, fork);
    if (order === "next" && this.user) this.user.sipProgress(response);
    else if (order !== "repeat" && isNewBody) this.ignore(response);
  }

  overtaken(response: SipMessage): void {
    const order = response.status === 100 ? "repeat" : this.orderOf(response, this.forkOf(response));
    // A call knows a repeat by itself, but it may have ended.
    if (order === "repeat" || !this.isNewBody(response)) return;
    if (order === "next") this.pass(response);
    else this.ignore(response);
  }

  confirm(response: SipMessage): void {
    this.dialog = this.sendAck(response, this.forkOf(response) as Fork);
    this.keepAlive?.accepted(response);
    this.keepAlive?.start();
    // No CANCEL can follow, and a call that is held keeps no message.
    this.invite.headers = [];
    this.invite.content = undefined;
    if (this.user) this.user.sipProgress(response);
    else this.ignore(response);
  }

  /** A repeat gets its ACK again. A second fork that answers is hung up on. */
  dismiss(response: SipMessage): void {
    const fork = this.forkOf(response);
    if (fork?.ack) this.owner.stack.sendAlone(fork.ack);
    else if (fork && fork.ack === undefined) {
      this.owner.stack.send(this.sendAck(response, fork).request("BYE"), () => {});
      this.owner.stack.unmatched(response);
    }
  }

  passFailure({ response }: Result): void {
    if (response) this.pass(response);
  }

  reportFailure(failure: Result): void {
    const { status, response } = failure;
    const isRetired = this.calling && this.user?.sipRefused?.(failure);
    // What a peer that is left behind says must not reach the call that another will answer.
    this.passFailure(failure);
    if (!isRetired) this.user?.sipEnded({ status, cause: response && reasonOf(response) });
  }

  sendCancel(): void {
    const headers = reasonHeader((this.data.ending as Ending).cause);
    this.owner.stack.send({ ...this.invite, method: "CANCEL", headers, content: undefined }, () => {});
    this.startTimer("Tcancel", TIMEOUT_MS);
  }

  abandon(): void {
    this.owner.stack.abandon(this.invite);
  }

  /** There is always room for the first fork that answers. */
  private forkOf(response: SipMessage): Fork | undefined {
    const answers = (response.status as number) >= 200;
    const tag = tagOf(response, "to") ?? (answers ? "" : undefined);
    if (tag === undefined) return undefined;
    const known = this.forks.find((fork) => fork.tag === tag);
    if (known || this.forks.length >= MAX_FORKS + (answers ? 1 : 0)) return known;
    const {
      flow,
      invite: { from: local },
    } = this;
    const remote = header(response.headers, "to") as string;
    const dialog = new Dialog(
      this.owner.stack,
      { callId: this.callId, local, remote, flow },
      this.invite.cseq,
    );
    dialog.learn(response);
    const fork = { tag: detached(tag), dialog, firstRseq: undefined, rseq: undefined, ack: undefined };
    this.forks = plus(this.forks, fork);
    return fork;
  }

  private reach(status: number): void {
    if (this.calling) this.settle(this.calling, { status });
    this.calling = undefined;
  }

  /** Sends the PRACK for the next. Any other is not acted on (RFC 3262, clause 4). */
  private orderOf(response: SipMessage, fork: Fork | undefined): "next" | "repeat" | "stray" {
    if (!hasOption(response, "require", "100rel")) return "next";
    const rseq = Number(header(response.headers, "rseq"));
    if (!fork || !Number.isSafeInteger(rseq)) return "stray";
    const next = (fork.rseq ?? rseq - 1) + 1;
    if (rseq !== next) return rseq < next && rseq >= (fork.firstRseq as number) ? "repeat" : "stray";
    fork.rseq = rseq;
    fork.firstRseq ??= rseq;
    // RFC 6141, 4.7. The 2xx, where it has overtaken this response, is the later word.
    if (fork.ack === undefined) fork.dialog.refresh(response);
    const rack: Headers = [["RAck", `${rseq} ${this.invite.cseq} INVITE`]];
    this.whenConfirmed(response, (answer) => this.prack(fork, rack, answer));
    return "next";
  }

  /** One that a later request has overtaken gets a 500 (RFC 3261, 12.2.2), and the callee still waits for it. */
  private prack(fork: Fork, rack: Headers, answer: SipContent | undefined, attempt = 1): void {
    this.requests.send(fork.dialog, "PRACK", rack, answer, ({ status }) => {
      if (status === 500 && attempt < MAX_PRACKS && this.state === "early")
        this.prack(fork, rack, answer, attempt + 1);
    });
  }

  /** Remembers the last bodies of provisional responses. An empty one is always new. */
  private isNewBody({ body }: SipMessage): boolean {
    if (body.length === 0) return true;
    const digest = digestOf(body);
    if (this.bodies.includes(digest)) return false;
    this.bodies = this.bodies.slice(-MAX_FORKS).concat(digest);
    return true;
  }

  private sendAck(response: SipMessage, fork: Fork): Dialog {
    fork.dialog.learn(response);
    fork.ack = null;
    this.whenConfirmed(response, (answer) => {
      fork.ack = fork.dialog.request("ACK", [], answer, this.invite.cseq);
      this.owner.stack.sendAlone(fork.ack);
    });
    return fork.dialog;
  }

  private whenConfirmed(response: SipMessage, send: (answer?: SipContent) => void): void {
    // Only a body can be an offer, whose answer the user may have to wait for.
    if (this.user?.sipConfirm && response.body.length > 0) this.user.sipConfirm(response, this.hold(send));
    else send();
  }
}
