import { expect, test } from "vitest";
import { readSip } from "../../../../src/protocol/sip/reading.js";
import { parseSip, tagOf } from "../../../../src/protocol/sip/wire/message.js";
import { mediaType, partsOfType } from "../../../../src/protocol/sip/wire/mime.js";
import { retransmissionKey } from "../../../../src/protocol/sip/wire/retransmission.js";

const octets = (...lines) => Buffer.from(lines.join("\r\n"), "latin1");
const HEAD = [
  "SIP/2.0 183 Progress",
  "From: <sip:a@a.test>;tag=a",
  "To: <sip:b@b.test>;tag=b",
  "CSeq: 7 INVITE",
];
const MIXED = ["Content-Type: multipart/mixed;boundary=b", "", "--b", "Content-Type: a/b", "", "one"];
const bodiesIn = (message, notes = []) => partsOfType(message, "a/b", notes).map(({ body }) => String(body));

test("the usual spelling and an unusual one are the same message", () => {
  const usual = parseSip(octets("INFO sip:a SIP/2.0", "Subject: a: b c", "l: 2", "", "hi"));
  expect(usual).toEqual({
    method: "INFO",
    uri: "sip:a",
    headers: [
      ["Subject", "a: b c"],
      ["l", "2"],
    ],
    body: Buffer.from("hi"),
  });
  expect(parseSip(Buffer.from("\r\ninfo sip:a SIP/2.0\nSubject :a: b\n\tc \nl:2\n\nhi, more"))).toEqual(
    usual,
  );
});

test("a message's key has its status, CSeq, RSeq and tags, however they are spelt", () => {
  const keyOf = (...lines) => retransmissionKey(parseSip(octets(...lines, "", "")));
  expect(keyOf(...HEAD, "RSeq: 5")).toBe("183\n7\nINVITE\n5\na\nb");
  expect(keyOf("BYE sip:a SIP/2.0", "f: sip:a ; TAG = a", "t: sip:b", "cseq: 08 bye")).toBe(
    "\n8\nBYE\n\na\n",
  );
});

test("a host may change the fields and the octets of a message between two readings", () => {
  const message = parseSip(octets(...HEAD, ...MIXED, "--b--"));
  expect([tagOf(message, "to"), bodiesIn(message)]).toEqual(["b", ["one"]]);
  message.headers[1][1] = "<sip:b@b.test>;tag=c";
  message.body.write("a/c", message.body.indexOf("a/b"));
  expect([tagOf(message, "to"), bodiesIn(message)]).toEqual(["c", []]);
  message.headers[3][1] = "A/B";
  expect(mediaType(message).value).toBe("a/b");
});

test("each reader of a received multipart is told that it is not closed", () => {
  const { message } = readSip(octets(...HEAD, ...MIXED), false);
  const notes = [];
  expect([bodiesIn(message, notes), bodiesIn(message, notes)]).toEqual([["one"], ["one"]]);
  expect(notes.map(({ code }) => code)).toEqual(["unclosed-multipart", "unclosed-multipart"]);
});

test("a received multipart does not get the parts of the one before it", () => {
  for (const more of ["two", "three"]) {
    const { message } = readSip(octets(...HEAD, ...MIXED, more, "--b--"), false);
    expect([bodiesIn(message), bodiesIn(message)]).toEqual([[`one\r\n${more}`], [`one\r\n${more}`]]);
  }
});
