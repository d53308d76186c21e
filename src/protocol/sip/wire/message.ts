import { TariffError } from "../../../base/error.js";
import { type Note, note } from "../../../base/note.js";
import { view } from "../../../base/octets.js";
import { type Headers, header, parameterOf, parseHeaders, splitHead, usualFields } from "./headers.js";
import { remember, rememberLast } from "./remembered.js";

/** Twice the largest tariff body, so that such a body can still stand beside others. */
export const MAX_SIP_OCTETS = 128 * 1024;

/** A body with the header fields that describe it. */
export interface SipContent {
  headers: Headers;
  body: Uint8Array;
}

/** A request has a `method`, a response a `status`. */
export interface SipMessage extends SipContent {
  method?: string;
  uri?: string;
  status?: number;
}

/** What is wrong with a message, and the status that says so. */
export interface Fault {
  status: 400 | 416 | 505 | 513;
  problem: string;
}

export const START_LINE = /^(?:([\w!%*+`'~.-]+) (\S+) SIP\/2\.0[ \t]*$|SIP\/2\.0 ([1-6]\d\d)\b)/i;

/** Requests and responses get one shape, which keeps the code that reads them fast. */
function messageFrom(start: RegExpExecArray, headers: Headers, body: Uint8Array): SipMessage {
  const status = start[3] === undefined ? undefined : Number(start[3]);
  return { method: start[1]?.toUpperCase(), uri: start[2], status, headers, body };
}

const USUAL_START_LINE = /^(?:([A-Z]+) ([!-~]+) SIP\/2\.0|SIP\/2\.0 ([1-6]\d\d) [ -~]*)\r\n/;
const [CR, LF] = [0x0d, 0x0a];

/** Where the first CRLF CRLF ends, or 0. */
function headLengthOf(octets: Uint8Array): number {
  for (let at = 3; at < octets.length; at += (octets[at] as number) > CR ? 4 : 1)
    if (octets[at] === LF && octets[at - 1] === CR && octets[at - 2] === LF && octets[at - 3] === CR)
      return at + 1;
  return 0;
}

/** Undefined for any but the usual spelling. Only the head becomes text, so no value keeps the body alive. */
function usualMessage(octets: Uint8Array): SipMessage | undefined {
  const text = view(octets).toString("latin1", 0, headLengthOf(octets));
  const start = USUAL_START_LINE.exec(text);
  const fields = start && usualFields(text, start[0].length);
  if (!fields) return undefined;
  const { headers, bodyStart } = fields;
  const body = octets.subarray(bodyStart);
  if (Number(header(headers, "content-length") ?? body.length) !== body.length) return undefined;
  return messageFrom(start, headers, body);
}

/**
 * Reads one message. Given `pasteNotes`, it is a paste: a Content-Length that no longer fits is
 * noted there, and the body is whatever follows the header.
 */
export function parseSip(octets: Uint8Array, pasteNotes?: Note[]): SipMessage {
  if (octets.length > MAX_SIP_OCTETS) {
    const detail = {
      value: octets.length,
      expected: `a length within the limit of ${MAX_SIP_OCTETS} octets`,
      line: 1,
    };
    throw new TariffError("limit-exceeded", "the SIP message is too long", detail);
  }
  return usualMessage(octets) ?? anyMessage(octets, pasteNotes);
}

function anyMessage(octets: Uint8Array, pasteNotes: Note[] | undefined): SipMessage {
  const text = view(octets).toString("latin1");
  const skipped = Math.max(text.search(/\S/), 0);
  const { lines, bodyStart } = splitHead(text.slice(skipped));
  const start = START_LINE.exec(lines[0] ?? "");
  if (!start) {
    const detail = { value: lines[0], expected: "a request line or a status line", line: 1 };
    throw new TariffError("malformed", "not a SIP message", detail);
  }
  const headers = parseHeaders(lines.slice(1), 2);
  let body = octets.subarray(skipped + bodyStart);
  const stated = header(headers, "content-length");
  if (stated !== undefined && Number(stated) !== body.length) {
    const mismatch = `Content-Length is ${stated}, and ${body.length} octets follow`;
    if (pasteNotes) pasteNotes.push(note("content-length-mismatch", "", `${mismatch}: all were read`));
    // RFC 3261, 18.3: octets beyond the length are discarded; too few are an error.
    else if (/^\d+$/.test(stated) && Number(stated) < body.length) body = body.subarray(0, Number(stated));
    else throw new TariffError("incomplete", mismatch, { expected: "the whole body", line: lines.length });
  }
  return messageFrom(start, headers, body);
}

/** What can be read of a message that `parseSip` refuses. Its body is all that follows the header. */
export function salvageSip(octets: Uint8Array): { message: SipMessage; version: string | undefined } {
  const text = view(octets).toString("latin1");
  const skipped = Math.max(text.search(/[!-~]/), 0);
  const { lines, bodyStart } = splitHead(text.slice(skipped));
  const [first = ""] = lines;
  const unfolded = lines
    .join("\n")
    .replace(/\n[ \t]+/g, " ")
    .split("\n");
  const headers = parseHeaders(
    unfolded.filter((line) => /^[\w-]+[ \t]*:/.test(line)),
    1,
  );
  const content = { headers, body: octets.subarray(skipped + bodyStart) };
  const [word = "", second] = first.trim().split(/\s+/);
  const version = /\sSIP\/(\d{1,3}\.\d{1,3})$/i.exec(first.trimEnd())?.[1];
  if (/^SIP\//i.test(word)) return { message: { status: Number(second) || 0, ...content }, version };
  // Without a start line, nothing says that it is a request.
  if (!/^[^:\d][^:]*$/.test(word)) return { message: content, version };
  return { message: { method: word.toUpperCase(), uri: second, ...content }, version };
}

/** The host and port of a Via value, in one spelling. */
export function sentByOf(via: string): string | undefined {
  return /^SIP\s*\/[^/]+\/\s*[\w-]+\s+([^;\s][^;]*)/i.exec(via)?.[1]?.replace(/\s/g, "").toLowerCase();
}

export interface Cseq {
  readonly number: number;
  readonly method: string;
}

const cseqIn = remember((value): Cseq | undefined => {
  const match = /^0*(\d{1,10})\s+(\S+)$/.exec(value.trim());
  return match ? { number: Number(match[1]), method: (match[2] as string).toUpperCase() } : undefined;
});

export function cseqOf({ headers }: SipMessage): Cseq | undefined {
  return cseqIn(header(headers, "cseq") ?? "");
}

/** The usual spelling: a URI in brackets, and then a tag or nothing. */
const USUAL_ADDRESS = /^(?:"[^"\\]*" ?|[^<";]*)<[^>]*>(?:;tag=([\w.-]+))?$/;

function tagIn(address: string): string | undefined {
  const usual = USUAL_ADDRESS.exec(address);
  return usual ? usual[1] : parameterOf(address, "tag");
}

const [fromTagIn, toTagIn] = [rememberLast(tagIn), rememberLast(tagIn)];

export function tagOf({ headers }: SipMessage, name: "from" | "to"): string | undefined {
  return (name === "from" ? fromTagIn : toTagIn)(header(headers, name) ?? "");
}

/** The status of a response to an INVITE; 0 for any other message. */
export function inviteStatus(message: SipMessage): number {
  return message.status !== undefined && cseqOf(message)?.method === "INVITE" ? message.status : 0;
}

export function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}
