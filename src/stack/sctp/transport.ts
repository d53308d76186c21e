// One SCTP association to one peer, connecting or listening, kept up until it is closed.
import type { Endpoint } from "../../base/address.js";
import type { Timer } from "../../base/clock.js";
import type { Datagrams, Environment } from "../../base/environment.js";
import { Association, CHUNK, checkedPacket } from "./association.js";
import type { SignallingTransport, TransportEvents } from "./signalling.js";

export interface SctpSettings {
  mode: "udp" | "native";
  listen: boolean;
  local: Endpoint & { udpPort: number };
  remote: Endpoint & { udpPort: number };
  /** The longest wait between attempts to connect. */
  reconnectMs: number;
}

export interface SctpWatcher {
  dropped?(why: "sctp-checksum" | "sctp-stranger"): void;
  packet?(octets: Buffer, sent: boolean): void;
}

const FIRST_BACKOFF_MS = 100;
/** The package never repeats a lost COOKIE ECHO, so a handshake that stalls is begun again. */
const HANDSHAKE_MS = 1000;

export class SctpTransport implements SignallingTransport {
  private readonly settings: SctpSettings;
  private readonly environment: Environment;
  private readonly watcher: SctpWatcher;
  private events: TransportEvents | undefined;
  private wire: Datagrams | undefined;
  private current: Association | undefined;
  private currentPeer: Endpoint | undefined;
  /** The handshake that is under way or waited for. */
  private next: { association: Association; peer: Endpoint } | undefined;
  private timer: Timer | undefined;
  private backoffMs = FIRST_BACKOFF_MS;

  constructor(settings: SctpSettings, environment: Environment, watcher: SctpWatcher = {}) {
    this.environment = environment;
    this.settings = settings;
    this.watcher = watcher;
  }

  get congested(): boolean {
    return this.current?.congested ?? false;
  }

  async start(events: TransportEvents): Promise<void> {
    const { mode, local } = this.settings;
    const { network } = this.environment;
    const receive = (octets: Buffer, from: Endpoint): void => this.receive(octets, from);
    this.wire =
      mode === "udp"
        ? await network.udp({ address: local.address, port: local.udpPort }, "sctp.local.udpPort", receive)
        : network.rawSctp(local.address, receive);
    this.events = events;
    this.prepare();
  }

  send(message: Uint8Array, stream: number): void {
    this.current?.send(message, stream);
  }

  abort(reason: string): void {
    this.current?.end(reason);
  }

  async close(): Promise<void> {
    const { wire } = this;
    this.events = undefined;
    this.environment.clock.cancel(this.timer);
    this.current?.end("closed");
    this.next?.association.end("closed");
    this.wire = undefined;
    await wire?.close();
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
        down: (reason) => this.ended(association, reason),
      },
      this.environment.clock,
    );
    this.next = { association, peer };
    if (listen) return;
    association.connect(remote.port);
    this.wait(HANDSHAKE_MS, () => association.end("no answer"));
  }

  private established(association: Association, streams: number): void {
    const old = this.current;
    this.current = association;
    this.currentPeer = this.next?.peer;
    this.next = undefined;
    // The package misses a peer's restart, so a listener always keeps a second handshake ready.
    if (this.settings.listen) this.prepare();
    if (old) this.events?.down("the peer restarted");
    old?.end("replaced");
    this.wait(this.settings.reconnectMs, () => {
      this.backoffMs = FIRST_BACKOFF_MS;
    });
    this.events?.up(streams);
  }

  private ended(association: Association, reason: string): void {
    const wasUp = association === this.current;
    const wasNext = association === this.next?.association;
    if (!this.events || !(wasUp || wasNext)) return;
    if (wasUp) {
      this.current = undefined;
      this.events.down(reason);
    }
    if (this.settings.listen) {
      if (wasNext) this.prepare();
      return;
    }
    this.next = undefined;
    this.wait(Math.min(this.backoffMs, this.settings.reconnectMs), () => this.prepare());
    this.backoffMs = Math.min(this.backoffMs * 2, this.settings.reconnectMs);
  }

  private receive(octets: Buffer, from: Endpoint): void {
    const { listen, local, remote } = this.settings;
    // A raw socket sees every SCTP packet of the machine.
    if (octets.length >= 4 && octets.readUInt16BE(2) !== local.port) return;
    const packet = from.address === remote.address ? checkedPacket(octets) : undefined;
    if (!packet) {
      this.watcher.dropped?.(from.address === remote.address ? "sctp-checksum" : "sctp-stranger");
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
