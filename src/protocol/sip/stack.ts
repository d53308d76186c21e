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
import type { Responded } from "./transaction/client.js";
import { Clients, clientKeyOf } from "./transaction/clients.js";
import { Servers } from "./transaction/servers.js";
import { header } from "./wire/headers.js";
import { type Fault, type SipMessage, salvageSip } from "./wire/message.js";
import { retransmissionKey } from "./wire/retransmission.js";

export interface StackUser extends Pick<SocketUser, "admits" | "dropped" | "sent"> {
  request(request: Incoming): void;
  /** A message with a body, which no call has seen. */
  unmatched?(message: SipMessage): void;
  received?(octets: Buffer, from: Flow): void;
  /** An open TCP or TLS connection is lost. The peer may well open another. */
  closed?(flow: Flow): void;
}

/** RFC 3261, 18.1.1. */
const MAX_UDP_REQUEST = 1300;
const REFUSAL_MEMORY_MS = 30_000;
const STRAYS = 4096;

/** Strays are of any call and any branch, so the Call-ID and the Via are added to the key. */
function strayKeyOf(message: SipMessage): string {
  const { headers, body } = message;
  return digestOf(
    header(headers, "via") ?? "",
    header(headers, "call-id") ?? "",
    retransmissionKey(message),
    body,
  );
}

export class SipStack {
  /** Our host and port for UDP and TCP, as peers are told them. */
  readonly sentBy: string;
  readonly environment: Environment;
  private readonly sentByTls: string;
  private readonly sockets: SipSockets;
  private readonly user: StackUser;
  private readonly servers: Servers;
  private readonly clients: Clients;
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
        unmatched: (message) => this.unmatched(message),
      },
      environment,
    );
    this.clients = new Clients(
      {
        transmit: (octets, to) => this.sockets.send(octets, to),
        sendAlone: (ack) => this.sendAlone(ack),
        stray: (response) => this.stray(response),
        threw: (error, flow) => this.threw(error, flow),
      },
      environment.clock,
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
    this.clients.close();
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

  unmatched(message: SipMessage): void {
    if (message.body.length > 0) this.user.unmatched?.(message);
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
    const { flow } = request;
    const octets = this.write(request);
    const upgrades = flow.transport === "udp" && octets.length > MAX_UDP_REQUEST && !this.refusesTcp(flow);
    if (!upgrades && (flow.transport === "udp" || this.isConnected(flow)))
      this.begin(request, octets, responded);
    else this.connectAndBegin(request, upgrades, responded);
  }

  /** `upgrades`: the request is too long for UDP, which it takes only if the peer refuses TCP. */
  private connectAndBegin(request: Outgoing, upgrades: boolean, responded: Responded): void {
    // The caller may change its request, to send it again.
    const own = { ...request };
    const { flow } = own;
    const key = clientKeyOf(own.method, own.branch);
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
    const key = clientKeyOf(method, branch);
    this.connecting.delete(key);
    this.clients.abandon(key);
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
    if (this.sockets.isOpen)
      this.clients.begin(request, octets, this.sockets.connectionOf(request.flow), responded);
  }

  /**
   * A request that was written may have arrived, and its response may come on a new connection
   * (18.2.2). So its transaction goes on, unless the peer is known to have read nothing.
   */
  private lost(flow: Flow, unread: object | undefined): void {
    if (unread) this.clients.unsent(unread);
    this.guard(flow, () => this.user.closed?.(flow));
  }

  private guard(flow: Flow, handle: () => void): void {
    try {
      handle();
    } catch (error) {
      this.threw(error, flow);
    }
  }

  private threw(error: unknown, flow: Flow): void {
    this.user.dropped("sip-malformed", flow, `it could not be handled: ${messageOf(error)}`);
  }

  /** Reports a message that no transaction takes, but not its retransmissions. */
  private stray(message: SipMessage): void {
    if (message.body.length === 0) return;
    const [key, now] = [strayKeyOf(message), this.environment.clock.now()];
    const last = this.strays.get(key);
    this.strays.set(key, now);
    if (last === undefined || Math.abs(now - last) > TIMEOUT_MS) this.unmatched(message);
  }

  private receive(octets: Buffer, source: Flow, framing: Fault | undefined): void {
    if ((octets[0] ?? 0) <= 0x20 && octets.every((octet) => octet <= 0x20)) return;
    this.user.received?.(octets, source);
    const { message, fields, fault } = readSip(octets, source.transport !== "udp", framing);
    const isAnswerable = message.method !== undefined && message.method !== "ACK";
    if (!fault) {
      if (message.method) this.servers.receive(message, fields, source);
      else this.clients.receive(message, fields);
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
