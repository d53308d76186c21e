// Text in whatever encoding it was saved, and what mail and logs do to it.
import { TariffError } from "../../base/error.js";
import { decoderFor, evidentEncoding } from "../../tariff/codec/xml/charset.js";
import { MAX_BER_OCTETS } from "../../tariff/model/limits.js";

/** Room for a long trace in hex. The codecs have their own, smaller limits. */
export const MAX_INPUT_OCTETS = 4 * 2 ** 20;

export function checkSize(octets: Buffer): void {
  if (octets.length <= MAX_INPUT_OCTETS) return;
  const expected = `a file within the limit of 4 MiB, with BER of at most ${MAX_BER_OCTETS} octets or XML of at most 64 KiB`;
  throw new TariffError("limit-exceeded", "the input is too long", { expected });
}

/** What is not UTF-8 can only be in a comment here, or will be refused where it stands. */
export function textOf(octets: Buffer): string {
  const encoding = evidentEncoding(octets);
  const text = encoding ? decoderFor(encoding, false).decode(octets) : octets.toString();
  // Ctrl-Z ends a file that DOS tools wrote, and a paste may bring its Markdown fence along.
  return text
    .replace(/\r\n?/g, "\n")
    .replace(/\p{Cf}/gu, "")
    .replace(/\cZ\s*$/, "")
    .replace(/^```.*$/gm, "");
}

const QUOTE = /^[ \t]{0,8}>(?: ?>)* ?/gm;
const character = (digits: string, radix: number): string =>
  String.fromCharCode(Number.parseInt(digits, radix));

/** RFC 2045, 6.7. An escaped "=" where SIP and XML have one gives it away, as do soft line breaks. */
function isQuotedPrintable(text: string): boolean {
  if (
    /(?:branch|tag|version|xmlns|boundary)=(?:=\r?\n)?3D/.test(text) &&
    !/(?:branch=z9|xmlns=["']|version=["'])/.test(text)
  )
    return true;
  return /^[\da-fx ,:>]{70,75}=\r?\n[ >]*[\da-fx ,:]{2}/im.test(text);
}

/** Without a mail's quoted-printable and its quoting. One character is one octet. */
export function unmailed(text: string): string {
  const quoted = !/^\s*</.test(text) && (/^ *>.*\r?\n *>/m.test(text) || /^\s*> /.test(text));
  const unquote = (some: string): string => (quoted ? some.replace(QUOTE, "") : some);
  if (!isQuotedPrintable(text)) return unquote(text);
  const decode = (some: string): string =>
    some.replace(/=(?:[ \t]*\r?\n|([\dA-F]{2}))/g, (_, hex?: string) => (hex ? character(hex, 16) : ""));
  // Where a broken line goes on with no mark, the quoting was done first.
  return /=\r?\n(?!>)/.test(text) ? unquote(decode(text)) : decode(unquote(text));
}

/** A log may show the CR at the end of each line. */
export const withReturns = (text: string): string => text.replace(/(?:#015|\^M)$/gm, "\r");

export const lineAt = (text: string, offset: number): number => text.slice(0, offset).split("\n").length;
