import assert from "node:assert";
import { closeSync, openSync, readFileSync, statSync, writeSync } from "node:fs";
import { join } from "node:path";
import { Recorder } from "../../src/tools/demo/recorder.js";
import { id } from "../support/build.js";
import { ordered, payloadOf, premiumCall } from "../support/capture.js";
import { MAIN, scratch, tool } from "../support/run.js";

/** 20 ms of G.711. */
const RTP = Buffer.concat([Buffer.of(0x80, 8), Buffer.alloc(170, 0xd5)]);
const CAPTURES = {
  "signalling alone": { calls: Number.POSITIVE_INFINITY, rtp: 0 },
  // A call is 14 messages and 95 s, with 50 packets a second each way.
  "with its media": { calls: 245, rtp: Math.round((95 * 100) / 14) },
};
/** tshark 4.0 refuses `charging_ase` as a filter, and `chargingase` matches no frame. */
const FILTER = "charging_ase.ChargingMessageType";

/** Calls with tariffs, 20 a second, up to 500 MB or `calls`. `rtp` packets follow each message. */
function writeCapture(path, { calls, rtp }) {
  const recorder = new Recorder();
  const descriptor = openSync(path, "w");
  const ends = { peer: [3, 1], "gateway-sip": [1, 3], exchange: [2, 1], "gateway-isup": [1, 2] };
  const sequences = { exchange: 0, "gateway-isup": 0 };
  let size = writeSync(descriptor, recorder.file);
  let count = 0;
  const more = () => size < 500e6 && count < calls;
  for (let agenda = []; more() || agenda.length > 0; ) {
    for (let batch = 0; batch < 100 && more(); batch++, count++) {
      agenda.push(
        ...ordered(
          premiumCall({
            cic: count % 4096,
            callId: `${count}@bench.test`,
            from: id("0.2.262.1.1", count),
            start: count * 50,
          }),
        ),
      );
    }
    agenda.sort((a, b) => a[0] - b[0]);
    const due = more() ? agenda.findIndex(([ms]) => ms >= count * 50) : agenda.length;
    for (const step of agenda.splice(0, due)) {
      let payload = payloadOf(step);
      const port = step[1] in sequences ? 9899 : 5060;
      if (port === 9899) {
        const head = Buffer.alloc(28);
        const words = [
          0x0b590b59,
          ends[step[1]][0],
          0,
          0x00030010 + payload.length,
          ++sequences[step[1]],
          0x00010000 + (sequences[step[1]] & 0xffff),
          3,
        ];
        for (const [index, word] of words.entries()) head.writeUInt32BE(word, index * 4);
        payload = Buffer.concat([head, payload]);
      }
      const [from, to] = ends[step[1]].map((host) => ({ address: `192.0.2.${host}`, port }));
      recorder.add("udp", from, to, payload, 1.8e12 + step[0]);
      size += writeSync(descriptor, recorder.drain());
      if (rtp === 0) continue;
      recorder.add("udp", { ...from, port: 20_000 }, { ...to, port: 20_002 }, RTP, 1.8e12 + step[0]);
      size += writeSync(descriptor, Buffer.concat(Array(rtp).fill(recorder.drain())));
    }
  }
  closeSync(descriptor);
  return count;
}

function measure(...command) {
  const report = join(scratch(), "time");
  const lines = tool("/usr/bin/time", ["-o", report, "-f", "%e %M", ...command])
    .trim()
    .split("\n");
  const [seconds, kilobytes] = readFileSync(report, "utf8").split(" ").map(Number);
  return { seconds, megabytes: Math.round((kilobytes * 1024) / 1e6), lines };
}

export function audit() {
  const path = join(scratch(), "large.pcap");
  for (const [name, capture] of Object.entries(CAPTURES)) {
    const count = writeCapture(path, capture);
    const ours = measure(process.execPath, MAIN, "audit", path);
    const one = measure(process.execPath, MAIN, "audit", path, "--number", "0900 555 0000");
    const peer = measure("tshark", "-n", "-r", path, "-Y", FILTER);
    // Both must have done the work. A call has a CRGT, an AOCRG and their two CRGAs.
    assert.match(ours.lines.at(-1), new RegExp(` ${count} calls, 0 findings`));
    assert.match(one.lines.at(-1), new RegExp(` 0 of ${count} calls`));
    assert.strictEqual(peer.lines.length, 4 * count);
    console.log(`${name}, ${Math.round(statSync(path).size / 1e6)} MB: ${ours.lines.at(-1)}`);
    console.log(
      `  audit ${ours.seconds} s in ${ours.megabytes} MB (goal under 200); tshark ${peer.seconds} s in ${peer.megabytes} MB; ratio ${(ours.seconds / peer.seconds).toFixed(2)} (goal under 1)`,
    );
    console.log(
      `  with --number ${one.seconds} s in ${one.megabytes} MB; ratio ${(one.seconds / peer.seconds).toFixed(2)} (goal under 0.5)`,
    );
  }
}
