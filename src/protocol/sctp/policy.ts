// What every mode does alike: its streams, how much may wait, and how soon it connects again.

/** Stream 0, and one for each value of the SLS. */
export const STREAMS = 17;
/** Messages that wait to be sent. */
export const CONGESTED = 2000;
export const MAX_QUEUED = 50_000;
export const OVERFLOW = `over ${MAX_QUEUED} messages wait to be sent`;

const FIRST_BACKOFF_MS = 100;

export class Backoff {
  private readonly longestMs: number;
  private ms = FIRST_BACKOFF_MS;

  constructor(longestMs: number) {
    this.longestMs = longestMs;
  }

  next(): number {
    const ms = Math.min(this.ms, this.longestMs);
    this.ms = ms * 2;
    return ms;
  }

  reset(): void {
    this.ms = FIRST_BACKOFF_MS;
  }
}
