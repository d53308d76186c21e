// SIP on a stream: Content-Length says where each message ends (RFC 3261, 18.3).
import { TariffError } from "../../base/error.js";
import { MAX_SIP_OCTETS } from "./message.js";

/** Cuts the whole messages off the front of a stream. After an error the stream cannot be followed. */
export function splitStream(stream: Buffer): { messages: Buffer[]; rest: Buffer; error?: TariffError } {
  const messages: Buffer[] = [];
  for (let at = 0; ; ) {
    // Empty lines between messages keep a connection alive.
    while (stream[at] === 0x0d || stream[at] === 0x0a) at++;
    const rest = stream.subarray(at);
    const blank = rest.indexOf("\r\n\r\n");
    const head = blank < 0 ? "" : rest.toString("latin1", 0, blank + 2);
    const stated = /\n(?:content-length|l)[ \t]*:\s*([^\r]*)/i.exec(head)?.[1]?.trim() ?? "0";
    const length = blank < 0 ? rest.length + 1 : blank + 4 + Number(stated);
    if (!/^\d+$/.test(stated) || length > MAX_SIP_OCTETS) {
      const detail = {
        value: stated,
        expected: `a SIP message within the limit of ${MAX_SIP_OCTETS} octets`,
      };
      return {
        messages,
        rest,
        error: new TariffError("limit-exceeded", "the message has no usable length", detail),
      };
    }
    if (length > rest.length) return { messages, rest };
    messages.push(rest.subarray(0, length));
    at += length;
  }
}
