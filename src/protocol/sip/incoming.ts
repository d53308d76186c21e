import { dialogLines, type Essentials, viaLines, writeResponse } from "./fields.js";
import type { Flow } from "./sockets.js";
import { type Headers, header, writeHeaders } from "./wire/headers.js";
import type { SipContent, SipMessage } from "./wire/message.js";

export interface IncomingOwner {
  token(): string;
  unmatched(message: SipMessage): void;
}

export interface Responder {
  /** `tag` is the one that we added to the To, if we did. */
  respond(status: number, response: Buffer, tag: string | undefined): void;
}

/** A request that has been received, and can be answered. */
export class Incoming {
  readonly message: SipMessage;
  readonly fields: Essentials;
  readonly source: Flow;
  /** For an INVITE: set by whoever takes it, and called until its final response. */
  onCancel: ((cancel: Incoming) => void) | undefined;
  private readonly owner: IncomingOwner;
  /** Its transaction. An ACK has none. */
  private readonly responder: Responder | undefined;

  constructor(
    message: SipMessage,
    fields: Essentials,
    source: Flow,
    owner: IncomingOwner,
    responder: Responder | undefined,
  ) {
    this.message = message;
    this.fields = fields;
    this.source = source;
    this.onCancel = undefined;
    this.owner = owner;
    this.responder = responder;
  }

  /** `tag` is added to a To that has none. */
  respond(status: number, headers?: Headers, content?: SipContent, tag?: string): void {
    const { from, to, toTag, callId, cseq, vias, via } = this.fields;
    const added = status === 100 || toTag !== undefined ? undefined : (tag ?? this.owner.token());
    const tagged = added === undefined ? to : `${to};tag=${added}`;
    let lines =
      viaLines(vias, via, this.source) + dialogLines(from, tagged, callId, cseq.number, cseq.method);
    const timestamp = status === 100 && header(this.message.headers, "timestamp");
    // RFC 3261, 8.2.6.1. A 100 goes at once, so there is no delay to add.
    if (timestamp) lines += writeHeaders([["Timestamp", timestamp]]);
    // 8.2.3.
    if (status === 415 && header(this.message.headers, "content-encoding"))
      lines += "Accept-Encoding: identity\r\n";
    if (headers) lines += writeHeaders(headers);
    this.responder?.respond(status, writeResponse(status, lines, content), added);
  }

  /** Responds to a request that no call has seen, and reports its body. */
  refuse(status: number, headers?: Headers): void {
    this.respond(status, headers);
    this.owner.unmatched(this.message);
  }
}
