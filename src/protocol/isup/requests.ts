// Our own resets, blocking and unblocking, in groups where they can be, repeated until they are answered.
import type { Clock, Timer } from "../../base/clock.js";
import type { Circuit, CircuitOwner } from "./circuit.js";
import { MAINTENANCE, MAX_GROUP, rangeAndStatus, runsOf } from "./groups.js";
import { type IsupMessage, isupMessage, writeIsup } from "./wire/message.js";
import { plain } from "./wire/parameters.js";

const REQUESTS = [
  ["blocking", "BLO", "CGB"],
  ["unblocking", "UBL", "CGU"],
] as const;

const keyOf = (first: number, range: number): number => first * MAX_GROUP + range;
const isOpen = ({ state, ownBlocking }: Circuit): boolean =>
  state === "unknown" || ownBlocking === "blocking" || ownBlocking === "unblocking";

export class Requests {
  private readonly owner: CircuitOwner;
  private readonly clock: Clock;
  /** The GRSs that are out. */
  private readonly groups = new Set<number>();
  /** The circuits whose request is. */
  private readonly open = new Set<Circuit>();
  private timer: Timer | undefined;

  constructor(owner: CircuitOwner, clock: Clock) {
    this.owner = owner;
    this.clock = clock;
  }

  stop(): void {
    this.clock.cancel(this.timer);
    this.timer = undefined;
  }

  /** Sends what these circuits wait for. */
  send(circuits: Circuit[]): void {
    const { owner } = this;
    // An exchange takes no blocking from before a reset, so that follows the reset's answer.
    const known = circuits.filter(({ state }) => state !== "unknown");
    for (const [first, ...rest] of runsOf(circuits.filter(({ state }) => state === "unknown"))) {
      if (rest.length === 0) first.supervise("reset");
      else {
        this.groups.add(keyOf(first.cic, rest.length));
        owner.transmit(writeIsup(isupMessage(first.cic, "GRS", { variable: [Uint8Array.of(rest.length)] })));
      }
    }
    for (const [state, single, group] of REQUESTS) {
      for (const run of runsOf(known.filter(({ ownBlocking }) => ownBlocking === state))) {
        const { cic } = run[0];
        const parts = { fixed: Uint8Array.of(MAINTENANCE), variable: [rangeAndStatus(run.map(() => true))] };
        owner.transmit(run.length === 1 ? plain(cic, single) : writeIsup(isupMessage(cic, group, parts)));
      }
    }
    for (const circuit of circuits) if (isOpen(circuit)) this.open.add(circuit);
    if (!this.timer) this.repeatAfter(owner.timers.t1Ms);
  }

  changed(circuit: Circuit): void {
    if (!isOpen(circuit) && this.open.delete(circuit) && this.open.size === 0) this.stop();
  }

  /** 2.9.3.3: a GRA that answers no GRS of ours is discarded. */
  takeAnswer({ cic, variable: [value] }: IsupMessage): boolean {
    const range = value?.[0] ?? MAX_GROUP;
    return range < MAX_GROUP && this.groups.delete(keyOf(cic, range));
  }

  repeatAfter(ms: number): void {
    this.stop();
    if (this.open.size === 0) return;
    this.timer = this.clock.after(ms, () => {
      const open = [...this.open];
      const resets = open.filter(({ state }) => state === "unknown").length;
      this.timer = undefined;
      this.owner.logger.warn(
        `${resets > 0 ? "a reset" : "a blocking or unblocking"} is unanswered, and is repeated`,
        {
          cic: open[0]?.cic,
          circuits: open.length,
        },
      );
      this.send(open);
    });
  }
}
