// What the caller's and the callee's side of a SIP call share: the requests within the dialog.

import { afterEvent, type Timer } from "../../../base/clock.js";
import { minus, NONE, plus } from "../../../base/lists.js";
import { Machine } from "../../../base/machine.js";
import { CAUSE } from "../../isup/wire/causes.js";
import { ALLOW, reasonHeader, reasonOf } from "../fields.js";
import type { Incoming } from "../incoming.js";
import { digestOf } from "../recent.js";
import type { Flow } from "../sockets.js";
import { T1_MS, T2_MS, TIMEOUT_MS } from "../timers.js";
import { isKeyPress } from "../wire/dtmf.js";
import type { Headers } from "../wire/headers.js";
import { isSuccess, type SipContent, type SipMessage } from "../wire/message.js";
import { sdpOf } from "../wire/sdp.js";
import { ChangeRequest } from "./change-request.js";
import { Changes, type ChangesUser, type OpenChange, TRY_LATER } from "./changes.js";
import type { Dialog } from "./dialog.js";
import { KeepAlive } from "./keep-alive.js";
import { refusalOf } from "./refusals.js";
import { Requests, type RequestsUser } from "./requests.js";
import type {
  Change,
  Ending,
  Loss,
  Ref,
  Repeated,
  Reply,
  Result,
  SharedActions,
  SharedEvents,
  SharedState,
  Step,
} from "./states.js";
import type { Usage, UsageOwner, UsageUser } from "./users.js";

const ESTABLISHED: readonly string[] = ["confirmed", "refreshing", "mortal"] satisfies SharedState[];
const OVER: readonly string[] = ["mortal", "terminated"] satisfies SharedState[];
const MAX_KEY_REPLIES = 64;

const identityOf = ({ fields, message }: Incoming): string =>
  digestOf(`${fields.fromTag} ${fields.cseq.number} ${fields.cseq.method}`, message.body);

/** A wait of the user's that ends at a time, and not with a response. */
interface Pause {
  event: "pause";
  ref: Ref;
  ms: number;
}

export interface UsageData {
  tag: string;
  contact: Headers[number];
  ending: Ending | undefined;
  /** The CSeq of the INVITE whose 2xx awaits its ACK. */
  acceptedCseq: number | undefined;
  /** All that the user awaits a result of. */
  waits: readonly (Step | Pause)[];
  /** The last key presses, by `identityOf`: each with its reply, or with the id under which that is awaited. */
  keyPresses: { identity: string; reply: Reply | number }[] | undefined;
  lastId: number;
}

const send = (request: Incoming, { status, headers, content }: Reply): void =>
  request.respond(status, headers, content);

export abstract class InviteUsage<State extends string, Events, User extends UsageUser = UsageUser>
  extends Machine<State, SharedEvents & Events>
  implements Usage, SharedActions, ChangesUser, RequestsUser
{
  abstract readonly callId: string;
  abstract readonly glareMs: number;
  readonly owner: UsageOwner;
  readonly data: UsageData;
  readonly keepAlive: KeepAlive | undefined;
  /** The one that was answered, or until then the latest. */
  dialog: Dialog | undefined;
  /** Dropped at the end, since a transaction may keep the usage for another 32 s. */
  protected user: User | undefined;
  protected readonly requests = new Requests(this);
  /** Its key among the owner's usages. */
  protected key: string;
  /** The user, for as long as it awaits results. Those may come after the end. */
  private recipient: User | undefined;
  /** A user that sends something after the end is told that it has failed. */
  private formerUser: WeakRef<User> | undefined;
  private repeated: { response: Repeated; intervalMs: number; mostMs: number } | undefined;
  /** For each dialog. Made at the first change, which on most calls never comes. */
  private changes: Map<Dialog | undefined, Changes> | undefined;
  /** By id: the transactions that wait for the user's reply, or for its answer to carry. */
  private held: Map<number, (given: never) => void> | undefined;
  private pauses: Map<Pause, Timer> | undefined;

  constructor(
    table: ConstructorParameters<typeof Machine<State, SharedEvents & Events>>[0],
    first: State,
    owner: UsageOwner,
    user: User,
    flow: Flow,
    tag = owner.stack.environment.token(),
  ) {
    super(table, first, owner.stack.environment.clock);
    const contact = ["Contact", owner.stack.contactFor(flow)] as const;
    this.data = {
      tag,
      contact,
      ending: undefined,
      acceptedCseq: undefined,
      waits: NONE,
      keyPresses: undefined,
      lastId: 0,
    };
    this.key = tag;
    this.owner = owner;
    this.user = user;
    this.keepAlive = owner.keepAlive && new KeepAlive(owner.keepAlive, this.requests, this.clock);
    owner.usages.set(tag, this);
  }

  /** By the peer's tag. An INVITE that forks makes several. */
  protected abstract dialogOf(tag: string): Dialog | undefined;

  get contact(): Headers[number] {
    return this.data.contact;
  }

  get takesUpdate(): boolean {
    return this.dialog?.data.allowed.includes("UPDATE") ?? false;
  }

  get isEstablished(): boolean {
    return ESTABLISHED.includes(this.state);
  }

  get isOver(): boolean {
    return OVER.includes(this.state);
  }

  record(): object {
    const { keepAlive } = this;
    const timer = keepAlive && { ...keepAlive.snapshot(), ...keepAlive.data };
    return { ...this.snapshot(), ...this.data, dialog: this.dialog?.data, keepAlive: timer };
  }

  inform(content: SipContent, ref?: Ref): void {
    this.raise("sendInfo", this.await({ event: "sendInfo", status: 0, content, ref }));
  }

  change(method: Change["method"], content?: SipContent, ref?: Ref, fork?: string): void {
    this.raise("sendChange", this.await({ event: "sendChange", method, fork, status: 0, content, ref }));
  }

  /** RFC 4028, 7.4: by UPDATE if the peer has it, since that needs no offer. */
  refreshSession(): void {
    const offer = this.takesUpdate ? undefined : this.user?.sipRenew?.();
    const method = offer ? "INVITE" : "UPDATE";
    this.raise(
      "sendChange",
      this.await({ event: "sendChange", method, status: 0, isRefresh: true, ...offer }),
    );
  }

  withdraw(): void {
    this.changes?.get(this.dialog)?.signal("withdraw");
  }

  pause(ms: number, ref: Ref): void {
    const pause = this.await<Pause>({ event: "pause", ref, ms });
    if (this.isOver) this.resume(pause);
    else {
      this.pauses ??= new Map();
      this.pauses.set(
        pause,
        this.clock.after(ms, () => this.resume(pause)),
      );
    }
  }

  hold<Given>(next: (given: Given) => void, id = ++this.data.lastId): number {
    this.held ??= new Map();
    this.held.set(id, next);
    return id;
  }

  respond(id: number, reply: Reply): void {
    for (const press of this.data.keyPresses ?? []) if (press.reply === id) press.reply = reply;
    this.proceed(id, reply);
  }

  acknowledge(id: number, answer?: SipContent): void {
    this.proceed(id, answer);
  }

  /** Ends a step, and tells whoever waits for it. */
  settle(step: Step | Change | Pause, result: Result): void {
    const { recipient, data, dialog } = this;
    if (step.ref !== undefined) {
      data.waits = minus(data.waits, step);
      if (data.waits.length === 0) this.recipient = undefined;
      afterEvent(() => recipient?.sipResult?.(step.ref, result));
    }
    if (!("isRefresh" in step)) return;
    if (dialog && (result.status === 405 || result.status === 501))
      dialog.data.allowed = dialog.data.allowed.filter((method) => method !== "UPDATE");
    this.keepAlive?.refreshed(result);
  }

  withdrawn(): void {
    this.user?.sipWithdrawn?.();
  }

  end(cause: number, status: number, content?: SipContent): void {
    this.raise("end", { cause, status, content });
  }

  close(): void {
    this.raise("close");
  }

  connectionLost(flow: Flow): void {
    if (this.dialog?.uses(flow)) this.keepAlive?.signal("doubt");
  }

  lost(why: string, status = 408): void {
    // The result that showed it is passed on first.
    this.clock.soon(() => this.raise("gone", { status, why }));
  }

  receive(request: Incoming): void {
    const { message, fields } = request;
    const { cseq, fromTag = "", callId } = fields;
    const dialog = this.dialogOf(fromTag);
    const current = dialog && callId === this.callId && (dialog === this.dialog || !this.isEstablished);
    if (cseq.method === "ACK") {
      if (current) this.takeAck(request);
      return;
    }
    // A key press that comes again on a new branch must not count twice. Tariffs are known again by their call.
    if (current && this.data.keyPresses && this.isRepeatedKey(request)) return;
    // 12.2.2. A request with the last one's number is a repeat that outlived its transaction.
    const isLate = current && cseq.number < dialog.data.remoteCseq;
    const refusal = current ? refusalOf(message, this.owner) : { status: 481 };
    if (isLate || refusal) this.reply(request, isLate ? { status: 500 } : (refusal as Reply));
    else if (current) {
      dialog.data.remoteCseq = cseq.number;
      this.dispatch(request);
    }
  }

  protected dispatch(request: Incoming): void {
    const { method } = request.fields.cseq;
    this.raise(method === "BYE" || method === "INVITE" || method === "UPDATE" ? method : "request", request);
  }

  protected override entered(): void {
    if (this.state === "confirmed") this.repeated = undefined;
    if (!this.isOver) return;
    this.keepAlive?.signal("stop");
    for (const changes of this.changes?.values() ?? []) changes.signal("close");
    for (const pause of this.pauses?.keys() ?? []) this.resume(pause);
    if (this.state !== "terminated") return;
    if (this.owner.usages.get(this.key) === this) this.owner.usages.delete(this.key);
    this.leaveUser();
    this.repeated = undefined;
    this.data.keyPresses = undefined;
  }

  serve(request: Incoming): void {
    const { method } = request.fields.cseq;
    if (method === "INFO") this.serveInfo(request);
    else if (method === "OPTIONS") {
      this.pass(request.message);
      request.respond(200, [ALLOW]);
    } else this.reply(request, { status: method === "PRACK" ? 481 : 405, headers: [ALLOW] });
  }

  takeBye(request: Incoming): void {
    const cause = reasonOf(request.message);
    this.data.ending = { cause: cause ?? CAUSE.normal, status: 487 };
    this.pass(request.message);
    request.respond(200, [], this.user?.sipEnded({ cause }));
  }

  crossBye(request: Incoming): void {
    this.pass(request.message);
    request.respond(200, [], this.user?.sipCrossed?.());
  }

  /** An UPDATE without an offer changes nothing, and so crosses nothing (RFC 3311, 5.2). */
  refresh(request: Incoming): void {
    const { message, fields } = request;
    if (message.method === "INVITE" || sdpOf(message) !== undefined)
      this.changesIn(this.dialogOf(fields.fromTag ?? "")).receive(request);
    else this.decide(request, (reply) => this.reply(request, reply));
  }

  decide({ message }: Incoming, decided: (reply: Reply) => void): void {
    const id = this.hold(decided);
    const reply = this.user ? this.user.sipRefresh(message, id) : { status: 481 };
    if (reply) this.respond(id, reply);
  }

  reply(request: Incoming, { status, headers = [], content }: Reply): void {
    const { message, fields } = request;
    // A body in a request that fails is not taken: its sender may well send it again.
    if (!isSuccess(status)) {
      // 14.2, and RFC 3311, 5.2: the time is random. We keep it short, since a call may wait for the change.
      const seconds = headers === TRY_LATER.headers && 1 + this.owner.stack.environment.random(3);
      request.respond(status, seconds ? [["Retry-After", String(seconds)]] : headers);
      this.ignore(message);
      return;
    }
    const dialog = this.dialogOf(fields.fromTag ?? "");
    dialog?.refresh(message);
    // RFC 4028, clause 3: there is no session to refresh before the 200.
    const isAnswered = dialog === this.dialog && (this.isEstablished || this.data.acceptedCseq !== undefined);
    const timer = isAnswered ? this.keepAlive?.accept(message) : undefined;
    const all = [this.contact, ...(timer ?? []), ...headers];
    if (message.method === "UPDATE") request.respond(status, all, content);
    else {
      this.data.acceptedCseq = fields.cseq.number;
      this.raise("refreshed", { request, status, headers: [...all, ALLOW], content });
    }
    this.pass(message);
  }

  tryLater(request: Incoming): void {
    this.reply(request, TRY_LATER);
  }

  tooLate(request: Incoming): void {
    this.reply(request, { status: 481 });
  }

  /** 13.3.1.4 for a 2xx. A reliable 1xx has no cap (RFC 3262, clause 3). */
  repeat(response: Repeated, mostMs = T2_MS): void {
    this.repeated = { response, intervalMs: T1_MS / 2, mostMs };
    this.resend();
    this.startTimer("TgiveUp", TIMEOUT_MS);
  }

  resend(): void {
    const { repeated } = this;
    if (!repeated) return;
    const { request, status, headers, content } = repeated.response;
    request.respond(status, headers, content, this.data.tag);
    repeated.intervalMs = Math.min(2 * repeated.intervalMs, repeated.mostMs);
    this.startTimer("Tresend", repeated.intervalMs);
  }

  sendInfo(step: Step): void {
    this.requests.send(this.dialog, "INFO", [], step.content, (result) => this.settle(step, result));
  }

  beginChange(change: Change): void {
    if (change.method === "INVITE" && !this.isEstablished) this.postpone(change);
    else if (change.method === "INVITE" || change.content)
      this.changesIn(this.dialogFor(change)).send(change);
    else this.sendChange(change, (result) => this.settle(change, result));
  }

  sendChange(change: Change, done: (result: Result) => void): OpenChange | undefined {
    const dialog = this.dialogFor(change);
    if (dialog) return new ChangeRequest(this, this.requests, dialog, change, done);
    done({ status: 481 });
    return undefined;
  }

  /** 14.1: not while another INVITE is open. */
  postpone(change: Change): void {
    this.settle(change, { status: 491 });
  }

  fail(step: Step): void {
    this.settle(step, { status: step.event === "sendInfo" ? 481 : 487 });
  }

  keepEnding(ending: Ending): void {
    this.data.ending = ending;
  }

  /** Where nobody has ended the call, it is because the peer is gone. */
  sendBye(): void {
    const { cause = CAUSE.timerExpiry, content } = this.data.ending ?? {};
    this.requests.send(this.dialog, "BYE", reasonHeader(cause), content, () => this.raise("byeEnded"));
  }

  reportGone(loss: Loss): void {
    this.user?.sipEnded(loss);
  }

  reportSilence(): void {
    this.reportGone({ status: 408, why: "a response was never acknowledged" });
  }

  pass(message: SipMessage): ReturnType<UsageUser["sipReceived"]> | undefined {
    if (!this.user) this.owner.stack.unmatched(message);
    return this.user?.sipReceived(message);
  }

  protected ignore(message: SipMessage): void {
    if (this.user?.sipIgnored) this.user.sipIgnored(message);
    else this.owner.stack.unmatched(message);
  }

  protected leaveUser(): void {
    if (this.user) this.formerUser = new WeakRef(this.user);
    this.user = undefined;
  }

  protected await<Wait extends Step | Change | Pause = Change>(wait: Wait): Wait {
    if (wait.ref === undefined) return wait;
    this.recipient ??= this.user ?? this.formerUser?.deref();
    this.data.waits = plus(this.data.waits, wait);
    return wait;
  }

  private proceed(id: number, given: Reply | SipContent | undefined): void {
    const next = this.held?.get(id);
    this.held?.delete(id);
    if (this.held?.size === 0) this.held = undefined;
    next?.(given as never);
  }

  private resume(pause: Pause): void {
    this.clock.cancel(this.pauses?.get(pause));
    this.pauses?.delete(pause);
    this.settle(pause, { status: 0 });
  }

  private serveInfo(request: Incoming): void {
    const { user, data } = this;
    const { message } = request;
    if (!user?.sipInfo) {
      const { status, accept } = this.pass(message) ?? { status: 481 };
      request.respond(status, accept ? [["Accept", accept]] : []);
      return;
    }
    const id = ++data.lastId;
    const reply = user.sipInfo(message, id);
    if (isKeyPress(message))
      data.keyPresses = [
        ...(data.keyPresses ?? []).slice(1 - MAX_KEY_REPLIES),
        { identity: identityOf(request), reply: reply ?? id },
      ];
    if (reply) send(request, reply);
    else this.hold((later: Reply) => send(request, later), id);
  }

  /** A repeat gets the reply that the first copy has had, or will have. */
  private isRepeatedKey(request: Incoming): boolean {
    const identity = identityOf(request);
    const reply = this.data.keyPresses?.find((one) => one.identity === identity)?.reply;
    if (typeof reply === "object") send(request, reply);
    else if (reply !== undefined) {
      const first = this.held?.get(reply);
      const both = (later: Reply): void => {
        first?.(later as never);
        send(request, later);
      };
      this.hold(both, reply);
    }
    return reply !== undefined;
  }

  /** Once one fork has answered, the others have no dialog. */
  private dialogFor({ fork }: Change): Dialog | undefined {
    const dialog = fork === undefined ? this.dialog : this.dialogOf(fork);
    return dialog === this.dialog || !this.isEstablished ? dialog : undefined;
  }

  private changesIn(dialog: Dialog | undefined): Changes {
    this.changes ??= new Map();
    const changes = this.changes.get(dialog) ?? new Changes(this, this.clock);
    this.changes.set(dialog, changes);
    return changes;
  }

  private takeAck({ message, fields }: Incoming): void {
    this.pass(message);
    if (fields.cseq.number !== this.data.acceptedCseq) return;
    this.data.acceptedCseq = undefined;
    this.user?.sipAcknowledged?.(message);
    this.raise("ACK");
  }

  private raise<Event extends keyof SharedEvents>(event: Event, input?: SharedEvents[Event]): void {
    this.fire(event, input as never);
  }
}
