// Multipart bodies (RFC 2046, 5.1). Bodies stay octets, since a part may be binary ISUP.
import { TariffError } from "../../../base/error.js";
import { type Note, note } from "../../../base/note.js";
import { view } from "../../../base/octets.js";
import { fullName, header, parseHeaders, splitHead, withParameters, writeHeaders } from "./headers.js";
import type { SipContent } from "./message.js";

const MAX_NESTING = 8;
const MAX_PARTS = 64;

export function mediaType({ headers }: SipContent): { value: string; parameters: Map<string, string> } {
  const { value, parameters } = withParameters(header(headers, "content-type") ?? "");
  return { value: value.toLowerCase().replace(/\s/g, ""), parameters };
}

/** Whether the closest of these Accept entries takes a type; undefined where none covers it. */
export function acceptsType(accept: string[], type: string): boolean | undefined {
  const ranges = accept.map(withParameters);
  for (const name of [type, type.replace(/\/.*/, "/*"), "*/*"]) {
    const named = ranges.filter(({ value }) => value.toLowerCase().replace(/\s/g, "") === name);
    if (named.length > 0) return named.some(({ parameters }) => Number(parameters.get("q") ?? 1) !== 0);
  }
  return undefined;
}

/** Whoever takes one multipart type takes multipart/mixed, unless he says otherwise (RFC 2046, 5.1.3). */
export function acceptsMultipart(accept: string[]): boolean {
  const asMixed = accept.map((entry) => entry.replace(/^multipart\s*\/[^;]*/i, "multipart/mixed"));
  return acceptsType(accept, "multipart/mixed") ?? acceptsType(asMixed, "multipart/mixed") ?? false;
}

/** The encoding of a body, where its octets are not the content itself. */
export function encodingOf({ headers }: SipContent): string | undefined {
  const names = ["content-encoding", "content-transfer-encoding"].map((name) =>
    header(headers, name)?.toLowerCase(),
  );
  return names.find((name) => name !== undefined && !["identity", "binary", "8bit", "7bit"].includes(name));
}

function overLimit(what: string, limit: number): TariffError {
  return new TariffError("limit-exceeded", `the body has too many ${what}`, {
    expected: `a number within the limit of ${limit}`,
  });
}

function split(content: SipContent, boundary: string | undefined, notes: Note[]): SipContent[] {
  const broken = (problem: string): TariffError =>
    new TariffError("malformed", problem, { value: boundary, expected: "parts between boundary lines" });
  if (!boundary || boundary.length > 200) throw broken("the multipart body has no usable boundary");
  const text = view(content.body).toString("latin1");
  const delimiter = new RegExp(
    `(?:^|\\r?\\n)--${boundary.replace(/\W/g, "\\$&")}(--)?[ \\t]*(?=\\r?\\n|$)`,
    "g",
  );
  const parts: SipContent[] = [];
  const addPart = (start: number, end: number): void => {
    if (parts.length === MAX_PARTS) throw overLimit("parts", MAX_PARTS);
    const { lines, bodyStart } = splitHead(text.slice(start, end));
    parts.push({ headers: parseHeaders(lines, 1), body: content.body.subarray(start + bodyStart, end) });
  };
  let start: number | undefined;
  for (const match of text.matchAll(delimiter)) {
    if (start !== undefined) addPart(start, Math.max(start, match.index));
    const end = match.index + match[0].length;
    start = end + (text[end] === "\r" ? 2 : 1);
    if (!match[1]) continue;
    // An epilogue is ignored, but one with a body in it is a second message or a mistake.
    if (/^content-type\s*:/im.test(text.slice(start))) throw broken("a body follows the closing boundary");
    return parts;
  }
  if (start === undefined) throw broken("the boundary is not in the body");
  addPart(start, text.length);
  notes.push(note("unclosed-multipart", "", "the closing boundary is missing, so later parts may be too"));
  return parts;
}

/** The parts of a multipart body that is nested `depth` deep. Undefined for any other, or an encoded one. */
export function childrenOf(content: SipContent, notes: Note[], depth: number): SipContent[] | undefined {
  const { value, parameters } = mediaType(content);
  if (!value.startsWith("multipart/") || encodingOf(content)) return undefined;
  if (depth === MAX_NESTING) throw overLimit("levels", MAX_NESTING);
  return split(content, parameters.get("boundary"), notes);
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
  const found = childrenOf(content, notes, depth)?.map((part) => partsWhere(part, wanted, notes, depth + 1));
  if (!found) return wanted(content) ? [content] : [];
  // Alternatives say the same thing (5.1.4): reading them all would charge twice.
  if (mediaType(content).value === "multipart/alternative")
    return found.findLast((parts) => parts.length > 0) ?? [];
  if (found.flat().length > MAX_PARTS) throw overLimit("parts", MAX_PARTS);
  return found.flat();
}

/** Only the fields that describe the body, under their full names: MIME knows no compact ones. */
export function contentOf({ headers, body }: SipContent): SipContent {
  const kept = headers.flatMap(([name, value]) => {
    const full = fullName(name);
    if (!full.startsWith("content-") || full === "content-length") return [];
    return [[full.replace(/\b[a-z]/g, (letter) => letter.toUpperCase()), value] as const];
  });
  return { headers: kept, body };
}

/** One part stands alone; several become multipart/mixed, each with its octets unchanged. */
export function combine(parts: SipContent[]): SipContent {
  if (parts.length <= 1) return parts[0] ?? { headers: [], body: new Uint8Array() };
  const written = parts.map(({ headers, body }) =>
    Buffer.concat([Buffer.from(`${writeHeaders(headers)}\r\n`, "latin1"), body]),
  );
  let boundary = "sci-boundary";
  for (let count = 1; written.some((part) => part.includes(`--${boundary}`)); count++)
    boundary = `sci-${count}-boundary`;
  const line = (text: string): Buffer => Buffer.from(`${text}\r\n`);
  const pieces = written.flatMap((part) => [line(`--${boundary}`), part, line("")]);
  return {
    headers: [["Content-Type", `multipart/mixed;boundary=${boundary}`]],
    body: Buffer.concat([...pieces, line(`--${boundary}--`)]),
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
