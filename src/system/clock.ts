import { performance as monotonic } from "node:perf_hooks";
import type { Clock, Timer } from "../base/clock.js";

/** One of Node's timers for each of its own, so that a host's fake timers govern it. */
export const systemClock: Clock = {
  now: () => Math.floor(performance.now()),
  wall: () => Date.now(),
  after: (ms, act) => setTimeout(act, ms),
  cancel: (timer) => clearTimeout(timer as NodeJS.Timeout | undefined),
  soon: (act) => void setImmediate(act),
};

/** An empty list of timers up to this long is kept until Node's timer fires, since the next call will want it. */
const KEPT_MS = 60_000;
const SETTLED = Promise.resolve();
const now = (): number => Math.floor(monotonic.now());

interface Link {
  readonly due: number;
  readonly act: () => void;
  /** Undefined once the timer has fired or is cancelled. */
  list: TimerList | undefined;
  previous: Link | undefined;
  next: Link | undefined;
}

/** The timers of one duration, which are due in the order in which they began. One of Node's waits for the first. */
class TimerList {
  private readonly ms: number;
  private readonly lists: Map<number, TimerList>;
  private first: Link | undefined = undefined;
  private last: Link | undefined = undefined;
  private timeout: NodeJS.Timeout;

  constructor(ms: number, lists: Map<number, TimerList>) {
    this.ms = ms;
    this.lists = lists.set(ms, this);
    this.timeout = setTimeout(TimerList.expire, ms, this);
  }

  add(act: () => void): Link {
    const link: Link = { due: now() + this.ms, act, list: this, previous: this.last, next: undefined };
    if (this.last) this.last.next = link;
    else {
      this.first = link;
      this.timeout.ref();
    }
    this.last = link;
    return link;
  }

  remove(link: Link): void {
    const { previous, next } = link;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.last = previous;
    link.list = link.previous = link.next = undefined;
    if (this.first) return;
    if (this.ms <= KEPT_MS) this.timeout.unref();
    else this.close();
  }

  private close(): void {
    clearTimeout(this.timeout);
    if (this.lists.get(this.ms) === this) this.lists.delete(this.ms);
  }

  private static expire(list: TimerList): void {
    const { first } = list;
    const wait = first ? first.due - now() : 0;
    if (!first) list.close();
    else if (wait > 0) list.timeout = setTimeout(TimerList.expire, wait, list);
    else {
      list.remove(first);
      // As between Node's own timers, every promise that can settle does so before the next timer fires.
      void SETTLED.then(() => process.nextTick(TimerList.expire, list));
      first.act();
    }
  }
}

/** For a gateway, whose calls start many timers of a few durations. Each takes half the memory of one of Node's. */
export class ListClock implements Clock {
  private readonly lists = new Map<number, TimerList>();

  now(): number {
    return now();
  }

  wall(): number {
    return Date.now();
  }

  after(ms: number, act: () => void): Timer {
    const whole = ms >= 1 ? Math.trunc(ms) : 1;
    return (this.lists.get(whole) ?? new TimerList(whole, this.lists)).add(act);
  }

  cancel(timer: Timer | undefined): void {
    (timer as Link | undefined)?.list?.remove(timer as Link);
  }

  soon(act: () => void): void {
    setImmediate(act);
  }
}
