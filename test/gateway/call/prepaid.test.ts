import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { Prepaid } from "../../../src/gateway/call/prepaid.js";
import { checkConfig } from "../../../src/gateway/config/config.js";
import { system } from "../../../src/system/environment.js";
import { until } from "../../../src/tools/demo/lab.js";
import { resultOf } from "../../../src/tools/demo/results.js";
import { PEER_SDP } from "../../../src/tools/demo/sip-peer.js";
import { bench } from "../../billing/ro/bench.js";
import { aocrg, crgt, format, rate } from "../../support/build.js";
import { avp, CreditServer, decimalAvp, money } from "../../support/credit-server.js";
import { find } from "../../support/diameter.js";
import { lab, PARTIES } from "../../support/lab.js";

const NAMES = { originHost: "gateway.test", originRealm: "test", destinationRealm: "test" };
const billed = { billed: true };
const setUp = (cents) => crgt(format([rate(0)], { setup: cents }), billed);

async function freePort() {
  const probe = createServer();
  await new Promise((resolve) => probe.listen(0, "127.0.0.1", resolve));
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

async function prepaid(mode, balance, billing = {}) {
  const endpoint = { address: "127.0.0.1", port: await freePort() };
  const server = await new CreditServer(system, { ...endpoint, mode, balance }).start();
  onTestFinished(() => server.stop());
  const ro = { ...NAMES, servers: [endpoint], mode, currency: "EUR" };
  const made = await lab((config) =>
    Object.assign(config, { billing: { ioi: "mgcf.test", ro, ...billing } }),
  );
  await until("the server", () => made.gateway.status.prepaid.connected);
  const settled = async () => {
    await made.idle();
    await until("no session", () => made.gateway.status.prepaid.sessions === 0);
    return server.requests.reduce((sum, { used }) => sum + used, 0n);
  };
  const dial = () => made.peer.call(made.sip, "+493012345678", "+499000012345");
  return { ...made, server, settled, dial };
}

test("a caller without credit gets 402 or cause 21, and nobody is called", async () => {
  const { dial, exchange, peer, gateway, settled, log } = await prepaid("time", 0n);
  await dial().expect(402);
  exchange.call(PARTIES);
  await until("two refusals", () => gateway.status.prepaid.refused === 2);
  await settled();
  expect([exchange.calls.all, peer.calls.all]).toEqual([[], []]);
  expect(log.filter(({ message }) => message === "call ended").map(({ cause }) => cause)).toEqual([21, 21]);
});

test("a call for which no server answers is refused as a passing failure", async () => {
  const { dial, exchange, server } = await prepaid("time", 60n);
  server.script = () => ({ result: 3004 });
  await dial().expect(503);
  expect(exchange.calls.all).toEqual([]);
});

test("a caller who hangs up before the grant calls nobody, and the session is closed", async () => {
  const { dial, exchange, server, settled } = await prepaid("time", 60n);
  server.script = ({ type }) => (type === "initial" ? { delayMs: 150 } : {});
  const caller = dial();
  await until("the request", () => server.requests.length === 1);
  caller.hangUp();
  await settled();
  expect([exchange.calls.all, server.requests.map(({ type }) => type)]).toEqual([
    [],
    ["initial", "termination"],
  ]);
});

test("the TERMINATION says that the callee was busy, or that the caller gave up", async () => {
  const { fromIsup, fromSip, server, settled } = await prepaid("time", 60n);
  (await fromIsup()).service.leg.end(17, 486);
  await settled();
  const { caller } = await fromSip();
  caller.hangUp();
  await settled();
  const ends = server.requests.filter(({ type }) => type === "termination");
  expect(ends.map(({ body }) => find(body, 873, 876, 861).readInt32BE())).toEqual([486, 487]);
});

test("a TERMINATION waits for the call's cause, where the meter's release comes first", async () => {
  const { newCall, clock, settled, run, ocs } = await bench();
  const { session, facts } = newCall();
  const user = { newCreditSession: () => session };
  const call = new Prepaid(user, clock);
  const authorised = new Promise((resolve) => Object.assign(user, { authorised: resolve }));
  call.signal("authorise");
  await settled(authorised);
  call.signal("release", { type: "release", at: clock.now() });
  facts.failureStatus = 487;
  call.signal("end");
  await run(100);
  expect(find(ocs.requests.at(-1).body, 873, 876, 861).readInt32BE()).toBe(487);
});

test("a call from the exchange is cut off at its final grant", async () => {
  const { fromIsup, settled, gateway, server } = await prepaid("time", 1n);
  const { service } = await fromIsup();
  await resultOf((ref) => service.leg.answer(PEER_SDP, ref));
  await service.expect("BYE");
  expect([await settled(), gateway.status.prepaid.released]).toEqual([1n, 1]);
  expect(server.requests[0].subscriber).toContain("3012345678");
});

test("an add-on beyond the credit is refused, and a stop reports the rest", async () => {
  const { fromSip, outcomes, gateway, server } = await prepaid("money", money("1.00"));
  const { caller, service } = await fromSip();
  await service.charge(setUp(50));
  service.answer();
  await caller.expect(200);
  for (const cents of [60, 30]) await service.charge(aocrg(cents, { to: service.peer, ...billed }));
  await until("three outcomes", () => outcomes.length === 3);
  await gateway.stop(0);
  expect(outcomes).toEqual(["delivered confirmed", "refused no-credit", "delivered confirmed"]);
  expect([[...server.balances.values()], server.requests.at(-1).type]).toEqual([
    [money("0.20")],
    "termination",
  ]);
});

test("a tariff beyond the credit ends the call with 402, though the answer follows it at once", async () => {
  const { fromSip, outcomes, server, settled } = await prepaid("money", money("1.00"));
  server.script = () => ({ delayMs: 50, final: false });
  const { caller, service } = await fromSip();
  void service.charge(setUp(500));
  service.answer();
  await caller.expect(402);
  expect([await settled(), outcomes]).toEqual([0n, ["refused no-credit"]]);
});

test("the server's tariff is advised in place of the network's, and is not billed", async () => {
  const { fromSip, server, settled, log } = await prepaid("time", 60n, { advice: {} });
  // A set-up charge of EUR 0.70.
  const element = avp(2058, [avp(454, 1), avp(2118, 3), decimalAvp(2061, 70, -2)]);
  const more = [avp(873, [avp(2054, [avp(2060, [avp(2056, [avp(425, 978), element])])])])];
  server.script = ({ xml }) => (xml ? { more } : {});
  const { caller, service } = await fromSip();
  const advice = (pattern) =>
    caller.messages.take(`${pattern}`, ({ body }) => pattern.test(Buffer.from(body)));
  await service.charge(setUp(50));
  await advice(/<aoc-s>.*0\.70/);
  service.answer();
  await caller.expect(200);
  service.hangUp();
  await advice(/<aoc-e>.*>0\.70</);
  await settled();
  expect(log).toContainEqual(expect.objectContaining({ message: "call ended", total: "0.5" }));
  expect(server.requests.filter(({ xml }) => xml)).toHaveLength(1);
});

test("the money mode needs a currency", () => {
  const trunk = (port) => ({
    address: "127.0.0.1",
    port,
    peers: [{ address: "127.0.0.1", port: port + 10 }],
  });
  const billing = { ioi: "mgcf.test", ro: { ...NAMES, servers: [{ address: "127.0.0.1" }], mode: "money" } };
  const config = {
    interworking: { network: "0.2.262.2.9" },
    sip: trunk(5060),
    sipI: trunk(5062),
    isup: { countryCode: "49" },
    billing,
  };
  expect(() => checkConfig(config, {})).toThrow(/billing\.ro\.currency/);
});
