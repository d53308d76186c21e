// Effects as they are saved. A call holds some only after a wrong event, until `handle` next returns.

import type { Headers } from "../../../protocol/sip/wire/headers.js";
import type { SipContent } from "../../../protocol/sip/wire/message.js";
import type { Total } from "../../meter/meter.js";
import type { CallEffect, Discrepancy, DisputedTariff, Outcome, OutcomeReason } from "../events.js";
import {
  count,
  either,
  type Form,
  flag,
  list,
  many,
  maybe,
  number,
  octets,
  record,
  text,
  usually,
  word,
} from "./form.js";
import { message } from "./messages.js";
import { error, event, held, notes, requestId, side, source } from "./money.js";

export const carrier = word("invite", "reliable-1xx", "200", "info");

export const content = record<SipContent>({
  headers: ["headers", many(list(text)) as unknown as Form<Headers>],
  body: ["body", octets],
});

const outcome = record<Outcome>({
  id: ["id", count],
  from: ["from", source],
  outcome: ["outcome", word("delivered", "refused", "discarded", "undelivered")],
  reason: ["reason", text as unknown as Form<OutcomeReason>],
  detail: ["detail", text],
  message: ["message", maybe(message)],
  notes: ["notes", notes],
  error: ["error", maybe(error)],
});

const total = record<Total>({
  total: ["total", text],
  unit: ["unit", usually(null, text as Form<string | null>)],
  adviceOnly: ["adviceOnly", text],
  price: ["price", maybe(text)],
});

const disputed = record<DisputedTariff>({
  id: ["id", requestId],
  from: ["from", source],
  message: ["message", message],
  isup: ["isup", held],
  sip: ["sip", held],
  detail: ["detail", text],
});

const discrepancy = record<Discrepancy>({
  isup: ["isup", total],
  sip: ["sip", total],
  certain: ["certain", flag],
  detail: ["detail", text],
  tariffs: ["tariffs", many(disputed)],
  recorded: ["recorded", maybe(total)],
});

type Fields<Type> = Parameters<typeof record<Omit<Extract<CallEffect, { type: Type }>, "type">>>[0];

const KINDS: { [Type in CallEffect["type"]]: Fields<Type> } = {
  sendIsup: { message: ["message", octets] },
  sendSip: {
    id: ["id", requestId],
    carrier: ["carrier", carrier],
    bodies: ["bodies", many(text)],
    content: ["content", content],
    alone: ["alone", flag],
  },
  respond: { status: ["status", word(200, 400, 415)], accept: ["accept", maybe(text)] },
  respondLater: { id: ["id", count] },
  respondTo: { id: ["id", count], status: ["status", word(200, 400)] },
  askCredit: {
    id: ["id", count],
    message: ["message", message],
    side: ["side", side],
    adviceOnly: ["adviceOnly", flag],
  },
  startTimer: { timer: ["timer", text], ms: ["ms", number] },
  stopTimer: { timer: ["timer", text] },
  outcome: { outcome: ["outcome", outcome] },
  metered: { event: ["event", event] },
  warning: { message: ["message", text] },
  release: { cause: ["cause", count], reason: ["reason", text] },
  discrepancy: { discrepancy: ["discrepancy", discrepancy] },
  drained: {},
};

export const effect = either<CallEffect>(
  Object.entries(KINDS).map(([type, fields]) => {
    const is = (one: unknown): boolean => (one as CallEffect | null)?.type === type;
    return [is, is, record<{ type: string }>({ type: ["type", text], ...fields })];
  }),
);
