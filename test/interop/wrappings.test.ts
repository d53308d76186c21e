// tshark confirms the wrappings that the tests build; mergecap, editcap, zstd and lz4 write what the audit reads.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readCaptures } from "../../src/tools/audit/capture/merge.js";
import { file, scratch, tool } from "../support/run.js";
import { cat, framesOf, messages, noise, pcapng, WRAPPINGS } from "../support/wrappings.js";

const CALL = "INVITE 1 6 65 183 9 200 65 65 INFO 200 BYE 12 16".split(" ");

// One run of tshark for all that need the same options, since it is slow to start.
const groups = new Map();
for (const row of WRAPPINGS) {
  const options = JSON.stringify(row[3] ?? []);
  groups.set(options, [...(groups.get(options) ?? []), row]);
}

test.each([...groups.values()].map((rows) => [rows[0][0], rows]))(
  "tshark finds the call: %s, and its like",
  (_, rows) => {
    const parts = rows.map(([, , wrap]) => framesOf(wrap));
    const fields = ["frame.protocols", "sip.Method", "sip.Status-Code", "isup.message_type"];
    const lines = tool("tshark", [
      ...["-n", "-r", file(pcapng(parts.flat())), "-o", "sctp.tsn_analysis:FALSE", ...(rows[0][3] ?? [])],
      ...["-T", "fields", ...fields.flatMap((field) => ["-e", field])],
    ]).split("\n");
    for (const [index, [name, protocols]] of rows.entries()) {
      const own = lines.splice(0, parts[index].length).map((line) => line.split("\t"));
      const found = own.filter((values) => values.slice(1).join(""));
      expect
        .soft(
          found.map((values) => values.slice(1).join("")),
          name,
        )
        .toEqual(CALL);
      expect.soft(found[1]?.[0], name).toContain(protocols);
    }
  },
);

async function read(...files) {
  const frames = [];
  const captures = files.map((data) => ({ name: "", data: [data] }));
  const { damage } = await readCaptures(captures, ({ number, time, data }) =>
    frames.push(`${number} ${time} ${data.toString("base64")}`),
  );
  return { frames, damage };
}

test("frames are merged and numbered as mergecap does it, equal times too", async () => {
  const frames = framesOf((m) => m.frame);
  const parts = [0, 1, 2].map((part) =>
    pcapng(
      frames
        .filter((_, index) => index % 3 === part)
        .map((frame) => ({ ...frame, time: frame.time - (frame.time % 1000) })),
    ),
  );
  const merged = join(scratch(), "merged");
  tool("mergecap", ["-w", merged, ...parts.map((part) => file(part))]);
  expect(await read(...parts)).toEqual(await read(readFileSync(merged)));
});

test.each([
  ["snoop", /a snoop capture/],
  ["netmon1", /a NetMon capture/],
  ["netmon2", /a NetMon capture/],
  ["k12text", /a K12 text capture/],
  ["ngsniffer", /a Sniffer capture/],
  ["modpcap", /a modified pcap/],
  ["5views", /a 5View capture/],
  ["visual", /a Visual Networks capture/],
  ["observer", /an Observer capture/],
  ["nettl", /a nettl capture/],
])("editcap's %s is refused by name", async (format, message) => {
  const path = join(scratch(), "other");
  tool("editcap", ["-F", format, file(pcapng(framesOf((m) => m.frame))), path]);
  await expect(read(readFileSync(path))).rejects.toThrow(message);
});

test("an ERF file, as capinfos takes it, is refused by name", async () => {
  const [, , wrap] = WRAPPINGS.find(([name]) => name === "Ethernet in ERF");
  const records = cat(...framesOf(wrap).map(({ data }) => data));
  expect(tool("capinfos", ["-t", file(records)])).toContain("Endace ERF");
  await expect(read(records)).rejects.toThrow(/an ERF capture/);
});

/** Many blocks, with a stretch that does not compress and one of a single octet. */
const large = pcapng([
  ...Array(80)
    .fill(framesOf((m) => m.frame, messages()))
    .flat(),
  ...[noise(200_000, 1), Buffer.alloc(260_000), Buffer.alloc(260_000)].map((data) => ({
    link: 1,
    time: 0,
    data,
  })),
  ...framesOf((m) => m.frame),
]);
const pack = (command, input) => {
  const [name, ...flags] = command.split(" ");
  const piped = flags.at(-1) === "-";
  return tool(name, ["-c", ...flags, ...(piped ? [] : [file(input)])], {
    encoding: "buffer",
    input: piped ? input : undefined,
  });
};
const SKIPPABLE = cat("532a4d18 03000000 010203");

test.each([
  "gzip",
  "zstd",
  "zstd -",
  "zstd -19 --no-check",
  "zstd --long=24 -",
  "lz4",
  "lz4 -B4 -BD",
  "lz4 -9 -B4 -BD -BX --content-size",
  "lz4 -B5 --no-frame-crc",
  "lz4 -l",
])("%s: whole, and in several frames", async (command) => {
  const expected = await read(large);
  expect(await read(pack(command, large))).toEqual(expected);
  const frames = [
    large.subarray(0, 1),
    large.subarray(1, 300),
    large.subarray(0, 0),
    large.subarray(300),
  ].map((part) => pack(command, part));
  const joined =
    command === "gzip" ? cat(...frames) : cat(...frames.flatMap((frame) => [SKIPPABLE, frame]), SKIPPABLE);
  expect(await read(joined)).toEqual(expected);
});

test.each(["gzip", "zstd", "lz4 -B4 -BD"])("%s, cut: what came before, and a warning", async (command) => {
  const packed = pack(command, large);
  const whole = (await read(large)).frames;
  for (const [length, least] of [
    [packed.length >> 1, 1000],
    [packed.length - 1, whole.length],
  ]) {
    const { frames, damage } = await read(packed.subarray(0, length));
    expect(frames.length).toBeGreaterThanOrEqual(least);
    expect(frames).toEqual(whole.slice(0, frames.length));
    expect(damage).toEqual([expect.stringMatching(/compressed file is cut short/)]);
  }
  await expect(read(packed.subarray(0, 9))).rejects.toThrow(/compressed file is cut short/);
});

test.each(["gzip", "zstd", "lz4", "lz4 -BX --no-frame-crc"])(
  "%s: a changed octet is noticed",
  async (command) => {
    const packed = pack(command, pcapng([{ link: 1, time: 0, data: noise(50_000, 1) }]));
    packed[25_000] ^= 1;
    expect((await read(packed)).damage).toEqual([expect.stringMatching(/wrong checksum/)]);
  },
);
