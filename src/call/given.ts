// Checks what a host hands to a call, so that a slip is an error that names it, never a lost tariff.
import type { Headers } from "../carrier/sip/headers.js";
import type { SipContent, SipMessage } from "../carrier/sip/message.js";
import { isOctets } from "../model/octets.js";
import { invalidOption } from "../model/settings.js";
import { isRecord } from "../model/values.js";

export function givenOctets(value: unknown, path: string): Uint8Array {
  if (isOctets(value)) return value;
  throw invalidOption(path, value, "a Uint8Array or a Buffer");
}

function givenHeaders(value: unknown, path: string): Headers {
  const expected = 'a list of pairs, such as [["CSeq", "1 INVITE"]]';
  if (!Array.isArray(value) && !(value instanceof Map)) throw invalidOption(path, value, expected);
  return Array.from(value as Iterable<unknown>, (pair, index) => {
    const [name, text] = Array.isArray(pair) ? pair : [];
    if (typeof name === "string" && (typeof text === "string" || typeof text === "number"))
      return [name, String(text)];
    throw invalidOption(`${path}[${index}]`, pair, expected);
  });
}

export function givenContent(value: unknown, path: string): SipContent {
  if (!isRecord(value)) throw invalidOption(path, value, "an object with headers and a body");
  const body = value.body ?? "";
  return {
    headers: givenHeaders(value.headers ?? [], `${path}.headers`),
    body: typeof body === "string" ? Buffer.from(body) : givenOctets(body, `${path}.body`),
  };
}

export function givenMessage(value: SipMessage, path: string): SipMessage {
  const content = givenContent(value, path);
  return { method: value.method, status: value.status, ...content };
}
