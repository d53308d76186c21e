// The circuits to one exchange: choice, dual seizure, reset and blocking (Q.764, as recalled).

import { attempt, TariffError } from "../../base/error.js";
import { toHex } from "../../base/octets.js";
import type { Logger } from "../../embed/index.js";
import { CAUSE } from "../../gateway/calls/causes.js";
import { cicOf, type IsupMessage, isupMessage, parseIsup, writeIsup } from "../../wire/isup/message.js";
import { plain } from "../../wire/isup/parameters.js";
import { Circuit, type CircuitOwner, type CircuitState, type IsupTimers } from "./circuit.js";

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

const MAX_GROUP = 32;
const GROUP_TYPES = ["GRS", "CGB", "CGU"];
const HARDWARE_FAILURE = 1;

export class Trunk implements CircuitOwner {
  readonly timers: TrunkSettings;
  readonly logger: Logger;
  private readonly user: TrunkUser;
  private readonly circuits = new Map<number, Circuit>();
  /** Longest idle first. Those that we control come first, which keeps dual seizure rare. */
  private readonly free = { ours: new Set<Circuit>(), theirs: new Set<Circuit>() };
  private resetting: NodeJS.Timeout | undefined;

  constructor(settings: TrunkSettings, user: TrunkUser, logger: Logger) {
    this.timers = settings;
    this.user = user;
    this.logger = logger;
    for (const cic of settings.circuits.toSorted((a, b) => a - b)) {
      const circuit = new Circuit(cic, this);
      this.circuits.set(cic, circuit);
      if (!settings.resetAtStart) circuit.enter("idle", undefined);
    }
  }

  transmit(message: Uint8Array): void {
    this.user.transmit(message);
  }

  unheard(message: Uint8Array): void {
    this.user.unheard?.(message);
  }

  changed(circuit: Circuit): void {
    const pool = this.controls(circuit) ? this.free.ours : this.free.theirs;
    if (circuit.state === "idle" && !circuit.blocked) pool.add(circuit);
    else pool.delete(circuit);
  }

  choose(): Circuit | undefined {
    return this.free.ours.values().next().value ?? this.free.theirs.values().next().value;
  }

  census(): Record<"idle" | "busy" | "blocked" | "resetting", number> {
    const census = { idle: 0, busy: 0, blocked: 0, resetting: 0 };
    const groups: Partial<Record<CircuitState, keyof typeof census>> = {
      idle: "idle",
      resetting: "resetting",
    };
    for (const { state, blocked } of this.circuits.values())
      census[blocked && state === "idle" ? "blocked" : (groups[state] ?? "busy")]++;
    return census;
  }

  /** Nothing is known of the circuits any more, so each waits for its reset. */
  lost(): void {
    clearInterval(this.resetting);
    for (const circuit of this.circuits.values()) circuit.clear("resetting", CAUSE.temporaryFailure);
  }

  available(): void {
    clearInterval(this.resetting);
    this.resetting = setInterval(() => this.sendResets(), this.timers.t1Ms);
    this.sendResets();
  }

  private sendResets(): void {
    const groups: number[][] = [];
    for (const { cic, state } of this.circuits.values()) {
      const last = groups.at(-1);
      if (state !== "resetting") continue;
      if (last?.at(-1) === cic - 1 && last.length < MAX_GROUP) last.push(cic);
      else groups.push([cic]);
    }
    if (groups.length === 0) clearInterval(this.resetting);
    for (const [first = 0, ...rest] of groups) {
      this.transmit(
        rest.length === 0
          ? plain(first, "RSC")
          : writeIsup(isupMessage(first, "GRS", { variable: [Uint8Array.of(rest.length)] })),
      );
    }
  }

  /** The exchange with the higher point code controls the even circuits (2.9.1.4). */
  private controls({ cic }: Circuit): boolean {
    return this.timers.localPointCode > this.timers.remotePointCode === (cic % 2 === 0);
  }

  receive(octets: Uint8Array): void {
    const message = attempt(() => parseIsup(octets));
    // A group may begin at a circuit that is not ours, and still hold some that are.
    const group =
      message && !(message instanceof TariffError) && GROUP_TYPES.includes(message.type)
        ? this.members(message)
        : [];
    const circuit = this.circuits.get(cicOf(octets)) ?? group[0]?.[0];
    if (!circuit || !message || message instanceof TariffError) {
      const problem =
        message instanceof TariffError
          ? message.message
          : message
            ? "it is for no circuit of ours"
            : "its type is unknown";
      this.user.dropped?.(circuit ? "isup-malformed" : "isup-stranger");
      this.logger.warn(`dropped an ISUP message: ${problem}`, {
        cic: cicOf(octets),
        octets: toHex(octets.subarray(0, 300)),
      });
      circuit?.user?.isupReceived(octets, undefined);
    } else if (message.type === "IAM") this.incoming(circuit, octets, message);
    else if (!this.maintain(circuit, message)) circuit.receive(octets, message);
  }

  private incoming(circuit: Circuit, octets: Uint8Array, message: IsupMessage): void {
    const { state, user, cic } = circuit;
    if (state === "idle" || (state === "seized" && !this.controls(circuit))) {
      // An IAM from the exchange that blocked the circuit lifts the blocking (2.8.2.3).
      circuit.blocked = false;
      circuit.enter("busy", undefined);
      user?.isupRetry();
      this.user.incoming(circuit, octets, message);
    } else {
      this.logger.warn(
        state === "seized"
          ? "dual seizure: the circuit is ours"
          : `ignored an IAM on a circuit that is ${state}`,
        { cic },
      );
      if (state !== "seized") this.unheard(octets);
    }
  }

  /** Each circuit of a group message, with its status bit. */
  private members({ cic, variable: [value = new Uint8Array()] }: IsupMessage): [Circuit, boolean][] {
    const count = value.length === 0 ? 0 : (value[0] as number) + 1;
    return Array.from({ length: count }, (_, index) => index).flatMap((index) => {
      const circuit = this.circuits.get(cic + index);
      return circuit ? [[circuit, (((value[1 + (index >> 3)] ?? 0) >> (index & 7)) & 1) === 1]] : [];
    });
  }

  private block(circuit: Circuit, blocked: boolean): void {
    circuit.blocked = blocked;
    this.changed(circuit);
  }

  private resetByPeer(circuit: Circuit): void {
    circuit.blocked = false;
    // Our own reset still waits for its answer, which says whether the circuit is blocked.
    circuit.clear(circuit.state === "resetting" ? "resetting" : "idle", CAUSE.temporaryFailure);
  }

  private maintain(circuit: Circuit, message: IsupMessage): boolean {
    const { cic, type, fixed, variable } = message;
    switch (type) {
      case "RSC":
        this.transmit(plain(cic, "RLC"));
        this.resetByPeer(circuit);
        this.resumeResets(circuit);
        return true;
      case "BLO":
      case "UBL":
        this.block(circuit, type === "BLO");
        this.transmit(plain(cic, type === "BLO" ? "BLA" : "UBA"));
        return true;
      case "GRS": {
        const range = variable[0]?.[0] ?? 0;
        if (range === 0 || range >= MAX_GROUP) return true;
        const status = new Uint8Array(1 + (range >> 3));
        this.transmit(writeIsup(isupMessage(cic, "GRA", { variable: [Uint8Array.of(range, ...status)] })));
        for (const [member] of this.members(message)) this.resetByPeer(member);
        this.resumeResets(circuit);
        return true;
      }
      case "GRA":
        for (const [member, blocked] of this.members(message).filter(
          ([{ state }]) => state === "resetting",
        )) {
          member.blocked = blocked;
          member.enter("idle", undefined);
        }
        return true;
      case "CGB":
      case "CGU":
        for (const [member] of this.members(message).filter(([, marked]) => marked)) {
          this.block(member, type === "CGB");
          if (type === "CGB" && ((fixed[0] ?? 0) & 3) === HARDWARE_FAILURE && member.user)
            member.clear("idle", CAUSE.temporaryFailure);
        }
        this.transmit(writeIsup(isupMessage(cic, type === "CGB" ? "CGBA" : "CGUA", { fixed, variable })));
        return true;
      default:
        return ["BLA", "UBA", "CGBA", "CGUA"].includes(type);
    }
  }

  /** An exchange that resets has just come back, and may have missed our own reset. */
  private resumeResets({ state }: Circuit): void {
    if (state !== "resetting") return;
    clearInterval(this.resetting);
    this.resetting = setTimeout(() => this.available(), 200);
  }
}
