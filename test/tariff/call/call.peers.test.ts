// Peers that take no multipart, refuse for a while, send out of order, or never get the answer.
import { describe, expect, test } from "vitest";
import { addOnCents, aocrg, crgt, format, id, rate, stop } from "../../support/build.js";
import { Host, OWN } from "../../support/host.js";
import { isup, multipart, SCI, sip, xmlOf } from "../../support/wire.js";

const SDP = { headers: [["Content-Type", "application/sdp"]], body: Buffer.from("v=0\r\n") };
const SDP_ONLY = "Accept: application/sdp";
const TARIFF = crgt(format([rate(2)], { setup: 100, attempt: 7 }));
const OTHER = crgt([rate(1)], { from: id("0.2.262.3.1", 1) });

const sent = (host) =>
  host.of("sendSip").map(({ carrier, content, alone }) => {
    const type = content.headers[0]?.[1].match(/sdp|sci|multipart/)[0];
    return [carrier, type, alone && "alone"].filter(Boolean).join(" ");
  });
const settle = (host, result) =>
  host.handle({ type: "sipResult", id: host.of("sendSip").at(-1).id, ...result });
const metered = (host) => host.of("metered").map(({ event }) => event.type);

function answer(host, content = SDP) {
  host.isup("ANM");
  host.handle({ type: "sipSending", carrier: "200", content });
}

function invited(callOptions) {
  const host = new Host("isup", {}, callOptions);
  host.isup("IAM", TARIFF);
  host.handle({ type: "sipSending", carrier: "invite", content: SDP });
  return host;
}

describe("without multipart", () => {
  test.each([
    [[], true],
    [["Accept:"], false],
    [[SDP_ONLY], false],
    [["Accept: application/*"], false],
    [["Accept: */*"], true],
    [[SDP_ONLY, "Accept: Multipart/*"], true],
    [["Accept: multipart/related"], true],
    [["Accept: */*, multipart/mixed;q=0"], false],
    [["Accept: */*, multipart/*;q=0.0"], false],
  ])("%j", (headers, takes) => {
    expect(Host.ringing("sip", {}, {}, headers).call.takesMultipart).toBe(takes);
  });

  test("each tariff has a reliable 183 of its own", () => {
    const host = Host.ringing("sip", {}, {}, [SDP_ONLY, "Supported: 100rel"]);
    host.isup("APM", TARIFF, OTHER);
    host.confirm();
    host.confirm();
    answer(host);
    expect(sent(host)).toEqual(["reliable-1xx sci alone", "reliable-1xx sci alone", "200 sdp"]);
  });

  test("a tariff follows the ACK of a 200 with SDP, which does not deliver it", () => {
    const host = Host.ringing("sip", {}, {}, [SDP_ONLY]);
    host.isup("APM", TARIFF);
    answer(host);
    expect(sent(host)).toEqual(["200 sdp"]);
    host.confirm();
    expect([sent(host), host.outcomes]).toEqual([["200 sdp", "info sci alone"], []]);
    host.confirm();
    host.wait(10_000);
    expect([host.release(), host.totals]).toEqual([undefined, ["1.2", "1.2"]]);
  });

  test.each([
    [[], ["200"]],
    [[`Accept: ${SCI}`], ["reliable-1xx sci alone", "200"]],
  ])("a caller that the host has marked must ask for tariffs before answer: %j", (accept, expected) => {
    const host = Host.ringing("sip", {}, { multipart: false }, ["Supported: 100rel", ...accept]);
    host.isup("APM", TARIFF);
    if (accept.length > 0) host.confirm();
    answer(host, null);
    expect(sent(host)).toEqual(expected);
  });

  test("a STOP's add-on follows its free tariff once, though that went twice", () => {
    const host = Host.answered("sip", {}, { multipart: false });
    host.isup("APM", TARIFF);
    host.confirm();
    host.isup("APM", stop(true));
    host.confirm(491);
    host.wait(1000);
    host.confirm();
    host.confirm();
    expect(host.toSip.map(([, ...all]) => all.map((one) => addOnCents(one) ?? "crgt").join())).toEqual([
      "crgt",
      "crgt",
      "crgt",
      "7",
    ]);
  });
});

describe("another INVITE", () => {
  test("after 415 has SDP alone, and the tariff takes the first dialog", () => {
    const host = invited();
    host.sip(sip(415));
    settle(host, { status: 415, again: true });
    host.handle({ type: "sipSending", carrier: "invite", content: SDP, multipart: false });
    host.sip(sip(180, { cseq: 2 }));
    expect([sent(host), host.outcomes]).toEqual([["invite multipart", "invite sdp", "info sci alone"], []]);
  });

  test("to the next peer has the tariff, whatever the last one accepted", () => {
    const host = invited();
    host.sip(sip(503, { headers: [SDP_ONLY] }));
    settle(host, { status: 503, again: true });
    host.handle({ type: "sipSending", carrier: "invite", content: SDP });
    host.sip(sip(180, { cseq: 2 }));
    expect([sent(host)[1], host.outcomes]).toEqual(["invite multipart", ["delivered confirmed"]]);
  });

  test("that never comes leaves the tariff to be reported", () => {
    const host = invited();
    settle(host, { status: 408, again: true });
    expect([host.release().certain, host.outcomes]).toEqual([true, ["undelivered released"]]);
  });
});

describe("a refused INFO", () => {
  test.each([
    [{ status: 491 }, 4],
    [{ status: 500, retryAfterMs: 0 }, 4],
    [{ status: 503, retryAfterMs: 60_000 }, 4],
    [{ status: 503, retryAfterMs: 61_000 }, 1],
    [{ status: 500 }, 1],
    [{ status: 503 }, 1],
    [{ status: 408, retryAfterMs: 1000 }, 1],
  ])("with %j is sent %i times, ahead of the next", (result, times) => {
    const host = Host.answered("sip");
    host.isup("APM", aocrg(5));
    host.isup("APM", aocrg(6, { to: OWN }));
    while (host.outcomes.length === 0) {
      settle(host, result);
      if (host.outcomes.length === 0) host.wait(result.retryAfterMs ?? 1000);
    }
    expect(host.toSip.map(([, one]) => addOnCents(one))).toEqual([...Array(times).fill(5), 6]);
  });

  test("before answer goes again after it", () => {
    const host = invited({ multipart: false });
    host.sip(sip(180));
    host.confirm(488);
    host.wait(20_000);
    expect(host.toSip).toHaveLength(1);
    host.sip(sip(200), isup("ANM"));
    host.confirm();
    host.wait(10_000);
    expect([host.outcomes, host.totals]).toEqual([["delivered confirmed"], ["1.2", "1.2"]]);
  });

  test("is not sent again once the exchange has heard not accepted", () => {
    const host = Host.answered("sip", { holdMs: 3000 });
    host.isup("APM", aocrg(5));
    settle(host, { status: 503, retryAfterMs: 5000 });
    host.wait(9000);
    expect([host.toSip.length, host.crgas, host.outcomes]).toEqual([
      1,
      [false],
      ["undelivered hold-expired"],
    ]);
  });

  test("keeps a clearing call, and leaves no timer", () => {
    const host = Host.answered("sip");
    host.isup("APM", aocrg(5));
    host.confirm(491);
    host.handle({ type: "cleared", side: "isup" });
    expect(host.of("drained")).toEqual([]);
    host.release();
    expect([host.outcomes, host.timers.size]).toEqual([["undelivered sip-rejected"], 0]);
  });
});

describe("an ignored message", () => {
  const ignore = (host, message) => host.handle({ type: "sipIgnored", message });
  const update = (cseq) => sip("UPDATE", { cseq, tariffs: [aocrg(5)] });

  test("and its retransmission are one tariff, which does not charge", () => {
    const host = Host.ringing("isup");
    const early = sip(183, { tariffs: [TARIFF], headers: ["RSeq: 3"] });
    ignore(host, early);
    ignore(host, early);
    host.wait(32_000);
    ignore(host, early);
    host.release();
    expect([host.outcomes, host.toIsup, host.total]).toEqual([["discarded out-of-order"], [], "0"]);
  });

  test("is charged once when it comes again", () => {
    const host = Host.answered("isup");
    ignore(host, update(5));
    host.sip(update(6));
    host.accept();
    ignore(host, update(6));
    host.release();
    expect([host.outcomes, host.total, host.timers.size]).toEqual([["delivered confirmed"], "0.05", 0]);
  });
});

test("a good tariff beside a required part that we do not know is refused with it", () => {
  const host = Host.answered("isup");
  const body = multipart([
    [SCI, xmlOf(aocrg(5))],
    ["application/isup", "x"],
  ]);
  expect(host.info([], { type: "multipart/mixed;boundary=b", body })).toBe(415);
  expect([host.outcomes, host.toIsup]).toEqual([["refused refused-together"], []]);
});

describe("a caller who never got the answer owes the attempt charge", () => {
  function ringing(callOptions) {
    const host = Host.ringing("sip", {}, callOptions);
    host.isup("APM", TARIFF);
    if (!callOptions?.generationPoint) host.confirm();
    return host;
  }

  test.each([0, 15, 40])("with the 200 lost, after %i add-ons", (count) => {
    const host = ringing({ generationPoint: true });
    answer(host);
    for (let left = count; left > 0; left--) host.isup("APM", aocrg(100, { to: OWN }));
    host.wait(50_000);
    host.handle({ type: "answerLost" });
    expect(host.release()).toMatchObject({ certain: true, detail: "the answer never reached SIP" });
    expect([host.total, ...host.totals]).toEqual(["0.07", String(2 + count), "0.07"]);
  });

  test("with no 200 sent, and no answer is metered", () => {
    const host = ringing();
    host.isup("ANM");
    host.isup("APM", aocrg(100, { to: OWN }));
    host.handle({ type: "cleared", side: "sip" });
    host.release();
    expect([metered(host), host.total, host.totals]).toEqual([["message", "release"], "0.07", ["2", "0.07"]]);
  });

  test("if it reached him, which it did not in the lost 200", () => {
    const host = Host.ringing("sip", {}, {}, []);
    host.isup("APM", TARIFF);
    answer(host);
    host.handle({ type: "answerLost" });
    expect([host.release().sip.total, host.outcomes]).toEqual(["0", ["undelivered answer-lost"]]);
  });
});
