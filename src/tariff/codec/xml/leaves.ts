// The simple types of Annex C, from the text of an element to the model's value.
import { TariffError } from "../../../base/error.js";
import { swapOctets } from "../../../base/octets.js";
import { decodeOid } from "../../model/oid.js";
import type { Agreement } from "../../model/profile.js";
import type { IntegerNode, OctetsNode } from "../../model/schema.js";
import { checkRange } from "../../model/values.js";

function invalid(value: string, expected: string): TariffError {
  return new TariffError("invalid-value", "invalid value", { value, expected });
}

export function parseInteger(node: IntegerNode, text: string): number {
  if (!/^[+-]?\d+$/.test(text)) throw invalid(text, `an integer in ${node.min}..${node.max}`);
  // Adding zero turns -0 into 0.
  const value = Number(text) + 0;
  return checkRange(node, Number.isSafeInteger(value) ? value : BigInt(text));
}

export function parseBoolean(text: string): boolean {
  if (text === "true" || text === "1") return true;
  if (text === "false" || text === "0") return false;
  throw invalid(text, "true, false, 1 or 0");
}

export function parseOctets(node: OctetsNode, text: string, agreement: Agreement): number {
  if (text.length !== node.size * 2 || !/^[\da-fA-F]+$/.test(text)) {
    throw invalid(text, `${node.size * 2} hex digits`);
  }
  return checkOctets(node, Number.parseInt(text, 16), agreement);
}

/** `value` is the hex digits taken as one number. */
export function checkOctets(node: OctetsNode, value: number, agreement: Agreement): number {
  const swap = node.size === 2 && agreement.xmlIntervalOrder === "low-first";
  return checkRange(node, swap ? swapOctets(value) : value);
}

const nibble = (code: number): number => (code & 0x0f) + (code > 0x39 ? 9 : 0);

/** Annex C's pattern 02[0-9A-F]+ fits the hex of the OID's content octets. */
export function networkOf(octets: number[]): string | undefined {
  return octets[0] === 2 && octets.length >= 2 && octets.length <= 1025 ? decodeOid(octets) : undefined;
}

export function parseNetwork(text: string, agreement: Agreement): string {
  const spelt = agreement.networkOfSpelling.size > 0 && agreement.networkOfSpelling.get(text);
  if (spelt) return spelt;
  const octets: number[] = [];
  if (text.length % 2 === 0 && /^[\da-fA-F]+$/.test(text)) {
    for (let at = 0; at < text.length; at += 2) {
      octets.push((nibble(text.charCodeAt(at)) << 4) | nibble(text.charCodeAt(at + 1)));
    }
  }
  const network = networkOf(octets);
  if (network !== undefined) return network;
  throw invalid(
    text,
    "the hex of a whole object identifier under 0.2, or one of the profile's networkSpellings",
  );
}
