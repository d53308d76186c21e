// One re-INVITE or UPDATE of ours, from its first sending to its ACK (RFC 3261, 14.1; RFC 3311, 5.1).

import { ALLOW, hasOption, type Outgoing } from "../fields.js";
import { TIMEOUT_MS } from "../timers.js";
import { type Headers, header } from "../wire/headers.js";
import { isSuccess, type SipMessage } from "../wire/message.js";
import { type Demands, demandsOf } from "../wire/preconditions.js";
import { sdpOf } from "../wire/sdp.js";
import type { OpenChange } from "./changes.js";
import type { Dialog } from "./dialog.js";
import type { KeepAlive } from "./keep-alive.js";
import type { Requests, RequestsUser } from "./requests.js";
import { minSeOf } from "./session-expires.js";
import type { Change, Result } from "./states.js";

const MAX_ATTEMPTS = 4;

/** What one sending has come to. A retry is a new transaction, and starts afresh. */
interface Attempt {
  request: Outgoing;
  /** The highest status so far. */
  status: number;
  rseq?: number;
  early?: SipMessage | undefined;
  ack?: Outgoing;
}

export class ChangeRequest implements OpenChange {
  private readonly usage: RequestsUser;
  private readonly requests: Requests;
  private readonly dialog: Dialog;
  private readonly change: Change;
  private readonly done: (result: Result) => void;
  /** RFC 4028, clause 3: there is no session to refresh before the 200. */
  private readonly timer: KeepAlive | undefined;
  private demands: Demands | undefined;
  private attempt: Attempt;
  private attempts = 0;
  private isCancelled = false;

  constructor(
    usage: RequestsUser,
    requests: Requests,
    dialog: Dialog,
    change: Change,
    done: (result: Result) => void,
  ) {
    this.usage = usage;
    this.requests = requests;
    this.dialog = dialog;
    this.change = change;
    this.done = done;
    this.timer = usage.isEstablished ? usage.keepAlive : undefined;
    this.demands = demandsOf(change.content && sdpOf(change.content));
    this.attempt = this.send();
  }

  get isRinging(): boolean {
    return this.attempt.status > 100;
  }

  /** RFC 3261, 9.1: the CANCEL waits for a provisional response. */
  cancel(): void {
    if (this.isCancelled || this.change.method !== "INVITE") return;
    this.isCancelled = true;
    if (this.attempt.status >= 100 && this.attempt.status < 200) this.sendCancel();
  }

  private get headers(): Headers {
    const { demands, timer, change } = this;
    // RFC 3312, clause 11. But we could not pass on the early offers of a re-INVITE that waits for resources.
    const isReliable = demands && (demands.areCurrent || change.method === "UPDATE");
    const supported = [
      this.usage.keepAlive && "timer",
      isReliable && "100rel",
      demands && "precondition",
    ].filter(Boolean);
    const headers: Headers = [this.usage.contact, ALLOW];
    if (supported.length > 0) headers.push(["Supported", supported.join(", ")]);
    if (demands?.areMandatory) headers.push(["Require", "precondition"]);
    return headers.concat(timer?.headers ?? []);
  }

  private send(): Attempt {
    const { method, content } = this.change;
    const request = this.dialog.request(method, this.headers, content);
    const attempt: Attempt = { request, status: 0 };
    const conclude = this.requests.concluding(method, (result) => this.conclude(attempt, result));
    this.attempts++;
    if (method === "INVITE") request.patienceMs = 2 * TIMEOUT_MS;
    this.usage.owner.stack.send(request, (status, response) => {
      if (status < 200) {
        this.progress(attempt, response as SipMessage);
        return;
      }
      // A repeated 2xx gets its ACK again, and nothing more.
      const isFirst = attempt.status < 200;
      attempt.status = status;
      if (isFirst) conclude(status, response);
      if (method === "INVITE" && isSuccess(status) && (content || attempt.ack)) this.acknowledge(attempt);
    });
    return attempt;
  }

  private progress(attempt: Attempt, response: SipMessage): void {
    const { request, status: before } = attempt;
    attempt.status = Math.max(before, response.status as number);
    if (before === 0 && this.isCancelled) this.sendCancel();
    this.usage.pass(response);
    const rseq = Number(header(response.headers, "rseq"));
    // RFC 3262, clause 4.
    const isNext = Number.isSafeInteger(rseq) && rseq === (attempt.rseq ?? rseq - 1) + 1;
    if (!isNext || !request.content || !hasOption(response, "require", "100rel")) return;
    attempt.rseq = rseq;
    // RFC 6141, 4.7.
    if (attempt.status < 200) this.dialog.refresh(response);
    if (sdpOf(response) !== undefined) attempt.early ??= response;
    this.requests.send(this.dialog, "PRACK", [["RAck", `${rseq} ${request.cseq} INVITE`]]);
  }

  private conclude(attempt: Attempt, result: Result): void {
    const { status, response } = result;
    const { method, content } = this.change;
    if (response && isSuccess(status)) {
      this.dialog.refresh(response);
      this.timer?.accepted(response);
    }
    const isAmended = response && this.amend(response);
    if (isAmended && this.attempts < MAX_ATTEMPTS && !this.isCancelled && !this.usage.isOver)
      this.attempt = this.send();
    else if (method === "UPDATE" || content) this.done({ ...result, early: attempt.early });
    else if (!isSuccess(status)) this.done(result);
    else this.done({ ...result, heldAck: this.usage.hold((answer) => this.acknowledge(attempt, answer)) });
  }

  /** Whether the peer has refused only a header field of our own, which the next attempt has otherwise. */
  private amend(response: SipMessage): boolean {
    // RFC 4028, 7.3 and 7.4.
    if (response.status === 422) return this.timer?.askAtLeast(minSeOf(response)) ?? false;
    // The offer's writer can tell from the answer that its preconditions were not taken up.
    if ((response.status !== 420 && response.status !== 421) || !this.demands) return false;
    this.demands = undefined;
    return true;
  }

  private acknowledge(attempt: Attempt, answer?: Outgoing["content"]): void {
    attempt.ack ??= this.dialog.request("ACK", [], answer, attempt.request.cseq);
    this.usage.owner.stack.sendAlone(attempt.ack);
  }

  private sendCancel(): void {
    const { request } = this.attempt;
    const headers = request.headers.filter(([name]) => name === "Route");
    const cancel = { ...request, method: "CANCEL", headers, content: undefined, patienceMs: undefined };
    this.usage.owner.stack.send(cancel, () => {});
  }
}
