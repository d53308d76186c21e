// A gateway under load, and what is measured of it.
import { openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { freePort } from "../../src/tools/demo/ports.js";
import { gatewayProcess, scratch } from "../support/run.js";

const COUNTERS = {
  answered: /calls_total.*"answered"/,
  overload: /calls_total.*"overload"/,
  refused: /calls_total.*"refused"/,
  tariffs: /tariffs_total/,
  delivered: /tariffs_total.*"delivered"/,
};

export const cpuSeconds = ({ child }) =>
  readFileSync(`/proc/${child.pid}/stat`, "utf8")
    .split(" ")
    .slice(13, 15)
    .reduce((sum, ticks) => sum + ticks / 100, 0);

/** It logs at level info to a file. */
export async function measuredGateway(config) {
  // SIPp would count an OPTIONS as a failed call.
  for (const side of [config.sip, config.sipI]) for (const peer of side?.peers ?? []) peer.ping = false;
  const gateway = gatewayProcess(
    { ...config, http: { port: await freePort() }, log: { format: "json" } },
    { stdio: ["ignore", openSync(join(scratch(), "log"), "w"), "inherit"] },
    process.env.GATEWAY_FLAGS?.split(" "),
    [],
  );
  const megabytes = async (kind) =>
    Math.round((await gateway.metric(new RegExp(`memory_bytes.*"${kind}"`))) / 1e6);
  return Object.assign(gateway, {
    megabytes,
    counters: async () =>
      Object.fromEntries(
        await Promise.all(
          Object.entries(COUNTERS).map(async ([name, pattern]) => [name, await gateway.metric(pattern)]),
        ),
      ),
    /** Prints the memory every 2 minutes, until `ended` resolves. */
    async watchMemory(ended) {
      let minutes = 0;
      const watch = setInterval(async () => {
        minutes += 2;
        console.log(
          `  ${minutes} min: resident ${await megabytes("rss")} MB, heap ${await megabytes("heapUsed")} MB`,
        );
      }, 120_000);
      return ended.finally(() => clearInterval(watch));
    },
  });
}

/** Each call lasts a second. */
export function sippFlags(rate, seconds) {
  const flags = `-m ${rate * seconds} -l 100000 -d 1000 -buff_size ${4 * 2 ** 20} -recv_timeout 33000 -timeout ${seconds + 60}`;
  return [flags, process.env.SIPP_FLAGS].filter(Boolean).join(" ").split(" ");
}
