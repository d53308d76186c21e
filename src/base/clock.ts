export type Timer = object;

export interface Clock {
  /** Milliseconds since 1970. */
  now(): number;
  after(ms: number, act: () => void): Timer;
  cancel(timer: Timer | undefined): void;
  /** Once what is ready to be read has been, and every promise that can settle has. */
  soon(act: () => void): void;
}

export function sleep(clock: Clock, ms: number): Promise<void> {
  return new Promise((resolve) => clock.after(ms, resolve));
}
