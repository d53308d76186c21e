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

type Method = (this: object, ...input: unknown[]) => void;
type Methods = Record<PropertyKey, Method | undefined>;
type UntypedTable = AnyTable<string, Record<PropertyKey, unknown>>;
type States = Map<string, CompiledState>;

/** An action is a method of the machine's class, looked up once. */
interface ActionList {
  act: Method;
  rest: ActionList | undefined;
}

/** A cell with its next state looked up. */
interface Transition {
  event: PropertyKey;
  isIgnored: boolean;
  /** Undefined for "stay". */
  to: CompiledState | undefined;
  actions: ActionList | undefined;
  /** Another event's, in the same state. */
  other: Transition | undefined;
}

/**
 * A row of a table. A cell is compiled when its event first comes. Few of a row's events
 * ever do, and a short list touches less memory than a map.
 */
class CompiledState {
  readonly name: string;
  readonly entered: Method | undefined;
  private first: Transition | undefined = undefined;
  private readonly methods: Methods;
  private readonly row: UntypedTable[string];
  private readonly states: States;

  constructor(name: string, row: UntypedTable[string], states: States, methods: Methods) {
    this.name = name;
    this.entered = methods.entered;
    this.methods = methods;
    this.row = row;
    this.states = states;
  }

  on(event: PropertyKey): Transition {
    let last: Transition | undefined;
    for (let one = this.first; one; last = one, one = one.other) if (one.event === event) return one;
    const transition = this.compile(event);
    if (last) last.other = transition;
    else this.first = transition;
    return transition;
  }

  private methodOf(name: PropertyKey): Method {
    const method = this.methods[name];
    if (!method) throw new Error(`the action ${String(name)} is no method of its machine's class`);
    return method;
  }

  private compile(event: PropertyKey): Transition {
    const cell = this.row[event];
    let actions: ActionList | undefined;
    for (const name of cell?.slice(1).reverse() ?? []) actions = { act: this.methodOf(name), rest: actions };
    return {
      event,
      isIgnored: !cell,
      to: cell ? this.states.get(cell[0]) : undefined,
      actions,
      other: undefined,
    };
  }
}

const COMPILED = new WeakMap<object, { methods: Methods; states: States }[]>();

/** A table is compiled for each class that runs it. */
function statesOf(table: UntypedTable, methods: Methods): States {
  const known = COMPILED.get(table) ?? [];
  for (const one of known) if (one.methods === methods) return one.states;
  const states: States = new Map();
  for (const [name, row] of Object.entries(table))
    states.set(name, new CompiledState(name, row, states, methods));
  COMPILED.set(table, [...known, { methods, states }]);
  return states;
}

interface RunningTimer {
  event: PropertyKey;
  timer: Timer;
  due: number;
  next: RunningTimer | undefined;
}

/** Machines are of many classes, whose fields shared code reads slowly. So one class runs them all. */
class Runner {
  current: CompiledState;
  isRunning = false;
  /** In the order of their start. */
  timers: RunningTimer | undefined = undefined;
  private queue: [PropertyKey, unknown][] | undefined = undefined;
  private readonly machine: Methods;
  private readonly clock: Clock;

  constructor(machine: object, first: CompiledState, clock: Clock) {
    this.current = first;
    this.machine = machine as Methods;
    this.clock = clock;
  }

  fire(event: PropertyKey, input: unknown): void {
    if (this.isRunning) {
      if (this.queue) this.queue.push([event, input]);
      else this.queue = [[event, input]];
      return;
    }
    const { current: from, machine } = this;
    const transition = from.on(event);
    this.isRunning = true;
    try {
      if (transition.to) this.enter(transition.to);
      for (let list = transition.actions; list; list = list.rest) list.act.call(machine, input);
    } finally {
      try {
        if (this.current !== from) from.entered?.call(machine, from.name, event, input);
      } finally {
        this.isRunning = false;
        const next = this.queue?.shift();
        if (this.queue?.length === 0) this.queue = undefined;
        if (next) this.fire(next[0], next[1]);
      }
    }
  }

  startTimer(event: PropertyKey, ms: number): void {
    this.stopTimer(event);
    const timer = this.clock.after(ms, () => {
      this.stopTimer(event);
      this.fire(event, undefined);
    });
    const started = { event, timer, due: this.clock.now() + ms, next: undefined };
    let last = this.timers;
    while (last?.next) last = last.next;
    if (last) last.next = started;
    else this.timers = started;
  }

  stopTimer(event: PropertyKey): void {
    let before: RunningTimer | undefined;
    for (let one = this.timers; one; before = one, one = one.next) {
      if (one.event !== event) continue;
      this.clock.cancel(one.timer);
      if (before) before.next = one.next;
      else this.timers = one.next;
      return;
    }
  }

  private enter(state: CompiledState): void {
    this.current = state;
    for (let one = this.timers; one; one = one.next)
      if (state.on(one.event).isIgnored) this.stopTimer(one.event);
  }
}

export abstract class Machine<State extends string, Events> {
  protected readonly clock: Clock;
  private readonly runner: Runner;

  constructor(table: AnyTable<State, Events>, first: State, clock: Clock) {
    const states = statesOf(table as UntypedTable, new.target.prototype as unknown as Methods);
    this.clock = clock;
    this.runner = new Runner(this, states.get(first) as CompiledState, clock);
  }

  get state(): State {
    return this.runner.current.name as State;
  }

  /** While this holds, `state` may be about to change by events that wait. */
  get isRunning(): boolean {
    return this.runner.isRunning;
  }

  /** The state and the running timers as plain data. Each timer has the milliseconds that it has left. */
  snapshot(): Snapshot<State> {
    const now = this.clock.now();
    const timers: Snapshot["timers"] = {};
    for (let one = this.runner.timers; one; one = one.next) timers[one.event as string] = one.due - now;
    return { state: this.state, timers };
  }

  /** An event that an action causes waits until all the actions of the present one have run. */
  protected fire<Event extends keyof Events>(event: Event, input?: Events[Event]): void {
    this.runner.fire(event, input);
  }

  /** Follows the actions of an event that changed the state. */
  protected entered?(from: State, event: keyof Events, input: unknown): void;

  /** A timer is an event. It stops by itself in a state that ignores that event, so none can leak. */
  protected startTimer(event: keyof Events, ms: number): void {
    this.runner.startTimer(event, ms);
  }

  protected stopTimer(event: keyof Events): void {
    this.runner.stopTimer(event);
  }
}
