// A paste whose octets are escaped. A scheme is taken only where undoing it brings a message to light,
// since a plain message may hold %23 or &amp; too. In every string here one character is one octet.
import { TariffError } from "../../base/error.js";
import {
  BACKSLASH,
  decode,
  ENTITIES,
  holds,
  isUtf8,
  narrowed,
  PERCENT,
  QUOTED_PRINTABLE,
  SCHEMES,
  type Scheme,
} from "./escapes.js";
import { hasBer, LAYERS, showsBer } from "./found.js";
import { readingsOf } from "./messages.js";
import { runs } from "./spellings.js";

/** Escapes within escapes, as when a log's line is put in JSON. */
export const MAX_DEPTH = 4;
/** Every Charging ASE message has some. Line ends, tabs, colours and Ctrl-Z belong to text. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: control characters are what is looked for.
const CONTROL = /[\0-\x08\x0e-\x19]/;
/** The indicators of a CRGT or an AOCRG, after a stand-in for the octet 80. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: likewise.
const REPLACED = /(?:([?.])|\xef\xbf\xbd)\x02[\0-\x07]/;
/** The same as they should be, which tells decimal escapes from octal ones. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: likewise.
const INDICATORS = /\x80\x02[\0-\x07][^\n][\xa1\xa2]/;
const TEXT = /SIP\/2\.0|messageType/;
/** What no reader of SIP or XML can do without. */
const SYNTAX =
  /<\/?(?:[\w.-]{1,40}:)?messageType[\s>]|xmlns[\w:.-]{0,40}=["']|>\s{1,200}<|(?<=messageType>)\s|\r\n\r\n|\n(?:Via|CSeq|Call-ID|Content-Type|[vic]) ?:/gi;
const STRING = /(?<![\w\\])[bur]?(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)')/gs;
/** Between two strings of a program that are one. */
const SEAM = /(?<!\\)((?:\\\\){0,8})(["'])[ \t]{0,80}[\\+]?[ \t]{0,80}\r?\n[ \t]{0,80}(?:\+ ?)?b?\2/g;
/** So many may be chance, in a log's own words. */
const FEW_ESCAPES = 3;
const MAX_PREFIX = 300;
/** Bounds the search for where a message begins in a long line. */
const MAX_SEARCHED = 8000;

const octetsOf = (text: string): Buffer => Buffer.from(text, "latin1");
const unwrapped = (text: string): string => text.replace(/\r?\n/g, "");
/** Without the line ends that a file has after it, and a soft line break before those. */
const trimmed = (text: string): string =>
  text.replace(/(?<![\r\n])(?:(?<==[\dA-F]{2}.{0,76})=)?[\r\n]+$/, "");
const syntaxIn = (text: string): number => text.match(SYNTAX)?.length ?? 0;
const isBinary = (text: string): boolean => CONTROL.test(text) && hasBer(octetsOf(text));
const isWide = (text: string): boolean => isUtf8(text) && isBinary(narrowed(text));
const isWhole = (text: string): boolean => isBinary(text) && readingsOf(octetsOf(text), LAYERS).length > 0;

/** How the strings of one paste are read. */
interface Escaping {
  scheme: Scheme;
  /** How many times it was applied. */
  depth: number;
  /** Each octet was taken for a character, and went into UTF-8. */
  wide: boolean;
}

/** A form of the web writes a space as a plus sign, and a URI leaves a plus sign as it is. */
function plusRead(text: string, scheme: Scheme): string {
  if (scheme !== PERCENT || !text.includes("+") || text.includes("%20")) return text;
  if (/%2b/i.test(text) || TEXT.test(decode(text, scheme)))
    return /%2b|\+(?:xmlns|version|SIP)|2\.0\+/i.test(text) ? text.replaceAll("+", " ") : text;
  throw new TariffError("wrong-input", "a + among %NN escapes can be the octet 20 or 2b", {
    expected: "%20 or %2B in its place",
  });
}

function read(text: string, { scheme, depth, wide }: Escaping): string {
  let octets = plusRead(text, scheme);
  for (let left = depth; left > 0; left--) octets = decode(octets, scheme);
  return wide ? narrowed(octets) : octets;
}

/** With no quotes around it, a message is told from a log's words before and after it by its own lengths. */
function wholeIn(text: string, escaping: Escaping): string | undefined {
  const part = (from: number, to?: number): string => read(text.slice(from, to), escaping);
  if (text.length > MAX_SEARCHED || !isBinary(part(0))) return undefined;
  const last = [...text.matchAll(escaping.scheme.pattern)].at(-1);
  const end = last ? last.index + last[0].length : 0;
  const ends = new Set([text.length, end + text.slice(end).search(/[\s,)\]]|$/)]);
  let found: string | undefined;
  // The last start that fits is taken, since a few words can pass for a message's first octets.
  for (const { index } of text.slice(0, MAX_PREFIX).matchAll(/^|(?<=[ \t\n=:,([])/g)) {
    if (isBinary(part(0, index))) break;
    found = [...ends].map((until) => part(index, until)).find(isWhole) ?? found;
  }
  return found;
}

/** The insides of the text's strings, unless escapes around them show that the quotes are octets. */
function quotedIn(text: string, { pattern }: Scheme): string[] {
  const strings = [...text.matchAll(STRING)];
  if ((strings[0]?.index ?? 0) > text.search(pattern)) return [];
  if ((text.replace(STRING, "").match(pattern)?.length ?? 0) > FEW_ESCAPES) return [];
  return strings
    .map(([, double, single]) => double ?? single ?? "")
    .filter((one) => one.search(pattern) >= 0);
}

/** Each may be a message or a part of one. */
function stringsIn(line: string, escaping: Escaping): string[] {
  const { scheme, depth } = escaping;
  const first = line.search(scheme.pattern);
  if (first < 0) return /^\s*b?(["'])([^"']{1,16})\1[\s\\+);]*$/.exec(line)?.slice(2) ?? [];
  const quoted = quotedIn(line, scheme);
  if (depth > 1) {
    const inner = (one: string): string[] =>
      stringsIn(decode(one, scheme), { ...escaping, depth: depth - 1 });
    return (quoted.length > 0 ? quoted : [line]).flatMap(inner);
  }
  if (quoted.length > 0) {
    return quoted.map((one) => {
      const bare = scheme === BACKSLASH ? one : decode(one, BACKSLASH);
      const octets = read(bare, escaping);
      return isWhole(octets) ? octets : (wholeIn(bare, escaping) ?? octets);
    });
  }
  const start = first > 2 ? line.slice(0, first).search(/(?<=[ \t=:])[^ \t=:]{0,8}$/) : 0;
  return [wholeIn(line, escaping) ?? read(line.slice(Math.max(start, 0)), escaping)];
}

/** A line break in a lone message is the octet 0a, or a wrapping; only one of them fits its length. */
function loneMessage(text: string, escaping: Escaping): string | undefined {
  if (text.length > MAX_SEARCHED || !text.includes("\n") || quotedIn(text, escaping.scheme).length > 0)
    return undefined;
  for (const one of new Set([text, text.replaceAll("\r\n", "\n"), unwrapped(text)])) {
    const octets = wholeIn(one, escaping);
    if (octets) return octets;
  }
  return undefined;
}

/** Hex, on the lines that the strings were on. */
function asHex(text: string, escaping: Escaping): string {
  const body = trimmed(text);
  const hex = (octets: string): string => octetsOf(octets).toString("hex");
  const plain = runs(body).filter(({ digits }) => digits.length > 40 && showsBer(digits));
  const lone = plain.length === 0 ? loneMessage(body, escaping) : undefined;
  if (lone) return hex(lone);
  const joined = escaping.scheme === QUOTED_PRINTABLE ? body.replace(/=\r?\n/g, "") : body;
  const lines = joined.split(/\r?\n/);
  const rows = lines.map((line) => stringsIn(line.replace(/(?<![\\"' ])\\$/, ""), escaping).map(hex));
  for (const { digits, line } of plain) rows[Math.min(line, rows.length) - 1]?.push(digits);
  return rows.map((row) => row.join("\n")).join("\n");
}

function asText(text: string, escaping: Escaping): Buffer {
  // An escaped line break stands for nothing, and keeps \0 apart from a digit in the next string.
  const seamless = escaping.scheme === BACKSLASH ? text.replace(SEAM, "$1\\\n") : text;
  const octets = read(seamless, escaping);
  return octetsOf(octets.replace(/(?<=messageType>|--)(?=[A-Z]{3,9}(?: [a-z]+:|\/2\.0 ))/g, "\n"));
}

/** The escaping under which the text has something that it did not show, and what it then is. */
function escapingOf(text: string): [Escaping, string] | undefined {
  if (CONTROL.test(text)) return undefined;
  const syntax = syntaxIn(text);
  let best: [Escaping, string, number] | undefined;
  let lost = false;
  for (const scheme of SCHEMES) {
    // In XML itself an entity is XML's own affair.
    if (scheme === ENTITIES && /<(?:[\w.-]{1,40}:)?messageType/.test(text)) continue;
    let octets = scheme === PERCENT ? text.replace(/(?<=messageType)\+/g, " ") : text;
    for (let depth = 1; depth <= MAX_DEPTH && holds(octets, scheme); depth++) {
      octets = decode(depth === 1 && scheme === BACKSLASH ? octets.replace(SEAM, "$1\\\n") : octets, scheme);
      const wide = isWide(octets);
      const gain = TEXT.test(octets) ? syntaxIn(octets) - syntax : 0;
      const binary =
        wide || isBinary(octets) || (text.length < MAX_SEARCHED && isBinary(decode(unwrapped(text), scheme)));
      const [replaced, mark] = REPLACED.exec(octets) ?? [];
      if (replaced && gain <= 0 && (!mark || !binary)) lost = true;
      const score =
        Math.max(gain, 0) + Number(binary) + Number(INDICATORS.test(wide ? narrowed(octets) : octets));
      if (score > (best?.[2] ?? 0)) best = [{ scheme, depth, wide }, octets, score];
      if (binary) break;
    }
  }
  if (lost)
    throw new TariffError(
      "incomplete",
      "octets above 7f were replaced when they were printed, and are lost",
      {
        expected: "the message in hex, or with every such octet escaped",
      },
    );
  return best && [best[0], best[1]];
}

/** Undefined where nothing is escaped. Text comes back as its octets, and a binary message as hex. */
export function unescaped(text: string): Buffer | string | undefined {
  const [escaping, octets = ""] = escapingOf(text) ?? [];
  if (!escaping) return undefined;
  const [control, words] = [octets.search(CONTROL), octets.search(TEXT)];
  if (words < 0 || (control >= 0 && control < words)) return asHex(text, escaping);
  // Where only a part of SIP-I is escaped, `unescapedPart` reads it, and the fields stay as they are.
  return syntaxIn(octets) > syntaxIn(text) ? asText(text, escaping) : undefined;
}

/** The ISUP body of a message that is otherwise plain. */
export function unescapedPart(text: string): Buffer | undefined {
  const [escaping] = escapingOf(text) ?? [];
  const scheme = escaping?.scheme ?? SCHEMES.find((one) => CONTROL.test(decode(text.slice(0, 12), one)));
  if (!scheme || CONTROL.test(text)) return undefined;
  const how = escaping ?? { scheme, depth: 1, wide: false };
  const body = trimmed(text);
  return octetsOf(loneMessage(body, how) ?? stringsIn(body.replace(/\r?\n[\s\S]*/, ""), how).join(""));
}
