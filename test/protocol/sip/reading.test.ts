// The kinds of torture in RFC 4475, in messages of our own.

import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { bareStack, request, statuses } from "../../support/bare-stack.js";
import { SCI } from "../../support/wire.js";
import { wired } from "../../support/wired.js";

const body = "a tariff";

test.each([
  [400, { "Content-Length": 99 }],
  [400, { "Content-Length": -1 }],
  [400, { "Content-Length": "0x8" }],
  [400, { "Content-Length": [8, 8] }],
  [400, { l: 2 }],
  [400, { CSeq: "one INFO" }],
  [400, { CSeq: "1 BYE" }],
  [400, { CSeq: "4294967296 INFO" }],
  [400, { CSeq: ["1 INFO", "2 INFO"] }],
  [400, { CSeq: null }],
  [400, { From: null }],
  [400, { To: null }],
  [400, { "Call-ID": null }],
  [400, { i: "another" }],
  [400, { To: '"Open <sip:1@a.test>' }],
  [400, { "Max-Forwards": 256 }],
  [400, { Via: "SIP/2.0/UDP ;;" }],
  [400, { Subject: "x\r\nno field" }],
  [400, { uri: "<sip:1@a.test>" }],
  [400, { uri: "sip:1@a.test; lr" }],
  [400, { line: "INFO  sip:1@a.test  SIP/2.0" }],
  [400, { line: "INFO" }],
  [416, { uri: "mailto:1@a.test" }],
  [505, { line: "INFO sip:1@a.test SIP/7.0" }],
  [513, { "Call-ID": "c".repeat(5000) }],
])("%i for request %#, alike for each copy, and its body is reported once", async (status, more) => {
  const { send, udp, requests, unmatched } = await bareStack();
  const text = request("INFO", { body, ...more });
  await send(text, text);
  expect([statuses(udp), udp[1], requests, unmatched]).toEqual([[status, status], udp[0], [], [body]]);
  expect(udp[0]).toMatch(/^Warning: 399 \S+ "[^"]+"\r$/m);
});

test.each([
  ["INFO", { uri: "tel:+4930" }],
  ["INFO", { uri: "SIPS:1@a.test" }],
  ["INFO", { CSeq: "000000000009\r\n  INFO", "Max-Forwards": "0068" }],
  ["INFO", { Via: "SIP  /  2.0\r\n /UDP\r\n   192.0.2.9 : 5060 ; branch = z9hG4bK1" }],
  ["INFO", { From: '"a \\" <b> \\\\" <sip:2@b.test> ; tag = f' }],
  ["INFO", { "Content-Length": null, body }],
  ["INFO", { "Content-Length": 2, body }],
  ["X-new.1", {}],
])("an unusual %s is taken: %j", async (method, more) => {
  const { send, udp } = await bareStack();
  await send(request(method, more));
  expect(statuses(udp)).toEqual([200]);
});

test.each([
  request("ACK", { body, CSeq: "1 INVITE" }),
  request("ACK", { body, "Content-Length": 99 }),
  request("INFO", { body, Via: null }),
  request("INFO", { body, line: "SIP/2.0 4294967301 Big" }),
  request("INFO", { body, line: "SIP/3.0 200 OK" }),
  request("INFO", { body, line: "SIP/2.0 200 OK", "Content-Length": 99 }),
  request("INFO", { body, line: "SIP/2.0 200 OK" }),
])("message %# is never answered, and its body is reported once", async (text) => {
  const { send, udp, unmatched, requests } = await bareStack();
  await send(text, text);
  expect([udp, requests, unmatched]).toEqual([[], [], [body]]);
});

test("a whole and a damaged copy get the same answer, in either order", async () => {
  const { send, udp, requests } = await bareStack();
  const [first, second] = ["z9hG4bK1", "z9hG4bK2"].map((branch) => request("INFO", { body, branch }));
  await send(first, first.slice(0, -2), second.slice(0, -2), second);
  expect([statuses(udp), requests.length]).toEqual([[200, 200, 400, 400], 1]);
});

test.each([
  { "Content-Length": 9999 },
  { CSeq: null },
  { "Call-ID": null },
  { line: "INFO sip:1@a.test SIP/3.0" },
])("a tariff in a request with %j has one outcome", async (more) => {
  const { phone, outcomes, clock } = await wired();
  const text = request("INFO", {
    body: readFileSync("docs/examples/add-on.xml", "latin1"),
    "Content-Type": SCI,
    ...more,
  });
  for (const _ of [1, 2])
    phone.socket.send(Buffer.from(text, "latin1"), { address: "192.0.2.1", port: 5060 });
  await clock.run(10);
  expect(outcomes).toEqual([expect.stringMatching(/^discarded/)]);
});
