// TS 29.163's tables 3 to 6 and 12 to 16. The octets are worked from Q.763.
import { expect, test } from "vitest";
import { FAR_SDP, isup, isupIn, trunks } from "../../support/trunks.js";
import { iamOf, wired } from "../../support/wired.js";

const [LINE, SHOWN] = ["+493012345678", "+498001234567"];
/** Each takes the octet with the presentation and the screening. */
const line = (octet) => `0a07 03${octet} 0321436587`;
const generic = (octet, qualifier = "06") => `c008 ${qualifier} 03${octet} 0810325476`;
const iamWith = (parameters) => iamOf().replace(line("13"), parameters);
const userIn = (value) => value && /sip:([^@]*)/.exec(value)[1];
const identityIn = (invite) => [
  userIn(invite.get("p-asserted-identity")),
  userIn(invite.get("from")),
  invite.get("privacy"),
];

test.each([
  ["", [undefined, "unavailable", undefined]],
  [generic("10"), [undefined, SHOWN, undefined]],
  [generic("14"), [undefined, "unavailable", undefined]],
  [line("13"), [LINE, LINE, undefined]],
  [line("13") + generic("10"), [LINE, SHOWN, undefined]],
  [line("13") + generic("10", "01") + generic("10"), [LINE, SHOWN, undefined]],
  [line("13") + generic("10", "01"), [LINE, LINE, undefined]],
  [line("13") + generic("12"), [LINE, LINE, undefined]],
  [line("13") + generic("14"), [LINE, "anonymous", undefined]],
  [line("17"), [LINE, "anonymous", "id"]],
  [line("17") + generic("10"), [LINE, SHOWN, "id"]],
  [line("17") + generic("14"), [LINE, "anonymous", "id"]],
  [`${line("17")} c008 06 0310 0321436587`, [LINE, "anonymous", "id"]],
  [line("1f"), [undefined, "unavailable", undefined]],
  [line("1f") + generic("10"), [undefined, SHOWN, undefined]],
  [line("1f") + generic("14"), [undefined, "anonymous", undefined]],
  [line("93"), [undefined, "unavailable", undefined]],
  [line("12"), [undefined, "unavailable", undefined]],
  ["0a02 0007", [undefined, "anonymous", undefined]],
  ["0a02 000b", [undefined, "unavailable", undefined]],
])("an IAM with %j gives %j, from a circuit and from SIP-I", async (parameters, expected) => {
  const circuits = await wired();
  await circuits.exchange.send(2, iamWith(parameters));
  expect(identityIn(circuits.phone.last("INVITE"))).toEqual(expected);
  const { exchange, phone } = await trunks();
  await exchange.invite(isup(iamWith(parameters), { sdp: FAR_SDP, from: "unavailable" }));
  expect(identityIn(phone.last("INVITE"))).toEqual(expected);
});

const ASSERTED = `P-Asserted-Identity: <tel:${LINE}>`;

test.each([
  ["Privacy: none", line("17"), LINE, [ASSERTED, "Privacy: none"], [LINE, "anonymous", "id"]],
  ["a restriction without digits", "0a02 0007", LINE, [ASSERTED], [LINE, "anonymous", "id"]],
  ["the same, and only a From", "0a02 0007", LINE, [], [undefined, "anonymous", undefined]],
  ["a From that the IAM does not list", line("17"), SHOWN, [ASSERTED], [LINE, "anonymous", "id"]],
  [
    "a restricted generic number",
    line("13") + generic("14"),
    SHOWN,
    [ASSERTED],
    [LINE, "anonymous", undefined],
  ],
  [
    "Privacy: user",
    line("13") + generic("10"),
    SHOWN,
    [ASSERTED, "Privacy: user"],
    [LINE, "anonymous", "id"],
  ],
])("on SIP-I a number stays withheld with %s", async (_, parameters, from, headers, expected) => {
  const { exchange, phone } = await trunks();
  await exchange.invite(isup(iamWith(parameters), { sdp: FAR_SDP, from, headers }));
  expect(identityIn(phone.last("INVITE"))).toEqual(expected);
});

test.each(["0b06 0314 04112122", "0b02 0004"])("the forwarder %s stays withheld on SIP-I", async (number) => {
  const { exchange, phone } = await trunks();
  const headers = ["Diversion: <tel:+4940111222>;privacy=off", "Privacy: none"];
  await exchange.invite(isup(iamOf({ more: `${number} 1302 0331` }), { sdp: FAR_SDP, headers }));
  expect(phone.last("INVITE").get("diversion")).toMatch(/\+4940111222@.*privacy=full/);
});

test.each([
  [SHOWN, [], line("13") + generic("10"), SHOWN],
  [SHOWN, ["Privacy: id"], line("17") + generic("10"), SHOWN],
  [SHOWN, ["Privacy: id;user"], line("17") + generic("14"), "anonymous"],
  [LINE, [], line("13"), LINE],
  ["03012345678", ["Privacy: id"], line("17"), "anonymous"],
])("From %s with %j becomes %s", async (from, privacy, parameters, shown) => {
  const invite = { from, headers: [ASSERTED, ...privacy] };
  const ending = new RegExp(`0910325476${parameters.replaceAll(" ", "")}00$`);
  const circuits = await wired();
  await circuits.phone.invite(invite);
  expect(circuits.exchange.said()[0]).toMatch(ending);
  const { exchange, phone } = await trunks();
  await phone.invite(invite);
  expect(isupIn(exchange.last("INVITE"))).toMatch(ending);
  expect(userIn(exchange.last("INVITE").get("from"))).toBe(shown);
});
