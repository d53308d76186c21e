import { TariffError } from "../base/error.js";
import type { Note } from "../base/note.js";
import { secondsText } from "../tariff/explain/words.js";
import { type Bill, type BillItem, budget, cost } from "../tariff/meter/cost.js";
import type { MeterEvent } from "../tariff/meter/meter.js";
import { partsOf } from "../tariff/model/inspect.js";
import { decimal, moneyText, parseDecimal } from "../tariff/model/money.js";
import { chargedIn } from "../tools/paste/one-call.js";
import { type Tariff, tariffsIn } from "../tools/paste/tariffs.js";
import {
  type Command,
  EXIT,
  type Flags,
  print,
  printJson,
  SWITCH,
  say,
  sayNotes,
  UsageError,
  VALUE,
} from "./command.js";
import { readSource } from "./input/file.js";
import { INPUT_FLAGS, INPUT_HELP, readingOf } from "./input/flags.js";
import { amount, duration, instant, METER_FLAGS, METER_HELP, meterOptionsOf } from "./metering.js";

interface Times {
  answer: number | undefined;
  release: number | undefined;
  /** The answer was not given, and is now. */
  assumed: boolean;
}

function timesOf(flags: Flags): Times {
  const time = (name: string): number | undefined =>
    flags[name] === undefined ? undefined : instant(name, flags[name] as string);
  if (["release", "duration", "budget"].filter((name) => flags[name] !== undefined).length !== 1) {
    throw new UsageError("give one of --release, --duration and --budget");
  }
  const assumed = flags.answer === undefined && flags.release === undefined;
  const answer = assumed ? Math.floor(Date.now() / 1000) * 1000 : time("answer");
  const release =
    flags.duration === undefined
      ? time("release")
      : (answer as number) + duration("duration", flags.duration as string);
  if (answer !== undefined && release !== undefined && release < answer)
    throw new UsageError("--release is before --answer");
  if (assumed && flags.then !== undefined)
    throw new UsageError("--then needs --answer or --release, to place its time in the call");
  return { answer, release, assumed };
}

/** A file has no times in it, so all that it holds arrives at once. */
function ofOneMoment(tariffs: Tariff[], path = "the input"): Tariff[] {
  const requests = tariffs.filter(({ message }) => !message.crga);
  if (requests.length > 1 && requests.some(({ message }) => message.start || message.stop)) {
    throw new TariffError("wrong-input", `${path} holds a START or STOP among other messages`, {
      expected: "it alone, with its time in --then",
    });
  }
  if (requests.length > 1)
    say(
      "note",
      `the ${requests.length} messages in ${path} are taken as arriving at once; --then gives one a time of its own`,
    );
  return tariffs;
}

function eventsOf(
  file: string | undefined,
  flags: Flags,
  { answer, release }: Times,
  notes: Note[],
): MeterEvent[] {
  const reading = readingOf(flags);
  let currency: string | undefined;
  const read = (path: string | undefined, at: number): MeterEvent[] =>
    ofOneMoment(
      chargedIn(tariffsIn(readSource(path), reading, notes, currency), reading, notes, path),
      path,
    ).map(({ message, fromXml }) => {
      currency ??= (message.crgt ?? message.aocrg)?.currency;
      return { type: "message", at, message, adviceOnly: fromXml ? false : undefined };
    });
  const later = ((flags.then ?? []) as string[]).map((entry) => {
    const [, time, path] = /^([^=]+)=(.+)$/.exec(entry) ?? [];
    if (time === undefined) throw new UsageError(`--then takes TIME=FILE, not "${entry}"`);
    return { at: instant("then", time), path };
  });
  const known =
    flags.received === undefined
      ? Math.min(answer ?? (release as number), ...later.map(({ at }) => at))
      : instant("received", flags.received as string);
  const first = read(file, known);
  const isTariff = (event: MeterEvent): boolean =>
    event.type === "message" && event.message.crgt !== undefined;
  return [
    ...first.filter(isTariff),
    ...(answer === undefined ? [] : [{ type: "answer", at: answer } as const]),
    ...first.filter((event) => !isTariff(event)),
    ...later.flatMap(({ at, path }) => read(path, at)),
    ...(release === undefined ? [] : [{ type: "release", at: release } as const]),
  ];
}

function itemCells(item: BillItem, unit: string, severalOrigins: boolean): string[] {
  const money = (text: string): string => moneyText(parseDecimal(text), unit);
  const what = item.kind === "communication" ? `subtariff ${item.subtariff}` : `${item.kind} charge`;
  const count = item.intervalMs
    ? `${item.count} × ${secondsText(item.intervalMs)} at ${money(item.each)}`
    : item.count > 1
      ? `${item.count} × ${money(item.each)}`
      : "";
  const marks = [item.adviceOnly ? "advice only" : "", severalOrigins ? item.origin : ""];
  return [item.from.replace(".000Z", "Z"), what, count, money(item.amount), marks.filter(Boolean).join(", ")];
}

function billLines({ items, unit, total, adviceOnly, price }: Bill): string[] {
  const severalOrigins = new Set(items.map(({ origin }) => origin)).size > 1;
  const mark =
    adviceOnly === "0" ? "" : adviceOnly === total ? "advice only" : `of which ${adviceOnly} is advice only`;
  const rows = [
    ...items.map((item) => itemCells(item, unit as string, severalOrigins)),
    ["Total", "", "", unit ? moneyText(parseDecimal(total), unit) : total, mark],
  ];
  if (price !== undefined) rows.push(["Worth", "", "", decimal(parseDecimal(price), 2), ""]);
  const widths: number[] = [];
  for (const row of rows)
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length);
  const width = (column: number): number => widths[column] as number;
  return rows.map((row) =>
    row
      .map((cell, column) => (column === 3 ? cell.padStart(width(column)) : cell.padEnd(width(column))))
      .join("  ")
      .trimEnd(),
  );
}

export const command: Command = {
  help: `Usage: isup-sci cost [FILE] (--release TIME | --duration 90s | --budget 5.00) [options]

Prints the itemised bill of a call. FILE is the tariff known at answer, in any form that to-sci or
to-isup takes. Times are ISO 8601 with a zone.

  --answer TIME        Without it, --release means an unsuccessful call, and the others a call now
  --release TIME
  --duration 90s       In place of --release
  --budget 5.00        Say how long this amount lasts
  --then TIME=FILE     A later CRGT, AOCRG, START or STOP. May be repeated
  --received TIME      When FILE arrived, which dates its switch-over. Default: at answer
  --json               Print the bill with "total" as an exact decimal string
${METER_HELP}
${INPUT_HELP}

Examples:
  isup-sci cost tariff.xml --duration 90s
  isup-sci cost t1.hex --answer 2026-03-01T16:30Z --then 2026-03-01T18:00Z=t2.hex --release 2026-03-01T19:30Z
  isup-sci cost tariff.xml --budget 5.00`,
  flags: {
    ...INPUT_FLAGS,
    ...METER_FLAGS,
    ...Object.fromEntries(
      ["answer", "release", "duration", "budget", "received"].map((name) => [name, VALUE]),
    ),
    // biome-ignore lint/suspicious/noThenProperty: the flag is named so, and its value is no function.
    then: { ...VALUE, multiple: true },
    json: SWITCH,
  },
  takesFile: true,
  run(file, flags) {
    const options = meterOptionsOf(flags);
    const limit = amount(flags, "budget");
    const times = timesOf(flags);
    const notes: Note[] = [];
    const events = eventsOf(file, flags, times, notes);
    const lasting = limit === undefined ? undefined : budget(events, limit, options);
    const bill = lasting ?? cost(events, options);
    const messages = events.flatMap((event) => (event.type === "message" ? event.message : []));
    sayNotes(notes);
    if (times.assumed && messages.some(({ crgt }) => crgt && partsOf(crgt).next))
      say(
        "note",
        "the tariff has a switch-over, and the call is taken to be answered now; give --answer for another time",
      );
    if (
      messages.some(({ crgt }) => crgt?.chargingControlIndicators.delayUntilStart) &&
      !messages.some(({ start }) => start)
    ) {
      say("note", "a tariff waits for START, and none was given with --then");
    }
    if (flags.json)
      printJson(
        lasting ? { ...lasting, seconds: lasting.lastsMs === null ? null : lasting.lastsMs / 1000 } : bill,
      );
    else if (!lasting) print(billLines(bill).join("\n"));
    else if (lasting.lastsMs === null)
      print(`${limit} never runs out: the call is unlimited, and costs ${bill.total} at most.`);
    else {
      const verdict = lasting.affordable
        ? `${limit} lasts ${secondsText(lasting.lastsMs)}.`
        : `${limit} lasts 0 s: answering alone costs more.`;
      print([verdict, ...billLines(bill)].join("\n"));
    }
    return EXIT.done;
  },
};
