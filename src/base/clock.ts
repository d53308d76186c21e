export type Timer = object;

export interface Clock {
  /** Whole milliseconds that never step, whatever is done to the machine's clock. Durations are measured on it. */
  now(): number;
  /** The machine's clock, in milliseconds since 1970. It may step either way, so it only dates things. */
  wall(): number;
  after(ms: number, act: () => void): Timer;
  cancel(timer: Timer | undefined): void;
  /** Once what is ready to be read has been, and every promise that can settle has. */
  soon(act: () => void): void;
}

/**
 * One call's clock: `now` is the wall clock as it stood when the call began, plus the time that has passed.
 * So each of the call's times is a date, and the difference between two of them is a true duration.
 */
export class CallClock implements Clock {
  private readonly clock: Clock;
  /** What it shows beyond the monotonic clock. */
  readonly offset: number;

  /** `time` is what it shows now. */
  constructor(clock: Clock, time: number = clock.wall()) {
    this.clock = clock;
    this.offset = time - clock.now();
  }

  now(): number {
    return this.clock.now() + this.offset;
  }

  wall(): number {
    return this.clock.wall();
  }

  after(ms: number, act: () => void): Timer {
    return this.clock.after(ms, act);
  }

  cancel(timer: Timer | undefined): void {
    this.clock.cancel(timer);
  }

  soon(act: () => void): void {
    this.clock.soon(act);
  }
}

export function sleep(clock: Clock, ms: number): Promise<void> {
  return new Promise((resolve) => clock.after(ms, resolve));
}

const SETTLED = Promise.resolve();

/** Runs once the event at hand has had all of its effects, and before the next one. */
export function afterEvent(act: () => void): void {
  void SETTLED.then(act);
}
