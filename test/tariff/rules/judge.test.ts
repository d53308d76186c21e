// The state that the rules keep for each operator and each side.
import { expect, test } from "vitest";
import { TariffError } from "../../../src/index.js";
import { reasonOfError } from "../../../src/tariff/rules/reasons.js";
import { aocrg, crgt, id, pulseCrgt, rate, start, stop } from "../../support/build.js";
import { Host, OWN } from "../../support/host.js";

const to = OWN;
const OTHER = id("0.2.262.3.1", 1);
const T = crgt([rate(1)]);
const DELAYED = crgt([rate(1)], { delay: true });
const ADD_ON = aocrg(1, { to });

test.each([
  ["an add-on after STOP", [T, stop(), ADD_ON], "not-started"],
  ["and after a START that follows it", [T, stop(), start(), ADD_ON], "not-started"],
  ["and after STOP of a tariff that waited", [DELAYED, stop(), start(), ADD_ON], "not-started"],
  ["and after another operator's START", [DELAYED, start(["0.2.262.3"]), ADD_ON], "not-started"],
  ["but not after another operator's STOP", [T, stop(false, ["0.2.262.3"]), ADD_ON], "applied-here"],
  ["nor after a STOP that found no tariff", [aocrg(1), stop(), ADD_ON], "applied-here"],
  [
    "nor after a delayed tariff, once charging runs",
    [T, crgt([rate(2)], { delay: true, to }), ADD_ON],
    "applied-here",
  ],
  [
    "a next tariff alone after STOP",
    [T, stop(), crgt(undefined, { next: [rate(1)], at: 40, to })],
    "no-current-tariff",
  ],
  ["a second agreed network", [crgt([rate(1)], { from: OTHER })], "applied-here"],
  [
    "many requests of one instance",
    [T, ...Array(40).fill(ADD_ON), aocrg(1, { from: OTHER })],
    "applied-here",
  ],
])("%s", (_, messages, reason) => {
  const host = Host.answered(
    "sip",
    { agreedNetworks: ["0.2.262.1", "0.2.262.3", "0.2.262.7"] },
    { generationPoint: true },
  );
  for (const message of messages) host.isup("APM", message);
  expect(host.of("outcome").at(-1).outcome.reason).toBe(reason);
});

test("one identifier on both sides is two instances", () => {
  const host = Host.answered("isup");
  host.info([T]);
  host.accept();
  for (const message of [DELAYED, stop()]) {
    host.isup("APM", message);
    host.confirm();
  }
  expect([host.info([aocrg(5)]), host.crgas]).toEqual([200, [true, true]]);
  host.accept().wait(10_000);
  expect(host.totals).toEqual(["0.15", "0.15"]);
});

test("a SIP sender's destination is not judged, nor taken for the exchange's", () => {
  const host = Host.answered("isup");
  host.isup("APM", aocrg(1));
  expect([host.info([aocrg(1)]), host.info([aocrg(1, { to: OTHER })])]).toEqual([200, 200]);
});

test("a refusal behind an open request is known at once", () => {
  const host = Host.answered("isup");
  host.info([aocrg(1, { from: OTHER }), DELAYED]);
  expect(host.accept(false).info([aocrg(1)])).toBe(200);
});

test("amounts in two units have no total", () => {
  const host = Host.answered("sip", { disabledRules: ["format-changed"] }, { generationPoint: true });
  for (const message of [aocrg(1), pulseCrgt([[1, 17]], { to })]) host.isup("APM", message);
  expect(() => host.total).toThrow(expect.objectContaining({ code: "not-allowed", value: "pulses" }));
});

test.each([
  ["unknown-currency", "crgt.currency", "unrecognised-value"],
  ["repeated-part", "crgt.chargingControlIndicators", "unreadable"],
  ["missing-part", "crgt.chargingTariff", "no-tariff"],
  ["missing-part", "aocrg.addOncharge.addOnChargeCurrency", "no-amount"],
  [
    "missing-part",
    "crgt.chargingTariff.tariffPulse.tariffSwitchPulse.nextTariffPulse.tariffControlIndicators",
    "unreadable",
  ],
])("%s at %s is %s", (code, path, reason) =>
  expect(reasonOfError(new TariffError(code, "", { path }))).toBe(reason),
);
