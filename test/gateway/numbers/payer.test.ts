// The octets are worked from Q.763.
import { expect, test } from "vitest";
import { partiesOfInvite } from "../../../src/gateway/numbers/numbers.js";
import { payerOf } from "../../../src/gateway/numbers/payer.js";
import { partiesOfBoth } from "../../../src/gateway/trunk/sip-i/precedence.js";
import { parseIsup } from "../../../src/protocol/isup/wire/message.js";
import { partiesOf } from "../../../src/protocol/isup/wire/parameters.js";
import { bytes } from "../../support/build.js";
import { iamOf } from "../../support/wired.js";

const [A, B] = ["+493012345678", "+4940111222"];
const inviteWith = (lines) => ({ uri: "tel:+499001234567", headers: lines.map((line) => line.split(": ")) });
const fromSip = (lines, country = "49") =>
  payerOf(partiesOfInvite(inviteWith(lines), country), "sip", country);
const partiesIn = (iam) => partiesOf(parseIsup(bytes(`0000 ${iam}`)));
const callerAs = (parameter) => iamOf().replace("0a07 0313 0321436587", parameter);

test.each([
  "<tel:+49-30-1234.5678>",
  "<tel:+49(0)3012345678>",
  '"A" <sip:%2B493012345678@a.example;user=phone>',
  "<tel:12345678;phone-context=+49-30>",
  "<sip:03012345678;phone-context=a.example@a.example>",
  "<sip:00493012345678@a.example>",
  "<sip:493012345678@a.example>",
  "<sip:alice@a.example>, <tel:+493012345678>",
  "<sip:7042@a.example>, <sip:03012345678@a.example>",
  "<sip:+4930999@a.example>, <tel:+493012345678>",
])("the caller %s is one account", (identity) => {
  expect(fromSip([`P-Asserted-Identity: ${identity}`])).toEqual({ payingParty: A });
});

test.each([
  ["39", "0612345678", "+390612345678"],
  ["1", "011493012345678", A],
  ["36", "0612345678", "+3612345678"],
  ["49", "7042", undefined],
])("under +%s the dialled number %s is %s", (country, digits, payingParty) => {
  expect(fromSip([`P-Asserted-Identity: <sip:${digits}@a.example>`], country)).toEqual({ payingParty });
});

test("From chooses no account", () => {
  expect(fromSip([`From: <tel:${B}>`])).toEqual({});
  expect(fromSip([`From: <tel:${B}>`, `P-Asserted-Identity: <tel:${A}>`])).toEqual({ payingParty: A });
});

test.each([
  ["Diversion: <sip:040111222@b.example>, <tel:+4989333>", { payingParty: B, forwardingParty: B }],
  [
    `History-Info: <tel:${B}>;index=1, <sip:+499001234567@c;cause=302>;index=1.1`,
    { payingParty: B, forwardingParty: B },
  ],
  ["Diversion: <sip:7042@b.example>", { subscriber: "7042", forwardingParty: "7042" }],
  ["Diversion: <sip:bob@b.example>", { payingParty: A }],
])("with %s the payer is %j", (line, payer) => {
  expect(fromSip([`P-Asserted-Identity: <tel:${A}>`, line])).toEqual(payer);
});

test.each([
  ["a national number", iamOf(), A],
  ["an international one", callerAs("0a08 0413 940321436587"), A],
  ["one with its trunk prefix", callerAs("0a08 8213 301032547608"), A],
  ["a generic number beside it", iamOf({ more: "c008 06 0310 0810325476" }), A],
  ["a generic number alone", callerAs("c008 06 0310 0810325476"), undefined],
  ["an incomplete number", callerAs("0a07 0393 0321436587"), undefined],
  ["a redirecting number", iamOf({ more: "0b06 0310 04112122 1302 0331" }), B],
  ["one diversion, from the original number", iamOf({ more: "2806 0310 04112122 1302 0331" }), B],
])("an IAM with %s", (_, iam, payingParty) => {
  expect(payerOf(partiesIn(iam), "isup", "49").payingParty).toBe(payingParty);
});

test.each([
  [["P-Asserted-Identity: <sip:3012345678@a.example>"], "", A],
  [["Diversion: <sip:40111222@b.example>"], "0b06 0310 04112122 1302 0331", B],
  [["Diversion: <sip:bob@b.example>"], "0b06 0310 04112122 1302 0331", B],
  [[`From: <tel:${B}>`], "", A],
])("on SIP-I the IAM completes %j", (lines, more, payingParty) => {
  const parties = partiesOfBoth(inviteWith(lines), partiesIn(iamOf({ more })), "49");
  expect(payerOf(parties, "isup", "49").payingParty).toBe(payingParty);
});
