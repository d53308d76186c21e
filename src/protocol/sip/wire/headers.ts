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

/** `name` is the full name in lower case. Most fields are ruled out by their length. */
function isNamed(key: string, name: string): boolean {
  return (key.length === name.length || key.length === 1) && fullName(key) === name;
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

/** Splits at a separator that stands outside quotes and angle brackets. */
export function splitOutside(text: string, separator: "," | ";"): string[] {
  if (!text.includes(separator)) return [text.trim()];
  const pieces: string[] = [];
  let start = 0;
  let closer = "";
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (closer === '"' && char === "\\") at++;
    else if (closer) closer = char === closer ? "" : closer;
    else if (char === '"' || char === "<") closer = char === "<" ? ">" : '"';
    else if (char === separator) {
      pieces.push(text.slice(start, at).trim());
      start = at + 1;
    }
  }
  pieces.push(text.slice(start).trim());
  return pieces;
}

/** The entries of a comma-separated header, over all of its lines. */
export function headerList(headers: Headers, name: string): string[] {
  const entries: string[] = [];
  for (const value of headerValues(headers, name))
    for (const entry of splitOutside(value, ",")) if (entry) entries.push(entry);
  return entries;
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

const LINE_END = /[\r\n\0]+/;
const oneLine = (text: string): string => (LINE_END.test(text) ? text.split(LINE_END).join(" ") : text);

/** A value can never end its line, whoever supplied it. */
export function writeHeaders(headers: Headers): string {
  let text = "";
  for (const field of headers) text += `${oneLine(field[0])}: ${oneLine(field[1])}\r\n`;
  return text;
}
