// Numbers, categories and bearers. The octets are worked from Q.763, and the names from TS 29.163, annex C.
import { expect, test } from "vitest";
import { addressOf, partiesOfInvite } from "../../../src/gateway/numbers/numbers.js";
import { iamOf, sdpOf, wired } from "../../support/wired.js";

async function inviteFor(iam) {
  const { exchange, phone } = await wired();
  await exchange.send(2, iamOf(iam));
  return phone.last("INVITE") ?? exchange.said();
}

async function iamFor(invite, config, hooks) {
  const { exchange, phone } = await wired(config, hooks);
  await phone.invite(invite);
  const [, head, length, rest] = /^1 01(.{10})02..(..)(.*)/.exec(exchange.said()[0]) ?? [];
  return head ? { head, called: rest.slice(0, 2 * Number.parseInt(length, 16)) } : phone.said().at(-1);
}

test.each([
  ["0310 0d10 0910", "D0019001;phone-context=+49"],
  ["8210 cb 01", "BC1"],
  ["0410 94 e1", "+491E"],
])("the called number %s is %s, and back", async (called, user) => {
  expect((await inviteFor({ called })).uri).toContain(`sip:${user}@`);
  const back = await iamFor(
    { user: user.toLowerCase() },
    user.startsWith("+") ? { isup: { countryCode: "43" } } : {},
  );
  expect(back.called).toBe(called.replaceAll(" ", ""));
});

test("what is no number is refused in each direction", async () => {
  expect(await inviteFor({ called: "0310 f9 10" })).toEqual(["2 0c0200028a9c"]);
  for (const user of ["abe", "9f1"]) expect(await iamFor({ user })).toBe("484 INVITE");
});

test("ST ends the number by option", async () => {
  expect((await iamFor({}, { isup: { sendSt: true } })).called).toBe("831009103254760f");
});

test.each([
  ["00", "unknown"],
  ["03", "operator", "de"],
  ["0d", "test"],
  ["0f", "payphone"],
  ["10", "mobile-hplmn"],
  ["11", "mobile-vplmn"],
])("category %s is cpc=%s, and back", async (cpc, name, language) => {
  const invite = await inviteFor({ cpc });
  const asserted = `<sip:+493012345678;cpc=${name}@192.0.2.1:5060;user=phone>`;
  expect([invite.get("p-asserted-identity"), invite.get("accept-language")]).toEqual([asserted, language]);
  const headers = [`P-Asserted-Identity: ${asserted}`, "Accept-Language: it, de-CH;q=0.8"];
  expect((await iamFor({ headers })).head).toBe(`104800${cpc}03`);
});

test("a category that only the caller claims is not believed", async () => {
  expect((await iamFor({ from: "+4930123;cpc=test" })).head).toBe("1048000a03");
});

test("an operator's language is the one that is liked best", async () => {
  const headers = [
    "P-Asserted-Identity: <tel:+4930123;cpc=operator>",
    "Accept-Language: fr;q=0, de;q=0.5, es",
  ];
  expect((await iamFor({ headers })).head).toBe("1048000503");
});

test("a category is not written into From", () => {
  const calling = { nature: "national", digits: "30123", restricted: false, verified: false };
  const parties = { called: calling, calling, category: 0x0f };
  const { from, headers } = addressOf(parties, "49", { ours: "a.example", theirs: "b.example" });
  expect([from, headers]).toEqual(["<sip:+4930123@a.example;user=phone>", []]);
});

test("of two asserted identities, the global number is the caller's", () => {
  const headers = [["P-Asserted-Identity", "<sip:7042@a.example>, <tel:+49307042>"]];
  expect(partiesOfInvite({ uri: "tel:+499001", headers }, "49").calling.digits).toBe("307042");
});

test.each([
  ["64 kbit/s unrestricted", { tmr: "02" }],
  ["64 kbit/s preferred", { tmr: "06" }],
  ["2 x 64 kbit/s", { tmr: "07" }],
  ["audio whose user service is digital", { tmr: "03", more: "1d02 8890" }],
])("%s is released with cause 65", async (_, iam) => {
  expect(await inviteFor(iam)).toEqual(["2 0c0200028ac1"]);
});

test("CLEARMODE is refused, unless the host's media takes it: then it is a data call", async () => {
  const body = sdpOf("m=audio 4000 RTP/AVP 97", "a=rtpmap:97 CLEARMODE/8000");
  expect(await iamFor({ body }, { isup: { causes: "ts29163" } })).toBe("488 INVITE");
  expect((await iamFor({ body }, {}, { media: { describe: () => body } })).head).toBe("0048000a02");
});

test.each([
  [
    "an INR for the number and the category",
    {},
    "03 0900 00",
    "1 04230001" + "09010a" + "0a0703100321436587" + "00",
  ],
  ["an INR for a number that we lack", { from: "anonymous" }, "03 0100 00", "1 04010000"],
  ["an INR without its pointer", { from: "anonymous" }, "03 0100", "1 04010000"],
  ["an IDR", {}, "36 01 3b0101 00", "1 37013c010000"],
  ["a FAR", {}, "1f 02 00", "1 21020200028ac5"],
])("%s is answered", async (_, invite, question, answer) => {
  const { exchange, phone } = await wired();
  await phone.invite(invite);
  await exchange.send(1, question);
  expect(exchange.said().at(-1)).toBe(answer);
});
