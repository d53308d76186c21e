import { expect, test } from "vitest";
import { lanesOf } from "../../../../src/tools/audit/report/lanes.js";

test("forks leave one node, and the path goes on from the one that answered", () => {
  const legs = [
    ["a:5060", "proxy:5060", true],
    ["proxy:41000", "gateway:5060", true],
    ["proxy:41000", "phone:5060", false],
    ["1", "2", true],
  ].map(([from, to, answered]) => ({ from, to, answered }));
  expect(lanesOf({ legs })).toEqual({
    names: [["a:5060"], ["proxy:5060", "proxy:41000"], ["gateway:5060", "1"], ["phone:5060"], ["2"]],
    ends: [
      [0, 1],
      [1, 2],
      [1, 3],
      [2, 4],
    ],
  });
});
