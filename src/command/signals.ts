// What keeps a service, and so its calls, alive.
import { closeSync } from "node:fs";
import { isatty } from "node:tty";

/** By default SIGHUP and SIGUSR2 end the process, and SIGUSR1 opens a debugger. Node ignores SIGPIPE itself. */
export const IGNORED_SIGNALS = ["SIGHUP", "SIGUSR1", "SIGUSR2"] as const;

export function outliveSurroundings(): void {
  for (const signal of IGNORED_SIGNALS) process.on(signal, () => {});
  process.stderr.on("error", () => {});
  // Node aborts at exit if it cannot restore the modes of a terminal that has gone.
  const terminals = [0, 1, 2].filter((fd) => isatty(fd));
  process.on("exit", () => {
    for (const fd of terminals) if (!isatty(fd)) closeSync(fd);
  });
}
