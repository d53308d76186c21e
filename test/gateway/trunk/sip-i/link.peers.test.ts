// SIP-I peers that lack something, or go silent. The octets are Q.763's.
import { describe, expect, test } from "vitest";
import { aocrg } from "../../../support/build.js";
import { EXCHANGE, FAR_SDP, isup, isupIn, trunks, WITH_100REL } from "../../../support/trunks.js";
import { app } from "../../../support/wire.js";
import { iamOf, Phone, SDP, sdpOf, TARIFF_APP, TARIFF_BODY } from "../../../support/wired.js";

const SECOND = "192.0.2.8";
const optional = (version) =>
  `application/ISUP;version=${version}\r\nContent-Disposition: signal;handling=optional`;
const IAM = (more) => isup(iamOf(), { sdp: FAR_SDP, ...more });

async function withTwoPeers(sipI) {
  const rig = await trunks({ sipI: { peers: [{ address: EXCHANGE }, { address: SECOND }], ...sipI } });
  const second = new Phone(rig.world, SECOND, 5060, 5070);
  for (const peer of [rig.exchange, second])
    peer.react = (message) => message.method === "OPTIONS" && peer.replyAtOnce(message, 200);
  await rig.clock.run(1000);
  return { ...rig, second };
}

describe("optional ISUP that we cannot read", () => {
  test.each([
    ["ANSI", iamOf(), "ansi92", 0],
    ["ANSI with a tariff", iamOf({ more: TARIFF_APP }), "ansi92", 1],
    ["cut short", "01 00 2001", "itu-t92+", 0],
    ["cut short after a tariff", iamOf({ more: `${TARIFF_APP} fe09` }), "itu-t92+", 1],
  ])("in an INVITE is left aside: %s", async (_, iam, version, tariffs) => {
    const { phone, exchange, outcomes, logged } = await trunks();
    await exchange.invite(isup(iam, { sdp: FAR_SDP, type: optional(version) }));
    await phone.reply(phone.last("INVITE"), 200, { body: SDP });
    expect(exchange.last(200).get("content-type")).toBe("application/sdp");
    expect(logged(/dropped an ISUP body/)).toHaveLength(1);
    expect(outcomes).toHaveLength(tariffs);
    expect(outcomes.join()).not.toMatch(/^delivered/);
  });

  test("in a response or an INFO ends nothing, and its tariff is reported", async () => {
    const { exchange, fromPhone, gateway, outcomes } = await trunks();
    const type = optional("ansi92");
    const { toExchange } = await fromPhone({ type });
    await exchange.request("INFO", toExchange, isup(`41 01 ${TARIFF_APP} 00`, { type }));
    expect([exchange.said(), gateway.status.calls]).toEqual([["200 INFO"], 1]);
    expect(outcomes).toEqual([expect.stringMatching(/^discarded/)]);
  });
});

describe("a caller that sent no ISUP", () => {
  test("gets none, and a tariff for it is reported", async () => {
    const { phone, exchange, outcomes } = await trunks();
    await exchange.invite({ headers: [...WITH_100REL, "Accept: */*"] });
    const invite = phone.last("INVITE");
    await phone.reply(invite, 180, TARIFF_BODY);
    await exchange.prack(exchange.last(180));
    await phone.reply(invite, 200, { body: SDP });
    await exchange.ack(exchange.last(200));
    await phone.request("BYE", invite);
    expect(exchange.heard.filter(isupIn)).toEqual([]);
    expect(exchange.said()).toEqual(["100 INVITE", "180 INVITE", "200 PRACK", "200 INVITE", "BYE"]);
    expect(outcomes).toEqual(["undelivered no-tariff-signalling"]);
  });

  test.each([
    [[], undefined],
    [["Accept: application/sdp, application/ISUP"], "0c0200028a9c"],
  ])("and has %j is refused with %s", async (headers, rel) => {
    const { exchange } = await trunks();
    await exchange.invite({ user: "nobody", headers });
    expect(isupIn(exchange.last(484))).toBe(rel);
  });
});

test("after a 415 to required ISUP the next peer gets the IAM, and nobody gets SDP alone", async () => {
  const { phone, exchange, second } = await withTwoPeers();
  await phone.invite();
  const first = exchange.last("INVITE");
  await exchange.reply(first, 415);
  expect(isupIn(second.last("INVITE"))).toBe(isupIn(first));
  await second.reply(second.last("INVITE"), 415);
  expect(phone.last(501).get("reason")).toBe("Q.850;cause=79");
  expect([...exchange.said(), ...second.said()].filter((what) => what === "INVITE")).toHaveLength(2);
});

test.each([
  [["Reason: Q.850;cause=31"], 31],
  [[], 17],
])("a BYE with a REL and %j ends the call with cause %i", async (headers, cause) => {
  const { phone, exchange, fromPhone } = await trunks();
  const { toExchange } = await fromPhone();
  await exchange.request("BYE", toExchange, isup("0c 02 00 02 8091", { headers }));
  expect(phone.last("BYE").get("reason")).toBe(`Q.850;cause=${cause}`);
});

test("T7 starts again for the next peer", async () => {
  const { phone, exchange, second, clock, gateway } = await withTwoPeers();
  const t7Ms = gateway.settings.isup.t7Ms;
  await phone.invite();
  await exchange.reply(exchange.last("INVITE"), 100);
  await clock.run(t7Ms - 1000);
  await exchange.reply(exchange.last("INVITE"), 503);
  await second.reply(second.last("INVITE"), 100);
  await clock.run(t7Ms - 1000);
  expect(gateway.status.calls).toBe(1);
  await clock.run(2000);
  expect(phone.last(504).get("reason")).toBe("Q.850;cause=102");
});

test.each(["phone", "exchange"])("a 420 from the %s brings one INVITE that requires less", async (name) => {
  const rig = await trunks();
  const headers = [...WITH_100REL, "Require: precondition"];
  await (name === "phone" ? rig.exchange.invite(IAM({ headers })) : rig.phone.invite({ headers }));
  const callee = rig[name];
  const refuse = () => callee.reply(callee.last("INVITE"), 420, { headers: ["Unsupported: precondition"] });
  expect(callee.last("INVITE").get("require")).toBe("precondition");
  await refuse();
  expect(callee.last("INVITE").get("require")).toBeUndefined();
  await refuse();
  expect(callee.said()).toEqual(["INVITE", "ACK", "INVITE", "ACK"]);
});

describe.each(["phone", "exchange"])("the charging vector of a call from the %s", (name) => {
  const VECTOR = "p-charging-vector";
  const theirs = ["P-Charging-Vector: icid-value=abc;orig-ioi=a.test"];
  const billing = { ioi: "us.test" };

  async function vectors(config, headers) {
    const rig = await trunks(config);
    const [caller, callee] = name === "phone" ? [rig.phone, rig.exchange] : [rig.exchange, rig.phone];
    await caller.invite(name === "phone" ? { headers } : IAM({ headers }));
    const invite = callee.last("INVITE");
    await callee.reply(invite, 200, {
      body: SDP,
      headers: ["P-Charging-Vector: icid-value=abc;term-ioi=b.test"],
    });
    return [invite.get(VECTOR), caller.last(200).get(VECTOR)];
  }

  test("names our network on each dialog", async () => {
    expect(await vectors({ billing }, theirs)).toEqual([
      "icid-value=abc;orig-ioi=us.test",
      "icid-value=abc;orig-ioi=a.test;term-ioi=us.test",
    ]);
  });

  test("is passed on without billing", async () => {
    expect(await vectors({}, theirs)).toEqual([
      "icid-value=abc;orig-ioi=a.test",
      "icid-value=abc;orig-ioi=a.test;term-ioi=b.test",
    ]);
  });

  test("is made only with billing", async () => {
    const [request, response] = await vectors({ billing }, []);
    expect(response).toBe(request.replace(/^(icid-value=\w{32});orig/, "$1;term"));
    expect(await vectors({}, [])).toEqual([undefined, undefined]);
  });
});

describe("a CRGA whose fate is unknown is reported", () => {
  const doubts = (logged) => logged(/two sides may/).flatMap(({ tariffs }) => tariffs.map((one) => one.isup));

  test.each([
    ["confirmed at once", 0, []],
    ["confirmed after the least Tcrga", 6500, ["maybe"]],
    ["never confirmed", undefined, ["maybe"]],
  ])("in an INFO that is %s", async (_, waitMs, expected) => {
    const { phone, exchange, clock, fromPhone, logged } = await trunks();
    const { toExchange } = await fromPhone();
    await exchange.request("INFO", toExchange, isup(`41 01 ${app(aocrg(199))} 00`));
    await phone.reply(phone.last("INFO"), 200);
    await clock.run(waitMs ?? 1000);
    if (waitMs !== undefined) await exchange.reply(exchange.last("INFO"), 200);
    await exchange.request("BYE", toExchange);
    expect([logged(/call ended/).length, doubts(logged)]).toEqual([1, expected]);
  });

  test("in a reliable 183 that has no PRACK", async () => {
    const { exchange, clock, logged } = await trunks();
    await exchange.invite(isup(iamOf({ more: TARIFF_APP }), { sdp: FAR_SDP, headers: WITH_100REL }));
    await clock.run(40_000);
    expect(logged(/CRGA for tariff 1 did not arrive/)).toHaveLength(1);
  });
});

test.each([
  [0, IAM()],
  [2, isup(iamOf({ tmr: "02" }), { sdp: FAR_SDP })],
  [2, { body: sdpOf("m=audio 4000 RTP/AVP 97", "a=rtpmap:97 CLEARMODE/8000") }],
  [3, {}],
])("a call has the transmission medium %i of its IAM, or else of its SDP", async (medium, invite) => {
  const { gateway, phone, exchange } = await trunks();
  const recorded = [];
  gateway.rf = { newSession: (facts) => ({ apply: () => recorded.push(facts.transmissionMedium) }) };
  await exchange.invite(invite);
  await phone.reply(phone.last("INVITE"), 486);
  expect(recorded).toEqual([medium]);
});
