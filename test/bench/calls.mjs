// Run with --expose-gc, in a process of its own. Each call has had a tariff and an add-on.
import { createLiveInterworking } from "../../dist/host/embed/index.js";

const { iam, acm, anm, apm, invite, info, crga } = Object.fromEntries(
  Object.entries(JSON.parse(process.argv[2])).map(([name, hex]) => [name, Buffer.from(hex, "hex")]),
);
const caller = process.argv[3];
const silent = { debug() {}, info() {}, warn() {}, error() {} };
const interworking = createLiveInterworking(
  { network: "0.2.262.2.9", disabledRules: ["missing-destination"] },
  silent,
);
let delivered = 0;
const host = {
  sendIsup() {},
  sendSip: async () => 200,
  outcome({ outcome }) {
    if (outcome !== "delivered") throw new Error(outcome);
    delivered++;
  },
};
const turn = () => new Promise(setImmediate);
let cseq = 10;

function addOn(call) {
  if (caller === "sip") return call.isupReceived(apm);
  call.sipReceived(info.toString().replace("CSeq: 9", `CSeq: ${++cseq}`));
  call.isupReceived(crga);
}

async function open() {
  const call = interworking.newCall({ caller }, host);
  if (caller === "sip") {
    call.sipReceived(invite, iam);
    call.isupReceived(acm);
    await turn();
    call.isupReceived(anm);
    call.sendSip("200");
  } else {
    call.isupReceived(iam);
    call.sipReceived(Buffer.from(process.argv[4], "hex"), anm);
    call.isupReceived(crga);
  }
  addOn(call);
  return call;
}

function used() {
  gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

const calls = [];
const before = used();
const result = {};
for (const count of [10_000, 100_000]) {
  while (calls.length < count) calls.push(await open());
  await turn();
  result.bytes = Math.round((used() - before) / count);
  const times = [];
  for (let round = 0; round < 5; round++) {
    const start = performance.now();
    for (let index = 0; index < 5000; index++) {
      addOn(calls[((round * 5000 + index) * 7919) % count]);
      if (index % 50 === 0) await turn();
    }
    times.push((performance.now() - start) / 5);
  }
  result[count] = times.sort((a, b) => a - b)[2];
}
await turn();
if (delivered !== 250_000) throw new Error(`${delivered} tariffs were delivered`);
console.log(JSON.stringify(result));
