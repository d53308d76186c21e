// Changes of tariff at the edges: of an interval, a cycle, a switch-over and the call.
import { expect, test } from "vitest";
import { createAdviser } from "../../../src/billing/index.js";
import { cost } from "../../../src/index.js";
import { meteringOf } from "../../../src/tariff/meter/options.js";
import { Relay } from "../../../src/tariff/meter/relay.js";
import { aocrg, crgt, FREE, format, once, pulseCrgt, rate, start, stop } from "../../support/build.js";
import { answeredCall as call, T0, timed } from "../../support/timed.js";

/** Five pulses a minute, in subtariffs of these lengths. */
const minutes = (...lengths) => pulseCrgt(lengths.map((seconds) => [5, 1197, seconds]));
const cycle = crgt(format([rate(1, 10), once(50, 10)], { cyclic: true }));

test.each([
  [
    "an interval runs on through two changes",
    call(minutes(0), 59, [20, minutes(600)], [40, minutes(900)]),
    "5",
  ],
  ["and ends when it would have", call(minutes(0), 61, [20, minutes(600)], [40, minutes(900)]), "10"],
  [
    "counted from where its rate began",
    call(pulseCrgt([[1, 1197]]), 69, [10, minutes(0)], [40, minutes(900)]),
    "6",
  ],
  [
    "or from where its subtariff began",
    call(minutes(30, 0), 89, [10, minutes(30, 900)], [40, minutes(0)]),
    "10",
  ],
  ["but not into the next subtariff", call(minutes(0), 31, [20, minutes(30, 0)]), "10"],
  ["a change in the fifth cycle counts only what follows", call(crgt([rate(0)]), 145, [85, cycle]), "1.8"],
  [
    "a call that ends as a cycle does takes nothing of the next",
    call(crgt(format([once(50, 10)], { cyclic: true })), 20),
    "1",
  ],
  ["a cycle of nothing costs nothing", call(crgt(format([], { cyclic: true })), 20), "0"],
  [
    "a restart after the switch-over takes the next tariff's one-time charge alone",
    call(crgt([rate(0)]), 100, [70, crgt([once(50)], { next: [once(7)], at: 40, restart: true })]),
    "0.07",
  ],
  [
    "a switch-over at the very end is too late",
    call(crgt([rate(1)], { next: [once(50)], at: 40 }), 60),
    "0.6",
    { switchover: "restart" },
  ],
  [
    "START after STOP does not start what comes later",
    call(crgt([rate(1)]), 50, [10, stop()], [20, start()], [30, crgt([rate(1)], { delay: true })]),
    "0.1",
  ],
])("%s", (_, events, total, options) => expect(cost(events, options).total).toBe(total));

test("the same rate, now to be billed, is a change", () => {
  const bill = cost(call(crgt([rate(1)]), 30, [10, crgt([rate(1)], { billed: true })]));
  expect([bill.total, bill.adviceOnly]).toEqual(["0.3", "0.1"]);
});

test("a subtariff that is entered at the very end has no line", () => {
  expect(cost(call(crgt([rate(1, 10), once(50)]), 10)).items).toHaveLength(1);
});

function advised(events, seconds) {
  const adviser = createAdviser();
  for (const event of timed(...events)) adviser.apply(event);
  const [{ at }] = timed([seconds, "release"]);
  return [
    /amount>([\d.]+)/.exec(adviser.rates(at)?.xml)?.[1],
    /amount>([\d.]+)/.exec(adviser.subtotal(at))?.[1],
  ];
}

test.each([
  ["the price after two free periods", crgt([rate(0, 10), rate(0, 10), rate(5)]), 5, "0.05"],
  ["no price that is past", crgt([rate(9, 10), rate(0, 10), rate(0)]), 15, undefined],
  ["none that an unlimited subtariff hides", crgt([rate(0), rate(5)]), 5, undefined],
  ["the place in the third cycle", crgt(format([rate(1, 10), rate(2, 10)], { cyclic: true })), 55, "0.02"],
  [
    "the next tariff's, once the sequence has run out",
    crgt([rate(1, 10)], { next: [rate(3)], at: 40 }),
    15,
    "0.03",
  ],
])("AOC-S names %s", (_, tariff, seconds, amount) => {
  expect(
    advised(
      [
        [0, tariff],
        [0, "answer"],
      ],
      seconds,
    )[0],
  ).toBe(amount);
});

test("nothing counts after the release", () => {
  expect(
    advised(
      [
        [0, "answer"],
        [0, aocrg(5)],
        [1, "release"],
        [2, aocrg(7)],
      ],
      3,
    )[1],
  ).toBe("0.05");
});

test("a relay tells START and STOP as tariffs, and passes the rest on", () => {
  const relay = new Relay(meteringOf({}, ""));
  const tariff = (more) => crgt(format([rate(1)], { attempt: 7 }), more);
  const events = timed(
    [0, tariff({ delay: true })],
    [1, "answer"],
    [2, start()],
    [3, aocrg(5)],
    [4, stop(true)],
  );
  expect(events.map((event) => relay.pass(event, []))).toEqual([
    [tariff({ delay: true })],
    [],
    [tariff()],
    [aocrg(5)],
    [crgt([FREE], { restart: true }), aocrg(7)],
  ]);
});

const steps = (cents) => format([once(cents, 60)], { cyclic: true });
const dayAndNight = crgt(steps(14), { next: steps(7), at: 40 });
const late = (cents) => crgt([rate(0, 60), once(cents)]);

// The switch-over is 60 s after the answer.
test.each([
  ["at a switch-over, 60 s", call(dayAndNight, 60), "0.14"],
  ["at a switch-over, 61 s", call(dayAndNight, 61), "0.21"],
  ["at a switch-over, 180 s", call(dayAndNight, 180), "0.28"],
  ["at a switch-over, 300 s", call(dayAndNight, 300), "0.42"],
  ["at a switch-over with restart", call(dayAndNight, 61), "0.21", { switchover: "restart" }],
  [
    "at a switch-over, whenever intervals are due",
    call(dayAndNight, 61),
    "0.21",
    { chargeAt: "interval-end" },
  ],
  ["at a switch-over that is the answer", timed([0, dayAndNight], [60, "answer"], [61, "release"]), "0.07"],
  ["at a change", call(crgt(steps(14)), 61, [60, crgt(steps(7))]), "0.21"],
  ["at a change with restart", call(crgt(steps(14)), 61, [60, crgt(steps(7), { restart: true })]), "0.21"],
  ["at two changes", call(crgt(steps(14)), 61, [60, crgt(steps(9))], [60, crgt(steps(7))]), "0.21"],
  ["at a change that comes with the answer", call(crgt(steps(14)), 60, [0, crgt(steps(7))]), "0.14"],
  ["as a later subtariff", call(late(50), 61, [60, late(30)]), "0.3"],
  ["as a pulse interval", call(minutes(0), 61, [60, pulseCrgt([[2, 1197]])]), "7"],
  [
    "as one-time pulses",
    call(minutes(0), 61, [
      60,
      pulseCrgt([
        [1, 0, 60],
        [3, 0],
      ]),
    ]),
    "8",
  ],
])("a step that begins on a boundary is charged once: %s", (_, events, total, options) =>
  expect(cost(events, options).total).toBe(total),
);

test("an interval that runs on into a subtariff's first moment runs on through the next change too", () => {
  const changes = [
    [30, minutes(30, 0)],
    [40, minutes(0)],
  ];
  expect([60, 61].map((end) => cost(call(minutes(0), end, ...changes)).total)).toEqual(["5", "10"]);
});

const dueTimes = (events, options) =>
  cost(events, options).items.map(({ from, count }) => [(Date.parse(from) - T0) / 1000, count]);

test.each([
  [
    "a step after a switch-over in mid-step",
    timed([0, dayAndNight], [30, "answer"], [200, "release"]),
    {},
    [
      [30, 1],
      [90, 2],
    ],
  ],
  [
    "a step at the switch-over",
    call(dayAndNight, 180),
    {},
    [
      [0, 1],
      [60, 2],
    ],
  ],
  [
    "the later passes of a cycle",
    call(crgt(steps(14)), 180),
    {},
    [
      [0, 1],
      [60, 2],
    ],
  ],
  [
    "an interval after one that ran on",
    call(minutes(0), 130, [20, minutes(600)]),
    {},
    [
      [0, 1],
      [60, 2],
    ],
  ],
  ["an interval that is charged at its end", call(minutes(0), 130), { chargeAt: "interval-end" }, [[60, 2]]],
  [
    "or ran on to its end",
    call(minutes(0), 130, [20, minutes(600)]),
    { chargeAt: "interval-end" },
    [[60, 2]],
  ],
])("an item bears the time at which it fell due: %s", (_, events, options, times) =>
  expect(dueTimes(events, options)).toEqual(times),
);
