// SIP's UDP and TCP (RFC 3261, clause 18): who is heard, and which connection a message takes.
import { type Endpoint, endpointText } from "../../base/address.js";
import type { Timer } from "../../base/clock.js";
import type { Datagrams, Environment, Stream, StreamEvents } from "../../base/environment.js";
import { splitStream } from "../../wire/sip/stream.js";

/** Where a message came from or goes to. */
export interface Flow extends Endpoint {
  transport: "udp" | "tcp";
  /** For a connection that the peer opened: where it listens, by its Via. */
  listenPort?: number | undefined;
}

export interface SocketUser {
  admits(address: string): boolean;
  receive(octets: Buffer, from: Flow): void;
  dropped(why: "sip-stranger" | "sip-malformed", from: Endpoint, problem: string): void;
  sent?(octets: Buffer, to: Flow): void;
}

interface Connection {
  stream: Stream;
  /** Who waits for it to open; undefined once it has. */
  waiting: ((connected: boolean) => void)[] | undefined;
  timer: Timer | undefined;
  /** Octets in and out. */
  traffic: number;
}

const MAX_CONNECTIONS = 1024;
const MAX_UNSENT_OCTETS = 4 * 2 ** 20;
const CONNECT_MS = 1000;
const IDLE_MS = 3_600_000;

export class SipSockets {
  private readonly local: Endpoint;
  private readonly user: SocketUser;
  private readonly environment: Environment;
  private udp: Datagrams | undefined;
  private server: { close(): void } | undefined;
  private readonly connections = new Map<string, Connection>();

  constructor(local: Endpoint, user: SocketUser, environment: Environment) {
    this.local = local;
    this.user = user;
    this.environment = environment;
  }

  get isOpen(): boolean {
    return this.udp !== undefined;
  }

  async open(): Promise<void> {
    const { network } = this.environment;
    this.udp = await network.udp(this.local, "sip.port", (octets, from) => {
      if (this.isOpen && this.admits(from))
        this.user.receive(octets, { address: from.address, port: from.port, transport: "udp" });
    });
    this.server = await network.listen(this.local, "sip.port", (stream, from) =>
      this.admits(from) && this.connections.size < MAX_CONNECTIONS
        ? this.track(from, () => stream)
        : undefined,
    );
  }

  async close(): Promise<void> {
    const { udp } = this;
    this.udp = undefined;
    this.server?.close();
    // After a last BYE has had its turn to leave.
    await udp?.close();
    for (const { stream } of this.connections.values()) stream.destroy();
  }

  isConnected(to: Endpoint): boolean {
    const connection = this.connections.get(endpointText(to));
    return connection !== undefined && connection.waiting === undefined;
  }

  /** Tells, now or later, whether there is a TCP connection. */
  connect(to: Endpoint, done: (connected: boolean) => void): void {
    const connection = this.connectionTo(to);
    if (connection?.waiting) connection.waiting.push(done);
    else done(connection !== undefined);
  }

  /** 18.2.2: once the peer's own connection is gone, a new one goes to where it listens. */
  reachable(to: Flow): Flow {
    return to.listenPort === undefined || this.isConnected(to)
      ? to
      : { ...to, port: to.listenPort, listenPort: undefined };
  }

  send(octets: Buffer, given: Flow): void {
    const to = this.reachable(given);
    this.user.sent?.(octets, to);
    const connection = to.transport === "tcp" ? this.connectionTo(to) : this.udp?.send(octets, to);
    if (!connection) return;
    connection.traffic += octets.length;
    if (connection.stream.unsentOctets > MAX_UNSENT_OCTETS) connection.stream.destroy();
    else connection.stream.write(octets);
  }

  private admits(from: Endpoint): boolean {
    const admitted = this.user.admits(from.address);
    if (!admitted) this.user.dropped("sip-stranger", from, "the address is no configured peer");
    return admitted;
  }

  private connectionTo(to: Endpoint): Connection | undefined {
    const key = endpointText(to);
    // Peers cannot use up the room for connections of our own.
    if (this.isOpen && !this.connections.has(key) && this.connections.size < 2 * MAX_CONNECTIONS)
      this.track(to, (events) => this.environment.network.connect(to, this.local.address, events), []);
    return this.connections.get(key);
  }

  private track(
    { address, port }: Endpoint,
    streamFor: (events: StreamEvents) => Stream,
    waiting?: Connection["waiting"],
  ): StreamEvents {
    const { clock } = this.environment;
    const from: Flow = { address, port, transport: "tcp" };
    const key = endpointText(from);
    let unread: Buffer = Buffer.alloc(0);
    const settle = (connected: boolean): void => {
      const { waiting: told = [] } = connection;
      connection.waiting = undefined;
      clock.cancel(connection.timer);
      if (connected) this.watch(connection);
      for (const done of told) done(connected);
    };
    const events: StreamEvents = {
      opened: () => settle(true),
      data: (octets) => {
        const { messages, rest, error } = splitStream(
          unread.length > 0 ? Buffer.concat([unread, octets]) : octets,
        );
        unread = rest;
        connection.traffic += octets.length;
        for (const message of messages) if (this.isOpen) this.user.receive(message, from);
        if (!error) return;
        this.user.dropped("sip-malformed", from, error.message);
        connection.stream.destroy();
      },
      closed: () => {
        if (this.connections.get(key) === connection) this.connections.delete(key);
        settle(false);
      },
    };
    const connection: Connection = { stream: streamFor(events), waiting, timer: undefined, traffic: 0 };
    this.connections.get(key)?.stream.destroy();
    this.connections.set(key, connection);
    if (waiting) connection.timer = clock.after(CONNECT_MS, () => connection.stream.destroy());
    else this.watch(connection);
    return events;
  }

  /** Closes a connection that has carried nothing for a whole period. */
  private watch(connection: Connection): void {
    const { traffic } = connection;
    connection.timer = this.environment.clock.after(IDLE_MS, () =>
      connection.traffic === traffic ? connection.stream.destroy() : this.watch(connection),
    );
  }
}
