// Several files, compressed files and slow pipes. test/interop/wrappings.test.ts has the real compressors.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createWriteStream } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { readCaptures } from "../../../../src/tools/audit/capture/merge.js";
import { auditCaptures } from "../../../../src/tools/audit/index.js";
import { vector } from "../../../support/build.js";
import { MAIN, scratch, tool } from "../../../support/run.js";
import { cat, framesOf, messages, PACKED, pcapng } from "../../../support/wrappings.js";

const side = (isSip) =>
  pcapng(
    framesOf(
      (m) => m.frame,
      messages().filter((m) => m.isSip === isSip),
    ),
  );
const whole = pcapng(framesOf((m) => m.frame));

async function audit(files) {
  const findings = [];
  const captures = Object.entries(files).map(([name, data]) => ({ name, data }));
  const summary = await auditCaptures(captures, (call) => findings.push(...call.findings));
  return { ...summary, findings };
}

test("a file for each side gives what one file with both gives", async () => {
  const merged = await audit({ sip: [gzipSync(side(true))], isup: [side(false)] });
  expect(merged.findings).toMatchObject([{ code: "mismatch", frames: [3, 5] }]);
  expect(merged).toEqual(await audit({ whole: [whole] }));
});

test("a warning and an error name their file, and the other files are closed", async () => {
  const { warnings } = await audit({ sip: [side(true)], isup: [side(false).subarray(0, -5)] });
  expect(warnings).toEqual([expect.stringMatching(/^isup: the file is cut short after frame 7/)]);
  let closed = false;
  function* watched() {
    try {
      yield* [whole, whole];
    } finally {
      closed = true;
    }
  }
  await expect(audit({ good: watched(), notes: [Buffer.from("hello")] })).rejects.toThrow(
    /^notes: the file is no capture/,
  );
  expect(closed).toBe(true);
});

test("merging reads no further ahead than it must", async () => {
  let [read, handed, ahead] = [0, 0, 0];
  function* probe(offset) {
    for (let index = 0; index < 200; index++) {
      read++;
      yield pcapng([{ link: 1, time: 2 * index + offset, data: Buffer.alloc(60) }]);
    }
  }
  await readCaptures(
    [0, 1].map((offset) => ({ name: "", data: probe(offset) })),
    ({ time }) => {
      expect(time).toBe(handed);
      ahead = Math.max(ahead, read - handed++);
    },
  );
  expect([handed, ahead]).toEqual([400, 2]);
});

test.each(Object.keys(PACKED))("%s, an octet at a time", async (name) => {
  const octets = [...PACKED[name](whole)].map((octet) => Uint8Array.of(octet));
  expect(await audit({ "": octets })).toMatchObject({
    packets: 14,
    warnings: [],
    findings: [{ code: "mismatch" }],
  });
});

test.each(Object.keys(PACKED))("%s: a failure to read is not taken for a cut", async (name) => {
  function* failing() {
    yield PACKED[name](whole).subarray(0, 500);
    throw new Error("the disk is gone");
  }
  await expect(audit({ "": failing() })).rejects.toThrow("the disk is gone");
});

test.each([
  ["zeros", Buffer.alloc(512), []],
  ["text", Buffer.from("a note"), [expect.stringMatching(/compressed file is damaged/)]],
])("%s after gzip lose no frame", async (_, tail, warnings) => {
  expect(await audit({ "": [gzipSync(whole), tail, tail] })).toMatchObject({ packets: 14, warnings });
  expect(await audit({ "": [cat(gzipSync(whole), tail)] })).toMatchObject({ packets: 14, warnings });
});

test.each([
  [/window over the limit/, cat("28b52ffd 00 a0 010000")],
  [/needs a dictionary/, cat("28b52ffd 01 50 07 010000")],
  [/Tektronix K12/, cat("0000020012050010", Buffer.alloc(500))],
  [/xz.*unpack/, cat("fd377a585a00", Buffer.alloc(30))],
])("refused: %s", (message, data) => expect(audit({ "": [data] })).rejects.toThrow(message));

async function slowly(args, data, fifo) {
  const child = spawn(process.execPath, [MAIN, ...args, ...(fifo ? [fifo] : [])]);
  const [output, exit] = [text(child.stdout), once(child, "exit")];
  const pipe = fifo ? createWriteStream(fifo) : child.stdin;
  for (const piece of [data.subarray(0, 1), data.subarray(1, 30), data.subarray(30)]) {
    await new Promise((resolve) => pipe.write(piece, resolve));
    await setTimeout(400);
  }
  pipe.end();
  return { status: (await exit)[0], output: await output };
}

test.concurrent.each(["pipe", "FIFO"])(
  "a slow %s that gives one octet first",
  async (kind) => {
    const fifo = () => {
      const path = join(scratch(), "fifo");
      tool("mkfifo", [path]);
      return path;
    };
    const run = (args, data) => slowly(args, data, kind === "FIFO" ? fifo() : undefined);
    expect(await run(["audit"], gzipSync(whole))).toEqual({
      status: 1,
      output: expect.stringContaining("5.49"),
    });
    expect(await run(["explain"], Buffer.from(vector("flat rate").ber))).toEqual({
      status: 0,
      output: expect.stringContaining("EUR"),
    });
  },
  15_000,
);
