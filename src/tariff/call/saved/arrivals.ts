// What a call remembers of the messages that have reached it, as it is saved.
import type { Instructions } from "../../carrier/isup/app.js";
import { Reassembler } from "../../carrier/isup/reassembly.js";
import { Repeats } from "../../carrier/sip/repeats.js";
import type { CreditGate } from "../credit.js";
import type { Forks } from "../forks.js";
import type { FromIsup } from "../from-isup.js";
import type { FromSip } from "../from-sip.js";
import type { OpenInfo, Place } from "../request.js";
import { type Aside, SetAside } from "../set-aside.js";
import {
  count,
  either,
  type Form,
  flag,
  hex,
  list,
  many,
  maybe,
  number,
  octets,
  part,
  record,
  shared,
  text,
  tuple,
  usually,
  via,
  word,
} from "./form.js";
import { identifier, message } from "./messages.js";
import { entry, request, side } from "./money.js";
import { pair } from "./queues.js";

/** In memory it is one character to an octet, which not every JSON library would carry. */
const fingerprint = via(
  hex,
  (value: string) => Buffer.from(value, "latin1").toString("hex"),
  (saved) => Buffer.from(saved, "hex").toString("latin1"),
);

/** A fingerprint, or an error's words where the body could not be found. */
const bodyKey = via(
  hex,
  (value: string) => Buffer.from(value, "utf16le").toString("hex"),
  (saved) => Buffer.from(saved, "hex").toString("utf16le"),
);

function byReference<T>(form: Form<T>): Form<Map<number | undefined, T>> {
  return via(
    many(
      record<{ key: number | undefined; value: T }>({
        key: ["reference", maybe(count)],
        value: ["has", form],
      }),
    ),
    (map: Map<number | undefined, T>) => Array.from(map, ([key, value]) => ({ key, value })),
    (rows) => new Map(rows.map(({ key, value }) => [key, value])),
  );
}

const sequence = record<NonNullable<ReturnType<Reassembler["sequences"]["get"]>>>({
  instructions: ["instructions", tuple<Instructions>({ sendNotification: flag, releaseCall: flag })],
  remaining: ["remaining", count],
  data: ["data", octets],
});

const reassembler = part(
  "Reassembler",
  [],
  { sequences: ["open", byReference(sequence)], failed: ["failed", byReference(count)] },
  () => new Reassembler(),
);

export const apps = part("AppReceiver", ["call", "toIsup"], {
  reassembler: ["segments", maybe(reassembler)],
  earlyReference: ["earlyReference", maybe(count)],
});

export const fromIsup = part("FromIsup", ["call", "toSip", "toIsup"], {
  announced: ["announced", many(request)],
  acknowledged: ["acknowledged", many(tuple<FromIsup["acknowledged"][number]>({ key: text, request }))],
});

const info = shared(
  "infos",
  record<OpenInfo>({ id: ["id", count], status: ["status", maybe(word(200, 400))] }),
);

/** A status, or in a list the INFO that waits for one. */
const verdict = either<number | OpenInfo>([
  [(value) => typeof value === "number", (saved) => typeof saved === "number", word(200, 400, 415)],
  [
    () => true,
    () => true,
    via(
      tuple({ info }),
      (value: OpenInfo) => ({ info: value }),
      (saved) => saved.info,
    ),
  ],
]);

const seen = tuple<Repeats<number | OpenInfo>["seen"][number]>({
  key: fingerprint,
  sequence: text,
  rank: number,
  cseq: number,
  verdict,
});

const repeats = part(
  "Repeats",
  [],
  {
    seen: ["seen", many(seen)],
    forgottenRequest: ["forgottenRequest", usually(-1, number)],
    forgottenResponse: ["forgottenResponse", usually(-1, number)],
  },
  () => new Repeats(),
);

const waiting = record<Aside>({
  request: ["ticket", request],
  message: ["message", fingerprint],
  body: ["body", bodyKey],
  reason: ["reason", word("out-of-order", "request-refused")],
});

const aside = part(
  "SetAside",
  ["call"],
  { waiting: ["waiting", many(waiting)], messages: ["messages", many(fingerprint)] },
  // biome-ignore lint/complexity/useLiteralKeys: the field is private
  (_, owner) => new SetAside((owner as FromSip)["call"]),
);

const forks = part("Forks", ["call", "toIsup"], {
  dialogs: ["dialogs", many(text)],
  announced: [
    "announced",
    many(record<Forks["announced"][number]>({ tag: ["tag", maybe(text)], request: ["ticket", request] })),
  ],
  winner: ["winner", maybe(text)],
});

export const fromSip = part("FromSip", ["call", "toSip", "toIsup"], {
  aside: ["aside", maybe(aside)],
  forks: ["forks", forks],
  failure: ["failure", maybe(fingerprint)],
  repeats: ["repeats", maybe(repeats)],
});

type HeldRequest = CreditGate["held"][number];
type FromEither = Omit<HeldRequest, never> &
  Partial<Extract<HeldRequest, { own: unknown }> & Extract<HeldRequest, { info: unknown }>>;

const heldRequest = via(
  record<FromEither>({
    request: ["ticket", request],
    message: ["message", message],
    entry: ["entry", entry],
    place: ["place", tuple<Place>({ serial: count, at: number, since: number, early: flag })],
    verdict: ["verdict", word("asked", "granted", "denied", "unanswered")],
    refusals: ["refusals", many(pair)],
    own: ["own", maybe(identifier)],
    sender: ["sender", maybe(identifier)],
    affected: ["affected", maybe(list(identifier))],
    info: ["info", maybe(info)],
  }),
  (value: HeldRequest): FromEither => value,
  // The gate knows a request from SIP by its having the field.
  (saved) => (saved.own ? saved : { ...saved, info: saved.info }) as HeldRequest,
);

export const gate = part("CreditGate", ["call", "exits"], {
  held: ["held", many(heldRequest)],
  resent: ["restated", many(tuple<CreditGate["resent"][number]>({ side, entry }))],
  state: ["state", word("open", "shut")],
});
