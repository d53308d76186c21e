import { expect, test } from "vitest";
import { cost } from "../../../src/tariff/meter/cost.js";
import {
  aocrg,
  crgt,
  format,
  once,
  pulseAocrg,
  pulseCrgt,
  rate,
  seeded,
  start,
} from "../../support/build.js";
import { money } from "../../support/credit-server.js";
import { BILLED, bench } from "./bench.js";

const account = (balance, options = {}, server = {}) =>
  bench({ mode: "money", ...options }, { balance: money(balance), ...server });
const spent = ({ sessions }) => [...sessions.values()].reduce((sum, { used }) => sum + used, 0n);
const PER_MINUTE = format([once(60, 60)], { cyclic: true });

test.each([
  // 0.50 + 150 × 0.03
  ["5.01", crgt(format([rate(3)], { setup: 50 }), BILLED), 150_000, "5"],
  ["2", crgt(PER_MINUTE, BILLED), 180_000, "1.80"],
  // A pulse of 0.07 every 10 s.
  ["1", pulseCrgt([[1, 197]], BILLED), 140_000, "0.98"],
])("EUR %s lasts to the last moment that it pays for", async (balance, tariff, afterMs, total) => {
  const { talking, run, ocs } = await account(
    balance,
    { meter: { pulsePrice: "0.07" } },
    { chunk: money("0.20") },
  );
  const call = await talking(tariff);
  await run(1_000_000);
  expect([call.releases, spent(ocs)]).toMatchObject([[{ afterMs }], money(total)]);
  expect(ocs.requests.length).toBeLessThan(8);
});

test("an add-on beyond the credit is refused, and the call goes on", async () => {
  const { talking, run, ocs } = await account("3");
  const call = await talking(crgt([rate(1)], BILLED));
  expect(await call.offer(aocrg(500, BILLED))).toEqual({
    granted: false,
    why: "the credit does not cover it",
  });
  expect(ocs.requests.at(-1).wanted).toBe(money("5.60"));
  expect(await call.offer(aocrg(200, BILLED))).toEqual({ granted: true });
  await run(1_000_000);
  expect([call.releases, spent(ocs)]).toMatchObject([[{ afterMs: 100_000 }], money("3")]);
});

test("two add-ons cannot count on the same money, until the first has lapsed", async () => {
  const { talking, settled, run } = await account("1");
  const { session } = await talking();
  const ask = () => session.ask(aocrg(70, BILLED));
  expect(await settled(Promise.all([ask(), ask()]))).toMatchObject([{ granted: true }, { granted: false }]);
  await run(41_000);
  expect(await settled(ask())).toEqual({ granted: true });
});

test.each([
  ["a set-up charge", crgt(format([], { setup: 101 }), BILLED), /does not cover/],
  ["an attempt charge", crgt(format([], { attempt: 101 }), BILLED), /does not cover/],
  ["a first second", crgt([rate(101)], BILLED), /does not cover/],
  ["a charge at START", crgt(format([], { setup: 101 }), { ...BILLED, delay: true }), /does not cover/],
  ["another currency", crgt([rate(1)], { ...BILLED, currency: "GBP" }), /in GBP, and the credit in EUR/],
  ["pulses without a price", pulseAocrg(1, BILLED), /no pulse price/],
  ["what is no message", {}, /./],
])("EUR 1 does not admit %s", async (_, message, why) => {
  const { newCall } = await account("1");
  const call = newCall();
  await call.start();
  expect(await call.offer(message)).toEqual({ granted: false, why: expect.stringMatching(why) });
});

test("a charge that nobody asked about gets credit afterwards, or ends the call", async () => {
  const { talking, run, ocs } = await account("10");
  const call = await talking(crgt(format([], { setup: 20 }), { ...BILLED, delay: true }));
  call.take(start());
  call.take(aocrg(400, BILLED));
  await run(10_000);
  expect(call.releases).toEqual([]);
  call.take(aocrg(700, BILLED));
  await run(10_000);
  expect([call.releases.length, spent(ocs)]).toEqual([1, money("11.20")]);
  const other = await (await account("10")).talking();
  other.take(aocrg(1, { ...BILLED, currency: "GBP" }));
  expect(other.releases).toMatchObject([{ why: expect.stringMatching(/GBP/) }]);
});

test.each([
  [false, "0.30"],
  [true, "0.85"],
])("includeAdviceOnly %s reports %s", async (includeAdviceOnly, total) => {
  const { talking, run, ocs } = await account("10", { includeAdviceOnly });
  const call = await talking(crgt([rate(3)], BILLED));
  await run(10_000);
  call.take(crgt([rate(5)]));
  call.take(aocrg(5));
  await run(10_000);
  call.hangUp();
  await run(100);
  expect(spent(ocs)).toBe(money(total));
});

test.each([
  [{ mode: "time" }, {}, /no CC-Money/],
  [{}, { currency: 826 }, /in GBP, not EUR/],
  [{}, { units: -5n }, /amount cannot be read/],
])("a grant of another kind refuses the call by name", async (server, answer, why) => {
  const { newCall, ocs } = await account("1", {}, server);
  ocs.script = () => answer;
  expect((await newCall().start()).why).toMatch(why);
});

test("grants too small for the next charge end the call, without a storm of requests", async () => {
  const { talking, run, ocs } = await account("100");
  const call = await talking(crgt(PER_MINUTE, BILLED));
  ocs.most = money("0.10");
  await run(1_000_000);
  expect([call.releases, ocs.requests.length]).toMatchObject([[{ afterMs: 60_000 }], 3]);
});

test("in random calls the reports add up to the bill, and stay within the balance", async () => {
  let cutOff = 0;
  for (let seed = 1; seed <= 150; seed++) {
    const { int, pick, chance } = seeded(seed);
    const meter = { chargeAt: pick(["interval-start", "interval-end"]) };
    const balance = int(1, 20);
    const { newCall, run, ocs, client } = await account(balance, { meter }, { most: money(int(1, 9)) });
    ocs.script = () => ({ delayMs: int(0, 900), validity: int(0, 90) });
    const steps = () =>
      format([once(int(0, 90), int(1, 40)), rate(int(0, 9), int(1, 50))], {
        cyclic: chance(0.7),
        setup: int(0, 99),
        attempt: int(0, 30),
      });
    const tariff = () =>
      crgt(steps(), { ...BILLED, restart: chance(0.5), ...(chance(0.5) && { next: steps(), at: 37 }) });
    const call = newCall();
    await run(int(800_000, 899_000));
    await call.start();
    const { granted } = await call.offer(tariff());
    await run(int(0, 9000));
    if (granted && chance(0.9)) call.answer();
    for (let turns = call.answeredAt ? 6 : 0; turns > 0; turns--) {
      await run(int(0, 60_000));
      if (chance(0.3)) ocs.ask(258);
      await call.offer(chance(0.6) ? aocrg(int(1, 300), BILLED) : tariff());
    }
    call.hangUp();
    await run(5000);
    cutOff += call.releases.length;
    expect([spent(ocs), client.status.sessions], `seed ${seed}`).toEqual([
      money(cost(call.events, meter).total),
      0,
    ]);
    expect(spent(ocs), `seed ${seed}`).toBeLessThanOrEqual(money(balance));
  }
  expect(cutOff).toBeGreaterThan(30);
});
