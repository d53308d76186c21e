// What is on its way to either side, as it is saved.
import { attempt, TariffError } from "../../../base/error.js";
import { parseIsup } from "../../../protocol/isup/wire/message.js";
import type { ChargingMessage, Identifier } from "../../model/messages.js";
import type { Asked, Crgas } from "../crgas.js";
import type { IsupOutbox } from "../isup-outbox.js";
import type { Pair, TariffRequest } from "../request.js";
import type { Item } from "../tariff-queue.js";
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
import { accountEntry, entry, request } from "./money.js";

export const pair = record<Pair>({ own: ["own", identifier], sender: ["sender", identifier] });

const task = record<{
  adapt?: ChargingMessage;
  resend?: Identifier;
  send?: ChargingMessage;
  compensating?: boolean;
}>({
  adapt: ["retell", maybe(message)],
  resend: ["restate", maybe(identifier)],
  send: ["send", maybe(message)],
  compensating: ["lump", maybe(flag)],
}) as Form<Item["task"]>;

const item = record<Item>({
  request: ["ticket", request],
  task: ["task", task],
  serial: ["serial", count],
  at: ["at", number],
  since: ["since", number],
  early: ["early", mark],
  entry: ["entry", maybe(entry)],
  crga: ["crga", maybe(pair)],
  mends: ["mends", maybe<readonly TariffRequest[]>(list(request))],
  refusals: ["refusals", maybe(list(count))],
});

const queue = { items: ["queue", many(item)], sentEarly: ["sentEarly", many(request)] } as const;

const asked = record<Asked>({
  request: ["ticket", request],
  message: ["message", message],
  compensating: ["lump", mark],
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
  ...queue,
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

const pending = record<NonNullable<ToSip["pending"]>>({
  id: ["id", count],
  carrier: ["carrier", carrier],
  beforeAnswer: ["beforeAnswer", mark],
  rest: ["rest", many(message)],
});

export const toSip = part("ToSip", ["call", "toward", "acknowledger"], {
  ...queue,
  peer: ["peer", peer],
  pause: ["pause", part("SipPause", ["call"], { until: ["until", maybe(word("timer", "answer"))] })],
  pending: ["flight", maybe(pending)],
  lapsed: ["lapsed", maybe(tuple<NonNullable<ToSip["lapsed"]>>({ id: count, requests: list(request) }))],
  deliveries: ["flights", counter],
  inviteFailure: [
    "inviteFailure",
    maybe(tuple<NonNullable<ToSip["inviteFailure"]>>({ id: count, status: count })),
  ],
  earlyInfos: ["earlyInfos", many(tuple<ToSip["earlyInfos"][number]>({ request, dialogs: list(text) }))],
  heldAnswer: [
    "heldAnswer",
    maybe(record<NonNullable<ToSip["heldAnswer"]>>({ content: ["content", maybe(content)] })),
  ],
  replaced: ["replaced", many(tuple<ToSip["replaced"][number]>({ request, copies: list(accountEntry) }))],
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
