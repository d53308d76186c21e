// The content of INTEGER, BIT STRING, OCTET STRING and OBJECT IDENTIFIER in any valid form.
import { TariffError } from "../../../base/error.js";
import { toHex } from "../../../base/octets.js";
import { decodeOid } from "../../model/oid.js";
import { BIT_STRING, CONSTRUCTED, malformed, OCTET_STRING } from "./framing.js";
import type { Tlv } from "./tree.js";

function primitive(tlv: Tlv): Uint8Array {
  if (tlv.children) throw malformed("the value is constructed", "a primitive one", tlv.offset);
  return tlv.content;
}

export function childrenOf(tlv: Tlv): Tlv[] {
  if (!tlv.children) throw malformed("the value is primitive", "a constructed one", tlv.offset);
  return tlv.children;
}

export function readInteger(tlv: Tlv): number | bigint {
  const content = primitive(tlv);
  if (content.length === 0) throw malformed("empty INTEGER", "one octet or more", tlv.offset);
  const value = BigInt.asIntN(content.length * 8, BigInt(`0x${toHex(content)}`));
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** X.690, 8.3.2 forbids a first octet that only repeats the sign. */
export function isPadded(first: number, second: number): boolean {
  return first === 0 ? second < 0x80 : first === 0xff && second >= 0x80;
}

export function readOid(tlv: Tlv): string {
  const oid = decodeOid(primitive(tlv));
  if (oid !== undefined) return oid;
  throw new TariffError("invalid-value", "not a whole object identifier", {
    value: toHex(tlv.content),
    expected: "arcs in base 128, each ending in an octet below 80",
  });
}

function segments(tlv: Tlv, tag: number): Tlv[] {
  if (!tlv.children) return [tlv];
  return tlv.children.flatMap((child) => {
    if ((child.identifier & ~CONSTRUCTED) === tag) return segments(child, tag);
    throw malformed("a segment has another type than its string", `tag 0${tag}`, child.offset);
  });
}

export function readOctets(tlv: Tlv): number[] {
  return segments(tlv, OCTET_STRING).flatMap((segment) => [...segment.content]);
}

export function readBits(tlv: Tlv): boolean[] {
  const bits: boolean[] = [];
  for (const { content, offset } of segments(tlv, BIT_STRING)) {
    const unused = content[0] ?? 8;
    // X.690, 8.6.4: only the last segment may leave bits unused.
    if (unused > (content.length > 1 ? 7 : 0) || bits.length % 8 !== 0) {
      throw malformed("wrong count of unused bits", "0..7, after whole octets only", offset, content[0]);
    }
    for (let bit = 0; bit < (content.length - 1) * 8 - unused; bit++) {
      bits.push(((content[1 + (bit >> 3)] as number) & (0x80 >> (bit & 7))) !== 0);
    }
  }
  return bits;
}
