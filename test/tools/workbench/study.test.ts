// What the workbench says of a paste, without a browser.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { agreementOf } from "../../../src/tariff/model/profile.js";
import { curveOf } from "../../../src/tools/workbench/curve.js";
import { fragmentOf, inputIn } from "../../../src/tools/workbench/fragment.js";
import { sidesOf } from "../../../src/tools/workbench/sides.js";
import { study } from "../../../src/tools/workbench/study.js";

/** Each is EUR 0.50 for the first 60 s, then EUR 0.01 a second. */
const [HEX, XML, MODEL] = ["hex", "xml", "json"].map((form) =>
  readFileSync(`docs/examples/tariff.${form}`, "utf8").trim(),
);
/** An APM with an add-on of 5 pulses, after its CIC. */
const APM = "4101781d8381c0a11880020500a103810105a30a8005028206010181010185010800";
const settingsOf = (profile) => ({ reading: { profile, agreement: agreementOf(profile) }, meter: {} });
const studied = (text, profile) => study(Buffer.from(text), settingsOf(profile));
const marked = (text) => {
  const { before, marked, after } = studied(text).place;
  return `${before}«${marked}»${after}`;
};

describe("an error's place", () => {
  describe.each([
    ["many lines", XML],
    ["one line", XML.replace(/>\s+</g, "><")],
    ["one line with spaces", XML.replace(/\s+/g, " ")],
  ])("in XML on %s", (_, xml) => {
    test.each([
      [/>-2</g, ">-9<", /50<\/currencyFactor>\s*<currencyScale>«-9»/],
      [/tariffDuration/g, "tarifDuration", /«<tarifDuration>60<\/tarifDuration>\s*»/],
      [">60<", "><", /«<tariffDuration><\/tariffDuration>\s*»/],
      ["</tariffDuration>", "", /true<\/subTariffControl>\s*<\/«communicationChargeSequenceCurrency»/],
      [/<currencyScale>-2<.currencyScale>/, "", /«<currencyFactorScale>\s*»\s*<currencyFactor>50/],
    ])("%s as %s", (from, to, place) => expect(marked(xml.replace(from, to))).toMatch(place));
  });

  test.each([20, 101])("a letter at %i in a long run of hex", (at) =>
    expect(marked(`${HEX.slice(0, at)}O${HEX.slice(at + 1)}`)).toBe(
      `${HEX.slice(0, at)}«O»${HEX.slice(at + 1)}`,
    ),
  );

  test.each([
    ['"tariffDuration": 0', '"tariffDuration": 99999', '«"tariffDuration": 99999»'],
    ['"tariffDuration": 0', '"duration": 0', '«"duration": 0»'],
    [/,\s*"referenceID": 1/, "", '«"originationIdentification":»'],
  ])("in JSON, with %s as %s", (from, to, place) => {
    const wrong = MODEL.replace(from, to);
    expect(marked(wrong)).toContain(place);
    expect(marked(`[${MODEL},${wrong}]`)).toContain(place);
  });

  test("a long line is not shown whole", () =>
    expect(marked("a01".repeat(99_999)).length).toBeLessThan(1300));
});

test("says when the octets of a body are advice only", () => {
  const notes = (profile) =>
    sidesOf(studied(XML, profile).tariffs[0], settingsOf(profile).reading).notes.map(({ code }) => code);
  expect(notes()).toEqual(["advice-only"]);
  expect(notes({ subscriberCharge: true })).toEqual([]);
});

describe("the cost", () => {
  const curve = (text, index = 0) => {
    const { tariffs } = studied(text);
    return curveOf(tariffs, tariffs[index], { answer: 0, durationMs: 90_000 }, settingsOf());
  };

  test("is that of the chosen message's call, which is named", () => {
    const { bill, remarks } = curve(`0100${APM}\n0200${APM}\n0200${APM}`, 1);
    expect(bill.total).toBe("10");
    expect(remarks[0]).toMatch(/several calls.*CIC 2/);
  });

  test("of a long log is exact, in few steps", () => {
    const { bill, points } = curve(`0100${APM}\n`.repeat(1000));
    expect(bill.total).toBe("5000");
    expect(points.length).toBeLessThan(20);
  });

  test("of a CRGA is nothing", () =>
    expect(curve("a21c80020780a20a80050282060209810107a30a80050282060101810101").bill.total).toBe("0"));
});

describe("the fragment", () => {
  test.each([
    ["a0+41", "a0 41"],
    ["oEG+AgW/", "oEG+AgW/"],
    ["sci+xml%20a", "sci+xml a"],
    ["sci%2Bxml+a", "sci+xml a"],
    ["5% %zz%4", "5% %zz%4"],
  ])("%s is %s", (given, text) => expect(Buffer.from(inputIn(`#input=${given}`)).toString()).toBe(text));

  test("keeps every octet", () => {
    const all = Uint8Array.from({ length: 256 }, (_, octet) => octet);
    expect(inputIn(fragmentOf(all))).toEqual(all);
  });
});
