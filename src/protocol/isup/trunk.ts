// The circuits to one exchange: which to choose, and what the layers below and the operator do to them.
import type { Clock } from "../../base/clock.js";
import type { Logger } from "../../base/logger.js";
import { Accessibility, type AccessibilitySettings } from "./accessibility.js";
import { Circuit, type CircuitOwner } from "./circuit.js";
import { Congestion } from "./congestion.js";
import { Inlet, type TrunkUser } from "./inlet.js";
import { Requests } from "./requests.js";
import type { CircuitState, Received } from "./states.js";
import { Supervision } from "./supervision.js";
import type { CircuitUser, IsupTimers } from "./users.js";
import { plain } from "./wire/parameters.js";

export interface TrunkSettings extends IsupTimers, AccessibilitySettings {
  circuits: number[];
  resetAtStart: boolean;
  localPointCode: number;
  remotePointCode: number;
}

export type Census = Record<"idle" | "busy" | "blocked" | "resetting", number>;

/** Any other state is busy. */
const COUNTED: Partial<Record<CircuitState, keyof Census>> = {
  idle: "idle",
  unknown: "resetting",
  resetting: "resetting",
  unequipped: "blocked",
  failedCheck: "blocked",
};

export class Trunk implements CircuitOwner {
  readonly timers: TrunkSettings;
  readonly logger: Logger;
  readonly circuits = new Map<number, Circuit>();
  readonly congestion: Congestion;
  private readonly user: TrunkUser;
  private readonly requests: Requests;
  private readonly inlet: Inlet;
  private readonly accessibility: Accessibility;
  /** Longest idle first. Those that we control come first, which keeps dual seizure rare. */
  private readonly free = { ours: new Set<Circuit>(), theirs: new Set<Circuit>() };
  /** What waits until a message has had its effect on every circuit that it names. */
  private readonly asking = new Set<Circuit>();
  private readonly retries: CircuitUser[] = [];

  constructor(settings: TrunkSettings, user: TrunkUser, logger: Logger, clock: Clock) {
    const { circuits } = this;
    this.timers = settings;
    this.user = user;
    this.logger = logger;
    this.congestion = new Congestion(clock);
    this.requests = new Requests(this, clock);
    this.inlet = new Inlet(circuits, this, user, new Supervision(circuits, this, this.requests));
    for (const cic of settings.circuits.toSorted((a, b) => a - b)) {
      // Q.764, 2.9.1.4: the exchange with the higher point code controls the even circuits.
      const isOurs = settings.localPointCode > settings.remotePointCode === (cic % 2 === 0);
      const circuit = new Circuit(cic, isOurs, settings.resetAtStart ? "unknown" : "idle", this, clock);
      circuits.set(cic, circuit);
      this.changed(circuit);
    }
    this.accessibility = new Accessibility(
      settings,
      {
        send: (message) => user.transmit(message),
        sendTest: () => user.transmit(plain(settings.circuits[0] ?? 0, "UPT")),
        suspended: () => this.requests.stop(),
        resumed: () => this.requests.send([...circuits.values()]),
        forget: (some) => this.forget(some),
        warn: (text, fields) => logger.warn(text, fields),
      },
      clock,
    );
  }

  get isReachable(): boolean {
    return this.accessibility.state === "up";
  }

  /** `tried` are the circuits that a call has been on. */
  choose(tried: readonly number[] = []): Circuit | undefined {
    for (const pool of [this.free.ours, this.free.theirs])
      for (const circuit of pool) if (!tried.includes(circuit.cic)) return circuit;
    return undefined;
  }

  heldFor(circuit: Circuit): Uint8Array[] {
    return this.accessibility.heldFor(circuit);
  }

  census(): Census {
    const census = { idle: 0, busy: 0, blocked: 0, resetting: 0 };
    for (const { state, isBlocked } of this.circuits.values())
      census[state === "idle" && isBlocked ? "blocked" : (COUNTED[state] ?? "busy")]++;
    return census;
  }

  /** What the operator asks for. Blocking leaves a call up, and a reset ends it. */
  manage(order: "block" | "unblock" | "reset", cics: Iterable<number> = this.circuits.keys()): void {
    const circuits = [...cics].map((cic) => this.circuits.get(cic) as Circuit);
    if (order === "reset") this.forget(circuits);
    for (const circuit of circuits) {
      if (order === "reset") this.ask(circuit);
      else circuit.blockOwn(order);
    }
    this.settle();
  }

  // From the layers below, whose user it is.

  available(): void {
    this.accessibility.follow("available");
  }

  paused(): void {
    this.accessibility.follow("paused");
  }

  congested(): void {
    this.congestion.report();
  }

  lost(): void {
    this.accessibility.follow("lost");
  }

  userPartUnavailable(): void {
    this.accessibility.follow("DUPU");
  }

  isup(octets: Uint8Array): void {
    if (!this.isReachable) this.accessibility.follow("heard");
    try {
      this.inlet.receive(octets);
    } finally {
      this.settle();
    }
  }

  dropped(why: string): void {
    this.user.dropped?.(why);
  }

  // From the circuits.

  transmit(message: Uint8Array, from?: Circuit): void {
    this.accessibility.transmit(message, from);
  }

  incoming(circuit: Circuit, { octets, message }: Received): void {
    // The BLO goes ahead of the REL that refuses the call.
    this.sendRequests();
    this.user.incoming(circuit, octets, message);
  }

  unmatched(message: Uint8Array): void {
    this.user.unmatched?.(message);
  }

  changed(circuit: Circuit): void {
    const pool = circuit.isOurs ? this.free.ours : this.free.theirs;
    if (circuit.state === "idle" && !circuit.isBlocked) pool.add(circuit);
    else pool.delete(circuit);
    this.requests.changed(circuit);
  }

  ask(circuit: Circuit): void {
    this.asking.add(circuit);
  }

  retry(user: CircuitUser): void {
    this.retries.push(user);
  }

  loop({ cic }: Circuit, looped: boolean): void {
    this.user.loop?.(cic, looped);
  }

  /** The exchange answers the reset that follows by blocking again what is blocked (2.9.3). */
  private forget(circuits?: Circuit[]): void {
    if (!circuits) this.requests.stop();
    for (const circuit of circuits ?? this.circuits.values()) {
      circuit.supervise("forget");
      circuit.block("lifted");
    }
  }

  private sendRequests(): void {
    if (this.asking.size === 0) return;
    const circuits = [...this.asking];
    this.asking.clear();
    // Otherwise they go when it is back.
    if (this.isReachable) this.requests.send(circuits);
  }

  private settle(): void {
    this.sendRequests();
    while (this.retries.length > 0) this.retries.shift()?.isupRetry();
  }
}
