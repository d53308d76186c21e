import { expect, test } from "vitest";
import { crgt, id, rate } from "../../support/build.js";
import { BILLED, bench } from "./bench.js";

const [TEN, FREE] = [10, 0].map((cents) => crgt([rate(cents)], BILLED));
const centsIn = ({ xml }) => xml?.match(/currencyFactor>(\d+)/)[1];

/** What a server charges that rates each report by the last tariff before it. */
function rated({ requests }) {
  let [cents, total] = [0, 0];
  for (const request of requests) {
    total += cents * Number(request.used);
    cents = Number(centsIn(request) ?? cents);
  }
  return total;
}

/** Ten seconds into a call, the caller's side has credit for `offered`, and the exchange has yet to answer. */
async function offering(tariff, offered, server = {}) {
  const made = await bench({}, server);
  const call = await made.talking(tariff);
  await made.run(10_000);
  await made.settled(call.session.ask(offered, { side: "sip" }));
  const endAt = async (ms) => {
    await made.run(call.answeredAt + ms - made.clock.now());
    call.hangUp();
    await made.run(1000);
  };
  return { ...made, call, endAt, told: () => made.ocs.requests.flatMap((one) => centsIn(one) ?? []) };
}

test.each(["refused", "undelivered", "discarded"])(
  "a tariff that is %s gives way to the one in force at once",
  async (outcome) => {
    const { call, run, told, endAt, ocs } = await offering(TEN, FREE);
    await run(5000);
    call.session.outcome({ from: "sip", outcome, message: FREE });
    await run(100);
    expect(told()).toEqual(["10", "0", "10"]);
    await endAt(100_000);
    expect([call.releases, rated(ocs)]).toEqual([[], 1000]);
  },
);

test.each([
  ["lapses", 100, {}],
  ["is open at the release", 15, {}],
  ["is open when a report is due", 100, { most: 8n }],
])("without outcomes, no second is rated by a tariff that %s", async (_, seconds, server) => {
  const { call, told, endAt, ocs } = await offering(TEN, FREE, server);
  await endAt(seconds * 1000);
  expect([call.releases, told(), rated(ocs)]).toEqual([[], ["10", "0", "10"], 10 * seconds]);
});

test("a tariff that is never metered is replaced after 16 s", async () => {
  const { run, told } = await offering(TEN, FREE);
  await run(15_900);
  expect(told()).toEqual(["10", "0"]);
  await run(200);
  expect(told()).toEqual(["10", "0", "10"]);
});

test("one open tariff after another gains the caller nothing", async () => {
  const { call, run, settled, endAt, ocs } = await offering(TEN, FREE);
  for (let times = 0; times < 10; times++) {
    await run(5000);
    await settled(call.session.ask(FREE, { side: "sip" }));
  }
  await endAt(70_000);
  expect(rated(ocs)).toBe(700);
});

test("an operator whose only tariff was refused gets a free one", async () => {
  const { call, endAt, ocs } = await offering(undefined, TEN);
  call.session.outcome({ from: "sip", outcome: "refused", message: TEN });
  await endAt(100_000);
  expect(rated(ocs)).toBe(0);
});

test("a tariff that is taken after all is told again, and rates the seconds since it came", async () => {
  const { call, run, endAt, ocs, told } = await offering(undefined, TEN);
  await run(20_000);
  call.session.apply({ type: "message", at: call.answeredAt + 10_000, message: TEN, side: "sip" });
  await endAt(100_000);
  expect([told(), rated(ocs)]).toEqual([["10", "0", "10"], 900]);
});

test("a tariff from the exchange stands when SIP refuses it", async () => {
  const { call, run, told } = await offering(undefined, TEN);
  call.session.outcome({ from: "isup", outcome: "refused", message: TEN });
  call.take(TEN);
  await run(30_000);
  expect(told()).toEqual(["10"]);
});

test.each([
  [[rate(10)], 0],
  [[rate(0, 60), rate(10)], 1],
])(
  "a refused restart ends the call only where the server has lost its place: %#",
  async (steps, releases) => {
    const restart = crgt([rate(0)], { ...BILLED, restart: true });
    const { call, run } = await offering(crgt(steps, BILLED), restart);
    call.session.outcome({ from: "sip", outcome: "refused", message: restart });
    await run(100);
    expect(call.releases).toHaveLength(releases);
  },
);

test.each([
  [FREE, 1],
  [crgt([rate(0)], { ...BILLED, from: id("0.2.262.3.1", 1) }), 0],
])(
  "a tariff that is taken from the other side ends the call only if it is the same operator's: %#",
  async (message, releases) => {
    const { call, clock } = await offering(TEN, message);
    call.session.apply({ type: "message", at: clock.now(), message, side: "sip" });
    expect(call.releases).toHaveLength(releases);
  },
);
