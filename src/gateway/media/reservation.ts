// What a call waits for before it goes to the callee: the media of its circuit, and a SIP caller's own
// resources (TS 29.163, 7.2.3.1.1; RFC 3312). A circuit that is lost begins it again.
import type { Clock } from "../../base/clock.js";
import { Machine, type Table } from "../../base/machine.js";

/** `wanted`: the call waits for the description, which in `describing` it does not yet. */
type State = "describing" | "wanted" | "described" | "awaitingResources" | "reserved" | "stopped";

interface Events {
  described: undefined;
  reserve: undefined;
  /** The caller has made a new offer. */
  offer: undefined;
  met: undefined;
  unmet: undefined;
  /** The call has another circuit. */
  moved: undefined;
  stop: undefined;
  Tqos: undefined;
}

interface Actions {
  review(): void;
  awaitResources(): void;
  noResources(): void;
  proceed(): void;
}

const OPEN = {
  described: null,
  reserve: null,
  offer: null,
  met: null,
  unmet: null,
  moved: ["describing"],
  stop: ["stopped"],
  Tqos: null,
} as const;

export const RESERVATION: Table<State, Events, Actions> = {
  describing: { ...OPEN, described: ["described"], reserve: ["wanted"] },
  wanted: { ...OPEN, described: ["described", "review"] },
  described: {
    ...OPEN,
    reserve: ["stay", "review"],
    met: ["reserved", "proceed"],
    unmet: ["awaitingResources", "awaitResources"],
  },
  awaitingResources: {
    ...OPEN,
    offer: ["stay", "review"],
    met: ["reserved", "proceed"],
    Tqos: ["stopped", "noResources"],
  },
  reserved: { ...OPEN, reserve: ["stay", "proceed"] },
  stopped: { ...OPEN, moved: null, stop: null },
};

/** Ours: no standard gives one, and a circuit is held meanwhile. */
const QOS_MS = 30_000;

export interface ReservationUser {
  readonly hasResources: boolean;
  askForResources(): void;
  noResources(): void;
  reserved(): void;
}

export class Reservation extends Machine<State, Events> implements Actions {
  private readonly user: ReservationUser;

  constructor(user: ReservationUser, clock: Clock) {
    super(RESERVATION, "describing", clock);
    this.user = user;
  }

  signal(event: "described" | "reserve" | "offer" | "moved" | "stop"): void {
    this.fire(event);
  }

  review(): void {
    this.fire(this.user.hasResources ? "met" : "unmet");
  }

  awaitResources(): void {
    this.startTimer("Tqos", QOS_MS);
    this.user.askForResources();
  }

  noResources(): void {
    this.user.noResources();
  }

  proceed(): void {
    this.user.reserved();
  }
}
