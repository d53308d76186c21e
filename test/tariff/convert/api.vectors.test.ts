import { describe, expect, test } from "vitest";
import { acknowledge, TariffError, toIsup, toSci } from "../../../src/index.js";
import { bytes, hex, id, vectors } from "../../support/build.js";

test.each(["both-ways", "profiles"])("every vector of %s converts in both directions", (name) => {
  expect(vectors(name).length).toBeGreaterThan(5);
  for (const { ber, xml, profile } of vectors(name)) {
    expect(toSci(bytes(ber), profile).xml).toBe(xml);
    expect(hex(toIsup(xml, profile).ber)).toBe(ber);
    expect(hex(toIsup(Buffer.from(xml), profile).ber)).toBe(ber);
  }
});

describe("from ISUP", () => {
  test.each(vectors("from-isup"))("$name", ({ ber, xml }) => {
    if (xml !== null) expect(toSci(bytes(ber)).xml).toBe(xml);
    else {
      expect(() => toSci(bytes(ber))).toThrow(TariffError);
      expect(() => toSci(bytes(ber))).toThrow(/expected .*, at octet \d+$/);
    }
  });
});

describe("from XML", () => {
  test.each(vectors("from-sci"))("$name", ({ xml, xmlHex, ber }) => {
    const convert = () => hex(toIsup(xml ?? bytes(xmlHex)).ber);
    if (ber !== null) expect(convert()).toBe(ber);
    else {
      expect(convert).toThrow(TariffError);
      expect(convert).toThrow(/expected .*, at line \d+$/);
    }
  });
});

describe("the CRGA", () => {
  const own = id("0.2.262.2.9", 7);
  test.each(vectors("acknowledgements"))("$name", ({ ber, crga }) => {
    const result = acknowledge(bytes(ber), own);
    const accepted = crga?.startsWith("a21c80020780") ?? false;
    expect(result.crga && hex(result.crga)).toBe(crga);
    expect([result.accepted, result.xml !== null, result.error === null]).toEqual([
      accepted,
      accepted,
      accepted,
    ]);
    expect(acknowledge(bytes(ber), own, { onFailure: "silent" }).crga !== null).toBe(accepted);
  });
});
