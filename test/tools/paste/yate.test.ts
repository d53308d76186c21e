import { expect, test } from "vitest";
import { agreementOf } from "../../../src/tariff/model/profile.js";
import { chargedIn } from "../../../src/tools/paste/one-call.js";
import { sourceOf } from "../../../src/tools/paste/source.js";
import { tariffsIn } from "../../../src/tools/paste/tariffs.js";
import { aocrg, CCP, CDP, crga, crgt, hex, once, rate } from "../../support/build.js";
import { app, isup, sip } from "../../support/wire.js";

const reading = { agreement: agreementOf(undefined) };
const read = (text) => tariffsIn(sourceOf(Buffer.from(text)), reading, []);
const spaced = (digits) => digits.match(/../g).join(" ");
const [tariff, addOn] = [crgt([once(50, 60), rate(1)]), aocrg(199)];
const berOf = (message) => spaced(app(message).slice(10));

function entry(name, octets, { sent = false, cic = 1, parameters = ["protocol-type='itu-t'"] } = {}) {
  return [
    `2026-03-02_10:10:00.000100 <link1/ISUP:INFO> ${sent ? "Sending" : "Received"} message (0x7f0000001000)`,
    "-----",
    `${name} [cic=${cic} label=${sent ? "0-0-1:2-1-2" : "2-1-2:0-0-1"}:1]${octets ? `  ${spaced(hex(octets).slice(6))}` : ""}`,
    ...parameters.map((one) => `  ${one}`),
    "-----\n",
  ].join("\r\n");
}
const acm = entry("ACM", isup("ACM", app(tariff)));
const named = (message) => ({
  parameters: ["ApplicationTransport='3'", `ApplicationTransport.3='${berOf(message)}'`],
});
const call = [
  entry("IAM", isup("IAM"), { sent: true }),
  entry("CPR", isup("CPG", app(tariff)), named(tariff)),
  entry("APM", isup("APM", app(crga(true, CCP, CDP))), { sent: true }),
  entry("ANM", isup("ANM")),
  entry("CRG", Uint8Array.of(1, 0, 0x31, 1, 2)),
  entry("APM", isup("APM", app(addOn))),
  entry("REL", isup("REL"), { sent: true }),
].join("");

test.each([
  ["as it is", call],
  ["wrapped", call.replace(/^.{70}(?=[ \da-f]{4,}\r)/gm, "$&\n")],
  ["quoted in a mail", call.replace(/^/gm, "> ").replaceAll("\r> ", "\r")],
  ["from syslog", call.replaceAll("\r\n", "#015#012")],
  ["with a prefix on each line", call.replaceAll("\r", "").replace(/^/gm, "Mar  2 10:10:00 gw yate[8]: ")],
  ["with remarks", call.replaceAll(" 00\r", " 00 <- Gebühr\r")],
  ["beside SIP", `${call}<sip:INFO> received\n------\n${sip(180)}------\n`],
])("Yate's log gives each message once, in both directions: %s", (_, log) => {
  const tariffs = read(log);
  expect(tariffs.map(({ call }) => call)).toEqual(Array(3).fill("CIC 1 between 1 and 4106"));
  expect(chargedIn(tariffs, reading, []).map(({ message }) => message)).toEqual([tariff, addOn]);
});

test("without the octets, the parameter is read, and segments are joined", () => {
  const ber = app(tariff).slice(10);
  const segment = (head, part) =>
    entry("APM", undefined, { parameters: [`Param_120='${spaced(head + part)}'`] });
  const log =
    entry("ACM", undefined, named(addOn)) +
    segment("83804181", ber.slice(0, 40)) +
    segment("83800081", ber.slice(40));
  expect(read(log).map(({ message }) => message)).toEqual([addOn, tariff]);
});

test.each([
  [
    "no octets",
    entry("ACM", undefined, { parameters: [] }),
    /neither the octets nor the parameters of the ACM/,
  ],
  ["a line that is cut", acm.replace(/( \w\w){6}\r/, "\r"), /cut short by 6/],
  ["a damaged octet", acm.replace(" a1 ", " g1 "), /damaged/],
  [
    "a tariff without its heading",
    `  ${spaced(hex(isup("APM", app(addOn))).slice(6))}\n${acm}`,
    /outside the messages/,
  ],
])("Yate's log with %s is refused", (_, log, cause) => expect(() => read(log)).toThrow(cause));
