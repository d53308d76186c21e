// Cuts a stream of octets into lines, and keeps no more than one line's worth.

import { isUtf8 } from "node:buffer";
import { RPC, RpcError } from "./errors.js";

export const MAX_LINE_OCTETS = 1024 * 1024;
const LF = 0x0a;

export class Lines {
  /** The start of a line whose end has not come. Allocated when a line first straddles two chunks. */
  private start: Buffer | undefined;
  /** Above the limit while the rest of a refused line is passed over. */
  private length = 0;

  /** Each whole line, or why it is refused. */
  *take(chunk: Buffer): Generator<string | RpcError> {
    for (let from = 0; from < chunk.length; ) {
      const end = chunk.indexOf(LF, from);
      const piece = chunk.subarray(from, end < 0 ? chunk.length : end);
      const before = this.length;
      const length = before + piece.length;
      this.length = end < 0 ? length : 0;
      from += piece.length + 1;
      if (before > MAX_LINE_OCTETS) continue;
      if (length > MAX_LINE_OCTETS) {
        const expected = `${MAX_LINE_OCTETS} octets at most`;
        yield new RpcError(RPC.request, "limit-exceeded", "the line is too long", { expected });
      } else if (end >= 0 && before === 0) yield textOf(piece);
      else {
        this.start ??= Buffer.allocUnsafe(MAX_LINE_OCTETS);
        piece.copy(this.start, before);
        if (end >= 0) yield textOf(this.start.subarray(0, length));
      }
    }
  }

  /** A last line needs no line end. */
  end(): Generator<string | RpcError> {
    return this.take(Buffer.of(LF));
  }
}

function textOf(line: Buffer): string | RpcError {
  if (isUtf8(line)) return line.toString();
  return new RpcError(RPC.parse, "unsupported-charset", "the line is not UTF-8", {
    expected: "JSON in UTF-8",
  });
}
