// What a call from SIP waits for before its IAM: the media of its circuit, and the caller's own
// resources (TS 29.163, 7.2.3.1.1; RFC 3312). A circuit that is lost begins it again.
import type { Clock } from "../../base/clock.js";
import { Machine, type Table } from "../../base/machine.js";
import { type Pending, whenReady } from "../../base/pending.js";

type State = "describing" | "awaitingResources" | "sent" | "stopped";

interface Events {
  described: string | undefined;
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
  takeDescription(sdp: string | undefined): void;
  review(): void;
  awaitResources(): void;
  noResources(): void;
  sendIam(): void;
}

const SENT = {
  described: null,
  offer: null,
  met: null,
  unmet: null,
  moved: ["describing"],
  stop: ["stopped"],
  Tqos: null,
} as const;

export const SEIZURE: Table<State, Events, Actions> = {
  describing: {
    ...SENT,
    described: ["stay", "takeDescription", "review"],
    met: ["sent", "sendIam"],
    unmet: ["awaitingResources", "awaitResources"],
  },
  awaitingResources: {
    ...SENT,
    offer: ["stay", "review"],
    met: ["sent", "sendIam"],
    Tqos: ["stopped", "noResources"],
  },
  sent: SENT,
  stopped: { ...SENT, moved: null, stop: null },
};

/** Ours: no standard gives one, and a circuit is held meanwhile. */
const QOS_MS = 30_000;

export interface SeizureUser {
  /** Undefined where the media gateway refuses. */
  takeDescription(sdp: string | undefined): void;
  readonly hasResources: boolean;
  askForResources(): void;
  noResources(): void;
  sendIam(): void;
}

export class Seizure extends Machine<State, Events> implements Actions {
  private readonly user: SeizureUser;
  /** Counts the circuits, so that a late description of an earlier one is known. */
  private circuits = 0;

  constructor(user: SeizureUser, clock: Clock) {
    super(SEIZURE, "describing", clock);
    this.user = user;
  }

  /** For each circuit that the call gets. */
  begin(description: Pending<string | undefined>): void {
    const circuit = ++this.circuits;
    this.fire("moved");
    void whenReady(description, (sdp) => circuit === this.circuits && this.fire("described", sdp));
  }

  signal(event: "offer" | "stop"): void {
    this.fire(event);
  }

  takeDescription(sdp: string | undefined): void {
    if (sdp === undefined) this.fire("stop");
    this.user.takeDescription(sdp);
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

  sendIam(): void {
    this.user.sendIam();
  }
}
