// The octets are Q.763's, and the carriage Q.1912.5's.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { toIsup } from "../../../../src/index.js";
import { hex } from "../../../support/build.js";
import {
  crgaFor,
  FAR_SDP,
  isup,
  isupIn,
  RELIABLE,
  sdpIn,
  trunks,
  WITH_100REL,
} from "../../../support/trunks.js";
import { iamOf, PEER, Phone, parameter, SDP, TARIFF_APP, TARIFF_BODY } from "../../../support/wired.js";

/** The add-on of docs/examples, addressed to whoever sent this CRGA. */
function addOnAfter(crga) {
  const [, reference] = /8005028206020981..(.*?)a3/.exec(isupIn(crga));
  const to = `<networkIdentification>0282060209</networkIdentification><referenceID>${Number.parseInt(reference, 16)}</referenceID>`;
  const xml = readFileSync("docs/examples/add-on.xml", "utf8").replace(
    "</originationIdentification>",
    `$&<destinationIdentification>${to}</destinationIdentification>`,
  );
  return parameter("78", `8380c0 ${hex(toIsup(xml).ber)}`);
}
const ACM_WITH_TARIFF = `06 1214 01 ${TARIFF_APP} 00`;
const rel = (cause) => `0c 02 00 02 80 ${(0x80 | cause).toString(16)}`;
const IAM = (more) => isup(iamOf(), { sdp: FAR_SDP, ...more });

describe("a call to SIP-I", () => {
  test("has its CRGA in an early INFO, and ends with REL and RLC", async () => {
    const { phone, exchange, outcomes, gateway, logged, clock } = await trunks();
    await phone.invite({ headers: [...WITH_100REL, "Max-Forwards: 12"] });
    const invite = exchange.last("INVITE");
    expect(invite.uri).toMatch(/^sip:\+499001234567@/);
    expect(invite.text).toContain("ISUP;version=itu-t92+\r\nContent-Disposition: signal;handling=required");
    expect([sdpIn(invite), invite.get("max-forwards")]).toEqual([SDP, "11"]);
    expect(isupIn(invite)).toMatch(/^01.{14}0703100910325476/);

    await exchange.reply(invite, 183, isup(ACM_WITH_TARIFF, { sdp: FAR_SDP, headers: RELIABLE(1) }));
    await exchange.reply(exchange.last("PRACK"), 200);
    const progress = phone.last(183);
    expect(sdpIn(progress)).toBe(FAR_SDP);
    expect(progress.text).toContain("sci+xml");
    await phone.prack(progress);
    expect(isupIn(exchange.last("INFO"))).toMatch(/^4101.*78..8380c0a2/);
    await exchange.reply(exchange.last("INFO"), 200);

    await exchange.reply(invite, 200, isup("09 00"));
    await phone.ack(phone.last(200));
    await clock.run(10_000);
    await exchange.request("BYE", invite, isup(rel(16)));
    expect(isupIn(exchange.last(200, "BYE"))).toBe("1000");
    expect(phone.last("BYE").get("reason")).toBe("Q.850;cause=16");
    expect(phone.heard.filter(({ text }) => /isup/i.test(text))).toEqual([]);
    expect(exchange.heard.filter(({ text }) => text.includes("sci+xml"))).toEqual([]);
    expect(outcomes).toEqual(["delivered confirmed"]);
    expect(logged(/call ended/)).toMatchObject([{ total: "0.5", sipICallId: invite.get("call-id") }]);
    expect(gateway.status.calls).toBe(0);
  });

  test.each([
    ["the REL", isup(rel(17), { headers: ["Reason: Q.850;cause=1"] }), "486 17"],
    ["the Reason", { headers: ["Reason: Q.850;cause=1"] }, "404 1"],
    ["the status", {}, "408 18"],
  ])("fails with the cause of %s", async (_, more, expected) => {
    const { phone, exchange } = await trunks();
    await phone.invite();
    await exchange.reply(exchange.last("INVITE"), 480, more);
    const { status, get } = phone.heard.at(-1);
    expect(`${status} ${get("reason").split("=")[1]}`).toBe(expected);
  });

  test("goes by the status where the ISUP disagrees, or is missing", async () => {
    const { phone, exchange } = await trunks();
    await phone.invite();
    const invite = exchange.last("INVITE");
    await exchange.reply(invite, 183, isup(`41 01 ${parameter("78", "8580c0 00")} 00`));
    await exchange.reply(invite, 183, isup("09 00"));
    await exchange.request("INFO", invite, isup("09 00"));
    expect(phone.said()).toEqual(["100 INVITE"]);
    await exchange.reply(invite, 180, isup("06 1214 00"));
    await exchange.reply(invite, 200, { body: FAR_SDP });
    expect(phone.said()).toEqual(["180 INVITE", "200 INVITE"]);
  });

  test("takes a repeated response or request once", async () => {
    const { phone, exchange, outcomes, logged } = await trunks();
    phone.react = (message) => message.method === "INFO" && phone.replyAtOnce(message, 200);
    exchange.react = (message) => message.method === "INFO" && exchange.replyAtOnce(message, 200);
    await phone.invite();
    const invite = exchange.last("INVITE");
    for (const _ of [1, 2]) await exchange.reply(invite, 183, isup(ACM_WITH_TARIFF));
    await exchange.reply(invite, 200, isup("09 00", { sdp: FAR_SDP }));
    await phone.ack(phone.last(200));
    const addOn = addOnAfter(exchange.last("INFO"));
    for (const branch of ["z9hG4bKa", "z9hG4bKa", "z9hG4bKb"])
      await exchange.request("INFO", invite, isup(`41 01 ${addOn} 00 0d0a`, { cseq: 7, branch }));
    await exchange.request("BYE", invite, { cseq: 8 });
    expect(isupIn(exchange.last(200, "BYE"))).toBeUndefined();
    expect(outcomes).toEqual(["delivered confirmed", "delivered confirmed"]);
    // EUR 0.50 and the add-on of EUR 1.99.
    expect(logged(/call ended/)[0].total).toBe("2.49");
  });

  test("sends its PRACK anew where the CRGA has overtaken it", async () => {
    const { phone, exchange } = await trunks();
    await phone.invite();
    await exchange.reply(exchange.last("INVITE"), 183, isup(ACM_WITH_TARIFF, { headers: RELIABLE(7) }));
    await exchange.reply(exchange.last("INFO"), 200);
    for (let count = 0; count < 4; count++) await exchange.reply(exchange.last("PRACK"), 500);
    const pracks = exchange.heard.filter(({ method }) => method === "PRACK");
    expect(pracks.map((one) => `${one.get("cseq")}, ${one.get("rack")}`)).toEqual(
      [2, 4, 5].map((number) => `${number} PRACK, 7 1 INVITE`),
    );
  });

  test("reports a tariff whose response the answer has overtaken, and does not acknowledge it", async () => {
    const { phone, exchange, outcomes, logged } = await trunks();
    await phone.invite();
    const invite = exchange.last("INVITE");
    await exchange.reply(invite, 200, isup("09 00", { sdp: FAR_SDP }));
    await phone.ack(phone.last(200));
    for (const _ of [1, 2]) await exchange.reply(invite, 183, isup(ACM_WITH_TARIFF));
    expect([exchange.last("INFO"), phone.last("INFO")]).toEqual([undefined, undefined]);
    expect([outcomes, logged(/overtaken this ACM/).length]).toEqual([["discarded released"], 1]);
  });

  test("is cancelled with a Reason", async () => {
    const { phone, exchange } = await trunks();
    await phone.invite({ callId: "c" });
    await exchange.reply(exchange.last("INVITE"), 180, isup("06 1614 00"));
    await phone.request("BYE", phone.last(180), { headers: ["Reason: Q.850;cause=31"] });
    expect(exchange.last("CANCEL").get("reason")).toBe("Q.850;cause=31");
  });

  test.each([
    ["T7", [], 20_000, 504],
    ["T9", ["06 1614 00"], 90_000, 480],
  ])("ends at %s", async (_, messages, ms, status) => {
    const { phone, exchange, clock } = await trunks();
    await phone.invite();
    const invite = exchange.last("INVITE");
    await exchange.reply(invite, 100);
    for (const message of messages) await exchange.reply(invite, 180, isup(message));
    await clock.run(ms - 100);
    expect(phone.last(status)).toBeUndefined();
    await clock.run(200);
    expect([phone.last(status), exchange.last("CANCEL")]).not.toContain(undefined);
  });

  test("fails at a 415 where its ISUP is required", async () => {
    const { phone, exchange, logged } = await trunks();
    await phone.invite();
    await exchange.reply(exchange.last("INVITE"), 415);
    expect(exchange.said()).toEqual(["INVITE", "ACK"]);
    expect(phone.last(501)).toBeDefined();
    expect(logged(/does not take our ISUP/)).toHaveLength(1);
  });

  test("goes on without ISUP after a 415 where that is optional, and reports each tariff", async () => {
    const labels = { handling: "optional", version: "spirou", base: "itu-t92+" };
    const { phone, exchange, outcomes } = await trunks({ sipI: { isup: labels } });
    await phone.invite();
    expect(exchange.last("INVITE").text).toContain("ISUP;version=spirou;base=itu-t92+");
    await exchange.reply(exchange.last("INVITE"), 415);
    const again = exchange.last("INVITE");
    expect([again.get("content-type"), sdpIn(again)]).toEqual(["application/sdp", SDP]);
    await exchange.reply(again, 200, { body: FAR_SDP });
    const answer = phone.last(200);
    await phone.ack(answer);
    await phone.request("INFO", answer, TARIFF_BODY);
    await phone.request("BYE", answer);
    expect(outcomes).toEqual([expect.stringMatching(/^(undelivered|refused|discarded) /)]);
    expect(exchange.last("INFO")).toBeUndefined();
    expect(exchange.last("BYE").body).toHaveLength(0);
  });

  test.each([
    [
      "speaks ANSI",
      (reply) => reply(183, isup("06 1214 00", { type: "application/isup;version=ansi" })),
      /ANSI/,
    ],
    [
      "answers from another fork than that of the tariff",
      async (reply) => {
        await reply(183, isup(ACM_WITH_TARIFF, { tag: "a" }));
        await reply(200, isup("09 00", { sdp: FAR_SDP, tag: "b" }));
      },
      /another fork/,
    ],
  ])("is released where the callee %s", async (_, play, why) => {
    const { phone, exchange, logged } = await trunks();
    await phone.invite();
    const invite = exchange.last("INVITE");
    await play((status, more) => exchange.reply(invite, status, more));
    expect(phone.said().at(-1)).toBe("500 INVITE");
    expect(logged(/the call is released/)[0].message).toMatch(why);
    expect(logged(/call ended/)[0].answered).toBe(false);
  });
});

describe("a call from SIP-I", () => {
  test("has a tariff in a reliable 183, and its 200 waits for the PRACK", async () => {
    const { phone, exchange, outcomes } = await trunks();
    await exchange.invite(IAM({ headers: WITH_100REL }));
    const invite = phone.last("INVITE");
    expect([invite.get("content-type"), sdpIn(invite)]).toEqual(["application/sdp", FAR_SDP]);
    await phone.reply(invite, 183, TARIFF_BODY);
    await phone.reply(invite, 200, { body: SDP });
    const progress = exchange.last(183);
    expect(isupIn(progress)).toMatch(/^06....01.*78..8380c0a0/);
    expect(exchange.last(200)).toBeUndefined();
    await exchange.prack(progress);
    await exchange.request("INFO", progress, isup(crgaFor(progress)));
    expect([isupIn(exchange.last(200)), sdpIn(exchange.last(200))]).toEqual(["0900", SDP]);
    expect(outcomes).toEqual(["delivered confirmed"]);
  });

  test("without 100rel has an early APM in an INFO", async () => {
    const { phone, exchange } = await trunks();
    await exchange.invite(IAM());
    const invite = phone.last("INVITE");
    await phone.reply(invite, 180);
    await phone.request("INFO", invite, TARIFF_BODY);
    expect([isupIn(exchange.last(180)), isupIn(exchange.last("INFO"))]).toEqual([
      expect.stringMatching(/^0616/),
      expect.stringMatching(/^4101.*78..8380c0a0/),
    ]);
  });

  test("is answered with a CON where there was no ACM, and cleared with a REL", async () => {
    const { phone, exchange, fromExchange } = await trunks();
    const { toPhone, toExchange } = await fromExchange();
    expect(isupIn(toExchange)).toMatch(/^07/);
    await phone.request("BYE", toPhone);
    expect(isupIn(exchange.last("BYE"))).toBe("0c0200028a90");
  });

  test("is refused with a REL", async () => {
    const { phone, exchange } = await trunks();
    await exchange.invite(IAM());
    await phone.reply(phone.last("INVITE"), 486);
    expect(isupIn(exchange.last(486))).toBe("0c0200028a91");
  });

  test("reports a tariff at once whose INFO gets a 415, and stays up", async () => {
    const { phone, exchange, fromExchange, outcomes, gateway } = await trunks();
    const { toPhone } = await fromExchange();
    await phone.request("INFO", toPhone, TARIFF_BODY);
    await exchange.reply(exchange.last("INFO"), 415);
    expect([outcomes, gateway.status.calls]).toEqual([["undelivered isup-lost"], 1]);
  });

  test("rings no longer than T9, since the exchange may have died", async () => {
    const { phone, exchange, clock, gateway } = await trunks();
    await exchange.invite(IAM());
    await phone.reply(phone.last("INVITE"), 180);
    await clock.run(89_000);
    expect(gateway.status.calls).toBe(1);
    await clock.run(2000);
    expect([gateway.status.calls, phone.last("CANCEL").get("reason")]).toEqual([0, "Q.850;cause=19"]);
    expect(isupIn(exchange.last(480))).toBe("0c0200028a93");
  });

  test("is not billed as answered without the ACK", async () => {
    const { phone, exchange, clock, logged } = await trunks();
    await exchange.invite(IAM());
    await phone.reply(phone.last("INVITE"), 200, { body: SDP });
    await clock.run(40_000);
    expect(logged(/call ended/)[0].answered).toBe(false);
    expect(phone.last("BYE")).toBeDefined();
  });

  test.each([
    ["the request URI", { user: "+499007654321" }, /^INVITE sip:\+499007654321@/],
    ["bare digits that are the IAM's", { user: "9001234567" }, /^INVITE sip:\+499001234567@/],
    ["the IAM, where the URI has no number", { user: "trunk" }, /^INVITE sip:\+499001234567@/],
    ["the IAM, and not From", { from: "+4940111" }, /P-Asserted-Identity: <sip:\+493012345678@/],
    [
      "P-Asserted-Identity",
      { headers: ["P-Asserted-Identity: <tel:+4940111>"] },
      /P-Asserted-Identity: <sip:\+4940111@/,
    ],
    ["Privacy", { headers: ["Privacy: id"] }, /From: "Anonymous"/],
  ])("has its numbers from %s", async (_, more, expected) => {
    const { phone, exchange } = await trunks();
    await exchange.invite(IAM(more));
    expect(phone.last("INVITE").text).toMatch(expected);
  });

  test("keeps a number withheld that only the IAM withholds", async () => {
    const { phone, exchange } = await trunks();
    await exchange.invite(isup(iamOf().replace("0313", "0317"), { sdp: FAR_SDP }));
    expect(phone.last("INVITE").get("from")).toMatch(/^"Anonymous"/);
  });

  test.each([
    "application/isup; version=itu-t92+; base=itu-t92+",
    "application/ISUP;base=itu-t92+;version=itu-t",
    "application/isup; version=spirou; base=itu-t92+",
    "application/ISUP;version=ITU-93",
    "application/ISUP;\r\n base=etsi121",
    "application/isup",
  ])("is read as %j", async (type) => {
    const { phone, exchange } = await trunks();
    await exchange.invite(isup(`${iamOf()} 0000 0d0a`, { sdp: FAR_SDP, type, user: "trunk" }));
    expect(phone.last("INVITE").uri).toMatch(/^sip:\+499001234567@/);
  });

  test.each([
    [415, /ANSI/, isup(iamOf(), { sdp: FAR_SDP, type: "application/ISUP;version=nxv3;base=ansi00" })],
    [415, /ANSI/, isup(iamOf(), { type: "application/ISUP;version=gr317" })],
    [400, /cut short/, isup("01 00 2001", { sdp: FAR_SDP })],
    [400, /no IAM/, isup("09 00")],
  ])("gets %i for %s", async (status, why, body) => {
    const { phone, exchange, logged } = await trunks();
    await exchange.invite(body);
    expect(exchange.last(status).get("warning")).toMatch(why);
    expect(logged(/call refused/)[0].why).toMatch(why);
    expect(phone.said()).toEqual([]);
  });

  test.each([
    ["none", "", ["INVITE"], undefined],
    ["discard it", "3902 fe90", ["INVITE"], undefined],
    ["discard it, and say so", "3902 fe94", ["INVITE"], "2f0200038ae3fe"],
    ["release", "3902 fe82", [], "0c0200038ae3fe"],
  ])("obeys the instruction for an unknown parameter: %s", async (_, instruction, said, answer) => {
    const { phone, exchange } = await trunks();
    await exchange.invite(isup(iamOf({ more: `fe01aa ${instruction}` }), { sdp: FAR_SDP }));
    expect(phone.said()).toEqual(said);
    expect(exchange.heard.map(isupIn).find(Boolean)).toBe(answer);
  });

  test("ends when it is suspended and not resumed", async () => {
    const { phone, exchange, fromPhone, clock } = await trunks({ isup: { t6Ms: 1000 } });
    const { toExchange } = await fromPhone();
    for (const message of ["0d 01 00", "0e 01 00"]) await exchange.request("INFO", toExchange, isup(message));
    await clock.run(2000);
    expect(phone.last("BYE")).toBeUndefined();
    await exchange.request("INFO", toExchange, isup("0d 01 00"));
    await clock.run(1100);
    expect(phone.last("BYE").get("reason")).toBe("Q.850;cause=102");
  });
});

describe("trust", () => {
  test("ISUP from the plain side sets no charge, and sci+xml from the SIP-I side none", async () => {
    const { phone, exchange, fromPhone, outcomes } = await trunks();
    const { toPhone, toExchange } = await fromPhone();
    await phone.request("INFO", toPhone, isup(`41 01 ${TARIFF_APP} 00`));
    await exchange.request("INFO", toExchange, TARIFF_BODY);
    expect([phone.said(), exchange.said()]).toEqual([["415 INFO"], ["415 INFO"]]);
    expect(outcomes).toEqual([expect.stringMatching(/^discarded/)]);
  });

  test("a plain peer is not heard on the SIP-I port", async () => {
    const { phone, world, gateway } = await trunks();
    await new Phone(world, PEER, 5062, 5070).invite(IAM());
    expect([phone.said(), gateway.status.calls]).toEqual([[], 0]);
  });
});

test.each([
  [
    { m3ua: {}, media: [], isup: { circuits: [1] } },
    /sipI: it cannot stand beside m3ua, media, isup.circuits/,
  ],
  [{ sipI: { port: 5060 } }, /sipI.port/],
  [{ isup: { overlap: true } }, /isup.overlap/],
  [{ sipI: { isup: { version: "a\r\nb" } } }, /sipI.isup.version/],
  [{ sipI: { peers: [{ address: PEER, multipart: false }] } }, /sipI.peers\[0\].multipart/],
])("the configuration %j is refused", async (config, why) => {
  await expect(trunks(config)).rejects.toThrow(why);
});
