// npm run load -- [--from sip|isup] RATE:SECONDS [RATE:SECONDS …]
// Calls between SIPp and the simulated exchange through one gateway, all on loopback, phase after
// phase. Each lasts a second. The gateway logs at level info to a file.
import { openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { freePorts, labConfig, until } from "../../src/demo/lab.js";
import { freePort } from "../../src/demo/ports.js";
import { cleanUp, exchangeProcess, gatewayProcess, scratch } from "../support/run.js";
import { sipp } from "../support/sipp.js";

const CIRCUITS = 4095;
const cpuSeconds = ({ child }) =>
  readFileSync(`/proc/${child.pid}/stat`, "utf8")
    .split(" ")
    .slice(13, 15)
    .reduce((sum, ticks) => sum + ticks / 100, 0);

async function main() {
  const { values, positionals } = parseArgs({
    options: { from: { type: "string", default: "sip" } },
    allowPositionals: true,
  });
  if (!["sip", "isup"].includes(values.from)) throw new Error(`--from is sip or isup, not ${values.from}`);
  const phases = (positionals.length > 0 ? positionals : ["300:60"]).map((phase) =>
    phase.split(":").map(Number),
  );
  const ports = await freePorts();
  const exchange = exchangeProcess({ ports, circuits: CIRCUITS });
  const config = { ...labConfig(ports, CIRCUITS), http: { port: await freePort() }, log: { format: "json" } };
  const gateway = gatewayProcess(
    config,
    { stdio: ["ignore", openSync(join(scratch(), "log"), "w"), "inherit"] },
    process.env.GATEWAY_FLAGS?.split(" "),
  );
  await until("the gateway", async () => (await gateway.health())?.circuits.idle === CIRCUITS, 20_000);
  const counters = {
    answered: /calls_total.*"answered"/,
    overload: /calls_total.*"overload"/,
    refused: /calls_total.*"refused"/,
    tariffs: /tariffs_total/,
    delivered: /tariffs_total.*"delivered"/,
  };
  const read = async () =>
    Object.fromEntries(
      await Promise.all(
        Object.entries(counters).map(async ([name, pattern]) => [name, await gateway.metric(pattern)]),
      ),
    );
  const megabytes = async (kind) =>
    Math.round((await gateway.metric(new RegExp(`memory_bytes.*"${kind}"`))) / 1e6);

  for (const [rate, seconds] of phases) {
    const before = { ...(await read()), cpu: [gateway, exchange].map(cpuSeconds), time: performance.now() };
    const flags = `-m ${rate * seconds} -l 100000 -d 1000 -buff_size ${4 * 2 ** 20} -recv_timeout 33000 -timeout ${seconds + 60}`;
    const all = [flags, process.env.SIPP_FLAGS].filter(Boolean).join(" ").split(" ");
    const peer = await (values.from === "sip"
      ? sipp("caller", ports.peerSip, [`127.0.0.1:${ports.gatewaySip}`, "-r", rate, ...all])
      : sipp("callee", ports.peerSip, all));
    if (values.from === "isup") {
      await sleep(500);
      exchange.child.stdin.write(`${rate} ${seconds}\n`);
      // SIPp would wait for the calls that the gateway refused.
      setTimeout(() => peer.child.kill("SIGUSR1"), (seconds + 2) * 1000).unref();
    }
    const watch = setInterval(
      async () =>
        console.log(
          `  ${Math.round((performance.now() - before.time) / 60_000)} min: resident ${await megabytes("rss")} MB, heap ${await megabytes("heapUsed")} MB`,
        ),
      120_000,
    );
    const { successful, failed } = await peer.counts;
    clearInterval(watch);
    const elapsed = (performance.now() - before.time) / 1000;
    const cores = [gateway, exchange].map((one, index) =>
      ((cpuSeconds(one) - before.cpu[index]) / elapsed).toFixed(2),
    );
    exchange.child.kill("SIGUSR2");
    await sleep(300);
    const { p50, p99, sent, accepted } = JSON.parse(exchange.output.trim().split("\n").at(-1));
    const after = await read();
    const count = (name) => after[name] - before[name];
    console.log(
      `${rate} calls/s for ${seconds} s (took ${elapsed.toFixed(0)} s): SIPp ${successful} ended well, ${failed} failed; gateway ${count("answered")} answered, ${count("overload")} refused for overload, ${count("refused")} otherwise`,
    );
    console.log(
      `  tariffs: ${sent} sent, ${accepted} accepted, ${count("tariffs")} outcomes, ${count("delivered")} delivered; CRGT to CRGA p50 ${p50} ms, p99 ${p99} ms`,
    );
    console.log(
      `  cores used: gateway ${cores[0]}, exchange ${cores[1]}; gateway resident ${await megabytes("rss")} MB; ${(await gateway.health()).calls} calls left`,
    );
    // As callee, SIPp sends a tariff and an add-on of its own.
    const due = values.from === "sip" ? sent : accepted + 2 * successful;
    if (failed !== 0 || count("delivered") !== due) process.exitCode = 1;
  }
  await gateway.stop();
}

main().finally(cleanUp);
