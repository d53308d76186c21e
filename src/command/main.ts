#!/usr/bin/env node
import { parseArgs } from "node:util";
import { messageOf, TariffError } from "../base/error.js";
import { type Command, EXIT, print, say, UsageError } from "./command.js";

// Each is loaded when it is asked for, so that the converter starts at once.
const COMMANDS = new Map<string, () => { command: Command }>([
  ["to-sci", () => require("./to-sci.js")],
  ["to-isup", () => require("./to-isup.js")],
  ["explain", () => require("./explain.js")],
  ["cost", () => require("./cost.js")],
  ["audit", () => require("./audit.js")],
  ["export", () => require("./export.js")],
  ["serve", () => require("./serve.js")],
  ["gateway", () => require("./gateway.js")],
  ["workbench", () => require("./workbench.js")],
  ["demo", () => require("./demo.js")],
]);

const HELP = `Usage: isup-sci COMMAND [FILE] [options]

Tariff interworking between the ISUP Charging ASE and application/vnd.etsi.sci+xml.

  to-sci    Convert Charging ASE octets to the XML body, and write their CRGA
  to-isup   Convert an XML body, or a SIP message, to Charging ASE octets
  explain   Say what a tariff means, label its octets, or print its model
  cost      Print the itemised bill of a call, or how long an amount lasts
  audit     Find the tariff faults in a pcap or pcapng capture
  export    Print a tariff as an Rf record, advice of charge or e-parameters
  serve     Answer JSON-RPC, for an MGCF in another language
  gateway   Run the gateway between M3UA and SIP
  workbench Write a web page that explains, plots and builds tariffs, offline
  demo      Run two premium-rate calls through the gateway, on loopback

Examples:
  echo a11880020500a103810105a30a80050282060101810101850108 | isup-sci to-sci
  isup-sci to-isup body.xml
  isup-sci cost tariff.xml --duration 90s
  isup-sci audit trace.pcapng --html report.html

Without FILE, or with -, standard input is read. Results go to standard output, and notes and
errors to standard error. Exit status: 0 done, 1 refused, 2 wrong usage.

  isup-sci COMMAND --help    the command's options
  isup-sci --version`;

/** parseArgs takes the offset in `--zone -05:00` for a flag. */
const withOffsets = (args: string[]): string[] =>
  args.map((arg, index) => (args[index - 1] === "--zone" && /^-\d/.test(arg) ? `UTC${arg}` : arg));

async function run([name, ...args]: string[]): Promise<number> {
  if (name === "help" && args[0]) return run([args[0], "--help"]);
  if (name === "--help" || name === "-h" || name === "help") print(HELP);
  else if (name === "--version" || name === "-v")
    print((require("../../package.json") as { version: string }).version);
  else {
    // Before the service is loaded, which takes a while.
    if (name === "gateway" || name === "serve")
      (require("./signals.js") as typeof import("./signals.js")).outliveSurroundings();
    const command = COMMANDS.get(name ?? "")?.().command;
    if (!command)
      throw new UsageError(
        `${name ? `unknown command "${name}"` : "no command"}; the commands are ${[...COMMANDS.keys()].join(", ")}`,
      );
    const options = { ...command.flags, help: { type: "boolean", short: "h" } } as const;
    const { values, positionals, tokens } = parseArgs({
      args: withOffsets(args),
      options,
      allowPositionals: true,
      tokens: true,
    });
    const names = tokens.flatMap((token) =>
      token.kind === "option" && !command.flags[token.name]?.multiple ? token.name : [],
    );
    const repeated = names.find((one, index) => names.indexOf(one) !== index);
    if (values.help) print(command.help);
    else if (repeated) throw new UsageError(`--${repeated} is given twice`);
    else if (command.takesFile !== "several" && positionals.length > Number(command.takesFile))
      throw new UsageError(`unexpected argument "${positionals.at(-1)}"`);
    else return command.run(positionals[0], values, positionals.slice(1));
  }
  return EXIT.done;
}

function report(error: unknown): number {
  const badFlag = String((error as NodeJS.ErrnoException).code).startsWith("ERR_PARSE_ARGS");
  say("error", badFlag ? (messageOf(error).split(/\. To specify|\n/)[0] as string) : messageOf(error));
  const name = process.argv[2] ?? "";
  if (error instanceof UsageError || badFlag)
    say("help", `isup-sci ${COMMANDS.has(name) ? `${name} ` : ""}--help`);
  return error instanceof UsageError ||
    badFlag ||
    (error instanceof TariffError && error.code === "invalid-option")
    ? EXIT.usage
    : EXIT.refused;
}

// A reader such as `head` may stop early, which is no fault.
process.stdout.on(
  "error",
  (error: NodeJS.ErrnoException) => error.code === "EPIPE" || process.exit(report(error)),
);

void run(process.argv.slice(2))
  .catch(report)
  .then((status) => {
    process.exitCode = status;
  });
