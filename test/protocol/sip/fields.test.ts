import { expect, test } from "vitest";
import { reasonOf } from "../../../src/protocol/sip/fields.js";

test.each([
  ['Q.850;text="cause=17";cause=16', 16],
  ['q.850 ; CAUSE = 0017 ; text="a, b"', 17],
  ['SIP;cause=200;text="Q.850;cause=1", Q.850;cause=31', 31],
  ["Q.850;x-cause=17", undefined],
  ["Q.850;cause=1270", undefined],
  ["Q.8501;cause=16", undefined],
])("the cause in Reason: %s is %s (RFC 3326, clause 2)", (value, cause) => {
  expect(reasonOf({ headers: [["Reason", value]] })).toBe(cause);
});
