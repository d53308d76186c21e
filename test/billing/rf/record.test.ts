import { expect, test } from "vitest";
import { writeRecord } from "../../../src/billing/rf/record.js";
import { find } from "../../support/diameter.js";

const IDENTITY = { originHost: "mgcf.test", originRealm: "test", destinationRealm: "test" };
const FACTS = { caller: "sip", callId: "c", calledParty: "tel:+49900", icid: "i", requestedAt: 0 };

function written(type, more) {
  const record = { type, sessionId: "s", number: 0, at: 0, endToEnd: 1, facts: { ...FACTS, ...more } };
  const body = writeRecord(record, IDENTITY).subarray(20);
  return (...path) => find(body, 873, ...path);
}

test.each([
  [302, -302],
  [486, 486],
  [603, 603],
  [undefined, 1],
])("a set-up that ends with %s has Cause-Code %i (TS 32.299, 7.2.35)", (failureStatus, code) => {
  expect(written("event", { failureStatus })(876, 861).readInt32BE()).toBe(code);
});

test.each([
  [{ callingParty: "tel:+49-30-(123)" }, 0, "4930123"],
  [{ callingParty: '"A; B" <SIPS:%2B4930%31.23;npdi@a.test;user=phone>' }, 0, "4930123"],
  [{ callingParty: "sip:+4930123:secret@a.test" }, 0, "4930123"],
  [{ callingParty: "sip:30123@a.test" }, 2, "sip:30123@a.test"],
  [{ callingParty: "tel:123;phone-context=a.test" }, 4, "tel:123;phone-context=a.test"],
  [{ callingParty: "tel:+4930123", subscriber: "4940111" }, 0, "4940111"],
  [{ callingParty: "tel:+4930123", subscriber: "4940111", payingParty: "+4989222" }, 0, "4989222"],
  [{}, undefined, undefined],
])("with %o Subscription-Id has type %s and names %s", (facts, type, data) => {
  const avp = written("start", facts);
  expect([avp(443, 450)?.readUInt32BE(), avp(443, 444)?.toString()]).toEqual([type, data]);
});

test.each([
  [{ callingParty: "tel:+4930123", payingParty: "+4940111" }, "tel:+4940111"],
  [{ forwardingParty: "sip:+49-40-111@b.test" }, "tel:+4940111"],
  [{ callingParty: "sip:+49-30-123@a.test", payingParty: "+4930123" }, undefined],
  [{ callingParty: "sip:30123@a.test", payingParty: "+4930123" }, undefined],
])("with %o the forwarding party is %s (TS 32.299, 7.2.219)", (facts, party) => {
  const avp = written("stop", facts);
  expect([avp(2030, 2048, 2031)?.readUInt32BE(), avp(2030, 2048, 2035)?.toString()]).toEqual([
    party && 6,
    party,
  ]);
});

test.each([
  ["start", undefined],
  ["interim", undefined],
  ["stop", ["00000002", "00000022", "81"]],
  ["event", ["00000002", "00000022", "81"]],
])("%s has the bearer and the trunk group; only the last has the cause (TS 32.260, 6.3.2)", (type, cause) => {
  const isupCause = { value: 34, location: 2, diagnostics: Uint8Array.of(0x81) };
  const avp = written(type, { transmissionMedium: 0, trunkGroup: "t", isupCause });
  expect([avp(876, 854).toString("hex"), avp(876, 851, 853).toString()]).toEqual(["00", "t"]);
  expect(avp(3410) && [3423, 3424, 3422].map((code) => avp(3410, 3416, code).toString("hex"))).toEqual(cause);
});
