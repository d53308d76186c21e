// tshark -V cuts a field's octets short, and then shows every value in them. This puts them together again.
import { attempt } from "../../base/error.js";
import { toHex } from "../../base/octets.js";
import { contextTag, universalTag } from "../../tariff/codec/ber/framing.js";
import { ChargingMessageType } from "../../tariff/model/messages.js";
import { encodeOid, isNetwork } from "../../tariff/model/oid.js";
import type { Node } from "../../tariff/model/schema.js";

export const indentOf = (line: string): number => line.search(/\S|$/);

/** The lines below the one at `at`, which are indented more. */
export function branch(lines: string[], at: number): string[] {
  let end = at + 1;
  while (end < lines.length && indentOf(lines[end] as string) > indentOf(lines[at] as string)) end++;
  return lines.slice(at + 1, end);
}

const octet = (value: number): string => value.toString(16).padStart(2, "0");
/** Stands for what the tree does not give, and fails the final check. */
const UNKNOWN = "?";

function tagged(tag: number, digits: string): string {
  const length = digits.length >> 1;
  const prefix = length > 0xff ? `82${octet(length >> 8)}` : length > 0x7f ? "81" : "";
  return octet(tag) + prefix + octet(length & 0xff) + digits;
}

function integer(text: string): string {
  const [, digits] = /\((-?\d{1,10})\)$/.exec(text) ?? /^(-?\d{1,10})$/.exec(text) ?? [];
  if (digits === undefined) return UNKNOWN;
  let size = 1;
  while (BigInt.asIntN(8 * size, BigInt(digits)) !== BigInt(digits)) size++;
  return BigInt.asUintN(8 * size, BigInt(digits))
    .toString(16)
    .padStart(2 * size, "0");
}

function contents(node: Node, value: string, lines: string[], padding: number): string {
  if (node.kind === "integer" || node.kind === "currency") return integer(value);
  if (node.kind === "octets") return value;
  if (node.kind === "bits") return octet(padding) + (value.split(" ")[0] as string);
  if (node.kind === "extension") return UNKNOWN;
  if (node.kind === "network") {
    const [oid] = value.split(" ");
    return isNetwork(oid) ? toHex(Uint8Array.from(encodeOid(oid))) : UNKNOWN;
  }
  let unused = 0;
  const parts = lines.map((line, at) => {
    if (indentOf(line) !== indentOf(lines[0] as string)) return "";
    const [name = "", shown = ""] = line
      .trim()
      .replace(" [0 length]", "")
      .split(/: (.*)/);
    if (name === "Empty") return "";
    // A string of no bits is shown as a zero, with this mark below it.
    const isEmpty = lines[at + 1]?.trim() === "Empty: 0";
    if (name === "Padding") {
      unused = Number(shown);
      return "";
    }
    const below = branch(lines, at);
    if (node.kind === "list") return tagged(universalTag(node.item), contents(node.item, shown, below, 0));
    const field = node.fields.find((one) => one.name.toLowerCase() === name.toLowerCase());
    const part = field
      ? tagged(contextTag(field), contents(field.type, isEmpty ? "" : shown, below, unused))
      : UNKNOWN;
    unused = 0;
    return part;
  });
  return parts.join("");
}

/** The hex of the message whose tree is at line `at`, if it begins as `start` does, and so has its length. */
export function completed(start: string, lines: string[], at: number): string | undefined {
  if (!/^\s*ChargingMessageType/.test(lines[at] ?? "")) return undefined;
  const digits = attempt(() => contents(ChargingMessageType, "", branch(lines, at), 0));
  return typeof digits === "string" && /^[\da-f]+$/.test(digits) && digits.startsWith(start)
    ? digits
    : undefined;
}
