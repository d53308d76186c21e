import { expect, test } from "vitest";
import { hashOf, Recent } from "../../../../src/tools/audit/capture/bounded.js";

test("the last hashes are remembered with their numbers, and much older ones are not", () => {
  const recent = new Recent(100, 2);
  for (let count = 0; count < 1000; count++) recent.add(hashOf(`${count}`), count, -count);
  for (let count = 900; count < 1000; count++) expect(recent.get(hashOf(`${count}`), 1)).toBe(-count);
  for (let count = 0; count < 800; count++) expect(recent.has(hashOf(`${count}`))).toBe(false);
  expect(recent.get(hashOf("0"), 0)).toBeNaN();
});
