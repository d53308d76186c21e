import { describe, expect, test } from "vitest";
import {
  acknowledge,
  decodeBer,
  decodeXml,
  encodeBer,
  encodeXml,
  TariffError,
  toIsup,
  toSci,
} from "../../../src/index.js";
import { xmlToBer } from "../../../src/tariff/convert/translate.js";
import { agreementOf } from "../../../src/tariff/model/profile.js";
import { aocrg, bytes, CDP, crgt, hex, rate, start, stop, vector } from "../../support/build.js";

const flat = vector("flat rate");
const addOn = vector("add-on");
const codes = ({ notes }) => notes.map((note) => note.code);

function refusal(convert) {
  try {
    convert();
  } catch (error) {
    expect(error).toBeInstanceOf(TariffError);
    return error;
  }
  throw new Error("it was not refused");
}

test("an error has its code, path, value, expectation and place", () => {
  expect(refusal(() => toSci(bytes(vector("spare switch-over 97").ber)))).toMatchObject({
    code: "out-of-range",
    path: "crgt.chargingTariff.tariffCurrency.tariffSwitchCurrency.tariffSwitchoverTime",
    value: 97,
    expected: "an integer in 1..96",
    offset: vector("spare switch-over 97").ber.indexOf("810161") / 2,
  });
  const yuan = flat.xml.replace("<currency>EUR", "\r\n\r\n<currency>CNY");
  expect(refusal(() => toIsup(yuan))).toMatchObject({
    code: "unknown-currency",
    path: "crgt.currency",
    value: "CNY",
    line: 4,
  });
});

test.each([undefined, null, 7, {}, [], Symbol("x"), () => {}, new Uint16Array(2)])(
  "%s gives a TariffError",
  (input) => {
    for (const convert of [toSci, toIsup, decodeBer, decodeXml, encodeBer, encodeXml])
      expect(refusal(() => convert(input)).code).not.toBe("internal");
    expect(acknowledge(input, CDP)).toMatchObject({ accepted: false, crga: null });
  },
);

test.each([
  [{ subscriberCharg: true }, "subscriberCharg"],
  [{ subscriberCharge: "yes" }, "subscriberCharge"],
  [{ currencyNumbers: { CNY: 8 } }, "currencyNumbers.CNY"],
  [{ currencyNumbers: { EUR: 30 } }, "currencyNumbers.EUR"],
  [{ currencyNumbers: { CNY: 30, INR: 30 } }, "currencyNumbers.INR"],
  [{ networkSpellings: { "0235": "1.3.6" } }, "networkSpellings.0235"],
])("the profile %j is refused at %s", (profile, path) => {
  expect(refusal(() => toSci(bytes(flat.ber), profile))).toMatchObject({ code: "invalid-option", path });
});

test("a spelling that would name another network is not written", () => {
  expect(
    refusal(() => toSci(bytes(flat.ber), { networkSpellings: { "0282060101": "0.2.9.9" } })).path,
  ).toMatch(/networkIdentification$/);
});

describe("notes", () => {
  test("a clean message has none", () => {
    expect([...toSci(bytes(flat.ber)).notes, ...toIsup(flat.xml).notes]).toEqual([]);
  });

  test.each([
    [vector("subscriber charge").ber, "subscriber-charge-dropped"],
    [vector("extension to ignore").ber, "extension-dropped"],
    [flat.ber.replace("80020500", "80020001"), "unnamed-bit-dropped"],
    [flat.ber.replace("a030", "a031").replace("850108", "85020008"), "padded-integer"],
    [hex(encodeBer(crgt([rate(1), rate(2)]))), "unreachable-subtariff"],
  ])("%s has %s", (ber, code) => {
    expect(codes(toSci(bytes(ber)))).toEqual([code]);
  });

  test("unused bits are no bits", () => {
    expect(toSci(bytes(flat.ber.replace("80020500", "8002077f")))).toMatchObject({
      xml: flat.xml,
      notes: [],
    });
  });

  test.each([
    ["no-namespace", flat, (xml) => xml.replace(/ xmlns="[^"]*"/, "")],
    [
      "foreign-element-dropped",
      flat,
      (xml) => xml.replace("<currency>", '<x:y xmlns:x="urn:x"><currency>USD</currency></x:y><currency>'),
    ],
    ["attribute-dropped", flat, (xml) => xml.replace("<currency>", `<currency __proto__="a>b" >`)],
    ["acrg-spelling", addOn, (xml) => xml.replaceAll("aocrg", "acrg")],
    [
      "indicators-assumed",
      addOn,
      (xml) => xml.replace(/<chargingControlIndicators>.*<\/chargingControlIndicators>/, ""),
    ],
    ["encoding-mismatch", flat, (xml) => Buffer.from(`\ufeff${xml}`, "utf16le")],
  ])("%s", (code, { xml, ber }, change) => {
    const result = toIsup(change(xml));
    expect([hex(result.ber), codes(result)]).toEqual([ber, [code]]);
  });

  test.each([undefined, "EUR"])(
    "a CRGT without a currency has noIndication and no note, in a call in %s",
    (callCurrency) => {
      const context = { agreement: agreementOf(undefined), notes: [], callCurrency };
      const { ber, message, notes } = xmlToBer(flat.xml.replace("<currency>EUR</currency>", ""), context);
      expect([hex(ber), message.crgt.currency, notes]).toEqual([
        flat.ber.replace(/850108$/, "850100"),
        "XXX",
        [],
      ]);
      expect(toSci(ber).xml).toBe(flat.xml.replace("EUR", "XXX"));
    },
  );

  test("an add-on without a currency has noIndication", () => {
    const result = toIsup(addOn.xml.replace("<currency>EUR</currency>", ""));
    expect([hex(result.ber), codes(result)]).toEqual([
      addOn.ber.replace(/850108$/, "850100"),
      ["currency-assumed"],
    ]);
  });
});

describe("what fast-xml-parser would let through", () => {
  const factor = (text) => flat.xml.replace("<currencyFactor>25</currencyFactor>", text);
  const value = (text) => factor(`<currencyFactor>${text}</currencyFactor>`);

  test.each(["2<!-- c -->5", "2<![CDATA[5]]>", "&#x32;&#53;", "<?pi it's ?>25", "\n 25\t"])(
    "%j is 25",
    (text) => {
      expect(hex(toIsup(value(text)).ber)).toBe(flat.ber);
    },
  );

  test.each([
    "",
    "2 5",
    "0x19",
    "25e0",
    "25\u00a0",
    "２５",
    "&amp;#50;5",
    "<![CDATA[&#50;]]>5",
    "&#0;",
    "25&",
    "&constructor;",
    "2<x:y xmlns:x='u'/>5",
    "25<!-- a -- b -->",
  ])("%j is refused", (text) => expect(refusal(() => toIsup(value(text))).line).toBe(2));

  test.each([
    ["an undeclared prefix", factor("<p:currencyFactor>25</p:currencyFactor>"), "malformed"],
    ["an element with no namespace", factor('<currencyFactor xmlns="">25</currencyFactor>'), "unknown-part"],
    [
      "a repeated amount",
      factor("<currencyFactor>25</currencyFactor><currencyFactor>9</currencyFactor>"),
      "repeated-part",
    ],
    ["a repeated attribute", factor('<currencyFactor a="1" a="2">25</currencyFactor>'), "malformed"],
    ["text among elements", factor("5<currencyFactor>25</currencyFactor>"), "invalid-value"],
    ["text after the root", `${flat.xml}x`, "malformed"],
    ["space before the declaration", ` ${flat.xml}`, "malformed"],
    [
      "a tariff and an add-on",
      flat.xml.replace("</crgt>", `</crgt>${/<aocrg>.*<\/aocrg>/.exec(addOn.xml)[0]}`),
      "repeated-part",
    ],
    [
      "parts out of order",
      flat.xml
        .replace("<currency>EUR</currency>", "")
        .replace("<chargingTariff>", "<currency>EUR</currency><chargingTariff>"),
      "misplaced-part",
    ],
    [
      "octets that are not UTF-8",
      Buffer.from(flat.xml.replace("<crgt>", "<!-- é --><crgt>"), "latin1"),
      "malformed",
    ],
  ])("%s is refused", (_, xml, code) => expect(refusal(() => toIsup(xml)).code).toBe(code));
});

test("asn1js's overrunning child is refused", () => {
  expect(refusal(() => toSci(bytes("a003800301020304")))).toMatchObject({ code: "malformed", offset: 2 });
});

test.each([
  ["2048", () => toSci(new Uint8Array(2049))],
  ["64 KiB", () => toIsup(flat.xml.padEnd(65_537))],
  ["64 KiB", () => toIsup(`${flat.xml}<!--${"é".repeat(33_000)}-->`)],
  ["32", () => toSci(bytes("a080".repeat(33) + "0000".repeat(33)))],
  ["32", () => toIsup("<a>".repeat(33))],
  [
    "2048",
    () =>
      encodeBer({
        start: {
          ...start().start,
          extensions: [{ type: 1, criticality: "ignore", value: `04820800${"00".repeat(2048)}` }],
        },
      }),
  ],
])("the limit of %s is named", (limit, convert) => {
  expect(refusal(convert)).toMatchObject({ code: "limit-exceeded", message: expect.stringContaining(limit) });
});

test("a body of exactly 64 KiB is read", () => {
  expect(hex(toIsup(flat.xml.padEnd(65_536)).ber)).toBe(flat.ber);
});

test("START and STOP are written as the ASN.1 says, and refused by name", () => {
  const origin = "0a 8005 0282060701 8101 4d";
  expect(encodeBer(start(["0.2.262.1"]))).toEqual(bytes(`a314 a006 0604 02820601 a2${origin}`));
  expect(encodeBer(stop(true))).toEqual(bytes(`a410 80020780 a3${origin}`));
  expect(() => toSci(encodeBer(start()))).toThrow(/START has no XML form/);
  expect(() => encodeXml(stop())).toThrow(/STOP has no XML form/);
});

test.each([
  [aocrg(1_000_000), "out-of-range"],
  [aocrg(0.5), "invalid-value"],
  [aocrg("5"), "invalid-value"],
  [crgt([1, 2, 3, 4, 5].map((amount) => rate(amount, 1))), "out-of-range"],
  [aocrg(1, { currency: "<x>" }), "invalid-value"],
  [{ aocrg: { ...aocrg(1).aocrg, setup: 1 } }, "unknown-part"],
  [{ ...aocrg(1), ...crgt([rate(1)]) }, "repeated-part"],
])("both encoders check: %j", (message, code) => {
  expect([refusal(() => encodeBer(message)).code, refusal(() => encodeXml(message)).code]).toEqual([
    code,
    code,
  ]);
});
