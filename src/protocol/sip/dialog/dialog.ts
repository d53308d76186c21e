// What a dialog remembers, and the requests that it makes of that (RFC 3261, clause 12).

import { NONE } from "../../../base/lists.js";
import { detached } from "../../../base/octets.js";
import type { Outgoing } from "../fields.js";
import { hopOf } from "../hops.js";
import type { Flow } from "../sockets.js";
import type { SipStack } from "../stack.js";
import { type Headers, header, headerList } from "../wire/headers.js";
import type { SipContent, SipMessage } from "../wire/message.js";
import { uriOf } from "../wire/uri.js";

export interface DialogParties {
  callId: string;
  /** From and To values, with their tags. */
  local: string;
  remote: string;
  /** The peer that the dialog was made with, where it takes requests. */
  flow: Flow;
}

/** Clause 12's state of a dialog. */
export interface DialogData extends DialogParties {
  localCseq: number;
  remoteCseq: number;
  routes: readonly string[];
  target: string;
  /** Of the methods that we have a choice about, those that the peer has named. */
  allowed: readonly string[];
}

const ALLOWED = [NONE, ["INFO"], ["UPDATE"], ["INFO", "UPDATE"]];

export class Dialog {
  readonly data: DialogData;
  private readonly stack: SipStack;

  constructor(stack: SipStack, { callId, local, remote, flow }: DialogParties, localCseq: number) {
    this.stack = stack;
    this.data = {
      callId,
      local,
      remote: detached(remote),
      flow,
      localCseq,
      remoteCseq: -1,
      routes: NONE,
      target: "",
      allowed: NONE,
    };
  }

  /** From the request or the response that makes, or confirms, the dialog. */
  learn(message: SipMessage): void {
    const recorded = headerList(message.headers, "record-route").map(detached);
    this.data.routes = recorded.length === 0 ? NONE : message.method ? recorded : recorded.reverse();
    this.refresh(message);
    this.data.target ||= uriOf(this.data.remote) ?? "sip:unknown.invalid";
  }

  refresh({ headers }: SipMessage): void {
    const target = uriOf(header(headers, "contact"));
    if (target !== undefined && target !== this.data.target) this.data.target = detached(target);
    const methods = headerList(headers, "allow");
    if (methods.length > 0)
      this.data.allowed =
        ALLOWED[Number(methods.includes("INFO")) + 2 * Number(methods.includes("UPDATE"))] ?? NONE;
  }

  /** Whether the loss of this connection may be the loss of the peer. */
  uses({ address, port }: Flow): boolean {
    const flows = [this.data.flow, this.nextHop(uriOf(this.data.routes[0]) ?? this.data.target)];
    return flows.some((flow) => flow.transport !== "udp" && flow.address === address && flow.port === port);
  }

  /** An ACK is given its INVITE's number. */
  request(
    method: string,
    headers: Headers = [],
    content?: SipContent,
    cseq = ++this.data.localCseq,
  ): Outgoing {
    const { callId, local: from, remote: to } = this.data;
    const first = uriOf(this.data.routes[0]);
    // 12.2.1.1: a strict router takes the place of the target, which goes to the end of the route.
    const strict = first !== undefined && !/;lr(?:[;=]|$)/i.test(first);
    const routes = strict ? [...this.data.routes.slice(1), `<${this.data.target}>`] : this.data.routes;
    const uri = strict ? first : this.data.target;
    return {
      method,
      uri,
      callId,
      cseq,
      from,
      to,
      headers:
        routes.length === 0
          ? headers
          : routes.map((value): Headers[number] => ["Route", value]).concat(headers),
      content,
      flow: this.nextHop(first ?? this.data.target),
    };
  }

  /** A peer's Contact can choose among the configured peers, and can never send us anywhere else. */
  private nextHop(uri: string): Flow {
    const { flow } = this.data;
    const named = hopOf(uri);
    if (!named || (named.address === flow.address && this.stack.isConnected(flow))) return flow;
    const { address, transport = flow.transport, port = transport === "tls" ? 5061 : 5060 } = named;
    const hop = { address, port, transport };
    return this.stack.allows(hop) ? hop : flow;
  }
}
