// Header fields and their parameters (RFC 3261, 7.3), in a message or in a MIME part.
import { TariffError } from "../../base/error.js";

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

/** `name` is the full name in lower case. */
export function headerValues(headers: Headers, name: string): string[] {
  const values: string[] = [];
  for (const [key, value] of headers) {
    if ((key.length === 1 || key.length === name.length) && fullName(key) === name) values.push(value);
  }
  return values;
}

export function header(headers: Headers, name: string): string | undefined {
  return headerValues(headers, name)[0];
}

/** Splits at a separator that stands outside quotes and angle brackets. */
export function splitOutside(text: string, separator: "," | ";"): string[] {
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
  return [...pieces, text.slice(start).trim()];
}

/** The entries of a comma-separated header, over all of its lines. */
export function headerList(headers: Headers, name: string): string[] {
  return headerValues(headers, name)
    .flatMap((value) => splitOutside(value, ","))
    .filter(Boolean);
}

/** Reads `value;name=x;other="y"`. Names come in lower case, values unquoted. */
export function withParameters(text: string): { value: string; parameters: Map<string, string> } {
  const [value = "", ...rest] = splitOutside(text, ";");
  const parameters = new Map<string, string>();
  for (const piece of rest) {
    const equals = piece.includes("=") ? piece.indexOf("=") : piece.length;
    const raw = piece.slice(equals + 1).trim();
    const quoted = raw.length > 1 && raw.startsWith('"') && raw.endsWith('"');
    parameters.set(
      piece.slice(0, equals).trim().toLowerCase(),
      quoted ? raw.slice(1, -1).replace(/\\(.)/g, "$1") : raw,
    );
  }
  return { value, parameters };
}

export function parameterOf(text: string, name: string): string | undefined {
  return withParameters(text).parameters.get(name);
}

/** Splits binary text at its first empty line. Either line end will do. */
export function splitHead(text: string): { lines: string[]; bodyStart: number } {
  const blank = /(?:^|\r?\n)[ \t]*\r?\n/.exec(text);
  const head = text.slice(0, blank?.index).trimEnd();
  return {
    lines: head === "" ? [] : head.split(/\r?\n/),
    bodyStart: blank ? blank.index + blank[0].length : text.length,
  };
}

export function parseHeaders(lines: string[], firstLine: number): Headers {
  const headers: [string, string][] = [];
  for (const [index, line] of lines.entries()) {
    const last = headers.at(-1);
    const field = /^([\w!%*+`'~.-]+)[ \t]*:/.exec(line);
    if (last && /^[ \t]/.test(line)) last[1] = `${last[1]} ${line.trim()}`.trimStart();
    else if (field) headers.push([field[1] as string, line.slice(field[0].length).trim()]);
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

/** A value can never end its line, whoever supplied it. */
export function writeHeaders(headers: Headers): string {
  const oneLine = (text: string): string => text.replace(/[\r\n\0]+/g, " ");
  return headers.map(([name, value]) => `${oneLine(name)}: ${oneLine(value)}\r\n`).join("");
}
