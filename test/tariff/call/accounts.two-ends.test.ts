// Whole calls, priced by a naive meter at each far end. SEEDS=10000 runs more of them.
import { expect, test } from "vitest";
import { callBetweenTwoEnds } from "../../support/two-ends.js";

const SEEDS = Number(process.env.SEEDS ?? 400);
const ROUGH = { lost: 0.08, rejected: 0.08, late: 0.08, holds: true };
const AWKWARD = { single: 0.6, ignored: 0.2, failover: 0.4 };
const cents = ({ total }) => Math.round(total * 100);

function* calls(weather) {
  for (let seed = 1; seed <= SEEDS; seed++) {
    const { host, billed, owed, mishaps } = callBetweenTwoEnds(seed, weather);
    const { isup, sip } = host.call.totals(host.now);
    const reports = host.of("discrepancy").map(({ discrepancy }) => discrepancy);
    expect([host.call.pending, reports.length <= 1], `seed ${seed}`).toEqual([0, true]);
    const ids = host.of("outcome").map(({ outcome }) => outcome.id);
    expect(
      ids.toSorted((a, b) => a - b),
      `seed ${seed}`,
    ).toEqual(ids.map((_, index) => index + 1));
    if (mishaps.has("unanswered")) expect(cents(host.call.total(host.now)), `seed ${seed}`).toBe(owed);
    const totals = { isup: cents(isup), sip: cents(sip) };
    yield {
      seed: `seed ${seed}`,
      billed,
      totals,
      mishaps,
      report: reports[0],
      differ: billed.isup !== billed.sip,
    };
  }
}

test.each([
  ["at once", {}],
  ["at once, with messages ignored and INVITEs tried again", { ignored: 0.2, failover: 0.4 }],
  // A wait shifts a rate in time, so here tariffs have set-up and attempt charges alone.
  ["within 2 s", { delay: 2, timeless: true }],
])("where all is confirmed %s, both ends bill the same", (_, weather) => {
  let charged = 0;
  for (const { seed, billed, totals, mishaps, report, differ } of calls(weather)) {
    expect(totals, seed).toEqual(billed);
    if (mishaps.size === 0) expect([billed.isup, report], seed).toEqual([billed.sip, undefined]);
    else if (differ) expect(report, seed).toBeDefined();
    if (mishaps.size === 0 && billed.isup > 0) charged++;
  }
  expect(charged).toBeGreaterThan(SEEDS * 0.7);
});

test.each([
  ["waits", { delay: 2, transitMs: 0 }],
  ["loss, delay and rejection", { ...ROUGH, transitMs: 0 }],
  ["the same and some time allowed for transit", { ...ROUGH, delay: 1, timeless: true }],
  ["a peer without multipart", { ...AWKWARD, rejected: 0.1, delay: 1, transitMs: 0 }],
  ["passing refusals and lost answers", { ...AWKWARD, busy: 0.3, unanswered: 0.3, transitMs: 0 }],
  ["all of these at once", { ...ROUGH, ...AWKWARD, busy: 0.2, unanswered: 0.2, transitMs: 0 }],
])("with %s, every difference is reported, and a certain one is exact", (_, weather) => {
  let differences = 0;
  for (const { seed, billed, totals, mishaps, report, differ } of calls(weather)) {
    if (differ) expect(report, seed).toBeDefined();
    if (report?.certain)
      expect([differ, cents(report.isup), cents(report.sip)], seed).toEqual([true, billed.isup, billed.sip]);
    if (!mishaps.has("lost") && !mishaps.has("late")) expect(totals, seed).toEqual(billed);
    if (differ) differences++;
  }
  expect(differences).toBeGreaterThan(SEEDS * 0.1);
});
