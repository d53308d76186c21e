// One configured server: its connections, one after another, and the requests that are out on it.
import { type Endpoint, endpointText } from "../../base/address.js";
import type { Timer } from "../../base/clock.js";
import type { Environment } from "../../base/environment.js";
import { type Application, Peer, type PeerOptions } from "./peer.js";
import type { Message } from "./wire.js";

/** How many requests past their time may still be answered. */
const MOST_OVERDUE = 4096;

export interface ServerOptions extends PeerOptions {
  /** Tc. */
  reconnectMs: number;
}

export interface ServerUser extends Application {
  /** It takes requests, for the first time or again. */
  opened(server: Server): void;
  /** It is suspect, its connection has ended, or an attempt to connect has failed. */
  closed(server: Server, reason: string): void;
}

/** Neither is called from inside `send`, nor twice. */
export interface RequestCallbacks {
  /** May follow `failed`, since a late answer still counts. */
  answered(answer: Message): void;
  /** The request may have arrived, so a repeat needs the T flag. */
  failed(why: "timeout" | "peer"): void;
}

export class Server {
  readonly endpoint: Endpoint;
  /** Its address and port, for the log. */
  readonly name: string;
  /** The Origin-Host that it last gave, in lower case. */
  host: string | undefined;
  /** It last said that it is a relay agent. */
  isRelay = false;
  private readonly options: ServerOptions;
  private readonly user: ServerUser;
  private readonly isNeeded: () => boolean;
  private readonly environment: Environment;
  private readonly out = new Map<number, { callbacks: RequestCallbacks; timer: Timer }>();
  private readonly overdue = new Map<number, RequestCallbacks>();
  /** `waiting` is for Tc. `unwanted` follows Tc where its DPR asked us to stay away. */
  private link: Peer | "waiting" | "unwanted" | "stopped" = "waiting";
  private history: "none" | "opened" | "failed" = "none";
  private answers = 0;
  private tc: Timer | undefined;
  /** Runs while it is known to leave requests unanswered. */
  private mute: Timer | undefined;
  /** Runs after we have reconnected at once, which we do only once in Tc. */
  private hurried: Timer | undefined;
  private stopped: (() => void) | undefined;

  constructor(
    endpoint: Endpoint,
    options: ServerOptions,
    user: ServerUser,
    isNeeded: () => boolean,
    environment: Environment,
  ) {
    this.endpoint = endpoint;
    this.name = endpointText(endpoint);
    this.options = options;
    this.user = user;
    this.isNeeded = isNeeded;
    this.environment = environment;
    this.connect();
  }

  get isOpen(): boolean {
    return this.link instanceof Peer && this.link.isOpen;
  }

  /** It has a connection, or is making one. */
  get isLinked(): boolean {
    return this.link instanceof Peer;
  }

  /** It has answered nothing for a whole timeout, within the last Tc. */
  get isMute(): boolean {
    return this.mute !== undefined;
  }

  /** Only while it is open. */
  send(request: Uint8Array, resent: boolean, callbacks: RequestCallbacks): void {
    if (!(this.link instanceof Peer)) throw new Error(`no connection to ${this.name}`);
    const { clock } = this.environment;
    const { answers } = this;
    const hopByHop = this.link.send(request, resent);
    const timer = clock.after(this.options.answerTimeoutMs, () => {
      if (this.answers === answers) this.mute ??= clock.after(this.options.reconnectMs, () => this.unmute());
      this.fail(hopByHop, "timeout");
    });
    this.out.set(hopByHop, { callbacks, timer });
  }

  /** RFC 6733, 5.4: a request that has nowhere else to go is a reason to come back. */
  need(): void {
    if (this.link === "unwanted") this.connect();
  }

  /** Sends DPR, and resolves once the connection is closed. */
  stop(): Promise<void> {
    for (const timer of [this.tc, this.hurried]) this.environment.clock.cancel(timer);
    const { link, stopped: earlier } = this;
    return new Promise((resolve) => {
      this.stopped = () => {
        this.link = "stopped";
        earlier?.();
        resolve();
      };
      if (link instanceof Peer) link.disconnect();
      else this.stopped();
    });
  }

  private connect(): void {
    const { user } = this;
    const peer: Peer = new Peer(
      this.endpoint,
      this.history === "failed",
      this.options,
      user,
      {
        opened: () => {
          this.history = "opened";
          this.host = peer.host;
          this.isRelay = peer.isRelay;
          user.opened(this);
        },
        suspected: () => {
          user.closed(this, "it does not answer the watchdog");
          this.failAll();
        },
        answered: (answer) => this.answered(answer),
        closed: (reason, cause) => this.closed(reason, cause),
      },
      this.environment,
    );
    this.link = peer;
  }

  private answered(answer: Message): void {
    const { hopByHop } = answer;
    const request = this.out.get(hopByHop);
    const callbacks = request?.callbacks ?? this.overdue.get(hopByHop);
    if (!callbacks) return;
    this.environment.clock.cancel(request?.timer);
    this.out.delete(hopByHop);
    this.overdue.delete(hopByHop);
    this.answers++;
    if (request) this.unmute();
    callbacks.answered(answer);
  }

  private unmute(): void {
    this.environment.clock.cancel(this.mute);
    this.mute = undefined;
  }

  private fail(hopByHop: number, why: "timeout" | "peer"): void {
    const request = this.out.get(hopByHop);
    if (!request) return;
    this.environment.clock.cancel(request.timer);
    this.out.delete(hopByHop);
    if (this.overdue.size >= MOST_OVERDUE) this.overdue.delete(this.overdue.keys().next().value as number);
    this.overdue.set(hopByHop, request.callbacks);
    request.callbacks.failed(why);
  }

  private failAll(): void {
    for (const hopByHop of [...this.out.keys()]) this.fail(hopByHop, "peer");
  }

  private closed(reason: string, cause: number | undefined): void {
    this.link = "waiting";
    this.unmute();
    if (this.stopped) this.stopped();
    else {
      this.reconnectLater(cause);
      this.user.closed(this, reason);
    }
    this.failAll();
    this.overdue.clear();
  }

  private reconnectLater(cause: number | undefined): void {
    const { clock } = this.environment;
    const { reconnectMs } = this.options;
    const broke = this.history === "opened" && cause === undefined;
    if (this.history === "opened") this.history = broke ? "failed" : "none";
    const hurry = broke && !this.hurried;
    if (hurry)
      this.hurried = clock.after(reconnectMs, () => {
        this.hurried = undefined;
      });
    this.tc = clock.after(hurry ? 0 : reconnectMs, () => {
      // 5.4.3: only REBOOTING, which is 0, invites us back.
      if (!cause) return this.connect();
      this.link = "unwanted";
      if (this.isNeeded()) this.connect();
    });
  }
}
