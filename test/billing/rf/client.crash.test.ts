import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { freePorts, labConfig, labExchange, until } from "../../../src/tools/demo/lab.js";
import { freePort } from "../../../src/tools/demo/ports.js";
import { SimulatedSipPeer } from "../../../src/tools/demo/sip-peer.js";
import { aocrg, crgt, rate, seeded } from "../../support/build.js";
import { BillingServer, recordOf } from "../../support/diameter.js";
import { gatewayProcess, scratch } from "../../support/run.js";

/** The records in the spool's whole files, read by the documented format. */
function onDisk(spool) {
  return readdirSync(spool)
    .filter((name) => name.endsWith(".rf"))
    .flatMap((name) => {
      const keys = [];
      const content = readFileSync(join(spool, name)).subarray("isup-sci spool 1\n".length, -32);
      for (let at = 0; at < content.length; at += content.readUIntBE(at + 1, 3))
        keys.push(recordOf(content.subarray(at, at + content.readUIntBE(at + 1, 3))).key);
      return keys;
    });
}

test("over 200 calls with SIGKILLs and server stops, every spooled record arrives, and every repeat has the T flag", async () => {
  const random = seeded(6);
  const ports = await freePorts();
  const spool = scratch();
  const server = await new BillingServer(await freePort()).start();
  // Some answers never come, so that records are out when the blow falls.
  server.resultOf = () => (random.chance(0.05) ? undefined : 2001);
  const rf = {
    originHost: "mgcf.test",
    originRealm: "test",
    destinationRealm: "test",
    servers: [server.address],
    spool,
    reconnectMs: 50,
    answerTimeoutMs: 300,
  };
  const config = {
    ...labConfig(ports),
    log: { level: "debug", format: "json" },
    http: { port: await freePort() },
    billing: { ioi: "test", rf },
  };
  const [exchange, peer] = [labExchange(ports), new SimulatedSipPeer(ports.peerSip)];
  await Promise.all([exchange.start(), peer.start()]);
  onTestFinished(() => Promise.all([exchange.stop(), peer.stop(), server.stop()]));

  const spooled = new Set();
  let gateway;
  const start = async () => {
    gateway = gatewayProcess(config);
    await until(
      "the gateway",
      async () => (await gateway.health())?.circuits.idle === 30 && exchange.isReady,
      20_000,
    );
  };
  const end = async (signal) => {
    await gateway.stop(signal);
    const logged = gateway.entries().filter(({ message }) => message === "billing record spooled");
    for (const key of [...onDisk(spool), ...logged.map(({ sessionId, record }) => `${sessionId} ${record}`)])
      spooled.add(key);
  };
  const blows = { kills: 0, stops: 0 };
  await start();
  for (let count = 0; count < 200; count++) {
    const caller = peer.call(
      { address: "127.0.0.1", port: ports.gatewaySip, transport: "udp" },
      "+4930",
      "+49900",
    );
    const service = await exchange.calls.take("IAM");
    const steps = [
      () => service.charge(crgt([rate(1)], { billed: true })),
      () => service.answer(),
      () => service.charge(aocrg(count, { billed: true, to: service.peer })),
      () => caller.expect("INFO"),
      () => service.hangUp(),
      () => caller.ended.take("BYE"),
    ];
    if (count % 16 === 3) {
      blows.stops += Number(server.server.listening);
      await (server.server.listening ? server.stop() : server.start());
    }
    const killAfter = count % 20 === 10 ? random.int(2, steps.length) : undefined;
    // A slow disk lags by several calls. Only the call that is killed may lose records.
    if (killAfter !== undefined)
      await until(
        "the disk",
        async () => (await gateway.health()).billing.spooled === 3 * Math.min(count, 19),
      );
    for (const step of steps.slice(0, killAfter)) await step();
    if (killAfter === undefined) continue;
    await sleep(random.int(0, 4));
    await end("SIGKILL");
    blows.kills++;
    await start();
  }
  server.resultOf = () => 2001;
  if (!server.server.listening) await server.start();
  await until("an empty spool", async () => (await gateway.health()).billing.spoolBytes === 0, 20_000);
  await end("SIGTERM");

  const firsts = new Map();
  const repeats = server.records.filter(
    (record) => firsts.has(record.key) || !firsts.set(record.key, record),
  );
  expect([...spooled].filter((key) => !firsts.has(key))).toEqual([]);
  expect(
    repeats.filter(({ key, resent, endToEnd }) => !resent || endToEnd !== firsts.get(key).endToEnd),
  ).toEqual([]);
  expect([blows, spooled.size >= 190 * 3, repeats.length > 10, existsSync(join(spool, "damaged"))]).toEqual([
    { kills: 10, stops: 7 },
    true,
    true,
    false,
  ]);
}, 180_000);
