// SIP below the dialog: messages in and out of their transactions, and the choice of transport.
import { type Endpoint, endpointText } from "../../base/address.js";
import type { Environment } from "../../base/environment.js";
import { attempt, messageOf, TariffError } from "../../base/error.js";
import { header } from "../../wire/sip/headers.js";
import { parseSip, type SipMessage } from "../../wire/sip/message.js";
import { essentialsOf, type Outgoing, writeRequest } from "./fields.js";
import type { Incoming } from "./incoming.js";
import { type Flow, SipSockets, type SocketUser } from "./sockets.js";
import { ClientTransaction, type Responded } from "./transaction/client.js";
import { Servers } from "./transaction/servers.js";

export interface StackUser extends Pick<SocketUser, "admits" | "dropped" | "sent"> {
  request(request: Incoming): void;
  /** A message with a body, which no call has seen. */
  unheard?(message: SipMessage): void;
  received?(octets: Buffer, from: Flow): void;
}

/** RFC 3261, 18.1.1. */
const MAX_UDP_REQUEST = 1300;
const REFUSAL_MEMORY_MS = 30_000;

export class SipStack {
  /** Our host and port, as peers are told them. */
  readonly sentBy: string;
  readonly environment: Environment;
  private readonly sockets: SipSockets;
  private readonly user: StackUser;
  private readonly servers: Servers;
  private readonly clients = new Map<string, ClientTransaction>();
  /** When each peer last refused TCP. */
  private readonly refusals = new Map<string, number>();

  constructor(local: Endpoint, advertised: string, user: StackUser, environment: Environment) {
    this.sentBy = endpointText({ address: advertised, port: local.port });
    this.environment = environment;
    this.user = user;
    this.sockets = new SipSockets(
      local,
      { ...user, receive: (octets, from) => this.receive(octets, from) },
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

  unheard(message: SipMessage): void {
    if (message.body.length > 0) this.user.unheard?.(message);
  }

  isConnected(flow: Flow): boolean {
    return flow.transport === "tcp" && this.sockets.isConnected(flow);
  }

  /** For an ACK to a 2xx, which has no transaction. */
  sendAlone(request: Outgoing): void {
    request.branch ??= `z9hG4bK${this.environment.token()}`;
    this.sockets.send(writeRequest(request, this.sentBy), request.flow);
  }

  send(request: Outgoing, responded: Responded): void {
    request.branch ??= `z9hG4bK${this.environment.token()}`;
    request.flow = this.sockets.reachable(request.flow);
    const { flow } = request;
    const octets = writeRequest(request, this.sentBy);
    const upgrades = flow.transport === "udp" && octets.length > MAX_UDP_REQUEST && !this.refusesTcp(flow);
    if (!upgrades && (flow.transport === "udp" || this.isConnected(flow))) {
      this.begin(request, octets, responded);
      return;
    }
    this.sockets.connect(flow, (connected) => {
      if (connected) request.flow = { ...flow, transport: "tcp" };
      else if (upgrades) this.refusals.set(endpointText(flow), this.environment.clock.now());
      if (connected || upgrades) this.begin(request, writeRequest(request, this.sentBy), responded);
      else this.guard(flow, () => responded(503));
    });
  }

  /** For an INVITE that will never be answered. */
  abandon({ method, branch }: Outgoing): void {
    this.clients.get(`${method} ${branch}`)?.close();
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
    const exchange = {
      isInvite: method === "INVITE",
      isReliable: flow.transport === "tcp",
      send: () => this.sockets.send(Buffer.from(kept, "latin1"), flow),
      acknowledge: ({ headers }: SipMessage) =>
        this.sendAlone({
          ...request,
          method: "ACK",
          to: header(headers, "to") as string,
          headers: [],
          content: undefined,
        }),
      responded: (status: number, message?: SipMessage) => this.guard(flow, () => responded(status, message)),
    };
    new ClientTransaction(`${method} ${branch}`, this.clients, exchange, this.environment.clock);
  }

  private guard(flow: Flow, handle: () => void): void {
    try {
      handle();
    } catch (error) {
      this.user.dropped("sip-malformed", flow, `it could not be handled: ${messageOf(error)}`);
    }
  }

  private receive(octets: Buffer, source: Flow): void {
    if (octets.length <= 4 && octets.every((octet) => octet <= 0x20)) return;
    this.user.received?.(octets, source);
    const message = attempt(() => parseSip(octets));
    if (message instanceof TariffError) {
      this.user.dropped("sip-malformed", source, message.message);
      return;
    }
    const fields = essentialsOf(message);
    if (!fields)
      this.user.dropped("sip-malformed", source, "a mandatory header is missing, wrong or too long");
    else if (message.method) this.guard(source, () => this.servers.receive(message, fields, source));
    else {
      const transaction = this.clients.get(`${fields.cseq.method} ${fields.branch}`);
      if (transaction) transaction.receive(message);
      else this.guard(source, () => this.unheard(message));
    }
  }
}
