import { expect, test } from "vitest";
import { afterEvent, sleep } from "../../src/base/clock.js";
import { ListClock } from "../../src/system/clock.js";
import { tool } from "../support/run.js";

test("timers of one duration fire in order, none early, and none that was cancelled", async () => {
  const clock = new ListClock();
  const fired = [];
  const timers = [];
  for (let index = 0; index < 6; index++) {
    const began = clock.now();
    timers.push(clock.after(30, () => fired.push(clock.now() - began >= 30 ? index : "early")));
    if (index % 2 === 0) clock.cancel(timers[index]);
    await sleep(clock, 3);
  }
  await sleep(clock, 30);
  for (const timer of timers) clock.cancel(timer);
  expect(fired).toEqual([1, 3, 5]);
});

test("a timer has all of its effects before the next fires, and may cancel it", async () => {
  const clock = new ListClock();
  const seen = [];
  clock.after(1, () => afterEvent(() => afterEvent(() => clock.cancel(second))));
  const second = clock.after(1, () => seen.push("second"));
  clock.after(1, () => seen.push("third"));
  await sleep(clock, 1);
  expect(seen).toEqual(["third"]);
});

test("a running timer keeps the process alive, a cancelled one does not, and one that throws stops no other", () => {
  const script = `const clock = new (require("./dist/system/clock.js").ListClock)();
    process.on("uncaughtException", ({ message }) => console.log(message));
    for (const ms of [20, 50_000, 500_000]) clock.cancel(clock.after(ms, () => console.log("cancelled")));
    clock.after(20, () => { throw new Error("first"); });
    clock.after(20, () => console.log("second"));`;
  expect(tool(process.execPath, ["-e", script], { timeout: 20_000 })).toBe("first\nsecond\n");
});
