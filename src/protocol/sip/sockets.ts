// SIP's UDP, TCP and TLS (RFC 3261, clause 18): who is heard, and which connection a message takes.
import { type Endpoint, endpointText } from "../../base/address.js";
import type { Datagrams, Environment, Stream, StreamEvents, Tls } from "../../base/environment.js";
import { Connection, type ConnectionUser, type Ending } from "./connection.js";
import { namesOf, type StackOptions } from "./options.js";
import type { Fault } from "./wire/message.js";

/** Where a message came from or goes to. */
export interface Flow extends Endpoint {
  transport: "udp" | "tcp" | "tls";
  /** For a connection that the peer opened: where it listens, by its Via. */
  listenPort?: number | undefined;
}

export interface SocketUser {
  admits(address: string): boolean;
  receive(octets: Buffer, from: Flow, fault?: Fault): void;
  /** The whole of a message whose head came with a fault. */
  remains(octets: Buffer, from: Flow): void;
  dropped(why: "sip-stranger" | "sip-malformed" | "sip-tls", from: Endpoint, problem: string): void;
  /** An open connection has gone. It is given as `unread` if the peer is known to have read nothing. */
  lost(flow: Flow, unread: object | undefined): void;
  sent?(octets: Buffer, to: Flow): void;
}

const MAX_CONNECTIONS = 1024;
const OPEN_MS = { tcp: 1000, tls: 3000 };

export const flowText = (flow: Flow): string => `${flow.transport} ${endpointText(flow)}`;

export class SipSockets {
  private readonly options: StackOptions;
  private readonly user: SocketUser;
  private readonly environment: Environment;
  private udp: Datagrams | undefined;
  private tls: Tls | undefined;
  private readonly servers: { close(): void }[] = [];
  private readonly connections = new Map<string, Connection>();

  constructor(options: StackOptions, user: SocketUser, environment: Environment) {
    this.options = options;
    this.user = user;
    this.environment = environment;
  }

  get isOpen(): boolean {
    return this.udp !== undefined;
  }

  async open(): Promise<void> {
    const { network } = this.environment;
    const { address, port, tls, key = "sip" } = this.options;
    this.tls = tls && network.tls(tls, `${key}.tls`);
    this.udp = await network.udp({ address, port }, `${key}.port`, (octets, from) => {
      const flow: Flow = { address: from.address, port: from.port, transport: "udp" };
      if (this.isOpen && this.admits(flow)) this.user.receive(octets, flow);
    });
    this.servers.push(
      await network.listen({ address, port }, `${key}.port`, (stream, from) =>
        this.accept(stream, from, "tcp"),
      ),
    );
    if (!tls || !this.tls) return;
    this.servers.push(
      await this.tls.listen(
        { address, port: tls.port },
        `${key}.tls.port`,
        (from) => namesOf(this.options, from),
        (stream, from) => this.accept(stream, from, "tls"),
      ),
    );
  }

  async close(): Promise<void> {
    const { udp } = this;
    this.udp = undefined;
    for (const server of this.servers.splice(0)) server.close();
    // After a last BYE has had its turn to leave.
    await udp?.close();
    for (const connection of this.connections.values()) connection.close("unwanted");
  }

  allows(flow: Flow): boolean {
    return this.user.admits(flow.address) && this.isSecured(flow) === (flow.transport === "tls");
  }

  isConnected(to: Flow): boolean {
    return this.connections.size > 0 && this.connections.get(flowText(to))?.state === "open";
  }

  /** What tells the present connection from an earlier or later one. */
  connectionOf(flow: Flow): object | undefined {
    return flow.transport === "udp" ? undefined : this.connections.get(flowText(flow));
  }

  /** Tells, now or later, whether there is a connection. */
  connect(to: Flow, done: (connected: boolean) => void): void {
    const connection = this.admits(to) ? this.connectionTo(to) : undefined;
    if (connection) connection.whenOpen(done);
    else done(false);
  }

  /** 18.2.2: once the peer's own connection is gone, a new one goes to where it listens. */
  reachable(to: Flow): Flow {
    return to.listenPort === undefined || this.isConnected(to)
      ? to
      : { ...to, port: to.listenPort, listenPort: undefined };
  }

  /** False if nothing of it can have left. */
  send(octets: Buffer, given: Flow): boolean {
    const to = this.reachable(given);
    if (!this.admits(to)) return false;
    this.user.sent?.(octets, to);
    if (to.transport !== "udp") return this.connectionTo(to)?.write(octets) ?? false;
    this.udp?.send(octets, to);
    return true;
  }

  private isSecured({ address }: Endpoint): boolean {
    return this.options.tls?.peers.some((peer) => peer.address === address) ?? false;
  }

  private admits(flow: Flow): boolean {
    if (this.allows(flow)) return true;
    const { user } = this;
    if (!user.admits(flow.address)) user.dropped("sip-stranger", flow, "the address is no configured peer");
    else if (flow.transport === "tls") user.dropped("sip-tls", flow, "the peer is not configured for TLS");
    else user.dropped("sip-tls", flow, `the peer is configured for TLS, not ${flow.transport.toUpperCase()}`);
    return false;
  }

  private accept(stream: Stream, from: Endpoint, transport: "tcp" | "tls"): StreamEvents | undefined {
    const flow = { address: from.address, port: from.port, transport };
    if (!this.admits(flow) || this.connections.size >= MAX_CONNECTIONS) return undefined;
    this.connections.get(flowText(flow))?.close("lost");
    return this.track(flow, () => stream, transport === "tls" ? OPEN_MS.tls : undefined).events;
  }

  private connectionTo(to: Flow): Connection | undefined {
    const known = this.connections.get(flowText(to));
    // Peers cannot use up the room for connections of our own.
    if (known || !this.isOpen || this.connections.size >= 2 * MAX_CONNECTIONS) return known;
    const { options, tls } = this;
    const flow: Flow = { address: to.address, port: to.port, transport: to.transport };
    if (to.transport === "tcp")
      return this.track(
        flow,
        (events) => this.environment.network.connect(flow, options.address, events),
        OPEN_MS.tcp,
      );
    return (
      tls &&
      this.track(
        flow,
        (events) => tls.connect(flow, options.address, namesOf(options, flow), events),
        OPEN_MS.tls,
      )
    );
  }

  private track(flow: Flow, streamFor: (events: StreamEvents) => Stream, openMs?: number): Connection {
    const { user } = this;
    const own: ConnectionUser = {
      message: (octets, fault) => this.isOpen && user.receive(octets, flow, fault),
      remains: (octets) => this.isOpen && user.remains(octets, flow),
      skipped: (octets) =>
        user.dropped("sip-malformed", flow, `${octets} stray octets stood between messages`),
      ended: (ending) => this.ended(flow, connection, ending),
    };
    const connection = new Connection(streamFor, own, this.environment.clock, openMs);
    this.connections.set(flowText(flow), connection);
    return connection;
  }

  private ended(flow: Flow, connection: Connection, { how, problem }: Ending): void {
    if (this.connections.get(flowText(flow)) === connection) this.connections.delete(flowText(flow));
    if (!this.isOpen || how === "unwanted") return;
    if (flow.transport === "tls" && how !== "lost")
      this.user.dropped(
        "sip-tls",
        flow,
        `no TLS connection: ${problem ?? "the peer closed it in the handshake"}`,
      );
    if (how !== "unopened") this.user.lost(flow, how === "refused" ? connection : undefined);
  }
}
