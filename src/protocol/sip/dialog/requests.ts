// The requests that a usage sends within its dialog, and what their results say of the peer.
import type { Headers } from "../wire/headers.js";
import type { SipContent, SipMessage } from "../wire/message.js";
import type { Dialog } from "./dialog.js";
import type { KeepAlive, KeepAliveUser } from "./keep-alive.js";
import type { Result } from "./states.js";
import type { UsageOwner } from "./users.js";

export interface RequestsUser {
  readonly owner: UsageOwner;
  readonly isEstablished: boolean;
  readonly dialog: Dialog | undefined;
  readonly contact: Headers[number];
  readonly keepAlive: KeepAlive | undefined;
  readonly isOver: boolean;
  pass(response: SipMessage): void;
  refreshSession(): void;
  /** Keeps a PRACK or an ACK until the user calls `acknowledge` with the id that this returns. */
  hold(send: (answer?: SipContent) => void): number;
  lost(why: string, status?: number): void;
}

const SUPPORTS_TIMER: Headers[number] = ["Supported", "timer"];

type Done = (result: Result) => void;

/** RFC 3261, 12.2.1.2. */
function lossIn(method: string, { status, response }: Result): string | undefined {
  if (!response) return status === 408 ? `our ${method} had no response` : "the peer cannot be reached";
  return status === 408 || status === 481 ? `our ${method} was answered with ${status}` : undefined;
}

export class Requests implements KeepAliveUser {
  private readonly usage: RequestsUser;
  /** A request of our own accord could overtake a lost tariff, whose repeat would then be refused (12.2.2). */
  private outstanding = 0;

  constructor(usage: RequestsUser) {
    this.usage = usage;
  }

  /** Any but INVITE and ACK. */
  send(
    dialog: Dialog | undefined,
    method: string,
    headers: Headers,
    content?: SipContent,
    done?: Done,
  ): void {
    // RFC 4028, 7.1.
    const all = this.usage.keepAlive ? [...headers, SUPPORTS_TIMER] : headers;
    if (!dialog) done?.({ status: 481 });
    else this.usage.owner.stack.send(dialog.request(method, all, content), this.concluding(method, done));
  }

  /** Phones answer OPTIONS with 200 even for a call that they no longer have, but not an empty INFO. */
  probe(): void {
    const { dialog, keepAlive } = this.usage;
    const method = dialog?.data.allowed.includes("INFO") ? "INFO" : "OPTIONS";
    // Send no probe while another request is pending: its response or timeout shows whether the peer is alive.
    if (this.outstanding > 0) keepAlive?.probed({ status: 200 });
    else this.send(dialog, method, [], undefined, (result) => keepAlive?.probed(result));
  }

  refresh(): void {
    if (this.outstanding > 0) this.usage.keepAlive?.refreshed({ status: 491 });
    else this.usage.refreshSession();
  }

  lost(why: string): void {
    this.usage.lost(why);
  }

  /** What takes the final response to a request that is about to be sent. */
  concluding(method: string, done: Done | undefined): (status: number, response?: SipMessage) => void {
    // An early dialog may be gone while another goes on to answer.
    const { isEstablished } = this.usage;
    this.outstanding++;
    return (status, response) => {
      this.outstanding--;
      const result = { status, response };
      if (response) this.usage.pass(response);
      done?.(result);
      // A 481 to a PRACK says only that the final response has overtaken its 1xx (RFC 3262, clause 3).
      const why = isEstablished && method !== "BYE" && method !== "PRACK" && lossIn(method, result);
      if (why) this.usage.lost(why, status);
    };
  }
}
