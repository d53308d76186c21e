// A callee's duties (RFC 3261, 8.2, 12.1.1 and 13.3.1), through a whole gateway.
import { expect, test } from "vitest";
import { SipAgent } from "../../../../src/protocol/sip/agent.js";
import { World } from "../../../simulation/network.js";
import { PEER, request, US } from "../../../support/bare-stack.js";
import { seeded } from "../../../support/build.js";
import { GATEWAY, TARIFF_APP, wired } from "../../../support/wired.js";

const RINGING = "06 1614 00";

test.each([
  [[], false],
  [["Require: 100rel"], true],
])("a caller with %j hears of a ringing call each minute", async (headers, isReliable) => {
  const { phone, exchange, clock } = await wired({ isup: { t9Ms: 180_000 } });
  await phone.invite({ headers });
  await exchange.send(1, RINGING);
  for (const _ of [1, 2, 3]) {
    const ringing = phone.last(180);
    expect(ringing.get("rseq") !== undefined).toBe(isReliable);
    if (isReliable) await phone.prack(ringing);
    phone.said();
    await clock.run(59_100);
  }
  await exchange.send(1, "09 00");
  if (isReliable) await phone.prack(phone.last(180));
  await phone.ack(phone.last(200));
  phone.said();
  await clock.run(59_500);
  expect(phone.said()).toEqual([]);
});

test("an INVITE that expires gets 487, and its circuit is released with cause 19", async () => {
  const { phone, exchange, clock } = await wired();
  await phone.invite({ headers: ["Expires: 10"] });
  await exchange.send(1, RINGING);
  exchange.said();
  await clock.run(9900);
  expect(phone.last(487)).toBeUndefined();
  await clock.run(200);
  expect([phone.said().at(-1), exchange.said()]).toEqual(["487 INVITE", ["1 0c0200028a93"]]);
});

test("an answered call outlasts its INVITE's Expires, and its 200 names our extensions", async () => {
  const { gateway, clock, fromSip } = await wired();
  const answer = await fromSip({ headers: ["Expires: 10"] });
  await clock.run(20_000);
  expect([gateway.status.calls, answer.get("supported")]).toEqual([1, "100rel, timer, precondition"]);
});

test("an OPTIONS that requires what we lack gets 420", async () => {
  const { phone } = await wired();
  const dialog = { uri: `sip:${GATEWAY}`, from: "<sip:a@b.test>;tag=1", to: "<sip:c@d.test>", callId: "o" };
  await phone.write(phone.head("OPTIONS", dialog, 1), { headers: ["Require: gruu"] });
  expect(phone.last(420, "OPTIONS").get("unsupported")).toBe("gruu");
});

test.each([
  [{ uri: "sips:1@a.test" }, "<sips:192.0.2.1:5061>"],
  [{ Contact: "<sips:b.test>" }, "<sips:192.0.2.1:5061>"],
  [{ "Record-Route": "<sips:p.test;lr>, <sip:q.test;lr>" }, "<sips:192.0.2.1:5061>"],
  [{ "Record-Route": "<sip:p.test;lr>", Contact: "<sips:b.test>" }, "<sip:192.0.2.1:5061;transport=tls>"],
])("on TLS, the Contact for an INVITE with %j is %s", async (fields, contact) => {
  const world = Object.assign(new World(seeded(1)), { delay: () => 1 });
  const environment = world.environment(US.address);
  // The handshake is not under test, so TCP stands in for it.
  const listen = (local, key, _names, accept) =>
    environment.network.listen(local, key, (stream, from) => {
      const events = accept(stream, from);
      events.opened();
      return events;
    });
  const agent = new SipAgent(
    { ...US, tls: { port: 5061, peers: [{ ...PEER, name: "b.test" }] } },
    US.address,
    { admits: () => true, dropped() {}, invite: (invite) => agent.take(invite, {}).progress(180) },
    { ...environment, network: { ...environment.network, tls: () => ({ listen }) } },
  );
  await agent.stack.open();
  let text = "";
  const events = { data: (octets) => (text += octets), closed() {} };
  world
    .connect({ ...PEER, port: 9 }, { ...US, port: 5061 }, events)
    .write(Buffer.from(request("INVITE", fields)));
  await world.clock.run(10);
  expect(text).toContain(`\r\nContact: ${contact}\r\n`);
});

test("a tariff counts as delivered where its 200 and the BYE come in one TCP segment", async () => {
  const { phone, exchange, world, clock, outcomes, fromSip } = await wired();
  const answer = await fromSip();
  await exchange.send(1, `41 01 ${TARIFF_APP} 00`);
  const octets = [];
  phone.socket = { send: (message) => octets.push(message) };
  await phone.reply(phone.last("INFO"), 200);
  await phone.request("BYE", answer);
  world.connect({ ...PEER, port: 9 }, US, { data() {}, closed() {} }).write(Buffer.concat(octets));
  await clock.run(100);
  expect([outcomes, exchange.types().at(-1)]).toEqual([["delivered confirmed"], "1 0c"]);
});
