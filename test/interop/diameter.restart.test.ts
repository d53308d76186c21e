import { expect, onTestFinished, test } from "vitest";
import { freePorts, labConfig, labExchange, until } from "../../src/tools/demo/lab.js";
import { freePort } from "../../src/tools/demo/ports.js";
import { SimulatedSipPeer } from "../../src/tools/demo/sip-peer.js";
import { aocrg, crgt, rate } from "../support/build.js";
import { recordOf } from "../support/diameter.js";
import { background, gatewayProcess, scratch } from "../support/run.js";

test("a gateway is killed and restarted, and Erlang's server gets every record through its REOPEN", async () => {
  const [ports, port] = [await freePorts(), await freePort()];
  const server = background("escript", ["test/interop/cdf.escript", String(port), "1500"]);
  const rf = {
    originHost: "mgcf.test",
    originRealm: "test",
    destinationRealm: "test",
    servers: [{ address: "127.0.0.1", port }],
    spool: scratch(),
    watchdogMs: 1500,
    reconnectMs: 200,
    answerTimeoutMs: 500,
  };
  const config = { ...labConfig(ports), http: { port: await freePort() }, billing: { ioi: "test", rf } };
  const [exchange, peer] = [labExchange(ports), new SimulatedSipPeer(ports.peerSip)];
  await Promise.all([exchange.start(), peer.start()]);
  onTestFinished(() => Promise.all([exchange.stop(), peer.stop(), server.stop("SIGKILL")]));

  let gateway;
  const billing = async () => (await gateway.health()).billing;
  const run = async () => {
    gateway = gatewayProcess(config);
    const isReady = (health) => health?.circuits.idle === 30 && health.billing.connected && exchange.isReady;
    await until("the gateway", async () => isReady(await gateway.health()), 30_000);
    for (let count = 1; count <= 4; count++) {
      const to = { address: "127.0.0.1", port: ports.gatewaySip, transport: "udp" };
      const caller = peer.call(to, "+4930", "+49900");
      const service = await exchange.calls.take("IAM");
      await service.charge(crgt([rate(1)], { billed: true }));
      await service.answer();
      await service.charge(aocrg(count, { billed: true, to: service.peer }));
      await caller.expect("INFO");
      await service.hangUp();
      await caller.ended.take("BYE");
    }
    await until("the spool", async () => (await billing()).spooled === 12);
  };
  // The first kill puts the server into REOPEN, so the second finds records that it has thrown away.
  for (const _ of [1, 2]) {
    await run();
    await gateway.stop("SIGKILL");
  }
  await run();
  await until("an empty spool", async () => (await billing()).spoolBytes === 0, 20_000);
  expect(await billing()).toMatchObject({ alarm: false, rejected: 0, lost: 0 });
  expect((await billing()).resent).toBeGreaterThan(0);
  await gateway.stop();

  const arrived = () => {
    const records = [...server.output.matchAll(/^record (\w+)\n/gm)].map(([, hex]) =>
      recordOf(Buffer.from(hex, "hex")),
    );
    const calls = new Map();
    for (const { call, type } of records) calls.set(call, (calls.get(call) ?? new Set()).add(type));
    return [...calls.values()].map((types) => [...types]);
  };
  await expect.poll(arrived).toEqual(Array(12).fill(["start", "interim", "stop"]));
}, 90_000);
