import { closeSync, createReadStream, fstatSync, openSync, statSync } from "node:fs";
import { basename } from "node:path";
import { pipeline, Readable } from "node:stream";
import { setFlagsFromString } from "node:v8";
import { createGunzip } from "node:zlib";
import { type AuditedCall, type AuditOptions, type AuditSummary, auditCapture } from "../audit/index.js";
import { callSection, findingRow, pageFrame } from "../audit/report/html.js";
import { callLines, findingLine, summaryLine } from "../audit/report/text.js";
import { TariffError } from "../base/error.js";
import { type Command, EXIT, type Flags, SWITCH, say, UsageError, VALUE } from "./command.js";
import { fileError, isStandardInput } from "./input/file.js";
import { readingOf } from "./input/tariffs.js";
import { duration, METER_FLAGS, METER_HELP, meterOptionsOf } from "./metering.js";
import { Spill, writeAll } from "./spill.js";

const BAR = 30;

function open(path: string, mode: "r" | "w"): number {
  try {
    return openSync(path, mode);
  } catch (error) {
    throw fileError(mode === "r" ? "read" : "write", path, error);
  }
}

async function* withProgress(descriptor: number, name: string): AsyncGenerator<Buffer> {
  const { size } = fstatSync(descriptor);
  const shows = process.stderr.isTTY;
  let read = 0;
  let shownAt = 0;
  try {
    for await (const chunk of createReadStream("", { fd: descriptor, highWaterMark: 256 * 1024 })) {
      read += chunk.length;
      if (shows && performance.now() - shownAt > 100) {
        shownAt = performance.now();
        const bar =
          size > 0
            ? `[${"#".repeat(Math.min(BAR, Math.floor((read / size) * BAR))).padEnd(BAR)}] ${Math.floor((read / size) * 100)}% `
            : "";
        process.stderr.write(`\r${bar}${(read / 1e6).toFixed(0)} MB`);
      }
      yield chunk;
    }
  } catch (error) {
    throw fileError("read", name, error);
  } finally {
    if (shownAt > 0) process.stderr.write("\r\x1b[K");
  }
}

/** Wireshark can save compressed. */
async function* unzipped(chunks: AsyncGenerator<Buffer>, warnings: string[]): AsyncGenerator<Buffer> {
  const first = await chunks.next();
  if (first.done) return;
  const all = (async function* () {
    yield first.value;
    yield* chunks;
  })();
  if (first.value[0] !== 0x1f || first.value[1] !== 0x8b) return yield* all;
  try {
    yield* pipeline(Readable.from(all), createGunzip(), () => {});
  } catch {
    warnings.push("the compressed file is cut short or damaged; what came before was read");
  }
}

function optionsOf(flags: Flags): AuditOptions {
  return {
    profile: readingOf(flags).profile,
    meter: meterOptionsOf(flags),
    tcrgaMs: flags.tcrga === undefined ? undefined : duration("tcrga", flags.tcrga as string),
    disabledRules: flags["disable-rule"] as AuditOptions["disabledRules"],
    agreedNetworks: flags["agreed-network"] as string[] | undefined,
    plot: flags.html !== undefined,
  };
}

/** A report is its calls and its findings, each gathered as they come, and what stands around them. */
class Report {
  readonly calls = new Spill();
  readonly findings = new Spill();

  write(descriptor: number, pieces: (string | Spill)[]): void {
    for (const piece of pieces) {
      if (typeof piece === "string") writeAll(descriptor, Buffer.from(piece));
      else piece.pour(descriptor);
    }
  }
}

export const command: Command = {
  help: `Usage: isup-sci audit [CAPTURE] [options]

Lists the calls in a pcap or pcapng capture with their tariffs and their cost, and reports what
went wrong, with frame numbers. Exit status: 0 no findings, 1 some, 2 no capture or wrong usage.

  --json               Print { calls, findings, packets, notUnderstood, warnings }
  --html FILE          Write one page too, with a ladder diagram and a plot for each call
  --tcrga 10s          A CRGA after this long is late (6s to 15s)
  --agreed-network OID Tariffs from other networks are findings. May be repeated
  --disable-rule NAME  Do not report this reason to refuse (docs/conformance.md). May be repeated
${METER_HELP}
  --profile FILE       What the two networks agree on, as JSON (docs/decisions.md)

Examples:
  isup-sci audit trace.pcapng
  isup-sci audit trace.pcap --html report.html`,
  flags: {
    ...METER_FLAGS,
    profile: VALUE,
    json: SWITCH,
    html: VALUE,
    tcrga: VALUE,
    "agreed-network": { ...VALUE, multiple: true },
    "disable-rule": { ...VALUE, multiple: true },
  },
  takesFile: true,
  async run(file, flags) {
    if (file === undefined && process.stdin.isTTY) throw new UsageError("give a capture file");
    // With memory to spare V8 lets garbage grow to several times what is in use.
    setFlagsFromString("--heap-growing-percent=30");
    const options = optionsOf(flags);
    const page = flags.html as string | undefined;
    const input = isStandardInput(file) ? 0 : open(file, "r");
    const [read, written] = [
      fstatSync(input),
      page === undefined ? undefined : statSync(page, { throwIfNoEntry: false }),
    ];
    if (written?.ino === read.ino && written.dev === read.dev)
      throw new UsageError("--html would overwrite the capture");
    const [out, html] = [new Report(), new Report()];
    let findings = 0;
    const onCall = ({ costCurve, ...call }: AuditedCall): void => {
      out.calls.add(
        flags.json
          ? `${call.number > 1 ? "," : ""}\n${JSON.stringify(call)}`
          : `${callLines(call).join("\n")}\n`,
      );
      if (page !== undefined) html.calls.add(callSection({ ...call, costCurve }));
      for (const finding of call.findings) {
        out.findings.add(
          flags.json
            ? `${findings++ > 0 ? "," : ""}\n${JSON.stringify(finding)}`
            : `  ${findingLine(finding)}\n`,
        );
        if (page !== undefined) html.findings.add(findingRow(finding));
      }
    };
    const warnings: string[] = [];
    let summary: AuditSummary;
    try {
      summary = await auditCapture(
        unzipped(withProgress(input, file ?? "standard input"), warnings),
        onCall,
        options,
      );
    } catch (error) {
      if (!(error instanceof TariffError)) throw error;
      say(
        "error",
        error.code === "wrong-input"
          ? `${error.message}. For a single tariff, use \`isup-sci explain\``
          : error.message,
      );
      return EXIT.usage;
    }
    summary.warnings.unshift(...warnings);
    const { packets, notUnderstood } = summary;
    const counts = JSON.stringify({ packets, notUnderstood, warnings: summary.warnings }).slice(1);
    if (flags.json)
      out.write(1, ['{"calls":[', out.calls, '\n],"findings":[', out.findings, `\n],${counts}\n`]);
    else
      out.write(1, [
        out.calls,
        summary.findings > 0 ? "\nFindings:\n" : "",
        out.findings,
        `\n${summaryLine(summary)}\n`,
      ]);
    for (const warning of summary.warnings) say("warning", warning);
    if (page !== undefined) {
      const [head, middle, tail] = pageFrame(
        isStandardInput(file) ? "standard input" : basename(file),
        summary,
      );
      const descriptor = open(page, "w");
      html.write(descriptor, [head, html.findings, middle, html.calls, tail]);
      closeSync(descriptor);
    }
    return summary.findings > 0 ? EXIT.refused : EXIT.done;
  },
};
