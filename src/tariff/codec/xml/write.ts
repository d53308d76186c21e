// The one XML writer. An absent part stays absent, and factor and scale are never normalised.
import { TariffError, within } from "../../../base/error.js";
import { octetHex } from "../../../base/octets.js";
import { ChargingMessageType, type TariffMessage } from "../../model/messages.js";
import { encodeOid } from "../../model/oid.js";
import type { Agreement } from "../../model/profile.js";
import type { BitsNode, GroupNode, Node } from "../../model/schema.js";
import { DECLARATION, ROOT, SCI_NAMESPACE } from "./names.js";

type Writer = (value: unknown, agreement: Agreement) => string;

/** `join` gives one flat string; `+` would leave a rope to be walked again in every body. */
const flat = (...pieces: string[]): string => pieces.join("");

function networkText(network: string, agreement: Agreement): string {
  let hex = "";
  for (const octet of encodeOid(network)) hex += octetHex(octet);
  if (agreement.networkOfSpelling.size === 0) return hex;
  const text = agreement.spellingOfNetwork.get(network) ?? hex;
  if ((agreement.networkOfSpelling.get(text) ?? network) === network) return text;
  throw new TariffError("invalid-option", "the profile gives this network's spelling to another", {
    value: text,
    expected: `an entry for ${network} in networkSpellings`,
  });
}

/** Writes a whole element. */
function compile(name: string, node: Node): Writer {
  const open = flat("<", name, ">");
  const close = flat("</", name, ">");
  switch (node.kind) {
    case "octets":
      if (node.size === 1) return (value) => open + octetHex(value as number) + close;
      return (value, { xmlIntervalOrder }) => {
        const low = octetHex((value as number) & 0xff);
        const high = octetHex((value as number) >> 8);
        return open + (xmlIntervalOrder === "low-first" ? low + high : high + low) + close;
      };
    case "network":
      return (value, agreement) => open + networkText(value as string, agreement) + close;
    case "bits":
      return compileBits(open, close, node);
    case "list": {
      const write = compile(name, node.item);
      return (entries, agreement) => {
        let xml = "";
        for (const entry of entries as unknown[]) xml += write(entry, agreement);
        return xml;
      };
    }
    case "sequence":
    case "choice":
      return compileGroup(open, close, node);
    default:
      return (value) => open + (value as string) + close;
  }
}

/** There are few combinations, so each is spelt out once. */
function compileBits(open: string, close: string, { bits }: BitsNode): Writer {
  const names = bits.filter((bit) => bit.mapped).map((bit) => bit.name);
  const spellings = Array.from({ length: 1 << names.length }, (_, set) => {
    const flags = names.map((name, bit) => {
      const flag = String((set & (1 << bit)) !== 0);
      return bits.length === 1 ? flag : `<${name}>${flag}</${name}>`;
    });
    return flat(open, ...flags, close);
  });
  return (value) => {
    let set = 0;
    for (let bit = 0; bit < names.length; bit++) {
      if ((value as Record<string, boolean>)[names[bit] as string]) set |= 1 << bit;
    }
    return spellings[set] as string;
  };
}

function compileGroup(open: string, close: string, node: GroupNode): Writer {
  const fields = node.fields.flatMap(({ name, element, type }) =>
    element === null ? [] : { name, write: compile(element, type) },
  );
  return (record, agreement) => {
    let xml = open;
    for (const { name, write } of fields) {
      const value = (record as Record<string, unknown>)[name];
      try {
        if (value !== undefined) xml += write(value, agreement);
      } catch (error) {
        throw within(name, error);
      }
    }
    return xml + close;
  };
}

function compileDocument(addOnElement: string): Writer {
  const fields = (ChargingMessageType as GroupNode).fields.map((field) =>
    field.name === "aocrg" ? { ...field, element: addOnElement } : field,
  );
  const open = flat(DECLARATION, "\n<", ROOT, ' xmlns="', SCI_NAMESPACE, '">');
  return compileGroup(open, flat("</", ROOT, ">\n"), { kind: "choice", fields });
}

const documents = { aocrg: compileDocument("aocrg"), acrg: compileDocument("acrg") };

/** The message has come from a reader, or through `checkMessage`. */
export function writeXml(message: TariffMessage, agreement: Agreement): string {
  return documents[agreement.addOnElement](message, agreement);
}
