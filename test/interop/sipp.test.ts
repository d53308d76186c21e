import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { startGateway } from "../../src/gateway/index.js";
import { complete } from "../../src/protocol/isup/wire/progress.js";
import { freePorts, labConfig, labExchange, until } from "../../src/tools/demo/lab.js";
import { addOn, premiumTariff } from "../../src/tools/demo/tariffs.js";
import { addOnCents } from "../support/build.js";
import { PARTIES } from "../support/lab.js";
import { recordingLogger } from "../support/log.js";
import { sipp } from "../support/sipp.js";

const CIRCUITS = 250;

async function gatewayFor(transport) {
  const ports = await freePorts();
  const config = labConfig(ports, CIRCUITS);
  config.sip.peers[0].transport = transport;
  const outcomes = [];
  const offered = [];
  async function onCall(call) {
    const offer = (message, carrier) =>
      offered.push(message) && call.charge(message, carrier).catch(() => false);
    await offer(premiumTariff(call.own), complete(call.circuit.cic, "ACM", false));
    call.answer();
    await offer(addOn(199, call.own, call.peer));
  }
  const exchange = labExchange(ports, CIRCUITS, { onCall });
  await exchange.start();
  const gateway = await startGateway(config, {
    logger: recordingLogger(),
    outcome: (outcome, { callId }) => outcomes.push({ ...outcome, callId }),
  });
  onTestFinished(() => gateway.stop(0).then(() => exchange.stop()));
  await until("the circuits", () => exchange.isReady && gateway.status.circuits.idle === CIRCUITS);
  const flags = ["-t", transport === "tcp" ? "t1" : "u1"];
  return {
    gateway,
    outcomes,
    offered,
    caller: (more) => sipp("caller", ports.peerSip, [`127.0.0.1:${ports.gatewaySip}`, ...flags, ...more]),
    async callee(count, more = []) {
      const peer = await sipp("callee", ports.peerSip, [
        ...flags,
        "-m",
        count,
        "-trace_logs",
        "-log_file",
        "log",
        ...more,
      ]);
      await sleep(1000);
      const calls = [];
      for (; calls.length < count; await sleep(20)) calls.push(exchange.call(PARTIES));
      return { peer, calls, counts: await peer.counts };
    },
  };
}

test.each(["udp", "tcp"])("SIPp calls over %s, and finds the amounts in the bodies", async (transport) => {
  const { caller, outcomes } = await gatewayFor(transport);
  expect(await (await caller(["-m", 10, "-r", 50, "-timeout", 30])).counts).toEqual({
    successful: 10,
    failed: 0,
  });
  expect(outcomes.map(({ outcome }) => outcome)).toEqual(Array(20).fill("delivered"));
});

test.each(["udp", "tcp"])("SIPp is called over %s, and its amounts reach the exchange", async (transport) => {
  const { calls, counts } = await (await gatewayFor(transport)).callee(10, ["-timeout", 30]);
  expect(counts).toEqual({ successful: 10, failed: 0 });
  for (const [index, call] of calls.entries()) {
    await call.ended.take("REL");
    const [{ crgt }, { aocrg }] = call.tariffs.all;
    expect(
      crgt.chargingTariff.tariffCurrency.currentTariffCurrency.communicationChargeSequenceCurrency[0]
        .currencyFactorScale,
    ).toEqual({ currencyFactor: 25, currencyScale: -3 });
    expect([addOnCents({ aocrg }), aocrg.currency, aocrg.destinationIdentification]).toEqual([
      index + 1,
      "EUR",
      call.own,
    ]);
  }
});

// SIPp drops 5% of what it sends and of what it receives. It takes a repeated message for an
// unexpected one, so it is told to let those pass.
const LOSSY = ["-lost", 5, "-default_behaviors", "none", "-recv_timeout", 20_000, "-timeout", 90];

test("200 calls to SIPp at 5% loss: each add-on that it sent is charged once", async () => {
  const { callee, outcomes, gateway } = await gatewayFor("udp");
  const { peer, calls } = await callee(200, LOSSY);
  await gateway.stop(0);
  const confirmed = readFileSync(join(peer.cwd, "log"), "utf8").match(/\d+/g).map(Number);
  const charged = calls.flatMap(({ tariffs }) => tariffs.all.flatMap((message) => addOnCents(message) ?? []));
  console.log(
    `to SIPp: ${confirmed.length} add-ons confirmed, ${charged.length} charged, ${outcomes.length} outcomes; not delivered: [${outcomes.filter(({ outcome }) => outcome !== "delivered").map(({ reason }) => reason)}]`,
  );
  expect(new Set(charged).size).toBe(charged.length);
  expect(charged).toEqual(expect.arrayContaining(confirmed));
  expect(Math.max(...calls.map(({ tariffs }) => tariffs.all.length))).toBe(2);
  // SIPp hangs up as soon as its INFO is answered, so its BYE may come before the CRGA.
  const sent = outcomes.filter(({ outcome, reason }) => outcome === "delivered" || reason === "unconfirmed");
  expect(sent.length).toBe(calls.flatMap(({ tariffs }) => tariffs.all).length);
  expect(confirmed.length).toBeGreaterThan(180);
});

test("200 calls from SIPp at 5% loss: each tariff has one outcome, and one INFO at most", async () => {
  const { caller, outcomes, offered, gateway } = await gatewayFor("udp");
  const peer = await caller([
    "-m",
    200,
    "-r",
    50,
    "-d",
    4000,
    "-trace_msg",
    "-message_file",
    "messages",
    ...LOSSY,
  ]);
  await peer.counts;
  await gateway.stop(0);
  const infos = readFileSync(join(peer.cwd, "messages"), "utf8").matchAll(
    /^INFO [\s\S]*?^Call-ID: (\S+)\s+CSeq: (\d+)/gm,
  );
  const seen = new Set([...infos].map(([, callId, cseq]) => `${callId} ${cseq}`));
  const callsWithInfo = new Set([...seen].map((key) => key.split(" ")[0]));
  const delivered = outcomes.filter(({ outcome, message }) => outcome === "delivered" && message.aocrg);
  console.log(
    `from SIPp: ${offered.length} tariffs offered, ${outcomes.filter(({ outcome }) => outcome === "delivered").length} delivered, the rest reported`,
  );
  expect([new Set(outcomes.map(({ callId, id }) => `${callId} ${id}`)).size, outcomes.length]).toEqual([
    offered.length,
    offered.length,
  ]);
  expect(seen.size).toBe(callsWithInfo.size);
  expect(delivered.filter(({ callId }) => !callsWithInfo.has(callId))).toEqual([]);
  expect(delivered.length).toBeGreaterThan(150);
});
