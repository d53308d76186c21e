// Tariffs that meet the start or the end of a call, a fork, a failover or a drain.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { bytes, hex } from "../../../support/build.js";
import {
  crgaFor,
  EXCHANGE,
  FAR_SDP,
  isup,
  isupIn,
  sdpIn,
  trunks,
  WITH_100REL,
} from "../../../support/trunks.js";
import { iamOf, Phone, parameter, SDP, TARIFF_APP, TARIFF_BODY } from "../../../support/wired.js";

const APM = `41 01 ${TARIFF_APP} 00`;
const REL = "0c 02 00 02 8090";
const IAM = (more) => isup(iamOf(), { sdp: FAR_SDP, ...more });
const takeInfos = (peer) => {
  peer.react = (message) => message.method === "INFO" && peer.replyAtOnce(message, 200);
};
const tariffsAt = (phone) => phone.heard.filter(({ text }) => text.includes("<messageType"));

describe("a tariff", () => {
  test("in the IAM is acknowledged before answer, and goes on in the INVITE", async () => {
    const { phone, exchange, outcomes } = await trunks();
    await exchange.invite(isup(iamOf({ more: TARIFF_APP }), { sdp: FAR_SDP, headers: WITH_100REL }));
    await phone.reply(phone.last("INVITE"), 180);
    expect(isupIn(exchange.last(183))).toMatch(/^4101.*8380c0a2/);
    expect(outcomes).toEqual(["delivered confirmed"]);
  });

  test("in the ANM goes on in the 200, and is acknowledged", async () => {
    const { phone, exchange, outcomes } = await trunks();
    await phone.invite();
    await exchange.reply(exchange.last("INVITE"), 200, isup(`09 01 ${TARIFF_APP} 00`, { sdp: FAR_SDP }));
    await phone.ack(phone.last(200));
    expect(tariffsAt(phone)).toEqual([phone.last(200)]);
    expect(isupIn(exchange.last("INFO"))).toMatch(/^4101.*8380c0a2/);
    expect(outcomes).toEqual(["delivered confirmed"]);
  });

  test("in a PRI before the BYE reaches the caller before its own BYE", async () => {
    const { phone, exchange, outcomes, fromPhone } = await trunks();
    const { toExchange } = await fromPhone();
    await exchange.request("INFO", toExchange, isup(`42 01 ${TARIFF_APP} 00`));
    await exchange.request("BYE", toExchange, isup(REL));
    expect(phone.last("BYE")).toBeUndefined();
    await phone.reply(phone.last("INFO"), 200);
    expect(phone.said()).toEqual(["INFO", "BYE"]);
    expect(outcomes).toEqual(["delivered confirmed"]);
  });

  test("in the callee's BYE crosses before the REL", async () => {
    const { phone, exchange, outcomes, fromExchange } = await trunks();
    const { toPhone, toExchange } = await fromExchange();
    await phone.request("BYE", toPhone, TARIFF_BODY);
    const info = exchange.last("INFO");
    await exchange.request("INFO", toExchange, isup(crgaFor(info)));
    expect(exchange.last("BYE")).toBeUndefined();
    await exchange.reply(info, 200);
    expect(isupIn(exchange.last("BYE"))).toMatch(/^0c/);
    expect(outcomes).toEqual(["delivered confirmed"]);
  });

  test("that still waits at the end goes in a PRI before the BYE", async () => {
    const { phone, exchange, fromExchange, clock } = await trunks();
    const { toPhone } = await fromExchange();
    takeInfos(exchange);
    await phone.request("INFO", toPhone, TARIFF_BODY);
    await phone.request("BYE", toPhone, { ...TARIFF_BODY, body: TARIFF_BODY.body.replace(">50<", ">60<") });
    await clock.run(4100);
    expect(exchange.heard.map((message) => isupIn(message).slice(0, 2))).toEqual(["41", "42", "0c"]);
  });

  test("in segments is joined", async () => {
    const { phone, exchange, outcomes, fromPhone } = await trunks();
    const { toExchange } = await fromPhone();
    takeInfos(phone);
    const ber = bytes(readFileSync("docs/examples/tariff.hex", "utf8").trim());
    // Q.763, 3.82: the first has a new sequence and one to follow; both have the reference 5.
    for (const app of [`83804185 ${hex(ber.subarray(0, 20))}`, `83800085 ${hex(ber.subarray(20))}`])
      await exchange.request("INFO", toExchange, isup(`41 01 ${parameter("78", app)} 00`));
    expect(tariffsAt(phone)).toHaveLength(1);
    expect(outcomes).toEqual(["delivered confirmed"]);
  });

  test("that is long goes in segments, one at a time", async () => {
    const { phone, exchange, fromExchange } = await trunks();
    const { toPhone } = await fromExchange();
    const [step] =
      /<communicationChargeSequenceCurrency>[\s\S]*?<\/communicationChargeSequenceCurrency>/.exec(
        TARIFF_BODY.body,
      );
    const body = TARIFF_BODY.body
      .replace(step, step.repeat(3))
      .replace(
        /<currentTariffCurrency>([\s\S]*)<\/currentTariffCurrency>/,
        "$&<tariffSwitchCurrency><nextTariffCurrency>$1</nextTariffCurrency><tariffSwitchOverTime>28</tariffSwitchOverTime></tariffSwitchCurrency>",
      )
      .replace("0282060101", `02820601${"01".repeat(90)}`);
    await phone.request("INFO", toPhone, { ...TARIFF_BODY, body });
    const first = exchange.last("INFO");
    expect(exchange.said()).toEqual(["INFO"]);
    await exchange.reply(first, 200);
    expect([isupIn(first), isupIn(exchange.last("INFO"))]).toEqual([
      expect.stringMatching(/^4101.*78..838041/),
      expect.stringMatching(/^4101.*78..838000/),
    ]);
  });

  test("is acknowledged by a CRGA in the 200 to its INFO", async () => {
    const { phone, exchange, outcomes, fromExchange } = await trunks();
    await phone.request("INFO", (await fromExchange()).toPhone, TARIFF_BODY);
    const info = exchange.last("INFO");
    await exchange.reply(info, 200, isup(crgaFor(info)));
    expect(outcomes).toEqual(["delivered confirmed"]);
  });

  test("is taken from the peer that a call has failed over to", async () => {
    const peers = [{ address: EXCHANGE }, { address: EXCHANGE, port: 5062 }];
    const { phone, exchange, outcomes, world } = await trunks({ sipI: { peers } });
    const second = new Phone(world, EXCHANGE, 5062, 5070);
    await phone.invite();
    await exchange.reply(exchange.last("INVITE"), 503, isup("0c 02 00 02 80a2"));
    expect(isupIn(second.last("INVITE"))).toBe(isupIn(exchange.last("INVITE")));
    await second.reply(second.last("INVITE"), 200, isup(`09 01 ${TARIFF_APP} 00`, { sdp: FAR_SDP }));
    await phone.ack(phone.last(200));
    expect([second.last("INFO")?.method, exchange.last("INFO")]).toEqual(["INFO", undefined]);
    expect(outcomes).toEqual(["delivered confirmed"]);
  });
});

test("a drain refuses a new call with a REL, and lets one that is up end by itself", async () => {
  const { phone, exchange, gateway, clock, fromExchange } = await trunks();
  const { toExchange } = await fromExchange();
  const stopped = gateway.stop(60_000);
  await exchange.invite(IAM());
  expect(isupIn(exchange.last(503))).toBe("0c0200028aa9");
  await clock.run(5000);
  expect(phone.said()).toEqual([]);
  await exchange.request("BYE", toExchange, isup(REL));
  await phone.reply(phone.last("BYE"), 200);
  await clock.run(100);
  await stopped;
});

test("an INVITE that has no hops left is not passed on", async () => {
  const { phone, exchange } = await trunks();
  await phone.invite({ headers: ["Max-Forwards: 0"] });
  await exchange.invite(IAM({ headers: ["Max-Forwards: 0"] }));
  expect([phone.said(), exchange.said()]).toEqual([["483 INVITE"], ["483 INVITE"]]);
});

test.each([
  ["REL", `0c 02 04 02 8090 ${TARIFF_APP} 00`],
  ["RLC", `10 01 ${TARIFF_APP} 00`],
])("a tariff in the %s of a BYE is reported", async (_, message) => {
  const { exchange, outcomes, fromPhone, clock } = await trunks();
  await exchange.request("BYE", (await fromPhone()).toExchange, isup(message));
  await clock.run(10_000);
  expect(outcomes).toEqual([expect.stringMatching(/^discarded/)]);
});

describe("the tariff of a fork that does not answer", () => {
  test("ends the call, although the fork that answers has sent one first", async () => {
    const { phone, exchange, logged } = await trunks();
    await phone.invite();
    const invite = exchange.last("INVITE");
    for (const tag of ["a", "b"]) await exchange.reply(invite, 183, isup(APM, { tag }));
    await exchange.reply(invite, 200, isup("09 00", { sdp: FAR_SDP, tag: "a" }));
    expect(logged(/call ended/)).toMatchObject([{ answered: false, cause: 127 }]);
  });

  test("is reported and charges nothing, where the answer has overtaken it", async () => {
    const { phone, exchange, outcomes, fromPhone } = await trunks();
    await exchange.reply((await fromPhone()).toExchange, 183, isup(APM, { tag: "other" }));
    expect(tariffsAt(phone)).toEqual([]);
    expect(outcomes).toEqual([expect.stringMatching(/^discarded/)]);
  });
});

/** The callee has answered, and our 200 waits for the PRACK of its ACM. */
async function answerBehindPrack(config) {
  const rig = await trunks(config);
  await rig.exchange.invite(IAM({ headers: WITH_100REL }));
  const invite = rig.phone.last("INVITE");
  await rig.phone.reply(invite, 180);
  await rig.phone.reply(invite, 200, { body: SDP });
  expect(rig.exchange.last(200)).toBeUndefined();
  return { ...rig, invite, ringing: rig.exchange.last(180) };
}

test("a 200 that goes after the callee has hung up still answers the offer", async () => {
  const { phone, exchange, invite, ringing } = await answerBehindPrack();
  await phone.request("BYE", invite);
  await exchange.prack(ringing);
  expect(sdpIn(exchange.last(200))).toBe(SDP);
});

test.each([
  ["the callee hangs up", ({ phone, invite }) => phone.request("BYE", invite), 4100],
  ["the gateway stops", ({ gateway }) => void gateway.stop(0), 10],
])("an answer that still waits when %s is neither sent nor billed", async (_, end, ms) => {
  const rig = await answerBehindPrack();
  const { exchange, clock, logged, ringing } = rig;
  await end(rig);
  await clock.run(ms);
  expect(logged(/call ended/)).toMatchObject([{ answered: false }]);
  await exchange.prack(ringing);
  expect(exchange.last(200)).toBeUndefined();
  expect(isupIn(exchange.heard.find(({ status }) => status >= 400))).toMatch(/^0c/);
});

test("a gateway that stops sends a REL that waits behind an unanswered INFO", async () => {
  const { phone, exchange, gateway, clock, fromExchange } = await trunks();
  await phone.request("INFO", (await fromExchange()).toPhone, TARIFF_BODY);
  const stopped = gateway.stop(0);
  await clock.run(20_000);
  await stopped;
  expect(exchange.heard.filter(({ method }) => method === "BYE").map(isupIn)).toContain("0c0200028aa9");
});

test("a forwarding party that only the IAM withholds stays withheld", async () => {
  const { phone, exchange } = await trunks();
  const more = `${parameter("0b", "0314 0411111111")} ${parameter("13", "0331")}`;
  const headers = ["Diversion: <tel:+494011111111>;reason=unconditional"];
  await exchange.invite(isup(iamOf({ more }), { sdp: FAR_SDP, headers }));
  expect(phone.last("INVITE").text).toMatch(/privacy=(full|history)/i);
});

test("a SIP-I tariff gives the caller advice of charge", async () => {
  const { phone, exchange, clock } = await trunks({ billing: { ioi: "example.net", advice: {} } });
  for (const peer of [phone, exchange]) takeInfos(peer);
  await phone.invite();
  const invite = exchange.last("INVITE");
  await exchange.reply(invite, 200, isup(`09 01 ${TARIFF_APP} 00`, { sdp: FAR_SDP }));
  await phone.ack(phone.last(200));
  await clock.run(70_500);
  await exchange.request("BYE", invite, isup(REL));
  // EUR 0.50 for the first minute, and 11 seconds begun at EUR 0.01.
  expect(phone.last("BYE").text).toMatch(/<currency-amount>0.61</);
});

test("a tariff in a second IAM of the INVITE is reported", async () => {
  const { exchange, outcomes } = await trunks();
  const { type, body } = IAM();
  const second = isup(iamOf({ more: TARIFF_APP }));
  const parts = body.replace(
    "--b--",
    () => `--b\r\nContent-Type: ${second.type}\r\n\r\n${second.body}\r\n--b--`,
  );
  await exchange.invite({ type, body: parts });
  expect(outcomes).toEqual([expect.stringMatching(/^discarded/)]);
});
