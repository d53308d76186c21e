import { expect, test } from "vitest";
import { messageFrom } from "../../../src/tools/workbench/draft.js";

const build = (draft) => messageFrom({ unit: "EUR", network: "0.2.262.1.1", reference: "1", ...draft });
const pulses = (draft) =>
  build({ unit: "pulses", "current.1.amount": "1", ...draft }).crgt.chargingTariff.tariffPulse;

test.each([
  ["1.50", 150, -2],
  [".000000100", 1, -7],
  ["999999000", 999_999, 3],
])("%s is written exactly", (addOn, currencyFactor, currencyScale) =>
  expect(build({ kind: "aocrg", addOn }).aocrg.addOncharge.addOnChargeCurrency).toEqual({
    currencyFactor,
    currencyScale,
  }),
);

test.each(["1.234567", "0.00000001", "1000000000", "1,50", "-1", "1e3", ""])(
  "the amount '%s' is refused",
  (addOn) => expect(() => build({ kind: "aocrg", addOn })).toThrow(/^addOn: /),
);

test("intervals count 50 ms from 200 ms, and midnight is quarter 96", () => {
  const code = (seconds) =>
    pulses({ "current.1.interval": seconds }).currentTariffPulse.communicationChargeSequencePulse[0]
      .chargeUnitTimeInterval;
  expect(["", "0.2", "1800"].map(code)).toEqual([0, 1, 35_997]);
  expect(pulses({ hasNext: "on", switchover: "00:00" }).tariffSwitchPulse.tariffSwitchoverTime).toBe(96);
  for (const wrong of ["0.15", "0.23", "1800.05"]) expect(() => code(wrong)).toThrow(/exactly/);
  expect(() => pulses({ "current.setup": "1.5" })).toThrow(/exactly/);
  expect(() => pulses({ hasNext: "on", switchover: "18:10" })).toThrow(/exactly/);
});
