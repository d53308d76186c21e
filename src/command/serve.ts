import { messageOf, printable } from "../base/error.js";
import { lossText } from "../base/logger.js";
import { invalidOption, isRecord } from "../base/settings.js";
import { batched, preloadReaders } from "../gateway/service.js";
import { MAX_CALLS } from "../host/serve/calls.js";
import { converse, LINGER_MS } from "../host/serve/connection.js";
import { createService, type Service } from "../host/serve/service.js";
import { listen } from "../host/serve/socket.js";
import { type Command, EXIT, type Flags, integer, UsageError, VALUE } from "./command.js";
import { readYaml } from "./input/yaml.js";

type Options = Parameters<typeof createService>[0];

/** The keys of a gateway's file. Any other beside `interworking` is more likely an option that slipped out. */
const GATEWAY_KEYS = "interworking sctp m3ua isup sip sipI media limits log http billing".split(" ");

function configured(path: string): Record<string, unknown> {
  const file = readYaml(path);
  if (!isRecord(file)) throw invalidOption(path, file, "the interworking options, as keys and values");
  if (!("interworking" in file)) return file;
  const stray = Object.keys(file).find((key) => !GATEWAY_KEYS.includes(key));
  if (stray !== undefined) throw invalidOption(stray, file[stray], "it under interworking, or not at all");
  if (!isRecord(file.interworking)) throw invalidOption("interworking", file.interworking, "an object");
  return file.interworking;
}

function optionsOf(flags: Flags): Options {
  const { network, config, socket } = flags;
  if (network === undefined && config === undefined)
    throw new UsageError("give --network ID or --config FILE");
  if (config === "-" && socket === undefined)
    throw new UsageError("standard input carries the requests, so --config needs a file");
  if (socket === "") throw new UsageError("--socket needs a path");
  const options = config === undefined ? {} : configured(config as string);
  const firstReference = integer(flags, "first-reference", 0, 0xffff_ffff) ?? options.firstReference;
  return { ...options, network: network ?? options.network, firstReference } as Options;
}

/** The calls must outlive whoever reads standard error. */
function say(kind: string, text: string): void {
  batched(process.stderr, (lost) => `warning: ${lossText(lost)}\n`).write(`${kind}: ${printable(text)}\n`);
}

/** A host may never read standard error, so what is written there is bounded too. */
function warner(): (message: string) => void {
  let count = 0;
  return (message) => {
    count++;
    if (count <= 100) say("warning", message);
    else if (Number.isInteger(Math.log2(count))) say("warning", `${message} (${count} warnings so far)`);
  };
}

async function onStandardStreams(service: Service, signalled: Promise<void>): Promise<number> {
  const stop = new AbortController();
  try {
    await Promise.race([converse(service, process.stdin, process.stdout, stop.signal), signalled]);
  } catch (error) {
    throw new Error(`the host went away unanswered: ${messageOf(error)}`);
  } finally {
    stop.abort();
    process.stdin.destroy();
  }
  // After a signal, what has been answered may still be unread, and would keep the process for ever.
  setTimeout(() => {
    say("error", "stopped before the host had read every response");
    process.exit(EXIT.refused);
  }, LINGER_MS).unref();
  return EXIT.done;
}

export const command: Command = {
  help: `Usage: isup-sci serve (--network ID | --config FILE) [--socket PATH]

Answers JSON-RPC 2.0, one message a line, on standard input and output until the input ends.
docs/serve.md has the methods, and mapping/serve.schema.json their JSON Schema.

  --network ID         Our networkIdentification, such as 0.2.262.2.9. It overrides the file's
  --config FILE        The interworking options in YAML or JSON: bare, or as in a gateway's file
  --socket PATH        Listen on this Unix socket instead, until SIGTERM or Ctrl-C
  --first-reference N  Where our referenceIDs count from. Default 1
  --max-calls N        The calls that may be open at once. Default ${MAX_CALLS}

Example:
  isup-sci serve --network 0.2.262.2.9 < docs/examples/call.jsonl`,
  flags: { network: VALUE, config: VALUE, socket: VALUE, "first-reference": VALUE, "max-calls": VALUE },
  takesFile: false,
  async run(_file, flags) {
    const warn = warner();
    const maxCalls = integer(flags, "max-calls", 1, 10_000_000);
    const service = createService(optionsOf(flags), { maxCalls, warn });
    preloadReaders();
    const signalled = new Promise<void>((stop) => {
      for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"]) process.on(signal, () => stop());
    });
    if (flags.socket === undefined) return onStandardStreams(service, signalled);
    const close = await listen(service, flags.socket as string, warn);
    say("listening", flags.socket as string);
    await signalled;
    await close();
    return EXIT.done;
  },
};
