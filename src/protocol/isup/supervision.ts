// The exchange's resets, blocking and queries, and its answers to ours (Q.764, 2.8 and 2.9.3, as recalled).

import type { Circuit, CircuitOwner } from "./circuit.js";
import { HARDWARE_FAILURE, hasStatus, MAX_GROUP, membersOf, rangeAndStatus } from "./groups.js";
import type { SUPERVISED, SupervisedType } from "./messages.js";
import type { Requests } from "./requests.js";
import type { CircuitState } from "./states.js";
import { type IsupMessage, type IsupType, isupMessage, writeIsup } from "./wire/message.js";

/** An exchange that resets has just come back, and may have missed our own reset. */
const RESUME_MS = 200;

/** Q.763, 3.14. A state that is not here is transient, which is 0. */
const CALL_STATES: Partial<Record<CircuitState, number>> = {
  checking: 0x04,
  awaitingCot: 0x04,
  incoming: 0x04,
  heard: 0x08,
  alerting: 0x08,
  answered: 0x08,
  idle: 0x0c,
  unequipped: 0x0c,
};
const BLOCKING_STATES = { unblocked: 0, maintenance: 0x02, hardware: 0x20, both: 0x22 };
const UNEQUIPPED = 0x03;

function indicatorOf(circuit: Circuit | undefined): number {
  if (!circuit) return UNEQUIPPED;
  const { state, blocking, ownBlocking } = circuit;
  const call = CALL_STATES[state];
  if (!call || ownBlocking === "blocking" || ownBlocking === "unblocking") return 0;
  return call | BLOCKING_STATES[blocking] | (ownBlocking === "blocked" ? 0x01 : 0);
}

type Handlers = Record<(typeof SUPERVISED)[SupervisedType], (message: IsupMessage) => void>;

export class Supervision implements Handlers {
  private readonly circuits: ReadonlyMap<number, Circuit>;
  private readonly owner: CircuitOwner;
  private readonly requests: Requests;

  constructor(circuits: ReadonlyMap<number, Circuit>, owner: CircuitOwner, requests: Requests) {
    this.circuits = circuits;
    this.owner = owner;
    this.requests = requests;
  }

  /** 2.9.3.1 c: a BLO of ours goes again, ahead of the RLC. */
  reset({ cic }: IsupMessage): void {
    const circuit = this.circuits.get(cic) as Circuit;
    if (circuit.isBlockedByUs) this.send(cic, "BLO");
    this.send(cic, "RLC");
    this.resetByPeer([circuit]);
  }

  groupReset(message: IsupMessage): void {
    const members = membersOf(message).map(({ cic }) => this.circuits.get(cic));
    if (this.isInvalid(message, members.length < 2 || members.length > MAX_GROUP)) return;
    this.send(message.cic, "GRA", {
      variable: [rangeAndStatus(members.map((one) => one?.isBlockedByUs ?? false))],
    });
    this.resetByPeer(members.filter((one) => one !== undefined));
  }

  /** A clear bit lifts nothing. Our reset has done that, and a BLO may since have overtaken this GRA. */
  groupResetAcknowledged(message: IsupMessage): void {
    if (!this.requests.takeAnswer(message)) return;
    for (const { cic, marked } of membersOf(message)) {
      const circuit = this.circuits.get(cic);
      if (marked && circuit?.state === "unknown") circuit.block("BLO");
      circuit?.supervise("GRA");
    }
  }

  blocking({ cic, type }: IsupMessage): void {
    this.send(cic, type === "BLO" ? "BLA" : "UBA");
    this.apply(this.circuits.get(cic) as Circuit, type === "BLO", false);
  }

  groupBlocking(message: IsupMessage): void {
    const { cic, type, fixed } = message;
    const kind = (fixed[0] ?? 0) & 3;
    const members = this.marked(message);
    const present = members.filter((one) => one !== undefined);
    if (this.isInvalid(message, kind > HARDWARE_FAILURE || !hasStatus(message) || present.length > MAX_GROUP))
      return;
    // 2.8.2.3: the answer marks only the circuits that we have.
    this.send(cic, type === "CGB" ? "CGBA" : "CGUA", {
      fixed,
      variable: [rangeAndStatus(members.map(Boolean))],
    });
    for (const circuit of present) this.apply(circuit, type === "CGB", kind === HARDWARE_FAILURE);
  }

  acknowledged({ cic, type }: IsupMessage): void {
    this.circuits.get(cic)?.blockOwn(type === "BLA" ? "BLA" : "UBA");
  }

  groupAcknowledged(message: IsupMessage): void {
    const { cic, type, fixed, variable } = message;
    if (((fixed[0] ?? 0) & 3) !== HARDWARE_FAILURE)
      for (const circuit of this.marked(message)) circuit?.blockOwn(type === "CGBA" ? "BLA" : "UBA");
    // We never block for a hardware failure.
    else if (type === "CGBA") this.send(cic, "CGU", { fixed, variable });
  }

  query(message: IsupMessage): void {
    const states = membersOf(message).map(({ cic }) => indicatorOf(this.circuits.get(cic)));
    if (this.isInvalid(message, states.length === 0 || states.length > MAX_GROUP)) return;
    this.send(message.cic, "CQR", { variable: [Uint8Array.of(states.length - 1), Uint8Array.from(states)] });
  }

  test({ cic }: IsupMessage): void {
    this.send(cic, "UPA");
  }

  ignore(): void {}

  /** One entry for each circuit of the range: undefined unless it is marked, and ours. */
  private marked(message: IsupMessage): (Circuit | undefined)[] {
    return membersOf(message).map(({ cic, marked }) => (marked ? this.circuits.get(cic) : undefined));
  }

  private isInvalid({ cic, type }: IsupMessage, invalid: boolean): boolean {
    if (invalid) this.owner.logger.warn(`dropped a ${type} whose range or status is not valid`, { cic });
    return invalid;
  }

  private apply(circuit: Circuit, blocks: boolean, hardware: boolean): void {
    if (hardware) circuit.block(blocks ? "hardwareCGB" : "hardwareCGU");
    else circuit.block(blocks ? "BLO" : "UBL");
    if (blocks) circuit.supervise(hardware ? "hardwareFailure" : "BLO");
  }

  private send(cic: number, type: IsupType, parts?: Partial<IsupMessage>): void {
    this.owner.transmit(writeIsup(isupMessage(cic, type, parts)));
  }

  private resetByPeer(circuits: Circuit[]): void {
    for (const circuit of circuits) {
      circuit.block("lifted");
      circuit.supervise("RSC");
    }
    if (circuits.some(({ state }) => state === "unknown")) this.requests.repeatAfter(RESUME_MS);
  }
}
