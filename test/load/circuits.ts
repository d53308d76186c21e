// Calls between SIPp and the simulated exchange.
import { setTimeout as sleep } from "node:timers/promises";
import { freePorts, labConfig, until } from "../../src/tools/demo/lab.js";
import { exchangeProcess } from "../support/run.js";
import { sipp } from "../support/sipp.js";
import { cpuSeconds, measuredGateway, sippFlags } from "./gauges.js";

const CIRCUITS = 4095;

export async function loadCircuits(from, phases) {
  const ports = await freePorts();
  const exchange = exchangeProcess({ ports, circuits: CIRCUITS });
  const gateway = await measuredGateway(labConfig(ports, CIRCUITS));
  await until("the gateway", async () => (await gateway.health())?.circuits.idle === CIRCUITS, 20_000);

  for (const [rate, seconds] of phases) {
    const before = {
      ...(await gateway.counters()),
      cpu: [gateway, exchange].map(cpuSeconds),
      time: performance.now(),
    };
    const all = sippFlags(rate, seconds);
    const peer = await (from === "sip"
      ? sipp("caller", ports.peerSip, [`127.0.0.1:${ports.gatewaySip}`, "-r", rate, ...all])
      : sipp("callee", ports.peerSip, all));
    if (from === "isup") {
      await sleep(500);
      exchange.child.stdin.write(`${rate} ${seconds}\n`);
      // SIPp would wait for the calls that the gateway refused.
      setTimeout(() => peer.child.kill("SIGUSR1"), (seconds + 2) * 1000).unref();
    }
    const { successful, failed } = await gateway.watchMemory(peer.counts);
    const elapsed = (performance.now() - before.time) / 1000;
    const cores = [gateway, exchange].map((one, index) =>
      ((cpuSeconds(one) - before.cpu[index]) / elapsed).toFixed(2),
    );
    exchange.child.kill("SIGUSR2");
    await sleep(300);
    const { p50, p99, sent, accepted } = JSON.parse(exchange.output.trim().split("\n").at(-1));
    const after = await gateway.counters();
    const count = (name) => after[name] - before[name];
    console.log(
      `${rate} calls/s for ${seconds} s (took ${elapsed.toFixed(0)} s): SIPp ${successful} ended well, ${failed} failed; gateway ${count("answered")} answered, ${count("overload")} refused for overload, ${count("refused")} otherwise`,
    );
    console.log(
      `  tariffs: ${sent} sent, ${accepted} accepted, ${count("tariffs")} outcomes, ${count("delivered")} delivered; CRGT to CRGA p50 ${p50} ms, p99 ${p99} ms`,
    );
    console.log(
      `  cores used: gateway ${cores[0]}, exchange ${cores[1]}; gateway resident ${await gateway.megabytes("rss")} MB; ${(await gateway.health()).calls} calls left`,
    );
    // As callee, SIPp sends a tariff and an add-on of its own.
    const due = from === "sip" ? sent : accepted + 2 * successful;
    if (failed !== 0 || count("delivered") !== due) process.exitCode = 1;
  }
  await gateway.stop();
}
