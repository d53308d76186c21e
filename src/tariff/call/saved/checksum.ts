// Finds damage, not forgery. It is taken over the values, so neither the order of keys nor the way that
// another language writes a number or a string changes it. Part of the format: never change it.
import { damaged } from "./form.js";

const MAX_DEPTH = 24;
const bits = new DataView(new ArrayBuffer(8));

/** For a given sum, no two values give the same result. */
function mix(sum: number, value: number): number {
  const product = Math.imul(sum ^ value, 0x9e3779b1);
  return product ^ (product >>> 15);
}

function ofText(text: string): number {
  let sum = mix(1, text.length << 3);
  for (let at = 0; at < text.length; at++) sum = mix(sum, text.charCodeAt(at));
  return sum;
}

function sumOf(value: unknown, depth: number): number {
  if (typeof value === "string") return ofText(value);
  if (typeof value === "number") {
    bits.setFloat64(0, value + 0);
    return mix(mix(mix(0, 2), bits.getInt32(0)), bits.getInt32(4));
  }
  if (typeof value === "boolean") return mix(3, value ? 0x100 : 0x200);
  if (typeof value !== "object" || value === null) return mix(0, 4);
  if (depth > MAX_DEPTH) throw damaged(value, `no more than ${MAX_DEPTH} levels`);
  let sum = 0;
  if (Array.isArray(value)) {
    for (const one of value) sum = mix(mix(sum, 5), sumOf(one, depth + 1));
    return mix(sum, 6);
  }
  for (const key in value) {
    const one = (value as Record<string, unknown>)[key];
    if (one !== undefined && (depth > 0 || key !== "checksum"))
      sum = (sum + mix(mix(ofText(key), 7), sumOf(one, depth + 1))) | 0;
  }
  return mix(sum, 8);
}

/** Of all but its own field. */
export const checksumOf = (saved: object): string => (sumOf(saved, 0) >>> 0).toString(16).padStart(8, "0");
