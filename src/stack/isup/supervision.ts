// Reset and blocking, of one circuit or of a group (Q.764, 2.8 and 2.9.3, as recalled).
import type { Clock, Timer } from "../../base/clock.js";
import { type IsupMessage, type IsupType, isupMessage, writeIsup } from "../../wire/isup/message.js";
import { plain } from "../../wire/isup/parameters.js";
import type { Circuit, CircuitOwner } from "./circuit.js";

const MAX_GROUP = 32;
const HARDWARE_FAILURE = 1;
/** An exchange that resets has just come back, and may have missed our own reset. */
const RESUME_MS = 200;

export const GROUP_TYPES: readonly IsupType[] = ["GRS", "CGB", "CGU"];

export class Supervision {
  private readonly circuits: ReadonlyMap<number, Circuit>;
  private readonly owner: CircuitOwner;
  private readonly clock: Clock;
  private timer: Timer | undefined;

  constructor(circuits: ReadonlyMap<number, Circuit>, owner: CircuitOwner, clock: Clock) {
    this.circuits = circuits;
    this.owner = owner;
    this.clock = clock;
  }

  stop(): void {
    this.clock.cancel(this.timer);
  }

  /** Resets the circuits whose state is unknown, now and after each T1 until none is left. */
  sendResets(): void {
    const groups: number[][] = [];
    for (const { cic, state } of this.circuits.values()) {
      const last = groups.at(-1);
      if (state !== "unknown") continue;
      if (last?.at(-1) === cic - 1 && last.length < MAX_GROUP) last.push(cic);
      else groups.push([cic]);
    }
    if (groups.length > 0) this.resetAfter(this.owner.timers.t1Ms);
    for (const [first = 0, ...rest] of groups) {
      if (rest.length === 0) this.owner.transmit(plain(first, "RSC"));
      else this.send(first, "GRS", { variable: [Uint8Array.of(rest.length)] });
    }
  }

  /** Each circuit of a group message, with its status bit. */
  members({ cic, variable: [value = new Uint8Array()] }: IsupMessage): [Circuit, boolean][] {
    const count = value.length === 0 ? 0 : (value[0] as number) + 1;
    return Array.from({ length: count }, (_, index) => index).flatMap((index) => {
      const circuit = this.circuits.get(cic + index);
      return circuit ? [[circuit, (((value[1 + (index >> 3)] ?? 0) >> (index & 7)) & 1) === 1]] : [];
    });
  }

  /** Says whether the message was one of supervision. */
  receive(circuit: Circuit, message: IsupMessage): boolean {
    const { cic, type } = message;
    switch (type) {
      case "RSC":
        this.send(cic, "RLC");
        this.resetByPeer([circuit]);
        return true;
      case "BLO":
      case "UBL":
        circuit.block(type);
        this.send(cic, type === "BLO" ? "BLA" : "UBA");
        return true;
      case "GRS":
        this.groupReset(message);
        return true;
      case "GRA":
        for (const [member, blocked] of this.members(message)) {
          if (member.isInReset) member.block(blocked ? "BLO" : "lifted");
          member.supervise("GRA");
        }
        return true;
      case "CGB":
      case "CGU":
        this.groupBlocking(message);
        return true;
      default:
        return type === "BLA" || type === "UBA" || type === "CGBA" || type === "CGUA";
    }
  }

  private send(cic: number, type: IsupType, parts?: Partial<IsupMessage>): void {
    this.owner.transmit(writeIsup(isupMessage(cic, type, parts)));
  }

  private resetAfter(ms: number): void {
    this.stop();
    this.timer = this.clock.after(ms, () => this.sendResets());
  }

  private resetByPeer(circuits: Circuit[]): void {
    for (const circuit of circuits) {
      circuit.block("lifted");
      circuit.supervise("RSC");
    }
    if (circuits.some(({ state }) => state === "unknown")) this.resetAfter(RESUME_MS);
  }

  private groupReset(message: IsupMessage): void {
    const range = message.variable[0]?.[0] ?? 0;
    if (range === 0 || range >= MAX_GROUP) return;
    const noneBlocked = new Uint8Array(1 + (range >> 3));
    this.send(message.cic, "GRA", { variable: [Uint8Array.of(range, ...noneBlocked)] });
    this.resetByPeer(this.members(message).map(([member]) => member));
  }

  private groupBlocking(message: IsupMessage): void {
    const { cic, type, fixed, variable } = message;
    const hardware = ((fixed[0] ?? 0) & 3) === HARDWARE_FAILURE;
    const blocks = type === "CGB";
    for (const [member] of this.members(message).filter(([, marked]) => marked)) {
      if (!hardware) member.block(blocks ? "BLO" : "UBL");
      else member.block(blocks ? "hardwareCGB" : "hardwareCGU");
      if (blocks && hardware) member.supervise("hardwareFailure");
    }
    this.send(cic, blocks ? "CGBA" : "CGUA", { fixed, variable });
  }
}
