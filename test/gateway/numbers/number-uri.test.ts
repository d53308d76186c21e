// Local and ported numbers. The octets are worked by hand from Q.763 and TS 29.163, 7.2.3.1.2A.
import { expect, test } from "vitest";
import { addressOf, partiesOfInvite } from "../../../src/gateway/numbers/numbers.js";
import { parseIsup } from "../../../src/protocol/isup/wire/message.js";
import { partiesOf } from "../../../src/protocol/isup/wire/parameters.js";
import { bytes } from "../../support/build.js";
import { iamOf, wired } from "../../support/wired.js";

const brief = (number) => number && `${number.nature} ${number.digits}`;

test.each([
  ["+49-(900)-123.4567", "national 9001234567"],
  ["%2b49%2D900%31", "national 9001"],
  ["+431234567;phone-context=+49", "international 431234567"],
  ["900-1234567;phone-context=+49", "national 9001234567"],
  ["1234567;Phone-Context=%2B49-30", "national 301234567"],
  ["1234567;phone-context=+43-1", "international 4311234567"],
  ["555-0123;phone-context=+1-201", "international 12015550123"],
  ["09001234567;phone-context=+49", "unknown 09001234567"],
  ["00431234567;phone-context=+4930", "unknown 00431234567"],
  ["112;phone-context=+4930", "unknown 112"],
  ["09001234567;phone-context=ims.mnc001.mcc262.3gppnetwork.org", "unknown 09001234567"],
  ["09001234567;phone-context=+43", undefined],
  ["11833;phone-context=+43", undefined],
  ["863-1234;phone-context=+1-914-555", undefined],
  ["123456789012;phone-context=+4930", undefined],
  ["1234567;phone-context=49", undefined],
  ["1234567;phone-context=", undefined],
  ["*21%23;phone-context=+49", undefined],
  ["123%0D%0AVia", undefined],
  ["12%3", undefined],
  ["%252B49900", undefined],
  ["+49", undefined],
  ["+0900123", undefined],
])("%s is %s, for every party and in either scheme", (user, expected) => {
  for (const uri of [`tel:${user}`, `sip:${user}@b.example;user=phone`]) {
    const headers = ["P-Asserted-Identity", "Diversion"].map((name) => [name, `<${uri}>`]);
    const { calling, redirection } = partiesOfInvite({ uri: "tel:+499001", headers }, "49");
    const called = partiesOfInvite({ uri, headers: [] }, "49")?.called;
    expect([called, calling, redirection.redirecting].map(brief)).toEqual([expected, expected, expected]);
  }
});

test.each([
  ["9001234567", "international 499001234567"],
  ["09001234567", "unknown 09001234567"],
])("without a country code, %s in +49 is %s", (number, expected) => {
  const { called } = partiesOfInvite({ uri: `tel:${number};phone-context=+49`, headers: [] }, undefined);
  expect(brief(called)).toBe(expected);
});

/** 9001234567 and 3012345678, both national, each after its length. */
const [CALLED, CALLING] = ["07 0310 0910325476", "0a07 0310 0321436587"];

test.each([
  [";npdi", {}, CALLED, "8d0182 39028dc0"],
  [";npdi;rn=+49-D001", {}, CALLED, "8403 110d10 8d0183 3904 84c08dc0"],
  [";rn=d0012;rn-context=%2B49", {}, CALLED, "8404 910d1002 8d0181 3904 84c08dc0"],
  [";npdi;rn=D001;rn-context=b.example", {}, CALLED, "8403 120d10 8d0183 3904 84c08dc0"],
  [
    ";npdi;rn=+49D001",
    { portability: "directoryNumber", sendSt: true },
    "05 8610 0d100f",
    `7d${CALLED} 8d0183 3904 7dc08dc0`,
  ],
  [";npdi;rn=+49D001", { portability: "concatenated" }, "09 0810 0d10 0910325476", "8d0183 39028dc0"],
  [";npdi;rn=+43123", { portability: "concatenated" }, CALLED, ""],
  [";npdi;rn=123;rn-context=+43", {}, CALLED, ""],
  [";npdi;rn=x", {}, CALLED, ""],
])("%s with %j reaches the IAM", async (parameters, isup, called, more) => {
  const { exchange, phone } = await wired({ isup });
  await phone.invite({ user: `+499001234567${parameters}` });
  const pointer = (bytes(called).length + 1).toString(16).padStart(2, "0");
  const expected = `01 1048000a03 02${pointer} ${called} ${CALLING} ${more} 00`;
  expect(exchange.said()).toEqual([`1 ${expected.replaceAll(" ", "")}`]);
});

const PORTED = "+499001234567;npdi;rn=+49D001";

test.each([
  ["not ported", { more: "8d0182" }, {}, "+499001234567;npdi"],
  ["not looked up", { more: "8d0181" }, {}, "+499001234567"],
  ["ported, but not whither", { more: "8d0183" }, {}, "+499001234567"],
  ["a routing number", { more: "8403 110d10" }, {}, PORTED],
  ["an empty routing number", { more: "8400" }, {}, "+499001234567"],
  ["a directory number", { called: "0610 0d10", more: `7d${CALLED}` }, { minDigits: 8 }, PORTED],
  ["a directory number, and ST", { called: "8310 0d100f", more: `7d${CALLED}` }, { overlap: true }, PORTED],
  ["concatenated", { called: "0810 0d10 0910325476" }, { routingDigits: 4 }, PORTED],
  ["concatenated, as national", { called: "0310 0d10 0910325476" }, { routingDigits: 4 }, PORTED],
  ["concatenated, of unknown length", { called: "0810 0d10 0910325476" }, {}, "D0019001234567"],
  ["not concatenated", {}, { routingDigits: 4 }, "+499001234567"],
])("from ISUP: %s", async (_, iam, isup, user) => {
  const { exchange, phone } = await wired({ isup });
  await exchange.send(2, iamOf(iam));
  expect(phone.last("INVITE").uri.split("@")[0]).toBe(`sip:${user}`);
});

test("a SAM adds to the directory number, and not to the routing number", async () => {
  const { exchange, phone } = await wired({ isup: { overlap: true } });
  await exchange.send(2, iamOf({ called: "0610 0d10", more: "7d05 0310 091032" }));
  await exchange.send(2, "02 0200 04 80 54760f");
  expect(phone.last("INVITE").uri).toContain(`sip:${PORTED}@`);
});

test("rn and npdi stay out of To", () => {
  const parties = partiesOf(parseIsup(bytes(`0200 ${iamOf({ more: "8403 110d10" })}`)));
  expect(addressOf(parties, "49", { ours: "a.example", theirs: "b.example" })).toMatchObject({
    uri: `sip:${PORTED}@b.example;user=phone`,
    to: "<sip:+499001234567@b.example;user=phone>",
    from: "<sip:+493012345678@a.example;user=phone>",
  });
});
