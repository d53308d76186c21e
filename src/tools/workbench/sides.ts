// A message in both wire forms, line by line, each line with the field that it belongs to.
import { attempt, TariffError } from "../../base/error.js";
import type { Note } from "../../base/note.js";
import { toHex } from "../../base/octets.js";
import { writeBer } from "../../tariff/codec/ber/write.js";
import { readXmlGeneral } from "../../tariff/codec/xml/read.js";
import { noteAdviceOnly } from "../../tariff/convert/losses.js";
import { messageToXml } from "../../tariff/convert/translate.js";
import { labelOctets } from "../../tariff/explain/octets.js";
import { rowsOf, type TableRow } from "../../tariff/explain/table.js";
import { ChargingMessageType } from "../../tariff/model/messages.js";
import type { Agreement } from "../../tariff/model/profile.js";
import type { GroupNode } from "../../tariff/model/schema.js";
import type { Reading, Tariff } from "../paste/tariffs.js";

export interface Line {
  /** The field, in the model's names. Empty for what belongs to none. */
  path: string;
  depth: number;
  text: string;
  /** The octets, on that side. */
  hex?: string;
}

/** `whole` is what a person copies. An error says why the message has no such form. */
export type Side = { lines: Line[]; whole: string } | TariffError;

function xmlLines(xml: string, agreement: Agreement): Line[] {
  // Our writer puts out no comment, CDATA or empty-element tag.
  const texts = xml.match(/<(\w+)>[^<]*<\/\1>|<[^>]+>/g) as string[];
  const paths = new Map<number, string>();
  readXmlGeneral(texts.join("\n"), {
    agreement,
    notes: [],
    visit: (path, { line }) => paths.set(line, path),
  });
  const open: string[] = [];
  return texts.map((text, index) => {
    if (text.startsWith("</")) return { path: open.pop() as string, depth: open.length, text };
    const line = { path: paths.get(index + 1) ?? "", depth: open.length, text };
    if (!/^<\?|<\//.test(text)) open.push(line.path);
    return line;
  });
}

export function sidesOf(
  { message, ber, fromXml }: Tariff,
  { agreement, profile }: Reading,
): { octets: Side; xml: Side; notes: Note[] } {
  const notes: Note[] = [];
  const octets = attempt(() => {
    const all = ber ?? writeBer(message, agreement);
    const lines = labelOctets(all, profile).map(({ path, depth, label, hex }) => ({
      path,
      depth,
      hex,
      text: label,
    }));
    return { lines, whole: toHex(all) };
  });
  const xml = attempt(() => {
    const whole = messageToXml(message, agreement, notes).xml;
    return { lines: xmlLines(whole, agreement), whole };
  });
  // A body loses nothing on its way to a body.
  if (!fromXml) return { octets, xml, notes: xml instanceof TariffError ? [] : notes };
  const ofOctets: Note[] = [];
  noteAdviceOnly(message, ofOctets);
  return { octets, xml, notes: ofOctets };
}

const ROWS = new Map(
  (ChargingMessageType as GroupNode).fields
    .flatMap((field) => (field.element === null ? [] : rowsOf(field)))
    .map((row) => [row.path, row]),
);

/** Undefined in a CRGA, START or STOP, which Table 1 does not map. */
export function rowOf(path: string): TableRow | undefined {
  return ROWS.get(path.replace(/\[\d+\]/g, ""));
}

/** A field lights its own lines and those of its parts. A bit lights the octets that it is in. */
export function lights(field: string, { path, hex }: Line): boolean {
  if (path === field || path.startsWith(`${field}.`) || path.startsWith(`${field}[`)) return true;
  return hex !== undefined && path === field.replace(/\.\w+$/, "") && /^bit/.test(rowOf(field)?.tags ?? "");
}
