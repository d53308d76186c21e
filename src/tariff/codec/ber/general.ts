// Reads any valid BER against the declaration. Every refusal of BER is worded here or below.
import { joinPath, TariffError } from "../../../base/error.js";
import { note } from "../../../base/note.js";
import { octetHex, swapOctets, toHex } from "../../../base/octets.js";
import type { ExtensionField } from "../../model/messages.js";
import type { BitsNode, Field, GroupNode, Node, OctetsNode } from "../../model/schema.js";
import {
  checkList,
  checkNetwork,
  checkRange,
  missingPart,
  notOneAlternative,
  outOfTurn,
  unknownPart,
} from "../../model/values.js";
import type { ReadContext } from "../context.js";
import { CONSTRUCTED, CONTEXT, ENUMERATED, INTEGER, OBJECT_IDENTIFIER, universalTag } from "./framing.js";
import { childrenOf, isPadded, readBits, readInteger, readOctets, readOid } from "./primitives.js";
import type { Tlv } from "./tree.js";

export interface BerContext extends ReadContext {
  /** Told of each field once it is read, so inner ones come first. */
  visit?: (path: string, node: Node, tlv: Tlv, value: unknown) => void;
}

const tagText = (tlv: Tlv): string => `tag ${octetHex(tlv.identifier).toLowerCase()}`;

export function readValue(node: Node, tlv: Tlv, path: string, context: BerContext): unknown {
  try {
    const value = readContent(node, tlv, path, context);
    context.visit?.(path, node, tlv, value);
    return value;
  } catch (error) {
    if (!(error instanceof TariffError)) throw error;
    throw error.at({ path: error.path || path, offset: error.offset ?? tlv.offset });
  }
}

function readContent(node: Node, tlv: Tlv, path: string, context: BerContext): unknown {
  switch (node.kind) {
    case "integer":
      return checkRange(node, readNumber(tlv, path, context));
    case "octets":
      return readOctetsValue(node, tlv, context);
    case "bits":
      return readNamedBits(node, tlv, path, context);
    case "network":
      return checkNetwork(readOid(tlv));
    case "currency":
      return readCurrency(tlv, path, context);
    case "extension":
      return readExtension(tlv);
    case "list": {
      const tag = universalTag(node.item);
      const entries = childrenOf(tlv);
      checkList(node, entries);
      return entries.map((entry, index) => {
        if (entry.identifier === tag) return readValue(node.item, entry, `${path}[${index}]`, context);
        throw unknownPart(tagText(entry), `tag ${octetHex(tag)}`).at({ offset: entry.offset });
      });
    }
    case "choice":
      return readChoice(node, childrenOf(tlv), path, context);
    case "sequence":
      return readSequence(node, childrenOf(tlv), path, context);
  }
}

function readNumber(tlv: Tlv, path: string, { notes }: BerContext): number | bigint {
  const value = readInteger(tlv);
  const [first, second] = tlv.content;
  if (second !== undefined && isPadded(first as number, second)) {
    notes.push(note("padded-integer", path, `${value} has a leading octet that X.690 forbids`));
  }
  return value;
}

function readOctetsValue(node: OctetsNode, tlv: Tlv, { agreement }: BerContext): number {
  const octets = readOctets(tlv);
  if (octets.length !== node.size) {
    const detail = { value: octets.length, expected: `${node.size}` };
    throw new TariffError("invalid-value", "wrong number of octets", detail);
  }
  const value = octets.reduce((sum, octet) => sum * 256 + octet);
  const swap = node.size === 2 && agreement.isupIntervalOrder === "low-first";
  return checkRange(node, swap ? swapOctets(value) : value);
}

function readNamedBits(node: BitsNode, tlv: Tlv, path: string, { notes }: BerContext): unknown {
  const bits = readBits(tlv);
  if (bits.length > 8) {
    throw new TariffError("out-of-range", "too many bits", { value: bits.length, expected: "8 at most" });
  }
  for (let bit = node.bits.length; bit < bits.length; bit++) {
    if (bits[bit]) notes.push(note("unnamed-bit-dropped", path, `bit ${bit} is set but has no name`));
  }
  return Object.fromEntries(node.bits.map(({ name }, bit) => [name, bits[bit] ?? false]));
}

function readCurrency(tlv: Tlv, path: string, context: BerContext): string {
  const value = readNumber(tlv, path, context);
  const code = context.agreement.currencyOfNumber.get(Number(value));
  if (code !== undefined) return code;
  throw new TariffError("unknown-currency", "the number names no currency", {
    value,
    expected: "0..27, or a number in the profile's currencyNumbers",
  });
}

function readExtension(tlv: Tlv): ExtensionField {
  const parts = [...childrenOf(tlv)];
  const take = (tag: number): Tlv | undefined => (parts[0]?.identifier === tag ? parts.shift() : undefined);
  const id = take(INTEGER) ?? take(OBJECT_IDENTIFIER);
  const criticality = take(ENUMERATED);
  const value = take(CONTEXT | CONSTRUCTED | 1);
  const inner = value?.children?.length === 1 ? value.children[0] : undefined;
  if (!id || !value || !inner || parts.length > 0) {
    throw new TariffError("malformed", "invalid extension", {
      expected: "a type, an optional criticality and one value under [1]",
    });
  }
  const local = { min: Number.MIN_SAFE_INTEGER, max: Number.MAX_SAFE_INTEGER };
  const abort = criticality && checkRange({ min: 0, max: 1 }, readInteger(criticality)) === 1;
  return {
    type: id.identifier === INTEGER ? checkRange(local, readInteger(id)) : readOid(id),
    criticality: abort ? "abort" : "ignore",
    value: toHex(value.content.subarray(0, inner.end - inner.offset)),
  };
}

function fieldOf(node: GroupNode, tlv: Tlv): Field {
  const field = node.fields.find(({ tag }) => (tlv.identifier & ~CONSTRUCTED) === (CONTEXT | tag));
  if (field) return field;
  const known = node.fields.map(({ tag, name }) => `[${tag}] ${name}`).join(", ");
  throw unknownPart(tagText(tlv), `one of ${known}`).at({ offset: tlv.offset });
}

export function readChoice(node: GroupNode, parts: Tlv[], path: string, context: BerContext): unknown {
  const [part] = parts;
  if (!part || parts.length > 1) {
    throw notOneAlternative(
      parts.length,
      node.fields.map((field) => field.name),
    );
  }
  const { name, type } = fieldOf(node, part);
  return { [name]: readValue(type, part, joinPath(path, name), context) };
}

function readSequence(node: GroupNode, parts: Tlv[], path: string, context: BerContext): unknown {
  const found = new Map<Field, Tlv>();
  let last = -1;
  for (const part of parts) {
    const field = fieldOf(node, part);
    if (field.tag <= last) throw outOfTurn(field, found.has(field)).at({ offset: part.offset });
    last = field.tag;
    found.set(field, part);
  }
  const record: Record<string, unknown> = {};
  for (const field of node.fields) {
    const part = found.get(field);
    const inner = joinPath(path, field.name);
    if (part) record[field.name] = readValue(field.type, part, inner, context);
    else if (field.default !== undefined) record[field.name] = field.default;
    else if (!field.optional) throw missingPart(inner, `context tag [${field.tag}]`);
  }
  return record;
}
