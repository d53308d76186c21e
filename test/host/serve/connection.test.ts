import { PassThrough, Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { converse } from "../../../src/host/serve/connection.js";
import { lineOf, linesIn, served } from "./support.js";

const totals = (id) => lineOf("totals", { call: "a", now: 0 }, id);

test.each([7, 65_536, 2 ** 23])("each bad line has one error, in chunks of %i", async (size) => {
  const longest = totals(3)
    .trim()
    .padEnd(2 ** 20);
  const input = Buffer.concat([
    Buffer.from(`\ufeff${totals("é€").trim()}\r\n\r\n{\n`),
    Buffer.from(totals("\xff"), "latin1"),
    Buffer.from(size > 7 ? `${longest}\n${longest} \n${longest.repeat(3)}\n` : ""),
    Buffer.from(totals(4).trim()),
  ]);
  const chunks = Array.from({ length: Math.ceil(input.length / size) }, (_, n) =>
    input.subarray(n * size, (n + 1) * size),
  );
  const output = new PassThrough();
  const read = text(output);
  await converse(served().service, Readable.from(chunks), output);
  output.end();
  expect(linesIn(await read).map(({ id, error }) => error?.code ?? id)).toEqual([
    "é€",
    -32700,
    -32700,
    ...(size > 7 ? [3, -32600, -32600] : []),
    4,
  ]);
});

test("a host that does not read is not served further, and then loses nothing", async () => {
  const ids = Array.from({ length: 20_000 }, (_, id) => id);
  const output = new PassThrough();
  const done = converse(served().service, Readable.from([Buffer.from(ids.map(totals).join(""))]), output);
  await sleep(50);
  expect(output.writableLength).toBeLessThan(1.1 * 2 ** 20);
  const read = text(output);
  await done;
  output.end();
  expect(linesIn(await read).map(({ id }) => id)).toEqual(ids);
});
