// The command as a service, with the exchange in a process that can be killed.
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { checkConfig } from "../../src/gateway/config/config.js";
import { freePorts, labConfig, until } from "../../src/tools/demo/lab.js";
import { freePort } from "../../src/tools/demo/ports.js";
import { SimulatedSipPeer } from "../../src/tools/demo/sip-peer.js";
import { cli, exchangeProcess, file, gatewayProcess } from "../support/run.js";

async function service(more = {}, sctp = undefined) {
  const ports = await freePorts();
  const config = { ...labConfig(ports), http: { port: await freePort() }, log: { format: "json" }, ...more };
  config.m3ua.heartbeatMs = 300;
  config.sctp.listen = sctp !== undefined;
  const options = { ports, sctp: sctp?.(config.sctp) };
  const gateway = gatewayProcess(config);
  const peer = new SimulatedSipPeer(ports.peerSip);
  await peer.start();
  onTestFinished(() => peer.stop());
  const dial = () =>
    peer.call({ address: "127.0.0.1", port: ports.gatewaySip, transport: "udp" }, "+4930", "+49900");
  return {
    gateway,
    dial,
    async startExchange() {
      const exchange = exchangeProcess(options);
      await until(
        "the exchange",
        async () => exchange.output.includes("active") && (await gateway.health())?.circuits.idle === 30,
        20_000,
      );
      return exchange;
    },
    async answeredCall() {
      const call = dial();
      await call.expect("INFO");
      return call;
    },
  };
}

const connecting = ({ local, remote }) => ({
  mode: "udp",
  listen: false,
  reconnectMs: 200,
  local: { address: "127.0.0.1", port: 2905, ...remote },
  remote: { address: "127.0.0.1", port: 2905, ...local },
});

test.each([
  ["connects, and the exchange is back at once", undefined, false],
  ["connects, and the exchange stays away", undefined, true],
  ["listens, and the exchange is back at once", connecting, false],
])("the exchange is killed in mid-call: the gateway %s", async (_, sctp, staysAway) => {
  const { gateway, dial, startExchange, answeredCall } = await service({}, sctp);
  const first = await startExchange();
  const call = await answeredCall();
  await first.stop("SIGKILL");
  if (staysAway) {
    await until("the loss", async () => !(await gateway.health()).linkAvailable);
    expect((await dial().ended.take("refusal")).status).toBe(503);
  }
  const second = await startExchange();
  expect(await call.ended.take("BYE")).toEqual({ cause: 41 });
  (await answeredCall()).hangUp();
  await until("idle circuits", async () => (await gateway.health()).circuits.idle === 30);
  expect(await second.report()).toMatchObject({ calls: 1, accepted: 2, busy: 0 });
  expect(await gateway.stop()).toBe(0);
});

test("SIGTERM takes no new calls, lets one end, and releases the other at the deadline", async () => {
  const { gateway, dial, startExchange, answeredCall } = await service({ limits: { drainMs: 1500 } });
  const exchange = await startExchange();
  const [polite, lasting] = [await answeredCall(), await answeredCall()];
  const exited = gateway.stop();
  await until("the drain", async () => (await gateway.health()).draining);
  expect((await dial().ended.take("refusal")).status).toBe(503);
  polite.hangUp();
  expect([await lasting.ended.take("BYE"), await exited, (await exchange.report()).busy]).toEqual([
    { cause: 41 },
    0,
    0,
  ]);
  const entries = gateway.entries();
  expect(
    entries.filter(({ message }) => message === "call ended").map(({ cause, total }) => [cause, total]),
  ).toEqual([
    [16, "2.49"],
    [41, "2.49"],
  ]);
  expect(entries).toContainEqual(
    expect.objectContaining({
      message: "tariff delivered",
      kind: "aocrg",
      cic: expect.any(Number),
      callId: polite.leg.callId,
    }),
  );
});

test("a port in use is named, and the process ends", async () => {
  const ports = await freePorts();
  const server = createServer().listen(ports.gatewaySip, "127.0.0.1");
  onTestFinished(() => server.close());
  await until("the port", () => server.listening);
  expect(cli(["gateway", "--no-warm-up", "--config", file(labConfig(ports))])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/sip.port: cannot listen/),
  });
});

test.each([
  ["sip.prot", 5060],
  ["sip.address", "localhost"],
  ["sip.advertise", "0.0.0.0"],
  ["sip.peers", []],
  ["m3ua.localPointCode", 16_384],
  ["m3ua.register", true],
  ["isup.circuits", ["1-3", 2]],
  ["media", []],
  ["interworking.tcrgaMs", 100],
  ["interworking.profile.subscriberCharge", "yes"],
  ["sctp.remote.udpPort", 1],
])("a wrong %s is named", (path, value) => {
  const config = labConfig({ gatewaySctp: 1, exchangeSctp: 2, gatewaySip: 3, peerSip: 4 });
  const keys = path.split(".");
  keys.slice(0, -1).reduce((section, key) => section[key], config)[keys.at(-1)] = value;
  expect(() => checkConfig(config, {})).toThrow(expect.objectContaining({ code: "invalid-option", path }));
});
