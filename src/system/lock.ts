// One client to a spool. The lock is the kernel's (flock), so it ends with its process, and holds
// between containers that share the directory. The file named lock is for people, and for the first
// release, which knows no other lock.
import { spawnSync } from "node:child_process";
import {
  closeSync,
  openSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { constants, uptime } from "node:os";
import { basename, join } from "node:path";
import { TariffError } from "../base/error.js";

type Attempt = "taken" | "busy" | "unavailable";

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

/** Node has no flock. A lock belongs to the open file, so the one that a child takes stays ours. */
function byCommand(descriptor: number): Attempt {
  const { status, stderr } = spawnSync("flock", ["-n", "3"], {
    stdio: ["ignore", "ignore", "pipe", descriptor],
  });
  if (status === 0) return "taken";
  return status === 1 && stderr.length === 0 ? "busy" : "unavailable";
}

const EXCLUSIVE_AT_ONCE = 2 | 4;

/** For an image without the command. koffi is optional, and comes ready built. */
function byLibrary(descriptor: number): Attempt {
  try {
    const koffi = require("koffi");
    if (koffi.load(null).func("int flock(int, int)")(descriptor, EXCLUSIVE_AT_ONCE) === 0) return "taken";
    return koffi.errno() === constants.errno.EWOULDBLOCK ? "busy" : "unavailable";
  } catch {
    return "unavailable";
  }
}

export function readOr(path: string, fallback: string): string {
  try {
    return readFileSync(path, "utf8").trim() || fallback;
  } catch (error) {
    if (codeOf(error) === "ENOENT") return fallback;
    throw error;
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

const TICK_MS = 10;
const CLOCK_SLACK_MS = 2000;

/** An id comes round again. Where /proc tells, the writer is a Node that is older than its file. */
function mayHaveWritten(pid: number, path: string): boolean {
  if (!(pid > 0) || pid === process.pid || !isRunning(pid)) return false;
  try {
    if (readlinkSync("/proc/self") !== String(process.pid)) return true;
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    const startedAt = Date.now() - uptime() * 1000 + Number(fields[19]) * TICK_MS;
    if (fields[0] === "Z" || startedAt > statSync(path).mtimeMs + CLOCK_SLACK_MS) return false;
    const program = basename(readlinkSync(`/proc/${pid}/exe`));
    return program.includes("node") || program.startsWith(basename(process.execPath));
  } catch {
    return true;
  }
}

/** The spools that this process has open, for where the kernel has no lock to give. */
const held = new Set<string>();

export class Lock {
  /** False where only the process id guards the spool. */
  readonly byKernel: boolean;
  private readonly directory: string;
  private readonly path: string;
  private descriptor: number | undefined;

  /** Throws when the spool is in use. */
  constructor(directory: string) {
    this.directory = realpathSync(directory);
    this.path = join(directory, "lock");
    // No release removes or replaces this file, and it needs no more room on a full disk.
    const descriptor = openSync(join(directory, "version"), "a");
    try {
      let outcome = held.has(this.directory) ? "busy" : byCommand(descriptor);
      if (outcome === "unavailable") outcome = byLibrary(descriptor);
      this.byKernel = outcome === "taken";
      this.refuseIfUsed(outcome);
      this.sign();
    } catch (error) {
      closeSync(descriptor);
      throw error;
    }
    this.descriptor = descriptor;
    held.add(this.directory);
  }

  release(): void {
    if (this.descriptor === undefined) return;
    try {
      rmSync(this.path, { force: true });
    } finally {
      closeSync(this.descriptor);
      this.descriptor = undefined;
      held.delete(this.directory);
    }
  }

  private refuseIfUsed(outcome: Attempt): void {
    const text = readOr(this.path, "0");
    const owner = Number(text);
    const outlived = this.byKernel && text.startsWith("+");
    if (outcome !== "busy" && (outlived || !mayHaveWritten(owner, this.path))) return;
    const remedy = outcome === "busy" ? "" : "; remove the file named lock if that is no gateway";
    throw new TariffError(
      "invalid-option",
      `${owner > 0 ? `process ${owner}` : "another process"} is using the spool`,
      { path: "spool", value: this.directory, expected: `a directory of its own${remedy}` },
    );
  }

  /** The plus says that the writer had the kernel's lock. The first release reads the same number. */
  private sign(): void {
    try {
      writeFileSync(this.path, `${this.byKernel ? "+" : ""}${process.pid}\n`);
    } catch (error) {
      // Sending what is there is the way to make room.
      if (codeOf(error) !== "ENOSPC" && codeOf(error) !== "EDQUOT") throw error;
    }
  }
}
