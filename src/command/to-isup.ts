import type { Note } from "../base/note.js";
import { toHex } from "../base/octets.js";
import { carryBer } from "../tariff/carrier/isup/app.js";
import { writeBer } from "../tariff/codec/ber/write.js";
import { noteAdviceOnly, noteUnreachable } from "../tariff/convert/losses.js";
import { xmlToBer } from "../tariff/convert/translate.js";
import { bodyOf } from "../tariff/model/inspect.js";
import type { Source } from "../tools/paste/source.js";
import { bodiesIn, modelsIn, type Reading } from "../tools/paste/tariffs.js";
import { type Command, choice, EXIT, integer, print, sayNotes, UsageError, VALUE } from "./command.js";
import { readSource } from "./input/file.js";
import { CALL_HELP, readingOf } from "./input/flags.js";

function convert(source: Source, reading: Reading, notes: Note[]): Uint8Array[] {
  if (source.form === "json") {
    return modelsIn(source).map((message) => {
      noteUnreachable(message, notes);
      return writeBer(message, reading.agreement);
    });
  }
  let callCurrency: string | undefined;
  return bodiesIn(source, reading, notes).map(([body, context]) => {
    const { ber, message } = xmlToBer(body, { ...context, callCurrency });
    noteAdviceOnly(message, notes);
    callCurrency ??= bodyOf(message).currency;
    return ber;
  });
}

export const command: Command = {
  help: `Usage: isup-sci to-isup [FILE] [options]

Prints the Charging ASE octets as lower-case hex, one line a tariff. FILE holds an XML body, whole
SIP messages (also from a log, a mail or a dump), or a model as \`explain --json\` prints it.

  --as isup --cic N    Print the APM messages for circuit N, one a line, segmented where needed
${CALL_HELP}
  --profile FILE       What the two networks agree on, as JSON (docs/decisions.md)

Examples:
  isup-sci to-isup body.xml
  isup-sci to-isup info.sip --as isup --cic 5`,
  flags: { profile: VALUE, call: VALUE, as: VALUE, cic: VALUE },
  takesFile: true,
  run(file, flags) {
    const reading = readingOf(flags);
    const cic = integer(flags, "cic", 0, 4095);
    if ((choice(flags, "as", ["ber", "isup"]) === "isup") !== (cic !== undefined))
      throw new UsageError("--as isup and --cic go together");
    const notes: Note[] = [];
    const bers = convert(readSource(file), reading, notes);
    let reference = 0;
    const instructions = { sendNotification: false, releaseCall: false };
    const messages =
      cic === undefined
        ? bers
        : bers.flatMap((ber) => carryBer(cic, ber, instructions, () => reference++ & 0x7f));
    sayNotes(notes);
    print(messages.map(toHex).join("\n"));
    return EXIT.done;
  },
};
