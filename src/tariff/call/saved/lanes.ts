// What is on its way to either side, as it is saved.
import { attempt, TariffError } from "../../../base/error.js";
import { parseIsup } from "../../../protocol/isup/wire/message.js";
import type { ChargingMessage, Identifier } from "../../model/messages.js";
import type { Ticket } from "../context.js";
import type { Pair } from "../credit.js";
import type { Asked, Crgas } from "../crgas.js";
import type { IsupOutbox } from "../isup-outbox.js";
import type { Item } from "../lane.js";
import type { ToSip } from "../to-sip.js";
import { carrier, content } from "./effects.js";
import {
  count,
  counter,
  type Form,
  flag,
  list,
  many,
  mark,
  maybe,
  number,
  octets,
  part,
  record,
  text,
  tuple,
  usually,
  via,
  word,
} from "./form.js";
import { identifier, message } from "./messages.js";
import { entry, line, ticket } from "./money.js";

export const pair = record<Pair>({ own: ["own", identifier], sender: ["sender", identifier] });

const task = record<{
  retell?: ChargingMessage;
  restate?: Identifier;
  send?: ChargingMessage;
  lump?: boolean;
}>({
  retell: ["retell", maybe(message)],
  restate: ["restate", maybe(identifier)],
  send: ["send", maybe(message)],
  lump: ["lump", maybe(flag)],
}) as Form<Item["task"]>;

const item = record<Item>({
  ticket: ["ticket", ticket],
  task: ["task", task],
  serial: ["serial", count],
  at: ["at", number],
  since: ["since", number],
  early: ["early", mark],
  entry: ["entry", maybe(entry)],
  crga: ["crga", maybe(pair)],
  mends: ["mends", maybe<readonly Ticket[]>(list(ticket))],
  refusals: ["refusals", maybe(list(count))],
});

const lane = { items: ["queue", many(item)], sentEarly: ["sentEarly", many(ticket)] } as const;

const asked = record<Asked>({
  ticket: ["ticket", ticket],
  message: ["message", message],
  lump: ["lump", mark],
  at: ["at", number],
  key: ["key", text],
  unpaired: ["unpaired", mark],
  accepted: ["accepted", maybe(flag)],
});

const instance = record<Crgas["instances"][number]>({
  origin: ["origin", identifier],
  pair: ["pair", maybe(identifier)],
  guess: ["guess", maybe(identifier)],
  asked: ["asked", many(asked)],
});

export const toIsup = part("ToIsup", ["call", "toward"], {
  ...lane,
  crgas: ["crgas", part("Crgas", [], { instances: ["instances", many(instance)] })],
  pathOpen: ["pathOpen", mark],
  inAnswer: ["inAnswer", maybe(text)],
});

const peer = part("SipPeer", [], {
  has100rel: ["has100rel", mark],
  takesVersion1: ["takesVersion1", usually(true, flag)],
  multipartAllowed: ["multipartAllowed", usually(true, flag)],
  earlyDialogs: ["earlyDialogs", many(text)],
  multipartAccepted: ["multipartAccepted", usually(true, flag)],
  tariffAccepted: ["tariffAccepted", mark],
});

const flight = record<NonNullable<ToSip["flight"]>>({
  id: ["id", count],
  carrier: ["carrier", carrier],
  beforeAnswer: ["beforeAnswer", mark],
  rest: ["rest", many(message)],
});

export const toSip = part("ToSip", ["call", "toward", "acknowledger"], {
  ...lane,
  peer: ["peer", peer],
  pause: ["pause", part("SipPause", ["call"], { until: ["until", maybe(word("timer", "answer"))] })],
  flight: ["flight", maybe(flight)],
  lapsed: ["lapsed", maybe(tuple<NonNullable<ToSip["lapsed"]>>({ id: count, tickets: list(ticket) }))],
  flights: ["flights", counter],
  inviteFailure: [
    "inviteFailure",
    maybe(tuple<NonNullable<ToSip["inviteFailure"]>>({ id: count, status: count })),
  ],
  earlyInfos: ["earlyInfos", many(tuple<ToSip["earlyInfos"][number]>({ ticket, dialogs: list(text) }))],
  heldAnswer: [
    "heldAnswer",
    maybe(record<NonNullable<ToSip["heldAnswer"]>>({ content: ["content", maybe(content)] })),
  ],
  replaced: ["replaced", many(tuple<ToSip["replaced"][number]>({ ticket, copies: list(line) }))],
  owing: ["owing", many(identifier)],
});

const outgoing = via(
  octets,
  (value: IsupOutbox["held"][number]) => value.octets,
  (saved) => {
    const parsed = attempt(() => parseIsup(saved));
    return { octets: saved, message: parsed instanceof TariffError ? undefined : parsed };
  },
);

export const outbox = part("IsupOutbox", ["call", "toIsup", "fromIsup"], { held: ["held", many(outgoing)] });
