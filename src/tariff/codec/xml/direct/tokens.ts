// The direct reader's copy of a body, and XML's smallest productions over it. Each takes a place
// in the copy and gives the place after what it read. A zero follows the body, and nothing matches
// a zero, so no loop needs a bound.
import { MAX_XML_OCTETS } from "../../../model/limits.js";
import { isLegalText } from "../well-formed.js";

/** The place after a failure. It holds a zero too, so all that follows fails as well. */
export const NOWHERE = 0;
/** The names that we look for lie before this, so that one routine makes every comparison. */
export const BODY = 2048;

// The spare octets hold the zero, and let `same` read a whole word across it.
const store = new Uint8Array(BODY + MAX_XML_OCTETS + 16);
const body = store.subarray(BODY);
const words = new DataView(store.buffer);
const encoder = new TextEncoder();
const decoder = new TextDecoder();
let end = BODY;
/** The highest octet that may stand in a comment or an attribute's value. */
let highest = 0x7f;

export const LESS = 0x3c;
export const GREATER = 0x3e;
export const SLASH = 0x2f;
export const COLON = 0x3a;
export const DASH = 0x2d;
export const PLUS = 0x2b;
const BANG = 0x21;

export interface Span {
  readonly at: number;
  readonly length: number;
}

const interned = new Map<string, Span>();
let free = NOWHERE + 1;

/** For our own names, at start-up. Nothing that a peer sends is kept. */
export function intern(name: string): Span {
  const known = interned.get(name);
  if (known) return known;
  const { read, written } = encoder.encodeInto(name, store.subarray(free, BODY));
  if (read < name.length) throw new Error("the names overrun the body");
  const span = { at: free, length: written };
  free += span.length;
  interned.set(name, span);
  return span;
}

function loaded(length: number, top: number): true {
  end = BODY + length;
  store[end] = 0;
  highest = top;
  return true;
}

/** Nobody has decoded these octets, so only ASCII will match. False if they do not fit. */
export function loadOctets(octets: Uint8Array): boolean {
  if (octets.length > MAX_XML_OCTETS) return false;
  body.set(octets);
  return loaded(octets.length, 0x7f);
}

/** False if the text does not fit, as one from a legacy charset may not in UTF-8. */
export function loadText(text: string): boolean {
  const { written } = encoder.encodeInto(text, body);
  if (written > MAX_XML_OCTETS) return false;
  // Only text beyond ASCII can hold a forbidden character that `find` would not see.
  return loaded(written, written > text.length && isLegalText(text) ? 0xff : 0x7f);
}

export const octetAt = (at: number): number => store[at] as number;
export const isEnd = (at: number): boolean => at === end;
export const textOf = (from: number, to: number): string => decoder.decode(store.subarray(from, to));
export const isSpace = (octet: number): boolean =>
  octet === 0x20 || octet === 0x0a || octet === 0x09 || octet === 0x0d;

/** Whether the name at `known` stands at `at` too. Tags are most of a body. */
export function same(known: number, at: number, length: number): boolean {
  if (length < 8) {
    for (let index = 0; index < length; index++) if (store[known + index] !== store[at + index]) return false;
    return true;
  }
  // Eight at a time. As a double, a name's octets are never NaN or zero, so equal means identical.
  const last = length - 8;
  for (let index = 0; index < last; index += 8) {
    if (words.getFloat64(known + index, true) !== words.getFloat64(at + index, true)) return false;
  }
  return words.getFloat64(known + last, true) === words.getFloat64(at + last, true);
}

export function spells(name: Span, from: number, to: number): boolean {
  return to - from === name.length && same(name.at, from, name.length);
}

export function afterSpace(from: number): number {
  let at = from;
  while (isSpace(store[at] as number)) at++;
  return at;
}

const NAME_START = 1;
const NAME_PART = 2;
const classes = Uint8Array.from({ length: 256 }, (_, octet) => {
  const char = String.fromCharCode(octet);
  return /[A-Za-z_]/.test(char) ? NAME_START : /[\d.-]/.test(char) ? NAME_PART : 0;
});

/** The characters of a name without a colon. They are all that a value needs, but for a plus. */
export function afterWord(from: number): number {
  let at = from;
  while (classes[store[at] as number] !== 0) at++;
  return at;
}

export function afterName(at: number): number {
  return classes[store[at] as number] === NAME_START ? afterWord(at) : NOWHERE;
}

const nibbles = Int8Array.from({ length: 256 }, (_, octet) =>
  "0123456789abcdef".indexOf(String.fromCharCode(octet).toLowerCase()),
);

/** The octet that two hex digits spell. Negative if they are none. */
export function hexAt(at: number): number {
  return ((nibbles[store[at] as number] as number) << 4) | (nibbles[store[at + 1] as number] as number);
}

/** The first of up to three octets, with only characters that XML allows before it. */
export function find(from: number, one: number, second: number = one, third: number = one): number {
  const top = highest;
  for (let at = from; ; at++) {
    const octet = store[at] as number;
    if (octet === one || octet === second || octet === third) return at;
    if (octet < 0x20 ? !isSpace(octet) : octet > top) return NOWHERE;
  }
}

function afterComment(from: number): number {
  if (store[from + 2] !== DASH || store[from + 3] !== DASH) return NOWHERE;
  for (let at = find(from + 4, DASH); at !== NOWHERE; at = find(at + 1, DASH)) {
    if (store[at + 1] === DASH) return store[at + 2] === GREATER ? at + 3 : NOWHERE;
  }
  return NOWHERE;
}

/** White space and comments. */
export function afterBlanks(from: number): number {
  let at = afterSpace(from);
  while (store[at] === LESS && store[at + 1] === BANG) at = afterSpace(afterComment(at));
  return at;
}
