// Whether the exchange can be reached, and the messages that wait meanwhile (Q.764, 2.13 and 2.14, as recalled).
import type { Clock } from "../../base/clock.js";
import { Machine, type Table } from "../../base/machine.js";
import type { Circuit } from "./circuit.js";

/** `paused` has no route. `silent` has one, but the exchange's ISUP is not there. */
type State = "down" | "up" | "paused" | "silent";

interface Held {
  message: Uint8Array;
  from: Circuit | undefined;
}

interface Events {
  available: undefined;
  paused: undefined;
  lost: undefined;
  DUPU: undefined;
  /** Any message from the exchange. */
  heard: undefined;
  Toutage: undefined;
  T4: undefined;
}

interface Actions {
  resume(): void;
  wait(): void;
  suspend(): void;
  giveUp(): void;
  outage(): void;
  test(): void;
}

export const ACCESSIBILITY: Table<State, Events, Actions> = {
  down: {
    available: ["up", "resume"],
    paused: null,
    lost: ["stay", "giveUp"],
    DUPU: null,
    heard: null,
    Toutage: null,
    T4: null,
  },
  up: {
    available: null,
    paused: ["paused", "suspend", "wait"],
    lost: ["down", "giveUp"],
    DUPU: ["silent", "suspend", "wait", "test"],
    heard: null,
    Toutage: null,
    T4: null,
  },
  paused: {
    available: ["up", "resume"],
    paused: null,
    lost: ["down", "giveUp"],
    DUPU: null,
    heard: null,
    Toutage: ["down", "outage", "giveUp"],
    T4: null,
  },
  silent: {
    available: null,
    paused: ["paused", "wait"],
    lost: ["down", "giveUp"],
    DUPU: null,
    heard: ["up", "resume"],
    Toutage: ["stay", "outage", "giveUp"],
    T4: ["stay", "test"],
  },
};

export interface AccessibilitySettings {
  /** How long calls outlast the exchange's absence, and how long one of their messages may wait. */
  outageMs: number;
  holdMs: number;
  /** Between user part tests. */
  t1Ms: number;
}

export interface AccessibilityUser {
  send(message: Uint8Array): void;
  sendTest(): void;
  suspended(): void;
  resumed(): void;
  /** Nothing is known of these circuits any more; by default, of any. */
  forget(circuits?: Circuit[]): void;
  warn(text: string, fields?: object): void;
}

export class Accessibility extends Machine<State, Events> implements Actions {
  private readonly settings: AccessibilitySettings;
  private readonly user: AccessibilityUser;
  /** In order, each with its timer. */
  private readonly held = new Map<Held, object>();

  constructor(settings: AccessibilitySettings, user: AccessibilityUser, clock: Clock) {
    super(ACCESSIBILITY, "down", clock);
    this.settings = settings;
    this.user = user;
  }

  follow(event: "available" | "paused" | "lost" | "DUPU" | "heard"): void {
    this.fire(event);
  }

  transmit(message: Uint8Array, from: Circuit | undefined): void {
    if (this.state === "down") return;
    if (this.state === "up" && this.held.size === 0) {
      this.user.send(message);
      return;
    }
    const entry = { message, from };
    this.held.set(
      entry,
      this.clock.after(this.settings.holdMs, () => this.expire(entry)),
    );
  }

  /** The messages of a circuit that wait. */
  heldFor(circuit: Circuit): Uint8Array[] {
    return this.held.size === 0
      ? []
      : [...this.held.keys()].flatMap((one) => (one.from === circuit ? [one.message] : []));
  }

  resume(): void {
    for (const entry of this.held.keys()) {
      this.drop(entry);
      this.user.send(entry.message);
    }
    this.user.resumed();
  }

  suspend(): void {
    this.user.suspended();
  }

  wait(): void {
    this.startTimer("Toutage", this.settings.outageMs);
  }

  giveUp(): void {
    for (const { from, message } of [...this.held.keys()]) from?.lose(message);
    this.user.forget();
    for (const entry of this.held.keys()) this.drop(entry);
  }

  outage(): void {
    this.user.warn(
      `the exchange has been out of reach for ${this.settings.outageMs} ms, so its calls are released`,
    );
  }

  test(): void {
    this.user.sendTest();
    this.startTimer("T4", this.settings.t1Ms);
  }

  private drop(entry: Held): void {
    this.clock.cancel(this.held.get(entry));
    this.held.delete(entry);
  }

  /** Its sender has given up on it by now, so it must not arrive. Nor can its call go on without it. */
  private expire(entry: Held): void {
    const { from } = entry;
    for (const one of [...this.held.keys()]) if (one.from === from) from?.lose(one.message);
    this.drop(entry);
    if (!from) return;
    this.user.warn("a message waited too long for the exchange, so its circuit is to be reset", {
      cic: from.cic,
    });
    this.user.forget([from]);
    for (const other of this.held.keys()) if (other.from === from) this.drop(other);
  }
}
