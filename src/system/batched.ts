// The lines of a log on their way out. No trouble at the far end throws, blocks the thread or fills the memory.
import { constants, openSync, writeSync } from "node:fs";
import type { Writable } from "node:stream";

/** What may wait for a slow reader. Further lines are lost. */
const MOST_HELD = 4 * 2 ** 20;
/** A long turn of the event loop writes each time that it has logged this much. */
const BATCH = 65_536;
/** The most entries that wait to be made into lines. */
const MOST_DEFERRED = 256;
/** A log may write `burst` times at once, and earns one more write in each `everyMs`. */
const PACE = { burst: 50, everyMs: 50 };
const RETRY_MS = { full: 10, broken: 500 };
/** How long the end of the process waits for a slow reader. */
const EXIT_MS = 2000;
const NEWLINE = 0x0a;

type Output = Writable & { fd?: number; isTTY?: boolean };
/** Gives how many octets were taken, and throws if the output is broken. */
type Put = (octets: Buffer) => number;

/** Node's own descriptor for a terminal blocks, for as long as Ctrl-S or a dead connection holds it. */
function reopened(fd: number): number {
  try {
    return openSync(`/dev/fd/${fd}`, constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  } catch {
    return fd;
  }
}

/** Node has made a pipe non-blocking. Its descriptor tells how much went, and its stream would not. */
function putFor(stream: Output): Put {
  if (stream.fd === undefined || stream.fd === null) {
    stream.on("error", () => {});
    return (octets) => {
      if (stream.destroyed) throw new Error("the stream is closed");
      if (stream.writableNeedDrain) return 0;
      stream.write(octets);
      return octets.length;
    };
  }
  const fd = stream.isTTY ? reopened(stream.fd) : stream.fd;
  return (octets) => {
    try {
      // The host may be in the middle of a line of its own.
      return stream.writableLength > 0 ? 0 : writeSync(fd, octets);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "EAGAIN") return 0;
      throw error;
    }
  };
}

/**
 * Passes lines on in batches, since each write is a system call. A quiet log writes at the end of each turn of
 * the event loop, and a busy one at the pace of `PACE`. What waits is written when the process exits, even by an exception.
 */
export class BatchedLines {
  lost = 0;
  /** The line that tells of a loss. */
  notice: (count: number) => string;
  private readonly put: Put;
  private readonly deferred: (() => void)[] = [];
  private flushesAt: "turn" | "pace" | undefined;
  /** When the writes so far will all have been earned. */
  private earnedAt = 0;
  /** Lines since the last flush. */
  private text = "";
  /** Their length, with that of the lines that were lost. */
  private offered = 0;
  /** What the output has not taken yet. */
  private held: Buffer[] = [];
  private heldOctets = 0;
  private isMidLine = false;
  private reported = 0;
  private isFull = false;
  private isExiting = false;
  private retry: NodeJS.Timeout | undefined;

  constructor(stream: Output, notice: BatchedLines["notice"]) {
    this.put = putFor(stream);
    this.notice = notice;
    process.on("exit", () => this.finish());
  }

  /** `line` ends with its only newline. */
  write(line: string): void {
    this.schedule(false);
    this.offered += line.length;
    if (this.heldOctets < MOST_HELD) this.text += line;
    else this.lost++;
    if (this.offered >= BATCH || this.isExiting) this.send();
  }

  /** Runs `writer`, which may call `write`, just before the next batch leaves. An urgent one has it leave in this turn. */
  defer(writer: () => void, isUrgent: boolean): void {
    this.schedule(isUrgent);
    if (this.deferred.push(writer) >= MOST_DEFERRED || this.isExiting) this.flush();
  }

  private schedule(isUrgent: boolean): void {
    if (this.flushesAt === "turn" || (this.flushesAt && !isUrgent)) return;
    const now = performance.now();
    const flush = (): void => {
      this.flush();
      this.flushesAt = undefined;
    };
    const isInBurst = this.earnedAt - now < PACE.burst * PACE.everyMs;
    if (isInBurst) this.earnedAt = Math.max(this.earnedAt, now) + PACE.everyMs;
    else if (!isUrgent) this.earnedAt += PACE.everyMs;
    this.flushesAt = isInBurst || isUrgent ? "turn" : "pace";
    if (this.flushesAt === "turn") setImmediate(flush);
    else setTimeout(flush, PACE.everyMs).unref();
  }

  private flush(): void {
    for (const writer of this.deferred.splice(0)) writer();
    this.send();
  }

  private send(): void {
    if (this.text) this.hold(Buffer.from(this.text));
    [this.text, this.offered] = ["", 0];
    let trouble: keyof typeof RETRY_MS | undefined;
    try {
      if (!this.drain() || !this.report()) trouble = "full";
    } catch {
      this.discard();
      trouble = "broken";
    }
    this.isFull = trouble === "full";
    clearTimeout(this.retry);
    this.retry = trouble && setTimeout(() => this.flush(), RETRY_MS[trouble]).unref();
  }

  private hold(octets: Buffer): void {
    this.held.push(octets);
    this.heldOctets += octets.length;
  }

  /** Whether all has gone. */
  private drain(): boolean {
    for (let first = this.held[0]; first; first = this.held[0]) {
      const taken = this.put(first);
      if (taken === 0) return false;
      this.heldOctets -= taken;
      this.isMidLine = first[taken - 1] !== NEWLINE;
      if (taken < first.length) this.held[0] = first.subarray(taken);
      else this.held.shift();
    }
    return true;
  }

  /** The notice is held only once it has begun to leave, so it is never among the lost lines. */
  private report(): boolean {
    if (this.reported === this.lost) return true;
    const notice = Buffer.from(this.notice(this.lost - this.reported));
    const taken = this.put(notice);
    if (taken === 0) return false;
    this.reported = this.lost;
    this.isMidLine = taken < notice.length;
    if (this.isMidLine) this.hold(notice.subarray(taken));
    return !this.isMidLine;
  }

  /** The rest of a line that a full disk has cut is kept, so that the next line does not run into it. */
  private discard(): void {
    const all = Buffer.concat(this.held);
    const kept = this.isMidLine ? all.indexOf(NEWLINE) + 1 : 0;
    for (let at = all.indexOf(NEWLINE, kept); at >= 0; at = all.indexOf(NEWLINE, at + 1)) this.lost++;
    this.held = kept > 0 ? [Buffer.from(all.subarray(0, kept))] : [];
    this.heldOctets = kept;
  }

  private finish(): void {
    this.isExiting = true;
    this.flush();
    const pause = new Int32Array(new SharedArrayBuffer(4));
    for (let ms = 0; ms < EXIT_MS && (this.held.length > 0 || this.isFull); ms += RETRY_MS.full) {
      Atomics.wait(pause, 0, 0, RETRY_MS.full);
      this.flush();
    }
  }
}

const opened = new WeakMap<Output, BatchedLines>();

/** All writers of one stream share its lines, so that none cuts into another's. */
export function batched(stream: Output, notice: BatchedLines["notice"]): BatchedLines {
  const lines = opened.get(stream) ?? new BatchedLines(stream, notice);
  opened.set(stream, lines);
  lines.notice = notice;
  return lines;
}
