import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { decodeBer, encodeBer, toSci } from "../../src/index.js";
import { bytes, seeded, vectors } from "../support/build.js";
import { file, scratch, tool } from "../support/run.js";
import { SPELLINGS } from "../support/spellings.js";

const LONG = { turns: 9, rounds: 50 };
const SHORT = { turns: 5, rounds: 10 };

/** The shapes of the 200 vectors, each ten times with other numbers. */
function messages() {
  const random = seeded(2000);
  const most = {
    currencyFactor: 999_999,
    referenceID: 2 ** 32 - 1,
    pulseUnits: 255,
    chargeUnitTimeInterval: 35_997,
    tariffDuration: 36_000,
  };
  const vary = (key, value) => (most[key] && value > 0 ? random.int(1, most[key]) : value);
  const models = vectors("both-ways").map(({ ber }) => decodeBer(bytes(ber)).message);
  return Array.from({ length: 2000 }, (_, index) =>
    encodeBer(JSON.parse(JSON.stringify(models[index % 200], vary))),
  );
}

function buildPeers() {
  const cwd = scratch();
  tool("asn1c", ["-fcompound-names", resolve("asn1/Tariffing-Data-Types.asn")], { cwd });
  const sources = readdirSync(cwd).filter((name) => name.endsWith(".c") && name !== "converter-sample.c");
  tool(
    "cc",
    [
      "-O2",
      "-w",
      "-I.",
      "-I/usr/include/libxml2",
      "-o",
      "peers",
      resolve("test/bench/peers.c"),
      ...sources,
      "-lxml2",
    ],
    { cwd },
  );
  return join(cwd, "peers");
}

const packed = (inputs) =>
  file(Buffer.concat(inputs.flatMap((input) => [Buffer.of(input.length >> 8, input.length), input])));
const meanLength = (inputs) =>
  Math.round(inputs.reduce((sum, { length }) => sum + length, 0) / inputs.length);

export function convert() {
  const peers = buildPeers();
  const own = (name, path, rounds) =>
    Number(tool(process.execPath, ["test/bench/ours.mjs", name, path, String(rounds)]));
  /** Both are given the same octets, in turn. Other load only adds time, so the best turn counts. */
  function race(title, [name, peer], inputs, { turns, rounds }, goal = "") {
    const path = packed(inputs);
    const samples = Array.from({ length: turns }, () => [
      own(name, path, rounds),
      Number(tool(peers, [peer, path, String(rounds)])),
    ]);
    const [ours, theirs] = [0, 1].map((column) => Math.min(...samples.map((row) => row[column])));
    console.log(
      `${title.padEnd(28)} ${String(meanLength(inputs)).padStart(4)} octets: ${ours.toFixed(2)}; ${peer} ${theirs.toFixed(2)}; ratio ${(ours / theirs).toFixed(2)}${goal && ` (goal ${goal} at most)`}`,
    );
  }

  const bers = messages();
  const texts = bers.map((ber) => toSci(ber).xml);
  const random = seeded(2001);
  const spelt = (spell) => texts.map((xml) => Buffer.from(spell(xml, random)));
  const xmls = spelt((xml) => xml);
  const mix = spelt((xml) => random.pick(Object.values(SPELLINGS))(xml, random));
  const back = ["toIsup", "libxml2"];
  console.log(`2,000 messages; µs of CPU time a message, best of ${LONG.turns} turns`);
  race("toSci", ["toSci", "asn1c"], bers, LONG, "1");
  race("toIsup, our spelling", back, xmls, LONG, "1");
  race("toIsup, the mix", back, mix, LONG, "1.25");
  console.log(
    `the general readers alone: BER ${own("generalBer", packed(bers), 2).toFixed(0)}, XML ${own("generalXml", packed(xmls), 2).toFixed(0)}`,
  );
  console.log(`toIsup on each spelling of the mix, best of ${SHORT.turns} shorter turns`);
  for (const [title, spell] of Object.entries(SPELLINGS)) race(`  ${title}`, back, spelt(spell), SHORT);
}
