// Hex as people paste it.
import { TariffError } from "../../base/error.js";

export interface HexMessage {
  octets: Buffer;
  line: number;
}

/** The digits of one line; or, where it is `closed`, of one dump or array. */
export interface Piece {
  digits: string;
  line: number;
  closed?: boolean;
  /** The circuit that the text around it names. */
  cic?: number | undefined;
}

const MAX_LINES = 50_000;
const MAX_SQUEEZED = 1024;
const expected =
  "pairs of hex digits: plain, spaced, with colons or 0x, as a C array, or as a dump with offsets";

function notHex(problem: string, value: string, line: number): TariffError {
  return new TariffError("malformed", problem, { value, expected, line });
}

function digitsOf(text: string, line: number): string {
  const tokens = text
    .replace(/\\x/gi, " 0x")
    .split(/[\s,:;"'.\\()[\]-]+/)
    .filter(Boolean);
  const digits = tokens.map((token) => {
    if (/^(?:0x[\da-f]{2})+$/i.test(token)) return token.replace(/0x/gi, "");
    const [, prefix, hex] = /^(0x)?([\da-f]+)$/i.exec(token) ?? [];
    if (hex === undefined) throw notHex("not hex", token, line);
    if (prefix && hex.length === 1) return `0${hex}`;
    // A lone run may have been wrapped in the middle of an octet; among others it is a slip.
    if (hex.length % 2 === 1 && tokens.length > 1) throw notHex("an odd number of hex digits", token, line);
    return hex;
  });
  return digits.join("");
}

const DUMP_LINE =
  /^\s*(?:0x)?([\da-f]{4,8})(?:(:?)\s+(?=[\da-f]{2}(?:\s|$))|:\s+(?=(?:[\da-f]{2}){2,8}(?:\s|$)))(.*)$/i;

/** The octets of a dump's line. The text column can look like hex, so it is known by its content. */
function dumpDigits(rest: string, line: number): string {
  const squeeze = (text: string): string => text.replace(/[^!-~]|[.|<>]/g, "");
  let digits = "";
  let end = 0;
  for (const match of rest.slice(0, 400).matchAll(/\s*((?:[\da-f]{2}){1,8})(?=\s|$)/giy)) {
    digits += match[1];
    end = match.index + match[0].length;
    const column = rest.slice(end);
    const standsApart = /^\s\s/.test(column) || /[^\da-f\s]/i.test(column);
    if (standsApart && squeeze(column) === squeeze(Buffer.from(digits, "hex").toString("latin1")))
      return digits;
  }
  // Someone may have changed an octet and not its character.
  if (rest.slice(end).trim() === "" || /^\s\s/.test(rest.slice(end))) return digits;
  throw notHex("not hex", rest.slice(end).trim(), line);
}

interface Line {
  text: string;
  number: number;
}

function isDump([first, second]: Line[]): boolean {
  const [, offset, , rest = ""] = DUMP_LINE.exec(first?.text ?? "") ?? [];
  if (/^0{7} [\da-f]{4} /i.test(first?.text ?? "")) {
    throw notHex(
      "this dump is in words, which may be swapped; use hexdump -C or od -tx1",
      first?.text as string,
      first?.number as number,
    );
  }
  if (offset === undefined) return false;
  if (/^\s*\w+:\s/.test(first?.text ?? "")) return true;
  const next = DUMP_LINE.exec(second?.text ?? "")?.[1];
  // "0100 41 01 …" is a CIC and a message, unless the next line goes on from it.
  if (Number.parseInt(offset, 16) !== 0)
    return next !== undefined && Number.parseInt(next, 16) - Number.parseInt(offset, 16) === 16;
  return !/^(?:[\da-f]{2}\s+)+[\da-f]{4,}(?:\s|$)/i.test(rest.split(/\s\s/)[0] as string);
}

function fromDump(lines: Line[]): Piece[] {
  const messages: Piece[] = [];
  let due: number | undefined;
  let last = "";
  let squeezed = false;
  for (const { text, number } of lines) {
    if (text.trim() === "*" && last) {
      squeezed = true;
      continue;
    }
    // od and hexdump end with the length alone.
    const [, offset, , rest = ""] = DUMP_LINE.exec(text) ?? /^\s*([\da-f]{4,8})\s*$/i.exec(text) ?? [];
    if (offset === undefined) throw notHex("not a line of the dump", text, number);
    const at = Number.parseInt(offset, 16);
    // A star stands for lines that are the same as the one before.
    if (squeezed && due !== undefined) {
      const gap = (/^\d{7}$/.test(offset) ? Number.parseInt(offset, 8) : at) - due;
      const count = gap > 0 && gap < MAX_SQUEEZED ? Math.floor((2 * gap) / last.length) : 0;
      (messages.at(-1) as Piece).digits += last.repeat(count);
      due += (count * last.length) / 2;
      squeezed = false;
    }
    if (due === undefined || at === 0) messages.push({ digits: "", line: number, closed: true });
    // od counts in octal unless it is told otherwise.
    else if (
      at !== due &&
      !(offset.length === 7 && [8, 10].some((base) => Number.parseInt(offset, base) === due))
    )
      throw notHex(
        `the offset is not ${due.toString(16).padStart(4, "0")}, so a line is missing or damaged`,
        offset,
        number,
      );
    const digits = dumpDigits(rest, number);
    (messages.at(-1) as Piece).digits += digits;
    last = digits;
    due = (at === 0 ? 0 : (due ?? at)) + digits.length / 2;
  }
  return messages;
}

const blank = (text: string): string => text.replace(/[^\n]/g, " ");

function linesOf(text: string): Line[] {
  return text
    .split("\n")
    .flatMap((line, index) => (line.trim() === "" ? [] : { text: line, number: index + 1 }));
}

/** Throws on anything but hex, comments and the headings of dumps. */
export function piecesOf(source: string): Piece[] {
  if (source.replace(/[^\n{]+/g, "").length > MAX_LINES) {
    throw new TariffError("limit-exceeded", "the hex has too many lines", {
      expected: `a number within the limit of ${MAX_LINES}`,
    });
  }
  const plain = source.replace(/^[ \t]*(?:#|\/\/|[A-Za-z][^\n(]{0,60}\(\d+ bytes\):).*$/gm, "");
  const bare = (): string => plain.replace(/\/\*[\s\S]*?(?:\*\/|$)|(?:\/\/|#).*/g, blank);
  if (isDump(linesOf(plain))) return fromDump(linesOf(plain));
  if (bare().includes("{")) return fromArrays(bare());
  return linesOf(bare().replace(/^[^\n="]{1,200}=(?=\s*["[])/, "")).map(({ text, number }) => ({
    digits: digitsOf(text, number),
    line: number,
  }));
}

/** One message for each line, array or dump; or, with `whole`, all lines as one message. */
export function parseHex(source: string, whole: boolean): HexMessage[] {
  let pieces = piecesOf(source);
  if (whole && pieces[0])
    pieces = [
      { digits: pieces.map(({ digits }) => digits).join(""), line: (pieces.at(-1) as { line: number }).line },
    ];
  return pieces.map(({ digits, line }) => {
    if (digits.length % 2 === 1) throw notHex("an odd number of hex digits", `${digits.length} digits`, line);
    return { octets: Buffer.from(digits, "hex"), line };
  });
}

function fromArrays(text: string): Piece[] {
  const [head = "", ...arrays] = text.split("{");
  const outside = [head, ...arrays.map((array) => array.slice(array.indexOf("}") + 1 || array.length))];
  const stray = outside
    .flatMap(linesOf)
    .find((one) => /^(?:0x|[\s,:]|[\da-f]){8,}$/i.test(one.text.trim().slice(0, 200)));
  if (stray)
    throw new TariffError("malformed", "hex stands outside the arrays", {
      value: stray.text,
      expected: "arrays alone, or none",
    });
  let line = head.split("\n").length;
  return arrays.map((array) => {
    const first = line;
    line += array.split("\n").length - 1;
    const body = array.split("}", 1)[0] as string;
    // In C a bare number is decimal, and reading it as hex would change it.
    const decimal = /(?:^|[\s,])(\d+)(?=[\s,]|$)/.exec(body)?.[1];
    if (decimal) throw notHex("a number in an array has no 0x", decimal, first);
    return {
      digits: linesOf(body)
        .map((one) => digitsOf(one.text, first + one.number - 1))
        .join(""),
      line: first,
      closed: true,
    };
  });
}
