// What the caller's and the callee's side of a SIP call share: the requests within the dialog.

import type { InfoAnswer } from "../../embed/index.js";
import { type Headers, headerList } from "../../wire/sip/headers.js";
import { type SipContent, type SipMessage, tagOf } from "../../wire/sip/message.js";
import type { Dialog } from "./dialog.js";
import type { Flow } from "./sockets.js";
import type { Incoming, SipStack } from "./stack.js";
import { ALLOW, retransmit, T2_MS, token } from "./wire.js";

/** The call on a leg. */
export interface LegUser {
  /** Each request and response of the dialog that is not handed over otherwise. */
  sipReceived(message: SipMessage): InfoAnswer;
  /** The answer to a re-INVITE, UPDATE or PRACK; undefined refuses its offer. */
  sipRefresh(request: SipMessage): SipContent | undefined;
  /** The peer has ended the call, or is gone. What is returned goes in the 200 to a BYE. */
  sipEnded(how: { status?: number; cause?: number }): SipContent | undefined;
}

export interface LegOwner {
  readonly stack: SipStack;
  /** By our tag. */
  readonly legs: Map<string, Leg>;
}

export function reasonOf({ headers }: SipMessage): number | undefined {
  const cause = Number(
    /Q\.850\s*;.*?cause\s*=\s*(\d{1,3})/i.exec(
      headerList(headers, "reason").find((reason) => /^Q\.850/i.test(reason)) ?? "",
    )?.[1],
  );
  return cause >= 1 && cause <= 127 ? cause : undefined;
}

export function reasonHeader(cause: number): Headers {
  return [["Reason", `Q.850;cause=${cause}`]];
}

/** Answers 420 to a request that requires what we lack, and says whether it did. */
export function refusedExtensions(request: Incoming): boolean {
  const unknown = headerList(request.message.headers, "require").filter(
    (option) => option.toLowerCase() !== "100rel",
  );
  if (unknown.length > 0) request.refuse(420, [["Unsupported", unknown.join(", ")]]);
  return unknown.length > 0;
}

export abstract class Leg {
  readonly callId: string;
  readonly tag = token();
  protected readonly owner: LegOwner;
  protected readonly user: LegUser;
  protected readonly contact: Headers[number];
  /** By the peer's tag: an INVITE that forks makes several. */
  protected readonly dialogs = new Map<string, Dialog>();
  /** The one that was answered, or until then the latest. */
  protected dialog: Dialog | undefined;
  protected ended = false;
  /** The 2xx that waits for its ACK. */
  private unacknowledged: { cseq: number; settle(status: number): void } | undefined;

  constructor(owner: LegOwner, user: LegUser, callId: string, { transport }: Flow) {
    this.owner = owner;
    this.user = user;
    this.callId = callId;
    this.contact = ["Contact", `<sip:${owner.stack.sentBy}${transport === "tcp" ? ";transport=tcp" : ""}>`];
    owner.legs.set(this.tag, this);
  }

  /** Ends the call from our side, in whatever way its state calls for. */
  abstract end(cause: number, status: number, content?: SipContent): void;
  protected abstract isAnswered(): boolean;

  /** Resolves with the final status. */
  info(content: SipContent): Promise<number> {
    return this.ended ? Promise.resolve(481) : this.request(this.dialog, "INFO", [], content);
  }

  protected request(
    dialog: Dialog | undefined,
    method: string,
    headers: Headers,
    content?: SipContent,
  ): Promise<number> {
    if (!dialog) return Promise.resolve(481);
    return new Promise((resolve) => {
      this.owner.stack.send(dialog.request(method, headers, content), (status, response) => {
        if (response) this.user.sipReceived(response);
        resolve(status);
        // The dialog is gone, and the call with it. The status is passed on first.
        if (status === 481 && method === "INFO" && this.isAnswered())
          setImmediate(() => this.peerEnded({ status }));
      });
    });
  }

  /** The leg stays known until the BYE is answered, so that a request that crosses it is too. */
  protected bye(cause: number, content?: SipContent): void {
    void this.request(this.dialog, "BYE", reasonHeader(cause), content).then(() => this.forget());
  }

  protected peerEnded(how: { status?: number; cause?: number }): SipContent | undefined {
    const told = this.ended;
    this.ended = true;
    this.forget();
    return told ? undefined : this.user.sipEnded(how);
  }

  /** Stops every timer of the leg. */
  forget(): void {
    this.owner.legs.delete(this.tag);
    this.unacknowledged?.settle(487);
  }

  /** Sends a 2xx to an INVITE until its ACK comes (13.3.1.4). Resolves with 200, or 408. */
  protected accept(invite: Incoming, headers: Headers, content: SipContent | undefined): Promise<number> {
    return new Promise((resolve) => {
      const settle = (status: number): void => {
        stop();
        this.unacknowledged = undefined;
        resolve(status);
      };
      const stop = retransmit(
        () => invite.respond(200, [this.contact, ALLOW, ...headers], content, this.tag),
        T2_MS,
        () => {
          settle(408);
          if (this.ended) return;
          this.ended = true;
          this.bye(102);
          this.user.sipEnded({ status: 408 });
        },
      );
      this.unacknowledged = { cseq: invite.cseq.number, settle };
    });
  }

  receive(request: Incoming): void {
    const { message, cseq } = request;
    const dialog = this.dialogs.get(tagOf(message, "from") ?? "");
    const current =
      dialog && request.callId === this.callId && (dialog === this.dialog || !this.isAnswered());
    if (cseq.method === "ACK") {
      if (!current) return;
      this.user.sipReceived(message);
      if (this.unacknowledged?.cseq === cseq.number) this.unacknowledged.settle(200);
    } else if (!current) request.refuse(481);
    // 12.2.2. A request with the last one's number is a repeat that outlived its transaction.
    else if (cseq.number < dialog.remoteCseq) request.refuse(500);
    else if (!refusedExtensions(request)) {
      dialog.remoteCseq = cseq.number;
      this.inDialog(request, dialog);
    }
  }

  protected inDialog(request: Incoming, dialog: Dialog): void {
    const { message, respond } = request;
    const { method } = request.cseq;
    if (method === "INFO") {
      const { status, accept } = this.user.sipReceived(message);
      respond(status, accept ? [["Accept", accept]] : []);
    } else if (method === "BYE") {
      this.user.sipReceived(message);
      respond(200, [], this.peerEnded({ cause: reasonOf(message) }));
    } else if (method === "INVITE" || method === "UPDATE") this.refresh(request, dialog);
    else if (method === "OPTIONS") {
      this.user.sipReceived(message);
      respond(200, [ALLOW]);
    } else request.refuse(method === "PRACK" ? 481 : 405, [ALLOW]);
  }

  private refresh(request: Incoming, dialog: Dialog): void {
    const isInvite = request.cseq.method === "INVITE";
    if (this.ended || (isInvite && (this.unacknowledged || !this.isAnswered()))) {
      request.refuse(this.ended ? 481 : 500, [["Retry-After", "1"]]);
      return;
    }
    const content = this.user.sipRefresh(request.message);
    // A tariff in a request that fails is not taken: its sender may well send it again.
    if (!content) {
      request.refuse(488);
      return;
    }
    dialog.refresh(request.message);
    this.user.sipReceived(request.message);
    if (isInvite) void this.accept(request, [], content);
    else request.respond(200, [this.contact], content);
  }
}
