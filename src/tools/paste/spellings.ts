// Octets among other text: dumps, arrays, a stack's debug lines, and base64.
import { attempt, TariffError } from "../../base/error.js";
import { showsBer } from "./found.js";
import { type Piece, piecesOf } from "./hex.js";
import { lineAt } from "./text.js";

const DUMP_START =
  /(?<!\S)(?:0x)?0{4,8}(?::?\s+(?:[\da-f]{2} +){2}[\da-f]{2}(?!\S)|:\s+[\da-f]{4} [\da-f]{4} )/i;
const DUMP_ROW = /^\s*(?:(?:0x)?[\da-f]{4,8}(?::?\s+[\da-f]{2}(?:\s|$)|:\s+[\da-f]{4}|\s*$)|\*\s*$)/i;
const TAB = /^\s*([A-Za-z][^(]{0,60})\(\d+ bytes?\):/;

/** hexdump and od print words unless told otherwise, and on today's machines the low octet is the first. */
function wordDump(text: string): Piece[] | undefined {
  const words = /^0{7} +([\da-f]{4}|[0-7]{6}) /im.exec(text)?.[1];
  if (!words) return undefined;
  const rows = text.replace(/^([\da-f]{7})((?: +[\da-f]{4,6})+) *$/gim, (_, offset, rest: string) => {
    const values = rest
      .trim()
      .split(/ +/)
      .map((word) =>
        Number.parseInt(word, words.length === 6 ? 8 : 16)
          .toString(16)
          .padStart(4, "0"),
      );
    return `${offset} ${values.map((word) => `${word.slice(2)} ${word.slice(0, 2)}`).join(" ")}`;
  });
  // The last line is the length, which shows whether the last word was only half there.
  const lengths = [...rows.matchAll(/^([\da-f]{7}) *$/gim)].map(([, length]) =>
    Number.parseInt(length as string, 16),
  );
  return piecesOf(rows.replace(/^[\da-f]{7} *$/gim, "")).map((piece, index) =>
    (lengths[index] ?? 0) % 2 === 1 ? { ...piece, digits: piece.digits.slice(0, -2) } : piece,
  );
}

/** Dumps with offsets, between other lines or behind a prefix. */
export function dumps(text: string): Piece[] | undefined {
  const lines = text.split("\n");
  let column = -1;
  let derived = false;
  const hasFrames = lines.some((line) => /^\s*(?:Frame|Packet) \(\d+ bytes\):/.test(line));
  const rows = lines.map((line) => {
    const tab = TAB.exec(line)?.[1];
    // Wireshark's other tabs show octets of the frames again.
    if (tab) derived = hasFrames && !/^(?:Frame|Packet) $/.test(tab);
    else if (line.trim() === "") derived = false;
    const start = line.slice(0, 400).search(DUMP_START);
    if (start >= 0 && !(column >= 0 && start > column && DUMP_ROW.test(line.slice(column)))) column = start;
    else if (column >= 0 && !DUMP_ROW.test(line.slice(column))) column = -1;
    return column < 0 || derived ? "" : line.slice(column);
  });
  return rows.some(Boolean) ? piecesOf(rows.join("\n")) : undefined;
}

/** ngrep -x has no offsets: four groups of four octets, then their text. */
function ngrepDump(text: string): Piece[] | undefined {
  if (!/^ {2}(?:(?:[\da-f]{2} ){4} {3}){3}/m.test(text)) return undefined;
  const pieces: Piece[] = [];
  let open = false;
  for (const [index, line] of text.split("\n").entries()) {
    const isRow = /^ {2}[\da-f]{2} /.test(line);
    if (isRow && !open) pieces.push({ digits: "", line: index + 1, closed: true });
    if (isRow) (pieces.at(-1) as Piece).digits += line.slice(0, 59).replaceAll(" ", "");
    open = isRow;
  }
  return pieces;
}

/** libss7 prints each signal unit as "Len = 9 [ … ]", and then its parts in brackets again. */
function libss7(text: string): Piece[] | undefined {
  let line = 1;
  let from = 0;
  const pieces = [...text.matchAll(/Len = (\d+) \[([\s\da-f]*)/gi)].map(
    ({ 1: length, 2: hex = "", index }) => {
      line += lineAt(text.slice(from, index), index - from) - 1;
      from = index;
      const digits = hex.replace(/\s/g, "");
      if (digits.length === 2 * Number(length)) return { digits, line, closed: true };
      throw new TariffError("incomplete", `the line has ${digits.length / 2} of its ${length} octets`, {
        expected: "the whole line",
        line,
      });
    },
  );
  return pieces.length > 0 ? pieces : undefined;
}

const RUN =
  /(?<![\w.+/-]|\d:)(?:(?:0x)?[\da-f]{2}(?:(?:, ?| {1,2})(?:0x)?[\da-f]{2}(?![\w:.]))+|[\da-f]{2}(?:[:.-][\da-f]{2}){3,}|(?:0x)?[\da-f]{8,}(?: [\da-f]{8})*(?: [\da-f]{2,6}$)?)(?![\w+/])/gi;
const BASE64 = /(?<![\w+/-])[\w+/-]{24,}={0,2}/g;

function base64(token: string): string {
  return Buffer.from(token, "base64").toString("hex");
}

/** Lines that are base64 and nothing else. A mail wraps them at a multiple of four. */
function base64Lines(text: string): Piece[] | undefined {
  const lines = text.split("\n").map((line) => line.trim());
  const isLong = (line = ""): boolean =>
    /^[\w+/-]{16,}={0,2}$/.test(line) && /[g-wyzG-WYZ]/.test(line) && /[A-Z]/.test(line);
  if (lines.some((line) => /^[\da-f]{24,}$/i.test(line))) return undefined;
  const pieces = lines.flatMap((line, index) => {
    const ends = isLong(lines[index - 1]) && /^[\w+/-]+={0,2}$/.test(line);
    return isLong(line) || ends ? { text: line, line: index + 1 } : [];
  });
  // Wrapped elsewhere, a line means nothing without the one before.
  const aligned = pieces.slice(0, -1).every(({ text: one }) => one.length % 4 === 0);
  if (!aligned)
    return [{ digits: base64(pieces.map((one) => one.text).join("")), line: pieces[0]?.line ?? 1 }];
  return pieces.length > 0 ? pieces.map((one) => ({ digits: base64(one.text), line: one.line })) : undefined;
}

/** Runs of hex or base64 in a log's lines, or in the columns of tshark -T fields. */
export function runs(text: string): Piece[] {
  const lines = text.split("\n");
  const column = lines[0]?.split(/[\t,;|]/).findIndex((name) => /^"?isup\.cic"?$/.test(name)) ?? -1;
  let cic: number | undefined;
  let wrapped = false;
  return lines.flatMap((line, index) => {
    const named =
      column >= 0
        ? /\d+/.exec(line.split(/[\t,;|]/)[column] ?? "")?.[0]
        : /\bcic[=: ]+(\d+)/i.exec(line)?.[1];
    if (named) cic = Number(named);
    let found = [...line.matchAll(RUN)].map(([run]) => run.replace(/0x|[^\da-f]/gi, ""));
    if (!found.some(showsBer)) found = [...found, ...(line.match(BASE64) ?? []).map(base64).filter(showsBer)];
    const spoilt = line.match(/\w{32,}/g)?.find((word) => showsBer(word) && /[^\da-fx]/i.test(word));
    if (spoilt && !found.some(showsBer))
      throw new TariffError("malformed", "not hex", {
        value: spoilt,
        expected: "hex digits alone in a message",
        line: index + 1,
      });
    // The last line of a wrapped message may be too short to be known by itself.
    if (wrapped && found.length === 0) found = /(?<!\S)((?:[\da-f]{2}){1,3})\s*$/i.exec(line)?.slice(1) ?? [];
    wrapped = found.length > 0;
    return found.map((digits) => ({ digits, line: index + 1, cic }));
  });
}

/** For text that is not hex alone. */
export function piecesAmong(text: string): Piece[] {
  const arrays = (): Piece[] | undefined => {
    const pieces = /\{\s*0x/.test(text) ? attempt(() => piecesOf(text)) : undefined;
    if (pieces instanceof TariffError) throw pieces;
    return pieces;
  };
  const loose = runs(text);
  const pieces =
    libss7(text) ?? wordDump(text) ?? dumps(text) ?? ngrepDump(text) ?? arrays() ?? base64Lines(text);
  if (!pieces) return loose;
  // A paste may mix spellings. What a dump's row can hold is no message of its own.
  const known = pieces.map(({ digits }) => digits.toLowerCase()).join("");
  const others = loose.filter(
    ({ digits }) => digits.length > 40 && showsBer(digits) && !known.includes(digits.toLowerCase()),
  );
  return [...pieces, ...others].sort((a, b) => a.line - b.line);
}
