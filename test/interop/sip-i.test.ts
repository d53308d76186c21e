// The gateway between two SIP trunks. SIPp plays both, and tshark and Kamailio read what we send.
import { expect, onTestFinished, test } from "vitest";
import { startGateway } from "../../src/gateway/index.js";
import { until } from "../../src/tools/demo/lab.js";
import { LOOPBACK } from "../../src/tools/demo/ports.js";
import { SimulatedSipPeer } from "../../src/tools/demo/sip-peer.js";
import { kamailio } from "../support/kamailio.js";
import { recordingLogger } from "../support/log.js";
import { plainService, sipICaller, sipIConfig, sipIPorts, sipIService } from "../support/sip-i-scenarios.js";
import { isBound, sipp } from "../support/sipp.js";
import { witness } from "../support/witness.js";

const EURO = 8;

async function gatewayAt(ports) {
  const outcomes = [];
  const gateway = await startGateway(sipIConfig(ports), {
    logger: recordingLogger(),
    outcome: ({ outcome }) => outcomes.push(outcome),
  });
  onTestFinished(() => gateway.stop(0));
  return { gateway, outcomes };
}

/** One call with a tariff and an add-on. Gives what the gateway sent to each side. */
async function call(ports, [caller, callerPort, gatewayPort], [service, servicePort]) {
  const [{ gateway, outcomes }, seen] = await Promise.all([
    gatewayAt(ports),
    witness([ports.gatewaySip, ports.gatewaySipI]),
  ]);
  const once = ["-m", 1, "-timeout", 10];
  const callee = await sipp(service, servicePort, once);
  await until("SIPp", () => isBound(servicePort));
  const peers = [await sipp(caller, callerPort, [`${LOOPBACK}:${gatewayPort}`, "-d", 200, ...once]), callee];
  const counts = await Promise.all(peers.map((peer) => peer.counts));
  const messages = await seen();
  const ladder = messages.map(({ from, to, what, isup }) => `${from} > ${to}: ${what} ${isup}`).join("\n");
  expect(counts, ladder).toEqual(Array(2).fill({ successful: 1, failed: 0 }));
  expect(outcomes).toEqual(["delivered", "delivered"]);
  await until("the call to end", () => gateway.status.calls === 0);

  const [toSipI, toPlain] = [ports.peerSipI, ports.peerSip].map((port) =>
    messages.filter(({ to }) => to === port),
  );
  expect([...toSipI, ...toPlain].filter(({ malformed }) => malformed)).toEqual([]);
  expect(toSipI.filter(({ text }) => text.includes("<messageType"))).toEqual([]);
  expect(toPlain.filter(({ text }) => /application\/isup/i.test(text))).toEqual([]);
  // SIPp's habit, which the gateway has then put up with.
  const bare = messages.filter(({ to, what, isup }) => to === ports.gatewaySipI && isup && what === "INFO");
  expect(new Set(bare.map(({ text }) => text.slice(-3)))).toEqual(new Set(["\0\r\n"]));
  return { isup: toSipI.filter(({ isup }) => isup), toPlain };
}

test("SIPp is called over SIP-I: its tariff and its add-on reach the caller, and each has its CRGA", async () => {
  const ports = await sipIPorts();
  const { isup, toPlain } = await call(
    ports,
    ["caller", ports.peerSip, ports.gatewaySip],
    [sipIService({ paired: true }), ports.peerSipI],
  );
  const crga = { what: "INFO", isup: "APM", charging: "crga", accepted: true };
  const identifiers = ["0.2.262.2.9 7", "0.2.262.1.1 1"];
  expect(isup).toMatchObject([
    { what: "INVITE", isup: "IAM", numbers: ["3012345678", "9000012345"] },
    { ...crga, identifiers },
    { ...crga, identifiers },
    { what: "BYE", isup: "REL", cause: 16 },
  ]);
  expect(toPlain.filter(({ xmlAmounts }) => xmlAmounts.length > 0)).toMatchObject([
    { what: "183 INVITE", xmlAmounts: [0.5, 0.01] },
    { what: "INFO", xmlAmounts: [1.99] },
  ]);
});

test("SIPp calls over SIP-I: tshark reads the service's amounts in our ISUP, and the REL has its RLC", async () => {
  const ports = await sipIPorts();
  const { isup, toPlain } = await call(
    ports,
    [sipICaller(), ports.peerSipI, ports.gatewaySipI],
    [plainService(), ports.peerSip],
  );
  const [service, exchange] = ["0.2.262.3.1 1", "0.2.262.7.1 77"];
  expect(isup).toMatchObject([
    { what: "183 INVITE", charging: "crgt", amounts: [0.025], currency: EURO, identifiers: [service] },
    { what: "200 INVITE", isup: isup[0].isup === "ACM" ? "ANM" : "CON" },
    {
      what: "INFO",
      isup: "APM",
      charging: "aocrg",
      amounts: [2.49],
      currency: EURO,
      identifiers: [service, exchange],
    },
    { what: "200 BYE", isup: "RLC" },
  ]);
  expect(toPlain[0].text).toMatch(/^INVITE sip:\+499000012345@/);
  expect(toPlain.find(({ what }) => what === "BYE").text).toMatch(/^Reason: Q\.850; ?cause=31\b/m);
});

const SIPT = [
  "called_party_number",
  "called_party_number.nai",
  "calling_party_number",
  "calling_party_number.nai",
  "calling_party_number.presentation",
  "cpc",
];

test("Kamailio's sipt reads the numbers in our IAM", async () => {
  const ports = await sipIPorts();
  const proxy = await kamailio(
    ports.peerSipI,
    ["sl", "pv", "textops", "sipt"],
    `request_route {
      if ($rm != "INVITE") exit;
      append_to_reply("Subject: ${SIPT.map((name) => `$sipt(${name})`).join(" ")}\\r\\n");
      sl_send_reply("486", "Busy Here");
    }`,
  );
  onTestFinished(() => proxy.stop());
  const seen = await witness([ports.gatewaySipI]);
  await gatewayAt(ports);
  const peer = new SimulatedSipPeer(ports.peerSip);
  await peer.start();
  onTestFinished(() => peer.stop());

  const gateway = { address: LOOPBACK, port: ports.gatewaySip, transport: "udp" };
  for (const [calling, called, headers] of [
    ["+493012345678", "+499000012345"],
    ["+4312345678901", "+33899123456"],
    ["+49301234567", "+49900123456", [["Privacy", "id"]]],
  ])
    expect(await peer.call(gateway, calling, called, headers).ended.take("the refusal")).toMatchObject({
      status: 486,
    });
  const read = (await seen()).flatMap(({ text }) => /^Subject: (.*)/m.exec(text)?.[1] ?? []);
  // Q.763, 3.9 to 3.11: 3 is national and 4 international; 1 is restricted; 10 is an ordinary subscriber.
  expect(read).toEqual([
    "9000012345 3 3012345678 3 0 10",
    "33899123456 4 4312345678901 4 0 10",
    "900123456 3 301234567 3 1 10",
  ]);
});
