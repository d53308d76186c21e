// Small rules of the call, each of which no whole call of the other files depends on.
import { expect, test } from "vitest";
import { isReleased } from "../../../src/tariff/call/call.js";
import { aocrg, bytes, CDP, crgt, format, id, rate, start, stop } from "../../support/build.js";
import { EXCHANGE, Host, OWN } from "../../support/host.js";
import { app, isup, multipart, SCI, sip, xmlOf } from "../../support/wire.js";

const OTHER = id("0.2.262.3.1", 1);
const DEAR = crgt(format([rate(5)], { setup: 100 }));
const SDP = { headers: [["Content-Type", "application/sdp"]], body: "v=0\r\n" };
const send = (host, message) => host.handle({ type: "isupSending", message });
const lastIsup = (host) => host.of("sendIsup").at(-1).message;
const carriers = (host) => host.toSip.map(([carrier]) => carrier);

test("the timers that run are listed with their due times, the soonest first", () => {
  const host = Host.answered("isup");
  const { now } = host;
  host.isup("APM", aocrg(5, { from: OTHER }));
  host.info([aocrg(6)]);
  expect(host.call.timers).toEqual([
    { timer: "Tcrga:2", due: now + 10_000 },
    { timer: "Tsip:1", due: now + 32_000 },
  ]);
  expect(host.call.pending).toBe(2);
  host.accept();
  expect(host.call.timers).toEqual([{ timer: "Tsip:1", due: now + 32_000 }]);
});

test("a call is released only by its release", () => {
  const host = Host.answered("isup");
  host.handle({ type: "cleared", side: "isup" });
  expect(isReleased(host.call)).toBe(false);
  host.release();
  expect(isReleased(host.call)).toBe(true);
});

test("a result with no id, and credit for a call without it, change nothing", () => {
  const host = Host.answered("isup");
  const events = [
    { type: "sipResult", id: null, status: 200 },
    { type: "creditResult", id: 1, granted: true },
  ];
  expect(host.handle(events)).toEqual([]);
});

test("a tariff in an ISUP message of an unknown type has an outcome", () => {
  const host = Host.answered("sip");
  expect(host.handle({ type: "isupReceived", message: bytes("0500 f1 00") })).toEqual([]);
  host.handle({ type: "isupReceived", message: bytes(`0500 f1 01 ${app(aocrg(5))} 00`) });
  expect(host.of("outcome")[0].outcome).toMatchObject({ reason: "unreadable", error: { value: 0xf1 } });
});

test("over SIP-I too, a body that cannot be read is reported", () => {
  const host = new Host("sip", {}, { sipI: true, cic: 0 });
  for (const body of ["f1 00", "0c 02"]) host.handle({ type: "isupReceived", message: bytes(body) });
  expect(host.warnings).toEqual([expect.stringContaining("cut short")]);
});

test("only the application transport parameter holds a tariff", () => {
  const host = Host.answered("sip");
  expect(host.raw("APM", app(aocrg(5)).replace("78", "20"))).toEqual([]);
});

test.each([
  ["0900 2c", 9],
  ["0900", 5],
])("after the host has sent %s, our APMs go on circuit %i", (octets, cic) => {
  const host = Host.answered("isup");
  send(host, bytes(octets));
  host.info([aocrg(5)]);
  expect(lastIsup(host)[0]).toBe(cic);
});

test("a message of an unknown type passes unchanged, and does not keep a REL behind it from going", () => {
  const host = Host.ringing("isup");
  host.sip(sip(200, { tariffs: [DEAR, crgt([rate(2)]), crgt([rate(3)])] }), isup("ANM"));
  send(host, bytes("0500 f1 00"));
  send(host, isup("REL"));
  host.handle({ type: "cleared", side: "isup" });
  expect(
    host
      .of("sendIsup")
      .map(({ message }) => message[2])
      .slice(-4),
  ).toEqual([0xf1, 0x42, 0x42, 0x0c]);
});

test("the loss of a message without a request of ours in it changes nothing", () => {
  const host = Host.answered("isup");
  host.info([aocrg(5)]);
  const others = [
    bytes("0500"),
    isup("APM", "780183"),
    isup("APM", app(aocrg(6))),
    isup("APM", app(aocrg(5), "8180c0")),
  ];
  expect(others.flatMap((message) => host.handle({ type: "isupLost", message }))).toEqual([]);
});

test("of two requests that are out, only the one whose message was lost fails", () => {
  const host = Host.answered("isup");
  host.info([aocrg(5)]);
  host.info([aocrg(7, { from: OTHER })]);
  host.handle({ type: "isupLost", message: lastIsup(host) });
  host.accept();
  expect([host.outcomes, host.total]).toEqual([["undelivered isup-lost", "delivered confirmed"], "0.05"]);
});

test("a loss that is reported after Tcrga does not fail a later request", () => {
  const host = Host.answered("isup");
  host.info([aocrg(5)]);
  const lost = lastIsup(host);
  host.wait(10_000);
  host.info([aocrg(7)]);
  host.handle({ type: "isupLost", message: lost });
  host.accept();
  expect([host.outcomes, host.total]).toEqual([["undelivered tcrga-expired", "delivered confirmed"], "0.07"]);
});

test("a request that is out when the trunk loses its signalling still gets its CRGA", () => {
  const host = Host.answered("isup");
  host.info([aocrg(5)]);
  host.handle({ type: "isupLost", message: isup("CPG"), forGood: true });
  expect(host.accept().outcomes).toEqual(["delivered confirmed"]);
});

test("a held CRGA is not sent on a trunk that has lost its signalling", () => {
  const host = Host.answered("sip", { holdMs: 3000 });
  host.isup("APM", aocrg(5));
  host.handle({ type: "isupLost", message: isup("CPG"), forGood: true });
  host.confirm();
  expect([host.crgas, host.warnings]).toEqual([
    [],
    [expect.stringContaining("CRGA for tariff 1 did not arrive")],
  ]);
});

test("a lost CRGA puts its own request in doubt, and no other", () => {
  const host = Host.answered("sip");
  host.isup("APM", aocrg(5));
  const lost = lastIsup(host);
  host.isup("APM", aocrg(7, { from: OTHER }));
  host.handle({ type: "isupLost", message: lost });
  expect(host.warnings).toEqual([expect.stringContaining("CRGA for tariff 1 did not arrive")]);
});

test("a tariff in a CON is lost with the answer, and one in an APM is not", () => {
  const host = Host.ringing("isup");
  host.sip(sip(183, { tariffs: [crgt([rate(1)], { from: OTHER })] }), isup("CPG"));
  host.sip(sip(200, { tariffs: [DEAR] }), isup("CON"));
  host.handle({ type: "answerLost" });
  expect(host.of("outcome").map(({ outcome }) => `${outcome.id} ${outcome.reason}`)).toEqual([
    "2 answer-lost",
    "1 unconfirmed",
  ]);
});

test("a tariff in a CPG is not lost with the answer", () => {
  const host = Host.ringing("isup");
  host.sip(sip(183, { tariffs: [DEAR] }), isup("CPG"));
  host.answer().handle({ type: "answerLost" });
  expect(host.outcomes).toEqual(["undelivered unconfirmed"]);
});

test("an answer cannot be lost after the release", () => {
  const host = Host.answered("sip");
  host.isup("APM", aocrg(5));
  host.confirm();
  host.release();
  host.handle({ type: "answerLost" });
  expect([host.total, ...host.totals]).toEqual(["0.05", "0.05", "0.05"]);
});

test("onRefusal releases for a peer's refused tariff only", () => {
  const host = Host.ringing("isup", { onRefusal: "release" });
  host.handle({ type: "sendStart" });
  host.answer().info([aocrg(5)]);
  host.accept();
  expect([host.outcomes, host.of("release")]).toEqual([["refused not-answered", "delivered confirmed"], []]);
});

test("an INFO that is refused for a body that is no tariff is worth a warning, unless it is a key press", () => {
  const host = Host.answered("isup");
  const statuses = ["application/dtmf-relay", "text/html"].map((type) => host.info([], { type, body: "1" }));
  expect([statuses, host.warnings]).toEqual([[415, 415], [expect.stringContaining("the type text/html")]]);
});

test("a tariff beside an unknown body has its outcome, and no warning", () => {
  const host = Host.answered("isup");
  const body = multipart([
    [SCI, xmlOf(aocrg(5))],
    ["text/html", "1"],
  ]);
  expect(host.info([], { type: "multipart/mixed;boundary=b", body })).toBe(415);
  expect([host.outcomes, host.warnings]).toEqual([["refused refused-together"], []]);
});

test("a host that takes no multipart still takes the tariffs in one", () => {
  const host = Host.answered("isup", { acceptTypes: ["application/sdp"] });
  const body = multipart([["application/sdp", "v=0"]]);
  expect(host.info([], { type: "multipart/mixed;boundary=b", body })).toBe(415);
  expect(host.info([aocrg(5), aocrg(6)])).toBe(200);
});

test("one tariff of another version makes an INFO a 415, and one that is malformed a 400", () => {
  const host = Host.answered("isup");
  const body = multipart([
    [SCI, xmlOf(aocrg(5))],
    [`${SCI};sv="2.0"`, xmlOf(aocrg(6))],
  ]);
  expect(host.info([], { type: "multipart/mixed;boundary=b", body })).toBe(415);
  expect(host.info([], { type: "multipart/mixed", body })).toBe(400);
});

test("the 200 to a PRACK is no answer, and a caller's 200 to a re-INVITE is none either", () => {
  const [called, calling] = [Host.ringing("isup"), Host.ringing("sip")];
  called.sip(sip(200, { method: "PRACK", cseq: 2 }));
  calling.sip(sip(200));
  for (const host of [called, calling]) expect(host.info([aocrg(5)])).toBe(400);
});

test.each([
  ["isup", 3000],
  ["sip", 1000],
])(
  "after a 491, a call from %s offers its tariff again in %i ms, whatever other timer runs out",
  (caller, ms) => {
    const host = Host.answered(caller);
    host.isup("APM", aocrg(5));
    host.confirm(491);
    host.handle({ type: "timeout", timer: "Tcrga:9" });
    host.wait(ms - 1);
    expect(carriers(host)).toEqual(["info"]);
    host.wait(1);
    host.confirm(491);
    host.wait(ms);
    host.confirm();
    expect(carriers(host)).toEqual(["info", "info", "info"]);
  },
);

test.each([
  [300, []],
  [408, ["undelivered sip-timeout"]],
])("an INFO before the answer that fails with %i has the outcomes %j", (status, outcomes) => {
  const host = Host.ringing("isup");
  host.isup("APM", DEAR);
  host.confirm(status);
  expect(host.outcomes).toEqual(outcomes);
});

test.each([
  [415, false],
  [300, true],
])("after a %i whose Accept has only SDP, multipart is taken: %s", (status, takes) => {
  const host = Host.ringing("isup");
  host.sip(sip(status, { headers: ["Accept: application/sdp"] }));
  expect(host.call.takesMultipart).toBe(takes);
});

test.each([
  ["application/sdp", []],
  [`application/sdp, ${SCI}`, ["reliable-1xx"]],
])(
  "a caller that is marked as taking no multipart, and accepts %s, gets tariffs in %j",
  (accept, expected) => {
    const host = Host.ringing("sip", {}, { multipart: false }, ["Supported: 100rel", `Accept: ${accept}`]);
    host.isup("APM", DEAR);
    expect(carriers(host)).toEqual(expected);
  },
);

test.each([
  [415, "application/sdp", ["invite"]],
  [415, "application/sdp, multipart/mixed", ["invite", "invite"]],
  [503, "application/sdp", ["invite", "invite"]],
])("after a %i with Accept %s, the INVITEs that have a tariff are %j", (status, accept, expected) => {
  const host = new Host("isup");
  host.isup("IAM", DEAR);
  host.handle({ type: "sipSending", carrier: "invite" });
  host.sip(sip(status, { headers: [`Accept: ${accept}`] }));
  host.handle({ type: "sipSending", carrier: "invite" });
  expect(carriers(host)).toEqual(expected);
});

test("without multipart, a 200 needs a result only if a tariff waits behind it, and that is lost with it", () => {
  const answer = (tariffs) => {
    const host = Host.ringing("sip", {}, { multipart: false }, []);
    host.isup("ANM", ...tariffs);
    host.handle({ type: "sipSending", carrier: "200", content: SDP });
    return host;
  };
  expect(answer([]).of("sendSip")[0].id).toBeNull();
  const host = answer([DEAR, aocrg(5, { to: OWN })]);
  host.confirm(408);
  expect(host.outcomes).toEqual(["undelivered answer-lost"]);
  expect(host.toSip).toEqual([["info", aocrg(5, { to: OWN })]]);
});

test("with multipart, a 200 without a tariff needs no result, though an add-on follows it", () => {
  const host = Host.ringing("sip");
  host.isup("ANM", aocrg(5));
  host.handle({ type: "sipSending", carrier: "200", content: SDP });
  expect(host.of("sendSip").map(({ carrier, id }) => [carrier, id])).toEqual([
    ["200", null],
    ["info", 1],
  ]);
});

test("without multipart, an INVITE that has no room for a tariff needs no result", () => {
  const host = new Host("isup", {}, { multipart: false });
  host.isup("IAM", DEAR);
  host.handle({ type: "sipSending", carrier: "invite", content: SDP });
  expect(host.of("sendSip")[0].id).toBeNull();
});

test("a tariff whose 183 was not confirmed may have arrived, though the 200 that repeats it is lost", () => {
  const host = Host.ringing("sip");
  host.isup("APM", crgt(format([rate(1)], { attempt: 30 })));
  host.answer().wait(5000);
  host.handle({ type: "answerLost" });
  expect(host.release().tariffs).toMatchObject([{ id: 1, isup: "yes", sip: "maybe" }]);
});

test("a tariff whose 183 was not confirmed, and that cannot ride in the 200, follows it", () => {
  const host = Host.ringing("sip");
  host.isup("APM", DEAR);
  host.isup("ANM");
  host.handle({ type: "sipSending", carrier: "200", content: SDP, multipart: false });
  host.wait(5000);
  host.confirm();
  host.confirm();
  host.wait(10_000);
  expect(carriers(host).slice(0, 2)).toEqual(["reliable-1xx", "info"]);
  // The set-up charge is taken once, whichever copy arrived first.
  expect([host.totals, host.release()]).toEqual([["1.75", "1.5"], undefined]);
});

test("an INFO that is out is not lost with the answer", () => {
  const host = Host.answered("sip");
  host.isup("APM", aocrg(5));
  host.handle({ type: "answerLost" });
  expect(host.outcomes).toEqual(["undelivered unconfirmed"]);
});

test("each held CRGA has its own time", () => {
  const host = Host.answered("sip", { holdMs: 3000 });
  host.isup("APM", aocrg(5));
  host.wait(1000);
  host.isup("APM", aocrg(6, { from: OTHER }));
  host.handle({ type: "timeout", timer: "Tcrga:9" });
  host.wait(1999);
  expect(host.crgas).toEqual([]);
  host.wait(1);
  expect(host.crgas).toEqual([false]);
});

test("without multipart, the set-up charge that a START owes follows its tariff, in order", () => {
  const host = Host.ringing("sip", {}, { multipart: false }, []);
  host.answer();
  host.isup("APM", crgt([rate(1)]));
  host.confirm();
  host.isup("APM", stop());
  host.confirm();
  host.isup(
    "APM",
    crgt(format([{ ...rate(40, 60), subTariffControl: { oneTimeCharge: true } }]), { to: OWN, delay: true }),
  );
  host.isup("APM", start());
  for (let count = 0; count < 3; count++) host.confirm();
  expect([host.totals, host.release()]).toEqual([["0.4", "0.4"], undefined]);
});

test("at a generation point, the tariff of a circuit that was given up counts on neither side", () => {
  const host = Host.ringing("sip", {}, { generationPoint: true });
  host.isup("APM", DEAR);
  send(host, isup("IAM", "", 6));
  host.answer().wait(10_000);
  expect([host.total, ...host.totals]).toEqual(["0", "0", "0"]);
});

test("a fork's tariff that never crossed needs no STOP in the records", () => {
  const host = Host.ringing("isup");
  const from = (tag, status, tariffs) => sip(status, { tariffs }).replace("tag=callee", `tag=${tag}`);
  host.sip(from("a", 183, [crgt([rate(1)])]));
  host.sip(from("b", 183, [DEAR]));
  host.sip(from("a", 200), isup("ANM"));
  host.accept().wait(10_000);
  expect(host.of("metered").map(({ event }) => event.message ?? event.type)).toEqual([
    crgt([rate(1)]),
    "answer",
  ]);
  expect(host.total).toBe("0.1");
});

test("a tariff that goes into a second IAM goes once", () => {
  const host = new Host("sip");
  host.sip(sip("INVITE", { tariffs: [DEAR] }), isup("IAM"));
  send(host, isup("IAM", "", 6));
  host.isup("ACM");
  host.accept();
  expect([host.toIsup.map(([type]) => type), host.outcomes, host.warnings]).toEqual([
    ["IAM", "IAM"],
    ["delivered confirmed"],
    [],
  ]);
});

test("a tariff that the first circuit accepted goes into the second IAM, though another is still out", () => {
  const host = new Host("sip");
  host.sip(sip("INVITE", { tariffs: [DEAR, crgt([rate(2)], { from: OTHER })] }), isup("IAM"));
  host.isup("ACM");
  host.accept();
  host.effects = [];
  send(host, isup("IAM", "", 6));
  host.isup("ACM");
  expect(host.toIsup.map(([, { crgt }]) => crgt.originationIdentification)).toEqual([CDP, OTHER]);
});

test("a tariff from SIP may name any destination, since its sender sees no CRGA", () => {
  expect(Host.answered("isup").info([aocrg(5, { to: EXCHANGE })])).toBe(200);
});

test("an operator's nodes share one stored tariff", () => {
  const sibling = id("0.2.262.1.2", 9);
  const host = Host.answered("isup");
  host.info([crgt([rate(1)], { delay: true })]);
  expect(host.info([aocrg(5, { from: sibling })])).toBe(400);
  host.info([crgt([rate(1)], { from: sibling })]);
  expect(host.info([aocrg(5)])).toBe(200);
});

test("a call has one discrepancy, and a crossed answer after it is a warning, once", () => {
  const host = Host.ringing("sip");
  host.isup("APM", crgt(format([rate(1)], { attempt: 30, setup: 100 })));
  host.confirm(500);
  expect(host.release().isup.total).toBe("0.3");
  host.isup("ANM");
  host.isup("ANM");
  expect([host.of("discrepancy").length, host.warnings]).toEqual([
    1,
    ["the answer from ISUP crossed the release: ISUP may bill 1.01, and SIP 0"],
  ]);
});

test("a crossed answer lists the tariffs in dispute, if there are any", () => {
  const tariffsAfter = (status) => {
    const host = Host.ringing("sip");
    host.isup("APM", crgt(format([rate(1)], { attempt: 30, setup: 100 })));
    host.confirm(status);
    host.handle({ type: "cleared", side: "sip" });
    host.isup("ANM");
    return host.release().tariffs.map(({ id }) => id);
  };
  expect([tariffsAfter(200), tariffsAfter(500)]).toEqual([[], [1]]);
});

test.each(["text/plain\r\nX: 1", " text/plain"])("%j is no media type for the Accept header", (type) => {
  expect(() => new Host("sip", { acceptTypes: [type] })).toThrow("a media type");
});

test.each([
  [{ type: "isupUnconfirmed", message: "0500" }, "message"],
  [{ type: "isupLost", message: isup("CPG"), forGood: "yes" }, "forGood"],
])("the host's %j is refused by name", (event, path) => {
  expect(() => Host.answered("sip").handle(event)).toThrow(`${path}: `);
});

test("with credit, a START needs none unless the call says so", () => {
  const host = Host.answered("sip", {}, { credit: true });
  host.isup("APM", start());
  expect([host.of("askCredit"), host.crgas]).toEqual([[], [true]]);
});

test("a side that clears after the release is not told that the call has drained", () => {
  const host = Host.answered("isup");
  host.release();
  expect(host.handle({ type: "cleared", side: "isup" })).toEqual([]);
});

test("onRefusal does not release for a tariff that a later one has overtaken", () => {
  const host = Host.answered("isup", { onRefusal: "release" });
  for (const cseq of [12, 11]) host.sip(sip("INFO", { cseq, tariffs: [crgt([rate(cseq)])] }));
  expect([host.outcomes, host.of("release")]).toEqual([["refused stale"], []]);
});

test("a response is known by its CSeq, whatever method the host gives with it", () => {
  const answers = (method, cseq) => {
    const message = { status: 200, method, headers: [["CSeq", cseq]], body: "" };
    return Host.ringing("isup").handle({ type: "sipReceived", message }).length > 0;
  };
  expect([answers("INVITE", "2 PRACK"), answers("PRACK", "1 INVITE")]).toEqual([false, true]);
});

test("no tariff rides in a message of an unknown type", () => {
  const host = Host.answered("isup");
  host.sip(sip("INFO", { cseq: 10, tariffs: [aocrg(5)] }), bytes("0500 f1 00"));
  expect(host.of("sendIsup").map(({ message }) => message[2])).toEqual([0x09, 0xf1, 0x41]);
});

test.each([
  ["one dialog that rings 600 times", () => "b", 400],
  ["600 other dialogs", (index) => `b${index}`, 200],
])(
  "a losing fork's INFO, after %s, has the status for a dialog that is still known or not",
  (_, tagOf, status) => {
    const host = Host.ringing("isup");
    const headersOf = (tag) => [
      ["CSeq", "1 INVITE"],
      ["To", `<sip:b.test>;tag=${tag}`],
    ];
    for (let index = 0; index < 600; index++)
      host.handle({
        type: "sipReceived",
        message: { status: 180, headers: headersOf(tagOf(index)), body: "" },
      });
    host.sip(sip(200).replace("tag=callee", "tag=b"), isup("ANM"));
    expect(host.info([aocrg(5)], { fromCallee: true })).toBe(status);
  },
);
