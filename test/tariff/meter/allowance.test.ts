import { expect, test } from "vitest";
import { committedAt, lastPaidMoment } from "../../../src/tariff/meter/allowance.js";
import { Meter } from "../../../src/tariff/meter/meter.js";
import { meteringOf } from "../../../src/tariff/meter/options.js";
import { parseDecimal } from "../../../src/tariff/model/money.js";
import { aocrg, crgt, format, once, pulseCrgt, rate } from "../../support/build.js";

const told = (message, at = 0) => ({ type: "message", at, message });
const ringing = (message, options) => new Meter(meteringOf(options, "")).apply(told(message));
const running = (message, options) => ringing(message, options).apply({ type: "answer", at: 0 });

test.each([
  [crgt([rate(3)]), {}, "1", 33_000],
  [crgt([rate(3)]), { chargeAt: "interval-end" }, "1", 33_999],
  [crgt([rate(3)]), {}, "0.02", 0],
  [crgt([rate(1)]), {}, "1000000", 1e11],
  [crgt([rate(1, 10)]), {}, "0.1", Infinity],
  [crgt([rate(0)], { next: [once(200)], at: 1 }), { switchover: "restart" }, "1", 900_000],
  // Two pulses every 10 s.
  [pulseCrgt([[2, 197]]), { pulsePrice: "0.06" }, "0.5", 40_000],
])("the last paid moment, case %#", (message, options, amount, last) => {
  expect(lastPaidMoment(running(message, options), parseDecimal(amount), 0)).toBe(last);
});

test("an unanswered call is paid for until a switch-over brings a dearer set-up charge", () => {
  const meter = ringing(crgt([rate(9)], { next: format([], { setup: 200 }), at: 1 }));
  expect(["1.99", "2"].map((amount) => lastPaidMoment(meter, parseDecimal(amount), 0))).toEqual([
    899_999,
    Infinity,
  ]);
});

test.each([
  [running, aocrg(199), "1.99"],
  [running, crgt(format([once(50, 60)], { setup: 70 }), { restart: true }), "0.5"],
  [running, crgt([once(50, 60)]), "0"],
  [ringing, crgt(format([once(50, 60)], { setup: 70, attempt: 10 })), "1.2"],
  [ringing, crgt(format([], { setup: 70, attempt: 90 })), "0.9"],
])("what falls due at once, case %#", (state, message, due) => {
  const meter = state(crgt([rate(1)]));
  const before = committedAt(meter, 5500);
  expect(committedAt(meter.apply(told(message, 5500)), 5500) - before).toBe(parseDecimal(due));
});
