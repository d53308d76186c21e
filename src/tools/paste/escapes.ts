// The ways in which programs and logs escape octets. In every string here one character is one octet.

export interface Scheme {
  /** Finds one escape. */
  pattern: RegExp;
  /** What it stands for. A character beyond ASCII comes as its UTF-8. */
  meaning(match: string): string;
}

const NAMED: Record<string, string> = {
  ...{ n: "\n", r: "\r", t: "\t", a: "\x07", b: "\b", e: "\x1b", f: "\f", v: "\v" },
  ...{ lt: "<", gt: ">", amp: "&", quot: '"', apos: "'", nbsp: "\xc2\xa0" },
  ...{ CR: "\r", LF: "\n", TAB: "\t", NUL: "\0" },
};

const octet = (digits: string, radix: number): string => String.fromCharCode(Number.parseInt(digits, radix));

function character(digits: string, radix: number): string {
  const code = Number.parseInt(digits, radix);
  // Python keeps an octet that is no UTF-8 as a lone surrogate.
  if (code >= 0xdc80 && code <= 0xdcff) return String.fromCharCode(code & 0xff);
  return Buffer.from(String.fromCodePoint(code > 0x10ffff ? 0xfffd : code)).toString("latin1");
}

function afterBackslash(text: string, radix: number): string {
  if (/^\d/.test(text)) return octet(text, radix);
  if (text.endsWith("\n")) return "";
  if (text.length === 1) return NAMED[text] ?? text;
  return (text[0] === "x" ? octet : character)(text.replace(/^.\{?/, ""), 16);
}

const backslash = (digits: string, radix: number): Scheme => ({
  pattern: new RegExp(
    String.raw`\\(?:x[\da-fA-F]{1,2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|[ux]\{[\da-fA-F]{1,6}\}|${digits}|[nrtabefv\\'"/?]|\r?\n)`,
    "g",
  ),
  meaning: (match) => afterBackslash(match.slice(1), radix),
});

/** C, Python, JSON and their kin. */
export const BACKSLASH = backslash("[0-3][0-7]{2}|[0-7]{1,2}", 8);
export const PERCENT: Scheme = { pattern: /%[\da-f]{2}/gi, meaning: (match) => octet(match.slice(1), 16) };
/** RFC 2045, 6.7, with its soft line breaks. */
export const QUOTED_PRINTABLE: Scheme = {
  pattern: /=(?:[\da-f]{2}|[ \t]*\r?\n)/gi,
  meaning: (match) => (match.endsWith("\n") ? "" : octet(match.slice(1), 16)),
};
export const ENTITIES: Scheme = {
  pattern: /&(?:#\d{1,7}|#[xX][\da-fA-F]{1,6}|lt|gt|amp|quot|apos|nbsp);/g,
  meaning: (match) =>
    NAMED[match.slice(1, -1)] ?? character(match.replace(/^&#x?/i, ""), /x/i.test(match) ? 16 : 10),
};

export const SCHEMES: readonly Scheme[] = [
  BACKSLASH,
  PERCENT,
  ENTITIES,
  // rsyslog's octal.
  { pattern: /#[0-3][0-7]{2}/g, meaning: (match) => octet(match.slice(1), 8) },
  {
    pattern: /<(?:(?:0x)?[\da-fA-F]{2}|U\+[\dA-F]{4}|CR|LF|TAB|NUL)>/g,
    meaning: (match) =>
      NAMED[match.slice(1, -1)] ??
      (match[1] === "U" ? character(match.slice(3), 16) : octet(match.slice(-3), 16)),
  },
  QUOTED_PRINTABLE,
  // Lua and DNS count in decimal.
  backslash("25[0-5]|2[0-4]\\d|[01]?\\d?\\d", 10),
];

export const decode = (text: string, { pattern, meaning }: Scheme): string => text.replace(pattern, meaning);

export const holds = (text: string, { pattern }: Scheme): boolean => text.search(pattern) >= 0;

export const isUtf8 = (text: string): boolean =>
  Buffer.from(Buffer.from(text, "latin1").toString()).toString("latin1") === text;

/** Undoes the UTF-8 of a program that held each octet as one character, as JSON makes it do. */
export const narrowed = (text: string): string =>
  text.replace(/[\xc2\xc3][\x80-\xbf]/g, (pair) => Buffer.from(pair, "latin1").toString());
