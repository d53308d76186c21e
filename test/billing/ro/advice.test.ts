import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { cost } from "../../../src/tariff/meter/cost.js";
import { avp, decimalAvp } from "../../support/credit-server.js";
import { find } from "../../support/diameter.js";
import { bench } from "./bench.js";

const timed = (cents, seconds, threshold, type = 0) =>
  avp(2058, [avp(454, type), decimalAvp(445, seconds, 0), decimalAvp(2061, cents, -2), avp(1226, threshold)]);
const fee = (cents, reason) => avp(2058, [avp(454, 1), avp(2118, reason), decimalAvp(2061, cents, -2)]);
const current = (...members) => avp(2056, [avp(425, 978), ...members]);
const next = (time, ...members) => [
  avp(451, Date.parse(`2026-03-02T${time}Z`) / 1000 + 2_208_988_800),
  avp(2057, [avp(425, 978), ...members]),
];
const information = (...members) => avp(873, [avp(2054, [avp(2060, members)])]);
const xml = (text) => avp(873, [avp(876, [avp(2305, [avp(2306, text)])])]);

/** What the host is advised of in a call with two answers. */
async function advised(serviceInformation) {
  const { talking, ocs, run, logged } = await bench();
  const messages = [];
  ocs.script = ({ number }) => ({
    more: number === 0 || !messages.some((one) => one.aocrg) ? [serviceInformation] : [],
  });
  const call = await talking(undefined, { advise: (message) => messages.push(message) });
  await run(60_000);
  expect([call.releases, find(ocs.requests[0].body, 2055).readUInt32BE()]).toEqual([[], 3]);
  return { messages, log: logged() };
}

// Each call is answered at 09:14 and lasts 100 s.
test.each([
  ["a rate with its fees", [current(timed(2, 1), fee(50, 3), fee(9, 2))], "2.5"],
  ["10 cents per 6 s, the example of 7.2.161", [current(timed(10, 6))], "1.7"],
  ["a first minute, then seconds", [current(timed(99, 60, 60), timed(1, 1))], "1.39"],
  ["two half minutes, then nothing", [current(timed(40, 30, 60), timed(0, 60))], "0.8"],
  ["a scale factor of 1.19", [current(decimalAvp(2059, 119, -2), timed(1, 1), fee(100, 1))], "2.38"],
  ["a next tariff", [current(timed(2, 1)), ...next("09:15", timed(1, 1))], "1.6"],
  ["a next tariff whose time has passed", [current(timed(2, 1)), ...next("08:07", timed(1, 1))], "1"],
  ["an add-on", [current(timed(1, 1), fee(25, 4))], "1.25"],
  ["no element", [current()], "0"],
])("%s", async (_, members, total) => {
  const { messages } = await advised(information(...members));
  const at = Date.parse("2026-03-02T09:14Z");
  const events = [
    { type: "answer", at },
    ...messages.map((message) => ({ type: "message", at, message })),
    { type: "release", at: at + 100_000 },
  ];
  expect(cost(events)).toMatchObject({ total, adviceOnly: total, unit: "EUR" });
  expect(messages.filter((one) => one.crgt).length).toBe(1);
});

test("XML, with a byte order mark", async () => {
  const { messages } = await advised(xml(`\ufeff${readFileSync("docs/examples/tariff.xml", "utf8")}`));
  expect(messages).toMatchObject([
    { crgt: { currency: "EUR", chargingControlIndicators: { subscriberCharge: false } } },
  ]);
});

test.each([
  [information(current(timed(1, 1, undefined, 2))), /CC-Unit-Type is neither/],
  [information(current(timed(1, 1, 10), timed(60, 60))), /unlimited Rate-Element that follows others/],
  [information(current(timed(1, 1), timed(2, 1))), /no Unit-Quota-Threshold/],
  [information(current(timed(1, 2, 10))), /more than four subtariffs/],
  [information(current(timed(1_234_567, 1))), /more than six digits/],
  [information(current(decimalAvp(2059, 1, -6), timed(1, 1))), /Unit-Cost is finer/],
  [information(current(timed(1, 1, 10), fee(5, 1))), /fixed fee for usage follows/],
  [information(current(timed(1, 1)), ...next("09:20", timed(2, 1))), /not a quarter hour/],
  [information(avp(2056, [avp(425, 1)])), /Currency-Code/],
  [information(), /no Current-Tariff/],
  [avp(873, [Buffer.from("0000080640ffffff", "hex")]), /wrong length/],
  [xml("<html/>"), /html/],
])("refusal %# names its cause, and the call goes on", async (serviceInformation, why) => {
  const { messages, log } = await advised(serviceInformation);
  expect([messages, log]).toEqual([[], expect.stringMatching(why)]);
});
