import { TariffError } from "../base/error.js";
import { type Note, note } from "../base/note.js";
import { toHex } from "../base/octets.js";
import { accountingRequest, createAdviser, eParameters, linearSegments } from "../billing/index.js";
import { checkTariff, inexact } from "../billing/request.js";
import type { MeterOptions } from "../tariff/meter/options.js";
import { partsOf } from "../tariff/model/inspect.js";
import type { ChargingMessage } from "../tariff/model/messages.js";
import { tariffsIn } from "../tools/paste/tariffs.js";
import {
  type Command,
  choice,
  EXIT,
  print,
  printJson,
  SWITCH,
  sayNotes,
  UsageError,
  VALUE,
} from "./command.js";
import { readSource } from "./input/file.js";
import { INPUT_FLAGS, INPUT_HELP, readingOf } from "./input/flags.js";
import { amount, instant, METER_FLAGS, METER_HELP, meterOptionsOf } from "./metering.js";

const TARGETS = ["rf", "rf-rates", "aoc", "e-parameters", "linear-segments"] as const;
const IDENTITIES = {
  "origin-host": "originHost",
  "origin-realm": "originRealm",
  "destination-realm": "destinationRealm",
  "session-id": "sessionId",
  "call-id": "callId",
  icid: "icid",
  calling: "callingParty",
  called: "calledParty",
};

function advice(given: ChargingMessage, at: number, meter: MeterOptions, notes: Note[]): string {
  const message = checkTariff(given, notes);
  if (!message.crgt)
    throw inexact("an add-on is no rate, so it has no AOC-S", "a CRGT; in a call it raises the AOC-D");
  if (!partsOf(message.crgt).current)
    throw inexact("there is no current tariff", "one, since an AOC-S holds the rate in force");
  const adviser = createAdviser(meter);
  adviser.apply({ type: "message", at, message });
  const xml = adviser.rates(at)?.xml as string;
  adviser.apply({ type: "answer", at });
  const until = adviser.rates(at)?.until;
  if (until)
    notes.push(
      note(
        "feature-dropped",
        "",
        `an AOC-S holds one rate; the next one is due after ${(until - at) / 1000} s`,
      ),
    );
  if (message.crgt.chargingControlIndicators.delayUntilStart)
    notes.push(note("feature-dropped", "", "the rate applies only from START"));
  return xml;
}

export const command: Command = {
  help: `Usage: isup-sci export [FILE] --as ${TARGETS.join(" | ")} [options]

Prints a tariff for billing or advice of charge. FILE is anything that to-sci or to-isup takes.
What a target cannot hold exactly is refused, with exit status 1.

  --as rf              One Rf Accounting-Request as hex, with Tariff-XML
  --as rf-rates        The same with Rate-Elements
  --as aoc             The AOC-S body
  --as e-parameters    TS 32.296's tariff answer, as JSON
  --as linear-segments The Ro proposal's segments, as JSON
  --at TIME            When the call begins. Default: now
  --include-advice-only   rf, rf-rates: take a tariff that ISUP marked as advice only
  --round              e-parameters, linear-segments: round, and say by how much
  --omit-attempt-charge   e-parameters, linear-segments: leave it out instead of refusing
  --unit-price 0.01    e-parameters: the worth of one unit. Default: 1
${METER_HELP}
${INPUT_HELP}

The record's identities are these placeholders, unless a flag gives another:
  --origin-host mgcf.example   --origin-realm example   --destination-realm example
  --session-id "HOST;0;0"   --call-id placeholder@example   --icid placeholder
  --calling unknown   --called sip:placeholder@example

Examples:
  isup-sci export body.xml --as rf
  isup-sci export tariff.hex --as e-parameters --round`,
  flags: {
    ...INPUT_FLAGS,
    ...METER_FLAGS,
    ...Object.fromEntries(
      ["as", "at", "unit-price", ...Object.keys(IDENTITIES)].map((name) => [name, VALUE]),
    ),
    "include-advice-only": SWITCH,
    round: SWITCH,
    "omit-attempt-charge": SWITCH,
  },
  takesFile: true,
  run(file, flags) {
    const target = choice(flags, "as", TARGETS);
    if (!target) throw new UsageError(`give --as ${TARGETS.join(" | ")}`);
    const at = flags.at === undefined ? Date.now() : instant("at", flags.at as string);
    const meter = meterOptionsOf(flags);
    if (meter.pulsePrice !== undefined && target !== "rf-rates")
      throw new UsageError("--pulse-price goes with --as rf-rates; the other targets count pulses");
    const reading = readingOf(flags);
    const notes: Note[] = [];
    const [tariff, ...more] = tariffsIn(readSource(file), reading, notes);
    if (!tariff || more.length > 0)
      throw new TariffError("wrong-input", "wrong number of messages", {
        value: more.length + 1,
        expected: "one",
      });
    const { message, fromXml } = tariff;
    if (target === "aoc") print(advice(message, at, meter, notes));
    else if (target === "rf" || target === "rf-rates") {
      const identities = Object.fromEntries(
        Object.entries(IDENTITIES).map(([flag, key]) => [key, flags[flag]]),
      );
      const tariffAs = target === "rf" ? "xml" : "rate-elements";
      const includeAdviceOnly = flags["include-advice-only"] === true;
      const record = accountingRequest(message, {
        ...identities,
        at,
        fromXml,
        tariffAs,
        includeAdviceOnly,
        meter,
        profile: reading.profile,
      });
      notes.push(...record.notes);
      print(toHex(record.acr));
    } else {
      const options = {
        ...meter,
        at,
        round: flags.round === true,
        omitAttemptCharge: flags["omit-attempt-charge"] === true,
        fromXml,
        unitPrice: amount(flags, "unit-price"),
      };
      const answer = (target === "e-parameters" ? eParameters : linearSegments)(message, options);
      notes.push(...answer.notes);
      printJson(answer);
    }
    sayNotes(notes);
    return EXIT.done;
  },
};
