import { closeSync } from "node:fs";
import { basename } from "node:path";
import { setFlagsFromString } from "node:v8";
import { TariffError } from "../base/error.js";
import {
  type AuditedCall,
  type AuditOptions,
  type AuditSummary,
  auditCaptures,
} from "../tools/audit/index.js";
import { open, openCaptures } from "./audit/captures.js";
import { csvOutput, jsonOutput, pageOutput, textOutput } from "./audit/output.js";
import { periodOf, zoneOf } from "./audit/period.js";
import { type Command, EXIT, type Flags, SWITCH, say, UsageError, VALUE } from "./command.js";
import { CAPS_HELP, capsFrom } from "./input/caps.js";
import { readingOf } from "./input/flags.js";
import { duration, METER_FLAGS, METER_HELP, meterOptionsOf } from "./metering.js";

function optionsOf(flags: Flags): AuditOptions {
  return {
    profile: readingOf(flags).profile,
    meter: meterOptionsOf(flags),
    caps: capsFrom(flags),
    tcrgaMs: flags.tcrga === undefined ? undefined : duration("tcrga", flags.tcrga as string),
    disabledRules: flags["disable-rule"] as AuditOptions["disabledRules"],
    agreedNetworks: flags["agreed-network"] as string[] | undefined,
    plot: flags.html !== undefined,
    number: flags.number as string | undefined,
    onlyFindings: flags.findings as boolean | undefined,
  };
}

/** With the zone, since a forgotten one is the likeliest reason why nothing matches. */
function selectionOf(flags: Flags, zone: string): string {
  const typed = ["number", "since", "until"].flatMap((name) =>
    flags[name] === undefined ? [] : `--${name} ${flags[name]}`,
  );
  if (flags.since ?? flags.until) typed.push(`--zone ${zone}`);
  if (flags.findings) typed.push("--findings");
  return typed.join(" ");
}

export const command: Command = {
  help: `Usage: isup-sci audit [CAPTURE...] [options]

Lists the calls in pcap or pcapng captures with their tariffs and their cost, and reports what went
wrong, with frame numbers. Several captures are merged by time. Exit status: 0 no findings, 1 some,
2 no capture or wrong usage.

  --number NUMBER      Only calls from or to this number, however it is spelt
  --since TIME         Only calls that were in progress between these times. TIME is ISO 8601,
  --until TIME         in --zone if it names none. 14:05 alone holds on every day of the capture
  --findings           Only calls that have findings
  --zone UTC           For times shown and typed: Europe/Berlin, +02:00 or local
  --json               Print { calls, findings, read, passedOver, warnings, … }, with times in UTC
  --csv                Print one row for each call
  --html FILE          Write one page too: a table of calls, each with its ladder and its plot
  --tcrga 10s          A CRGA after this long is late (6s to 15s)
  --agreed-network OID Tariffs from other networks are findings. May be repeated
  --disable-rule NAME  Do not report this reason to refuse (docs/conformance.md). May be repeated
${CAPS_HELP}
${METER_HELP}
  --profile FILE       What the two networks agree on, as JSON (docs/decisions.md)

Examples:
  isup-sci audit trace.pcapng --findings
  isup-sci audit trace.pcap --number "0900 123 0008" --since 14:00 --until 14:10 --zone Europe/Berlin
  isup-sci audit sip.pcap isup.pcap --html report.html`,
  flags: {
    ...METER_FLAGS,
    ...Object.fromEntries(
      ["profile", "caps", "html", "tcrga", "number", "since", "until", "zone"].map((name) => [name, VALUE]),
    ),
    json: SWITCH,
    csv: SWITCH,
    findings: SWITCH,
    "agreed-network": { ...VALUE, multiple: true },
    "disable-rule": { ...VALUE, multiple: true },
  },
  takesFile: "several",
  async run(file, flags, more = []) {
    if (file === undefined && process.stdin.isTTY) throw new UsageError("give a capture file");
    if (flags.json && flags.csv) throw new UsageError("give one of --json and --csv");
    // With memory to spare V8 lets garbage grow to several times what is in use.
    setFlagsFromString("--heap-growing-percent=70");
    const zone = zoneOf(flags);
    const { since, until, daily } = periodOf(flags, zone);
    const options = { ...optionsOf(flags), since, until };
    const path = flags.html as string | undefined;
    const captures = openCaptures([file ?? "-", ...more], path);
    const view = { zone, selection: selectionOf(flags, zone.name) };
    const out = (flags.json ? jsonOutput : flags.csv ? csvOutput : textOutput)(view);
    const title = captures.map(({ name }) => basename(name)).join(", ");
    const page = path === undefined ? undefined : pageOutput(view, title);
    const left = { calls: 0, findings: 0 };
    const onCall = (call: AuditedCall): void => {
      if (daily && !daily(call)) {
        left.calls++;
        left.findings += call.findings.length;
        return;
      }
      out.add(call);
      page?.add(call);
    };
    let summary: AuditSummary;
    try {
      summary = await auditCaptures(captures, onCall, options);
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
    summary.calls -= left.calls;
    summary.findings -= left.findings;
    out.write(1, summary);
    for (const warning of summary.warnings) say("warning", warning);
    if (page) {
      const descriptor = open(path as string, "w");
      page.write(descriptor, summary);
      closeSync(descriptor);
    }
    return summary.findings > 0 ? EXIT.refused : EXIT.done;
  },
};
