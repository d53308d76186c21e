// Failover, redirection, and where requests go.
import { expect, test } from "vitest";
import { SCI_TYPE } from "../../../../src/tariff/carrier/sip/tariff-body.js";
import { iamOf, PEER, SDP, TARIFF_APP, TARIFF_BODY, wired } from "../../../support/wired.js";

const SECOND = "192.0.2.10";

async function pair(sip) {
  const rig = await wired({ sip: { peers: [{ address: PEER }, { address: SECOND }], ...sip } });
  const [first, second] = [rig.phone, rig.phoneAt(SECOND)];
  for (const phone of [first, second])
    phone.react = (message) =>
      message.method === "OPTIONS" && !phone.isDead && phone.replyAtOnce(message, phone.health ?? 200);
  await rig.clock.run(1000);
  return { ...rig, first, second };
}

test("after a 503 the call goes to the next peer, with its tariff, which is delivered once", async () => {
  const { exchange, first, second, outcomes } = await pair();
  await exchange.send(2, iamOf({ more: TARIFF_APP }));
  await first.reply(first.last("INVITE"), 503);
  const invite = second.last("INVITE");
  expect([invite.uri, invite.text.includes("<crgt>")]).toEqual([
    `sip:+499001234567@${SECOND}:5060;user=phone`,
    true,
  ]);
  await second.reply(invite, 200, { body: SDP });
  expect([exchange.types().at(-1), outcomes]).toEqual(["2 07", ["delivered confirmed"]]);
});

test("a silent peer is given up, and its late answer is hung up on", async () => {
  const { exchange, first, second, clock, gateway } = await pair();
  await exchange.send(2, iamOf());
  const late = first.last("INVITE");
  await clock.run(3900);
  expect(second.last("INVITE")).toBeUndefined();
  await clock.run(200);
  await second.reply(second.last("INVITE"), 180);
  exchange.said();
  first.said();
  await first.reply(late, 200, { body: SDP });
  expect([first.said(), exchange.said(), gateway.status.calls]).toEqual([["ACK", "BYE"], [], 1]);
});

test.each([
  ["has said 100", [100]],
  ["is busy", [486]],
  ["has rung", [180, 503]],
])("a peer that %s keeps the call", async (_, statuses) => {
  const { exchange, first, second, clock } = await pair();
  await exchange.send(2, iamOf());
  for (const status of statuses) await first.reply(first.last("INVITE"), status);
  await clock.run(10_000);
  expect(second.last("INVITE")).toBeUndefined();
});

test("when every peer refuses, the call is released", async () => {
  const { exchange, first, second } = await pair();
  await exchange.send(2, iamOf());
  for (const phone of [first, second]) await phone.reply(phone.last("INVITE"), 503);
  expect(exchange.types()).toEqual(["2 0c"]);
});

test.each([{ isDead: true }, { health: 503 }])(
  "OPTIONS finds a peer with %j, and its return",
  async (fault) => {
    const { exchange, first, second, clock, logged } = await pair();
    Object.assign(first, fault);
    await clock.run(15_000);
    await exchange.send(2, iamOf());
    await second.reply(second.last("INVITE"), 180);
    expect([first.last("INVITE"), logged(/peer is down/).length]).toEqual([undefined, 1]);
    Object.assign(first, { isDead: false, health: 200 });
    await clock.run(15_000);
    await exchange.send(4, iamOf());
    expect([first.last("INVITE").method, logged(/up again/).length]).toEqual(["INVITE", 1]);
  },
);

test("a peer gets no call for as long as its Retry-After says", async () => {
  const { exchange, first, second, clock } = await pair();
  await exchange.send(2, iamOf());
  await first.reply(first.last("INVITE"), 503, { headers: ["Retry-After: 60"] });
  await second.reply(second.last("INVITE"), 180);
  await clock.run(50_000);
  first.said();
  await exchange.send(4, iamOf());
  await second.reply(second.last("INVITE"), 180);
  expect(first.said()).toEqual([]);
  await clock.run(25_000);
  await exchange.send(3, iamOf());
  expect(first.said()).toContain("INVITE");
});

test("a redirection is followed to a configured peer, once", async () => {
  const { exchange, first, second, phoneAt, logged } = await pair();
  const stranger = phoneAt("192.0.2.66");
  const contact = `<sip:1@192.0.2.66>;q=1, <sip:2@${SECOND}:5099>, <sip:+4977@${SECOND}>;q=0.5`;
  await exchange.send(2, iamOf());
  await first.reply(first.last("INVITE"), 302, { contact });
  expect(second.last("INVITE").uri).toBe(`sip:+4977@${SECOND}`);
  await second.reply(second.last("INVITE"), 302, { contact });
  expect([stranger.said(), exchange.types(), logged(/not followed/).length]).toEqual([[], ["2 0c"], 1]);
});

test("after a 415 the INVITE has SDP alone, and the tariff follows in the early dialog", async () => {
  const { exchange, phone, outcomes } = await wired();
  await exchange.send(2, iamOf({ more: TARIFF_APP }));
  await phone.reply(phone.last("INVITE"), 415, { headers: ["Accept: application/sdp"] });
  const invite = phone.last("INVITE");
  expect([invite.get("cseq"), invite.get("content-type")]).toEqual(["2 INVITE", "application/sdp"]);
  await phone.reply(invite, 180);
  expect(phone.last("INFO").get("content-type")).toContain(SCI_TYPE);
  await phone.reply(phone.last("INFO"), 200);
  expect(outcomes).toEqual(["delivered confirmed"]);
});

test("a 415 to SDP alone ends the call", async () => {
  const { exchange, phone } = await wired();
  await exchange.send(2, iamOf());
  await phone.reply(phone.last("INVITE"), 415);
  expect([phone.said(), exchange.types()]).toEqual([["INVITE", "ACK"], ["2 0c"]]);
});

test.each([
  ["a Route with a name", ["Record-Route: <sip:ibcf.invalid;lr>"]],
  ["a Contact with a name", []],
])("with %s, a request goes to the configured port and not to the one that sent", async (_, headers) => {
  const { exchange, phone, phoneAt } = await wired();
  const sender = Object.assign(phoneAt(PEER, 40_000), { me: "ibcf.invalid" });
  await sender.invite({ headers });
  await exchange.send(1, "09 00");
  await sender.ack(phone.last(200));
  await exchange.send(1, "0c 02 00 02 8090");
  expect([phone.said().at(-1), sender.said()]).toEqual(["BYE", []]);
});

test("a tariff in the refusal of one peer does not price the call that the next answers", async () => {
  const { exchange, first, second, outcomes } = await pair();
  await exchange.send(2, iamOf());
  await first.reply(first.last("INVITE"), 503, TARIFF_BODY);
  await second.reply(second.last("INVITE"), 200, { body: SDP });
  expect([exchange.said(), outcomes]).toEqual([["2 07160100"], ["discarded released"]]);
});

test("each Contact of a redirection has its turn", async () => {
  const { exchange, first, second } = await pair();
  await exchange.send(2, iamOf());
  await first.reply(first.last("INVITE"), 300, { contact: `<sip:1@${SECOND}>, <sip:2@${SECOND}>` });
  await second.reply(second.last("INVITE"), 404);
  expect(second.last("INVITE").uri).toBe(`sip:2@${SECOND}`);
});
