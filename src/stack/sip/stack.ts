// RFC 3261's transactions, from the sip package, between our sockets and our dialogs. The package
// sees only the fields that it matches on, so its version is pinned.

import { type Endpoint, endpointText } from "../../base/address.js";
import { attempt, messageOf, TariffError } from "../../base/error.js";
import type { Headers } from "../../wire/sip/headers.js";
import { isSuccess, parseSip, type SipContent, type SipMessage, tagOf } from "../../wire/sip/message.js";
import { Answered } from "./answered.js";
import { type Flow, SipSockets, type SocketUser } from "./sockets.js";
import { type Essentials, essentialsOf, replyPath, token, writeRequest, writeResponse } from "./wire.js";

/** A message as the package wants it, with our own form alongside. */
interface Shim {
  method?: string;
  status?: number;
  uri?: string;
  headers: {
    via: [{ params: { branch: string } }];
    cseq: { seq: number; method: string };
    "call-id": string;
    to?: string;
  };
  /** Binary text. A small Buffer would keep its whole pool alive for the 32 s of a transaction. */
  wire?: string;
  message?: SipMessage;
}

interface Transaction {
  send(response: Shim): void;
  message(message: Shim, remote?: boolean): void;
  shutdown(): void;
}

interface Connection {
  protocol: string;
  send(message: Shim): void;
  release(): void;
}

interface TransactionLayer {
  createServerTransaction(request: Shim, connection: Connection): Transaction;
  createClientTransaction(
    connection: Connection,
    request: Shim,
    respond: (response: Shim) => void,
  ): Transaction;
  getServer(message: Shim): Transaction | undefined;
  getClient(message: Shim): Transaction | undefined;
  destroy(): void;
}

/** A request that has been received, and can be answered. */
export interface Incoming extends Essentials {
  message: SipMessage;
  source: Flow;
  /** `tag` is added to a To that has none. */
  respond(status: number, headers?: Headers, content?: SipContent, tag?: string): void;
  /** Responds with a failure to a request that no call has seen. */
  refuse(status: number, headers?: Headers): void;
}

export interface Outgoing {
  method: string;
  uri: string;
  callId: string;
  cseq: number;
  from: string;
  to: string;
  headers: Headers;
  content?: SipContent | undefined;
  /** Set once it is sent. A CANCEL is given those of its INVITE. */
  branch?: string;
  flow: Flow;
}

/** The message is absent where no response came: 408 for silence, 503 for no connection. */
export type Responded = (status: number, message?: SipMessage) => void;

export interface StackUser extends Pick<SocketUser, "admits" | "dropped" | "sent"> {
  request(request: Incoming): void;
  /** A message with a body, which no call has seen. */
  unheard?(message: SipMessage): void;
  received?(octets: Buffer, from: Flow): void;
}

/** RFC 3261, 18.1.1. */
const MAX_UDP_REQUEST = 1300;
const REFUSAL_MEMORY_MS = 30_000;
/** Those that ring, and those that rang and failed in the last seconds. */
const MAX_INVITES = 16_384;

function shimOf(
  { callId, cseq, branch }: Pick<Essentials, "callId" | "cseq" | "branch">,
  rest: Partial<Shim>,
): Shim {
  // Frozen, or the package would write its own branch: one of only a million, which peers confuse.
  // The CSeq tells apart the requests of a peer that sends none.
  const params = Object.freeze({ branch: `${branch} ${cseq.number}` });
  return {
    ...rest,
    headers: { via: [{ params }], cseq: { seq: cseq.number, method: cseq.method }, "call-id": callId },
  };
}

export class SipStack {
  /** Our host and port, as peers are told them. */
  readonly sentBy: string;
  private readonly sockets: SipSockets;
  private readonly user: StackUser;
  private readonly layer = (
    require("sip") as { makeTransactionLayer(options: object): TransactionLayer }
  ).makeTransactionLayer({});
  private readonly refusedTcp = new Set<string>();
  private readonly answered = new Answered();
  private invites = 0;
  private closed = false;

  constructor(local: Endpoint, advertised: string, user: StackUser) {
    this.sentBy = endpointText({ address: advertised, port: local.port });
    this.user = user;
    this.sockets = new SipSockets(local, { ...user, receive: (octets, from) => this.receive(octets, from) });
  }

  open(): Promise<void> {
    return this.sockets.open();
  }

  async close(): Promise<void> {
    this.closed = true;
    // The package starts a transaction's timers a tick after it is made, and a last BYE must leave.
    await new Promise(setImmediate);
    this.layer.destroy();
    this.answered.close();
    this.sockets.close();
  }

  admits(address: string): boolean {
    return this.user.admits(address);
  }

  unheard(message: SipMessage): void {
    if (message.body.length > 0) this.user.unheard?.(message);
  }

  isConnected(flow: Flow): boolean {
    return flow.transport === "tcp" && this.sockets.isConnected(flow);
  }

  /** For an ACK to a 2xx, which has no transaction. */
  sendAlone(request: Outgoing): void {
    request.branch ??= `z9hG4bK${token()}`;
    this.sockets.send(this.render(request), request.flow);
  }

  /** Returns a function that forgets the request, for an INVITE that will never be answered. */
  send(request: Outgoing, responded: Responded): () => void {
    let transaction: Transaction | undefined;
    const begin = (octets = this.render(request)): void => {
      if (!this.closed) transaction = this.begin(request, octets, responded);
    };
    request.branch ??= `z9hG4bK${token()}`;
    request.flow = this.sockets.reachable(request.flow);
    const { flow } = request;
    const octets = this.render(request);
    const key = endpointText(flow);
    const upgrades = flow.transport === "udp" && octets.length > MAX_UDP_REQUEST && !this.refusedTcp.has(key);
    if (!upgrades && (flow.transport === "udp" || this.isConnected(flow))) begin(octets);
    else {
      void this.sockets.connect(flow).then((connected) => {
        if (connected) request.flow = { ...flow, transport: "tcp" };
        else if (upgrades) this.rememberRefusal(key);
        if (connected || upgrades) begin();
        else responded(503);
      });
    }
    return () => transaction?.shutdown();
  }

  private rememberRefusal(key: string): void {
    if (this.refusedTcp.has(key)) return;
    this.refusedTcp.add(key);
    setTimeout(() => this.refusedTcp.delete(key), REFUSAL_MEMORY_MS).unref();
  }

  private render({ method, uri, callId, cseq, from, to, headers, content, branch, flow }: Outgoing): Buffer {
    const via = `SIP/2.0/${flow.transport.toUpperCase()} ${this.sentBy};branch=${branch};rport`;
    const first: Headers = [
      ["Via", via],
      ["Max-Forwards", "70"],
      ["From", from],
      ["To", to],
      ["Call-ID", callId],
      ["CSeq", `${cseq} ${method}`],
    ];
    return writeRequest(method, uri, first.concat(headers), content);
  }

  private begin(request: Outgoing, octets: Buffer, responded: Responded): Transaction {
    const { method, uri, callId, flow } = request;
    const connection: Connection = {
      protocol: flow.transport,
      release() {},
      // The one message that the package makes itself is the ACK for a failure.
      send: (shim) =>
        this.sockets.send(
          shim.wire
            ? Buffer.from(shim.wire, "latin1")
            : this.render({
                ...request,
                method: "ACK",
                to: shim.headers.to as string,
                headers: [],
                content: undefined,
              }),
          flow,
        ),
    };
    const shim = shimOf(
      { callId, branch: request.branch as string, cseq: { number: request.cseq, method } },
      { method, uri, wire: octets.toString("latin1") },
    );
    return this.layer.createClientTransaction(connection, shim, ({ status, message }) =>
      this.guard(flow, () => responded(status as number, message)),
    );
  }

  private guard(flow: Flow, handle: () => void): void {
    try {
      handle();
    } catch (error) {
      this.user.dropped("sip-malformed", flow, `it could not be handled: ${messageOf(error)}`);
    }
  }

  private receive(octets: Buffer, source: Flow): void {
    if (this.closed || (octets.length <= 4 && octets.every((octet) => octet <= 0x20))) return;
    this.user.received?.(octets, source);
    const message = attempt(() => parseSip(octets));
    const essentials = message instanceof TariffError ? undefined : essentialsOf(message);
    if (
      message instanceof TariffError ||
      !essentials ||
      (message.method ?? essentials.cseq.method) !== essentials.cseq.method
    ) {
      this.user.dropped(
        "sip-malformed",
        source,
        message instanceof TariffError ? message.message : "a mandatory header is missing, wrong or too long",
      );
    } else if (message.method) this.guard(source, () => this.request(message, essentials, source));
    // After a 1xx the package stops a non-INVITE's timers for good, so it is shown none.
    else if ((message.status as number) >= 200 || essentials.cseq.method === "INVITE") {
      const shim = shimOf(essentials, { status: message.status, message });
      shim.headers.to = essentials.to;
      this.layer.getClient(shim)?.message(shim, true);
    }
  }

  private request(message: SipMessage, essentials: Essentials, source: Flow): void {
    const { from, to, callId, cseq, branch } = essentials;
    const { method } = cseq;
    const { vias, flow } = replyPath(essentials.vias, source);
    // Joined, so that the key is a string of its own and keeps no part of the message alive.
    const key = [method, cseq.number, branch, callId].join(" ");
    const earlier = this.answered.get(key);
    if (earlier) this.sockets.send(Buffer.from(earlier, "latin1"), flow);
    if (earlier !== undefined) return;
    const shim = method === "INVITE" || method === "ACK" ? shimOf(essentials, { method }) : undefined;
    const known = shim && this.layer.getServer(shim);
    known?.message(shim as Shim, true);
    if (known && method !== "ACK") return;
    let transaction: Transaction | undefined;
    const respond: Incoming["respond"] = (status, headers = [], content = undefined, tag = undefined) => {
      const tagged =
        status === 100 || tagOf(message, "to") !== undefined ? to : `${to};tag=${tag ?? token()}`;
      const first: Headers = [
        ...vias,
        ["From", from],
        ["To", tagged],
        ["Call-ID", callId],
        ["CSeq", `${cseq.number} ${method}`],
      ];
      const octets = writeResponse(status, first.concat(headers), content);
      // Only after a 1xx are timers needed: until then the peer repeats its request by itself.
      if (status < 200)
        transaction ??= this.layer.createServerTransaction(shim as Shim, this.replyConnection(flow));
      if (transaction && !isSuccess(status)) {
        transaction.send({ status, wire: octets.toString("latin1") } as Shim);
        return;
      }
      // A 2xx to an INVITE is repeated by its dialog, not for each copy of the request (RFC 6026).
      this.answered.set(key, method === "INVITE" && isSuccess(status) ? "" : octets.toString("latin1"));
      transaction?.shutdown();
      transaction = undefined;
      this.sockets.send(octets, flow);
    };
    const refuse: Incoming["refuse"] = (status, headers) => {
      respond(status, headers);
      this.unheard(message);
    };
    if (method === "INVITE" && this.invites >= MAX_INVITES) refuse(503);
    else
      this.user.request({
        ...essentials,
        message,
        source: { ...source, listenPort: flow.listenPort },
        respond,
        refuse,
      });
  }

  /** Made apart from the request, so that a lingering transaction keeps none of it alive. */
  private replyConnection(flow: Flow): Connection {
    this.invites++;
    return {
      protocol: flow.transport,
      send: ({ wire }) => this.sockets.send(Buffer.from(wire as string, "latin1"), flow),
      release: () => {
        this.invites--;
      },
    };
  }
}
