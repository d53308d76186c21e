import { attempt, TariffError } from "../base/error.js";
import type { Note } from "../base/note.js";
import { toHex } from "../base/octets.js";
import { writeBer } from "../tariff/codec/ber/write.js";
import { convertAndAcknowledge } from "../tariff/convert/acknowledge.js";
import { berToXml, messageToXml } from "../tariff/convert/translate.js";
import type { Identifier } from "../tariff/model/messages.js";
import { isNetwork, NETWORK_FORM } from "../tariff/model/oid.js";
import { bersIn, modelsIn, type Reading } from "../tools/paste/tariffs.js";
import {
  type Command,
  EXIT,
  type Flags,
  integer,
  print,
  SWITCH,
  say,
  sayNotes,
  UsageError,
  VALUE,
} from "./command.js";
import { readSource } from "./input/file.js";
import { INPUT_FLAGS, INPUT_HELP, readingOf } from "./input/flags.js";

interface Result {
  xml: string | null;
  crga?: Uint8Array | null;
  notes: Note[];
  error?: TariffError | null;
}

function ownIdentifier(flags: Flags): Identifier | undefined {
  const { network } = flags;
  const referenceID = integer(flags, "reference", 0, 0xffff_ffff);
  if (network === undefined && referenceID === undefined) return undefined;
  if (network === undefined || referenceID === undefined)
    throw new UsageError("--network and --reference go together");
  if (!isNetwork(network)) throw new UsageError(`--network takes ${NETWORK_FORM}, not "${network}"`);
  return { networkIdentification: network, referenceID };
}

function settled(convert: () => Result): Result {
  const result = attempt(convert);
  return result instanceof TariffError ? { xml: null, notes: [], error: result } : result;
}

function convert(
  file: string | undefined,
  reading: Reading,
  own: Identifier | undefined,
  skipped: Note[],
): Result[] {
  const { agreement } = reading;
  const source = readSource(file);
  if (source.form === "json" && !own)
    return modelsIn(source).map((message) => settled(() => messageToXml(message, agreement, [])));
  const bers =
    source.form === "json"
      ? modelsIn(source).map((message) => writeBer(message, agreement))
      : bersIn(source, reading, skipped);
  return bers.map((ber) =>
    settled(() => (own ? convertAndAcknowledge(ber, own, agreement) : berToXml(ber, agreement))),
  );
}

export const command: Command = {
  help: `Usage: isup-sci to-sci [FILE] [options]

Prints the XML body of a CRGT or an AOCRG. FILE holds its octets, alone or in whole messages or
frames: raw, in hex or base64, in a log or in tshark's output. Or it holds SIP-I, or a model as
\`explain --json\` prints it.

${INPUT_HELP}
  --network OID        Our own identifier: with these two, the CRGA is written too
  --reference N
  --json               Print { accepted, xml, crga, notes, error }, on refusal too: one line a message

Examples:
  isup-sci to-sci tariff.hex
  isup-sci to-sci tariff.hex --network 0.2.262.2.9 --reference 7 --json
  isup-sci to-sci --from m3ua trace.hex`,
  flags: { ...INPUT_FLAGS, network: VALUE, reference: VALUE, json: SWITCH },
  takesFile: true,
  run(file, flags) {
    const reading = readingOf(flags);
    const own = ownIdentifier(flags);
    const skipped: Note[] = [];
    const converted = attempt(() => convert(file, reading, own, skipped));
    const results: Result[] =
      converted instanceof TariffError ? [{ xml: null, notes: [], error: converted }] : converted;
    results[0]?.notes.unshift(...skipped);
    for (const { xml, crga, notes, error = null } of results) {
      if (flags.json)
        print(JSON.stringify({ accepted: xml !== null, xml, crga: crga ? toHex(crga) : null, notes, error }));
      else if (xml !== null) print(xml);
      sayNotes(notes);
      if (error) say("error", error.message);
      if (own && !flags.json) say("crga", crga ? toHex(crga) : "none");
    }
    return results.some(({ error }) => error) ? EXIT.refused : EXIT.done;
  },
};
