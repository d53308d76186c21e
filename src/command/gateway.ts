import { dirname, resolve } from "node:path";
import { messageOf } from "../base/error.js";
import { checkConfig } from "../gateway/config/config.js";
import { checkTlsFiles } from "../gateway/config/sip-stack.js";
import type { GatewayConfig, SipIGatewayConfig } from "../gateway/index.js";
import { createLogger } from "../gateway/service.js";
import { startOwnGateway } from "../gateway/start.js";
import { warmUp } from "../gateway/warm-up.js";
import { type Command, EXIT, print, printJson, SWITCH, UsageError, VALUE } from "./command.js";
import { readYaml } from "./input/yaml.js";
import { IGNORED_SIGNALS } from "./signals.js";

function resolveTls({ tls }: GatewayConfig["sip"], folder: string): void {
  if (tls) for (const name of ["certificate", "key", "ca"] as const) tls[name] = resolve(folder, tls[name]);
}

function readConfig(path: string): GatewayConfig | SipIGatewayConfig {
  const config = readYaml(path) as GatewayConfig | SipIGatewayConfig;
  checkConfig(config, { media: false, transport: false });
  // Otherwise a start from another directory would leave the spooled records behind.
  if (config.billing?.rf) config.billing.rf.spool = resolve(dirname(path), config.billing.rf.spool);
  resolveTls(config.sip, dirname(path));
  checkTlsFiles(config.sip, "sip");
  if ("sipI" in config) {
    resolveTls(config.sipI, dirname(path));
    checkTlsFiles(config.sipI, "sipI");
  }
  return config;
}

export const command: Command = {
  help: `Usage: isup-sci gateway --config FILE [--check] [--no-warm-up]
       isup-sci gateway --schema

Runs the gateway between SIP and ISUP, on M3UA or inside SIP (SIP-I). It logs to standard output.
SIGTERM or Ctrl-C takes no new calls and waits for the others; a second one releases them at once.
SIGHUP, SIGUSR1 and SIGUSR2 are ignored.

  --config FILE        YAML or JSON. In the package, docs/reference/configuration.md has every key
  --check              Only check the configuration, and the TLS files that it names
  --no-warm-up         Open the ports at once. By default it first plays calls in memory, for up to
                       3 s, so that Node has compiled its code before the first real call
  --schema             Only print the configuration's JSON Schema, for an editor

Example:
  isup-sci gateway --config gateway.yaml --check`,
  flags: { config: VALUE, check: SWITCH, "no-warm-up": SWITCH, schema: SWITCH },
  takesFile: false,
  async run(_file, flags) {
    if (flags.schema) {
      if (flags.config !== undefined || flags.check) throw new UsageError("give --schema alone");
      printJson(require("../../docs/reference/gateway.schema.json"));
      return EXIT.done;
    }
    if (flags.config === undefined) throw new UsageError("give --config FILE");
    const config = readConfig(flags.config as string);
    if (flags.check) {
      print("The configuration is valid.");
      return EXIT.done;
    }
    const log = { level: "info", format: "text", ...config.log } as const;
    const logger = createLogger(log, process.stdout);
    for (const signal of IGNORED_SIGNALS) process.on(signal, () => logger.info(`${signal} is ignored`));
    const warming = flags["no-warm-up"] ? undefined : warmUp("sipI" in config ? "sipI" : "circuits", log);
    const starting = Promise.resolve(warming)
      .catch((error) => logger.warn(`the warm-up failed, so the first calls cost more: ${messageOf(error)}`))
      .then(() => startOwnGateway(config));
    let signals = 0;
    await new Promise<void>((stopped, failed) => {
      starting.catch(failed);
      for (const signal of ["SIGTERM", "SIGINT"]) {
        process.on(
          signal,
          () =>
            void starting
              .then((gateway) => gateway.stop(signals++ > 0 ? 0 : undefined))
              .then(stopped, failed),
        );
      }
    });
    return EXIT.done;
  },
};
