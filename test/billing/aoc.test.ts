import { expect, test } from "vitest";
import { createAdviser } from "../../src/billing/index.js";
import { crgt, format, once, pulseCrgt, rate, stop } from "../support/build.js";

const inner = (xml) => /<aoc [^>]*>(.*)<\/aoc>/.exec(xml)?.[1];
const money = (amount) => `<currency-id>EUR</currency-id><currency-amount>${amount}</currency-amount>`;

test("AOC-S follows the rate in force, and AOC-D and AOC-E the meter", () => {
  const adviser = createAdviser();
  expect(adviser.rates(0)).toBeUndefined();
  adviser.apply({ type: "message", at: 0, message: crgt(format([once(50, 60), rate(1)], { setup: 10 })) });
  expect(inner(adviser.rates(0).xml)).toBe(
    `<aoc-s><charged-items><basic><flat-rate>${money("0.50")}</flat-rate></basic><communication-setup><flat-rate>${money("0.10")}</flat-rate></communication-setup></charged-items></aoc-s>`,
  );
  adviser.apply({ type: "answer", at: 5000 });
  expect([adviser.rates(5000).until, adviser.rates(65_000).until]).toEqual([65_000, null]);
  expect(adviser.rates(65_000).xml).toContain(
    `<basic><price-time>${money("0.01")}<length-time-unit><time-unit>1</time-unit><scale>one-second</scale></length-time-unit><charging-type>step-function</charging-type></price-time></basic>`,
  );
  const recorded = (amount) =>
    `<recorded-charges><recorded-currency-units>${money(amount)}</recorded-currency-units></recorded-charges>`;
  expect(inner(adviser.subtotal(75_000))).toBe(
    `<aoc-d><charging-info>subtotal</charging-info>${recorded("0.70")}</aoc-d>`,
  );
  adviser.apply({ type: "release", at: 95_000 });
  expect(inner(adviser.total(999_000))).toBe(`<aoc-e>${recorded("0.90")}</aoc-e>`);
});

test("pulses are units, on the coarsest scale that is exact", () => {
  const adviser = createAdviser();
  adviser.apply({ type: "message", at: 0, message: pulseCrgt([[3, 2]]) });
  expect(adviser.rates(0).xml).toContain(
    "UNIT</currency-id><currency-amount>3</currency-amount><length-time-unit><time-unit>25</time-unit><scale>one-hundredth-second<",
  );
});

test("AOC-S names a set-up charge that was just taken, and no one-time charge that was not", () => {
  const adviser = createAdviser();
  adviser.apply({ type: "answer", at: 0 });
  adviser.apply({ type: "message", at: 1000, message: crgt(format([rate(1)], { setup: 500 })) });
  expect(adviser.rates(1000).xml).toContain(`<communication-setup><flat-rate>${money("5.00")}`);
  adviser.apply({ type: "message", at: 9000, message: crgt([once(500, 60), rate(1)]) });
  expect(adviser.rates(9000).xml).toContain(`<basic><price-time>${money("0.01")}`);
  expect(adviser.rates(9000).xml).not.toContain("5.00");
});

test.each([
  ["a free period at first", crgt([rate(0, 10), rate(5)]), "0.05"],
  ["a free period in a cycle", crgt(format([rate(0, 10), once(70, 10)], { cyclic: true })), "0.70"],
  ["a next tariff", crgt([rate(0)], { next: [rate(3)], at: 1 }), "0.03"],
  ["a set-up charge", crgt(format([rate(0)], { setup: 199 })), "1.99"],
  ["an attempt charge", crgt(format([], { attempt: 12 })), "0.12"],
])("AOC-S does not call a call free that has %s", (_, message, amount) => {
  const adviser = createAdviser();
  adviser.apply({ type: "message", at: 0, message });
  expect(adviser.rates(0).xml).toContain(money(amount));
  expect(adviser.rates(0).xml).not.toContain("free-charge");
});

test("AOC-S calls a free call free, and the adviser needs the time", () => {
  const adviser = createAdviser();
  adviser.apply({ type: "message", at: 0, message: crgt([rate(0)]) });
  expect(inner(adviser.rates(0).xml)).toBe(
    "<aoc-s><charged-items><basic><free-charge/></basic></charged-items></aoc-s>",
  );
  for (const ask of ["rates", "subtotal"])
    expect(() => adviser[ask]()).toThrow(expect.objectContaining({ code: "invalid-option" }));
});

test("AOC-S says when it will change: at the end of a subtariff, or at the switch-over", () => {
  const adviser = createAdviser();
  const message = crgt(format([once(50, 60), rate(1, 1000), rate(2)], { setup: 10, attempt: 7 }), {
    next: [rate(3)],
    at: 1,
  });
  const amounts = (at) => {
    const { xml, until } = adviser.rates(at);
    return [[...xml.matchAll(/amount>([\d.]+)/g)].map(([, amount]) => amount).sort(), until];
  };
  adviser.apply({ type: "message", at: 0, message });
  expect(amounts(5000)).toEqual([["0.07", "0.10", "0.50"], 900_000]);
  adviser.apply({ type: "answer", at: 10_000 });
  expect([10_000, 69_999, 70_000, 900_000].map(amounts)).toEqual([
    [["0.10", "0.50"], 70_000],
    [["0.10", "0.50"], 70_000],
    [["0.01"], 900_000],
    [["0.03"], null],
  ]);
});

test("AOC-S names a one-time charge that will be taken after a change, and no second set-up charge", () => {
  const adviser = createAdviser();
  const apply = (at, message) => adviser.apply({ type: "message", at, message });
  const withSetup = (steps, more) => crgt(format(steps, { setup: 10 }), more);
  adviser.apply({ type: "answer", at: 0 });
  apply(0, withSetup([]));
  expect(adviser.rates(5000).xml).toContain(money("0.10"));
  apply(12_000, withSetup([once(30, 10), once(50, 10), once(70, 10)]));
  expect(adviser.rates(12_000).xml).not.toContain(money("0.50"));
  expect(adviser.rates(25_000).xml).toContain(money("0.70"));
  apply(26_000, withSetup([once(90, 10)], { restart: true }));
  expect(adviser.rates(26_000).xml).toContain(money("0.90"));
  expect(adviser.rates(26_000).xml).not.toContain(money("0.10"));
  apply(27_000, stop());
  expect(adviser.rates(27_000).xml).not.toContain("amount");
  apply(28_000, withSetup([rate(4)], { delay: true }));
  expect(adviser.rates(28_000).xml).toContain(money("0.04"));
  expect(adviser.rates(28_000).xml).not.toContain(money("0.10"));
});
