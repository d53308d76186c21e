import { Writable } from "node:stream";

/** Passes on all that one turn of the event loop wrote in one piece, since each write is a system call. */
export function batched(stream: Writable): Writable {
  let text = "";
  const flush = (): void => {
    process.off("exit", flush);
    if (text) stream.write(text);
    text = "";
  };
  return new Writable({
    decodeStrings: false,
    write(line: string, _encoding, done): void {
      if (!text) {
        setImmediate(flush);
        process.on("exit", flush);
      }
      text += line;
      done();
    },
  });
}
