// From a body's octets to its characters (XML 1.0, appendix F; RFC 7303, 3.2).
import { TariffError } from "../../../base/error.js";
import { type Note, note } from "../../../base/note.js";
import { latin1Head } from "../../../base/octets.js";

const DECLARED = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']*)["']/;

/** The Unicode form that a byte-order mark, or the zeros among ASCII characters, give away. */
export function evidentEncoding(octets: Uint8Array): string | undefined {
  const [a, b, c, d] = octets;
  if (a === 0xef && b === 0xbb && c === 0xbf) return "utf-8";
  if (a === 0xff && b === 0xfe) return c === 0 && d === 0 ? "utf-32le" : "utf-16le";
  if (a === 0xfe && b === 0xff) return "utf-16be";
  if (a === 0 && b === 0 && c === 0xfe && d === 0xff) return "utf-32be";
  const isText = (octet = 0): boolean => (octet >= 0x20 && octet < 0x7f) || octet === 10 || octet === 13;
  if (isText(a) && b === 0 && isText(c) && d === 0) return "utf-16le";
  if (a === 0 && isText(b) && c === 0 && isText(d)) return "utf-16be";
  return undefined;
}

export function decoderFor(label: string, fatal: boolean): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(label, { fatal });
  } catch {
    throw new TariffError("unsupported-charset", "unsupported character encoding", {
      value: label,
      expected: "UTF-8, UTF-16 or a legacy charset such as ISO-8859-1",
      line: 1,
    });
  }
}

export function decodeBody(octets: Uint8Array, charset: string | undefined, notes: Note[]): string {
  const evident = evidentEncoding(octets);
  const head = evident ? decoderFor(evident, false).decode(octets.subarray(0, 400)) : latin1Head(octets, 200);
  const stated = charset ?? DECLARED.exec(head)?.[1];
  // An editor that saves in another encoding leaves the declaration as it was.
  const label = evident ?? (stated === undefined || /^utf-?(16|32)/i.test(stated) ? "utf-8" : stated);
  const family = (name: string): string => name.toLowerCase().replace(/-|[bl]e$/g, "");
  if (stated !== undefined && family(stated) !== family(label)) {
    notes.push(
      note(
        "encoding-mismatch",
        "",
        `the body is labelled ${stated}, and was read as the ${label} that it is`,
      ),
    );
  }
  const decoder = decoderFor(label, true);
  try {
    return decoder.decode(octets);
  } catch {
    const before = decoderFor(label, false).decode(octets).split("\ufffd", 1)[0] as string;
    throw new TariffError("malformed", `the octets are not valid ${label}`, {
      expected: "UTF-8, or a declaration that names the encoding used",
      line: before.split("\n").length,
    });
  }
}
