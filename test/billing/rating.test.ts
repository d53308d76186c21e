import { expect, test } from "vitest";
import { attempt } from "../../src/base/error.js";
import { accountingRequest, eParameters, linearSegments, price } from "../../src/billing/index.js";
import { cost } from "../../src/index.js";
import { aocrg, crgt, format, once, pulseCrgt, rate, seeded } from "../support/build.js";
import { all, find } from "../support/diameter.js";
import { at as time } from "../support/host.js";

const at = time("09:58");
/** A decimal as a whole number of 10^-9. */
const exact = (text) => BigInt(text.split(".")[0] + (text.split(".")[1] ?? "").padEnd(9, "0"));
const metered = (message, ms, options) =>
  cost(
    [
      { type: "message", at, message },
      { type: "answer", at },
      { type: "release", at: at + ms },
    ],
    options,
  );

function randomTariff(random) {
  if (random.chance(0.2)) {
    return pulseCrgt(
      Array.from({ length: random.int(1, 2) }, () => [
        random.int(0, 5),
        random.pick([0, 1, 2, 17, 1197]),
        random.pick([0, 0, 30]),
      ]),
      { billed: true, cyclic: random.chance(0.3) },
    );
  }
  const step = () => ({
    ...(random.chance(0.3) ? once : rate)(0, random.pick([0, 0, 10, 45, 60, 200])),
    currencyFactorScale: {
      currencyFactor: random.pick([0, 1, 25, 199, random.int(0, 9999)]),
      currencyScale: random.int(-4, 0),
    },
  });
  const some = () =>
    format(Array.from({ length: random.pick([0, 1, 1, 2, 2, 3]) }, step), {
      cyclic: random.chance(0.3),
      setup: random.pick([0, 15]),
    });
  return crgt(some(), {
    billed: true,
    ...(random.chance(0.4) && { next: some(), at: random.pick([39, 40]) }),
  });
}

function* cases(seed) {
  const random = seeded(seed);
  for (let run = 0; run < 1500; run++) {
    const options = {
      chargeAt: random.pick(["interval-start", "interval-end"]),
      switchover: random.pick(["elapsed", "restart"]),
      timeUnitMs: random.pick([1000, 6000]),
    };
    // Off the 50 ms grid: at the very end of an interval the two ways of counting differ.
    yield {
      tariff: randomTariff(random),
      options,
      lengths: Array.from({ length: 6 }, () => 50 * random.int(0, 12_000) + 7),
    };
  }
}

test("e-parameters, where given, cost what the meter says", () => {
  const units = ({ e1, e2, e3, e4, e7 }, ms) => {
    const [first, rest] = [Number(e7) || Number(e2), Number(e2)].map((seconds) => Math.round(seconds * 1000));
    const completed = rest === 0 || ms < first ? 0 : 1 + Math.floor((ms - first) / rest);
    return (exact(e3) * (exact(e4) + exact(e1) * BigInt(completed))) / 10n ** 9n;
  };
  const counts = { given: 0, switching: 0, refused: 0 };
  for (const { tariff, options, lengths } of cases(7)) {
    const answer = attempt(() => eParameters(tariff, { at, ...options }));
    if (answer instanceof Error) expect([answer.code, ++counts.refused > 0]).toEqual(["inexact", true]);
    else counts.given++;
    for (const ms of answer instanceof Error ? [] : lengths) {
      const switchMs = (answer.tariffSwitchTime ?? Infinity) * 1000;
      // An interval that would begin at the switch-over belongs to the next tariff; one that ends there does not.
      const before = Math.min(ms, switchMs - (options.chargeAt === "interval-start" ? 1 : 0));
      // A one-time charge that comes round is due as its interval begins, whatever the option. Its e7 is its e2.
      const cyclicOnce =
        options.chargeAt === "interval-end" &&
        ms > switchMs &&
        Number(answer.monetaryTariff.e7) === Number(answer.monetaryTariff.e2);
      const total =
        units(answer.monetaryTariff, cyclicOnce ? before - 1 : before) +
        (ms > switchMs ? units(answer.nextMonetaryTariff, ms - switchMs) : 0n);
      expect(total, JSON.stringify({ tariff, options, ms, answer })).toBe(
        exact(metered(tariff, ms, options).total),
      );
      counts.switching += Number(ms > switchMs);
    }
  }
  expect(Math.min(...Object.values(counts))).toBeGreaterThan(100);
});

test("rate elements, where given, cost what the meter says", () => {
  const number = (group) =>
    find(group, 447).readBigInt64BE() * 10n ** BigInt(9 + find(group, 429).readInt32BE());
  function charge(tariff, from, to, count) {
    let [begin, sum] = [0, 0n];
    for (const element of all(tariff, 2058)) {
      const cost = number(find(element, 2061));
      if (find(element, 454).readInt32BE() === 1) {
        sum += from === 0 ? cost : 0n;
        continue;
      }
      const end = begin + (find(element, 1226)?.readUInt32BE() ?? Infinity) * 1000;
      const ms = Math.min(end, to) - Math.max(begin, from);
      if (ms > 0) sum += cost * BigInt(count(ms / Number(number(find(element, 445)) / 10n ** 6n)));
      begin = end;
    }
    expect(begin).toBe(Infinity);
    return sum;
  }
  const counts = { given: 0, switching: 0, refused: 0 };
  for (const { tariff, options, lengths } of cases(8)) {
    const meter = { ...options, pulsePrice: "0.06" };
    const result = attempt(() => accountingRequest(tariff, { at, tariffAs: "rate-elements", meter }));
    if (result instanceof Error) expect([result.code, ++counts.refused > 0]).toEqual(["inexact", true]);
    else counts.given++;
    for (const ms of result instanceof Error ? [] : lengths) {
      const information = find(Buffer.from(result.acr).subarray(20), 873, 876, 2305, 2060);
      const switchMs = ((find(information, 451)?.readUInt32BE() ?? Infinity) - 2_208_988_800) * 1000 - at;
      const count = options.chargeAt === "interval-start" ? Math.ceil : Math.floor;
      const total =
        charge(find(information, 2056), 0, Math.min(ms, switchMs), count) +
        (ms > switchMs ? charge(find(information, 2057), switchMs, ms, count) : 0n);
      const bill = metered(tariff, ms, meter);
      expect(total, JSON.stringify({ tariff, options, ms })).toBe(exact(bill.price ?? bill.total));
      counts.switching += Number(ms > switchMs);
    }
  }
  expect(Math.min(...Object.values(counts))).toBeGreaterThan(100);
});

const fine = crgt([{ ...rate(0), currencyFactorScale: { currencyFactor: 12_345, currencyScale: -7 } }], {
  billed: true,
});

test("a rate finer than a step is refused, rounded only when asked, or held by a smaller unit", () => {
  expect(() => eParameters(fine, { at })).toThrow(/e1 cannot hold 0.0012345 EUR/);
  expect(eParameters(fine, { at, round: true }).notes[0].message).toBe(
    "0.0012345 EUR became 0.001 EUR, a change of -0.0002345 EUR",
  );
  expect(eParameters(fine, { at, unitPrice: "0.0001" }).notes).toEqual([]);
});

test.each([eParameters, linearSegments])("%o marks a tariff that is advice only", (rating) => {
  const marks = (billed, more) => {
    const { adviceOnly, notes } = rating(crgt([rate(1)], { billed }), { at, ...more });
    return [adviceOnly, notes.map(({ code }) => code)];
  };
  expect(marks(false)).toEqual([true, ["advice-only"]]);
  expect(marks(true)).toEqual([undefined, []]);
  // XML has no such mark.
  expect(marks(false, { fromXml: true })).toEqual([undefined, []]);
});

test.each([
  [crgt([rate(1, 60), rate(2)]), /rate changes/],
  [crgt(format([rate(1)], { attempt: 5 })), /attempt charge/],
  [crgt([rate(1)], { delay: true }), /START/],
  [crgt([once(50, 900), rate(1)]), /e7 cannot reach 900 s/],
  [aocrg(5), /add-on/],
])("e-parameters refuse: %#", (message, why) => expect(() => eParameters(message, { at })).toThrow(why));

test("linear segments, and a price", () => {
  const tariff = crgt(format([once(50, 60), rate(2, 30), rate(1)], { setup: 5 }), {
    next: [rate(3)],
    at: 40,
  });
  expect(linearSegments(tariff, { at })).toMatchObject({
    currencyExponent: -1,
    monetaryTariff: {
      linearSegments: [
        { e1: "0", validUnit: 60 },
        { e1: "0.2", e2: "1", validUnit: 30 },
        { e1: "0.1", e2: "1", validUnit: undefined },
      ],
      e3: "1",
      e4: "5.5",
    },
    tariffTimeChange: "2026-03-02T10:00:00.000Z",
    nextMonetaryTariff: { linearSegments: [{ e1: "0.3" }], e4: "0" },
  });
  expect([price(tariff, 130_000, { at }).total, price(aocrg(199), 0, { at }).total]).toEqual([
    "1.75",
    "1.99",
  ]);
});
