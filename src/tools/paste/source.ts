// What kind of input a paste is.
import { TariffError } from "../../base/error.js";
import { view } from "../../base/octets.js";
import { decoderFor, evidentEncoding } from "../../tariff/codec/xml/charset.js";
import { MAX_DEPTH, unescaped } from "./escaped.js";
import { hasSip } from "./sip-log.js";
import { checkSize, textOf, unmailed, withReturns } from "./text.js";
import { isYate } from "./yate.js";

export interface Source {
  /** "text" is whatever may spell octets. */
  form: "octets" | "text" | "json" | "xml" | "xml-in-text" | "sip" | "tshark-fields" | "tshark-tree" | "yate";
  octets: Buffer;
  /** For "sip", one character is one octet, since a body may be binary. */
  text: string;
  /** An editor has re-encoded it, so it is no longer in the charset that it names. */
  recoded?: boolean;
}

const CAPTURES = ["d4c3b2a1", "a1b2c3d4", "4d3cb2a1", "a1b23c4d", "0a0d0d0a"];
const TSHARK_FIELDS = /<pdml\b|<(?:proto|field) name="|"layers"\s*:\s*\{|"(?:isup[._]\w+|frame_raw)"\s*:/;
const TSHARK_TREE =
  /^[^\S\n]*(?:(?:Request|Status)-Line: |(?:\[truncated\] ?)?APM-user information field\b|ISDN User Part$)/m;
/** Sixteen octets in hex: whatever text follows them is a dump's last column. */
const DUMP = /(?:\b[\da-f]{2} {1,4}){16}|(?:\b[\da-f]{4} ){8}/i;
/** What syslog puts before a line's date. */
const PRIORITY = /^<\d{1,3}>(?=[A-Z][a-z]{2} [ \d]\d |(?:1 )?\d{4}-)/gm;
export const XML_START = /<(?:[\w.-]+:)?messageType[\s>]/;

export const sourceOf = (input: Uint8Array): Source => sourceAt(view(input), 0);

/** `depth` counts the escapings that were undone to get these octets. */
function sourceAt(octets: Buffer, depth: number): Source {
  if (CAPTURES.includes(octets.toString("hex", 0, 4))) {
    throw new TariffError("wrong-input", "this is a capture file; give it to `isup-sci audit`", {
      expected: "one tariff",
    });
  }
  checkSize(octets);
  const head = octets.subarray(0, 64);
  const isBinary =
    head.some((octet) => octet < 9 || (octet > 13 && octet < 32 && octet !== 26 && octet !== 27)) ||
    ((head[0] ?? 0) >= 0xa0 && (head[0] ?? 0) <= 0xa4);
  const whole = textOf(octets);
  // tshark and dumps have escapes of their own.
  const isToolOutput = [TSHARK_FIELDS, TSHARK_TREE, DUMP].some((form) => form.test(whole)) && !isYate(whole);
  const plain = isToolOutput || depth >= MAX_DEPTH ? undefined : unescaped(latin1Of(octets));
  if (typeof plain === "string") return { form: "text", octets, text: plain };
  if (plain) return sourceAt(plain, depth + 1);
  if (isBinary && !evidentEncoding(octets)) return { form: "octets", octets, text: "" };
  const start = whole
    .replace(/^[ \t]*\/\/.*$/gm, "")
    .replace(PRIORITY, "")
    .trimStart();
  if (start === "")
    throw new TariffError("empty-input", "the input is empty", {
      expected: "a tariff, in a file or on standard input",
    });
  if (TSHARK_FIELDS.test(whole)) return { form: "tshark-fields", octets, text: whole };
  const text = unmailed(colourless(whole));
  if (TSHARK_TREE.test(text)) return { form: "tshark-tree", octets, text };
  // Yate's log lines begin with a bracket too, as in <sip:INFO>.
  const isXml = /^<(?:\?|!|(?:[\w.-]+:)?messageType)/.test(start);
  if (isXml && text === whole && !/\\"/.test(start.slice(0, 30))) return { form: "xml", octets, text };
  const recoded = evidentEncoding(octets) !== undefined || (!octets.includes("\n") && octets.includes("\r"));
  const log = withReturns(unmailed(colourless((recoded ? Buffer.from(whole) : octets).toString("latin1"))));
  // A web page or a mail makes spaces non-breaking. In a binary body those octets are no space.
  const spaced = log.includes("\0") ? log : log.replaceAll("\xc2\xa0", " ");
  if (hasSip(spaced)) return { form: "sip", octets, text: spaced, recoded };
  if (isYate(text)) return { form: "yate", octets, text: text.replace(/(?:#015)?#012|(?:\\r)?\\n/g, "\n") };
  if (XML_START.test(log) && !DUMP.test(text)) {
    const isElement = /^<[A-Za-z_][\w.-]*[\s>]/.test(start);
    return isElement ? { form: "xml", octets, text } : { form: "xml-in-text", octets, text: log };
  }
  if (/^(?:\[\s*(?:\{|\](?!\w))|\{\s*["}'/a-z])/i.test(start)) return { form: "json", octets, text: whole };
  const isMarkup = start.startsWith("<") && !/\b[\da-f]{2}(?:[ :]?[\da-f]{2}){7}/i.test(text);
  return { form: isMarkup ? "xml" : "text", octets, text };
}

/** Unlike `textOf`, it keeps every character, since each may stand for an octet. */
function latin1Of(octets: Buffer): string {
  const encoding = evidentEncoding(octets);
  const utf8 = encoding ? Buffer.from(decoderFor(encoding, false).decode(octets)) : octets;
  return colourless(utf8.toString("latin1").replace(/^\xef\xbb\xbf|\cZ\s*$/g, "")).replace(PRIORITY, "");
}

/** A terminal's colours, and the Markdown fence that a paste may bring along. */
function colourless(text: string): string {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: the escape character is what is looked for.
  return text.replace(/\x1b\[[\d;]*[mK]|^```.*$/gm, "");
}
