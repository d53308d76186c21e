// Header fields and their parameters (RFC 3261, 7.3), in a message or in a MIME part.
import { TariffError } from "../../../base/error.js";

/** In order, with names as they were written. */
export type Headers = (readonly [name: string, value: string])[];

const COMPACT = new Map(
  Object.entries({
    c: "content-type",
    e: "content-encoding",
    f: "from",
    i: "call-id",
    k: "supported",
    l: "content-length",
    m: "contact",
    t: "to",
    v: "via",
    x: "session-expires",
  }),
);

export function fullName(name: string): string {
  const lower = name.toLowerCase();
  return lower.length === 1 ? (COMPACT.get(lower) ?? lower) : lower;
}

/** V8 has many kinds of string, and would otherwise look this method up anew for each character. */
const { charCodeAt } = String.prototype;

/** `name` is the full name in lower case. Most fields are ruled out by their length. */
export function isNamed(key: string, name: string): boolean {
  const { length } = key;
  if (length === 1) return fullName(key) === name;
  return length === name.length && isSpelt(key, name, length);
}

function isSpelt(key: string, name: string, length: number): boolean {
  for (let at = 0; at < length; at++) {
    const code = charCodeAt.call(key, at);
    const isCapital = code >= 0x41 && code <= 0x5a;
    if ((isCapital ? code + 0x20 : code) !== charCodeAt.call(name, at)) return false;
  }
  return true;
}

export function headerValues(headers: Headers, name: string): string[] {
  const values: string[] = [];
  for (const field of headers) if (isNamed(field[0], name)) values.push(field[1]);
  return values;
}

export function header(headers: Headers, name: string): string | undefined {
  for (const field of headers) if (isNamed(field[0], name)) return field[1];
  return undefined;
}

/** All up to the next separator. A quote or a bracket that is left open takes the rest. */
const PIECE = {
  ",": /(?:[^,"<]+|"(?:[^"\\]+|\\.?)*"?|<[^>]*>?)*/sy,
  ";": /(?:[^;"<]+|"(?:[^"\\]+|\\.?)*"?|<[^>]*>?)*/sy,
};

/** Where a sticky pattern's match at `start` ends, or -1. Unlike `exec`, this allocates nothing. */
export function endOfMatch(pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex : -1;
}

/** Splits at a separator that stands outside quotes and angle brackets. */
export function splitOutside(text: string, separator: "," | ";"): string[] {
  if (!text.includes(separator)) return [text.trim()];
  const piece = separator === "," ? PIECE[","] : PIECE[";"];
  let end = endOfMatch(piece, text, 0);
  const pieces = [text.slice(0, end).trim()];
  while (end < text.length) {
    const start = end + 1;
    end = endOfMatch(piece, text, start);
    pieces.push(text.slice(start, end).trim());
  }
  return pieces;
}

/** The entries of a comma-separated header, over all of its lines. */
export function headerList(headers: Headers, name: string): string[] {
  let entries: string[] | undefined;
  for (const field of headers) {
    if (!isNamed(field[0], name)) continue;
    const pieces = splitOutside(field[1], ",");
    if (entries) for (const piece of pieces) entries.push(piece);
    else entries = pieces;
  }
  return entries?.includes("") ? entries.filter(Boolean) : (entries ?? []);
}

/** Reads `value;name=x;other="y"`. Names come in lower case, values unquoted. */
export function withParameters(text: string): { value: string; parameters: Map<string, string> } {
  const pieces = splitOutside(text, ";");
  const parameters = new Map<string, string>();
  for (let at = 1; at < pieces.length; at++)
    parameters.set(nameIn(pieces[at] as string), valueIn(pieces[at] as string));
  return { value: pieces[0] as string, parameters };
}

function nameIn(parameter: string): string {
  const equals = parameter.indexOf("=");
  return (equals < 0 ? parameter : parameter.slice(0, equals).trimEnd()).toLowerCase();
}

function valueIn(parameter: string): string {
  const equals = parameter.indexOf("=");
  const raw = equals < 0 ? "" : parameter.slice(equals + 1).trimStart();
  const quoted = raw.length > 1 && raw.startsWith('"') && raw.endsWith('"');
  return quoted ? raw.slice(1, -1).replace(/\\(.)/g, "$1") : raw;
}

export function parameterOf(text: string, name: string): string | undefined {
  if (!text.includes(";")) return undefined;
  const pieces = splitOutside(text, ";");
  for (let at = pieces.length - 1; at > 0; at--)
    if (nameIn(pieces[at] as string) === name) return valueIn(pieces[at] as string);
  return undefined;
}

/** Splits binary text at its first empty line. Either line end will do. */
export function splitHead(text: string): { lines: string[]; bodyStart: number } {
  const lines: string[] = [];
  let at = 0;
  while (at < text.length) {
    const feed = text.indexOf("\n", at);
    const end = feed < 0 ? text.length : feed > at && text.charCodeAt(feed - 1) === 13 ? feed - 1 : feed;
    const line = text.slice(at, end);
    at = feed < 0 ? text.length : feed + 1;
    if (feed >= 0 && (line === "" || (line.charCodeAt(0) <= 32 && /^[ \t]*$/.test(line)))) break;
    lines.push(line);
  }
  while (lines.at(-1)?.trim() === "") lines.pop();
  if (lines.length > 0) lines.push((lines.pop() as string).trimEnd());
  return { lines, bodyStart: at };
}

const FIELD = /^[\w!%*+`'~.-]+[ \t]*:/;

export function parseHeaders(lines: string[], firstLine: number): Headers {
  const headers: [string, string][] = [];
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] as string;
    const last = headers.at(-1);
    const colon = line.indexOf(":");
    if (last && (line[0] === " " || line[0] === "\t")) last[1] = `${last[1]} ${line.trim()}`.trimStart();
    else if (FIELD.test(line)) headers.push([line.slice(0, colon).trimEnd(), line.slice(colon + 1).trim()]);
    else {
      const detail = {
        value: line,
        expected: "Name: value, or an empty line before the body",
        line: firstLine + index,
      };
      throw new TariffError("malformed", "not a header field", detail);
    }
  }
  return headers;
}

/** Lines of `Name: value`, with no folding and no other space around the value, and then an empty line. */
const USUAL_FIELDS = /(?:[\w-]+: [!-~](?:[^\r\n]*[!-~])?\r\n)*\r\n/y;

/** Reads the usual spelling directly. Any other is left to `splitHead` and `parseHeaders`, which word the errors. */
export function usualFields(
  text: string,
  start: number,
): { headers: Headers; bodyStart: number } | undefined {
  const bodyStart = endOfMatch(USUAL_FIELDS, text, start);
  if (bodyStart < 0) return undefined;
  const headers: Headers = [];
  for (let at = start; at < bodyStart - 2; ) {
    const colon = text.indexOf(":", at);
    const end = text.indexOf("\r", colon);
    headers.push([text.slice(at, colon), text.slice(colon + 2, end)]);
    at = end + 2;
  }
  return { headers, bodyStart };
}

const LINE_END = /[\r\n\0]+/;

/** A value can never end its line, whoever supplied it. */
export const oneLine = (text: string): string =>
  LINE_END.test(text) ? text.split(LINE_END).join(" ") : text;

export function writeHeaders(headers: Headers): string {
  let text = "";
  for (const field of headers) text += `${oneLine(field[0])}: ${oneLine(field[1])}\r\n`;
  return text;
}
