// A node that takes on another's calls must not hand out their referenceIDs again.
import { expect, test } from "vitest";
import { References } from "../../../src/tariff/call/references.js";
import { id } from "../../support/build.js";

const OURS = "0.2.262.2.9";
const OTHER = "0.2.262.3.9";
const span = (first, next, network = OURS) => ({ network, first, next });

test.each([
  ["a span that we are in", [span(8, 13)], [], [13, 14, 15, 16]],
  ["a span that ends where we are", [span(8, 10)], [], [10, 11, 12, 13]],
  ["a span ahead", [span(12, 20)], [], [10, 11, 20, 21]],
  ["another network's span", [span(8, 13, OTHER)], [], [10, 11, 12, 13]],
  ["spans that meet", [span(11, 14), span(14, 16)], [], [10, 16, 17, 18]],
  ["a span that begins in another", [span(11, 14), span(12, 18)], [], [10, 18, 19, 20]],
  ["a span within another", [span(11, 18), span(12, 14)], [], [10, 18, 19, 20]],
  ["a chain of spans, the last first", [span(16, 22), span(13, 17), span(11, 14)], [], [10, 22, 23, 24]],
  ["spans with a gap", [span(11, 13), span(14, 16)], [], [10, 13, 16, 17]],
  ["a held identifier just past its span", [span(2, 11)], [id(OURS, 11)], [12, 13, 14, 15]],
  ["a held identifier of another network", [span(1, 2)], [id(OTHER, 11), id(OURS, 12)], [10, 11, 13, 14]],
])("from 10 on, with %s", (_, spans, held, expected) => {
  const references = new References(OURS, 10);
  for (const one of spans) references.avoid(one, held);
  expect(expected.map(() => references.allocate().referenceID)).toEqual(expected);
});
