// What a call has charged, as it is saved: its meters, its two accounts and its journal.
import { type ErrorCode, printable, TariffError } from "../../../base/error.js";
import type { Note, NoteCode } from "../../../base/note.js";
import { type Label, OperatorAccount } from "../../meter/account.js";
import { type MarkedEvent, Meter, type MeterEvent } from "../../meter/meter.js";
import { planOf } from "../../meter/plan.js";
import type { Format } from "../../model/inspect.js";
import type { Indication, Instance, Ledger } from "../../rules/ledger.js";
import type { Accounts } from "../accounts.js";
import { Doubts } from "../doubts.js";
import type { Journal, JournalEntry } from "../journal.js";
import type { TariffRequest } from "../request.js";
import type { AccountEntry, SideAccount, View } from "../side-account.js";
import {
  amount,
  count,
  counter,
  either,
  type Form,
  flag,
  many,
  mark,
  maybe,
  number,
  part,
  record,
  scalar,
  shared,
  text,
  tuple,
  usually,
  via,
  word,
} from "./form.js";
import { crgt, currencyFormat, identifier, message, pulseFormat } from "./messages.js";

export const side = word("isup", "sip");
export const source = word("isup", "sip", "host");
export const held = word("yes", "no", "maybe");
/** A moment that may never come. */
export const deadline = usually(Number.POSITIVE_INFINITY, number);
export const requestId = usually<number | null>(null, count as Form<number | null>);

export const notes = many(
  tuple<Note>({ code: text as unknown as Form<NoteCode>, path: text, message: text }),
);

type SavedError = Pick<TariffError, "path" | "value" | "expected" | "offset" | "line"> & {
  code: string;
  problem: string;
};

export const error: Form<TariffError> = via(
  record<SavedError>({
    code: ["code", text],
    problem: ["problem", text],
    path: ["path", text],
    value: ["value", maybe(scalar)],
    expected: ["expected", text],
    offset: ["offset", maybe(number)],
    line: ["line", maybe(number)],
  }),
  (given: TariffError): SavedError => {
    // The problem is what its message has beyond that of an error without one.
    const start = given.path ? printable(`${given.path}: `).length : 0;
    const length = given.message.length - new TariffError(given.code, "", given).message.length;
    return { ...given, problem: given.message.slice(start, start + length) };
  },
  (saved) => new TariffError(saved.code as ErrorCode, saved.problem, saved),
);

type AnyEvent = Partial<Omit<MarkedEvent & { type: "message" }, "type" | "at">> &
  Pick<MeterEvent, "type" | "at">;

export const event = record<AnyEvent>({
  type: ["type", usually("message", word("answer", "release", "message"))],
  at: ["at", number],
  message: ["message", maybe(message)],
  adviceOnly: ["adviceOnly", maybe(flag)],
  side: ["side", maybe(side)],
  compensating: ["lump", maybe(flag)],
}) as Form<MarkedEvent>;

/** One with no amounts at all is the same in both forms. */
const inPulses = (one: unknown): boolean => Object.keys(one ?? {}).some((key) => /pulse/i.test(key));
const format = either<Format>([
  [inPulses, inPulses, pulseFormat],
  [() => true, () => true, currencyFormat],
]);

type Tariff = NonNullable<OperatorAccount["current"]> & { at?: number; switchoverTime?: number };

const tariff = maybe(
  shared(
    "tariffs",
    via(
      record<Omit<Tariff, "plan">>({
        label: ["label", tuple<Label>({ origin: identifier, unit: text, adviceOnly: flag })],
        format: ["format", format],
        at: ["at", maybe(number)],
        switchoverTime: ["switchoverTime", maybe(count)],
      }),
      (value: Tariff) => value,
      (saved, from) => ({ ...saved, plan: planOf(saved.format, from.metering.timeUnitMs) }),
    ),
  ),
);

const account = part<OperatorAccount>(
  "OperatorAccount",
  [],
  {
    key: ["holder", text],
    side: ["side", maybe(side)],
    crgt: ["crgt", shared("crgts", crgt)],
    state: ["state", word("ready", "delayed", "charging", "stopped")],
    oneOffCharges: ["lumps", amount],
    current: ["current", tariff],
    next: ["next", tariff],
    first: ["first", tariff],
    epoch: ["epoch", number],
    since: ["since", number],
    carriedMs: ["carriedMs", usually(0, number)],
    joined: ["joined", mark],
  },
  () => new OperatorAccount("", undefined, undefined as never),
);

// No meter of a call is itemised, so `charges` stays undefined.
const meter = shared(
  "meters",
  part<Meter>(
    "Meter",
    ["options", "charges"],
    {
      phase: ["phase", word("set-up", "answered", "released")],
      accounts: ["accounts", many(account)],
      now: ["now", number],
      unit: ["unit", maybe(text)],
      sum: ["sum", amount],
      advised: ["advised", amount],
      otherUnit: ["otherUnit", maybe(text)],
      otherSum: ["otherSum", amount],
      pulses: ["pulses", amount],
    },
    (from) => new Meter(from.metering),
  ),
);

export const accountEntry = shared(
  "lines",
  record<AccountEntry>({
    serial: ["serial", count],
    event: ["event", event],
    due: ["due", number],
    held: ["held", usually("yes", held)],
  }),
);

export const request = shared(
  "tickets",
  record<TariffRequest>({
    id: ["id", requestId],
    name: ["name", text],
    from: ["from", source],
    side: ["side", side],
    stage: [
      "stage",
      word("received", "held", "waiting", "sent", "delivered", "refused", "discarded", "undelivered"),
    ],
    notes: ["notes", notes],
    message: ["message", maybe(message)],
    error: ["error", maybe(error)],
    original: ["original", maybe(accountEntry)],
    copies: ["copies", many(accountEntry)],
    ambiguous: ["ambiguous", mark],
  }),
);

const sideAccount = part<SideAccount>("SideAccount", ["metering"], {
  entries: ["lines", many(accountEntry)],
  folded: [
    "folded",
    maybe(
      record<Record<View, Meter>>({ seen: ["seen", meter], due: ["due", meter], hoped: ["hoped", meter] }),
    ),
  ],
  unanswered: ["unanswered", maybe(meter)],
  answer: ["answer", maybe(accountEntry)],
});

type Suspect = Omit<Accounts["suspects"][number], "crossing"> & { crossing: TariffRequest };

const doubts = part<Doubts>(
  "Doubts",
  [],
  {
    unwitnessedMs: ["unwitnessedMs", usually(0, number)],
    steppedMs: ["steppedMs", usually(0, number)],
    callee: ["callee", maybe(meter)],
    answerCrossed: ["answerCrossed", mark],
  },
  () => new Doubts(),
);

export const accounts = part<Accounts>("Accounts", ["transitMs"], {
  isup: ["isup", sideAccount],
  sip: ["sip", sideAccount],
  serial: ["serial", counter],
  now: ["now", number],
  stoppedAt: ["stoppedAt", deadline],
  answeredAt: ["answeredAt", maybe(number)],
  endedAt: ["endedAt", maybe(number)],
  suspects: [
    "suspects",
    many(record<Suspect>({ crossing: ["ticket", request], detail: ["detail", text], open: ["open", mark] })),
  ],
  unlisted: ["unlisted", counter],
  doubts: ["doubts", maybe(doubts)],
  reported: ["reported", mark],
});

const indication = record<Indication>({
  side: ["side", side],
  message: ["message", message],
  destination: ["destination", maybe(identifier)],
});

export const entry = shared(
  "entries",
  record<JournalEntry>({
    event: ["event", event],
    indication: ["request", maybe(indication)],
    withdraws: ["withdraws", maybe(flag)],
    accepted: ["accepted", maybe(flag)],
  }),
);

const instance = record<Instance>({
  side: ["side", side],
  origin: ["origin", identifier],
  destination: ["destination", maybe(identifier)],
  state: ["state", word("no-tariff", "delayed", "charging", "stopped")],
});

const ledger = record<Ledger>({
  replaceBy: ["replaceBy", usually("operator", word("operator", "origination"))],
  answered: ["answered", mark],
  unit: ["unit", maybe(text)],
  currency: ["currency", maybe(text)],
  instances: ["instances", many(instance)],
});

export const journal = part<Journal>("Journal", ["metering"], {
  stoppedAt: ["stoppedAt", deadline],
  settled: ["ledger", ledger],
  open: ["open", many(entry)],
  meter: ["meter", maybe(meter)],
  unmetered: ["unmetered", many(event)],
  unanswered: ["unanswered", maybe(meter)],
});
