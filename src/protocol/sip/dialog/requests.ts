// The requests that a leg sends within its dialog, and what their results say of the peer.
import type { Headers } from "../wire/headers.js";
import type { SipContent, SipMessage } from "../wire/message.js";
import type { Dialog } from "./dialog.js";
import type { Liveness, LivenessUser } from "./liveness.js";
import type { Result } from "./states.js";
import type { LegOwner, LegUser, SipLeg } from "./users.js";

export interface RequestsUser extends Pick<SipLeg, "change" | "takesUpdate" | "isEstablished"> {
  readonly owner: LegOwner;
  readonly user: LegUser | undefined;
  readonly dialog: Dialog | undefined;
  readonly contact: Headers[number];
  readonly liveness: Liveness | undefined;
  readonly isOver: boolean;
  pass(response: SipMessage): void;
  lost(why: string, status?: number): void;
}

type Done = (result: Result) => void;

/** RFC 3261, 12.2.1.2. */
function lossIn(method: string, { status, response }: Result): string | undefined {
  if (!response) return status === 408 ? `our ${method} had no response` : "the peer cannot be reached";
  return status === 408 || status === 481 ? `our ${method} was answered with ${status}` : undefined;
}

export class Requests implements LivenessUser {
  private readonly leg: RequestsUser;
  /** A request of our own accord could overtake a lost tariff, whose repeat would then be refused (12.2.2). */
  private outstanding = 0;

  constructor(leg: RequestsUser) {
    this.leg = leg;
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
    const all = this.leg.liveness ? headers.concat([["Supported", "timer"]]) : headers;
    if (!dialog) done?.({ status: 481 });
    else this.leg.owner.stack.send(dialog.request(method, all, content), this.concluding(method, done));
  }

  /** Phones answer OPTIONS with 200 even for a call that they no longer have, but not an empty INFO. */
  probe(done: Done): void {
    const { dialog } = this.leg;
    // Send no probe while another request is pending: its response or timeout shows whether the peer is alive.
    if (this.outstanding > 0) done({ status: 200 });
    else this.send(dialog, dialog?.allowed.includes("INFO") ? "INFO" : "OPTIONS", [], undefined, done);
  }

  /** RFC 4028, 7.4: by UPDATE if the peer has it, since that needs no offer. */
  renew(done: Done): void {
    const { dialog, user, takesUpdate } = this.leg;
    if (this.outstanding > 0) {
      done({ status: 491 });
      return;
    }
    const byInvite = takesUpdate ? undefined : user?.sipRenew?.();
    void (byInvite ?? this.leg.change("UPDATE")).then((result) => {
      if (dialog && (result.status === 405 || result.status === 501))
        dialog.allowed = dialog.allowed.filter((method) => method !== "UPDATE");
      done(result);
    });
  }

  lost(why: string): void {
    this.leg.lost(why);
  }

  /** What takes the final response to a request that is about to be sent. */
  concluding(method: string, done: Done | undefined): (status: number, response?: SipMessage) => void {
    // An early dialog may be gone while another goes on to answer.
    const { isEstablished } = this.leg;
    this.outstanding++;
    return (status, response) => {
      this.outstanding--;
      const result = { status, response };
      if (response) this.leg.pass(response);
      done?.(result);
      // A 481 to a PRACK says only that the final response has overtaken its 1xx (RFC 3262, clause 3).
      const why = isEstablished && method !== "BYE" && method !== "PRACK" && lossIn(method, result);
      if (why) this.leg.lost(why, status);
    };
  }
}
