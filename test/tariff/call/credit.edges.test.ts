// The credit gate with several requests at once.
import { expect, test } from "vitest";
import { aocrg, crgt, format, id, rate, stop } from "../../support/build.js";
import { Host } from "../../support/host.js";
import { isup, sip } from "../../support/wire.js";

const PREPAID = { credit: true };
const OTHER = id("0.2.262.3.1", 1);
const DEAR = crgt(format([rate(5)], { setup: 100 }));
const decide = (host, id, granted = true) => host.handle({ type: "creditResult", id, granted });
const details = (host) => host.of("outcome").map(({ outcome }) => outcome.detail);
const fork = (tag, status, tariffs) => sip(status, { tariffs }).replace("tag=callee", `tag=${tag}`);

test("a refusal says whether credit was denied, came too late, or the call is ending", () => {
  const host = Host.answered("sip", {}, PREPAID);
  host.isup("APM", aocrg(5));
  decide(host, 1, false);
  host.isup("APM", crgt([rate(1)], { from: OTHER }));
  host.wait(5500);
  host.isup("APM", aocrg(5, { from: id("0.2.262.4.1", 1) }));
  expect(details(host)).toEqual([
    "the host granted no credit for it",
    "the host did not answer for its credit within 5500 ms",
    "the call is to be released for want of credit",
  ]);
  expect(host.of("askCredit")).toHaveLength(2);
});

test("a tariff without credit takes the add-ons behind it along, but not a STOP", () => {
  const host = Host.answered("sip", {}, PREPAID);
  host.isup("APM", DEAR, aocrg(5, { from: OTHER }), stop());
  decide(host, 1, false);
  expect(host.crgas).toEqual([false, false, true]);
});

test("each request has its own time for credit", () => {
  const host = Host.answered("isup", {}, PREPAID);
  host.sip(sip("INFO", { cseq: 10, tariffs: [aocrg(5)] }));
  host.wait(1000);
  host.sip(sip("INFO", { cseq: 11, tariffs: [aocrg(6)] }));
  host.handle({ type: "timeout", timer: "Tcrga:9" });
  expect(host.outcomes).toEqual([]);
  host.wait(4500);
  expect(host.of("respondTo")).toEqual([{ type: "respondTo", id: 1, status: 400 }]);
  decide(host, 2);
  expect(host.of("respondTo")[1]).toEqual({ type: "respondTo", id: 2, status: 200 });
  expect(host.of("stopTimer").map(({ timer }) => timer)).toEqual(["Tcredit:1", "Tcredit:2"]);
});

test("a request from one side does not wait for the credit of one from the other", () => {
  const host = Host.answered("isup", {}, PREPAID);
  host.sip(sip("INFO", { cseq: 10, tariffs: [aocrg(5)] }));
  host.isup("APM", aocrg(6, { from: OTHER }));
  decide(host, 2);
  expect([host.crgas, host.of("respondTo")]).toEqual([[true], []]);
});

test("a refusal goes at once where only SIP waits for credit", () => {
  const host = Host.answered("isup", {}, PREPAID);
  host.sip(sip("INFO", { cseq: 10, tariffs: [aocrg(5)] }));
  host.isup("APM", aocrg(6, { from: OTHER, currency: "USD" }));
  expect(host.crgas).toEqual([false]);
});

test("only 32 refusals wait behind a request", () => {
  const host = Host.answered("sip", {}, PREPAID);
  host.isup("APM", aocrg(5));
  for (let count = 0; count < 33; count++) host.isup("APM", aocrg(6, { from: OTHER, currency: "USD" }));
  expect(host.crgas).toEqual([false]);
  decide(host, 1);
  expect(host.crgas).toEqual([false, true, ...Array(32).fill(false)]);
});

test("only a tariff from ISUP that is not marked for billing is advice only", () => {
  const host = Host.answered("isup", {}, PREPAID);
  host.isup("APM", aocrg(5, { billed: true }), aocrg(5, { from: OTHER }));
  host.sip(sip("INFO", { cseq: 10, tariffs: [aocrg(5)] }));
  expect(host.of("askCredit").map(({ adviceOnly }) => adviceOnly)).toEqual([false, true, false]);
});

test("an INFO without credit ends the call if one of its requests is a tariff", () => {
  const host = Host.answered("isup", {}, PREPAID);
  host.sip(sip("INFO", { cseq: 10, tariffs: [DEAR, aocrg(5)] }));
  decide(host, 2, false);
  expect(host.of("release")).toHaveLength(1);
});

test("an add-on in a 200 cannot be refused to its sender, so without credit it ends the call", () => {
  const host = Host.ringing("isup", {}, PREPAID);
  host.sip(sip(200, { tariffs: [aocrg(5)] }), isup("ANM"));
  expect(host.sentTypes).toEqual(["ANM"]);
  decide(host, 1, false);
  expect(host.of("release")).toHaveLength(1);
});

test.each([
  ["an add-on from the callee", "sip", aocrg(5)],
  ["a tariff from the callee", "sip", DEAR],
  ["a tariff from the caller", "isup", DEAR],
])("%s after the answer, which never had credit, is in no doubt at release", (_, caller, message) => {
  const host = Host.answered(caller, {}, PREPAID);
  host.isup("APM", message);
  host.wait(1000);
  expect(host.release()).toBeUndefined();
});

test("a caller's tariff that never had credit is in no doubt, though the callee has answered", () => {
  const host = Host.ringing("isup", {}, PREPAID);
  host.isup("APM", DEAR);
  host.answer().wait(1000);
  expect(host.release()).toBeUndefined();
});

test("an early tariff that waits for credit at a generation point outlasts the SIP side", () => {
  const host = Host.answered("sip", {}, { ...PREPAID, generationPoint: true });
  host.isup("APM", aocrg(5));
  host.handle({ type: "cleared", side: "sip" });
  expect(host.outcomes).toEqual([]);
});

test("a fork that loses before it has credit leaves nothing in the records", () => {
  const host = Host.ringing("isup", {}, PREPAID);
  host.sip(fork("a", 183, [DEAR]));
  host.sip(fork("b", 200), isup("ANM"));
  host.wait(1000);
  expect([host.outcomes, host.of("metered").map(({ event }) => event.type)]).toEqual([
    ["discarded other-fork"],
    ["answer"],
  ]);
});

test("the winner's tariff, which is entered again behind the loser's STOP, counts only if it gets credit", () => {
  const tariffsAfter = (finish) => {
    const host = Host.ringing("isup", {}, PREPAID);
    host.sip(fork("a", 183, [DEAR]));
    decide(host, 1);
    host.accept();
    host.sip(fork("b", 200, [crgt([rate(1)])]), isup("ANM"));
    finish(host);
    host.release();
    return host.of("metered").flatMap(({ event }) => (event.message?.crgt ? 1 : [])).length;
  };
  expect(tariffsAfter(() => {})).toBe(1);
  expect(tariffsAfter((host) => decide(host, 2, false))).toBe(1);
  expect(tariffsAfter((host) => decide(host, 2))).toBeGreaterThan(1);
});
