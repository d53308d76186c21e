// What the status and our answer to OPTIONS say of peers that are down.
import { expect, test } from "vitest";
import { openGateway } from "../../../../src/gateway/gateway.js";
import { World } from "../../../simulation/network.js";
import { seeded } from "../../../support/build.js";
import { recordingLogger } from "../../../support/log.js";
import { EXCHANGE, trunks } from "../../../support/trunks.js";
import { GATEWAY, iamOf, PEER, Phone, wired } from "../../../support/wired.js";

const SECOND = "192.0.2.10";
/** An OPTIONS is due within 10 s, and has 4 s to be answered. */
const NOTICED_MS = 15_000;

/** It answers OPTIONS with its `health`, and not at all without one. */
function pinged(phone) {
  phone.health = 200;
  phone.react = (message) =>
    message.method === "OPTIONS" && phone.health && phone.replyAtOnce(message, phone.health);
  return phone;
}

async function ask(phone) {
  const uri = `sip:${GATEWAY}`;
  const dialog = { uri, from: `<sip:${phone.me}>;tag=1`, to: `<${uri}>`, callId: `ping-${++phone.serial}` };
  await phone.write(phone.head("OPTIONS", dialog, 1));
  return phone.heard.findLast((one) => one.get("call-id") === dialog.callId).status;
}

async function watched(more) {
  const rig = await trunks({
    sip: { address: GATEWAY, peers: [{ address: PEER }], pingMs: 10_000 },
    sipI: { pingMs: 10_000, ...more },
  });
  return { gateway: rig.gateway, clock: rig.phone.clock, sip: pinged(rig.phone), sipI: pinged(rig.exchange) };
}

test.each([
  ["sip", "sipI", undefined],
  ["sipI", "sip", undefined],
  ["sipI", "sip", 503],
])(
  "the only peer of %s is down, %s is told so, and both recover (it answers %s)",
  async (side, other, health) => {
    const rig = await watched();
    rig[side].health = health;
    await rig.clock.run(NOTICED_MS);
    expect(rig.gateway.status).toMatchObject({ ready: false, sidesDown: [side] });
    expect(await ask(rig[other])).toBe(503);
    rig[side].health = 200;
    await rig.clock.run(NOTICED_MS);
    expect(rig.gateway.status).toMatchObject({ ready: true, sidesDown: [] });
    expect(await ask(rig[other])).toBe(200);
  },
);

test("a side is down only with the last of its peers", async () => {
  const { gateway, phone, phoneAt, clock } = await wired({
    sip: { peers: [{ address: PEER }, { address: SECOND }] },
  });
  const second = pinged(phoneAt(SECOND));
  await clock.run(NOTICED_MS);
  expect([phone.said()[0], gateway.status.ready]).toEqual(["OPTIONS", true]);
  second.health = undefined;
  await clock.run(NOTICED_MS);
  expect(gateway.status.sidesDown).toEqual(["sip"]);
});

test("a call is still tried, and any message shows that a silent peer is back", async () => {
  const { gateway, exchange, phone, clock } = await wired({ sip: { pingMs: 10_000 } });
  await clock.run(NOTICED_MS);
  await exchange.send(2, iamOf());
  expect(gateway.status.ready).toBe(false);
  await phone.reply(phone.last("INVITE"), 180);
  await clock.run(30_000);
  expect(gateway.status.ready).toBe(true);
});

test("a peer that answers 503 stays down whatever else it sends, but is not told of itself", async () => {
  const { gateway, sipI, clock } = await watched();
  sipI.health = 503;
  await clock.run(NOTICED_MS);
  expect([await ask(sipI), gateway.status.sidesDown]).toEqual([200, ["sipI"]]);
});

test("an only peer gets OPTIONS once somebody has asked us", async () => {
  const { phone, exchange } = await trunks();
  await phone.clock.run(60_000);
  expect([exchange.said(), await ask(phone)]).toEqual([[], 200]);
  await phone.clock.run(NOTICED_MS);
  expect(await ask(phone)).toBe(503);
});

test("or once it has left an INVITE unanswered", async () => {
  const { gateway, exchange, phone, clock } = await wired();
  await exchange.send(2, iamOf());
  await clock.run(33_000);
  expect(gateway.status.sidesDown).toEqual(["sip"]);
  pinged(phone);
  await clock.run(NOTICED_MS);
  expect(gateway.status.sidesDown).toEqual([]);
});

test("a peer with ping: false gets none, and its silence means nothing", async () => {
  const { gateway, sipI, clock } = await watched({ peers: [{ address: EXCHANGE, ping: false }] });
  await clock.run(60_000);
  expect([sipI.said(), gateway.status.ready]).toEqual([[], true]);
});

/** Two gateways whose sipI sides are joined. `plain` gives the peer of each one's sip side. */
async function joined(plain) {
  const world = Object.assign(new World(seeded(1)), { delay: () => 1 });
  const open = (address, other, peer) =>
    openGateway(
      {
        interworking: { network: "0.2.262.2.9" },
        sip: { address, pingMs: 10_000, peers: [{ address: peer }] },
        sipI: { address, port: 5070, pingMs: 10_000, peers: [{ address: other, port: 5070 }] },
      },
      { logger: recordingLogger() },
      world.environment(address),
    );
  const gateways = [await open(GATEWAY, SECOND, plain[0]), await open(SECOND, GATEWAY, plain[1])];
  return { world, gateways, down: () => gateways.map(({ status }) => status.sidesDown) };
}

test("a dead peer behind a second gateway is told to our own peer, and nothing stays down after it", async () => {
  const { world, down } = await joined([PEER, EXCHANGE]);
  const [near, far] = [PEER, EXCHANGE].map((address) => pinged(new Phone(world, address)));
  await world.clock.run(2 * NOTICED_MS);
  // It answers to the first gateway's address, so the second one hears nothing.
  expect([down(), await ask(near)]).toEqual([[["sipI"], ["sip"]], 503]);
  const reply = far.socket.send;
  far.socket.send = (octets) => reply(octets, { address: SECOND, port: 5060 });
  await world.clock.run(3 * NOTICED_MS);
  expect([down(), await ask(near)]).toEqual([[[], []], 200]);
});

test("two gateways that are each other's peers on both sides recover from a cut", async () => {
  const { world, down } = await joined([SECOND, GATEWAY]);
  const cut = world.udp.get(`${SECOND}:5070`);
  world.udp.delete(`${SECOND}:5070`);
  await world.clock.run(4 * NOTICED_MS);
  expect(down()).toEqual([["sip"], ["sipI"]]);
  world.udp.set(`${SECOND}:5070`, cut);
  await world.clock.run(4 * NOTICED_MS);
  expect(down()).toEqual([[], []]);
});
