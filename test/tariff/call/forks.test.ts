// Only the early dialog that answers may charge.
import { expect, test } from "vitest";
import { aocrg, CDP, crgt, FREE, format, id, rate } from "../../support/build.js";
import { EXCHANGE, Host, OWN } from "../../support/host.js";
import { isup, sip } from "../../support/wire.js";

const OTHER = id("0.2.262.3.1", 1);
const DEAR = crgt(format([rate(5)], { setup: 100 }));
const from = (tag, what, more) =>
  sip(what, { fromCallee: typeof what === "string", ...more }).replace("tag=callee", `tag=${tag}`);

function announced(...forks) {
  const host = Host.ringing("isup");
  for (const [tag, tariff] of forks) {
    host.sip(from(tag, 183, { headers: ["RSeq: 1"], tariffs: [tariff] }));
    host.accept(true, tariff.crgt.originationIdentification);
  }
  return host;
}

function answer(host, tag, tariffs) {
  host.sip(from(tag, 200, { tariffs }), isup("ANM"));
  host.accept().wait(60_000);
  return [host.total, ...host.totals];
}

test("the tariff of a fork that does not answer is withdrawn, by a free one in the ANM", () => {
  const host = announced(["a", DEAR], ["b", crgt([rate(1)], { from: OTHER })]);
  expect(answer(host, "b")).toEqual(["0.6", "0.6", "0.6"]);
  expect(host.toIsup.at(-1)).toEqual(["ANM", crgt([FREE], { restart: true, to: EXCHANGE })]);
  expect([host.warnings, host.release()]).toEqual([
    [expect.stringContaining("correction to ISUP")],
    undefined,
  ]);
  const stops = host.of("metered").flatMap(({ event }) => event.message?.stop ?? []);
  expect(stops).toMatchObject([
    { networkOperators: ["0.2.262.1"], stopIndicators: { callAttemptChargesApplicable: false } },
  ]);
});

test("where the loser had replaced the winner's tariff, that is told again", () => {
  const host = announced(["b", crgt([rate(1)])], ["b", crgt([rate(2)], { from: OTHER })], ["a", DEAR]);
  expect(answer(host, "b")).toEqual(["1.8", "1.8", "1.8"]);
  expect(host.toIsup.at(-1)).toEqual(["ANM", crgt([rate(1)], { to: EXCHANGE })]);
  // Three tariffs, our STOP, the winner's again, the answer.
  expect(host.of("metered")).toHaveLength(6);
});

test("but not if the host had stopped it", () => {
  const host = announced(["b", crgt([rate(1)])]);
  host.handle({ type: "sendStop" });
  host.accept(true, OWN);
  host.sip(from("a", 183, { tariffs: [DEAR] }));
  host.accept();
  expect(answer(host, "b")).toEqual(["0", "0", "0"]);
});

test("where the winner's came last, nothing more is sent", () => {
  const host = announced(["a", DEAR], ["b", crgt([rate(1)])]);
  expect([answer(host, "b"), host.toIsup.length]).toEqual([["0.6", "0.6", "0.6"], 2]);
});

test("the winner's later tariff takes its set-up charge, though a free one has begun", () => {
  const host = announced(["a", DEAR]);
  answer(host, "b");
  host.sip(from("b", "INFO", { cseq: 5, tariffs: [crgt(format([rate(1)], { setup: 30 }))] }));
  host.accept().accept().wait(10_000);
  expect([host.total, ...host.totals]).toEqual(["0.4", "0.4", "0.4"]);
  expect(host.toIsup.at(-1)[1]).toEqual(aocrg(30, { to: EXCHANGE }));
});

test("and the winner's add-on is taken", () => {
  const host = announced(["a", DEAR]);
  host.sip(from("b", 200, { tariffs: [aocrg(7)] }), isup("ANM"));
  host.accept().accept();
  expect([host.total, ...host.totals]).toEqual(["0.07", "0.07", "0.07"]);
});

test("a loser's tariff that still waits never goes", () => {
  const host = Host.ringing("isup");
  host.sip(from("b", 183, { tariffs: [crgt([rate(1)])] }));
  host.sip(from("a", 183, { tariffs: [DEAR] }));
  expect([answer(host, "b"), host.toIsup.length]).toEqual([["0.6", "0.6", "0.6"], 1]);
  expect(host.outcomes).toEqual(["discarded other-fork", "delivered confirmed"]);
});

test("a withdrawal that the exchange refuses is reported, with the tariff that it was for", () => {
  const host = announced(["a", DEAR]);
  host.sip(from("b", 200), isup("ANM"));
  host.accept(false);
  expect(host.release()).toMatchObject({
    isup: { total: "1" },
    sip: { total: "0" },
    tariffs: [
      { id: 1, isup: "yes", sip: "no" },
      { id: null, from: "host", isup: "no" },
    ],
  });
});

test("after the answer a loser can neither charge nor end the call", () => {
  const host = announced(["a", DEAR], ["b", crgt([rate(1)])]);
  answer(host, "b");
  host.sip(from("a", 200, { tariffs: [crgt([rate(9)])] }));
  host.sip(from("a", "BYE", { cseq: 7 }));
  host.wait(10_000);
  expect([host.outcomes.at(-1), host.total]).toEqual(["refused other-fork", "0.7"]);
});

test("a host that gives no tags has one dialog", () => {
  const host = Host.ringing("isup");
  host.sip(sip(183, { tariffs: [DEAR] }).replace(";tag=callee", ""));
  host.accept();
  host.sip(from("b", 200), isup("ANM"));
  expect(host.totals).toEqual(["1", "1"]);
});

test.each([
  ["the only early dialog answers", ["a"], "a", 1],
  ["another answers", ["a"], "b", 2],
  ["it may have gone to either", ["a", "b"], "b", 2],
])("a tariff that went by early INFO, where %s", (_, early, winner, infos) => {
  const host = new Host("isup");
  host.isup("IAM");
  host.handle({ type: "sipSending", carrier: "invite" });
  for (const tag of early) host.sip(from(tag, 180));
  host.isup("APM", crgt([rate(1)], { from: CDP }));
  host.confirm();
  host.sip(from(winner, 200), isup("ANM"));
  host.confirm();
  host.wait(10_000);
  expect([host.toSip.length, host.totals]).toEqual([infos, ["0.1", "0.1"]]);
  expect(host.release()).toBeUndefined();
});
