import { expect, test } from "vitest";
import { matcher, searchable } from "../../../../../src/tools/audit/report/browser/search.js";

const call = searchable({
  calling: "0301234567",
  called: "+499001230008",
  otherNumbers: ["+493055512345"],
  time: "2026-03-02 14:05:09 +01:00",
  release: "user busy (cause 17)",
  cost: "EUR 5.49",
  findings: ["mismatch: the XML differs"],
  legs: ["SIP Abc@192.0.2.1"],
});

test.each([
  "0900 123 0008",
  "+49 (0)900 123-0008",
  "0049/900/1230008",
  "0900.123.0008",
  "tel:+49-900-123-0008",
  "\u202a+49 900\u00a01230008\u202c",
  "+49 30 1234567",
  "0900 123",
  "030 555 12345",
  "0900 123 0008 14:05",
  "2026-03-02 0900 123 0008",
  "MISMATCH 5.49",
  "abc@192.0.2.1",
])("%j finds the call", (query) => expect(matcher(query)(call)).toBe(true));

test.each(["0900 123 0009", "0008 123 0900", "0900 123 0008 14:06", "1.23", "late-crga", ".*"])(
  "%j does not",
  (query) => expect(matcher(query)(call)).toBe(false),
);
