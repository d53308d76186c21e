// Undoes the Content-Encoding of a SIP body and of its parts (RFC 3261, 20.12).
import { isAscii } from "node:buffer";
import { inflateRawSync, unzipSync } from "node:zlib";
import { attempt, TariffError } from "../../../base/error.js";
import { fullName, header, writeHeaders } from "../../../protocol/sip/wire/headers.js";
import { MAX_SIP_OCTETS, parseSip, type SipContent } from "../../../protocol/sip/wire/message.js";
import { childrenOf, mediaType } from "../../../protocol/sip/wire/mime.js";

const COMPRESSED = /\n(?:content-encoding|e)[ \t]*:[^\n]*(?:gzip|deflate)/i;
const CODINGS = ["gzip", "x-gzip", "deflate"];
const MAX_CODINGS = 3;

/** What one message may still grow by, over all its parts. */
interface Room {
  octets: number;
}

function inflate(body: Uint8Array, room: Room): Buffer {
  const options = { maxOutputLength: Math.max(room.octets, 1) };
  // "deflate" means zlib's format, and some send it bare.
  const wrapped =
    body[0] === 0x1f ||
    (((body[0] ?? 0) & 0x0f) === 8 && (((body[0] ?? 0) << 8) | (body[1] ?? 0)) % 31 === 0);
  try {
    const plain = wrapped ? unzipSync(body, options) : inflateRawSync(body, options);
    room.octets -= plain.length;
    return plain;
  } catch (error) {
    const problem = error instanceof RangeError ? `it grows past ${MAX_SIP_OCTETS} octets` : "it is damaged";
    throw new TariffError("malformed", problem, { expected: "gzip or deflate" });
  }
}

function written({ headers, body }: SipContent, start: string): Buffer {
  return Buffer.concat([Buffer.from(`${start}${writeHeaders(headers)}\r\n`, "latin1"), body]);
}

function decoded(content: SipContent, room: Room, depth: number): SipContent {
  let { headers, body } = content;
  const codings = (header(headers, "content-encoding") ?? "")
    .toLowerCase()
    .split(/\s*,\s*/)
    .filter((name) => name !== "identity");
  const known = codings.length <= MAX_CODINGS && codings.every((name) => CODINGS.includes(name));
  if (known && body.length > 0) {
    for (const _ of codings) body = inflate(body, room);
    headers = headers.filter(([name]) => fullName(name) !== "content-encoding");
  }
  const parts = attempt(() => childrenOf({ headers, body }, [], depth));
  if (parts && !(parts instanceof TariffError)) {
    const line = `--${mediaType(content).parameters.get("boundary")}`;
    const pieces = parts.map((part, index) =>
      written(decoded(part, room, depth + 1), `${index > 0 ? "\r\n" : ""}${line}\r\n`),
    );
    body = Buffer.concat([...pieces, Buffer.from(`\r\n${line}--\r\n`, "latin1")]);
  }
  headers = headers.filter(([name]) => fullName(name) !== "content-length");
  return { headers: depth === 0 ? [...headers, ["Content-Length", String(body.length)]] : headers, body };
}

/** The message with plain bodies, or why they cannot be made so. */
export function withPlainBodies(octets: Buffer): Buffer | TariffError {
  if (isAscii(octets)) return octets;
  const text = octets.toString("latin1");
  if (!COMPRESSED.test(text)) return octets;
  const strict = attempt(() => parseSip(octets));
  const message = strict instanceof TariffError ? attempt(() => parseSip(octets, [])) : strict;
  if (message instanceof TariffError) return octets;
  const start = `${/\S[^\r\n]*/.exec(text)?.[0]}\r\n`;
  return attempt(() => written(decoded(message, { octets: MAX_SIP_OCTETS }, 0), start));
}

/** For a compressed HEP payload. */
export function inflated(payload: Buffer): Buffer | undefined {
  try {
    return unzipSync(payload, { maxOutputLength: 2 ** 17 });
  } catch {
    return undefined;
  }
}
