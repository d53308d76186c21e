import { type Essentials, writeResponse } from "./fields.js";
import type { Flow } from "./sockets.js";
import { type Headers, header } from "./wire/headers.js";
import type { SipContent, SipMessage } from "./wire/message.js";

export interface Responder {
  token(): string;
  /** `tag` is the one that we added to the To, if we did. */
  send(status: number, response: Buffer, tag: string | undefined): void;
  unheard(message: SipMessage): void;
}

/** A request that has been received, and can be answered. */
export class Incoming {
  readonly message: SipMessage;
  readonly fields: Essentials;
  readonly source: Flow;
  /** For an INVITE: set by whoever takes it, and called until its final response. */
  onCancel: ((cancel: Incoming) => void) | undefined;
  private readonly vias: Headers;
  private readonly responder: Responder;

  constructor(message: SipMessage, fields: Essentials, source: Flow, vias: Headers, responder: Responder) {
    this.message = message;
    this.fields = fields;
    this.source = source;
    this.vias = vias;
    this.responder = responder;
  }

  /** `tag` is added to a To that has none. */
  respond(status: number, headers: Headers = [], content?: SipContent, tag?: string): void {
    const { from, to, toTag, callId, cseq } = this.fields;
    const added = status === 100 || toTag !== undefined ? undefined : (tag ?? this.responder.token());
    const own: Headers = [
      ["From", from],
      ["To", added === undefined ? to : `${to};tag=${added}`],
      ["Call-ID", callId],
      ["CSeq", `${cseq.number} ${cseq.method}`],
    ];
    const timestamp = status === 100 && header(this.message.headers, "timestamp");
    // RFC 3261, 8.2.6.1. A 100 goes at once, so there is no delay to add.
    if (timestamp) own.push(["Timestamp", timestamp]);
    // 8.2.3.
    if (status === 415 && header(this.message.headers, "content-encoding"))
      own.push(["Accept-Encoding", "identity"]);
    this.responder.send(status, writeResponse(status, this.vias.concat(own, headers), content), added);
  }

  /** Responds to a request that no call has seen, and reports its body. */
  refuse(status: number, headers?: Headers): void {
    this.respond(status, headers);
    this.responder.unheard(this.message);
  }
}
