// SIP below the dialog: messages in and out of their transactions, and the choice of transport.
import { endpointText } from "../../base/address.js";
import type { Environment } from "../../base/environment.js";
import { messageOf } from "../../base/error.js";
import { type Outgoing, statelessRefusal, writeRequest } from "./fields.js";
import type { Incoming } from "./incoming.js";
import type { StackOptions } from "./options.js";
import { readSip } from "./reading.js";
import { digestOf, Recent } from "./recent.js";
import { type Flow, SipSockets, type SocketUser } from "./sockets.js";
import { TIMEOUT_MS } from "./timers.js";
import { ClientTransaction, type Exchange, type Responded } from "./transaction/client.js";
import { Servers } from "./transaction/servers.js";
import { fullName, header } from "./wire/headers.js";
import { type Fault, type SipMessage, salvageSip } from "./wire/message.js";

export interface StackUser extends Pick<SocketUser, "admits" | "dropped" | "sent"> {
  request(request: Incoming): void;
  /** A message with a body, which no call has seen. */
  unheard?(message: SipMessage): void;
  received?(octets: Buffer, from: Flow): void;
  /** An open TCP or TLS connection is lost. The peer may well open another. */
  closed?(flow: Flow): void;
}

/** RFC 3261, 18.1.1. */
const MAX_UDP_REQUEST = 1300;
const REFUSAL_MEMORY_MS = 30_000;
const STRAYS = 4096;

/** All that a message shares with its retransmissions, and with no other. */
function identityOf({ method, status, headers, body }: SipMessage): string {
  const fields = ["via", "call-id", "cseq", "to"].map((name) => header(headers, name) ?? "");
  return digestOf(String(method ?? status), ...fields, body);
}

export class SipStack {
  /** Our host and port for UDP and TCP, as peers are told them. */
  readonly sentBy: string;
  readonly environment: Environment;
  private readonly sentByTls: string;
  private readonly sockets: SipSockets;
  private readonly user: StackUser;
  private readonly servers: Servers;
  private readonly clients = new Map<string, ClientTransaction>();
  /** The keys of the requests that wait for a connection. */
  private readonly connecting = new Set<string>();
  /** When each peer last refused TCP. */
  private readonly refusals = new Map<string, number>();
  /** When each message that no transaction holds came last. */
  private readonly strays = new Recent<number>(STRAYS);

  constructor(options: StackOptions, advertised: string, user: StackUser, environment: Environment) {
    this.sentBy = endpointText({ address: advertised, port: options.port });
    this.sentByTls = endpointText({ address: advertised, port: (options.tls ?? options).port });
    this.environment = environment;
    this.user = user;
    this.sockets = new SipSockets(
      options,
      {
        ...user,
        receive: (octets, from, fault) => this.guard(from, () => this.receive(octets, from, fault)),
        remains: (octets, from) => this.guard(from, () => this.stray(salvageSip(octets).message)),
        lost: (flow, unread) => this.lost(flow, unread),
      },
      environment,
    );
    this.servers = new Servers(
      {
        transmit: (octets, to) => this.sockets.send(octets, to),
        request: (request) => user.request(request),
        unheard: (message) => this.unheard(message),
      },
      environment,
    );
  }

  get transactions(): number {
    return this.servers.size + this.clients.size;
  }

  open(): Promise<void> {
    return this.sockets.open();
  }

  close(): Promise<void> {
    this.servers.close();
    for (const transaction of this.clients.values()) transaction.close();
    return this.sockets.close();
  }

  admits(address: string): boolean {
    return this.user.admits(address);
  }

  /** Whether it is a configured peer's address, on a transport that the peer may use. */
  allows(flow: Flow): boolean {
    return this.sockets.allows(flow);
  }

  /** The value of our Contact, for a peer on that flow. A peer in clear text could not reach a `sips` one. */
  contactFor(flow: Flow, isSips = false): string {
    if (isSips && flow.transport === "tls") return `<sips:${this.sentByTls}>`;
    return `<sip:${this.sentByOn(flow)}${flow.transport === "udp" ? "" : `;transport=${flow.transport}`}>`;
  }

  unheard(message: SipMessage): void {
    if (message.body.length > 0) this.user.unheard?.(message);
  }

  isConnected(flow: Flow): boolean {
    return this.sockets.isConnected(flow);
  }

  /** For an ACK to a 2xx, which has no transaction. */
  sendAlone(request: Outgoing): void {
    request.branch ??= `z9hG4bK${this.environment.token()}`;
    this.sockets.send(this.write(request), request.flow);
  }

  send(request: Outgoing, responded: Responded): void {
    request.branch ??= `z9hG4bK${this.environment.token()}`;
    request.flow = this.sockets.reachable(request.flow);
    // The caller may change its request, to send it again.
    const own = { ...request };
    const { flow } = own;
    const octets = this.write(own);
    const upgrades = flow.transport === "udp" && octets.length > MAX_UDP_REQUEST && !this.refusesTcp(flow);
    if (!upgrades && (flow.transport === "udp" || this.isConnected(flow))) {
      this.begin(own, octets, responded);
      return;
    }
    const key = `${own.method} ${own.branch}`;
    const reliable: Flow = upgrades ? { ...flow, transport: "tcp" } : flow;
    this.connecting.add(key);
    this.sockets.connect(reliable, (connected) => {
      if (!this.connecting.delete(key)) return;
      if (connected) own.flow = reliable;
      else if (upgrades) this.refusals.set(endpointText(flow), this.environment.clock.now());
      if (request.branch === own.branch) request.flow = own.flow;
      if (connected || upgrades) this.begin(own, this.write(own), responded);
      else this.guard(flow, () => responded(503));
    });
  }

  /** For an INVITE that will never be answered. One that still waits for its connection is not sent. */
  abandon({ method, branch }: Outgoing): void {
    this.connecting.delete(`${method} ${branch}`);
    this.clients.get(`${method} ${branch}`)?.close();
  }

  private sentByOn({ transport }: Flow): string {
    return transport === "tls" ? this.sentByTls : this.sentBy;
  }

  private write(request: Outgoing): Buffer {
    return writeRequest(request, this.sentByOn(request.flow));
  }

  private refusesTcp(flow: Flow): boolean {
    const { refusals } = this;
    const now = this.environment.clock.now();
    for (const [peer, at] of refusals) if (Math.abs(now - at) >= REFUSAL_MEMORY_MS) refusals.delete(peer);
    return refusals.has(endpointText(flow));
  }

  private begin(request: Outgoing, octets: Buffer, responded: Responded): void {
    if (!this.sockets.isOpen) return;
    const { method, branch, flow } = request;
    // As text, for the reason given in transaction/server.ts.
    const kept = octets.toString("latin1");
    const exchange: Exchange = {
      isInvite: method === "INVITE",
      patienceMs: request.patienceMs,
      connection: this.sockets.connectionOf(flow),
      send: () => this.sockets.send(Buffer.from(kept, "latin1"), flow),
      acknowledge: ({ headers }) =>
        this.sendAlone({
          ...request,
          method: "ACK",
          to: header(headers, "to") as string,
          headers: request.headers.filter(([name]) => fullName(name) === "route"),
          content: undefined,
        }),
      responded: (status, message) => this.guard(flow, () => responded(status, message)),
      stray: (response) => this.stray(response),
    };
    new ClientTransaction(`${method} ${branch}`, this.clients, exchange, this.environment.clock);
  }

  /**
   * A request that was written may have arrived, and its response may come on a new connection
   * (18.2.2). So its transaction goes on, unless the peer is known to have read nothing.
   */
  private lost(flow: Flow, unread: object | undefined): void {
    for (const transaction of unread ? [...this.clients.values()] : [])
      if (transaction.connection === unread) transaction.unsent();
    this.guard(flow, () => this.user.closed?.(flow));
  }

  private guard(flow: Flow, handle: () => void): void {
    try {
      handle();
    } catch (error) {
      this.user.dropped("sip-malformed", flow, `it could not be handled: ${messageOf(error)}`);
    }
  }

  /** Reports a message that no transaction takes, but not its retransmissions. */
  private stray(message: SipMessage): void {
    if (message.body.length === 0) return;
    const [key, now] = [identityOf(message), this.environment.clock.now()];
    const last = this.strays.get(key);
    this.strays.set(key, now);
    if (last === undefined || Math.abs(now - last) > TIMEOUT_MS) this.unheard(message);
  }

  private receive(octets: Buffer, source: Flow, framing: Fault | undefined): void {
    if (octets.every((octet) => octet <= 0x20)) return;
    this.user.received?.(octets, source);
    const { message, fields, fault } = readSip(octets, source.transport !== "udp", framing);
    const isAnswerable = message.method !== undefined && message.method !== "ACK";
    if (!fault) {
      if (message.method) this.servers.receive(message, fields, source);
      else {
        // 8.1.3.3: a response with a second Via is meant for someone else.
        const transaction =
          fields.vias.length === 1 && this.clients.get(`${fields.cseq.method} ${fields.branch}`);
        if (transaction) transaction.receive(message);
        else this.stray(message);
      }
      return;
    }
    this.user.dropped("sip-malformed", source, fault.problem);
    // In a transaction where it can have one, so that a whole and a damaged copy get the same answer.
    if (isAnswerable && fields) this.servers.receive(message, fields, source, fault);
    else {
      const refusal = isAnswerable && statelessRefusal(message, fault, source);
      if (refusal) this.sockets.send(refusal.octets, refusal.flow);
      this.stray(message);
    }
  }
}
