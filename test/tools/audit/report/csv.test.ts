import { expect, test } from "vitest";
import { cell } from "../../../../src/tools/audit/report/csv.js";

test.each([
  ["+499001230008", "+499001230008"],
  ["09001230008", "09001230008"],
  ["=1+1", "'=1+1"],
  ["+1+1", "'+1+1"],
  ["-1+1", "'-1+1"],
  [" @SUM(A1)", "' @SUM(A1)"],
  ["＝1+1", "'＝1+1"],
  ["a;=1+1", `"a;'=1+1"`],
  ['say "a,b"', '"say ""a,b"""'],
  ["\t=1\r\n=2", "\\u0009=1\\u000d\\u000a=2"],
  [undefined, ""],
  [0, "0"],
])("%j is written as %s", (value, written) => expect(cell(value)).toBe(written));
