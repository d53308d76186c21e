import { expect, test } from "vitest";
import { Admission } from "../../src/gateway/admission.js";

/** Offers 50 calls in each 100 ms, and gives how many were taken in each. */
function thread(perSecond) {
  const times = { active: 0, idle: 0 };
  const admission = new Admission({ threadTimes: () => ({ ...times }) }, perSecond);
  return (windows, activeMs) =>
    Array.from({ length: windows }, () => {
      times.active += activeMs;
      times.idle += 100 - activeMs;
      let taken = 0;
      for (; taken < 50 && admission.hasRoom(); taken++) admission.count();
      return taken;
    });
}

test("a thread that never sleeps takes fewer calls after 0.8 s, and all again once it has room", () => {
  const run = thread();
  run(40, 90);
  expect(run(9, 100)).toEqual([...Array(7).fill(50), 40, 32]);
  expect(run(30, 50).at(-1)).toBe(50);
});

test("just after the start it waits 3 s", () => {
  expect(thread()(30, 100).slice(-2)).toEqual([50, 40]);
});

test("callsPerSecond allows one second's calls at once, and then its rate", () => {
  expect(thread(100)(5, 10)).toEqual([50, 50, 20, 10, 10]);
});
