// Times the built package as peers.c times the peers, in a process with no loader in it.
// Usage: node ours.mjs NAME FILE ROUNDS. Prints microseconds of CPU time a message.
import { readFileSync } from "node:fs";
import { toIsup, toSci } from "../../dist/index.js";
import { readBerGeneral } from "../../dist/tariff/codec/ber/read.js";
import { readXmlGeneral } from "../../dist/tariff/codec/xml/read.js";
import { agreementOf } from "../../dist/tariff/model/profile.js";

const [name, path, rounds] = process.argv.slice(2);
const general = (read) => (input) =>
  Object.keys(read(input, { agreement: agreementOf(undefined), notes: [] })).length;
const convert = {
  // Reading a character makes V8 join the string's pieces, which is part of the work.
  toSci: (ber) => toSci(ber).xml.charCodeAt(99),
  toIsup: (xml) => toIsup(xml).ber.length,
  generalBer: general(readBerGeneral),
  generalXml: general(readXmlGeneral),
}[name];

const data = readFileSync(path);
const inputs = [];
for (let at = 0; at < data.length; at += 2 + inputs.at(-1).length)
  inputs.push(data.subarray(at + 2, at + 2 + data.readUInt16BE(at)));

function timed() {
  // Of all threads, so that the garbage collector counts.
  const start = process.cpuUsage();
  for (let round = 0; round < rounds; round++) {
    for (const input of inputs) if (!convert(input)) throw new Error("nothing was converted");
  }
  const { user, system } = process.cpuUsage(start);
  return (user + system) / rounds / inputs.length;
}

timed(); // The compiler warms up.
console.log(timed());
