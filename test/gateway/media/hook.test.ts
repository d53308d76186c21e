// Offer and answer, early media, preconditions, and a media gateway that takes its time.
import { describe, expect, test } from "vitest";
import { iamOf, SDP, sdpOf, TARIFF_APP, TARIFF_BODY, wired } from "../../support/wired.js";

const RELIABLE = "Supported: 100rel";
const portOf = ({ body }) => Number(/m=audio (\d+)/.exec(`${body}`)?.[1]) || undefined;

describe("a call without media", () => {
  const BAD = [
    ["no SDP", ""],
    ["port 0", sdpOf("m=audio 0 RTP/AVP 8")],
    ["another codec", sdpOf("m=audio 4000 RTP/AVP 18")],
  ];

  test.each(BAD)("a 200 with %s is never an ANM", async (_, body) => {
    const { exchange, phone, logged } = await wired();
    await exchange.send(2, iamOf());
    await phone.reply(phone.last("INVITE"), 200, { body });
    expect([exchange.said(), phone.said()]).toEqual([["2 0c0200028ac1"], ["INVITE", "ACK", "BYE"]]);
    expect(logged(/call ended/)[0].answered).toBe(false);
  });

  test.each(BAD)("an ACK or a PRACK with %s ends it", async (_, body) => {
    const { exchange, phone } = await wired();
    await phone.invite({ body: "" });
    await exchange.send(1, "09 00");
    await phone.ack(phone.last(200), { body });
    await phone.invite({ body: "", headers: ["Require: 100rel"] });
    await exchange.send(3, "06 1614 00");
    await phone.prack(phone.last(180), { body });
    expect([exchange.types(), phone.last("BYE").method, phone.last(488).status]).toEqual([
      ["1 01", "1 0c", "3 01", "3 0c"],
      "BYE",
      488,
    ]);
  });

  test.each([
    ["its own", "phone", "2 09"],
    ["another", "other", "2 0c"],
  ])("a 200 without SDP counts on the early answer of %s fork", async (_, tag, last) => {
    const { exchange, phone } = await wired();
    await exchange.send(2, iamOf());
    const invite = phone.last("INVITE");
    await phone.reply(invite, 183, { body: SDP, tag });
    await phone.reply(invite, 200);
    expect(exchange.types().at(-1)).toBe(last);
  });

  test.each([
    ["multipart/mixed;boundary=gone", SDP, 400],
    ["application/x-unknown", "x", 415],
    ["application/sdp", sdpOf("m=audio 4000 RTP/AVP 18"), 488],
  ])("a body of %s is refused, and a call goes on without it", async (type, body, status) => {
    const { exchange, phone, fromSip } = await wired();
    await phone.invite({ type, body });
    expect([phone.said(), exchange.said()]).toEqual([[`${status} INVITE`], []]);
    await phone.request("INVITE", await fromSip(), { type, body });
    expect([phone.said(), exchange.said()]).toEqual([[`${status} INVITE`], []]);
  });
});

describe("early media", () => {
  const KNOWS = ["P-Early-Media: supported"];

  test.each([
    ["ringing", [], ["06 1614 00"], [[180, undefined, undefined]]],
    ["ringing, to an IMS", KNOWS, ["06 1614 00"], [[180, 20_000, "sendonly"]]],
    ["an announcement in the ACM", [], ["06 1614 01 290101 00"], [[180, 20_000, "sendonly"]]],
    ["a network beyond ISUP, to an IMS", KNOWS, ["06 1201 00"], [[183, 20_000, "sendonly"]]],
    [
      "an announcement with its tariff",
      [RELIABLE],
      [`06 1214 01 290101 ${TARIFF_APP} 00`],
      [[183, 20_000, "sendonly"]],
    ],
    ["a menu", KNOWS, ["06 1214 01 740181 00"], [[183, 20_000, "sendrecv"]]],
    [
      "an announcement later, twice",
      KNOWS,
      ["06 1214 00", "2c 03 00", "2c 03 00"],
      [
        [183, 20_000, undefined],
        [183, 20_000, "sendonly"],
      ],
    ],
  ])("from the exchange: %s", async (_, headers, messages, expected) => {
    const { exchange, phone } = await wired();
    await phone.invite({ headers });
    for (const message of messages) await exchange.send(1, message);
    expect(phone.heard.slice(1).map((one) => [one.status, portOf(one), one.get("p-early-media")])).toEqual(
      expected,
    );
  });

  const pem = (value) => ({ body: SDP, headers: [`P-Early-Media: ${value}`] });
  test.each([
    ["ringing", [[180]], ["06160100"]],
    ["a 183 with SDP", [[183, { body: SDP }]], ["0612010129010100"]],
    ["a 183 that forbids it", [[183, pem("inactive")]], ["06120100"]],
    [
      "leave that comes later, once",
      [[183, pem("inactive")], [183, pem("gated, sendonly")], [183, pem("sendrecv")], [180]],
      ["06120100", "2c030129010100", "2c010129010100"],
    ],
  ])("from SIP: %s", async (_, responses, expected) => {
    const { exchange, phone } = await wired();
    await exchange.send(2, iamOf());
    const invite = phone.last("INVITE");
    for (const [status, more] of responses) await phone.reply(invite, status, more);
    expect([invite.get("p-early-media"), exchange.said()]).toEqual([
      "supported",
      expected.map((hex) => `2 ${hex}`),
    ]);
  });
});

describe("preconditions", () => {
  const offer = (local, type = "qos") =>
    sdpOf(
      "m=audio 4000 RTP/AVP 8",
      `a=curr:${type} local ${local}`,
      `a=curr:${type} remote none`,
      `a=des:${type} mandatory local sendrecv`,
      `a=des:${type} optional remote sendrecv`,
    );
  const headers = [RELIABLE, "Require: precondition", "Allow: UPDATE"];

  async function waiting() {
    const rig = await wired();
    await rig.phone.invite({ headers, body: offer("none") });
    const early = rig.phone.last(183);
    await rig.phone.prack(early);
    return { ...rig, early };
  }

  test("the IAM waits until the caller has its resources", async () => {
    const { exchange, phone, early } = await waiting();
    expect([exchange.said(), early.text]).toEqual([[], expect.stringContaining("a=curr:qos local sendrecv")]);
    await phone.request("UPDATE", early, { body: offer("sendrecv") });
    expect(phone.last(200, "UPDATE").text).toMatch(/o=- 1 2 .*a=curr:qos remote sendrecv/s);
    await exchange.send(1, "09 00");
    expect([exchange.types(), phone.last(200).body.length]).toEqual([["1 01"], 0]);
  });

  test("or for 30 s, and the exchange never hears of the call", async () => {
    const { exchange, phone, clock, gateway } = await waiting();
    await clock.run(30_000);
    expect([phone.last(580).status, exchange.said(), gateway.status.circuits.idle]).toEqual([580, [], 4]);
  });

  test("if the exchange takes the circuit meanwhile, the caller learns the next one", async () => {
    const { exchange, phone, early } = await waiting();
    await exchange.send(1, iamOf());
    await phone.request("UPDATE", early, { body: offer("sendrecv") });
    expect([portOf(early), portOf(phone.last(200, "UPDATE")), exchange.types()]).toEqual([
      20_000,
      20_004,
      ["3 01"],
    ]);
  });

  test("and by an UPDATE of ours if the IAM is refused", async () => {
    const { exchange, phone, early } = await waiting();
    await phone.request("UPDATE", early, { body: offer("sendrecv") });
    await exchange.send(1, "0c 02 00 02 80ac");
    expect([portOf(phone.last("UPDATE")), exchange.types()]).toEqual([20_004, ["1 01", "1 10", "3 01"]]);
  });

  test("an UPDATE that is refused is made good after answer, by a re-INVITE that outlasts a 491", async () => {
    const { exchange, phone, early, clock } = await waiting();
    await phone.request("UPDATE", early, { body: offer("sendrecv") });
    await exchange.send(1, "0c 02 00 02 80ac");
    await phone.reply(phone.last("UPDATE"), 500);
    await exchange.send(3, "09 00");
    await phone.ack(phone.last(200));
    await phone.reply(phone.last("INVITE"), 491);
    phone.said();
    await clock.run(2200);
    await phone.reply(phone.last("INVITE"), 200, { body: SDP });
    expect([portOf(phone.last("INVITE")), phone.said()]).toEqual([20_004, ["INVITE", "ACK"]]);
  });

  test.each([
    [headers, offer("sendrecv"), "100 INVITE", ["1 01"]],
    [["Supported: precondition"], offer("none"), "421 INVITE", []],
    [headers, offer("none", "sec"), "580 INVITE", []],
  ])("with %j it is settled at once", async (given, body, response, isup) => {
    const { exchange, phone } = await wired();
    await phone.invite({ headers: given, body });
    expect([phone.said(), exchange.types()]).toEqual([[response], isup]);
  });
});

describe("a media hook that returns promises", () => {
  /** Each call of the hook waits until the test settles it. */
  async function slow() {
    const [calls, open] = [[], []];
    const step = (name) => (cic) => {
      calls.push(`${name} ${cic}`);
      return new Promise((resolve, reject) => open.push({ resolve, reject, cic }));
    };
    const media = { describe: step("describe"), answered: step("answered"), released: step("released") };
    const rig = await wired({}, { media });
    const settle = async (how = "resolve", value) => {
      const next = open.shift();
      next[how](value ?? sdpOf(`m=audio ${30_000 + next.cic} RTP/AVP 8`));
      await rig.clock.run(5);
    };
    return { ...rig, calls, settle };
  }

  test("the IAM waits for it, and two calls never share a circuit", async () => {
    const { phone, exchange, calls, settle } = await slow();
    await phone.invite();
    await phone.invite();
    expect([calls, exchange.said()]).toEqual([["describe 1", "describe 3"], []]);
    await settle();
    await exchange.send(1, "09 00");
    expect([exchange.types(), portOf(phone.last(200))]).toEqual([["1 01"], 30_001]);
  });

  test("a call that is cancelled meanwhile sends no IAM, and is released after it was described", async () => {
    const { phone, exchange, calls, settle } = await slow();
    await phone.invite({ callId: "one" });
    await phone.request("CANCEL", phone.last(100), { cseq: 1, branch: "z9hG4bKone" });
    expect(calls).toEqual(["describe 1"]);
    await settle();
    expect([calls, exchange.said(), phone.last(487).status]).toEqual([["describe 1", "released 1"], [], 487]);
  });

  test("an IAM on that circuit wins it, in the hook's order too", async () => {
    const { phone, exchange, calls, settle } = await slow();
    await phone.invite();
    await exchange.send(1, iamOf());
    for (let left = 4; left > 0; left--) await settle();
    expect(calls).toEqual(["describe 1", "describe 3", "released 1", "describe 1"]);
    expect([exchange.types(), portOf(phone.last("INVITE"))]).toEqual([["3 01"], 30_001]);
  });

  test.each([
    ["rejects", (rig) => rig.settle("reject", new Error("no DSP"))],
    ["hangs", (rig) => rig.clock.run(5000)],
  ])("one that %s costs that call alone", async (_, fail) => {
    const rig = await slow();
    await rig.phone.invite();
    await rig.exchange.send(2, iamOf());
    await fail(rig);
    await fail(rig);
    expect([rig.phone.last(488).status, rig.exchange.said()]).toEqual([488, ["2 0c0200028aaf"]]);
    expect(rig.gateway.status.calls).toBe(0);
  });

  test.each([
    ["resolve", "2 07"],
    ["reject", "2 0c"],
  ])("the exchange hears of the answer only once the hook has taken it: %s", async (how, told) => {
    const { phone, exchange, settle } = await slow();
    await exchange.send(2, iamOf());
    await settle();
    await phone.reply(phone.last("INVITE"), 200, { body: SDP });
    expect(exchange.said()).toEqual([]);
    await settle(how);
    expect(exchange.types()).toEqual([told]);
  });

  test.each([
    ["fails", (rig) => rig.settle("reject"), ["2 0c"], [false, 0]],
    [
      "is overtaken by a BYE",
      (rig, invite) => rig.phone.request("BYE", invite),
      ["2 09", "2 0c"],
      [true, 0.5],
    ],
  ])("an answer whose hook %s is billed only if the exchange has had it", async (_, next, told, ended) => {
    const rig = await slow();
    await rig.exchange.send(2, iamOf());
    await rig.settle();
    const invite = rig.phone.last("INVITE");
    await rig.phone.reply(invite, 183, TARIFF_BODY);
    await rig.acknowledge(2);
    await rig.phone.reply(invite, 200, { body: SDP });
    await rig.clock.run(100);
    await next(rig, invite);
    await rig.clock.run(4100);
    const [{ answered, total }] = rig.logged(/call ended/);
    expect([rig.exchange.types(), [answered, Number(total)]]).toEqual([told, ended]);
  });

  test("a re-INVITE waits for it; another offer meanwhile gets 500, and a BYE ends the wait", async () => {
    const { phone, exchange, settle } = await slow();
    await phone.invite();
    await settle();
    await exchange.send(1, "09 00");
    const answer = phone.last(200);
    await phone.ack(answer);
    phone.said();
    await phone.request("INVITE", answer, { body: SDP });
    await phone.request("UPDATE", answer, { body: SDP });
    await settle();
    await phone.ack(phone.last(200));
    await phone.request("INVITE", answer, { body: SDP });
    await phone.request("BYE", answer);
    expect(phone.said()).toEqual([
      "100 INVITE",
      "500 UPDATE",
      "200 INVITE",
      "100 INVITE",
      "200 BYE",
      "487 INVITE",
    ]);
  });
});
