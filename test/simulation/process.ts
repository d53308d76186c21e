// One gateway's process, whose wall clock can be stepped and which can stand still.

/** The gateway's `Clock`. */
export class Process {
  /** How far its wall clock is from the true time. */
  stepped = 0;
  /** Each `{ from, to }`, in true time. */
  stalls = [];
  /** From the start of a stall until all that waited has run. */
  waiting;

  constructor(world, host) {
    this.world = world;
    // As on a real machine, the monotonic clock is no date.
    this.bootedAt = world.clock.now() - 5000;
    world.processes.set(host, this);
  }

  now() {
    return this.world.clock.now() - this.bootedAt;
  }

  wall() {
    return this.world.clock.now() + this.stepped;
  }

  after(ms, act) {
    const timer = { act };
    timer.due = this.world.clock.after(ms, () => this.run(() => timer.act?.(), "timers"));
    return timer;
  }

  cancel(timer) {
    if (!timer) return;
    timer.act = undefined;
    this.world.clock.cancel(timer.due);
  }

  soon(act) {
    this.world.clock.soon(() => this.run(act));
  }

  run(act, queue = "input") {
    if (this.waiting) this.waiting[queue].push(act);
    else act();
  }

  /** An event loop may wake in either phase, so the timers come first or the input does. */
  stall(ms) {
    const { clock, random } = this.world;
    if (this.waiting) return;
    const [timers, input] = [[], []];
    const queues = random.chance(0.5) ? [timers, input] : [input, timers];
    this.waiting = { timers, input };
    this.stalls.push({ from: clock.now(), to: clock.now() + ms });
    const next = () => {
      const act = queues.find((queue) => queue.length > 0)?.shift();
      if (act) clock.soon(next);
      else this.waiting = undefined;
      act?.();
    };
    clock.after(ms, next);
  }
}
