// From a body as it was given to the characters that a reader starts on.
import { note } from "../../../base/note.js";
import type { CallContext } from "./absent.js";
import { decodeBody } from "./charset.js";

export interface BodyContext extends CallContext {
  /** From Content-Type. It outranks the declaration (RFC 7303, 3.2). */
  charset?: string;
  /** Takes white space before the declaration, as a paste or a SIP peer's template leaves it. */
  padded?: boolean;
}

export function charactersOf(
  xml: string | Uint8Array,
  context: BodyContext,
): { text: string; firstLine: number } {
  const text =
    typeof xml === "string" ? xml.replace(/^\ufeff/, "") : decodeBody(xml, context.charset, context.notes);
  const padding = context.padded && /^\s+(?=<\?xml\s)/.exec(text)?.[0];
  if (!padding) return { text, firstLine: 1 };
  context.notes.push(note("leading-space", "", "white space precedes the XML declaration"));
  return { text: text.slice(padding.length), firstLine: padding.split(/\r\n?|\n/).length };
}
