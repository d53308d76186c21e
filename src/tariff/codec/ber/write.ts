// The one BER writer: shortest definite lengths, defaults left out, unused bits zero.
// It fills a scratch buffer from the end, so that each length is known when it is written.
import { attempt, TariffError, within } from "../../../base/error.js";
import { fromHex } from "../../../base/octets.js";
import { MAX_BER_OCTETS } from "../../model/limits.js";
import { type ChargingMessage, ChargingMessageType, type ExtensionField } from "../../model/messages.js";
import { encodeOid } from "../../model/oid.js";
import { type Agreement, currencyNumber } from "../../model/profile.js";
import type { GroupNode, Node } from "../../model/schema.js";
import {
  CONSTRUCTED,
  CONTEXT,
  contextTag,
  ENUMERATED,
  INTEGER,
  OBJECT_IDENTIFIER,
  skipValue,
  universalTag,
} from "./framing.js";

type Writer = (value: unknown, agreement: Agreement) => void;

// A write below offset 0 is a no-op on a typed array; `writeBer` refuses the message afterwards.
const scratch = new Uint8Array(MAX_BER_OCTETS);
let at = 0;

function putAll(octets: ArrayLike<number>): void {
  for (let index = octets.length - 1; index >= 0; index--) scratch[--at] = octets[index] as number;
}

function putInteger(value: number): void {
  let rest = value;
  for (; rest > 127 || rest < -128; rest = Math.floor(rest / 256)) scratch[--at] = rest % 256;
  scratch[--at] = rest;
}

function putHeader(identifier: number, end: number): void {
  const length = end - at;
  scratch[--at] = length;
  if (length > 0xff) scratch[--at] = length >> 8;
  if (length > 0x7f) scratch[--at] = length > 0xff ? 0x82 : 0x81;
  scratch[--at] = identifier;
}

/** The depth of an extension's value: message, extensions, field, [1], value. */
const EXTENSION_VALUE_DEPTH = 5;

function putExtension({ type, criticality, value }: ExtensionField): void {
  const octets = fromHex(value);
  if (attempt(() => skipValue(octets, 0, octets.length, EXTENSION_VALUE_DEPTH)) !== octets.length) {
    const detail = { path: "value", value, expected: "the BER of one value" };
    throw new TariffError("invalid-value", "invalid extension", detail);
  }
  let end = at;
  putAll(octets);
  putHeader(CONTEXT | CONSTRUCTED | 1, end);
  if (criticality === "abort") putAll([ENUMERATED, 1, 1]);
  end = at;
  if (typeof type === "number") putInteger(type);
  else putAll(encodeOid(type));
  putHeader(typeof type === "number" ? INTEGER : OBJECT_IDENTIFIER, end);
}

function compile(node: Node): Writer {
  switch (node.kind) {
    case "integer":
      return (value) => putInteger(value as number);
    case "octets": {
      const { size } = node;
      return (value, agreement) => {
        const lowFirst = agreement.isupIntervalOrder === "low-first";
        if (size === 2 && lowFirst) scratch[--at] = (value as number) >> 8;
        scratch[--at] = value as number;
        if (size === 2 && !lowFirst) scratch[--at] = (value as number) >> 8;
      };
    }
    case "bits": {
      const names = node.bits.map((bit) => bit.name);
      return (value) => {
        let octet = 0;
        for (let bit = 0; bit < names.length; bit++) {
          if ((value as Record<string, boolean>)[names[bit] as string]) octet |= 0x80 >> bit;
        }
        scratch[--at] = octet;
        scratch[--at] = 8 - names.length;
      };
    }
    case "network":
      return (value) => putAll(encodeOid(value as string));
    case "currency":
      return (value, agreement) => putInteger(currencyNumber(value as string, agreement));
    case "extension":
      return (value) => putExtension(value as ExtensionField);
    case "list": {
      const tag = universalTag(node.item);
      const write = compile(node.item);
      return (value, agreement) => {
        const entries = value as unknown[];
        for (let index = entries.length - 1; index >= 0; index--) {
          putPart(index, tag, write, entries[index], agreement);
        }
      };
    }
    default:
      return compileGroup(node);
  }
}

function putPart(
  part: string | number,
  identifier: number,
  write: Writer,
  value: unknown,
  agreement: Agreement,
): void {
  const end = at;
  try {
    write(value, agreement);
  } catch (error) {
    throw within(part, error);
  }
  putHeader(identifier, end);
}

function compileGroup(node: GroupNode): Writer {
  const fields = node.fields.toReversed().map((field) => ({
    name: field.name,
    identifier: contextTag(field),
    write: compile(field.type),
    omitted: field.default,
  }));
  return (record, agreement) => {
    for (const { name, identifier, write, omitted } of fields) {
      const value = (record as Record<string, unknown>)[name];
      if (value !== undefined && value !== omitted) putPart(name, identifier, write, value, agreement);
    }
  };
}

const writeMessage = compile(ChargingMessageType);

/** The message has come from a reader, or through `checkMessage`. */
export function writeBer(message: ChargingMessage, agreement: Agreement): Uint8Array {
  at = scratch.length;
  writeMessage(message, agreement);
  if (at >= 0) return scratch.slice(at);
  throw new TariffError("limit-exceeded", "the message is too long", {
    value: scratch.length - at,
    expected: `a length within the limit of ${MAX_BER_OCTETS} octets`,
  });
}
