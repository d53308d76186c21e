// The simple types of Annex C, as leaves.ts reads them but from the octets, since making a string
// costs more than the reading. Each leaves the open element. Undefined hands the body over.
import type { Agreement } from "../../../model/profile.js";
import type { IntegerNode, OctetsNode } from "../../../model/schema.js";
import { checkCurrencyCode } from "../../../model/values.js";
import { checkOctets, networkOf, parseNetwork } from "../leaves.js";
import type { Cursor } from "./cursor.js";
import { DASH, hexAt, intern, octetAt, PLUS, spells, textOf } from "./tokens.js";

const TRUE = intern("true");
const FALSE = intern("false");
const ZERO = 0x30;

export function readInteger(cursor: Cursor, { min, max }: IntegerNode): number | undefined {
  if (!cursor.value()) return undefined;
  const { from, to } = cursor;
  const sign = octetAt(from);
  let at = sign === PLUS || sign === DASH ? from + 1 : from;
  if (at === to) return undefined;
  let value = 0;
  for (; at < to; at++) {
    const digit = octetAt(at) - ZERO;
    if (digit < 0 || digit > 9) return undefined;
    value = value * 10 + digit;
  }
  // Unlike negation, this never gives -0.
  if (sign === DASH) value = 0 - value;
  return value >= min && value <= max ? value : undefined;
}

export function readBoolean(cursor: Cursor): boolean | undefined {
  if (!cursor.value()) return undefined;
  const { from, to } = cursor;
  if (to - from === 1) return octetAt(from) === ZERO ? false : octetAt(from) === ZERO + 1 ? true : undefined;
  return spells(TRUE, from, to) ? true : spells(FALSE, from, to) ? false : undefined;
}

function readHex(cursor: Cursor): number[] | undefined {
  const octets: number[] = [];
  // An odd digit pairs with the markup after it, which is no digit.
  for (let at = cursor.from; at < cursor.to; at += 2) {
    const octet = hexAt(at);
    if (octet < 0) return undefined;
    octets.push(octet);
  }
  return octets;
}

export function readOctets(cursor: Cursor, node: OctetsNode, agreement: Agreement): number | undefined {
  const octets = cursor.value() ? readHex(cursor) : undefined;
  if (octets?.length !== node.size) return undefined;
  return checkOctets(
    node,
    octets.reduce((value, octet) => value * 256 + octet),
    agreement,
  );
}

export function readNetwork(cursor: Cursor, agreement: Agreement): string | undefined {
  if (!cursor.value()) return undefined;
  if (agreement.networkOfSpelling.size > 0) return parseNetwork(textOf(cursor.from, cursor.to), agreement);
  return networkOf(readHex(cursor) ?? []);
}

export function readCurrency(cursor: Cursor): string | undefined {
  if (!cursor.value() || cursor.to - cursor.from !== 3) return undefined;
  const { from } = cursor;
  return checkCurrencyCode(String.fromCharCode(octetAt(from), octetAt(from + 1), octetAt(from + 2)));
}
