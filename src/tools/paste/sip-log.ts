// Whole SIP messages out of a log's text, in which one character is one octet.
import { TariffError } from "../../base/error.js";
import { showsTariff } from "../../tariff/carrier/sip/tariff-body.js";

const PLAIN_START = /^[ \t]*(?:[A-Z]+ \S+ SIP\/2\.0[ \t]*\r?$|SIP\/2\.0 \d{3}\b)/i;
const METHODS =
  "INVITE|ACK|BYE|CANCEL|OPTIONS|REGISTER|PRACK|SUBSCRIBE|NOTIFY|PUBLISH|INFO|REFER|MESSAGE|UPDATE";
const START = new RegExp(`(?:${METHODS}) [a-z]+:\\S{1,500} SIP/2\\.0(?![/\\w])|SIP/2\\.0 [1-6]\\d\\d\\b`);
/** Fields that every message has, and that no prefix looks like. */
const KNOWN_FIELD = /(?<![\w-])(?:(?:Via|v) ?: ?SIP\/2|CSeq ?: ?\d|Call-ID ?:|Content-Type ?:)/i;
const DUMP_COLUMNS = /(?:\b[\da-f]{2} {1,4}){8}|(?:\b[\da-f]{4} ){4}/i;
/** ngrep's heading of a packet, and the marks for packets that did not match. */
const NGREP = /^(?:[UT] (?:\S+ ){0,3}\S+:\d+ -> \S+:\d+.*|#+)\r?$/;
const MAX_PREFIX = 300;

/** Where a message begins in this line, or -1. A log may also quote a start line alone. */
function startIn(lines: string[], index: number): number {
  const line = (lines[index] as string).slice(0, 1000);
  if (!/SIP\/2\.0/i.test(line)) return -1;
  if (PLAIN_START.test(line)) return line.search(/\S/);
  const at = line.search(START);
  if (at < 0 || DUMP_COLUMNS.test(line.slice(0, at))) return -1;
  for (const next of lines.slice(index + 1, index + 12)) {
    if (START.test(next)) return -1;
    if (KNOWN_FIELD.test(next)) return at;
  }
  return -1;
}

/** Matches the prefixes that differ from this one in their numbers alone, such as the time. */
export function shapeOf(prefix: string): RegExp {
  if (prefix.trim() === "") return new RegExp(`^${prefix}`);
  const tokens = prefix.trimEnd().match(/[a-z\d]+| *\s+|./gi) ?? [];
  const shape = tokens.map((token, index) => {
    if (/\d/.test(token)) return `${/\S/.test(tokens[index - 1] ?? "x") ? " *" : ""}[a-zA-Z\\d]+`;
    // Asterisk's core debug numbers the lines as "Header 3" and "Body 0".
    if (token === "Header") return " *(?:Header|Body)";
    return /\s/.test(token) ? "\\s+" : token.replace(/\W/, "\\$&");
  });
  return new RegExp(`^${shape.join("")}${prefix === prefix.trimEnd() ? "" : "[ \\t]?"}`);
}

/** ngrep prints a dot for each control character. In XML they can only stand beside a tag, or in one. */
function undotted(text: string): string {
  return text
    .replace(/(?<=>)\.+|(?<![.])\.+(?=<)/g, "\n")
    .replace(/<[^<>]*>/g, (tag) =>
      tag.replace(/"[^"]*"|'[^']*'|(?<=["'\s])\.+|(?<!\.)\.+(?=\s|xmlns)/g, (part) =>
        part[0] === "." ? " " : part,
      ),
    );
}

/** Without -W byline, ngrep indents a packet by two, wraps it, and prints CRLF as two dots. */
function unwrapNgrep(lines: string[]): string[] {
  const rows = lines.map((line) => line.replace(/\r$/, ""));
  const width = Math.max(...rows.slice(0, 100).map((row) => row.length));
  const text = rows
    .map((row) => row.padEnd(width).slice(2))
    .join("")
    .trimEnd();
  const [, head = text, body = ""] = /^(.*?)\.{4}(.*)$/s.exec(text) ?? [];
  const parts = undotted(body.replace(/(?<![>.])\.{4}(?=<)/g, "\n\n"))
    .replaceAll("..", "\n")
    .replace(/^(--.*?)\.?$/gm, "$1");
  return `${head.replaceAll("..", "\n")}\n\n${parts}`.split("\n");
}

function withoutNgrepWrapping(lines: string[]): string[] {
  const result: string[][] = [];
  for (let at = 0; at < lines.length; ) {
    let end = at + 1;
    const line = lines[at] as string;
    const begins =
      line.startsWith("  ") &&
      line.search(START) === 2 &&
      /\.\.[A-Za-z]/.test(line + (lines[at + 1] ?? "").slice(2));
    const follows =
      NGREP.test(lines[at - 1] ?? "") && /^ {2}\S|^ {2}.*\.\./.test(line) && !DUMP_COLUMNS.test(line);
    if (begins || follows) while (lines[end]?.startsWith("  ")) end++;
    const packet = lines.slice(at, end);
    const isHead = START.test(
      packet
        .slice(0, 4)
        .map((row) => row.slice(2))
        .join(""),
    );
    result.push(begins || (follows && isHead) ? unwrapNgrep(packet) : packet);
    at = end;
  }
  return result.flat();
}

function messageOf(lines: string[], at: number): string {
  const [first = "", ...rest] = lines;
  const field = rest.slice(0, 40).find((line) => KNOWN_FIELD.test(line));
  const own = field?.slice(0, field.search(KNOWN_FIELD)) ?? "";
  const plain = first.slice(0, at).trim() === "";
  const shape = shapeOf(plain ? first.slice(0, at) : own.slice(0, MAX_PREFIX));
  const bare = [first.slice(at), ...rest.map((line) => line.replace(shape, ""))];
  // With -W byline, each CR is a dot.
  if (!bare.slice(0, 2).every((line) => /\.\s*$/.test(line))) return bare.join("\n");
  const packets = bare
    .join("\n")
    .replace(/(?<![ \t\r])[ \t\r]+$/gm, "")
    .replace(/\n\n?(?:#+\n)*[UT] .* -> .*\n/g, "");
  return undotted(packets.replace(/\.$/gm, ""));
}

function startsOf(text: string): { lines: string[]; starts: [index: number, at: number][] } {
  const lines = withoutNgrepWrapping(text.split("\n"));
  const starts = lines.map((_, index): [number, number] => [index, startIn(lines, index)]);
  return { lines, starts: starts.filter(([, at]) => at >= 0) };
}

export const hasSip = (text: string): boolean => startsOf(text).starts.length > 0;

/** Each message runs up to the next, so the log's own lines follow its body. */
export function messagesIn(text: string): Buffer[] {
  const { lines, starts } = startsOf(text);
  if (showsTariff(Buffer.from(lines.slice(0, starts[0]?.[0]).join("\n"), "latin1"))) {
    throw new TariffError("incomplete", "a tariff stands before the first SIP message", {
      expected: "whole messages",
      line: 1,
    });
  }
  return starts.map(([index, at], count) => {
    const next = starts[count + 1]?.[0];
    return Buffer.from(messageOf(lines.slice(index, next), at) + (next ? "\n" : ""), "latin1");
  });
}

/** On a connection, a message may begin straight after the last tag of a body. */
export function messagesInStream(text: string): Buffer[] {
  return messagesIn(text.replace(/(?<=messageType>|--)(?=[A-Z]{3,9}(?: [a-z]+:|\/2\.0 ))/g, "\n"));
}

/** XML bodies among other text, with the prefix of their lines taken off. */
export function bodiesAmong(text: string): Buffer[] {
  const pieces = text.split(/(?<=<\/(?:[\w.-]{1,40}:)?messageType\s{0,9}>)/);
  return pieces.flatMap((piece) => {
    const at = piece.search(/<\?xml|<(?:[\w.-]+:)?messageType[\s>]/);
    if (at < 0 && !/messageType/.test(piece)) return [];
    const prefix = piece.slice(piece.lastIndexOf("\n", at) + 1, at).slice(0, MAX_PREFIX);
    const shape = shapeOf(at < 0 ? "" : prefix);
    const lines = piece.slice(Math.max(at, 0)).split("\n");
    return Buffer.from(lines.map((line) => line.replace(shape, "")).join("\n"), "latin1");
  });
}
