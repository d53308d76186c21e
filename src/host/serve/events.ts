// A call's events and effects as JSON. Each event is checked whole here, before the call sees any of them.

import { attempt, joinPath, TariffError } from "../../base/error.js";
import { toHex } from "../../base/octets.js";
import {
  flag,
  invalidOption,
  isRecord,
  listOf,
  maybe,
  moment,
  oneOf,
  type Setting,
  section,
  such,
  text,
  whole,
} from "../../base/settings.js";
import type { SipMessage } from "../../protocol/sip/wire/message.js";
import type { CallEffect, CallEvent } from "../../tariff/call/events.js";
import { givenContent, givenMessage, givenResult } from "../../tariff/carrier/sip/given.js";
import { checkMessage } from "../../tariff/model/validate.js";

/** For what the library checks itself. */
export const anything: Setting<unknown> = (value) => value;

const isHex = (value: unknown): value is string =>
  typeof value === "string" && value.length % 2 === 0 && !/[^\da-f]/i.test(value);

export const octets: Setting<Uint8Array> = (value, path) => {
  if (isHex(value)) return Buffer.from(value, "hex");
  throw invalidOption(path, value, "octets in hex, two digits each");
};

/** A lone surrogate has no UTF-8, and would be replaced in silence. */
const unicode: Setting<string> = such(
  (value): value is string => typeof value === "string" && !/\p{Cs}/u.test(value),
  "Unicode text",
);

/** For XML or a SIP message, neither of which can be all hex digits. */
export const textOrOctets: Setting<string | Uint8Array> = (value, path) =>
  isHex(value) ? Buffer.from(value, "hex") : unicode(value, path);

/** Many JSON libraries write null for a field that is not set. */
export function withoutNulls(value: unknown): unknown {
  if (!isRecord(value) || !Object.values(value).includes(null)) return value;
  return Object.fromEntries(Object.entries(value).filter(([, one]) => one !== null));
}

/** A section in which a null counts as absent. */
export const fields: typeof section = (keys) => {
  const check = section(keys);
  return (value, path) => check(withoutNulls(value), path);
};

const contentKeys = { headers: anything, body: maybe(octets) };
const contentSection = fields(contentKeys);
const messageSection = fields({ ...contentKeys, method: anything, uri: maybe(unicode), status: anything });

const content = maybe((value, path) => givenContent(contentSection(value, path), path));

const sipMessage: Setting<unknown> = (value, path) => {
  if (typeof value === "string") return textOrOctets(value, path);
  if (!isRecord(value))
    throw invalidOption(path, value, "its text, its octets in hex, or an object with headers and a body");
  return givenMessage(messageSection(value, path) as SipMessage, path);
};

const SOMEONE = { networkIdentification: "0.2.1", referenceID: 0 };

const networkOperators: Setting<unknown> = maybe((value, path) => {
  const start = { networkOperators: value, originationIdentification: SOMEONE };
  const checked = attempt(() => checkMessage({ start }));
  if (!(checked instanceof TariffError)) return value;
  throw invalidOption(checked.path.replace("start.networkOperators", path), checked.value, checked.expected);
});

const id = whole(0, Number.MAX_SAFE_INTEGER);
const event = (keys: Record<string, Setting<unknown>> = {}): Setting<Record<string, unknown>> =>
  fields({ type: anything, ...keys });

const sipResult = event({
  id: maybe(id),
  status: anything,
  retryAfterMs: anything,
  again: anything,
});

const EVENTS: Record<CallEvent["type"], Setting<unknown>> = {
  isupReceived: event({ message: octets }),
  isupSending: event({ message: octets }),
  isupLost: event({ message: octets, forGood: maybe(flag) }),
  isupUnconfirmed: event({ message: octets }),
  sipReceived: event({ message: sipMessage }),
  sipIgnored: event({ message: sipMessage }),
  sipSending: event({ carrier: oneOf("invite", "200"), content, multipart: maybe(flag) }),
  sipResult(value, path) {
    const given = sipResult(value, path);
    givenResult(given, `${path}.`);
    // Null is the id of a delivery that needs no result. A missing one would leave a tariff unconfirmed.
    return { ...given, id: (value as { id?: unknown }).id === null ? null : id(given.id, `${path}.id`) };
  },
  answer: event(),
  answerLost: event(),
  sendStart: event({ networkOperators }),
  sendStop: event({ networkOperators, callAttemptChargesApplicable: maybe(flag) }),
  cleared: event({ side: oneOf("isup", "sip") }),
  creditResult: event({ id, granted: flag }),
  standstill: event({ from: moment, to: moment }),
  clockSet: event({ ms: moment }),
  release: event(),
  timeout: event({ timer: text(/./, "the name of a timer") }),
};

const eventType = oneOf(...(Object.keys(EVENTS) as CallEvent["type"][]));

const oneEvent: Setting<CallEvent> = (value, path) => {
  if (!isRecord(value)) throw invalidOption(path, value, "an event: an object with a type");
  return EVENTS[eventType(value.type, joinPath(path, "type"))](value, path) as CallEvent;
};
const eventList = listOf(oneEvent);

export const callEvents: Setting<CallEvent[]> = (value, path) =>
  Array.isArray(value) ? eventList(value, path) : [oneEvent(value, path)];

export function effectAsJson(effect: CallEffect): unknown {
  if (effect.type === "sendIsup") return { ...effect, message: toHex(effect.message) };
  if (effect.type !== "sendSip") return effect;
  return { ...effect, content: { ...effect.content, body: toHex(effect.content.body) } };
}
