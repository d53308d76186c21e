// The rows of Table 1 of TS 29.658, from the declaration that the codecs run on.
import { CURRENCIES } from "../model/currency.js";
import type { Field, Node } from "../model/schema.js";

export interface TableRow {
  /** The ASN.1 path, which is the model's without its list indexes. */
  path: string;
  tags: string;
  /** Undefined where Table 1 has no element. */
  xml: string | undefined;
  range: string;
  rule: string;
}

function describe(node: Node): [range: string, rule: string] {
  switch (node.kind) {
    case "integer":
      return [`${node.min}..${node.max}`, "the same integer"];
    case "octets":
      return [
        `${node.min}..${node.max}`,
        node.size === 1
          ? "one octet, as two hex digits"
          : "two octets, low first, as four hex digits in the same order",
      ];
    case "network":
      return ["OID under 0.2", "hex of the content octets"];
    case "currency":
      return [`0..${CURRENCIES.length - 1}`, "the code of ISO 4217; see the last table"];
    case "list":
      return [`${node.min} to ${node.max} entries`, "the element is repeated for each"];
    case "bits":
      return [
        "0 to 8 bits",
        node.bits.length === 1 ? `bit 0, ${node.bits[0]?.name}, as true or false` : "an element for each bit",
      ];
    default:
      return ["", node.kind === "choice" ? "exactly one of its parts" : "its parts, in order"];
  }
}

/** The row of a field, and those of all its parts. */
export function rowsOf(field: Field, outer?: TableRow): TableRow[] {
  const { name, tag, element, type } = field;
  const path = outer ? `${outer.path}.${name}` : name;
  const tags = `${outer?.tags ?? ""}[${tag}]`;
  if (element === null) {
    const rule = "optional; criticality ignore is dropped with a note, abort is refused";
    return [{ path, tags, xml: undefined, range: "", rule }];
  }
  const [range, rule] = describe(type);
  const marks = [
    field.optional && "optional",
    field.default !== undefined && `BER leaves out ${field.default}`,
    field.assumable && "assumed, with a note, where XML lacks it",
    field.implied && `${field.implied} where XML lacks it`,
    rule,
  ];
  const xml = `${outer?.xml ?? "messageType"}/${element}`;
  const row = { path, tags, xml, range, rule: marks.filter(Boolean).join("; ") };
  const inner = type.kind === "list" ? type.item : type;
  if ("fields" in inner) return [row, ...inner.fields.flatMap((part) => rowsOf(part, row))];
  const bits = inner.kind === "bits" && inner.bits.length > 1 ? inner.bits : [];
  return [
    row,
    ...bits.map((bit, number) => ({
      path: `${path}.${bit.name}`,
      tags: `bit ${number}`,
      xml: bit.mapped ? `${xml}/${bit.name}` : undefined,
      range: "0, 1",
      rule: bit.mapped
        ? "true or false; absent is false"
        : "to XML a note when set; to ISUP as the profile says",
    })),
  ];
}
