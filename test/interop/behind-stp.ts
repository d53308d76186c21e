// Runs inside the rig's network namespace: the shipped set-up of two gateways behind osmo-stp and
// Kamailio. It prints what happened as JSON, for stp.test.ts to judge.
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parse } from "yaml";
import { until } from "../../src/tools/demo/lab.js";
import { background, cleanUp, exchangeProcess, gatewayProcess, scratch } from "../support/run.js";
import { sipp } from "../support/sipp.js";

const SET_UP = resolve("docs/examples/two-gateways");

async function main() {
  const configs = [1, 2].map((number) => parse(readFileSync(`${SET_UP}/gateway-${number}.yaml`, "utf8")));
  const gateways = configs.map((config) => gatewayProcess(config));
  const exchanges = configs.map(({ sctp, m3ua }) =>
    exchangeProcess({
      sctp: {
        ...sctp,
        listen: false,
        reconnectMs: 1000,
        local: { ...sctp.local, port: sctp.local.port + 10 },
      },
      m3ua: {
        ...m3ua,
        role: "asp",
        localPointCode: m3ua.remotePointCode,
        remotePointCode: m3ua.localPointCode,
      },
    }),
  );
  const ready = async () =>
    (await Promise.all(gateways.map((gateway) => gateway.health()))).every(
      (health) => health?.circuits.idle === 30,
    );
  await until("both gateways", ready, 60_000).catch((error) =>
    Promise.reject(new Error(error + gateways.map(({ output }) => output).join(""))),
  );
  const rawSockets = readFileSync("/proc/net/raw", "utf8")
    .trim()
    .split("\n")
    .slice(1)
    .map((line) => line.trim().split(/\s+/)[1].split(":")[1]);
  const kamailio = background("kamailio", [
    "-DD",
    "-E",
    "-f",
    `${SET_UP}/kamailio.cfg`,
    "-w",
    SET_UP,
    "-Y",
    scratch(),
  ]);
  try {
    await sleep(2500);
    const calls = async () =>
      (await sipp("caller", 5090, ["127.0.0.1:5060", "-m", 10, "-r", 10, "-timeout", 30])).counts;
    const delivered = (gateway) => gateway.metric(/tariffs_total.*"delivered"/);
    const before = { calls: await calls(), delivered: await Promise.all(gateways.map(delivered)) };
    await gateways[0].stop("SIGKILL");
    const after = { calls: await calls(), delivered: await delivered(gateways[1]) };
    await gateways[1].stop();
    console.log(
      JSON.stringify({
        rawSockets,
        before,
        after,
        exchanges: await Promise.all(exchanges.map((exchange) => exchange.report())),
      }),
    );
  } finally {
    await kamailio.stop();
    console.error(kamailio.output.slice(-2000));
  }
}

main().finally(cleanUp);
