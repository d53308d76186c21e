// One association on the kernel's SCTP to one peer, connecting or listening, kept up until it is closed.
import { type Endpoint, endpointText } from "../../base/address.js";
import type {
  Environment,
  SctpAccept,
  SctpAddresses,
  SctpPort,
  SctpSocket,
  SctpSocketEvents,
} from "../../base/environment.js";
import type { Logger } from "../../base/logger.js";
import { Machine } from "../../base/machine.js";
import { M3UA_PPID } from "../m3ua/wire.js";
import { LocalEnd, narrowed } from "./local-end.js";
import { Backoff, CONGESTED, MAX_QUEUED, OVERFLOW, STREAMS } from "./policy.js";
import type { SignallingTransport, TransportEvents } from "./signalling.js";
import { KERNEL, type KernelActions, type KernelEvents, type KernelState } from "./states.js";

export interface KernelSettings {
  listen: boolean;
  local: SctpAddresses;
  remote: SctpAddresses;
  /** The longest wait between attempts to connect. */
  reconnectMs: number;
  /** Where the configuration has `local` and `remote`. */
  key: string;
  /** For the log. */
  name: string;
}

export class KernelTransport
  extends Machine<KernelState, KernelEvents>
  implements SignallingTransport, KernelActions
{
  private readonly settings: KernelSettings;
  private readonly environment: Environment;
  private readonly logger: Logger;
  private readonly dropped: (why: "sctp-stranger") => void;
  private readonly end: LocalEnd<KernelTransport, SctpPort>;
  private readonly backoff: Backoff;
  private events: TransportEvents | undefined;
  private port: SctpPort | undefined;
  private socket: SctpSocket | undefined;
  /** What the kernel has had no room for. */
  private readonly unsent: { data: Uint8Array; stream: number }[] = [];
  private readonly lostPaths = new Set<string>();
  private readonly socketEvents: SctpSocketEvents = {
    up: (streams) => this.fire("up", streams),
    message: (message, stream) => this.tell((events) => events.message(message, stream)),
    path: (address, isReachable) => this.pathChanged(address, isReachable),
    writable: () => this.flush(),
    closed: (reason) => this.fire("lost", reason),
  };

  /** Those that have the same local addresses and port are given the same `end`. */
  constructor(
    settings: KernelSettings,
    environment: Environment,
    logger: Logger,
    dropped: (why: "sctp-stranger") => void,
    end = new LocalEnd<KernelTransport, SctpPort>(),
  ) {
    super(KERNEL, "closed", environment.clock);
    this.settings = settings;
    this.environment = environment;
    this.logger = logger;
    this.dropped = dropped;
    this.end = end;
    this.backoff = new Backoff(settings.reconnectMs);
    end.members.push(this);
  }

  get congested(): boolean {
    return this.unsent.length > CONGESTED;
  }

  async start(events: TransportEvents): Promise<void> {
    const { local, key } = this.settings;
    this.events = events;
    this.port = await this.end.acquire(this, async () =>
      this.environment.network.kernelSctp(local, STREAMS, `${key}.local`),
    );
    if (this.events) this.fire("start");
  }

  send(message: Uint8Array, stream: number): void {
    if (this.state !== "established") return;
    if (this.unsent.length >= MAX_QUEUED) this.abort(OVERFLOW);
    else if (this.unsent.length > 0 || !this.socket?.send(message, stream, M3UA_PPID))
      this.unsent.push({ data: Buffer.from(message), stream });
  }

  abort(reason: string): void {
    if (this.state === "established") this.fire("lost", reason);
  }

  async close(): Promise<void> {
    this.events = undefined;
    this.fire("close");
    await this.end.release(this);
  }

  begin(): void {
    if (this.settings.listen) this.port?.listen((from, take) => this.dispatch(from, take));
    else this.fire("Tretry");
  }

  connect(): void {
    this.socket = this.port?.connect(this.settings.remote, this.socketEvents);
  }

  reportUp(streams: number): void {
    const { remote, reconnectMs, key, name } = this.settings;
    const unheard = this.socket?.peerAddresses().filter((address) => !remote.addresses.includes(address));
    if (unheard?.length)
      this.logger.warn(
        `the SCTP peer has addresses that ${key}.remote.address lacks, and is not heard from them`,
        { association: name, addresses: unheard.join(" ") },
      );
    this.startTimer("Tstable", reconnectMs);
    this.tell((events) => events.up(streams));
  }

  reportRestart(): void {
    this.unsent.length = 0;
    this.reportDown("the peer restarted");
  }

  reportDown(reason: string): void {
    this.tell((events) => events.down(reason));
  }

  forgetFailures(): void {
    this.backoff.reset();
  }

  release(): void {
    this.socket?.abort();
    this.socket = undefined;
    this.unsent.length = 0;
    this.lostPaths.clear();
  }

  retryLater(): void {
    if (!this.settings.listen) this.startTimer("Tretry", this.backoff.next());
  }

  /** In order, and never from inside `send`, whose caller is in the middle of a call's procedure. */
  private tell(act: (events: TransportEvents) => void): void {
    queueMicrotask(() => this.events && act(this.events));
  }

  /** For all that share the port. */
  private dispatch(from: Endpoint, take: Parameters<SctpAccept>[1]): void {
    const member = narrowed(
      this.end.members.filter(({ settings }) => settings.remote.addresses.includes(from.address)),
      ({ settings }) => settings.remote.port === from.port,
    );
    if (!member?.settings.listen) {
      this.dropped("sctp-stranger");
      this.logger.warn("refused an SCTP association from a stranger", { from: endpointText(from) });
    } else if (member.state !== "closed") {
      // A peer that comes back from another port makes a new association, and not a restart.
      member.fire("lost", "the peer restarted");
      member.socket = take(member.settings.remote.addresses, member.socketEvents);
    }
  }

  private flush(): void {
    const full = this.unsent.findIndex(({ data, stream }) => !this.socket?.send(data, stream, M3UA_PPID));
    this.unsent.splice(0, full < 0 ? this.unsent.length : full);
  }

  private pathChanged(address: string, isReachable: boolean): void {
    const fields = { association: this.settings.name, address };
    if (isReachable) {
      if (this.lostPaths.delete(address)) this.logger.info("an SCTP path is back", fields);
    } else if (!this.lostPaths.has(address)) {
      this.lostPaths.add(address);
      this.logger.warn("an SCTP path is lost", fields);
    }
  }
}
