// Debian's libss7 as the exchange. It has no APM, so it judges basic call control, and not tariffs.

import { join } from "node:path";
import { createInterface } from "node:readline";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { startGateway } from "../../src/gateway/index.js";
import { addTariffs } from "../../src/host/embed/index.js";
import { header } from "../../src/protocol/sip/wire/headers.js";
import { SILENT } from "../../src/tools/demo/exchange.js";
import { Inbox } from "../../src/tools/demo/inbox.js";
import { freePorts, labConfig, until } from "../../src/tools/demo/lab.js";
import { resultOf } from "../../src/tools/demo/results.js";
import { PEER_SDP, SimulatedSipPeer } from "../../src/tools/demo/sip-peer.js";
import { bytes, crgt, hex, rate } from "../support/build.js";
import { background, scratch, tool } from "../support/run.js";
import { m3ua, xmlOf } from "../support/wire.js";
import { ackOf, isupIn } from "../support/wired.js";

let [gateway, peer, sip, child, events, lines, held] = [];
const tell = (...commands) => child.stdin.write(`${commands.join("\n")}\n`);
const saw = (pattern) => lines.take(String(pattern), (line) => pattern.test(line));
/** While messages are held, they cross. */
const pass = (act) => (held ? held.push(act) : act());
const idle = () =>
  until("idle circuits", () => gateway.status.circuits.idle === 30 && gateway.status.calls === 0);

beforeAll(async () => {
  const program = join(scratch(), "exchange");
  tool("cc", ["-w", "test/rigs/libss7-exchange.c", "-lss7", "-o", program]);
  ({ child } = background(program, [], { stdio: "pipe" }));
  lines = new Inbox();
  createInterface(child.stdout).on("line", (line) => {
    if (line.startsWith("msu ")) pass(() => events.message(m3ua(bytes(line.slice(4)), 2, 1), 1));
    else lines.put(line.replace("ISUP_EVENT_", ""));
  });
  await saw(/SS7_EVENT_UP/);
  const transport = {
    start: async (given) => {
      events = given;
      setImmediate(() => events.up(17));
    },
    send(octets) {
      const [ack, isup] = [ackOf(octets), isupIn(octets)];
      if (ack) setImmediate(() => events.message(ack, 0));
      if (isup) pass(() => tell(`msu ${hex(isup)}`));
    },
    abort() {},
    close: async () => {},
  };
  const ports = await freePorts();
  const config = labConfig(ports, 31);
  Object.assign(config.isup, { circuits: ["1-15", "17-31"], t6Ms: 300, tiw2Ms: 500, sendSt: true });
  Object.assign(config, { limits: { lingerMs: 200 }, m3ua: { localPointCode: 1, remotePointCode: 2 } });
  peer = new SimulatedSipPeer(ports.peerSip);
  sip = { address: "127.0.0.1", port: ports.gatewaySip, transport: "udp" };
  await peer.start();
  gateway = await startGateway(config, { transport, logger: SILENT });
});

beforeEach(async () => {
  await idle();
  lines = new Inbox();
});

afterAll(() => Promise.all([gateway.stop(0), peer.stop()]));

async function fromSip(from = "+493012345678", headers = []) {
  const caller = peer.call(sip, from, "+499001234567", headers);
  const iam = await saw(/^IAM/);
  return { caller, iam, cic: iam.split(" ")[1] };
}

async function fromExchange(cic, number = "9001234567") {
  tell(`iam ${cic} ${number}`);
  return peer.calls.take("INVITE");
}

async function answered(cic) {
  const service = await fromExchange(cic);
  await resultOf((ref) => service.leg.answer(PEER_SDP, ref));
  await saw(/^CON/);
  return service;
}

test("the exchange calls a routing number, gets the early ACM, rings, and clears", async () => {
  const service = await fromExchange(2, "D0019001234567");
  expect((await service.expect("INVITE")).uri).toMatch(/^sip:D0019001234567;phone-context=\+49@/);
  await saw(/^ACM 2/);
  service.leg.progress(180);
  await saw(/^CPG 2/);
  await resultOf((ref) => service.leg.answer(PEER_SDP, ref));
  await saw(/^ANM 2/);
  tell("rel 2 16");
  expect([await service.ended.take("BYE"), await saw(/^RLC/)]).toEqual([{ cause: 16 }, "RLC 2"]);
});

test("SIP calls, with ST, and the exchange reads both numbers", async () => {
  const { caller, cic, iam } = await fromSip("+493012345678", [["Privacy", "id"]]);
  expect(iam).toContain("called=9001234567# nai=3 calling=3012345678 pres=1");
  tell(`acm ${cic}`, `cpg ${cic} 1`, `anm ${cic}`);
  await caller.expect(200);
  caller.hangUp();
  expect(await saw(/^REL/)).toBe(`REL ${cic} cause=16`);
});

test("a tariff in the ACM does not upset an exchange that knows no APP", async () => {
  const service = await fromExchange(2);
  await resultOf((ref) =>
    service.leg.progressReliably(183, addTariffs([xmlOf(crgt([rate(1)]))], PEER_SDP), [], ref),
  );
  await saw(/^ACM 2/);
  await resultOf((ref) => service.leg.answer(PEER_SDP, ref));
  await saw(/^ANM 2/);
  service.hangUp();
  expect(await saw(/^REL/)).toBe("REL 2 cause=16");
});

test("a suspended call is released at T6", async () => {
  const { caller, cic } = await fromSip();
  tell(`con ${cic}`, `sus ${cic} 1`);
  expect([await saw(/^REL/), (await caller.ended.take("BYE")).cause]).toEqual([`REL ${cic} cause=102`, 102]);
});

test.each([
  ["rsc 4", /^RLC 4/],
  ["grs 1 15", /^GRA 1/],
  ["cgb 1 15 1", /^CGBA 1/, "cgu 1 15 1"],
])("%s ends a call", async (command, answer, undo) => {
  const service = await answered(4);
  tell(command);
  await saw(answer);
  expect((await service.ended.take("BYE")).cause).toBe(41);
  if (undo) tell(undo);
});

test.each([
  ["blo 5", /^BLA/, 1, "ubl 5", /^UBA/],
  ["cgb 1 15 0", /^CGBA/, 15, "cgu 1 15 0", /^CGUA/],
])("%s blocks", async (command, answer, blocked, undo, undone) => {
  tell(command);
  await saw(answer);
  expect(gateway.status.circuits.blocked).toBe(blocked);
  tell(undo);
  await saw(undone);
});

test.each([
  [5, /^BLO 5/, /^UBL 5/, /^RSC 5/],
  ["17-31", /^CGB 17/, /^CGU 17/, /^GRS 17/],
])("we block, unblock and reset %s", async (circuits, ...expected) => {
  for (const [index, order] of ["block", "unblock", "reset"].entries()) {
    gateway[order](circuits);
    expect(gateway.status.circuits.idle).toBeLessThan(30);
    await saw(expected[index]);
    // Only the exchange's acknowledgement makes them idle again.
    if (order !== "block") await idle();
  }
});

test("in a dual seizure of our circuit, the exchange gives way", async () => {
  held = [];
  const caller = peer.call(sip, "+4930123", "+499001234567");
  await until("our IAM", () => held.length === 1);
  // It is on one of the odd circuits.
  tell(...Array.from({ length: 16 }, (_, index) => `iam ${2 * index + 1} 9001234567`));
  await until("their IAMs", () => held.length === 17);
  const crossing = held;
  held = undefined;
  for (const act of crossing) act();
  const won = (await saw(/^IAM/)).split(" ")[1];
  tell(`con ${won}`);
  await caller.expect(200);
  caller.hangUp();
  for (let left = 15; left > 0; left--) (await peer.calls.take("INVITE")).hangUp();
  expect(await saw(new RegExp(`^REL ${won} `))).toContain("cause=16");
});

test("an INR for a calling number that we lack gets its INF", async () => {
  tell("timer t33 800", "askcli 1");
  const { caller, cic } = await fromSip("anonymous");
  tell("askcli 0", `rel ${cic} 17`);
  expect(header((await caller.expect(486)).headers, "reason")).toBe("Q.850;cause=17");
});

test("a data call is released with cause 65", async () => {
  tell("iam 6 9001234567 2");
  expect(await saw(/^REL/)).toBe("REL 6 cause=65");
});
