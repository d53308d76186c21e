/** A Buffer over the same memory, for its readers. */
export function view(octets: Uint8Array): Buffer {
  return Buffer.isBuffer(octets) ? octets : Buffer.from(octets.buffer, octets.byteOffset, octets.byteLength);
}

export function toHex(octets: Uint8Array): string {
  return view(octets).toString("hex");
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
