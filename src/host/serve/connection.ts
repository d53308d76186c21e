// One host's requests and responses, on a pair of streams.

import type { Readable, Writable } from "node:stream";
import type { RpcError } from "./errors.js";
import { Lines } from "./lines.js";
import { failure } from "./rpc.js";
import type { Service } from "./service.js";

/** With this much unread, no further request is taken until the host reads. */
export const MAX_UNREAD = 1024 * 1024;
/** How long a server that is told to stop waits for its responses to be read. */
export const LINGER_MS = 2000;
const WRITE_SIZE = 32 * 1024;

/**
 * Resolves at the end of input, once every response is written, and rejects if the host goes away first.
 * After `stop`, no further request is taken.
 */
export async function converse(
  service: Service,
  input: Readable,
  output: Writable,
  stop?: AbortSignal,
): Promise<void> {
  const lines = new Lines();
  let written: Promise<unknown> = Promise.resolve();
  let broken: Error | undefined;

  async function write(text: string): Promise<void> {
    if (text === "") return;
    written = new Promise<void>((done) =>
      output.write(text, (error) => {
        broken ??= error ?? undefined;
        if (error) input.destroy(error);
        done();
      }),
    );
    if (output.writableLength >= MAX_UNREAD || !output.writable) await written;
    if (broken) throw broken;
  }

  async function answerAll(requests: Iterable<string | RpcError>): Promise<void> {
    let text = "";
    for (const line of requests) {
      if (stop?.aborted) break;
      const response = typeof line === "string" ? service.line(line) : failure(line);
      if (response !== undefined) text += `${response}\n`;
      if (text.length < WRITE_SIZE) continue;
      await write(text);
      text = "";
    }
    await write(text);
  }

  input.on("error", (error) => {
    broken ??= error;
  });
  for await (const chunk of input.iterator({ destroyOnReturn: false })) await answerAll(lines.take(chunk));
  await answerAll(lines.end());
  await written;
  if (broken) throw broken;
}
