// The servers of one application, all connected at once (RFC 6733, 5.1), and which of them gets a request.
import type { Endpoint } from "../../base/address.js";
import type { Clock, Timer } from "../../base/clock.js";
import { normalAddress } from "../../base/endpoint.js";
import type { Environment } from "../../base/environment.js";
import { Server, type ServerOptions, type ServerUser } from "./server.js";

/** At the start, how long a later server that is open waits for an earlier one. */
const HEAD_START_MS = 250;
const DIAMETER_PORT = 3868;

export interface PeersOptions extends ServerOptions {
  /** The best first. */
  servers: Endpoint[];
}

/** `choose` a server, `send` on it, and read the answer with `resultOf`. */
export class Peers {
  readonly servers: readonly Server[];
  private readonly clock: Clock;
  /** Those whose first attempt to connect is still within its head start. */
  private readonly starting: Set<Server>;
  private readonly headStart: Timer;
  /** The last request found no sound server, and none has opened since. */
  private wanting = false;

  constructor(options: PeersOptions, user: ServerUser, environment: Environment) {
    this.clock = environment.clock;
    const withheld = new Set<Server>();
    const announce = (): void => {
      if (withheld.size === 0 || this.candidates().length === 0) return;
      const open = [...withheld].filter(({ isOpen }) => isOpen);
      withheld.clear();
      for (const server of open) user.opened(server);
    };
    const told: ServerUser = {
      application: user.application,
      applications: user.applications,
      nextIdentifier: () => user.nextIdentifier(),
      request: (request) => user.request?.(request),
      opened: (server) => {
        this.wanting = false;
        this.starting.delete(server);
        withheld.add(server);
        announce();
      },
      closed: (server, reason) => {
        this.starting.delete(server);
        announce();
        user.closed(server, reason);
      },
    };
    this.servers = options.servers.map(
      (to) => new Server(to, options, told, () => this.wanting, environment),
    );
    this.starting = new Set(this.servers);
    this.headStart = this.clock.after(HEAD_START_MS, () => {
      this.starting.clear();
      announce();
    });
  }

  get isOpen(): boolean {
    return this.candidates().length > 0;
  }

  /** Some server has a connection, or is making one. */
  get isLinked(): boolean {
    return this.servers.some(({ isLinked }) => isLinked);
  }

  /**
   * The server for a request: `prefer`, or else the first that is open, but a mute one last and none of
   * `avoid`. So requests fail back as soon as a better server is open.
   */
  choose(prefer?: Server, avoid: readonly Server[] = []): Server | undefined {
    const open = this.candidates().filter((server) => !avoid.includes(server));
    const sound = open.filter(({ isMute }) => !isMute);
    this.wanting = sound.length === 0;
    if (this.wanting) for (const server of this.servers) server.need();
    const best = this.wanting ? open : sound;
    return prefer && best.includes(prefer) ? prefer : best[0];
  }

  /**
   * The open server that a redirect names (6.12), by its address and port or by its Origin-Host. One that
   * is not configured is never contacted.
   */
  redirected(uris: readonly string[], avoid: readonly Server[] = []): Server | undefined {
    const named = uris.flatMap((uri) => {
      const [, name = "", port] =
        /^(?:aaa:\/\/)?(\[[^\]]+\]|[^:;/]+)(?::(\d+))?(?:;|$)/.exec(uri.toLowerCase()) ?? [];
      const address = normalAddress(name.replace(/^\[|\]$/g, ""));
      const atPort = this.servers.filter(({ endpoint }) => endpoint.port === Number(port ?? DIAMETER_PORT));
      return [
        ...atPort.filter(({ endpoint, host }) => endpoint.address === address || host === name),
        ...this.servers.filter(({ host }) => host === name),
      ];
    });
    for (const server of named) server.need();
    return named.find((server) => server.isOpen && !avoid.includes(server));
  }

  /** Disconnects from all, within about a second. Requests that are still out then fail. */
  async close(): Promise<void> {
    this.clock.cancel(this.headStart);
    await Promise.all(this.servers.map((server) => server.stop()));
  }

  private candidates(): Server[] {
    const first = this.servers.findIndex((server) => this.starting.has(server));
    return this.servers.filter(({ isOpen }, index) => isOpen && (first < 0 || index < first));
  }
}
