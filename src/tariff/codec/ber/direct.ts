// The direct path: ordinary BER, read straight from the declaration (docs/performance.md says
// why). It words no error and writes no note. Whatever would need one is left to general.ts.
import { type ChargingMessage, ChargingMessageType } from "../../model/messages.js";
import { decodeOid } from "../../model/oid.js";
import type { Agreement } from "../../model/profile.js";
import type { GroupNode, Node } from "../../model/schema.js";
import { contextTag, universalTag } from "./framing.js";
import { isPadded } from "./primitives.js";

/** Reads the content between two offsets. Undefined means "not ordinary". */
type Reader = (ber: Uint8Array, start: number, end: number, agreement: Agreement) => unknown;

/** Where the value that `readTlv` last read ends; a field here saves an object per value. */
let after = 0;

function readTlv(read: Reader, ber: Uint8Array, at: number, limit: number, agreement: Agreement): unknown {
  let start = at + 2;
  let length = ber[at + 1] as number;
  if (length === 0x81) length = ber[start++] as number;
  else if (length === 0x82) length = (ber[start++] as number) * 256 + (ber[start++] as number);
  else if (length >= 0x80) return undefined;
  // Written so that the NaN of a read past the end fails it too.
  if (!(start + length <= limit)) return undefined;
  const value = read(ber, start, start + length, agreement);
  after = start + length;
  return value;
}

function integerAt(ber: Uint8Array, start: number, end: number): number {
  if (end === start || end - start > 5) return Number.NaN;
  if (end - start > 1 && isPadded(ber[start] as number, ber[start + 1] as number)) return Number.NaN;
  let value = ((ber[start] as number) << 24) >> 24;
  for (let at = start + 1; at < end; at++) value = value * 256 + (ber[at] as number);
  return value;
}

function compile(node: Node): Reader {
  switch (node.kind) {
    case "integer": {
      const { min, max } = node;
      return (ber, start, end) => {
        const value = integerAt(ber, start, end);
        return value >= min && value <= max ? value : undefined;
      };
    }
    case "octets": {
      const { size, min, max } = node;
      return (ber, start, end, agreement) => {
        if (end - start !== size) return undefined;
        const low = size === 2 && agreement.isupIntervalOrder === "high-first" ? 1 : 0;
        const value = (ber[start + low] as number) | (size === 2 ? (ber[start + 1 - low] as number) << 8 : 0);
        return value >= min && value <= max ? value : undefined;
      };
    }
    case "bits": {
      const names = node.bits.map((bit) => bit.name);
      return (ber, start, end) => {
        const unused = ber[start] as number;
        const octet = ber[start + 1] as number;
        if (end - start !== 2 || unused > 7) return undefined;
        if (octet & ((0xff >> names.length) | ((1 << unused) - 1))) return undefined;
        const record: Record<string, boolean> = {};
        for (let bit = 0; bit < names.length; bit++)
          record[names[bit] as string] = (octet & (0x80 >> bit)) !== 0;
        return record;
      };
    }
    case "network":
      return (ber, start, end) =>
        end - start > 1 && ber[start] === 2 ? decodeOid(ber, start, end) : undefined;
    case "currency":
      return (ber, start, end, agreement) => agreement.currencyOfNumber.get(integerAt(ber, start, end));
    case "extension":
      return () => undefined;
    case "list": {
      const { min, max } = node;
      const tag = universalTag(node.item);
      const read = compile(node.item);
      return (ber, start, end, agreement) => {
        const entries: unknown[] = [];
        for (let at = start; at < end; at = after) {
          const entry = ber[at] === tag ? readTlv(read, ber, at, end, agreement) : undefined;
          if (entry === undefined) return undefined;
          entries.push(entry);
        }
        // A call keeps the message, and a copy has none of the spare room that `push` leaves.
        return entries.length >= min && entries.length <= max ? entries.slice() : undefined;
      };
    }
    default:
      return compileGroup(node);
  }
}

function compileGroup(node: GroupNode): Reader {
  const isChoice = node.kind === "choice";
  const fields = node.fields.map((field) => ({
    name: field.name,
    identifier: contextTag(field),
    read: compile(field.type),
    mandatory: !isChoice && !field.optional,
    fallback: field.default,
  }));
  return (ber, start, end, agreement) => {
    const record: Record<string, unknown> = {};
    let at = start;
    for (const field of fields) {
      if (at < end && ber[at] === field.identifier) {
        const value = readTlv(field.read, ber, at, end, agreement);
        if (value === undefined) return undefined;
        record[field.name] = value;
        at = after;
        if (isChoice) return at === end ? record : undefined;
      } else if (field.fallback !== undefined) record[field.name] = field.fallback;
      else if (field.mandatory) return undefined;
    }
    return at === end && !isChoice ? record : undefined;
  };
}

const readMessage = compile(ChargingMessageType);

export function readBerDirect(ber: Uint8Array, agreement: Agreement): ChargingMessage | undefined {
  return readMessage(ber, 0, ber.length, agreement) as ChargingMessage | undefined;
}
