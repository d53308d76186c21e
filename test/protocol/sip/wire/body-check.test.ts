import { expect, test } from "vitest";
import { bodyProblem } from "../../../../src/protocol/sip/wire/body-check.js";
import { multipart, SCI } from "../../../support/wire.js";

const ACCEPT = `${SCI};sv="1.0", application/sdp, multipart/mixed`;
const SDP = ["application/sdp", "v=0"];
const part = (handling, type = "application/isup", body = "x") => [
  handling ? `${type}\r\nContent-Disposition: signal; Handling=${handling}` : type,
  body,
];
const nest = (subtype, parts, handling, boundary = "b") =>
  part(handling, `multipart/${subtype};boundary=${boundary}`, multipart(parts, boundary));

function statusOf([fields, body], accept = ACCEPT) {
  const headers = fields ? `c: ${fields}`.split("\r\n").map((line) => line.split(/: (.*)/, 2)) : [];
  return bodyProblem({ headers, body: Buffer.from(body) }, accept)?.status;
}

test.each([
  ["no body", ["text/plain", ""], undefined],
  ["SDP", ["Application/SDP", "v=0"], undefined],
  ["no Content-Type", ["", "v=0"], 400],
  ["no boundary", ["multipart/mixed", "v=0"], 400],
  ["a boundary that is gone", ["multipart/mixed;boundary=b", "v=0"], 400],
  ["no parts", nest("mixed", []), 400],
  ["a broken multipart behind an unknown part", nest("mixed", [part(), ["multipart/mixed", "x"]]), 400],
  ["an unknown type", part(), 415],
  ["an optional one", part("OPTIONAL"), undefined],
  ["gzip", ["application/sdp\r\ne: gzip", "x"], 415],
  ["SDP in base64", ["application/sdp\r\nContent-Transfer-Encoding: base64", "dj0w"], 415],
  ["a required part", nest("mixed", [SDP, part("required")]), 415],
  ["a part without handling", nest("mixed", [SDP, part()]), 415],
  ["an optional part", nest("mixed", [SDP, part("optional")]), undefined],
  ["a nested part", nest("mixed", [SDP, nest("related", [part()], undefined, "c")]), 415],
  ["an optional nest", nest("mixed", [SDP, nest("related", [part()], "optional", "c")]), undefined],
  ["one known alternative", nest("alternative", [SDP, part("required")]), undefined],
  ["no known alternative", nest("alternative", [part("optional"), part("optional")]), 415],
  ["none, but optional", nest("alternative", [part()], "optional"), undefined],
])("%s", (_, content, status) => {
  expect(statusOf(content)).toBe(status);
});

test("the closest entry of Accept decides", () => {
  expect(statusOf(part(), "application/*")).toBeUndefined();
  expect(statusOf(part(), "*/*, application/isup;q=0")).toBe(415);
  expect(statusOf(nest("mixed", [SDP]), "application/sdp")).toBe(415);
});
