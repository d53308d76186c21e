// SIP's UDP and TCP. The sip package's own transports cannot turn strangers away, report a port
// in use, close their connections, or fall back from TCP to UDP.
import type { Socket as UdpSocket } from "node:dgram";
import { connect, createServer, type Socket } from "node:net";
import { type Endpoint, endpointText } from "../../base/address.js";
import { bindUdp, listenTcp, peerAddress } from "../../system/network.js";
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

const MAX_CONNECTIONS = 1024;
const MAX_UNSENT_OCTETS = 4 * 2 ** 20;
const CONNECT_MS = 1000;
const IDLE_MS = 3_600_000;

export class SipSockets {
  private readonly local: Endpoint;
  private readonly user: SocketUser;
  private readonly server = createServer({ noDelay: true }, (socket) => this.accept(socket));
  private udp: UdpSocket | undefined;
  private readonly connections = new Map<string, { socket: Socket; ready: Promise<boolean> }>();

  constructor(local: Endpoint, user: SocketUser) {
    this.local = local;
    this.user = user;
    this.server.maxConnections = MAX_CONNECTIONS;
  }

  async open(): Promise<void> {
    const { user } = this;
    this.udp = await bindUdp(this.local, "sip.port", (octets, from) => {
      if (user.admits(from.address)) user.receive(octets, { ...from, transport: "udp" });
      else user.dropped("sip-stranger", from, "the address is no configured peer");
    });
    await listenTcp(this.server, this.local, "sip.port");
  }

  close(): void {
    this.udp?.close();
    this.udp = undefined;
    this.server.close();
    for (const { socket } of this.connections.values()) socket.destroy();
  }

  isConnected(to: Endpoint): boolean {
    return this.connections.get(endpointText(to))?.socket.readyState === "open";
  }

  /** Resolves with whether there is a TCP connection. */
  connect(to: Endpoint): Promise<boolean> {
    const known = this.connections.get(endpointText(to));
    if (known) return known.ready;
    if (!this.udp || this.connections.size >= 2 * MAX_CONNECTIONS) return Promise.resolve(false);
    const socket = connect({
      host: to.address,
      port: to.port,
      localAddress: this.local.address,
      noDelay: true,
    });
    const ready = new Promise<boolean>((resolve) => {
      const timer = setTimeout(() => socket.destroy(), CONNECT_MS);
      const settle = (connected: boolean): void => {
        clearTimeout(timer);
        resolve(connected);
      };
      socket.once("connect", () => settle(true)).once("close", () => settle(false));
    });
    this.track(socket, to, ready);
    return ready;
  }

  /** RFC 3261, 18.2.2: once the peer's own connection is gone, a new one goes to where it listens. */
  reachable(to: Flow): Flow {
    return to.listenPort === undefined || this.isConnected(to)
      ? to
      : { ...to, port: to.listenPort, listenPort: undefined };
  }

  send(octets: Buffer, given: Flow): void {
    const to = this.reachable(given);
    this.user.sent?.(octets, to);
    if (to.transport === "udp") {
      this.udp?.send(octets, to.port, to.address);
      return;
    }
    if (!this.connections.has(endpointText(to))) void this.connect(to);
    const socket = this.connections.get(endpointText(to))?.socket;
    if (socket && socket.writableLength > MAX_UNSENT_OCTETS) socket.destroy();
    else socket?.write(octets);
  }

  private accept(socket: Socket): void {
    const from = { address: peerAddress(socket.remoteAddress), port: socket.remotePort ?? 0 };
    if (this.user.admits(from.address)) this.track(socket, from, Promise.resolve(true));
    else {
      socket.destroy();
      this.user.dropped("sip-stranger", from, "the address is no configured peer");
    }
  }

  private track(socket: Socket, { address, port }: Endpoint, ready: Promise<boolean>): void {
    const from: Flow = { address, port, transport: "tcp" };
    const key = endpointText(from);
    let stream: Buffer = Buffer.alloc(0);
    this.connections.get(key)?.socket.destroy();
    this.connections.set(key, { socket, ready });
    socket.setTimeout(IDLE_MS, () => socket.destroy());
    socket.on("error", () => {});
    socket.on("close", () => this.connections.get(key)?.socket === socket && this.connections.delete(key));
    socket.on("data", (data) => {
      const { messages, rest, error } = splitStream(stream.length > 0 ? Buffer.concat([stream, data]) : data);
      stream = rest;
      for (const message of messages) this.user.receive(message, from);
      if (!error) return;
      this.user.dropped("sip-malformed", from, error.message);
      socket.destroy();
    });
  }
}
