// What the caller's and the callee's side of a SIP call share: the requests within the dialog.
import type { Timer } from "../../../base/clock.js";
import { Machine } from "../../../base/machine.js";
import { type Pending, whenReady } from "../../../base/pending.js";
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
import { Liveness } from "./liveness.js";
import { refusalOf } from "./refusals.js";
import { Requests, type RequestsUser } from "./requests.js";
import type {
  Change,
  Ending,
  Loss,
  Reply,
  Result,
  SharedActions,
  SharedEvents,
  SharedState,
  Step,
} from "./states.js";
import type { LegOwner, LegUser, SipLeg } from "./users.js";

const ESTABLISHED: readonly string[] = ["confirmed", "refreshing", "mortal"] satisfies SharedState[];
const OVER: readonly string[] = ["mortal", "terminated"] satisfies SharedState[];
const MAX_KEY_REPLIES = 64;

const identityOf = ({ fields, message }: Incoming): string =>
  digestOf(`${fields.fromTag} ${fields.cseq.number} ${fields.cseq.method}`, message.body);

export abstract class Leg<State extends string, Events, User extends LegUser = LegUser>
  extends Machine<State, SharedEvents & Events>
  implements SipLeg, SharedActions, ChangesUser, RequestsUser
{
  abstract readonly callId: string;
  abstract readonly glareMs: number;
  readonly tag: string;
  readonly owner: LegOwner;
  contact: Headers[number];
  onWithdrawn: (() => void) | undefined;
  readonly liveness: Liveness | undefined;
  /** Dropped at the end, since a transaction may keep the leg for another 32 s. */
  user: User | undefined;
  /** The one that was answered, or until then the latest. */
  dialog: Dialog | undefined;
  protected readonly requests = new Requests(this);
  /** Its key among the owner's legs. */
  protected key: string;
  protected ending: Ending | undefined;
  /** The CSeq of the INVITE whose 2xx awaits its ACK. */
  protected acceptedCseq: number | undefined;
  /** The 2xx or reliable 1xx that is sent until it is confirmed. */
  private repeated: { send(): void; intervalMs: number; mostMs: number } | undefined;
  /** For each dialog. Made at the first change, which on most calls never comes. */
  private changes: Map<Dialog | undefined, Changes> | undefined;
  /** The replies to the last key presses, by `identityOf`. */
  private keyReplies: Map<string, Pending<Reply>> | undefined;
  private pauses: Map<Timer, () => void> | undefined;

  constructor(
    table: ConstructorParameters<typeof Machine<State, SharedEvents & Events>>[0],
    first: State,
    owner: LegOwner,
    user: User,
    flow: Flow,
    tag = owner.stack.environment.token(),
  ) {
    super(table, first, owner.stack.environment.clock);
    this.tag = tag;
    this.key = tag;
    this.owner = owner;
    this.user = user;
    this.contact = ["Contact", owner.stack.contactFor(flow)];
    this.liveness = owner.liveness && new Liveness(owner.liveness, this.requests, this.clock);
    owner.legs.set(tag, this);
  }

  /** By the peer's tag. An INVITE that forks makes several. */
  protected abstract dialogOf(tag: string): Dialog | undefined;

  get takesUpdate(): boolean {
    return this.dialog?.allowed.includes("UPDATE") ?? false;
  }

  get isEstablished(): boolean {
    return ESTABLISHED.includes(this.state);
  }

  get isOver(): boolean {
    return OVER.includes(this.state);
  }

  async info(content: SipContent): Promise<number> {
    return (await this.inform(content)).status;
  }

  inform(content: SipContent): Promise<Result> {
    return new Promise((settle) => this.raise("sendInfo", { event: "sendInfo", status: 0, content, settle }));
  }

  change(method: Change["method"], content?: SipContent, fork?: string): Promise<Result> {
    return new Promise((settle) =>
      this.raise("sendChange", { event: "sendChange", method, fork, status: 0, content, settle }),
    );
  }

  withdraw(): void {
    this.changes?.get(this.dialog)?.signal("withdraw");
  }

  pause(ms: number): Promise<void> {
    if (this.isOver) return Promise.resolve();
    return new Promise((resume) => {
      const timer = this.clock.after(ms, () => {
        this.pauses?.delete(timer);
        resume();
      });
      this.pauses ??= new Map();
      this.pauses.set(timer, resume);
    });
  }

  end(cause: number, status: number, content?: SipContent): void {
    this.raise("end", { cause, status, content });
  }

  close(): void {
    this.raise("close");
  }

  connectionLost(flow: Flow): void {
    if (this.dialog?.uses(flow)) this.liveness?.signal("doubt");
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
    const replied = current && this.keyReplies?.get(identityOf(request));
    if (replied) {
      this.respondTo(request, replied);
      return;
    }
    // 12.2.2. A request with the last one's number is a repeat that outlived its transaction.
    const isLate = current && cseq.number < dialog.remoteCseq;
    const refusal = current ? refusalOf(message, this.owner) : { status: 481 };
    if (isLate || refusal) this.reply(request, isLate ? { status: 500 } : (refusal as Reply));
    else if (current) {
      dialog.remoteCseq = cseq.number;
      this.dispatch(request);
    }
  }

  protected dispatch(request: Incoming): void {
    const { method } = request.fields.cseq;
    this.raise(method === "BYE" || method === "INVITE" || method === "UPDATE" ? method : "request", request);
  }

  protected override entered(): void {
    if (!this.isOver) return;
    this.liveness?.signal("stop");
    for (const changes of this.changes?.values() ?? []) changes.signal("close");
    for (const [timer, resume] of this.pauses ?? []) {
      this.clock.cancel(timer);
      resume();
    }
    this.pauses = undefined;
    if (this.state !== "terminated") return;
    if (this.owner.legs.get(this.key) === this) this.owner.legs.delete(this.key);
    this.user = undefined;
    this.repeated = undefined;
    this.keyReplies = undefined;
  }

  serve(request: Incoming): void {
    const { method } = request.fields.cseq;
    const own = method === "INFO" ? this.user?.sipInfo?.(request.message) : undefined;
    if (own) {
      if (isKeyPress(request.message)) this.remember(request, own);
      this.respondTo(request, own);
    } else if (method === "INFO") {
      const { status, accept } = this.pass(request.message) ?? { status: 481 };
      request.respond(status, accept ? [["Accept", accept]] : []);
    } else if (method === "OPTIONS") {
      this.pass(request.message);
      request.respond(200, [ALLOW]);
    } else this.reply(request, { status: method === "PRACK" ? 481 : 405, headers: [ALLOW] });
  }

  takeBye(request: Incoming): void {
    const cause = reasonOf(request.message);
    this.ending = { cause: cause ?? CAUSE.normal, status: 487 };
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
    else void whenReady(this.decide(request), (reply) => this.reply(request, reply));
  }

  decide({ message }: Incoming): Pending<Reply> {
    return this.user?.sipRefresh(message) ?? { status: 481 };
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
    const isAnswered = dialog === this.dialog && (this.isEstablished || this.acceptedCseq !== undefined);
    const timer = isAnswered ? this.liveness?.accept(message) : undefined;
    const all = [this.contact, ...(timer ?? []), ...headers];
    if (message.method === "UPDATE") request.respond(status, all, content);
    else {
      this.acceptedCseq = fields.cseq.number;
      this.raise("refreshed", () => request.respond(status, [...all, ALLOW], content));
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
  repeat(send: () => void, mostMs = T2_MS): void {
    this.repeated = { send, intervalMs: T1_MS, mostMs };
    send();
    this.startTimer("Tresend", T1_MS);
    this.startTimer("TgiveUp", TIMEOUT_MS);
  }

  resend(): void {
    const { repeated } = this;
    if (!repeated) return;
    repeated.send();
    repeated.intervalMs = Math.min(2 * repeated.intervalMs, repeated.mostMs);
    this.startTimer("Tresend", repeated.intervalMs);
  }

  sendInfo({ content, settle }: Step): void {
    this.requests.send(this.dialog, "INFO", [], content, settle);
  }

  beginChange(change: Change): void {
    if (change.method === "INVITE" && !this.isEstablished) this.postpone(change);
    else if (change.method === "INVITE" || change.content)
      this.changesIn(this.dialogFor(change)).send(change);
    else this.sendChange(change, change.settle);
  }

  sendChange(change: Change, done: (result: Result) => void): OpenChange | undefined {
    const dialog = this.dialogFor(change);
    if (dialog) return new ChangeRequest(this, this.requests, dialog, change, done);
    done({ status: 481 });
    return undefined;
  }

  /** 14.1: not while another INVITE is open. */
  postpone({ settle }: Change): void {
    settle({ status: 491 });
  }

  fail({ event, settle }: Step): void {
    settle({ status: event === "sendInfo" ? 481 : 487 });
  }

  keepEnding(ending: Ending): void {
    this.ending = ending;
  }

  /** Where nobody has ended the call, it is because the peer is gone. */
  sendBye(): void {
    const { cause = CAUSE.timerExpiry, content } = this.ending ?? {};
    this.requests.send(this.dialog, "BYE", reasonHeader(cause), content, () => this.raise("byeEnded"));
  }

  reportGone(loss: Loss): void {
    this.user?.sipEnded(loss);
  }

  reportSilence(): void {
    this.reportGone({ status: 408, why: "a response was never acknowledged" });
  }

  pass(message: SipMessage): ReturnType<LegUser["sipReceived"]> | undefined {
    if (!this.user) this.owner.stack.unheard(message);
    return this.user?.sipReceived(message);
  }

  protected ignore(message: SipMessage): void {
    if (this.user?.sipIgnored) this.user.sipIgnored(message);
    else this.owner.stack.unheard(message);
  }

  private remember(info: Incoming, reply: Pending<Reply>): void {
    this.keyReplies ??= new Map();
    const replies = this.keyReplies.set(identityOf(info), reply);
    if (replies.size > MAX_KEY_REPLIES) replies.delete(replies.keys().next().value as string);
  }

  private respondTo(request: Incoming, reply: Pending<Reply>): void {
    void whenReady(reply, ({ status, headers, content }) => request.respond(status, headers, content));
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
    if (fields.cseq.number !== this.acceptedCseq) return;
    this.acceptedCseq = undefined;
    this.user?.sipAcknowledged?.(message);
    this.raise("ACK");
  }

  private raise<Event extends keyof SharedEvents>(event: Event, input?: SharedEvents[Event]): void {
    this.fire(event, input as never);
  }
}
