// Multipart bodies (RFC 2046, 5.1). Bodies stay octets, since a part may be binary ISUP.
import { TariffError } from "../../../base/error.js";
import { type Note, note } from "../../../base/note.js";
import { view } from "../../../base/octets.js";
import {
  endOfMatch,
  fullName,
  type Headers,
  header,
  parseHeaders,
  splitHead,
  usualFields,
  withParameters,
  writeHeaders,
} from "./headers.js";
import type { SipContent } from "./message.js";
import { remember } from "./remembered.js";

const MAX_NESTING = 8;
const MAX_PARTS = 64;

/** A Content-Type, or an entry of Accept. */
export interface MediaType {
  readonly value: string;
  readonly isMultipart: boolean;
  /** Shared by all who read this type, so it must not be changed. */
  readonly parameters: Map<string, string>;
}

const mediaTypeIn = remember((text): MediaType => {
  const { value, parameters } = withParameters(text);
  const type = value.toLowerCase().replace(/\s/g, "");
  return { value: type, isMultipart: type.startsWith("multipart/"), parameters };
});

export function mediaType({ headers }: SipContent): MediaType {
  return mediaTypeIn(header(headers, "content-type") ?? "");
}

const wildcardOf = remember((type) => type.replace(/\/.*/, "/*"));

/** Whether any of the Accept entries for exactly this range takes it; undefined where there is none. */
function acceptsRange(accept: readonly string[], range: string): boolean | undefined {
  let takes: boolean | undefined;
  for (const entry of accept) {
    const { value, parameters } = mediaTypeIn(entry);
    if (value === range) takes ||= Number(parameters.get("q") ?? 1) !== 0;
  }
  return takes;
}

/** Whether the closest of these Accept entries takes a type; undefined where none covers it. */
export function acceptsType(accept: readonly string[], type: string): boolean | undefined {
  return acceptsRange(accept, type) ?? acceptsRange(accept, wildcardOf(type)) ?? acceptsRange(accept, "*/*");
}

/** Whoever takes one multipart type takes multipart/mixed, unless he says otherwise (RFC 2046, 5.1.3). */
export function acceptsMultipart(accept: readonly string[]): boolean {
  const asMixed = (entry: string): string => entry.replace(/^multipart\s*\/[^;]*/i, "multipart/mixed");
  return (
    acceptsType(accept, "multipart/mixed") ?? acceptsType(accept.map(asMixed), "multipart/mixed") ?? false
  );
}

const NO_ENCODING = ["identity", "binary", "8bit", "7bit"];

function encodingIn(headers: Headers, name: string): string | undefined {
  const encoding = header(headers, name)?.toLowerCase();
  return encoding === undefined || NO_ENCODING.includes(encoding) ? undefined : encoding;
}

/** The encoding of a body, where its octets are not the content itself. */
export function encodingOf({ headers }: SipContent): string | undefined {
  return encodingIn(headers, "content-encoding") ?? encodingIn(headers, "content-transfer-encoding");
}

function overLimit(what: string, limit: number): TariffError {
  return new TariffError("limit-exceeded", `the body has too many ${what}`, {
    expected: `a number within the limit of ${limit}`,
  });
}

function broken(problem: string, boundary: string | undefined): TariffError {
  return new TariffError("malformed", problem, { value: boundary, expected: "parts between boundary lines" });
}

/** `text` is `body`, with a character for each octet. */
function partAt(body: Uint8Array, text: string, start: number, end: number): SipContent {
  const usual = usualFields(text, start);
  if (usual && usual.bodyStart <= end)
    return { headers: usual.headers, body: body.subarray(usual.bodyStart, end) };
  const { lines, bodyStart } = splitHead(text.slice(start, end));
  return { headers: parseHeaders(lines, 1), body: body.subarray(start + bodyStart, end) };
}

/** What may follow the boundary on its line. */
const AFTER_BOUNDARY = /(?:--)?[ \t]*(?=\r?\n|$)/y;

/** Where the next line that begins with `dashed` begins, after the line at `from`; or -1. */
function nextLine(text: string, dashed: string, from: number): number {
  const feed = text.indexOf(`\n${dashed}`, from);
  return feed < 0 ? feed : feed + 1;
}

function split(body: Uint8Array, boundary: string | undefined, notes: Note[]): SipContent[] {
  if (!boundary || boundary.length > 200) throw broken("the multipart body has no usable boundary", boundary);
  const text = view(body).toString("latin1");
  const dashed = `--${boundary}`;
  const parts: SipContent[] = [];
  const addPart = (start: number, end: number): void => {
    if (parts.length === MAX_PARTS) throw overLimit("parts", MAX_PARTS);
    parts.push(partAt(body, text, start, end));
  };
  let start: number | undefined;
  for (
    let at = text.startsWith(dashed) ? 0 : nextLine(text, dashed, 0);
    at >= 0;
    at = nextLine(text, dashed, at)
  ) {
    const end = endOfMatch(AFTER_BOUNDARY, text, at + dashed.length);
    if (end < 0) continue;
    // The line end before a boundary belongs to the boundary.
    if (start !== undefined) addPart(start, Math.max(start, at - (body[at - 2] === 0x0d ? 2 : 1)));
    start = end + (body[end] === 0x0d ? 2 : 1);
    if (body[at + dashed.length] !== 0x2d) continue;
    // An epilogue is ignored, but one with a body in it is a second message or a mistake.
    if (start < text.length && /^content-type\s*:/im.test(text.slice(start)))
      throw broken("a body follows the closing boundary", boundary);
    return parts;
  }
  if (start === undefined) throw broken("the boundary is not in the body", boundary);
  addPart(start, text.length);
  notes.push(note("unclosed-multipart", "", "the closing boundary is missing, so later parts may be too"));
  return parts;
}

/** The body that came last, and its parts. They are kept here, so that a call that keeps the message does not. */
const latest: { body: Uint8Array | undefined; type: MediaType | undefined; parts: readonly SipContent[] } = {
  body: undefined,
  type: undefined,
  parts: [],
};

/** Its many readers will share one split of this body. So it must not be a host's, whose octets may change. */
export function splitOnce(body: Uint8Array): void {
  latest.body = body;
  latest.type = undefined;
}

/** The parts of a multipart body that is nested `depth` deep. Undefined for any other, or an encoded one. */
export function childrenOf(
  content: SipContent,
  notes: Note[],
  depth: number,
): readonly SipContent[] | undefined {
  const type = mediaType(content);
  if (!type.isMultipart || encodingOf(content)) return undefined;
  if (depth === MAX_NESTING) throw overLimit("levels", MAX_NESTING);
  const isLatest = content.body === latest.body;
  if (isLatest && type === latest.type) return latest.parts;
  const noted = notes.length;
  const parts = split(content.body, type.parameters.get("boundary"), notes);
  // A body that earns a note is split again, so that each reader gets the note.
  if (isLatest && notes.length === noted) {
    latest.type = type;
    latest.parts = parts;
  }
  return parts;
}

export function partsOfType(content: SipContent, type: string, notes: Note[]): SipContent[] {
  return partsWhere(content, (part) => mediaType(part).value === type, notes);
}

/** The parts that are wanted, however deeply they are nested, in order. An encoded multipart is one part. */
export function partsWhere(
  content: SipContent,
  wanted: (part: SipContent) => boolean,
  notes: Note[],
  depth = 0,
): SipContent[] {
  const children = childrenOf(content, notes, depth);
  if (!children) return wanted(content) ? [content] : [];
  // Alternatives say the same thing (5.1.4): reading them all would charge twice.
  const isChoice = mediaType(content).value === "multipart/alternative";
  let found: SipContent[] = [];
  for (const child of children) {
    const parts = partsWhere(child, wanted, notes, depth + 1);
    if (parts.length > 0) found = isChoice || found.length === 0 ? parts : found.concat(parts);
  }
  if (found.length > MAX_PARTS) throw overLimit("parts", MAX_PARTS);
  return found;
}

/** The full name of a field that describes a body, and "" for any other field. */
const contentNameOf = remember((name) => {
  const full = fullName(name);
  if (!full.startsWith("content-") || full === "content-length") return "";
  return full.replace(/\b[a-z]/g, (letter) => letter.toUpperCase());
});

/** Only the fields that describe the body, under their full names: MIME knows no compact ones. */
export function contentOf({ headers, body }: SipContent): SipContent {
  const kept: Headers = [];
  for (const field of headers) {
    const name = contentNameOf(field[0]);
    if (name) kept.push([name, field[1]]);
  }
  return { headers: kept, body };
}

/** One part stands alone; several become multipart/mixed, each with its octets unchanged. */
export function combine(parts: SipContent[]): SipContent {
  if (parts.length <= 1) return parts[0] ?? { headers: [], body: new Uint8Array() };
  const written = parts.map(
    ({ headers, body }) => `${writeHeaders(headers)}\r\n${view(body).toString("latin1")}`,
  );
  let boundary = "sci-boundary";
  for (let count = 1; written.some((part) => part.includes(`--${boundary}`)); count++)
    boundary = `sci-${count}-boundary`;
  let text = "";
  for (const part of written) text += `--${boundary}\r\n${part}\r\n`;
  return {
    headers: [["Content-Type", `multipart/mixed;boundary=${boundary}`]],
    body: Buffer.from(`${text}--${boundary}--\r\n`, "latin1"),
  };
}

/** By default, a body that its receiver may ignore without failing the request. */
export function xmlPart(type: string, xml: string, disposition = "render;handling=optional"): SipContent {
  return {
    headers: [
      ["Content-Type", type],
      ["Content-Disposition", disposition],
    ],
    body: Buffer.from(xml),
  };
}
