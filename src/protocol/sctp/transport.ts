// One association on the sctp package to one peer, connecting or listening, kept up until it is closed.
import type { Endpoint } from "../../base/address.js";
import type { Timer } from "../../base/clock.js";
import type { Datagrams, Environment } from "../../base/environment.js";
import { Association } from "./association.js";
import { LocalEnd, narrowed } from "./local-end.js";
import { CHUNK, checkedPacket } from "./packets.js";
import { Backoff } from "./policy.js";
import type { SignallingTransport, TransportEvents } from "./signalling.js";

export interface SctpSettings {
  mode: "udp" | "native";
  listen: boolean;
  local: Endpoint & { udpPort: number };
  remote: Endpoint & { udpPort: number };
  /** The longest wait between attempts to connect. */
  reconnectMs: number;
  /** Where the configuration has `local`, for errors. */
  key?: string;
}

export interface SctpWatcher {
  dropped?(why: "sctp-checksum" | "sctp-stranger"): void;
  packet?(octets: Buffer, sent: boolean): void;
}

/** The package never repeats a lost COOKIE ECHO, so a handshake that stalls is begun again. */
const HANDSHAKE_MS = 1000;

export class SctpTransport implements SignallingTransport {
  private readonly settings: SctpSettings;
  private readonly environment: Environment;
  private readonly watcher: SctpWatcher;
  private events: TransportEvents | undefined;
  private wire: Datagrams | undefined;
  private current: Association | undefined;
  /** What the user was last told. An association that shuts down is still the current one. */
  private isUp = false;
  private currentPeer: Endpoint | undefined;
  /** The handshake that is under way or waited for. */
  private next: { association: Association; peer: Endpoint } | undefined;
  private timer: Timer | undefined;
  private readonly backoff: Backoff;
  private readonly end: LocalEnd<SctpTransport, Datagrams>;

  /** Those that have the same local address and UDP port are given the same `end`. */
  constructor(
    settings: SctpSettings,
    environment: Environment,
    watcher: SctpWatcher = {},
    end = new LocalEnd<SctpTransport, Datagrams>(),
  ) {
    this.backoff = new Backoff(settings.reconnectMs);
    this.end = end;
    end.members.push(this);
    this.environment = environment;
    this.settings = settings;
    this.watcher = watcher;
  }

  get congested(): boolean {
    return this.current?.congested ?? false;
  }

  async start(events: TransportEvents): Promise<void> {
    const { mode, local, key = "sctp" } = this.settings;
    const { network } = this.environment;
    const receive = (octets: Buffer, from: Endpoint): void => this.dispatch(octets, from);
    this.events = events;
    const wire = await this.end.acquire(this, async () =>
      mode === "udp"
        ? network.udp({ address: local.address, port: local.udpPort }, `${key}.local.udpPort`, receive)
        : network.rawSctp(local.address, receive),
    );
    if (!this.events) return;
    this.wire = wire;
    this.prepare();
  }

  send(message: Uint8Array, stream: number): void {
    this.current?.send(message, stream);
  }

  abort(reason: string): void {
    this.current?.end(reason);
  }

  async close(): Promise<void> {
    this.events = undefined;
    this.environment.clock.cancel(this.timer);
    this.current?.end("closed");
    this.next?.association.end("closed");
    this.isUp = false;
    this.current = undefined;
    this.next = undefined;
    this.wire = undefined;
    await this.end.release(this);
  }

  private wait(ms: number, act: () => void): void {
    const { clock } = this.environment;
    clock.cancel(this.timer);
    this.timer = clock.after(ms, act);
  }

  private prepare(): void {
    const { listen, local, remote } = this.settings;
    const peer = { address: remote.address, port: remote.udpPort };
    const transmit = (packet: Buffer): void => {
      this.watcher.packet?.(packet, true);
      this.wire?.send(packet, peer);
    };
    const association: Association = new Association(
      local.port,
      transmit,
      {
        up: (streams) => this.established(association, streams),
        message: (message, stream) => this.events?.message(message, stream),
        down: (reason) => association === this.current && this.report(reason),
        ended: () => this.ended(association),
      },
      this.environment.clock,
    );
    this.next = { association, peer };
    if (listen) return;
    association.connect(remote.port);
    this.wait(HANDSHAKE_MS, () => association.end("no answer"));
  }

  private established(association: Association, streams: number): void {
    if (association !== this.next?.association) return;
    const old = this.current;
    this.current = association;
    this.currentPeer = this.next.peer;
    this.next = undefined;
    // The package misses a peer's restart, so a listener always keeps a second handshake ready.
    if (this.settings.listen) this.prepare();
    if (this.isUp) this.report("the peer restarted");
    old?.end("replaced");
    this.wait(this.settings.reconnectMs, () => this.backoff.reset());
    this.isUp = true;
    this.events?.up(streams);
  }

  private report(reason: string): void {
    this.isUp = false;
    this.events?.down(reason);
  }

  private ended(association: Association): void {
    const wasUp = association === this.current;
    const wasNext = association === this.next?.association;
    if (!this.events || !(wasUp || wasNext)) return;
    if (wasUp) this.current = undefined;
    if (this.settings.listen) {
      if (wasNext) this.prepare();
      return;
    }
    this.next = undefined;
    this.wait(this.backoff.next(), () => this.prepare());
  }

  /** For all that share the socket. */
  private dispatch(octets: Buffer, from: Endpoint): void {
    const [source, destination] = octets.length >= 4 ? [octets.readUInt16BE(0), octets.readUInt16BE(2)] : [];
    const here = this.end.members.filter(
      ({ settings }) => (destination ?? settings.local.port) === settings.local.port,
    );
    // A raw socket sees every SCTP packet of the machine.
    if (here.length === 0) return;
    const member = narrowed(
      here.filter(({ settings }) => settings.remote.address === from.address),
      ({ settings }) => settings.remote.port === source,
      ({ settings }) => settings.remote.udpPort === from.port,
    );
    if (member) member.receive(octets, from);
    else this.watcher.dropped?.("sctp-stranger");
  }

  private receive(octets: Buffer, from: Endpoint): void {
    const { listen } = this.settings;
    const packet = checkedPacket(octets);
    if (!packet) {
      this.watcher.dropped?.("sctp-checksum");
      return;
    }
    this.watcher.packet?.(octets, false);
    const type = packet.chunks[0]?.[0];
    const { current, next } = this;
    if (type === CHUNK.init && !listen) return;
    const handshake = type === CHUNK.init || (type === CHUNK.cookieEcho && !current?.owns(packet));
    // RFC 6951, 5.4: answer to the UDP port that the peer uses.
    if (this.currentPeer && current?.owns(packet)) this.currentPeer.port = from.port;
    if (current && !handshake) current.receive(packet);
    else if (next) {
      if (listen) next.peer.port = from.port;
      next.association.receive(packet);
    }
  }
}
