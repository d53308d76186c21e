// Calls between two SIPps, one on plain SIP and one on SIP-I.
import { setTimeout as sleep } from "node:timers/promises";
import { until } from "../../src/tools/demo/lab.js";
import { plainService, sipICaller, sipIConfig, sipIPorts, sipIService } from "../support/sip-i-scenarios.js";
import { isBound, sipp } from "../support/sipp.js";
import { cpuSeconds, measuredGateway, sippFlags } from "./gauges.js";

export async function loadSipI(from, phases) {
  const ports = await sipIPorts();
  const gateway = await measuredGateway(sipIConfig(ports));
  await until("the gateway", gateway.health, 20_000);
  const [calls, callerPort, gatewayPort, serves, servicePort] =
    from === "sip"
      ? ["caller", ports.peerSip, ports.gatewaySip, sipIService({ paired: false }), ports.peerSipI]
      : [sipICaller(), ports.peerSipI, ports.gatewaySipI, plainService(), ports.peerSip];

  for (const [rate, seconds] of phases) {
    // SIPp takes a retransmission for an error once it has moved on. A wrong message still fails its call, by timeout.
    const flags = [...sippFlags(rate, seconds), "-default_behaviors", "all,-abortunexp"];
    const service = await sipp(serves, servicePort, flags);
    await until("SIPp", () => isBound(servicePort));
    const before = { ...(await gateway.counters()), cpu: cpuSeconds(gateway), time: performance.now() };
    const caller = await sipp(calls, callerPort, [`127.0.0.1:${gatewayPort}`, "-r", rate, ...flags]);
    const made = await gateway.watchMemory(caller.counts);
    const elapsed = (performance.now() - before.time) / 1000;
    const cores = ((cpuSeconds(gateway) - before.cpu) / elapsed).toFixed(2);
    // The service would wait for the calls that the gateway refused.
    service.child.kill("SIGUSR1");
    const taken = await service.counts;
    await sleep(300);
    const after = await gateway.counters();
    const count = (name) => after[name] - before[name];
    const left = (await gateway.health()).calls;
    console.log(
      `${rate} calls/s for ${seconds} s (took ${elapsed.toFixed(0)} s): the caller ${made.successful} ended well, ${made.failed} failed; the service ${taken.successful} and ${taken.failed}; gateway ${count("answered")} answered, ${count("overload")} refused for overload, ${count("refused")} otherwise`,
    );
    const due = 2 * taken.successful;
    console.log(
      `  tariffs: ${due} in the calls that ended well, ${count("tariffs")} outcomes, ${count("delivered")} delivered`,
    );
    console.log(
      `  cores used: gateway ${cores}; gateway resident ${await gateway.megabytes("rss")} MB; ${left} calls left`,
    );
    const isWhole = count("answered") + count("overload") === rate * seconds && count("delivered") === due;
    if (made.failed !== 0 || taken.failed !== 0 || left !== 0 || !isWhole) process.exitCode = 1;
  }
  await gateway.stop();
}
