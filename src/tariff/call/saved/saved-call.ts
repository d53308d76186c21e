// Version 1 of the saved call. Each name in quotes in this folder is stored data: a field of the code may be
// renamed, but what is written changes only with a new version, and the old one stays readable.
import { TariffError } from "../../../base/error.js";
import { isRecord } from "../../../base/settings.js";
import type { Caps } from "../../meter/caps.js";
import type { Metering } from "../../meter/options.js";
import type { Side } from "../../rules/ledger.js";
import type { RunningTimer } from "../events.js";
import type { CallOptions, Settings } from "../options.js";
import type { Span } from "../references.js";
import { apps, fromIsup, fromSip, gate } from "./arrivals.js";
import { checksumOf } from "./checksum.js";
import { effect } from "./effects.js";
import {
  count,
  counter,
  damaged,
  flag,
  list,
  many,
  mark,
  maybe,
  number,
  part,
  type ReadState,
  record,
  text,
  tuple,
  usually,
  type WriteState,
  word,
} from "./form.js";
import { identifier } from "./messages.js";
import { accounts, deadline, journal, side } from "./money.js";
import { outbox, toIsup, toSip } from "./queues.js";

const FORMAT = "isup-sci-call";
const VERSION = 1;

/** Plain JSON. Store it and pass it on whole: the other fields are for `restoreCall` alone. */
export interface SavedCall {
  format: "isup-sci-call";
  version: number;
  checksum: string;
  [field: string]: unknown;
}

/** What a call keeps on any node, since its cost and its end depend on it. */
interface Terms extends Pick<Settings, "onSequenceEnd"> {
  meter: Metering;
  caps: Caps | undefined;
}

const terms = record<Terms>({
  meter: [
    "meter",
    record<Metering>({
      timeUnitMs: ["timeUnitMs", usually(1000, count)],
      chargeAt: ["chargeAt", usually("interval-start", word("interval-start", "interval-end"))],
      switchover: ["switchover", usually("elapsed", word("elapsed", "restart"))],
      replaceBy: ["replaceBy", usually("operator", word("operator", "origination"))],
      pulsePrice: ["pulsePrice", maybe(text)],
    }),
  ],
  caps: [
    "caps",
    maybe(
      record<Caps>({
        currency: ["currency", maybe(text)],
        perMinute: ["perMinute", maybe(text)],
        perCharge: ["perCharge", maybe(text)],
        perCall: ["perCall", maybe(text)],
        onRefusal: ["onRefusal", maybe(word("continue", "release"))],
      }),
    ),
  ],
  onSequenceEnd: ["onSequenceEnd", usually("continue", word("continue", "release"))],
});

const options = record<Required<CallOptions>>({
  caller: ["caller", side],
  cic: ["cic", number],
  sipI: ["sipI", mark],
  tariffSignalling: ["tariffSignalling", usually(true, flag)],
  generationPoint: ["generationPoint", mark],
  multipart: ["multipart", usually(true, flag)],
  credit: ["credit", mark],
  creditStartAndStop: ["creditStartAndStop", mark],
});

const references = tuple<Span>({ network: text, first: count, next: count });
const openness = usually("open", word("open", "ended"));

const cap = part("CallCap", ["call", "caps", "limit", "queues"], {
  due: ["due", deadline],
  timer: ["timer", word("stopped", "running")],
});

const context = part("CallContext", ["settings"], {
  options: ["options", options],
  phase: ["phase", word("set-up", "answering", "active", "clearing", "released")],
  sides: [
    "sides",
    record<Record<Side, "open" | "ended">>({ isup: ["isup", openness], sip: ["sip", openness] }),
  ],
  isupSignalling: ["isupSignalling", usually("works", word("works", "lost"))],
  now: ["now", number],
  behind: ["behind", usually(0, number)],
  journal: ["journal", journal],
  accounts: ["accounts", accounts],
  gate: ["credit", maybe(gate)],
  cap: ["cap", maybe(cap)],
  effects: ["effects", maybe(list(effect))],
  requests: ["tickets", counter],
  corrections: ["corrections", counter],
  segmentReference: ["segmentReference", counter],
  releaseAsked: ["releaseAsked", mark],
  answerLost: ["answerLost", mark],
});

const call = part("Call", [], {
  context: ["state", context],
  running: ["timers", many(record<RunningTimer>({ timer: ["timer", text], due: ["due", number] }))],
  toSip: ["toSip", toSip],
  toIsup: ["toIsup", toIsup],
  outbox: ["outbox", outbox],
  apps: ["apps", apps],
  fromIsup: ["fromIsup", fromIsup],
  fromSip: ["fromSip", fromSip],
  sequenceEnd: ["sequenceEnd", maybe(part("SequenceEnd", ["call"], { due: ["due", deadline] }))],
  control: ["control", maybe(identifier)],
  drain: ["drain", usually("not-asked", word("not-asked", "asked", "done"))],
});

export function saveCall(value: object, settings: Settings): SavedCall {
  const out: WriteState = { tables: {}, places: new Map() };
  const saved: SavedCall = {
    format: FORMAT,
    version: VERSION,
    checksum: "",
    references: references.write(settings.references.span, out),
    terms: terms.write(settings, out),
    call: call.write(value, out),
    tables: out.tables,
  };
  saved.checksum = checksumOf(saved);
  return saved;
}

function checked(saved: unknown): SavedCall {
  if (!isRecord(saved) || saved.format !== FORMAT) {
    const [path, value] = isRecord(saved) ? ["format", saved.format] : ["", saved];
    const expected = `the object that save() gave, with the format ${FORMAT}`;
    throw new TariffError("wrong-input", "this is no saved call, or a damaged one", {
      path,
      value,
      expected,
    });
  }
  const { version, checksum } = saved;
  if (Number.isInteger(version) && (version as number) > VERSION) {
    const detail = { path: "version", value: version, expected: `format version ${VERSION}` };
    throw new TariffError("unsupported-version", "the call was saved in a later format", detail);
  }
  if (version !== VERSION) throw damaged(version, `format version ${VERSION}`, "version");
  if (checksum !== checksumOf(saved))
    throw damaged(checksum, "the checksum of its fields, each as save() gave it", "checksum");
  return saved as SavedCall;
}

export function optionsOf(saved: unknown): Required<CallOptions> {
  const given = (saved as { call?: { state?: { options?: unknown } } }).call?.state?.options;
  // Plain values need nothing of a reading.
  return options.read(given, {} as ReadState);
}

/** `make` gives a new call, which then takes on the saved state. A refusal leaves `node` as it was. */
export function restoreCall<Call>(
  given: unknown,
  node: Settings,
  make: (settings: Settings, options: CallOptions) => Call,
): Call {
  const saved = checked(given);
  const tables = isRecord(saved.tables) ? saved.tables : {};
  const from: ReadState = { tables, made: new Map(), metering: node.meter, identifiers: [] };
  const kept = terms.read(saved.terms, from);
  const { meter, caps, onSequenceEnd } = node;
  const same = JSON.stringify(kept) === JSON.stringify({ meter, caps, onSequenceEnd });
  const settings = same ? node : { ...node, ...kept, caps: kept.caps };
  from.metering = settings.meter;
  const restored = call.read(saved.call, from, make(settings, { ...optionsOf(saved), cic: 0 })) as Call;
  node.references.avoid(references.read(saved.references, from), from.identifiers);
  return restored;
}
