// A clock that jumps from one timer to the next.

const before = (a, b) => a.due < b.due || (a.due === b.due && a.serial < b.serial);
/** A tick comes only once no promise is left to settle. */
const settled = () => new Promise((resolve) => process.nextTick(resolve));

export class SimulatedClock {
  time = Date.parse("2026-03-02T09:00Z");
  /** Timers that have neither fired nor been cancelled. */
  pending = 0;
  /** How far the wall clock has been set from the time that has passed. */
  stepped = 0;
  heap = [];
  serial = 0;

  now() {
    return this.time;
  }

  wall() {
    return this.time + this.stepped;
  }

  after(ms, act) {
    const { heap } = this;
    const timer = { due: this.time + Math.max(ms, 0), serial: ++this.serial, act };
    let at = heap.length;
    for (; at > 0 && before(timer, heap[(at - 1) >> 1]); at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1];
    heap[at] = timer;
    this.pending++;
    return timer;
  }

  cancel(timer) {
    if (!timer?.act) return;
    timer.act = undefined;
    this.pending--;
  }

  soon(act) {
    this.after(0, act);
  }

  pop() {
    const { heap } = this;
    const [first, last] = [heap[0], heap.pop()];
    let at = 0;
    for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
      if (child + 1 < heap.length && before(heap[child + 1], heap[child])) child++;
      if (before(last, heap[child])) break;
      heap[at] = heap[child];
    }
    if (heap.length > 0) heap[at] = last;
    return first;
  }

  async run(ms) {
    const end = this.time + ms;
    await settled();
    while (this.heap[0]?.due <= end) {
      const timer = this.pop();
      const { due, act } = timer;
      if (!act) continue;
      this.cancel(timer);
      this.time = due;
      act();
      await settled();
    }
    this.time = end;
  }
}
