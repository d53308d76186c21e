// A call that we make: the INVITE, its responses from however many forks, PRACK, ACK and CANCEL.
import { createHash } from "node:crypto";
import { type Headers, header } from "../../../wire/sip/headers.js";
import { type SipContent, type SipMessage, tagOf } from "../../../wire/sip/message.js";
import { ALLOW, hasOption, type Outgoing, reasonHeader, reasonOf } from "../fields.js";
import type { Flow } from "../sockets.js";
import { TIMEOUT_MS } from "../timers.js";
import { Dialog } from "./dialog.js";
import { Leg, type LegOwner, type LegUser } from "./leg.js";
import {
  CALLER,
  type CallerActions,
  type CallerEvents,
  type CallerState,
  type Ending,
  type Failure,
} from "./states.js";

export interface OutgoingUser extends LegUser {
  /** Each new 101 to 199 before the final response, and the first 2xx. */
  sipProgress(response: SipMessage): void;
}

interface Fork {
  dialog: Dialog;
  rseq: number | undefined;
  /** Once it has answered. */
  ack: Outgoing | undefined;
}

const MAX_FORKS = 16;
const INVITE_CSEQ = 1;

export class OutgoingLeg extends Leg<CallerState, CallerEvents, OutgoingUser> implements CallerActions {
  readonly callId: string;
  private readonly flow: Flow;
  private readonly invite: Outgoing;
  private readonly forks = new Map<string, Fork>();
  private bodies: string[] = [];
  private reached: ((status: number) => void) | undefined;

  constructor(owner: LegOwner, user: OutgoingUser, flow: Flow) {
    super(CALLER, "idle", owner, user, flow);
    const { token } = owner.stack.environment;
    this.flow = flow;
    this.callId = `${token()}${token()}`;
    this.invite = {
      method: "INVITE",
      uri: "",
      callId: this.callId,
      cseq: INVITE_CSEQ,
      from: "",
      to: "",
      headers: [],
      flow,
    };
  }

  /** Resolves with 200 at the first response from the callee's side, or with the status of a failure. */
  call(uri: string, from: string, headers: Headers, content: SipContent): Promise<number> {
    const all: Headers = [this.contact, ALLOW, ["Supported", "100rel"], ...headers];
    Object.assign(this.invite, {
      uri,
      from: `${from};tag=${this.tag}`,
      to: `<${uri}>`,
      headers: all,
      content,
    });
    return new Promise((resolve) => {
      this.reached = resolve;
      this.fire("call");
    });
  }

  protected dialogOf(tag: string): Dialog | undefined {
    return this.forks.get(tag)?.dialog;
  }

  sendInvite(): void {
    this.owner.stack.send(this.invite, (status, response) => {
      if (!response || status >= 300) this.fire("failure", { status, response });
      else this.fire(status < 200 ? "1xx" : "2xx", response);
      if (status <= 100) return;
      this.reached?.(status < 300 ? 200 : status);
      this.reached = undefined;
    });
  }

  progress(response: SipMessage): void {
    if (response.status === 100) return;
    const fork = this.forkOf(response);
    this.dialog = fork?.dialog ?? this.dialog;
    this.isNewBody(response);
    if (this.isNew(response, fork)) this.user?.sipProgress(response);
  }

  overtaken(response: SipMessage): void {
    const isNew = response.status !== 100 && this.isNew(response, this.forkOf(response));
    // A call knows a repeat by itself, but it may have ended.
    if (isNew && this.isNewBody(response)) this.pass(response);
  }

  confirm(response: SipMessage): void {
    this.dialog = this.acknowledge(response, this.forkOf(response) as Fork);
    this.user?.sipProgress(response);
  }

  /** A repeat gets its ACK again. A second fork that answers is hung up on. */
  dismiss(response: SipMessage): void {
    const fork = this.forkOf(response);
    if (fork?.ack) this.owner.stack.sendAlone(fork.ack);
    else if (fork) {
      this.owner.stack.send(this.acknowledge(response, fork).request("BYE"), () => {});
      this.owner.stack.unheard(response);
    }
  }

  passFailure({ response }: Failure): void {
    if (response) this.pass(response);
  }

  reportFailure({ status, response }: Failure): void {
    this.user?.sipEnded({ status, cause: response && reasonOf(response) });
  }

  sendCancel(): void {
    const headers = reasonHeader((this.ending as Ending).cause);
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
    if (this.forks.has(tag) || this.forks.size >= MAX_FORKS + (answers ? 1 : 0)) return this.forks.get(tag);
    const {
      flow,
      invite: { from: local },
    } = this;
    const remote = header(response.headers, "to") as string;
    const dialog = new Dialog(this.owner.stack, { callId: this.callId, local, remote, flow }, INVITE_CSEQ);
    dialog.learn(response);
    const fork = { dialog, rseq: undefined, ack: undefined };
    this.forks.set(tag, fork);
    return fork;
  }

  /** Sends the PRACK. A repeat, or one out of order, is left alone (RFC 3262, clause 4). */
  private isNew(response: SipMessage, fork: Fork | undefined): boolean {
    if (!hasOption(response, "require", "100rel")) return true;
    const rseq = Number(header(response.headers, "rseq"));
    if (!fork || !Number.isSafeInteger(rseq) || rseq !== (fork.rseq ?? rseq - 1) + 1) return false;
    fork.rseq = rseq;
    this.request(fork.dialog, "PRACK", [["RAck", `${rseq} ${INVITE_CSEQ} INVITE`]]);
    return true;
  }

  /** Remembers the last bodies of provisional responses. An empty one is always new. */
  private isNewBody({ body }: SipMessage): boolean {
    if (body.length === 0) return true;
    const digest = createHash("sha256").update(body).digest("base64");
    if (this.bodies.includes(digest)) return false;
    this.bodies = this.bodies.slice(-MAX_FORKS).concat(digest);
    return true;
  }

  private acknowledge(response: SipMessage, fork: Fork): Dialog {
    fork.dialog.learn(response);
    fork.ack = fork.dialog.request("ACK", [], undefined, INVITE_CSEQ);
    this.owner.stack.sendAlone(fork.ack);
    return fork.dialog;
  }
}
