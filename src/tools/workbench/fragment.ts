// The input in a page's address: #input=…

const START = "#input=";

export function fragmentOf(input: Uint8Array): string {
  const spelt = (octet: number): string =>
    octet < 0x80 ? encodeURIComponent(String.fromCharCode(octet)) : `%${octet.toString(16)}`;
  return START + Array.from(input, spelt).join("");
}

/** Octets, since an input may be binary. A % that starts no escape stands for itself. */
export function inputIn(fragment: string): Uint8Array | undefined {
  if (!fragment.startsWith(START)) return undefined;
  const given = fragment.slice(START.length);
  // A form's encoding has + for a space. It is a plus beside %20, and in base64 that nobody encoded.
  const isBase64 = /^[\w+/]+=*$/.test(given) && !/^(?:0x|[\da-f+])+$/i.test(given);
  const text = isBase64 || given.includes("%20") ? given : given.replaceAll("+", " ");
  const encoder = new TextEncoder();
  return Uint8Array.from(
    text
      .split(/%([\da-f]{2})/i)
      .flatMap((piece, index) => (index % 2 ? Number.parseInt(piece, 16) : [...encoder.encode(piece)])),
  );
}
