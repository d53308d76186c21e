/** A browser has none, and the package's root entry point must run there. */
const HAS_BUFFER = typeof Buffer === "function";

/** A Buffer over the same memory, for its readers. Not for code that the root entry point reaches. */
export function view(octets: Uint8Array): Buffer {
  return Buffer.isBuffer(octets) ? octets : Buffer.from(octets.buffer, octets.byteOffset, octets.byteLength);
}

export function toHex(octets: Uint8Array): string {
  return HAS_BUFFER ? view(octets).toString("hex") : Array.from(octets, octetHex).join("").toLowerCase();
}

/** The caller has checked that these are pairs of hex digits. */
export function fromHex(hex: string): Uint8Array {
  if (HAS_BUFFER) return Buffer.from(hex, "hex");
  return Uint8Array.from(hex.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
}

/** The first `count` octets, a character for each. */
export function latin1Head(octets: Uint8Array, count: number): string {
  if (HAS_BUFFER) return view(octets).toString("latin1", 0, count);
  return String.fromCharCode(...octets.subarray(0, count));
}

export function utf8Length(text: string): number {
  return HAS_BUFFER ? Buffer.byteLength(text) : new TextEncoder().encode(text).length;
}

/** Unlike `instanceof`, this knows an array that another realm made. */
export function isOctets(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === "Uint8Array";
}

const upperHex = Array.from({ length: 256 }, (_, octet) => octet.toString(16).toUpperCase().padStart(2, "0"));

export function octetHex(octet: number): string {
  return upperHex[octet] as string;
}

export function swapOctets(value: number): number {
  return ((value & 0xff) << 8) | (value >> 8);
}

/** A copy of a piece of text. V8 makes a piece of over 12 characters a view, which keeps the whole text in memory. */
export function detached<Text extends string | undefined>(text: Text): Text {
  return (text && text.length > 12 ? [text.slice(0, 1), text.slice(1)].join("") : text) as Text;
}
