// The simulated exchange as a process of its own: node exchange-process.mjs OPTIONS-AS-JSON
// It answers each call with a tariff and an add-on. A line "RATE SECONDS" on standard input has it
// make calls, each with a tariff in its IAM. On SIGUSR2 and on SIGTERM it prints what it has seen
// since the last time, as JSON.
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { iam } from "../../dist/protocol/isup/wire/parameters.js";
import { complete } from "../../dist/protocol/isup/wire/progress.js";
import { SctpTransport } from "../../dist/protocol/sctp/transport.js";
import { system } from "../../dist/system/environment.js";
import { labExchange } from "../../dist/tools/demo/lab.js";
import { addOn, premiumTariff } from "../../dist/tools/demo/tariffs.js";

const { ports, circuits = 30, sctp, m3ua } = JSON.parse(process.argv[2]);
const counts = { calls: 0, sent: 0, accepted: 0, refused: 0, unanswered: 0, noCircuit: 0 };
/** CRGT to CRGA, in tenths of a millisecond. */
const latencies = new Uint32Array(100_000);

async function charge(call, request, carrier) {
  counts.sent++;
  const accepted = await call.charge(request, carrier, 10_000).catch(() => undefined);
  counts[accepted ? "accepted" : accepted === false ? "refused" : "unanswered"]++;
  return accepted;
}

async function announce(call, carrier) {
  counts.calls++;
  const start = performance.now();
  const accepted = await charge(call, premiumTariff(call.own), carrier);
  if (accepted) latencies[Math.min(Math.floor((performance.now() - start) * 10), latencies.length - 1)]++;
  return accepted;
}

async function dial(rate, seconds) {
  const parties = { called: { nature: "national", digits: "9000012345" } };
  for (let made = 0, start = performance.now(); made < rate * seconds; await sleep(1)) {
    for (const due = Math.min((performance.now() - start) / 1000, seconds) * rate; made < due; made++) {
      const call = exchange.seize();
      if (call) void announce(call, iam(call.circuit.cic, parties));
      else counts.noCircuit++;
    }
  }
}

async function onCall(call) {
  if (!(await announce(call, complete(call.circuit.cic, "ACM", false)))) return;
  call.answer();
  await charge(call, addOn(199, call.own, call.peer));
}

function percentile(share) {
  let left = latencies.reduce((sum, count) => sum + count, 0) * share;
  const index = latencies.findIndex((count) => {
    left -= count;
    return left <= 0;
  });
  return (index + 1) / 10;
}

const exchange = labExchange(ports ?? {}, circuits, {
  onCall,
  ...m3ua,
  ...(sctp && { transport: new SctpTransport(sctp, system), listens: sctp.listen }),
});
await exchange.start();
const watch = setInterval(() => {
  if (!exchange.link.isAvailable) return;
  console.log("active");
  clearInterval(watch);
}, 20);

function report() {
  console.log(
    JSON.stringify({
      ...counts,
      busy: exchange.trunk.census().busy,
      p50: percentile(0.5),
      p99: percentile(0.99),
    }),
  );
  for (const name of Object.keys(counts)) counts[name] = 0;
  latencies.fill(0);
}

createInterface(process.stdin).on("line", (line) => dial(...line.split(" ").map(Number)));
process.on("SIGUSR2", report);
process.on("SIGTERM", async () => {
  report();
  await exchange.stop();
  process.exit(0);
});
