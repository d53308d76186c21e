// Identifier and length octets (X.690, 8.1). asn1js ignores trailing octets and lets a child
// overrun its parent, so the framing is checked here before it sees a message.
import { TariffError, within } from "../../../base/error.js";
import { MAX_DEPTH, tooDeep } from "../../model/limits.js";
import { ChargingMessageType } from "../../model/messages.js";
import type { Field, Node } from "../../model/schema.js";

export const CONSTRUCTED = 0x20;
export const CONTEXT = 0x80;
export const INTEGER = 0x02;
export const BIT_STRING = 0x03;
export const OCTET_STRING = 0x04;
export const OBJECT_IDENTIFIER = 0x06;
export const ENUMERATED = 0x0a;
export const SEQUENCE = 0x30;

export interface Header {
  identifier: number;
  contentStart: number;
  /** Undefined for the indefinite form. */
  length: number | undefined;
}

/** A field's identifier octet, as we write it. */
export function contextTag({ tag, type: { kind } }: Field): number {
  const constructed = kind === "sequence" || kind === "choice" || kind === "list";
  return CONTEXT | (constructed ? CONSTRUCTED : 0) | tag;
}

/** The identifier octet of a list's entry, which has no context tag. */
export function universalTag(node: Node): number {
  return node.kind === "network" ? OBJECT_IDENTIFIER : SEQUENCE;
}

export function malformed(problem: string, expected: string, offset: number, value?: unknown): TariffError {
  return new TariffError("malformed", problem, { expected, offset, value });
}

export function readHeader(octets: Uint8Array, start: number, limit: number): Header {
  let at = start;
  const next = (): number => {
    if (at < limit) return octets[at++] as number;
    throw malformed("the data is cut short", "a tag and a length", at);
  };
  const identifier = next();
  if ((identifier & 0x1f) === 0x1f) while (next() & 0x80);
  const first = next();
  if (first === 0xff) throw malformed("reserved length octet", "a length", at - 1, "ff");
  if (first === 0x80) return { identifier, contentStart: at, length: undefined };
  let length = first < 0x80 ? first : 0;
  for (let left = first < 0x80 ? 0 : first & 0x7f; left > 0; left--) length = length * 256 + next();
  return { identifier, contentStart: at, length };
}

/** Returns where the value at `start` ends. `node` only serves to name the field in an error. */
export function skipValue(octets: Uint8Array, start: number, limit: number, depth = 1, node?: Node): number {
  if (depth > MAX_DEPTH) throw tooDeep({ offset: start });
  const { identifier, contentStart, length } = readHeader(octets, start, limit);
  if ((identifier & ~CONSTRUCTED) === 0) throw malformed("stray end-of-contents", "a value", start);
  const end = length === undefined ? limit : contentStart + length;
  if (end > limit) {
    const problem = depth === 1 ? "the message is cut short" : "a child is longer than its parent";
    throw malformed(problem, `a length of at most ${limit - contentStart}`, start, length);
  }
  if (!(identifier & CONSTRUCTED)) {
    if (length !== undefined) return end;
    throw malformed("a primitive value has an indefinite length", "a definite length", start);
  }
  let at = contentStart;
  for (let index = 0; length === undefined || at < end; index++) {
    if (length === undefined && at + 2 <= end && octets[at] === 0 && octets[at + 1] === 0) {
      return at + 2;
    }
    const child = childOf(node, octets[at] ?? 0, index);
    try {
      at = skipValue(octets, at, end, depth + 1, child?.type);
    } catch (error) {
      throw child ? within(child.name, error) : error;
    }
  }
  return end;
}

function childOf(
  node: Node | undefined,
  identifier: number,
  index: number,
): { name: string | number; type: Node } | undefined {
  if (node?.kind === "list") return { name: index, type: node.item };
  if (node?.kind !== "sequence" && node?.kind !== "choice") return undefined;
  return node.fields.find((field) => (identifier & ~CONSTRUCTED) === (CONTEXT | field.tag));
}

export function checkFraming(octets: Uint8Array): void {
  const top = childOf(ChargingMessageType, octets[0] ?? 0, 0);
  let end: number;
  try {
    end = skipValue(octets, 0, octets.length, 1, top?.type);
  } catch (error) {
    throw top ? within(top.name, error) : error;
  }
  if (end < octets.length) {
    throw new TariffError("trailing-data", "octets follow the message", {
      value: octets.length - end,
      expected: "none",
      offset: end,
    });
  }
}
