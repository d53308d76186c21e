// A gateway whose wall clock is set, or whose process stands still.
import { expect, test } from "vitest";
import { TARIFF_APP, wired } from "../../support/wired.js";

/** EUR 0.50 for the first minute, then 0.01 a second. */
async function charged(config) {
  const reports = [];
  const lab = await wired(
    { sip: { probeMs: 3_600_000 }, ...config },
    { discrepancy: (one) => reports.push(one) },
  );
  await lab.phone.invite();
  await lab.exchange.send(1, `09 01 ${TARIFF_APP} 00`);
  const answer = lab.phone.last(200);
  await lab.phone.ack(answer);
  const hangUp = async () => {
    await lab.phone.request("BYE", answer);
    return lab.logged(/call ended/)[0].total;
  };
  return { ...lab, reports, hangUp };
}

test.each([3_600_000, -3_600_000])("a step of %i ms is logged, and is no time in the call", async (ms) => {
  const { clock, hangUp, logged, reports } = await charged();
  clock.stepped = ms;
  await clock.run(69_500);
  expect([await hangUp(), logged(/wall clock was set/).length, reports]).toEqual(["0.6", 1, []]);
});

test("a step back does not let a call outrun its cap", async () => {
  const { clock, logged } = await charged({ interworking: { caps: { perCall: "0.60" } } });
  clock.stepped = -3_600_000;
  await clock.run(70_100);
  expect(logged(/call ended/)).toMatchObject([{ total: "0.6", cause: 31 }]);
});

test.each([
  ["in the first minute, which is paid, is only logged", 1000, []],
  ["in which the cost rises is reported", 61_000, [false]],
])("a standstill %s", async (_, before, certain) => {
  const { clock, hangUp, logged, reports } = await charged();
  await clock.run(before);
  clock.time += 20_000;
  for (const timer of clock.heap) timer.due = Math.max(timer.due, clock.time);
  await hangUp();
  expect([logged(/^the process stood still/).length, reports.map((one) => one.certain)]).toEqual([
    1,
    certain,
  ]);
});
