import { expect, test } from "vitest";
import { stakeText } from "../../../../src/tools/audit/report/words.js";

test.each([
  ["mismatch", "2.7", "EUR", "EUR 2.70 too much"],
  ["never-crossed", "-2", "EUR", "EUR 2.00 too little"],
  ["no-source", "1", "pulses", "1 pulse too much"],
  ["mismatch", "0", "EUR", "no difference in the bill"],
  ["missing-crga", "0.025", "EUR", "concerns EUR 0.025"],
])("%s of %s %s: %s", (code, amount, unit, words) =>
  expect(stakeText({ code, money: { amount, unit } })).toBe(words),
);
