import { expect, test } from "vitest";
import { aocrg, crgt, rate } from "../../support/build.js";
import { avp, decimalAvp, money } from "../../support/credit-server.js";
import { all, find } from "../../support/diameter.js";
import { BILLED, bench } from "./bench.js";

const cents = (count, currency = 978) => avp(413, [decimalAvp(445, count, -2), avp(425, currency)]);
const seconds = (count) => avp(420, count);
const usedSeconds = ({ body }) => find(body, 456, 446, 420)?.readUInt32BE();
const TEN_CENTS = crgt([rate(10)], BILLED);

test.each([
  ["time", "EUR", 30n, cents(200), 20],
  ["time", undefined, 30n, cents(200), 20],
  ["time", "EUR", 12n, cents(200), 12],
  ["money", "EUR", money("2"), seconds(12), 12],
  ["money", "EUR", money("2"), seconds(30), 20],
])(
  "the %s mode (%s) ends with the unit type that runs out first, and reports both: %s",
  async (mode, currency, units, other, lasts) => {
    const { talking, run, ocs } = await bench({ mode, currency });
    ocs.script = () => ({ units, alsoGranted: [other], final: true });
    const call = await talking(TEN_CENTS);
    await run(100_000);
    const last = ocs.requests.at(-1);
    expect([call.releases, usedSeconds(last), last.used]).toMatchObject([
      [{ afterMs: lasts * 1000 }],
      lasts,
      money(lasts / 10),
    ]);
  },
);

test("a unit type that a later grant brings counts from the last report", async () => {
  const { talking, run, ocs } = await bench();
  ocs.script = ({ reason }) => (reason === 0 ? { units: 60n, alsoGranted: [cents(100)], final: true } : {});
  const call = await talking(TEN_CENTS);
  await run(100_000);
  expect([call.releases, ocs.requests.at(-1).used]).toMatchObject([[{ afterMs: 65_000 }], money("1")]);
});

test("in the time mode, a grant of money refuses an add-on beyond it, and a tariff in another currency", async () => {
  const { talking, ocs } = await bench();
  ocs.script = () => ({ units: 60n, alsoGranted: [cents(100)] });
  const call = await talking();
  expect((await call.offer(aocrg(101, BILLED))).why).toMatch(/does not cover/);
  expect((await call.offer(crgt([rate(1)], { ...BILLED, currency: "GBP" }))).why).toMatch(/in GBP/);
});

test.each([
  [avp(421, 1000n), /CC-Total-Octets/],
  [avp(412, 1000n), /CC-Input-Octets/],
  [avp(414, 1000n), /CC-Output-Octets/],
  [avp(417, 5n), /CC-Service-Specific-Units/],
  [avp(700, 5), /AVP 700/],
  [cents(5, 826), /in GBP, not EUR/],
])(
  "a grant that we cannot meter is a bad answer, under continue too (RFC 8506, 8.17): %#",
  async (other, why) => {
    const { newCall, run, ocs } = await bench({ failureHandling: "continue" });
    ocs.script = () => ({ alsoGranted: [other] });
    expect(await newCall().start()).toEqual({ granted: false, why: expect.stringMatching(why) });
    await run(100);
    expect(ocs.requests.at(-1)).toMatchObject({ type: "termination", cause: 3 });
  },
);

test("QoS-Final-Unit-Indication marks the final units (RFC 8506, 5.6)", async () => {
  const { talking, run, ocs, sent } = await bench();
  ocs.script = () => ({ units: 9n, inService: [avp(669, [avp(449, 0)])] });
  await talking();
  await run(30_000);
  expect(sent()).toEqual(["initial 0", "termination 9"]);
});

test.each(
  ["continue", "retry-and-terminate", "terminate"].flatMap((one) => [
    [one, { ignored: true }],
    [one, { result: 3002 }],
  ]),
)(
  "under %s, no call outlasts its final units when the server then gives %o",
  async (failureHandling, fault) => {
    const { talking, run, ocs, client } = await bench({ failureHandling }, { balance: 50n });
    ocs.script = ({ type }) => (type === "update" ? fault : { validity: 1 });
    const call = await talking();
    await run(50_000);
    expect([call.releases.length, client.status.uncontrolled]).toEqual([1, 0]);
  },
);

test("under continue, an add-on that a silent server leaves open is refused after the final units", async () => {
  const { talking, ocs } = await bench({ failureHandling: "continue" }, { balance: 50n });
  const call = await talking();
  ocs.script = () => ({ ignored: true });
  expect((await call.offer(aocrg(5, BILLED))).granted).toBe(false);
});

test("money is reported apart before and after the server's tariff change (RFC 8506, 5.1.1)", async () => {
  const { talking, run, ocs, clock } = await bench({ mode: "money" });
  const changeAt = clock.now() + 21_000;
  ocs.script = () => ({ changeAt, units: money("100") });
  const call = await talking(TEN_CENTS);
  await run(30_000);
  call.take(aocrg(50, BILLED));
  call.hangUp();
  await run(100);
  const { parts, body } = ocs.requests.at(-1);
  // The answer came just after the whole second, so 21 seconds had begun by the change.
  expect(parts).toEqual([money("2.10"), money("1.40")]);
  expect(all(find(body, 456), 446).map((one) => find(one, 452).readUInt32BE())).toEqual([0, 1]);
});

test.each([
  [true, undefined, 0],
  [false, 486, 486],
  [false, 302, -302],
  [false, undefined, 1],
])(
  "answered %s with status %s has Cause-Code %i in the TERMINATION alone",
  async (answered, failureStatus, code) => {
    const { newCall, run, ocs } = await bench();
    const call = newCall();
    Object.assign(call.facts, { failureStatus, payingParty: "+4940111" });
    await call.start();
    if (answered) call.answer();
    call.hangUp();
    await run(100);
    expect(
      ocs.requests.map(({ body, subscriber }) => [subscriber, find(body, 873, 876, 861)?.readInt32BE()]),
    ).toEqual([
      ["4940111", undefined],
      ["4940111", code],
    ]);
  },
);

test.each([
  [3_600_000, 0],
  [-3_600_000, 0],
  [3_600_000, 3_600_000],
  [-3_600_000, -3_600_000],
])(
  "a step of %i ms, of which the call's clock has %i, changes neither the credit nor the report",
  async (step, ahead) => {
    const { newCall, run, sent, clock } = await bench({}, { balance: 20n });
    const releases = [];
    const call = newCall({ release: () => releases.push(clock.now()) });
    await call.start();
    clock.stepped = step;
    const answeredAt = clock.now();
    call.session.apply({ type: "answer", at: answeredAt + ahead });
    await run(20_000);
    call.session.apply({ type: "release", at: clock.now() + ahead });
    await run(100);
    expect([releases, sent()]).toEqual([[answeredAt + 20_000], ["initial 0", "termination 20"]]);
  },
);
