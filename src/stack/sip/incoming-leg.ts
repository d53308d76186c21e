// A call that a SIP peer made: provisional responses, reliable or not (RFC 3262), and the final one.
import { randomInt } from "node:crypto";
import { type Headers, header, headerValues } from "../../wire/sip/headers.js";
import { type SipContent, tagOf } from "../../wire/sip/message.js";
import { Dialog } from "./dialog.js";
import { Leg, type LegOwner, type LegUser, reasonHeader, reasonOf } from "./leg.js";
import type { Incoming } from "./stack.js";
import { hasOption, retransmit } from "./wire.js";

export class IncomingLeg extends Leg {
  readonly supports100rel: boolean;
  readonly requires100rel: boolean;
  /** Until the final response. */
  private invite: Incoming | undefined;
  private readonly headers: Headers;
  private rseq = randomInt(1, 2 ** 30);
  private provisional: { rack: string; settle(status: number): void } | undefined;
  /** Settles when everything sent so far has its PRACK or ACK; undefined when it has. */
  private backlog: Promise<unknown> | undefined;
  private answered = false;
  private readonly unregister: () => void;

  /** `headers` go in every response. `unregister` is called when no CANCEL can apply any more. */
  constructor(owner: LegOwner, user: LegUser, invite: Incoming, headers: Headers, unregister: () => void) {
    const { callId, from, to, message, source } = invite;
    super(owner, user, callId, source);
    this.invite = invite;
    this.unregister = unregister;
    this.requires100rel = hasOption(message, "require", "100rel");
    this.supports100rel = this.requires100rel || hasOption(message, "supported", "100rel");
    this.headers = headerValues(message.headers, "record-route")
      .map((value): Headers[number] => ["Record-Route", value])
      .concat(headers);
    this.dialog = new Dialog(
      owner.stack,
      { callId, local: `${to};tag=${this.tag}`, remote: from, flow: source },
      0,
    );
    this.dialog.learn(message);
    this.dialog.remoteCseq = invite.cseq.number;
    this.dialogs.set(tagOf(message, "from") ?? "", this.dialog);
    invite.respond(100);
  }

  protected isAnswered(): boolean {
    return this.answered;
  }

  /** Runs `step` once nothing waits for a PRACK or an ACK, and its result has been passed on. */
  whenSettled(step: () => void): void {
    if (this.backlog) void this.backlog.then(() => setImmediate(() => this.whenSettled(step)));
    else step();
  }

  private inTurn(step: () => Promise<number>): Promise<number> {
    const result = this.backlog ? this.backlog.then(step) : step();
    const backlog = result.then(() => {
      if (this.backlog === backlog) this.backlog = undefined;
    });
    this.backlog = backlog;
    return result;
  }

  progress(status: number, content?: SipContent): void {
    this.invite?.respond(status, [this.contact, ...this.headers], content, this.tag);
  }

  /** Resolves with 200 at its PRACK. Only one is out at a time (RFC 3262, clause 3). */
  progressReliably(status: number, content?: SipContent): Promise<number> {
    return this.inTurn(
      () =>
        new Promise((resolve) => {
          const { invite } = this;
          if (!invite) return resolve(487);
          const rseq = String(++this.rseq);
          const headers: Headers = [this.contact, ...this.headers, ["Require", "100rel"], ["RSeq", rseq]];
          const settle = (result: number): void => {
            stop();
            this.provisional = undefined;
            resolve(result);
          };
          const stop = retransmit(
            () => invite.respond(status, headers, content, this.tag),
            Number.POSITIVE_INFINITY,
            () => {
              settle(408);
              this.reject(504, []);
              this.peerEnded({ status: 408 });
            },
          );
          this.provisional = { rack: `${rseq} ${invite.cseq.number} INVITE`, settle };
        }),
    );
  }

  /** Resolves with 200 at the ACK. */
  answer(content?: SipContent): Promise<number> {
    return this.inTurn(() => {
      const invite = this.takeInvite();
      this.answered = invite !== undefined;
      return invite ? this.accept(invite, this.headers, content) : Promise.resolve(487);
    });
  }

  /** It waits for the ACK, or it could overtake a 200 that was lost. */
  override info(content: SipContent): Promise<number> {
    return this.backlog ? this.backlog.then(() => super.info(content)) : super.info(content);
  }

  end(cause: number, status: number, content?: SipContent): void {
    if (this.ended) return;
    this.ended = true;
    // RFC 3261, clause 15: the callee sends no BYE before the ACK.
    if (this.answered) this.whenSettled(() => this.owner.legs.has(this.tag) && this.bye(cause, content));
    else {
      this.reject(status, reasonHeader(cause), content);
      this.forget();
    }
  }

  cancel(request: Incoming): void {
    request.respond(200, [], undefined, this.tag);
    if (!this.invite) return;
    this.reject(487, []);
    this.peerEnded({ status: 487, cause: reasonOf(request.message) });
  }

  override forget(): void {
    // A BYE on an early dialog leaves the INVITE to be answered (RFC 3261, 15.1.2).
    this.reject(487, []);
    super.forget();
  }

  protected override inDialog(request: Incoming, dialog: Dialog): void {
    const rack = header(request.message.headers, "rack")?.split(/\s+/).join(" ");
    const { provisional } = this;
    if (request.cseq.method === "PRACK" && provisional && provisional.rack === rack) {
      request.respond(200, [], this.user.sipRefresh(request.message));
      this.user.sipReceived(request.message);
      provisional.settle(200);
    } else super.inDialog(request, dialog);
  }

  private takeInvite(): Incoming | undefined {
    const { invite } = this;
    this.invite = undefined;
    this.provisional?.settle(487);
    if (invite) this.unregister();
    return invite;
  }

  private reject(status: number, headers: Headers, content?: SipContent): void {
    this.takeInvite()?.respond(status, this.headers.concat(headers), content, this.tag);
  }
}
