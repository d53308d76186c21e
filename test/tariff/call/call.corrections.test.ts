// The messages that a call sends by itself, so that the receiver charges what the sender does.
import { expect, test } from "vitest";
import { aocrg, CDP, crgt, format, id, once, rate, start, stop } from "../../support/build.js";
import { Host, OWN } from "../../support/host.js";
import { app, isup, SCI, sip } from "../../support/wire.js";

const OTHER = id("0.2.262.3.1", 1);
const DEAR = crgt(format([rate(5)], { setup: 100 }));
const SDP = { headers: [["Content-Type", "application/sdp"]], body: "v=0\r\n" };
const CAPPED = { caps: { currency: "EUR", perCall: "1.00" } };
const kinds = (host) =>
  host.toSip.map(([carrier, ...messages]) => `${carrier} ${messages.map((one) => Object.keys(one))}`);
const fork = (tag, status, tariffs) => sip(status, { tariffs }).replace("tag=callee", `tag=${tag}`);

/** An answered call that was stopped, and has a delayed tariff with a set-up charge. */
function stopped() {
  const host = Host.ringing("sip", {}, { multipart: false }, []);
  host.isup("APM", crgt([rate(0)], { delay: true }));
  host.answer().confirm();
  host.confirm();
  host.isup("APM", stop());
  host.confirm();
  host.isup("APM", crgt(format([rate(0)], { setup: 40 }), { to: OWN, delay: true }));
  while (host.call.pending > 0) host.confirm();
  return host;
}

/** A tariff with a set-up charge that the answer has overtaken, on a call whose receiver began on another. */
function overtaken(options) {
  const host = Host.ringing("sip", options, {}, [
    "Supported: 100rel",
    `Accept: application/sdp, multipart/mixed, ${SCI}`,
  ]);
  host.isup("APM", crgt([rate(0)]));
  host.confirm();
  host.isup("ANM", crgt(format([rate(0)], { setup: 60 }), { to: OWN }));
  host.effects = [];
  host.handle({ type: "sipSending", carrier: "200", content: SDP, multipart: false });
  host.confirm();
  return host;
}

test.each([
  [200, ["info aocrg"]],
  [408, ["info aocrg"]],
  [400, []],
])(
  "without multipart, after a %i to a tariff, the attempt charge of its STOP follows as %j",
  (status, expected) => {
    const host = Host.answered("sip", {}, { multipart: false });
    host.isup("APM", crgt([rate(1)]));
    host.confirm();
    host.isup("APM", crgt(format([rate(1)], { attempt: 30 }), { from: OTHER }));
    host.confirm();
    host.effects = [];
    host.isup("APM", stop(true, ["0.2.262.3"]));
    host.isup("APM", aocrg(5, { to: OWN }));
    host.confirm(status);
    const next = host.toSip[1][1];
    expect(
      next.aocrg.addOncharge.addOnChargeCurrency.currencyFactor === 5 ? [] : kinds(host).slice(1),
    ).toEqual(expected);
    while (host.call.pending > 0) host.confirm();
    if (status === 200) expect([host.totals, host.release()]).toEqual([["0.35", "0.35"], undefined]);
  },
);

test("an attempt charge that SIP refuses behind its tariff is in dispute", () => {
  const host = Host.answered("sip", {}, { multipart: false });
  host.isup("APM", crgt(format([rate(1)], { attempt: 30 })));
  host.confirm();
  host.isup("APM", stop(true));
  host.confirm();
  host.confirm(400);
  expect(host.release()).toMatchObject({
    isup: { total: "0.3" },
    sip: { total: "0" },
    tariffs: [{ id: null }],
  });
});

test("a set-up charge that the answer has overtaken goes as an add-on, if the cap pays for it", () => {
  const host = overtaken(CAPPED);
  while (host.call.pending > 0) host.confirm();
  expect([kinds(host).at(-1), host.totals]).toEqual(["info aocrg", ["0.6", "0.6"]]);
  expect(host.notes).toContain("charge-moved");
});

test("a set-up charge that is yet to reach SIP counts against the cap there", () => {
  const host = overtaken(CAPPED);
  for (const cents of [41, 40]) host.isup("APM", aocrg(cents, { to: OWN }));
  expect(host.crgas).toEqual([false, true]);
});

test("a STOP is refused if its attempt charge would take the dearer side past the cap", () => {
  const host = Host.answered("sip", CAPPED);
  host.isup("APM", crgt(format([rate(2)], { attempt: 50 })));
  host.confirm();
  host.isup("APM", crgt([rate(0)], { to: OWN, restart: true }));
  host.confirm(400);
  host.wait(30_000);
  host.effects = [];
  // SIP is at 0.60 and ISUP at 0, so the cap refuses a STOP that takes 0.50.
  host.isup("APM", stop(true));
  expect(host.outcomes).toEqual(["refused over-cap"]);
});

test("a delayed tariff's set-up charge is on both sides once START has come", () => {
  const host = stopped();
  host.isup("APM", start());
  while (host.call.pending > 0) host.confirm();
  expect([host.totals, host.release()]).toEqual([["0.4", "0.4"], undefined]);
});

test("a delayed tariff must fit the cap with the set-up charge that its START will take", () => {
  const host = Host.answered("sip", CAPPED);
  host.isup("APM", crgt(format([], { setup: 101 }), { delay: true }));
  expect(host.crgas).toEqual([false]);
});

test("while the answer is on its way to SIP, the cap's time runs for a tariff that only SIP still holds", () => {
  const host = Host.ringing("sip", CAPPED);
  host.isup("APM", crgt([rate(2)]));
  host.confirm();
  host.isup("APM", crgt([rate(1)], { to: OWN }));
  host.isup("ANM");
  expect(host.timers.get("Tcap") - host.now).toBe(50_000);
});

test("an unanswered call has no time limit from a rate", () => {
  const host = Host.ringing("sip", CAPPED);
  host.isup("APM", crgt([rate(2)]));
  expect(host.timers.has("Tcap")).toBe(false);
});

test.each([
  [1000, 0],
  [1001, 1],
])("a release %i ms past the cap gives %i warnings", (ms, count) => {
  const host = Host.answered("sip", CAPPED);
  host.isup("APM", crgt([rate(1)]));
  host.confirm();
  host.wait(100_000 + ms);
  host.release();
  expect(host.warnings).toHaveLength(count);
});

test.each([
  [1000, 0],
  [1001, 1],
])("a clock that goes back by %i ms gives %i warnings", (ms, count) => {
  const host = Host.answered("sip");
  host.now -= ms;
  expect(host.handle([])).toHaveLength(count);
});

test("a switch-over that is due just now has not passed", () => {
  const host = Host.answered("sip");
  host.isup("APM", crgt([rate(1)], { next: [rate(2)], at: 36 }));
  host.confirm();
  expect(host.notes).toEqual([]);
});

test("a caller's tariff that comes after the end is not the callee's in an answer that crosses it", () => {
  const host = Host.ringing("isup");
  host.handle({ type: "cleared", side: "sip" });
  host.isup("APM", DEAR);
  host.sip(sip(200));
  expect(host.release()).toBeUndefined();
});

test("an ANM from the caller's side is no answer of the callee's", () => {
  const host = Host.ringing("isup");
  host.sip(sip(183, { tariffs: [DEAR] }));
  host.accept().isup("ANM");
  expect(host.release()).toBeUndefined();
});

test("an answer from ISUP that is only passed on after the release changes no total", () => {
  const host = Host.ringing("sip");
  host.isup("ANM", DEAR);
  host.release();
  expect(host.handle({ type: "answer" })).toEqual([]);
  expect(host.totals[1]).toBe("0");
});

test("an ISUP caller's answer is in the records as soon as the callee has given it", () => {
  const host = Host.ringing("isup");
  host.sip(sip(200));
  expect(host.of("metered").map(({ event }) => event.type)).toEqual(["answer"]);
});

test("a SIP caller is charged for an answer that reaches him after ISUP has cleared", () => {
  const host = Host.ringing("sip");
  host.isup("ANM", DEAR);
  host.handle({ type: "cleared", side: "isup" });
  host.handle({ type: "sipSending", carrier: "200" });
  host.confirm();
  expect([host.total, ...host.totals]).toEqual(["1", "1", "1"]);
});

test("an ISUP caller is charged for an answer that reaches him after SIP has cleared", () => {
  const host = Host.ringing("isup");
  host.sip(sip(200, { tariffs: [DEAR] }));
  host.handle({ type: "cleared", side: "sip" });
  host.handle({ type: "isupSending", message: isup("ANM") });
  expect([host.accept().total, ...host.totals]).toEqual(["1", "1", "1"]);
});

test("a 200 that is sent when SIP has cleared is no answer", () => {
  const host = Host.ringing("sip");
  host.isup("APM", DEAR);
  host.confirm();
  host.sip(sip("BYE", { cseq: 2 }));
  host.answer();
  expect(host.totals[1]).toBe("0");
});

test("a caller on ISUP keeps his tariffs when the host sends an IAM", () => {
  const host = Host.ringing("isup");
  host.isup("APM", DEAR);
  host.confirm();
  host.handle({ type: "isupSending", message: isup("IAM") });
  host.info([crgt([rate(1)], { from: OTHER })]);
  expect([host.toSip.length, host.toIsup.at(-1)[0]]).toEqual([1, "APM"]);
});

test("an IAM after the answer opens no new attempt", () => {
  const host = Host.answered("sip");
  host.handle({ type: "isupSending", message: isup("IAM") });
  host.info([aocrg(5)]);
  expect(host.sentTypes).toEqual(["IAM", "APM"]);
});

test("a tariff waits while the peer takes no version 1, and no 200 carries it", () => {
  const host = Host.ringing("sip", {}, {}, []);
  host.isup("ANM", DEAR);
  const update = sip("UPDATE", { cseq: 2, headers: [`Accept: multipart/mixed, ${SCI};sv="2.0"`] });
  host.handle([
    { type: "sipReceived", message: update },
    { type: "sipSending", carrier: "200" },
  ]);
  expect([host.toSip, host.outcomes]).toEqual([[], ["undelivered unsupported-version"]]);
});

test("a result that asks for another attempt changes nothing where no INVITE has failed", () => {
  const host = Host.answered("sip");
  host.isup("APM", aocrg(5));
  host.handle({ type: "sipResult", id: 9, status: 503, again: true });
  host.confirm();
  expect(host.totals).toEqual(["0.05", "0.05"]);
});

test("a held CRGA of a circuit that was given up says not accepted, each for its own tariff", () => {
  const host = Host.ringing("sip", { holdMs: 3000 }, {}, []);
  host.isup("APM", DEAR, crgt([rate(1)], { from: OTHER }));
  host.handle({ type: "isupSending", message: isup("IAM") });
  expect(host.crgas).toEqual([false, false]);
});

test("only the loser's tariff leaves the queue", () => {
  const host = Host.ringing("isup");
  host.sip(fork("a", 183, [crgt([rate(1)]), crgt([rate(2)])]));
  host.sip(fork("b", 183, [crgt([rate(3)])]));
  host.sip(fork("a", 200));
  expect(host.of("outcome").map(({ outcome }) => outcome.id)).toEqual([3]);
  host.accept();
  expect(host.toIsup.map(([, { crgt }]) => crgt.chargingTariff)).toEqual(
    [1, 2].map((cents) => crgt([rate(cents)]).crgt.chargingTariff),
  );
});

test("a fork's refusal before the answer leaves the tariff that another fork got to be told again", () => {
  const host = Host.ringing("isup");
  host.isup("APM", crgt([rate(1)]));
  host.confirm();
  host.isup("APM", crgt([rate(2)], { from: OTHER }));
  host.confirm(481);
  host.effects = [];
  host.sip(fork("other", 200), isup("ANM"));
  while (host.call.pending > 0) host.confirm();
  host.wait(10_000);
  expect(host.toSip.map(([, { crgt }]) => crgt.originationIdentification)).toEqual([OTHER, CDP]);
  expect([host.totals, host.release()]).toEqual([["0.3", "0.3"], undefined]);
});

test("an unreadable request in segments across the answer is refused", () => {
  const host = Host.ringing("sip");
  host.raw("APM", app("a003", "83804181"));
  host.answer().raw("APM", app("ffffff", "83800081"));
  expect(host.outcomes).toEqual(["refused unreadable"]);
});

test("an unreadable body in a message that was overtaken is refused as unreadable", () => {
  const host = Host.answered("isup");
  host.sip(sip("INFO", { cseq: 12, tariffs: [aocrg(5)] }));
  host.sip(sip("INFO", { cseq: 11, tariffs: ["<messageType>"] }));
  expect(host.outcomes).toEqual(["refused unreadable"]);
});

test("a trunk that has lost its signalling gets no notification", () => {
  const host = Host.answered("sip", { otherContexts: "unidentified" });
  host.handle({ type: "isupLost", message: isup("CPG"), forGood: true });
  expect(host.raw("APM", app("00", "8182c0"))).toEqual([]);
});

test("the notes of one tariff in a message are not another's", () => {
  const host = Host.answered("isup");
  host.info([crgt([rate(1), once(5)]), aocrg(5, { from: OTHER })]);
  host.accept().accept(true, OTHER);
  expect(host.notes).toEqual(["unreachable-subtariff"]);
});

test("a tariff from ISUP after a STOP before the answer is told with the attempt charge that STOP took", () => {
  const host = Host.ringing("sip");
  for (const message of [
    crgt(format([rate(1)], { attempt: 30 })),
    stop(true),
    crgt([rate(2)], { to: OWN, delay: true }),
  ]) {
    host.isup("APM", message);
    host.confirm();
  }
  const { chargingControlIndicators, chargingTariff } = host.toSip.at(-1)[1].crgt;
  expect(chargingControlIndicators.delayUntilStart).toBe(true);
  expect(chargingTariff.tariffCurrency.currentTariffCurrency.callAttemptChargeCurrency).toBeDefined();
  expect([host.release(), host.totals]).toEqual([undefined, ["0.3", "0.3"]]);
});
