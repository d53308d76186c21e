// The octets are worked by hand from Q.763, and the headers from TS 29.163, 7.4.6 and 7.5.4.
import { expect, test } from "vitest";
import { parseIsup } from "../../../src/protocol/isup/wire/message.js";
import { headerValues } from "../../../src/protocol/sip/wire/headers.js";
import { bytes, crgt, hex, rate, vector } from "../../support/build.js";
import { multipart, SCI, xmlOf } from "../../support/wire.js";
import { iamOf, parameter, SDP, wired } from "../../support/wired.js";

const sip = (number, more = "") => `<sip:${number}@b.example;user=phone${more}>`;
const [B, C, TARGET] = ["+4940111222", "+43155566", "+499001234567"];
/** B is national and C international. Their presentation is allowed, and then restricted. */
const [b, c, hiddenB, hiddenC] = ["031004112122", "041034515566", "031404112122", "041434515566"];
const history = (...entries) => `History-Info: ${entries.join(", ")}`;
const toTarget = (cause, tags = "index=1.1;mp=1") => `${sip(TARGET, cause && `;cause=${cause}`)};${tags}`;
const octetsOf = (said) => bytes(`0100${said.slice(2)}`);

/** The redirecting number, the redirection information and the original called number. */
async function redirectionFor(headers, more) {
  const { exchange, phone } = await wired();
  await phone.invite({ headers, ...more });
  const { optional } = parseIsup(octetsOf(exchange.said()[0]));
  return [0x0b, 0x13, 0x28].map((code) => hex(optional.find((one) => one.code === code)?.value ?? []));
}

async function headersFor(redirecting, information, original) {
  const { exchange, phone } = await wired({ sip: { domain: "b.example" } });
  const given = Object.entries({ "0b": redirecting, 13: information, 28: original });
  const more = given.map(([code, value]) => (value ? parameter(code, value) : "")).join(" ");
  await exchange.send(2, iamOf({ more }));
  const { headers } = phone.last("INVITE");
  return {
    history: headerValues(headers, "history-info").join(),
    diversion: headerValues(headers, "diversion"),
  };
}

test.each([
  [0, 404, "unknown", 0],
  [1, 486, "user-busy", 1],
  [2, 408, "no-answer", 2],
  [3, 302, "unconditional", 3],
  [4, 487, "deflection", 5],
  [5, 480, "deflection", 5],
  [6, 503, "unavailable", 6],
])("reason %i is cause %i and %s, and back", async (code, cause, token, back) => {
  const written = await headersFor(b, `03${code}1`, b);
  expect(written).toEqual({
    history: `${sip(B)};index=1, ${toTarget(cause)}`,
    diversion: [`${sip(B)};reason=${token};counter=1;privacy=off`],
  });
  expect(await redirectionFor([history(written.history)])).toEqual([b, `03${code}1`, b]);
  expect(await redirectionFor([`Diversion: ${written.diversion}`])).toEqual([b, `03${back}1`, b]);
});

const first = `${sip(B)};index=1`;
const failed = (number, reason) => sip(number, `?Reason=${reason}`);
const twice = (ofB = "", ofC = "") =>
  history(
    `${sip(B, ofB)};index=1`,
    `${sip(C, `;cause=302${ofC}`)};index=1.1;mp=1`,
    toTarget(486, "index=1.1.1;mp=1.1"),
  );

test.each([
  ["no header", [], ["", "", ""]],
  ["a history without a diversion", [history(first, toTarget(""))], ["", "", ""]],
  ["a translated service number", [history(first, toTarget(380))], ["", "", ""]],
  ["two diversions", [twice()], [c, "0312", b]],
  [
    "a history on two lines, without mp",
    [history(first), history(toTarget(408, "index=1.1"))],
    [b, "0321", b],
  ],
  [
    "mp past a failed branch",
    [history(first, `${sip(C)};index=1.1;mp=1`, toTarget(408, "index=1.2;mp=1"))],
    [b, "0321", b],
  ],
  ["an mp that points nowhere", [history(first, toTarget(302, "index=1.1;mp=7"))], ["", "0331", ""]],
  [
    "a contact that repeats the cause",
    [history(first, toTarget(302), "<sip:7@192.0.2.7;cause=302>;index=1.1.1;rc=1.1")],
    [b, "0331", b],
  ],
  [
    "a busy contact",
    [history(first, `${failed("77", "SIP%3Bcause%3D486")};index=1.1;rc=1`, toTarget("", "index=1.2"))],
    [b, "0311", b],
  ],
  ["an escaped Reason", [history(`${failed(B, "SIP%3bcause%3d302")};index=1`, toTarget(""))], [b, "0351", b]],
  [
    "a Reason left unescaped",
    [history(`${failed(B, 'SIP;cause=486;text="Busy, here"')};index=1`, toTarget(""))],
    [b, "0311", b],
  ],
  [
    "a Reason of Q.850",
    [history(`${failed(B, "Q.850%3Bcause%3D17")};index=1`, toTarget(""))],
    [b, "0301", b],
  ],
  ["a Reason, and no target", [history(`${failed(B, "SIP%3Bcause%3D408")};index=1`)], [b, "0321", b]],
  [
    "a Reason and a cause",
    [history(`${failed(B, "SIP%3Bcause%3D302")};index=1`, toTarget(302))],
    [b, "0331", b],
  ],
  [
    "another try at the same number",
    [history(`${failed(TARGET, "SIP%3Bcause%3D503")};index=1`, toTarget("", "index=2"))],
    ["", "", ""],
  ],
  ["a private last party", [twice("", "?Privacy=history")], [hiddenC, "0412", b]],
  ["a private first party", [twice("?Reason=SIP%3Bcause%3D302&privacy=History")], [c, "0312", hiddenB]],
  ["a private history", [twice(), "Privacy: id;history"], [hiddenC, "0412", hiddenB]],
  ["a private caller", [twice(), "Privacy: id"], [c, "0312", b]],
  [
    "two values of Diversion",
    [`Diversion: "C, <x>" <tel:${C}>;reason="No-Answer";counter=2, ${sip(B)};privacy=uri`],
    [c, "0323", hiddenB],
  ],
  [
    "two lines of Diversion",
    [`Diversion: ${sip(C)};privacy="full"`, `diversion: sip:${B}@b.example;reason=away`],
    [hiddenC, "0402", b],
  ],
  ["a counter past the limit", [`Diversion: ${sip(B)};counter=99`], [b, "0305", ""]],
  ["a counter that is none", [`Diversion: ${sip(B)};counter=-1;reason=constructor`], [b, "0301", b]],
  ["a local number", ["Diversion: <tel:111-222;phone-context=%2B49-40>"], [b, "0301", b]],
  [
    "a name, after a number",
    [`Diversion: <sip:carol@b.example>;reason=user-busy, ${sip(B)}`],
    ["", "0312", b],
  ],
  [
    "both headers, one private",
    [history(first, toTarget(302)), `Diversion: ${sip(B)};privacy=full`],
    [hiddenB, "0431", hiddenB],
  ],
  ["both headers, at odds", [history(first, toTarget(302)), `Diversion: ${sip(C)}`], [b, "0331", b]],
  [
    "a Diversion after the history",
    [history(first, `${sip(C, ";cause=302")};index=1.1;mp=1`), `Diversion: ${sip(C)};reason=user-busy`],
    [c, "0312", b],
  ],
  [
    "a history that names nobody",
    [history("<sip:bob@b.example>;index=1", toTarget(302)), `Diversion: ${sip(B)}`],
    [b, "0301", b],
  ],
])("from SIP: %s", async (_, headers, expected) => {
  expect(await redirectionFor(headers)).toEqual(expected);
});

test("from SIP: the old target in the request URI", async () => {
  const user = `${TARGET};target=sip:%2B4940111222%40b.example;cause=486;x=`;
  expect(await redirectionFor([], { user })).toEqual([b, "0311", b]);
});

test("from ISUP: four diversions, with placeholders", async () => {
  const nobody = "sip:unknown@unknown.invalid";
  expect(await headersFor(hiddenC, "1324", b)).toEqual({
    history: [
      first,
      `<${nobody};cause=486>;index=1.1;mp=1`,
      `<${nobody};cause=404>;index=1.1.1;mp=1.1`,
      `${sip(C, ";cause=404?Privacy=history")};index=1.1.1.1;mp=1.1.1`,
      toTarget(408, "index=1.1.1.1.1;mp=1.1.1.1"),
    ].join(", "),
    diversion: [
      `${sip(C)};reason=no-answer;counter=3;privacy=full`,
      `${sip(B)};reason=user-busy;counter=1;privacy=off`,
    ],
  });
});

test.each([
  ["no redirection", ["", "0000", ""], []],
  ["a number alone", [b, "", ""], [`${B} unknown 1 off`]],
  ["information of one octet", ["", "13", b], [`${B} user-busy 1 off`]],
  ["all of it restricted", [c, "0432", b], [`${C} unconditional 1 full`, `${B} unknown 1 full`]],
  ["one party, restricted once", [b, "0331", hiddenB], [`${B} unconditional 1 full`]],
  ["one party, spelt twice", [b, "0331", "04109404112122"], [`${B} unconditional 1 off`]],
  ["two parties, counted as one", [c, "0331", b], [`${C} unconditional 1 off`, `${B} unknown 1 off`]],
  ["an address that is not available", ["0008", "03f1", ""], ["unknown unknown 1 off"]],
  ["signals that are no number", ["0310 f1 0d0a", "0331", ""], ["unknown unconditional 1 off"]],
])("from ISUP: %s", async (_, parameters, expected) => {
  const { history: entries, diversion } = await headersFor(...parameters);
  const brief = (value) => /:(.*)@.*reason=(.*);counter=(.*);privacy=(.*)/.exec(value).slice(1).join(" ");
  expect(diversion.map(brief)).toEqual(expected);
  expect(entries.split("?Privacy=history").length - 1).toBe(
    expected.filter((one) => /full/.test(one)).length,
  );
});

test.each([
  ["short", () => xmlOf(crgt([rate(77)])), true],
  ["long", () => vector("longest").xml, false],
])("the longest numbers and a %s tariff keep within 268 octets", async (_, xml, fits) => {
  const { exchange, phone } = await wired();
  const long = (digit) => `+49${digit.repeat(30)}`;
  const body = multipart([
    ["application/sdp", SDP],
    [SCI, xml()],
  ]);
  await phone.invite({
    user: `${long("1")};npdi;rn=${long("2")}`,
    from: long("3"),
    headers: [`Diversion: ${sip(long("4"))}, ${sip(long("5"))}`],
    type: "multipart/mixed;boundary=b",
    body,
  });
  await exchange.send(1, "06 1214 00");
  const sent = exchange.said().map(octetsOf);
  const codes = sent.map((octets) => parseIsup(octets).optional.map(({ code }) => code));
  expect(Math.max(...sent.map(({ length }) => length))).toBeLessThanOrEqual(268);
  expect(codes[0]).toEqual([0x0a, 0x0b, 0x13, 0x28, 0x84, 0x8d, 0x39, ...(fits ? [0x78] : [])]);
  expect(codes.flat()).toContain(0x78);
});
