// The circuits to one exchange: which to choose, and which a message is for.
import type { Clock } from "../../base/clock.js";
import { attempt, TariffError } from "../../base/error.js";
import type { Logger } from "../../base/logger.js";
import { toHex } from "../../base/octets.js";
import { cicOf, type IsupMessage, parseIsup } from "../../wire/isup/message.js";
import { Circuit, type CircuitOwner, type IsupTimers } from "./circuit.js";
import type { Received } from "./states.js";
import { GROUP_TYPES, Supervision } from "./supervision.js";

export interface TrunkSettings extends IsupTimers {
  circuits: number[];
  resetAtStart: boolean;
  localPointCode: number;
  remotePointCode: number;
}

export interface TrunkUser {
  transmit(message: Uint8Array): void;
  /** It must accept or refuse the circuit. */
  incoming(circuit: Circuit, octets: Uint8Array, message: IsupMessage): void;
  /** A message that no call has seen. */
  unheard?(message: Uint8Array): void;
  dropped?(why: "isup-malformed" | "isup-stranger"): void;
}

export type Census = Record<"idle" | "busy" | "blocked" | "resetting", number>;

export class Trunk implements CircuitOwner {
  readonly timers: TrunkSettings;
  readonly logger: Logger;
  readonly circuits = new Map<number, Circuit>();
  private readonly user: TrunkUser;
  private readonly supervision: Supervision;
  /** Longest idle first. Those that we control come first, which keeps dual seizure rare. */
  private readonly free = { ours: new Set<Circuit>(), theirs: new Set<Circuit>() };

  constructor(settings: TrunkSettings, user: TrunkUser, logger: Logger, clock: Clock) {
    this.timers = settings;
    this.user = user;
    this.logger = logger;
    this.supervision = new Supervision(this.circuits, this, clock);
    for (const cic of settings.circuits.toSorted((a, b) => a - b)) {
      // Q.764, 2.9.1.4: the exchange with the higher point code controls the even circuits.
      const isOurs = settings.localPointCode > settings.remotePointCode === (cic % 2 === 0);
      const circuit = new Circuit(cic, isOurs, settings.resetAtStart ? "unknown" : "idle", this, clock);
      this.circuits.set(cic, circuit);
      this.changed(circuit);
    }
  }

  choose(): Circuit | undefined {
    return this.free.ours.values().next().value ?? this.free.theirs.values().next().value;
  }

  census(): Census {
    const census = { idle: 0, busy: 0, blocked: 0, resetting: 0 };
    for (const { state, isBlocked, isInReset } of this.circuits.values()) {
      if (state === "idle") census[isBlocked ? "blocked" : "idle"]++;
      else census[isInReset ? "resetting" : "busy"]++;
    }
    return census;
  }

  /** Nothing is known of the circuits any more, so each waits for its reset. */
  lost(): void {
    this.supervision.stop();
    for (const circuit of this.circuits.values()) circuit.supervise("linkLost");
  }

  available(): void {
    this.supervision.sendResets();
  }

  receive(octets: Uint8Array): void {
    const parsed = attempt(() => parseIsup(octets));
    const message = parsed instanceof TariffError ? undefined : parsed;
    const circuit = this.circuits.get(cicOf(octets)) ?? (message && this.firstOfGroup(message));
    if (circuit && message) {
      if (!this.supervision.receive(circuit, message)) circuit.receive({ octets, message });
      return;
    }
    const unknown = message ? "it is for no circuit of ours" : "its type is unknown";
    this.user.dropped?.(circuit ? "isup-malformed" : "isup-stranger");
    this.logger.warn(`dropped an ISUP message: ${parsed instanceof TariffError ? parsed.message : unknown}`, {
      cic: cicOf(octets),
      octets: toHex(octets.subarray(0, 300)),
    });
    circuit?.receiveUnreadable(octets);
  }

  transmit(message: Uint8Array): void {
    this.user.transmit(message);
  }

  incoming(circuit: Circuit, { octets, message }: Received): void {
    this.user.incoming(circuit, octets, message);
  }

  unheard(message: Uint8Array): void {
    this.user.unheard?.(message);
  }

  changed(circuit: Circuit): void {
    const pool = circuit.isOurs ? this.free.ours : this.free.theirs;
    if (circuit.state === "idle" && !circuit.isBlocked) pool.add(circuit);
    else pool.delete(circuit);
  }

  /** A group may begin at a circuit that is not ours, and still hold some that are. */
  private firstOfGroup(message: IsupMessage): Circuit | undefined {
    return GROUP_TYPES.includes(message.type) ? this.supervision.members(message)[0]?.[0] : undefined;
  }
}
