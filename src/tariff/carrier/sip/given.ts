// Checks what a host hands to us, so that a slip is an error that names it, never a lost tariff.

import { isOctets } from "../../../base/octets.js";
import { flag, invalidOption, isRecord, maybe, such, text, whole } from "../../../base/settings.js";
import { type Headers, header } from "../../../protocol/sip/wire/headers.js";
import type { SipContent, SipMessage } from "../../../protocol/sip/wire/message.js";

const sipStatus = whole(100, 699);
const maybeStatus = maybe(sipStatus);
const maybeMethod = maybe(text(/./, "a SIP method"));
const maybeFlag = maybe(flag);

const waitMs = maybe(
  such((value): value is number => typeof value === "number" && value >= 0, "0 ms or more"),
);

/** `prefix` goes before each field's name in an error. */
export function givenResult(
  { status, retryAfterMs, again }: { status?: unknown; retryAfterMs?: unknown; again?: unknown },
  prefix = "",
): { status: number; retryAfterMs?: number; again?: boolean } {
  return {
    status: sipStatus(status, `${prefix}status`),
    retryAfterMs: waitMs(retryAfterMs, `${prefix}retryAfterMs`),
    again: maybeFlag(again, `${prefix}again`),
  };
}

export function givenOctets(value: unknown, path: string): Uint8Array {
  if (isOctets(value)) return value;
  throw invalidOption(path, value, "a Uint8Array or a Buffer");
}

const isField = (pair: unknown): pair is Headers[number] =>
  Array.isArray(pair) && typeof pair[0] === "string" && typeof pair[1] === "string";

function givenHeaders(value: unknown, path: string): Headers {
  if (Array.isArray(value) && value.every(isField)) return value;
  const expected = 'a list of pairs, such as [["CSeq", "1 INVITE"]]';
  if (!Array.isArray(value) && !(value instanceof Map)) throw invalidOption(path, value, expected);
  return Array.from(value as Iterable<unknown>, (pair, index) => {
    const [name, given] = Array.isArray(pair) ? pair : [];
    if (typeof name === "string" && (typeof given === "string" || typeof given === "number"))
      return [name, String(given)];
    throw invalidOption(`${path}[${index}]`, pair, expected);
  });
}

export function givenContent(value: unknown, path: string): SipContent {
  if (!isRecord(value)) throw invalidOption(path, value, "an object with headers and a body");
  const headers = givenHeaders(value.headers ?? [], `${path}.headers`);
  // With a Content-Type, a missing body is more likely under another key than empty.
  const body = value.body ?? (header(headers, "content-type") === undefined ? "" : undefined);
  return {
    headers,
    body: typeof body === "string" ? Buffer.from(body) : givenOctets(body, `${path}.body`),
  };
}

export function givenMessage(value: SipMessage, path: string): SipMessage {
  const { headers, body } = givenContent(value, path);
  const method = maybeMethod(value.method ?? undefined, `${path}.method`);
  return { method, status: maybeStatus(value.status ?? undefined, `${path}.status`), headers, body };
}
