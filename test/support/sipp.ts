import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { freePort } from "../../src/tools/demo/ports.js";
import { background, scratch } from "./run.js";

/**
 * Starts SIPp on loopback, with a scenario of test/interop/sipp or the path of another. `counts`
 * resolves at its end with its own tally.
 */
export async function sipp(scenario, port, flags) {
  const cwd = scratch();
  const path = scenario.endsWith(".xml") ? scenario : resolve(`test/interop/sipp/${scenario}.xml`);
  const local = [
    "-i",
    "127.0.0.1",
    "-p",
    String(port),
    "-bind_local",
    "-ci",
    "127.0.0.1",
    "-mi",
    "127.0.0.1",
    "-mp",
    String(await freePort()),
  ];
  const started = background("sipp", ["-sf", path, "-nostdin", ...local, ...flags.map(String)], { cwd });
  const last = (name) =>
    Number(
      [...started.output.matchAll(new RegExp(`${name} call\\s+\\|\\s+\\d+\\s+\\|\\s+(\\d+)`, "g"))].at(
        -1,
      )?.[1],
    );
  return Object.assign(started, {
    cwd,
    counts: started.exited.then(() => ({ successful: last("Successful"), failed: last("Failed") })),
  });
}

/** Whether a program has that UDP port of 127.0.0.1. */
export const isBound = (port) =>
  readFileSync("/proc/net/udp", "utf8").includes(
    `: 0100007F:${port.toString(16).toUpperCase().padStart(4, "0")} `,
  );
