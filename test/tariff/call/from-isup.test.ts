import { describe, expect, test } from "vitest";
import { encodeBer } from "../../../src/index.js";
import {
  aocrg,
  CCP,
  CDP,
  crga,
  crgt,
  format,
  hex,
  id,
  pulseAocrg,
  pulseCrgt,
  rate,
  start,
  stop,
  vector,
} from "../../support/build.js";
import { at, Host, OWN } from "../../support/host.js";
import { app, isup, SCI, sip } from "../../support/wire.js";

const T = crgt([rate(1)]);
const tlv = (tag, ...parts) =>
  `${tag}${(parts.join("").length / 2).toString(16).padStart(2, "0")}${parts.join("")}`;
const TAIL = "a30a80050282060101810101850108";

test.each(["IAM", "ACM", "CON", "CPG", "ANM", "APM", "PRI"])("a tariff is found in %s", (type) => {
  const host = new Host(type === "IAM" ? "isup" : "sip");
  host.raw(type, `2901 01 ${app("aabb", "8580c0")} ${app(T)}`);
  expect(host.crgas).toEqual([true]);
  expect(host.of("sendIsup")).toHaveLength(1);
});

describe("refusals", () => {
  const sixNetworks = [1, 2, 3, 4, 5, 6].map((network) =>
    crgt([rate(1)], { from: id(`0.2.262.${network}.1`, 1) }),
  );
  const cases = [
    ["no-tariff", [T], crgt(undefined, { to: OWN })],
    ["no-current-tariff", [], crgt(undefined, { next: [rate(1)], at: 40 })],
    ["format-changed", [T], pulseCrgt([[1, 17]], { to: OWN })],
    ["currency-changed", [T], crgt([rate(1)], { to: OWN, currency: "USD" })],
    ["too-many-networks", sixNetworks, crgt([rate(1)], { from: id("0.2.262.7.1", 1) })],
    ["wrong-destination", [], crgt([rate(1)], { to: OWN })],
    ["wrong-destination", [T], crgt([rate(1)], { to: id("0.2.262.2.9", 8) })],
    ["missing-destination", [T], T],
    ["no-agreement", [], crgt([rate(1)], { from: id("0.2.2620.1.1", 1) })],
    ["not-started", [T], aocrg(5, { to: OWN })],
    ["not-answered", [T], start()],
  ];

  function offer(earlier, message, options) {
    const host = Host.ringing("sip", { agreedNetworks: ["0.2.262"], ...options });
    for (const one of earlier) {
      host.isup("APM", one);
      host.confirm();
    }
    host.effects = [];
    host.isup("APM", message);
    return host;
  }

  test.each(cases)("%s", (reason, earlier, message) => {
    const host = offer(earlier, message);
    expect([host.outcomes, host.crgas, host.toSip]).toEqual([[`refused ${reason}`], [false], []]);
    expect(offer(earlier, message, { profile: { onFailure: "silent" } }).crgas).toEqual([]);
    expect(offer(earlier, message, { disabledRules: [reason] }).crgas).toEqual([true]);
  });

  test.each([
    ["indicators-missing", tlv("a1", "a103810105", TAIL)],
    ["incomplete-switchover", tlv("a0", "80020500", tlv("a1", tlv("a0", tlv("a1", "810128"))), TAIL)],
    ["incomplete-switchover", tlv("a0", "80020500", tlv("a1", tlv("a0", tlv("a1", "a00481020780"))), TAIL)],
    ["unrecognised-value", vector("spare scale").ber],
    ["no-amount", tlv("a1", "80020500", TAIL)],
    ["unreadable", vector("trailing octet").ber],
    ["unreadable", vector("extension to abort on").ber],
  ])("%s cannot be converted, and switched off is only discarded", (reason, ber) => {
    const [refused, discarded] = [offer([], ber), offer([], ber, { disabledRules: [reason] })];
    expect([refused.outcomes, refused.crgas]).toEqual([[`refused ${reason}`], [false]]);
    expect([discarded.outcomes, discarded.crgas]).toEqual([[`discarded ${reason}`], []]);
  });

  test("an unreadable sender gets no CRGA", () => {
    const host = offer([], vector("network outside 0.2").ber);
    expect([host.outcomes, host.crgas]).toEqual([["refused unrecognised-value"], []]);
  });

  test("a refused first request fixes neither the format nor the pair", () => {
    const host = offer([], pulseAocrg(3));
    host.isup("APM", T);
    expect(host.crgas).toEqual([false, true]);
  });

  test("further nodes of six networks are no seventh, and each instance has its own identifier", () => {
    const host = offer(sixNetworks, crgt([rate(1)], { from: id("0.2.262.6.2", 1) }));
    expect(host.toIsup).toEqual([["APM", crga(true, id("0.2.262.2.9", 13), id("0.2.262.6.2", 1))]]);
  });

  test("the queue and the number of instances are bounded", () => {
    const host = Host.answered("sip", { queueLimit: 2 });
    host.isup("APM", aocrg(1));
    host.isup("APM", aocrg(2, { to: OWN }), aocrg(3, { to: OWN }));
    expect([host.crgas, host.outcomes]).toEqual([[true, true, false], ["refused queue-full"]]);
    const many = Array.from({ length: 33 }, (_, index) =>
      crgt([rate(1)], { from: id("0.2.262.1.1", index) }),
    );
    expect(offer(many.slice(1), many[0]).outcomes).toEqual(["refused too-many-instances"]);
  });
});

describe("the carrier", () => {
  test("tariffs that wait for one reliable 1xx go as one part each", () => {
    const host = Host.ringing("sip");
    const tariffs = [1, 2, 3].map((node) => crgt([rate(node)], { from: id(`0.2.262.1.${node}`, 1) }));
    for (const tariff of tariffs) host.isup("APM", tariff);
    host.confirm();
    expect(host.toSip).toEqual([
      ["reliable-1xx", tariffs[0]],
      ["reliable-1xx", tariffs[1], tariffs[2]],
    ]);
    expect(Buffer.from(host.of("sendSip")[1].content.body).toString().split(SCI)).toHaveLength(3);
  });

  test("without 100rel it is the 200, beside the SDP, and an add-on in the ANM follows it", () => {
    const host = Host.ringing("sip", {}, {}, []);
    host.isup("APM", T);
    host.isup("ANM", aocrg(5, { to: OWN }));
    expect(host.toSip).toEqual([]);
    host.handle({
      type: "sipSending",
      carrier: "200",
      content: { headers: [["c", "application/sdp"]], body: Buffer.from("v=0\r\n") },
    });
    host.confirm();
    expect(host.toSip).toEqual([
      ["200", T],
      ["info", aocrg(5, { to: OWN })],
    ]);
    expect(host.of("sendSip")[0].content.headers[0][1]).toMatch(/^multipart\/mixed/);
  });

  test("two identical add-ons are two INFOs, one after the other", () => {
    const host = Host.answered("sip");
    host.isup("APM", T);
    host.isup("APM", aocrg(5, { to: OWN }));
    host.isup("APM", aocrg(5, { to: OWN }));
    for (const count of [1, 2, 3]) {
      expect(host.toSip).toHaveLength(count);
      host.confirm();
    }
    expect([host.outcomes.length, host.total]).toEqual([3, "0.1"]);
  });

  test("forward: in the INVITE, then by INFO once there is an early dialog", () => {
    const host = new Host("isup");
    host.isup("IAM", T);
    host.handle({ type: "sipSending", carrier: "invite" });
    host.isup("APM", crgt([rate(2)], { to: OWN }));
    host.sip(sip(100));
    host.wait(60_000);
    expect([host.toSip.length, host.outcomes]).toEqual([1, []]);
    host.sip(sip(180));
    expect([host.toSip.map(([carrier]) => carrier), host.outcomes]).toEqual([
      ["invite", "info"],
      ["delivered confirmed"],
    ]);
  });

  test("an attempt charge on a call that fails first is reported", () => {
    const host = Host.ringing("sip", {}, {}, []);
    host.isup("PRI", crgt(format([], { attempt: 10 })));
    expect(host.handle({ type: "cleared", side: "isup" })).toContainEqual({ type: "drained" });
    host.handle({ type: "release" });
    expect([host.outcomes, host.total]).toEqual([["undelivered released"], "0.1"]);
  });

  test("a last add-on still goes after the exchange has cleared", () => {
    const host = Host.answered("sip");
    host.isup("APM", aocrg(1));
    host.isup("PRI", aocrg(2, { to: OWN }));
    host.handle({ type: "cleared", side: "isup" });
    host.confirm();
    expect(host.of("drained")).toEqual([]);
    host.confirm();
    expect([host.outcomes, host.of("drained").length]).toEqual([
      ["delivered confirmed", "delivered confirmed"],
      1,
    ]);
  });

  test.each([403, 415, 469, 501, "silence"])("an INFO that meets %s is undelivered", (status) => {
    for (const onSipFailure of ["continue", "release"]) {
      const host = Host.answered("sip", { onSipFailure });
      host.isup("APM", aocrg(5));
      if (status === "silence") host.wait(32_000);
      else host.confirm(status);
      host.confirm(200);
      expect(host.outcomes).toEqual([
        status === "silence" ? "undelivered sip-timeout" : "undelivered sip-rejected",
      ]);
      expect(host.of("release").map(({ cause }) => cause)).toEqual(onSipFailure === "release" ? [31] : []);
    }
  });

  test.each([
    ["application/sdp", true],
    [SCI, true],
    [`application/sdp, ${SCI.toUpperCase()} ; SV="1.0"`, true],
    [`${SCI};schemaversion="3,0.9-2"`, true],
    [`${SCI};sv=1`, true],
    [`${SCI};sv="2,3"`, false],
    [`${SCI};sv="1.1-4"`, false],
    [`${SCI};sv=""`, false],
    [`${SCI};q=0`, false],
  ])("Accept: %s", (accept, accepted) => {
    const host = Host.ringing("sip", {}, {}, ["k: timer, 100rel", `Accept: ${accept}`]);
    host.isup("APM", T);
    expect([host.crgas, host.toSip.length]).toEqual([[accepted], Number(accepted)]);
  });
});

describe("holding the acceptance", () => {
  function held(headers) {
    const host = Host.ringing("sip", { holdMs: 5000 }, {}, headers);
    host.isup("APM", T);
    host.wait(4999);
    expect(host.crgas).toEqual([]);
    return host;
  }

  test.each([
    [200, true],
    [500, false],
  ])("SIP's %s decides", (status, accepted) => {
    const host = held();
    host.confirm(status);
    expect([host.crgas, host.timers.size]).toEqual([[accepted], 0]);
  });

  test("an unsent tariff is withdrawn, and leaves no state", () => {
    const host = held([]);
    host.wait(1);
    host.answer().wait(10_000);
    expect([host.crgas, host.outcomes, host.toSip, host.total]).toEqual([
      [false],
      ["undelivered hold-expired"],
      [],
      "0",
    ]);
    host.isup("APM", pulseCrgt([[1, 17]]));
    expect(host.toSip).toHaveLength(1);
  });

  test("a sent one that SIP confirms too late says so", () => {
    const host = held();
    host.wait(1);
    host.confirm();
    expect([host.crgas, host.outcomes]).toEqual([[false], ["delivered confirmed-late"]]);
  });

  test("the hold is under 6 s", () => {
    expect(() => new Host("sip", { holdMs: 6000 })).toThrow(/holdMs/);
  });
});

describe("START and STOP", () => {
  function delayed(options) {
    const host = Host.ringing("sip", options);
    host.isup("APM", crgt(format([rate(1)], { setup: 10 }), { delay: true }));
    host.confirm();
    host.answer().wait(60_000);
    host.effects = [];
    return host;
  }

  test("START is the same tariff without the delay, and STOP a free one", () => {
    const host = delayed();
    for (const message of [aocrg(5, { to: OWN }), start(), start(), stop(true)]) {
      host.isup("APM", message);
      if (host.call.pending > 0) host.confirm();
      host.wait(10_000);
    }
    const free = { ...rate(0), currencyFactorScale: { currencyFactor: 0, currencyScale: 0 } };
    expect(host.toSip).toEqual([
      ["info", crgt(format([rate(1)], { setup: 10 }))],
      ["info", crgt([free], { restart: true, to: OWN })],
    ]);
    expect(host.outcomes).toEqual([
      "refused not-started",
      "delivered confirmed",
      "discarded no-effect",
      "delivered confirmed",
    ]);
    expect(host.notes).toEqual(["start-as-tariff", "stop-as-tariff"]);
    expect(host.toIsup.at(-1)[1].crga.destinationIdentification).toEqual(CCP);
    expect([host.crgas, host.total]).toEqual([[false, true, true, true], "0.3"]);
  });

  test("one for another operator changes nothing", () => {
    const host = delayed();
    host.isup("APM", start(["0.2.262.9"]));
    expect([host.crgas, host.toSip]).toEqual([[true], []]);
  });

  test("by option they are only acknowledged and reported", () => {
    const host = delayed({ startAndStop: "report" });
    host.isup("APM", start());
    expect([host.crgas, host.toSip, host.outcomes]).toEqual([[true], [], ["discarded not-interworked"]]);
  });
});

describe("segments", () => {
  const ber = hex(encodeBer(T));
  const [first, rest] = [ber.slice(0, 50), ber.slice(50)];
  const sent = (host) => host.of("sendIsup").map(({ message }) => hex(message));

  test("are joined, by their reference", () => {
    const host = Host.ringing("sip");
    host.raw("CPG", app(first, "83804185"));
    host.raw("APM", app("ffff", "83804186"));
    host.raw("APM", app(rest, "83800085"));
    expect([host.toSip, [...host.timers.keys()]]).toEqual([[["reliable-1xx", T]], ["Treass:6", "Tsip:1"]]);
  });

  test("a first one in the IAM is answered with an empty APP", () => {
    const host = new Host("isup");
    host.raw("IAM", app(first, "83804185"));
    expect(sent(host)).toEqual([hex(isup("APM", "78038380c0"))]);
  });

  test.each([
    ["no first segment", [app(rest, "83830085")]],
    ["a segment missing", [app(first, "83834285"), app(rest, "83830085")]],
    ["eleven segments", [app(first, "83834a85")]],
    [
      "over 2048 octets",
      [0x49, 8, 7, 6, 5, 4, 3, 2, 1].map((count) =>
        app("00".repeat(240), `8383${count.toString(16).padStart(2, "0")}85`),
      ),
    ],
    ["T-reass", [app(first, "83834185")]],
  ])("%s is reported, notified and released as the indicators ask", (_, apps) => {
    const host = Host.ringing("sip");
    for (const one of apps) host.raw("APM", one);
    host.wait(15_000);
    expect([host.outcomes, host.timers.size, host.call.pending]).toEqual([
      ["discarded reassembly-failed"],
      0,
      0,
    ]);
    expect([sent(host), host.of("release")[0].cause]).toEqual([[hex(isup("APM", "78058081c08382"))], 111]);
  });

  test("a new sequence on an open reference replaces it, in silence without indicators", () => {
    const host = Host.ringing("sip");
    for (const one of [app("ffff", "83804185"), app(first, "83804185"), app(rest, "83800085")])
      host.raw("APM", one);
    expect([host.outcomes, host.crgas, host.of("release")]).toEqual([
      ["discarded reassembly-failed"],
      [true],
      [],
    ]);
  });

  test("another context is left alone, unless we are told to answer for it", () => {
    const [quiet, endNode] = [Host.ringing("sip"), Host.ringing("sip", { otherContexts: "unidentified" })];
    expect(quiet.raw("APM", app("00", "8183c0"))).toEqual([]);
    endNode.raw("APM", app("00", "8183c0"));
    expect([sent(endNode), endNode.of("release")[0].cause]).toEqual([
      [hex(isup("APM", "78058081c08181"))],
      79,
    ]);
  });
});

test("a switch-over that has just passed is carried with a note", () => {
  const host = Host.ringing("sip");
  host.until(at("10:05"));
  host.isup("APM", crgt([rate(1)], { next: [rate(5)], at: 40 }));
  host.confirm();
  host.answer().wait(10_000);
  expect([host.crgas, host.notes, host.total]).toEqual([[true], ["switchover-passed"], "0.5"]);
});

test("a broken ISUP message with a tariff in it is reported, and one after release discarded", () => {
  const host = Host.answered("sip");
  host.handle({ type: "isupReceived", message: isup("APM", app(T)).subarray(0, 30) });
  host.handle({ type: "release" });
  host.isup("APM", aocrg(5));
  expect([host.outcomes, host.crgas]).toEqual([["discarded unreadable", "discarded released"], []]);
});

test("START carries out a switch-over that passed during the wait, which SIP would read as tomorrow's", () => {
  const host = Host.answered("sip");
  host.isup("APM", crgt([rate(10)], { next: [rate(1)], at: 40, delay: true }));
  host.confirm();
  host.until(at("10:20"));
  host.isup("APM", start());
  host.until(at("10:30"));
  expect([host.toSip.at(-1), host.total]).toEqual([["info", crgt([rate(1)])], "6"]);
});

test("the exchange's STOP does not end a tariff from SIP, and its stray ANM starts none", () => {
  const host = Host.ringing("isup");
  host.sip(sip(183, { tariffs: [T] }));
  host.isup("APM", crga(true, CCP, CDP));
  host.isup("ANM");
  host.wait(50_000);
  host.answer().isup("APM", stop());
  host.wait(100_000);
  expect([host.outcomes.at(-1), host.total]).toEqual(["discarded no-effect", "1"]);
});

test("a tariff that the answer overtakes says so: segmented from the ANM on, or forward", () => {
  const ber = hex(encodeBer(T));
  const backward = Host.ringing("sip");
  backward.raw("ANM", app(ber.slice(0, 50), "83804185"));
  backward.raw("APM", app(ber.slice(50), "83800085"));
  const forward = new Host("isup");
  forward.handle({ type: "sipSending", carrier: "invite" });
  forward.isup("APM", T);
  forward.sip(sip(200));
  for (const host of [backward, forward]) host.handle({ type: "release" });
  expect([backward.notes, forward.notes]).toEqual([["overtaken-by-answer"], ["overtaken-by-answer"]]);
});

test("the rest of a broken sequence is no further tariff", () => {
  const host = Host.ringing("sip");
  for (const head of ["83800185", "83800085", "83800085"]) host.raw("APM", app("00", head));
  expect(host.outcomes).toEqual(["discarded reassembly-failed", "discarded reassembly-failed"]);
});
