// gzip, zstd and lz4, told by their first octets. The libraries get one block at a time, so that a small
// file that grows a thousandfold is never in memory at once, and a cut one gives what came before the cut.
import { finished } from "node:stream/promises";
import { crc32, createInflateRaw } from "node:zlib";
import { Decompress } from "fzstd";
import { Damage, OctetStream } from "./octet-stream.js";

const lz4: {
  decompressBlock(from: Buffer, to: Buffer, start: number, length: number, at: number): number;
} = require("lz4js");

interface Hash {
  update(data: Buffer): unknown;
  digest(): number | bigint;
}
let hashes: Promise<{ create32(): Hash; create64(): Hash }> | undefined;

/** Neither library looks at a frame's checksum, and a changed octet may be a changed amount. */
async function xxHash(kind: "create32" | "create64"): Promise<Hash> {
  hashes ??= require("xxhash-wasm")() as NonNullable<typeof hashes>;
  return (await hashes)[kind]();
}

async function check(input: OctetStream, sum: number | bigint): Promise<void> {
  if ((await input.take(4)).readUInt32LE() !== Number(BigInt.asUintN(32, BigInt(sum))))
    throw new Damage("has a wrong checksum, so any frame may be wrong");
}

const CHUNK = 2 ** 18;
/** What the zstd command takes without being asked for more. */
const MAX_ZSTD_WINDOW = 2 ** 27;
const LZ4_HISTORY = 2 ** 16;
const LZ4_LEGACY_BLOCK = 2 ** 23;

type Reader = (input: OctetStream) => AsyncGenerator<Buffer>;

async function* plain(input: OctetStream): AsyncGenerator<Buffer> {
  for (let chunk = await input.atHand(CHUNK); chunk.length > 0; chunk = await input.atHand(CHUNK))
    yield input.take(chunk.length);
}

/** Takes no octet past the end of the deflate stream. */
async function* inflate(input: OctetStream): AsyncGenerator<Buffer> {
  const inflater = createInflateRaw({ chunkSize: 2 ** 16 });
  const output: Buffer[] = [];
  let settle: (error?: Error | null) => void = () => {};
  inflater.on("data", (chunk: Buffer) => output.push(chunk)).on("error", (error) => settle(error));
  try {
    for (let more = true; more; ) {
      // Deflate grows at most 1,032 times.
      const chunk = await input.atHand(2 ** 15);
      if (chunk.length === 0) throw new Damage("is cut short");
      const before = inflater.bytesWritten;
      const error = await new Promise((resolve) => {
        settle = resolve;
        inflater.write(chunk, resolve);
      });
      more = (await input.take(inflater.bytesWritten - before)).length === chunk.length;
      if (!more && !error) await finished(inflater, { writable: false });
      yield* output.splice(0);
      if (error) throw new Damage("is damaged");
    }
  } finally {
    inflater.destroy();
  }
}

/** RFC 1952 2.3. Node's own gunzip drops its last output when anything follows the last member. */
async function* gzip(input: OctetStream): AsyncGenerator<Buffer> {
  while (isGzip(await input.peek(2))) {
    const flags = (await input.take(10))[3] as number;
    if (flags & 4) await input.take((await input.take(2)).readUInt16LE());
    for (const text of [8, 16]) while (flags & text && (await input.take(1))[0] !== 0);
    if (flags & 2) await input.take(2);
    let sum = 0;
    for await (const chunk of inflate(input)) {
      sum = crc32(chunk, sum);
      yield chunk;
    }
    await check(input, sum);
    await input.take(4);
  }
  for await (const rest of plain(input)) if (rest.some(Boolean)) throw new Damage("is damaged");
}

const isGzip = (start: Buffer): boolean => start[0] === 0x1f && start[1] === 0x8b;

/** One frame (RFC 8878 3.1.1). */
async function* zstd(input: OctetStream): AsyncGenerator<Buffer> {
  const start = await input.take(5);
  const flags = start[4] as number;
  const single = (flags >> 5) & 1;
  const dictionary = (1 << (flags & 3)) >> 1;
  const rest = await input.take(1 - single + dictionary + (flags >> 6 ? 1 << (flags >> 6) : single));
  if (rest.subarray(1 - single, 1 - single + dictionary).some(Boolean))
    throw new Damage("needs a dictionary");
  const descriptor = rest[0] as number;
  const window = single
    ? rest.subarray(dictionary).reduceRight((size, octet) => size * 256 + octet, 0)
    : 2 ** (10 + (descriptor >> 3)) * (1 + (descriptor & 7) / 8);
  if (window > MAX_ZSTD_WINDOW) throw new Damage("has a window over the limit of 128 MiB");
  const output: Buffer[] = [];
  const decoder = new Decompress((block) => output.push(Buffer.from(block)));
  const hash = flags & 4 ? await xxHash("create64") : undefined;
  let pieces = [start, rest];
  for (let last = false; !last; pieces = []) {
    const head = await input.take(3);
    const word = head.readUIntLE(0, 3);
    last = (word & 1) === 1;
    if (word >> 3 > 2 ** 17) throw new Damage("is damaged");
    pieces.push(head, await input.take((word & 6) === 2 ? 1 : word >> 3));
    // The library skips the checksum. It is given a stand-in, so that a cut there loses no block.
    if (last && flags & 4) pieces.push(Buffer.alloc(4));
    try {
      decoder.push(Buffer.concat(pieces), last);
    } catch {
      throw new Damage("is damaged");
    }
    for (const block of output) hash?.update(block);
    yield* output.splice(0);
  }
  if (hash) await check(input, hash.digest());
}

/** The window is used again, and small copies are collected sooner than one of megabytes. */
function* copies(block: Buffer): Generator<Buffer> {
  for (let at = 0; at < block.length; at += CHUNK) yield Buffer.from(block.subarray(at, at + CHUNK));
}

function lz4Block(block: Buffer, to: Buffer, at: number, most: number): Buffer {
  const end = lz4.decompressBlock(block, to, 0, block.length, at);
  if (!(end - at <= most)) throw new Damage("is damaged");
  return to.subarray(at, end);
}

/** One frame (LZ4 Frame Format 1.6). The library reads blocks; its reader of frames cannot stream. */
async function* lz4Frame(input: OctetStream): AsyncGenerator<Buffer> {
  const [flags = 0, sizes = 0] = (await input.take(6)).subarray(4);
  if (flags >> 6 !== 1 || !(sizes & 0x40)) throw new Damage("is damaged");
  if (flags & 1) throw new Damage("needs a dictionary");
  await input.take(flags & 8 ? 9 : 1);
  const most = 2 ** (8 + 2 * ((sizes >> 4) & 7));
  const hash = flags & 4 ? await xxHash("create32") : undefined;
  // A linked block refers to the 64 KiB before it, which are kept in front of it.
  const window = Buffer.alloc(LZ4_HISTORY + most);
  for (
    let word = (await input.take(4)).readUInt32LE();
    word !== 0;
    word = (await input.take(4)).readUInt32LE()
  ) {
    const length = word & 0x7fff_ffff;
    if (length > most) throw new Damage("is damaged");
    const block = await input.take(length);
    const stored = word !== length;
    if (stored) block.copy(window, LZ4_HISTORY);
    const output = stored ? block : lz4Block(block, window, LZ4_HISTORY, most);
    for (const chunk of copies(output)) {
      hash?.update(chunk);
      yield chunk;
    }
    window.copyWithin(0, output.length, output.length + LZ4_HISTORY);
    if (flags & 0x10) {
      const ofBlock = await xxHash("create32");
      ofBlock.update(block);
      await check(input, ofBlock.digest());
    }
  }
  if (hash) await check(input, hash.digest());
}

/** What `lz4 -l` writes: blocks until the end, or until another frame's magic number. */
async function* lz4Legacy(input: OctetStream): AsyncGenerator<Buffer> {
  await input.take(4);
  const window = Buffer.alloc(LZ4_LEGACY_BLOCK);
  for (let next = await input.peek(4); next.length === 4; next = await input.peek(4)) {
    const length = next.readUInt32LE();
    if (length > LZ4_LEGACY_BLOCK * 1.01) return;
    const block = (await input.take(4 + length)).subarray(4);
    yield* copies(lz4Block(block, window, 0, LZ4_LEGACY_BLOCK));
  }
}

const FRAMES = new Map<number, Reader>([
  [0xfd2f_b528, zstd],
  [0x184d_2204, lz4Frame],
  [0x184c_2102, lz4Legacy],
]);
const isSkippable = (magic: number): boolean => magic >>> 4 === 0x184_d2a5;

async function* frames(input: OctetStream): AsyncGenerator<Buffer> {
  for (let next = await input.peek(4); next.length > 0; next = await input.peek(4)) {
    if (next.length < 4) throw new Damage("is cut short");
    const magic = next.readUInt32LE();
    const reader = FRAMES.get(magic);
    if (reader) yield* reader(input);
    else if (isSkippable(magic)) await input.skip((await input.take(8)).readUInt32LE(4));
    else throw new Damage("is damaged");
  }
}

function readerFor(start: Buffer): Reader {
  if (isGzip(start)) return gzip;
  const magic = start.length < 4 ? 0 : start.readUInt32LE();
  return FRAMES.has(magic) || isSkippable(magic) ? frames : plain;
}

export class Decompression {
  /** Why the octets ended early. */
  damage: string | undefined;

  /** What is not compressed comes through as it is. */
  async *read(data: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): AsyncGenerator<Buffer> {
    const input = new OctetStream(data);
    try {
      yield* readerFor(await input.peek(4))(input);
    } catch (error) {
      if (!(error instanceof Damage)) throw error;
      this.damage = `the compressed file ${error.message}`;
    } finally {
      await input.close();
    }
  }
}
