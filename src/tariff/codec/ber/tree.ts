// The one place that touches asn1js.
import { checkFraming, malformed, readHeader, skipValue } from "./framing.js";

type Asn1js = typeof import("asn1js");
type Block = import("asn1js").BaseBlock;

/** One tag, length and value, placed in the message. */
export interface Tlv {
  identifier: number;
  offset: number;
  contentStart: number;
  end: number;
  /** Of a primitive value. */
  content: Uint8Array;
  /** Of a constructed value. */
  children: Tlv[] | undefined;
}

let asn1js: Asn1js | undefined;

export function parseTree(octets: Uint8Array): Tlv {
  checkFraming(octets);
  // Loading takes as long as starting Node, and an ordinary message never comes here.
  asn1js ??= require("asn1js") as Asn1js;
  let parsed: ReturnType<Asn1js["fromBER"]>;
  try {
    parsed = asn1js.fromBER(Uint8Array.from(octets));
  } catch {
    throw malformed("a value does not fit its universal type", "valid BER", 0);
  }
  if (parsed.offset !== octets.length) throw malformed(parsed.result.error, "valid BER", 0);
  return place(parsed.result, octets, 0);
}

function place(block: Block, octets: Uint8Array, offset: number): Tlv {
  const { identifier, contentStart, length } = readHeader(octets, offset, octets.length);
  let end = contentStart + (length ?? 0);
  let children: Tlv[] | undefined;
  if (block.idBlock.isConstructed) {
    let at = contentStart;
    const { value = [] } = block.valueBlock as { value?: unknown };
    // asn1js reads a constructed character string as its text, and only an extension may hold one.
    if (!Array.isArray(value))
      return {
        identifier,
        offset,
        contentStart,
        end: skipValue(octets, offset, octets.length),
        content: new Uint8Array(),
        children: [],
      };
    children = (value as Block[]).map((inner) => {
      const child = place(inner, octets, at);
      at = child.end;
      return child;
    });
    if (length === undefined) end = at + 2;
    else if (at !== end) throw malformed("the parts do not fill their parent", "valid BER", at);
  }
  return { identifier, offset, contentStart, end, content: octets.subarray(contentStart, end), children };
}
