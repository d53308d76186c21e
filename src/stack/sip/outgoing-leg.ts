// A call that we make: the INVITE, its responses from however many forks, PRACK, ACK and CANCEL.
import { type Headers, header } from "../../wire/sip/headers.js";
import { type SipContent, type SipMessage, tagOf } from "../../wire/sip/message.js";
import { Dialog } from "./dialog.js";
import { Leg, type LegOwner, type LegUser, reasonHeader, reasonOf } from "./leg.js";
import type { Flow } from "./sockets.js";
import type { Outgoing } from "./stack.js";
import { ALLOW, hasOption, T1_MS, token } from "./wire.js";

export interface OutgoingUser extends LegUser {
  /** Each new 101 to 199, and the first 2xx. */
  sipProgress(response: SipMessage): void;
}

const MAX_FORKS = 16;
const INVITE_CSEQ = 1;

export class OutgoingLeg extends Leg {
  private readonly caller: OutgoingUser;
  private readonly flow: Flow;
  private invite: Outgoing | undefined;
  private state: "calling" | "proceeding" | "answered" | "failed" = "calling";
  private readonly rseqs = new Map<Dialog, number>();
  private readonly acks = new Map<Dialog, Outgoing>();
  /** Set when we have ended a call that was not yet answered. */
  private cancelCause: number | undefined;
  private abandon: (() => void) | undefined;
  private deadline: NodeJS.Timeout | undefined;

  constructor(owner: LegOwner, user: OutgoingUser, flow: Flow) {
    super(owner, user, `${token()}${token()}`, flow);
    this.caller = user;
    this.flow = flow;
  }

  protected isAnswered(): boolean {
    return this.state === "answered";
  }

  /** Resolves with 200 at the first response from the callee's side, or with the status of a failure. */
  call(uri: string, from: string, headers: Headers, content: SipContent): Promise<number> {
    const { callId, flow } = this;
    const all: Headers = [this.contact, ALLOW, ["Supported", "100rel"], ...headers];
    this.invite = {
      method: "INVITE",
      uri,
      callId,
      cseq: INVITE_CSEQ,
      from: `${from};tag=${this.tag}`,
      to: `<${uri}>`,
      headers: all,
      content,
      flow,
    };
    return new Promise((resolve) => {
      this.abandon = this.owner.stack.send(this.invite as Outgoing, (status, response) => {
        this.responded(status, response);
        if (status > 100) resolve(status < 300 ? 200 : status);
      });
    });
  }

  end(cause: number, _status: number, content?: SipContent): void {
    if (this.ended) return;
    this.ended = true;
    if (this.state === "answered") this.bye(cause, content);
    else if (this.invite) {
      this.cancelCause = cause;
      // RFC 3261, 9.1: a CANCEL waits for a provisional response.
      if (this.state === "proceeding") this.cancel(cause);
    } else this.forget();
  }

  override forget(): void {
    clearTimeout(this.deadline);
    super.forget();
  }

  private cancel(cause: number): void {
    this.owner.stack.send(
      { ...(this.invite as Outgoing), method: "CANCEL", headers: reasonHeader(cause), content: undefined },
      () => {},
    );
    this.deadline = setTimeout(() => {
      this.abandon?.();
      this.forget();
    }, 64 * T1_MS);
  }

  protected override peerEnded(how: { status?: number; cause?: number }): SipContent | undefined {
    // A callee may not send BYE on an early dialog, but if it does the INVITE must still be ended.
    if (this.state !== "proceeding" || this.ended) return super.peerEnded(how);
    this.end(how.cause ?? 16, 0);
    return this.user.sipEnded(how);
  }

  private responded(status: number, response: SipMessage | undefined): void {
    if (!response || status >= 300) {
      this.state = "failed";
      if (response) this.user.sipReceived(response);
      this.peerEnded({ status, cause: response && reasonOf(response) });
      return;
    }
    if (status >= 200) {
      this.accepted(response);
      return;
    }
    if (this.state === "calling" && this.cancelCause !== undefined) this.cancel(this.cancelCause);
    this.state = "proceeding";
    if (status > 100 && this.isNew(response)) this.caller.sipProgress(response);
  }

  private dialogOf(response: SipMessage, tag: string): Dialog | undefined {
    if (
      this.dialogs.has(tag) ||
      this.dialogs.size >= MAX_FORKS + ((response.status as number) >= 200 ? 1 : 0)
    )
      return this.dialogs.get(tag);
    const parties = {
      callId: this.callId,
      local: (this.invite as Outgoing).from,
      remote: header(response.headers, "to") as string,
      flow: this.flow,
    };
    const dialog = new Dialog(this.owner.stack, parties, INVITE_CSEQ);
    dialog.learn(response);
    this.dialogs.set(tag, dialog);
    return dialog;
  }

  /** Sends the PRACK. A repeat, or one out of order, is left alone (RFC 3262, clause 4). */
  private isNew(response: SipMessage): boolean {
    const tag = tagOf(response, "to");
    const dialog = tag === undefined ? undefined : this.dialogOf(response, tag);
    this.dialog = dialog ?? this.dialog;
    if (!hasOption(response, "require", "100rel")) return true;
    const rseq = Number(header(response.headers, "rseq"));
    if (!dialog || !Number.isSafeInteger(rseq) || rseq !== (this.rseqs.get(dialog) ?? rseq - 1) + 1)
      return false;
    this.rseqs.set(dialog, rseq);
    void this.request(dialog, "PRACK", [["RAck", `${rseq} ${INVITE_CSEQ} INVITE`]]);
    return true;
  }

  private accepted(response: SipMessage): void {
    const dialog = this.dialogOf(response, tagOf(response, "to") ?? "");
    if (!dialog) return;
    const repeated = this.acks.get(dialog);
    if (!repeated) dialog.learn(response);
    const ack = repeated ?? dialog.request("ACK", [], undefined, INVITE_CSEQ);
    this.acks.set(dialog, ack);
    this.owner.stack.sendAlone(ack);
    if (repeated) return;
    // A second fork has answered too.
    if (this.state === "answered") {
      this.owner.stack.send(dialog.request("BYE"), () => {});
      this.owner.stack.unheard(response);
    } else {
      this.state = "answered";
      this.dialog = dialog;
      clearTimeout(this.deadline);
      // The 200 has crossed our CANCEL.
      if (this.cancelCause !== undefined) this.bye(this.cancelCause);
      this.caller.sipProgress(response);
    }
  }
}
