// Which requests a discrepancy blames, and how long late news can still change the accounts.
import { expect, test } from "vitest";
import { aocrg, crgt, format, id, pulseCrgt, rate, stop } from "../../support/build.js";
import { Host, OWN } from "../../support/host.js";
import { isup, sip } from "../../support/wire.js";

const OTHER = id("0.2.262.3.1", 1);
const T = crgt([rate(1)]);

/** Makes the totals differ, by an add-on that the exchange refuses, and gives the other causes. */
function otherCauses(host) {
  host.info([aocrg(1, { from: OTHER })]);
  const { tariffs, detail } = host.accept(false, OTHER).release();
  expect([tariffs.at(-1).message, detail]).toEqual([
    aocrg(1, { from: OTHER }),
    "the two sides hold different tariffs",
  ]);
  return tariffs.slice(0, -1).map((one) => one.detail);
}

function addOnsOfAnother(host, count) {
  for (let left = count; left > 0; left--) {
    host.info([aocrg(1, { from: OTHER })]);
    host.accept(true, OTHER);
  }
}

test("a call whose sides agree has no discrepancy effect", () => {
  expect(
    Host.answered("isup")
      .handle({ type: "release" })
      .map(({ type }) => type),
  ).toEqual(["metered"]);
});

test("a request that was confirmed late is no cause, nor is a correction", () => {
  const host = Host.ringing("isup");
  host.sip(sip(183, { tariffs: [T] }).replace("tag=callee", "tag=loser"));
  host.accept().answer().wait(11_000);
  host.accept().info([aocrg(5)]);
  host.wait(11_000);
  expect(otherCauses(host.accept()).filter((detail) => !/Tcrga/.test(detail))).toEqual([]);
  const plain = Host.answered("isup");
  plain.info([aocrg(5)]);
  plain.wait(11_000);
  expect(otherCauses(plain.accept())).toEqual([]);
});

test.each([
  [5000, 0, []],
  [5001, 0, ["it waited 5001 ms to cross"]],
  [5001, 11_000, ["it waited 5001 ms to cross"]],
])("a tariff that waited %i ms, and was confirmed %i ms later", (waitMs, confirmMs, causes) => {
  const host = Host.answered("isup");
  host.info([aocrg(5), T]);
  host.wait(waitMs);
  host.accept().wait(confirmMs);
  expect(otherCauses(host.accept())).toEqual(causes);
});

test("an answer that crossed within the transit time is no cause", () => {
  const host = Host.ringing("isup");
  host.sip(sip(200));
  host.wait(5000);
  host.handle({ type: "isupSending", message: isup("ANM") });
  expect(otherCauses(host)).toEqual([]);
});

test("nor is the want of one, in a call that fails", () => {
  const host = Host.ringing("isup");
  host.sip(sip(183, { tariffs: [crgt(format([], { attempt: 5 }))] }));
  expect(host.accept(false).release().detail).toBe("the two sides hold different tariffs");
});

test.each([
  [15, "1.45", undefined],
  [16, "0.46", false],
])("a late CRGA behind %i further requests", (count, total, certain) => {
  const host = Host.answered("isup");
  addOnsOfAnother(host, 30);
  host.info([aocrg(100)]);
  host.wait(11_000);
  addOnsOfAnother(host, count);
  expect([host.accept().totals[0], host.release()?.certain]).toEqual([total, certain]);
});

test("a STOP that waits keeps its meaning while many requests pass the other way", () => {
  const host = Host.answered("sip");
  for (const message of [T, stop()]) host.isup("APM", message);
  addOnsOfAnother(host, 20);
  for (const _ of [1, 2]) host.confirm();
  host.wait(10_000);
  expect(host.totals).toEqual(["0.2", "0.2"]);
});

test("requests that go no further are bounded too", () => {
  const host = Host.ringing("sip", {}, {}, []);
  for (let count = 0; count <= 256; count++) host.isup("APM", stop());
  expect(host.outcomes.slice(-2)).toEqual(["discarded no-effect", "refused queue-full"]);
});

test("CRGAs stay in doubt as long as each request follows the last within a minute", () => {
  const host = Host.answered("isup");
  for (const amount of [1, 2, 3]) {
    host.info([aocrg(amount)]);
    host.wait(50_000);
  }
  expect(
    host
      .accept()
      .release()
      .tariffs.map((one) => one.isup),
  ).toEqual(["maybe", "maybe", "maybe"]);
});

test("a second try that is refused too is listed with the first", () => {
  for (const second of [aocrg(7), crgt([rate(2)])]) {
    const host = Host.answered("isup");
    host.info([T]);
    host.wait(11_000);
    host.info([second]);
    host.accept().accept(false).accept(false).wait(5000);
    expect(host.release().tariffs.map((one) => [one.id, one.isup])).toEqual([
      [2, "no"],
      [null, "no"],
    ]);
  }
});

test("a second try of a tariff tells what its sender holds by then", () => {
  const host = Host.answered("isup");
  host.info([T]);
  host.wait(11_000);
  host.info([crgt([rate(2)])]);
  host.accept().info([crgt([rate(3)])]);
  host.accept(false).accept().accept().wait(10_000);
  expect(host.totals).toEqual(["0.41", "0.41"]);
});

test("a refused add-on for a set-up charge is listed with its tariff", () => {
  const host = Host.ringing("isup", { orderHoldMs: 0 });
  host.sip(sip(183, { tariffs: [100, 199].map((setup) => crgt(format([rate(setup)], { setup }))) }));
  const { tariffs } = host.answer().accept().accept().accept(false).release();
  expect(tariffs.map((one) => [one.id, one.message.aocrg !== undefined])).toEqual([
    [2, false],
    [null, true],
  ]);
  expect(host.warnings).toEqual([expect.stringContaining("the exchange did not accept it")]);
});

test("a withdrawal goes ahead of the tariff that waited behind", () => {
  const host = Host.answered("sip", { holdMs: 2000 });
  host.isup("APM", T);
  host.confirm();
  host.isup("APM", crgt([rate(9)], { to: OWN }));
  host.wait(2000);
  host.isup("APM", crgt([rate(2)], { to: OWN }));
  for (const _ of [1, 2, 3]) host.confirm();
  expect(host.toSip.slice(2).map(([, message]) => message)).toEqual([T, crgt([rate(2)], { to: OWN })]);
});

test("each held CRGA has its own time", () => {
  const host = Host.answered("sip", { holdMs: 2000 });
  host.isup("APM", aocrg(1));
  host.wait(1000);
  host.isup("APM", aocrg(2, { from: OTHER }));
  host.handle({ type: "timeout", timer: "other" });
  host.wait(1000);
  expect([host.crgas, host.outcomes]).toEqual([[false], []]);
  host.wait(1000);
  expect([host.crgas, host.outcomes]).toEqual([[false, false], ["undelivered hold-expired"]]);
});

test("and none is sent after the exchange has released", () => {
  const host = Host.answered("sip", { holdMs: 2000 });
  host.isup("APM", aocrg(1));
  host.isup("REL");
  host.confirm();
  expect([host.crgas, host.totals]).toEqual([[], ["0.01", "0.01"]]);
});

test("a total counts what was accepted behind a request that is still open", () => {
  const host = Host.answered("isup");
  host.info([aocrg(100), aocrg(5, { from: OTHER }), aocrg(7, { from: OTHER })]);
  host.accept(true, OTHER).accept(false, OTHER);
  expect(host.total).toBe("0.05");
});

test.each([25, 100])(
  "%i cents that SIP may have taken are not set against a set-up charge in pulses",
  (setup) => {
    const host = Host.answered("sip", { holdMs: 3000, disabledRules: ["missing-destination"] });
    host.isup("APM", crgt(format([rate(1)], { setup })));
    host.wait(3000);
    host.confirm();
    host.confirm();
    const pulses = pulseCrgt([[1, 20]]);
    pulses.crgt.chargingTariff.tariffPulse.currentTariffPulse.callSetupChargePulse = 2;
    host.isup("APM", pulses);
    expect(host.toSip.flat().flatMap((one) => one.aocrg?.addOncharge ?? [])).toEqual([
      { addOnChargePulse: 2 },
    ]);
  },
);
