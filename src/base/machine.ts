// Runs a state table. docs/architecture.md says how to read one.
import type { Clock, Timer } from "./clock.js";

/** The names of the actions that can take an event's input. */
type Taking<Actions, Input> = {
  [Name in keyof Actions]: Actions[Name] extends (input: Input) => void ? Name : never;
}[keyof Actions];

/** What one state does with every event: the next state and the actions, or null to ignore it. */
export type Row<State extends string, Events, Actions> = {
  readonly [Event in keyof Events]: readonly [State | "stay", ...Taking<Actions, Events[Event]>[]] | null;
};

/** `Events` gives each event's input, and `Actions` the methods that the machine must have. */
export type Table<State extends string, Events, Actions> = Record<State, Row<State, Events, Actions>>;

type AnyTable<State extends string, Events> = Record<
  State,
  Record<keyof Events, readonly [State | "stay", ...PropertyKey[]] | null>
>;

export interface Snapshot<State extends string = string> {
  state: State;
  timers: Record<string, number>;
}

export abstract class Machine<State extends string, Events> {
  protected readonly clock: Clock;
  private readonly table: AnyTable<State, Events>;
  private current: State;
  private running = false;
  private queue: [keyof Events, unknown][] | undefined;
  private timers: { event: keyof Events; timer: Timer; due: number }[] | undefined;

  constructor(table: AnyTable<State, Events>, first: State, clock: Clock) {
    this.table = table;
    this.current = first;
    this.clock = clock;
  }

  get state(): State {
    return this.current;
  }

  /** While this holds, `state` may be about to change by events that wait. */
  get isRunning(): boolean {
    return this.running;
  }

  /** The state and the running timers as plain data. Each timer has the milliseconds that it has left. */
  snapshot(): Snapshot<State> {
    const now = this.clock.now();
    const timers = (this.timers ?? []).map(({ event, due }) => [event, due - now]);
    return { state: this.current, timers: Object.fromEntries(timers) };
  }

  /** An event that an action causes waits until all the actions of the present one have run. */
  protected fire<Event extends keyof Events>(event: Event, input?: Events[Event]): void {
    if (this.running) {
      this.queue ??= [];
      this.queue.push([event, input]);
      return;
    }
    const from = this.current;
    const cell = this.table[from][event];
    this.running = true;
    try {
      if (cell && cell[0] !== "stay") this.enter(cell[0]);
      const actions = this as unknown as Record<PropertyKey, (input: unknown) => void>;
      for (let at = 1; cell && at < cell.length; at++) actions[cell[at] as PropertyKey]?.(input);
    } finally {
      try {
        if (this.current !== from) this.entered?.(from, event, input);
      } finally {
        this.running = false;
        const next = this.queue?.shift();
        if (next) this.fire(next[0], next[1] as never);
      }
    }
  }

  /** Follows the actions of an event that changed the state. */
  protected entered?(from: State, event: keyof Events, input: unknown): void;

  /** A timer is an event. It stops by itself in a state that ignores that event, so none can leak. */
  protected startTimer(event: keyof Events, ms: number): void {
    this.stopTimer(event);
    const timer = this.clock.after(ms, () => {
      this.stopTimer(event);
      this.fire(event);
    });
    const running = { event, timer, due: this.clock.now() + ms };
    this.timers = this.timers ? this.timers.concat(running) : [running];
  }

  protected stopTimer(event: keyof Events): void {
    const running = this.timers?.find((one) => one.event === event);
    if (!running) return;
    this.clock.cancel(running.timer);
    this.timers = this.timers?.length === 1 ? undefined : this.timers?.filter((one) => one !== running);
  }

  private enter(state: State): void {
    this.current = state;
    if (!this.timers) return;
    for (const { event } of this.timers) if (!this.table[state][event]) this.stopTimer(event);
  }
}
