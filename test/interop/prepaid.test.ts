// The whole gateway against two credit-control servers that are not ours.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { until } from "../../src/tools/demo/lab.js";
import { freePort } from "../../src/tools/demo/ports.js";
import { aocrg, bytes, crgt, format, rate } from "../support/build.js";
import { text2pcap, tshark } from "../support/capture.js";
import { kamailio } from "../support/kamailio.js";
import { lab, PARTIES } from "../support/lab.js";
import { background, file, scratch } from "../support/run.js";

async function prepaidLab(port, more) {
  const identity = { originHost: "mgcf.test", originRealm: "test", destinationRealm: "test" };
  const ro = { ...identity, servers: [{ address: "127.0.0.1", port }], reconnectMs: 100, ...more };
  const started = await lab((config) => Object.assign(config, { billing: { ioi: "mgcf.test", ro } }));
  await until("the server", () => started.gateway.status.prepaid.connected, 20_000);
  return started;
}

test("Kamailio's ims_ocs cuts a call off at its final grant, and refuses one without credit", async () => {
  const [port, unused, sipPort] = [await freePort(), await freePort(), await freePort()];
  // Without a Peer element, cdp has too few process slots to start.
  const peers = file(`<?xml version="1.0" encoding="UTF-8"?>
<DiameterPeer FQDN="ocs.test" Realm="test" Vendor_Id="10415" Product_Name="ocs" AcceptUnknownPeers="1"
    DropUnknownOnDisconnect="1" Tc="30" Workers="1" QueueLength="32" TransactionTimeout="5"
    SessionsHashSize="128" DefaultAuthSessionTimeout="3600" MaxAuthSessionTimeout="3600">
  <Peer FQDN="localhost" Realm="test" port="${unused}"/>
  <Acceptor port="${port}" bind="127.0.0.1"/>
  <Auth id="4" vendor="10415"/> <Auth id="4" vendor="0"/> <SupportedVendor vendor="10415"/>
</DiameterPeer>`);
  const server = await kamailio(
    sipPort,
    ["pv", "xlog", "cdp", "cdp_avp", "ims_ocs"],
    `modparam("cdp", "config_file", "${peers}")
request_route { drop; }
event_route[ocs:ccr-orig] {
  xlog("L_ALERT", "ccr $rm\\n");
  if ($fU =~ "300$") { ccr_result("4012", "0", "0"); }
  else if ($rm == "INVITE") { ccr_result("2001", "3", "0"); }
  else if ($rm == "UPDATE") { ccr_result("2001", "2", "1"); }
  else { ccr_result("2001", "0", "0"); }
}`,
  );
  onTestFinished(() => server.stop());
  const started = await prepaidLab(port, {});
  const { service } = await started.fromSip();
  service.answer();
  const answeredAt = Date.now();
  await until("the release", () => started.gateway.status.prepaid.released === 1, 10_000);
  // It asks half way through the 3 s, with 1 s used, and gets a last 2 s.
  expect(Date.now() - answeredAt).toBeGreaterThan(2800);
  expect(Date.now() - answeredAt).toBeLessThan(3600);
  await started.idle();
  await until("the last answer", () => started.gateway.status.prepaid.sessions === 0);

  started.exchange.call({ ...PARTIES, calling: { ...PARTIES.calling, digits: "3012345300" } });
  await until("the refusal", () => started.gateway.status.prepaid.refused === 1);
  await started.idle();
  expect(started.log.map(({ message }) => message)).toContain(
    "the call is refused: the credit is used up (4012)",
  );
  await until("Kamailio's log", () => server.output.match(/ccr \w+/g).length === 4);
  expect(server.output.match(/(?<=ccr )[A-Z]+/g)).toEqual(["INVITE", "UPDATE", "BYE", "INVITE"]);
  expect(started.gateway.status.prepaid).toMatchObject({ failed: 0, sessions: 0 });
});

test("the money that Erlang's dictionary reads adds up to the meter's total", async () => {
  const port = await freePort();
  const server = background("escript", ["test/interop/ocs.escript", String(port), scratch(), "195"]);
  onTestFinished(() => server.stop());
  await until("Erlang", () => server.output.includes("listening"), 60_000);
  const started = await prepaidLab(port, {
    mode: "money",
    currency: "EUR",
    releaseAheadMs: 400,
    askAheadMs: 500,
  });
  const { service } = await started.fromSip();
  await service.charge(crgt(format([rate(30)], { setup: 25 }), { billed: true }));
  service.answer();
  await sleep(300);
  await service.charge(aocrg(17, { billed: true, to: service.peer }));
  await until("the release", () => started.gateway.status.prepaid.released === 1, 10_000);
  await until("the last report", () => server.output.includes("request 3"));
  const requests = [...server.output.matchAll(/^request (\d) used (\d+) (\w+)$/gm)];
  // 25 + 17 + 5 × 30 is the most that 195 cents pay for.
  expect(requests.reduce((sum, [, , used]) => sum + Number(used), 0)).toBe(192);
  await started.idle();
  expect(started.log.find(({ message }) => message === "call ended")).toMatchObject({
    total: "1.92",
    unit: "EUR",
  });
  expect(requests.map(([, type]) => type).join("")).toMatch(/^12+3$/);
  const capture = text2pcap(
    requests.map((match, index) => [index, bytes(match[3])]),
    ["-T", "50000,3868"],
  );
  const fields = ["diameter.Subscription-Id-Data", "diameter.Service-Context-Id"];
  expect(tshark(capture, fields, "diameter && !_ws.malformed")).toEqual(
    requests.map(() => [["493012345678"], ["16.32260@3gpp.org"]]),
  );
});
