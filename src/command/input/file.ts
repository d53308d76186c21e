// Reading what a person gives us: a file or standard input.
import { closeSync, openSync, readSync } from "node:fs";
import { type Source, sourceOf } from "../../tools/paste/source.js";
import { MAX_INPUT_OCTETS } from "../../tools/paste/text.js";
import { UsageError } from "../command.js";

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

export function readSource(path: string | undefined): Source {
  return sourceOf(readInput(path));
}
