// Where in a paste an error lies.
import { attempt, TariffError } from "../../base/error.js";
import { octetHex } from "../../base/octets.js";
import { readBer } from "../../tariff/codec/ber/read.js";
import { decodeBody } from "../../tariff/codec/xml/charset.js";
import { readXml } from "../../tariff/codec/xml/read.js";
import { checkMessage } from "../../tariff/model/validate.js";
import { find } from "../paste/find.js";
import type { Found } from "../paste/found.js";
import { parseJson } from "../paste/json.js";
import type { Source } from "../paste/source.js";
import type { Reading } from "../paste/tariffs.js";
import { lineAt, textOf } from "../paste/text.js";

/** A text in three pieces, with the place of the error in the middle. */
export interface Place {
  caption: string;
  before: string;
  marked: string;
  after: string;
}

type Span = [from: number, to: number];

/** How many characters are shown on each side, and how many are marked at most. */
const AROUND = 400;

function placeIn(text: string, from: number, until: number, caption: string): Place {
  const to = Math.min(until, from + AROUND);
  const [start, end] = [Math.max(0, from - AROUND), to + AROUND];
  return {
    caption,
    before: (start > 0 ? "…" : "") + text.slice(start, from),
    marked: text.slice(from, to) || "(nothing)",
    after: text.slice(to, end) + (end < text.length ? "…" : ""),
  };
}

function octetPlace(ber: Uint8Array, { offset }: TariffError): Place | undefined {
  if (offset === undefined) return undefined;
  const text = Array.from(ber, (octet) => `${octetHex(octet).toLowerCase()} `).join("");
  return placeIn(text, offset * 3, offset * 3 + 2, `Octet ${offset} of the tariff, counted from 0`);
}

/** The part of a line that was found, where only one place fits. */
function narrowed(line: string, { path, value, message }: TariffError): Span {
  const name = path.replace(/^.*\.|\[\d+\]/g, "");
  const found = String(value ?? "");
  const stray = message.startsWith("not hex") && /[\da-f]{8}(?![\da-f])\S/i.exec(line);
  if (stray && /^[\da-f]{8}/i.test(found)) return [stray.index + 8, stray.index + 9];
  for (const needle of found ? [`${name}>${found}<`, `>${found}<`, found] : []) {
    const at = line.indexOf(needle);
    if (at < 0 || at !== line.lastIndexOf(needle)) continue;
    const start = at + needle.lastIndexOf(found);
    return [start, start + found.length];
  }
  return [line.length - line.trimStart().length, line.length];
}

/** Between two tags, unless they make an empty element, whose value a line break would change. */
const BETWEEN_TAGS = /(?=<)(?<=>\s*)(?!(?<=<[^/<>][^<>]*(?<!\/)>\s*)<\/)/;

/** A body is often one line. Read again with a tag on each line, the error's line names the tag. */
function tagIn(lines: string[], index: number, error: TariffError, { agreement }: Reading): Span {
  const line = lines[index] as string;
  const tags = line.split(BETWEEN_TAGS);
  const spread = [lines.slice(0, index), tags, lines.slice(index + 1)].flat().join("\n");
  const again = attempt(() => readXml(spread, { agreement, notes: [], padded: true }));
  const isSame = again instanceof TariffError && again.at({ line: index + 1 }).message === error.message;
  const at = isSame ? (again.line ?? 0) - 1 - index : -1;
  const tag = tags[at];
  if (tag === undefined) return narrowed(line, error);
  const before = tags.slice(0, at).join("").length;
  const [from, to] = narrowed(tag, error);
  return [before + from, before + to];
}

/** `reading` is given for an XML body. */
function linePlace(text: string, error: TariffError, reading?: Reading): Place | undefined {
  const lines = text.split(/\r\n?|\n/);
  const index = (error.line ?? 0) - 1;
  const line = lines[index];
  if (line === undefined) return undefined;
  const above = lines.slice(0, index).reduce((sum, one) => sum + one.length + 1, 0);
  const [from, to] = reading ? tagIn(lines, index, error, reading) : narrowed(line, error);
  const caption = `Line ${error.line} of the ${reading ? "XML body" : "input"}`;
  return placeIn(lines.join("\n"), above + from, above + to, caption);
}

const JSON_TOKEN =
  /("[^"\\]*(?:\\.[^"\\]*)*")\s*:(?:\s*(?:"[^"\\]*"|[-+.\w]+))?|"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\],]/g;

/** The model's errors have a path and no line. A missing key is marked at the nearest one around it. */
function keyPlace(text: string, error: TariffError): Place | undefined {
  const json = attempt(() => parseJson(text));
  if (json instanceof TariffError) return undefined;
  const isWrong = (one: unknown): boolean => attempt(() => checkMessage(one)) instanceof TariffError;
  const root = Array.isArray(json) ? `[${json.findIndex(isWrong)}]` : "";
  const key = error.code === "unknown-part" ? `.${error.value}` : "";
  const wanted = `${root}${error.path && `.${error.path}`}${key}.`;
  const trail: (string | number)[] = [];
  let span: Span | undefined;
  for (const { 0: token, 1: name, index } of text.matchAll(JSON_TOKEN)) {
    const last = trail.at(-1);
    if (token === "{" || token === "[") trail.push(token === "[" ? 0 : "");
    else if (token === "}" || token === "]") trail.pop();
    else if (token === "," && typeof last === "number") trail[trail.length - 1] = last + 1;
    else if (name !== undefined && trail.length < wanted.length) {
      trail[trail.length - 1] = JSON.parse(name) as string;
      const path = trail.map((part) => (typeof part === "number" ? `[${part}]` : `.${part}`)).join("");
      if (wanted.startsWith(`${path}.`) || wanted.startsWith(`${path}[`))
        span = [index, index + token.length];
    }
  }
  return span && placeIn(text, ...span, `Line ${lineAt(text, span[0])} of the input`);
}

function fails({ ber, xml }: Found, { agreement }: Reading, error: TariffError): boolean {
  const result = attempt(() =>
    xml
      ? readXml(xml.body, { agreement, notes: [], charset: xml.charset, padded: true })
      : readBer(ber as Uint8Array, { agreement, notes: [] }),
  );
  return result instanceof TariffError && result.message === error.message;
}

/** A codec counts from the start of its own message, which may lie deep in the paste. */
export function placeOf(error: TariffError, source: Source, reading: Reading): Place | undefined {
  if (source.form === "json") return linePlace(source.text, error) ?? keyPlace(source.text, error);
  const found = attempt(() => find(source, reading.from, "xml", []));
  const culprit = found instanceof TariffError ? undefined : found.find((one) => fails(one, reading, error));
  if (culprit?.ber) return octetPlace(culprit.ber, error);
  if (culprit?.xml) {
    const { body, charset } = culprit.xml;
    const text = attempt(() => decodeBody(body, charset, []));
    return linePlace(typeof text === "string" ? text : new TextDecoder().decode(body), error, reading);
  }
  return source.form === "octets" ? undefined : linePlace(textOf(source.octets), error);
}
