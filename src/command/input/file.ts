// Reading what a person gives us: a file or standard input, in whatever encoding it was saved.
import { closeSync, openSync, readSync } from "node:fs";
import { TariffError } from "../../base/error.js";
import { decoderFor, evidentEncoding } from "../../codec/xml/charset.js";
import { MAX_BER_OCTETS } from "../../model/limits.js";
import { UsageError } from "../command.js";

/** Room for a long trace in hex. The codecs have their own, smaller limits. */
const MAX_INPUT_OCTETS = 4 * 2 ** 20;

const PROBLEMS: Record<string, string> = {
  ENOENT: "no such file or directory",
  EISDIR: "it is a directory",
  EACCES: "permission denied",
};

export function fileError(verb: string, path: string, error: unknown): UsageError {
  const { code = "", message } = error as NodeJS.ErrnoException;
  return new UsageError(`cannot ${verb} ${path}: ${PROBLEMS[code] ?? message}`);
}

export const isStandardInput = (path: string | undefined): path is "-" | undefined =>
  path === undefined || path === "-";

/** A pipe may be non-blocking, and then says "try again" instead of waiting. */
export function patiently(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === "EOF") return 0;
      if (code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
  }
}

/** Reads no more than one octet past the limit. */
export function readInput(path: string | undefined): Buffer {
  const buffer = Buffer.allocUnsafe(MAX_INPUT_OCTETS + 1);
  let length = 0;
  try {
    const descriptor = isStandardInput(path) ? 0 : openSync(path, "r");
    for (let count = 1; count > 0 && length < buffer.length; length += count) {
      count = patiently(() => readSync(descriptor, buffer, length, buffer.length - length, null));
    }
    if (descriptor !== 0) closeSync(descriptor);
  } catch (error) {
    throw fileError("read", path ?? "standard input", error);
  }
  return buffer.subarray(0, length);
}

export function checkSize(octets: Buffer): void {
  if (octets.length <= MAX_INPUT_OCTETS) return;
  const expected = `a file within the limit of 4 MiB, with BER of at most ${MAX_BER_OCTETS} octets or XML of at most 64 KiB`;
  throw new TariffError("limit-exceeded", "the input is too long", { expected });
}

/** What is not UTF-8 can only be in a comment here, or will be refused where it stands. */
export function textOf(octets: Buffer): string {
  const encoding = evidentEncoding(octets);
  const text = encoding ? decoderFor(encoding, false).decode(octets) : octets.toString();
  // Ctrl-Z ends a file that DOS tools wrote, and a paste may bring its Markdown fence along.
  return text
    .replace(/\r\n?/g, "\n")
    .replace(/\p{Cf}/gu, "")
    .replace(/\cZ\s*$/, "")
    .replace(/^```.*$/gm, "");
}
