// Tariffs in messages that the host's SIP layer did not act on.
import { expect, test } from "vitest";
import { aocrg, crgt, format, rate } from "../../support/build.js";
import { Host } from "../../support/host.js";
import { SCI, sip, xmlOf } from "../../support/wire.js";

const ignore = (host, message) => host.handle({ type: "sipIgnored", message });
const info = (cseq, cents) => sip("INFO", { cseq, tariffs: [aocrg(cents)] });
const ended = (host) => host.of("outcome").map(({ outcome }) => `${outcome.id} ${outcome.reason}`);

test("each waits for the SIP timeout from its own arrival, and then has its outcome", () => {
  const host = Host.answered("isup");
  ignore(host, info(10, 5));
  host.wait(1000);
  ignore(host, info(11, 6));
  host.wait(30_999);
  expect([ended(host), host.call.pending]).toEqual([[], 2]);
  host.wait(1);
  expect([ended(host), host.call.pending]).toEqual([["1 request-refused"], 1]);
  expect(host.of("outcome")[0].outcome.detail).toContain("its request was refused");
  host.wait(1000);
  expect(ended(host)).toEqual(["1 request-refused", "2 request-refused"]);
});

test("a tariff that comes again keeps its number, and another gets a new one", () => {
  const host = Host.answered("isup");
  ignore(host, info(10, 5));
  ignore(host, info(11, 6));
  for (const message of [info(12, 7), info(13, 6)]) {
    host.sip(message);
    host.accept();
  }
  host.release();
  expect(ended(host)).toEqual(["3 confirmed", "2 confirmed", "1 request-refused"]);
  expect([host.total, host.notes]).toEqual(["0.13", ["destination-supplied"]]);
});

test.each([
  [11, "2 confirmed"],
  [12, "1 confirmed"],
])("of two with the same body, CSeq %i brings again its own or else the older", (cseq, outcome) => {
  const host = Host.answered("isup");
  ignore(host, info(10, 5));
  ignore(host, info(11, 5));
  host.sip(info(cseq, 5));
  expect(ended(host.accept())).toEqual([outcome]);
});

test("no more wait than the queue's limit", () => {
  const host = Host.answered("isup", { queueLimit: 2 });
  for (const cseq of [10, 11, 12]) ignore(host, info(cseq, cseq));
  expect([ended(host), host.call.pending]).toEqual([["3 request-refused"], 2]);
});

test("a response comes again only before the answer", () => {
  const progress = sip(183, { tariffs: [crgt([rate(1)])] });
  const [ringing, answered] = [Host.ringing("isup"), Host.answered("isup")];
  for (const host of [ringing, answered]) ignore(host, progress);
  expect([ended(ringing), ended(answered)]).toEqual([[], ["1 out-of-order"]]);
});

test("the last 64 messages are known as retransmissions", () => {
  const host = Host.answered("isup", { queueLimit: 1 });
  for (let cseq = 1; cseq <= 65; cseq++) ignore(host, info(cseq, 5));
  expect([ignore(host, info(2, 5)).length, ignore(host, info(1, 5)).length]).toEqual([0, 1]);
});

test("one that comes after the release is discarded at once", () => {
  const host = Host.answered("isup");
  host.release();
  ignore(host, info(10, 5));
  expect([ended(host), host.timers.size]).toEqual([["1 released"], 0]);
});

test("what was noted of its message stays with it, whether or not it comes again", () => {
  const body = `--b\r\nContent-Type: ${SCI}\r\n\r\n${xmlOf(aocrg(5))}`;
  const unclosed = sip("INFO", { cseq: 10, type: "multipart/mixed;boundary=b", body });
  for (const comesAgain of [false, true]) {
    const host = Host.answered("isup");
    ignore(host, unclosed);
    if (comesAgain) host.sip(unclosed);
    host.release();
    expect(host.notes).toEqual(["unclosed-multipart"]);
  }
});

test("octets that are no SIP message are only worth a warning", () => {
  const host = Host.ringing("isup");
  expect(ignore(host, "nonsense").map(({ type }) => type)).toEqual(["warning"]);
});

const DEAR = crgt(format([rate(5)], { setup: 100 }));

test("an ignored 183 is no answer, and its tariff is not the callee's in one that follows", () => {
  for (const status of [183, 200]) {
    const host = Host.ringing("isup");
    ignore(host, sip(183, { tariffs: [DEAR] }));
    ignore(host, sip(status, { tariffs: status === 183 ? [] : [crgt([rate(2)], { restart: true })] }));
    expect(host.release()?.sip.total).toBe(status === 200 ? "0.02" : undefined);
  }
  const host = Host.ringing("isup");
  ignore(host, sip(183, { tariffs: [DEAR] }));
  ignore(host, sip(200));
  expect(host.release()).toBeUndefined();
});

test("an ignored response is no answer of a callee on ISUP", () => {
  const host = Host.ringing("sip");
  host.isup("APM", DEAR);
  host.confirm();
  ignore(host, sip(200));
  expect(host.release()).toBeUndefined();
});
