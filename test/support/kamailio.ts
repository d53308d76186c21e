import { until } from "../../src/tools/demo/lab.js";
import { background, file, scratch } from "./run.js";
import { isBound } from "./sipp.js";

/** Kamailio on one UDP port of loopback. End it with `stop`, which takes its children along. */
export async function kamailio(port, modules, routes) {
  const script = [
    "#!KAMAILIO",
    `listen=udp:127.0.0.1:${port}`,
    ...["children=1", "disable_tcp=yes", "auto_aliases=no", "dns=no"],
    ...modules.map((name) => `loadmodule "${name}.so"`),
    routes,
  ];
  const started = background("kamailio", ["-DD", "-E", "-f", file(script.join("\n")), "-Y", scratch()]);
  await until("Kamailio", () => isBound(port), 20_000).catch((error) => {
    throw new Error(`${error.message}: ${started.output}`);
  });
  return started;
}
