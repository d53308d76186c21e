// Puts a body where tokens.ts reads it, and passes its XML declaration.
import { type BodyContext, charactersOf } from "../source.js";
import { XML_DECLARATION } from "../well-formed.js";
import { BODY, find, GREATER, intern, loadOctets, loadText, NOWHERE, same, textOf } from "./tokens.js";

/** Decodes as the general reader does, and gives the place after the declaration. */
export function loadCharacters(xml: string | Uint8Array, context: BodyContext): number {
  const { text } = charactersOf(xml, context);
  if (!loadText(text)) return NOWHERE;
  return BODY + (XML_DECLARATION.exec(text)?.[0].length ?? 0);
}

const MARK = intern("\ufeff");
const OPENING = intern("<?xml");
const UTF_8 = /^utf-?8$/i;
/** Labels under which ASCII octets are their own characters, and give no note. */
const KEEPS_ASCII = /^(?:utf-?8|(?:us-)?ascii|iso-8859-(?:1|2|15)|latin1|windows-125[02])$/i;

/** The same without decoding, which few bodies need. NOWHERE where the label calls for it. */
export function loadPlain(octets: Uint8Array, { charset }: BodyContext): number {
  if (!loadOctets(octets)) return NOWHERE;
  const marked = same(MARK.at, BODY, MARK.length);
  const start = marked ? BODY + MARK.length : BODY;
  const declaration = same(OPENING.at, start, OPENING.length)
    ? XML_DECLARATION.exec(textOf(start, find(start, GREATER) + 1))
    : null;
  const label = charset ?? declaration?.[1] ?? declaration?.[2];
  if (label !== undefined && !(marked ? UTF_8 : KEEPS_ASCII).test(label)) return NOWHERE;
  return start + (declaration?.[0].length ?? 0);
}
