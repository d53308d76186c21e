import type { Note } from "../base/note.js";
import { writeBer } from "../tariff/codec/ber/write.js";
import { explain } from "../tariff/explain/explain.js";
import { labelOctets, type OctetLabel } from "../tariff/explain/octets.js";
import { tariffsIn } from "../tools/paste/tariffs.js";
import { type Command, EXIT, print, printJson, SWITCH, say, sayNotes, UsageError, VALUE } from "./command.js";
import { CAPS_HELP, capsFrom } from "./input/caps.js";
import { readSource } from "./input/file.js";
import { INPUT_FLAGS, INPUT_HELP, readingOf } from "./input/flags.js";
import { meterOptionsOf } from "./metering.js";

const OCTETS_A_LINE = 8;

function octetLines({ offset, hex, depth, label }: OctetLabel): string[] {
  const pairs = hex.match(/../g) ?? [];
  return Array.from({ length: Math.ceil(pairs.length / OCTETS_A_LINE) }, (_, row) => {
    const at = row * OCTETS_A_LINE;
    const octets = pairs.slice(at, at + OCTETS_A_LINE).join(" ");
    return `${String(offset + at).padStart(4)}  ${octets.padEnd(OCTETS_A_LINE * 3)} ${"  ".repeat(depth)}${row === 0 ? label : "(continued)"}`;
  });
}

export const command: Command = {
  help: `Usage: isup-sci explain [FILE] [options]

Says what a tariff means, and warns of what is legal but suspect. FILE is anything that to-sci or
to-isup takes.

  --octets             Label every octet of the BER too
  --json               Print the model instead. Both converters take it back
  --time-unit 1s       What a monetary rate is per
${CAPS_HELP}
  --pulse-price 0.06   The worth of one pulse, for the caps
  --charge-at interval-start | interval-end
${INPUT_HELP}

Examples:
  isup-sci explain tariff.hex --octets
  isup-sci explain body.xml --json > tariff.json`,
  flags: {
    ...INPUT_FLAGS,
    octets: SWITCH,
    json: SWITCH,
    "time-unit": VALUE,
    caps: VALUE,
    "pulse-price": VALUE,
    "charge-at": VALUE,
  },
  takesFile: true,
  run(file, flags) {
    if (flags.json && flags.octets) throw new UsageError("give --json or --octets, not both");
    const reading = readingOf(flags);
    const meter = meterOptionsOf(flags);
    const caps = capsFrom(flags);
    const notes: Note[] = [];
    const tariffs = tariffsIn(readSource(file), reading, notes);
    const texts = tariffs.map(({ message, ber, cic, fromXml }) => {
      const { heading, summary, terms, warnings } = explain(message, { ...meter, caps, fromXml });
      const labels = flags.octets
        ? labelOctets(ber ?? writeBer(message, reading.agreement), reading.profile)
        : [];
      if (flags.json) for (const warning of warnings) say("warning", warning);
      const lines = [
        `${heading}${cic === undefined ? "" : `, on CIC ${cic}`}:`,
        `  ${summary}`,
        ...terms,
        ...warnings.map((warning) => `Warning: ${warning}.`),
      ];
      return [...lines, ...(flags.octets ? ["", ...labels.flatMap(octetLines)] : [])].join("\n");
    });
    sayNotes(notes);
    if (flags.json)
      printJson(tariffs.length === 1 ? tariffs[0]?.message : tariffs.map(({ message }) => message));
    else print(texts.join("\n\n"));
    return EXIT.done;
  },
};
