import fc from "fast-check";
import { expect, test } from "vitest";
import { attempt } from "../../../src/base/error.js";
import { decodeBer, encodeBer, labelOctets, TariffError, toIsup, toSci } from "../../../src/index.js";
import { readBerDirect } from "../../../src/tariff/codec/ber/direct.js";
import { readBerGeneral } from "../../../src/tariff/codec/ber/read.js";
import { readXmlDirect } from "../../../src/tariff/codec/xml/direct.js";
import { readXmlGeneral } from "../../../src/tariff/codec/xml/read.js";
import { agreementOf } from "../../../src/tariff/model/profile.js";
import { arbitraries } from "../../support/arbitrary.js";
import { bytes, damaged, hex, seeded, vectors } from "../../support/build.js";

const RUNS = { seed: 29_658, numRuns: 2000 };
const pairs = vectors("both-ways");
const XML_ALPHABET = [...Buffer.from("0123456789-+ \n<>/&AFaf")];

test("model → BER → model loses nothing", () => {
  fc.assert(
    fc.property(
      arbitraries().messages,
      (message) => void expect(decodeBer(encodeBer(message)).message).toEqual(message),
    ),
    RUNS,
  );
});

test("BER → XML → BER keeps all that Table 1 maps", () => {
  const property = fc.property(arbitraries({ extensions: false }).tariffs, (message) => {
    const ber = encodeBer(message);
    const { subscriberCharge } = (message.crgt ?? message.aocrg).chargingControlIndicators;
    expect(toIsup(toSci(ber).xml, { subscriberCharge }).ber).toEqual(ber);
  });
  fc.assert(property, RUNS);
});

test("the labels cover every octet once", () => {
  const valid = vectors("from-isup")
    .filter(({ xml }) => xml)
    .map(({ ber }) => bytes(ber));
  for (const ber of [
    ...valid,
    ...fc.sample(arbitraries().messages, { ...RUNS, numRuns: 300 }).map((message) => encodeBer(message)),
  ]) {
    expect(
      labelOctets(ber)
        .map((label) => label.hex)
        .join(""),
    ).toBe(hex(ber));
  }
});

test("damaged input gives a TariffError with a place, or a valid result", () => {
  const random = seeded(1);
  const counts = { refused: 0, converted: 0 };
  for (let run = 0; run < 20_000; run++) {
    const { ber, xml } = random.pick(pairs);
    const result = attempt(() =>
      run % 2 ? toSci(damaged(bytes(ber), random)) : toIsup(damaged(Buffer.from(xml), random, XML_ALPHABET)),
    );
    if (result instanceof TariffError) {
      counts.refused++;
      if (result.code === "internal" || (result.offset ?? result.line) === undefined) throw result;
    } else {
      counts.converted++;
      expect(decodeBer(encodeBer(result.message)).message).toEqual(result.message);
    }
  }
  expect(Math.min(counts.refused, counts.converted)).toBeGreaterThan(300);
});

const profiles = [
  undefined,
  {
    isupIntervalOrder: "high-first",
    xmlIntervalOrder: "high-first",
    subscriberCharge: true,
    currencyNumbers: { CNY: 28 },
  },
];

test.each([
  ["BER", ({ ber }) => Buffer.from(ber, "hex"), readBerDirect, readBerGeneral, undefined],
  [
    "XML",
    ({ xml }) => Buffer.from(xml.replaceAll("><", ">\r\n <")),
    (xml, agreement) => readXmlDirect(xml, { agreement, notes: [] }),
    readXmlGeneral,
    XML_ALPHABET,
  ],
])("the direct and the general path agree on %s, damaged too", (_, inputOf, direct, general, alphabet) => {
  const random = seeded(2);
  let compared = 0;
  for (const pair of pairs) expect(direct(inputOf(pair), agreementOf(undefined))).toBeDefined();
  for (let run = 0; run < 30_000; run++) {
    const clean = inputOf(random.pick(pairs));
    // Damage that lands on a value is rare in XML, and is what matters most.
    const onValue = () =>
      Buffer.from(
        clean
          .toString("latin1")
          .replace(/(?<=>)[\w-]+/g, (value) =>
            random.chance(0.05) ? damaged(Buffer.from(value), random, alphabet).toString("latin1") : value,
          ),
        "latin1",
      );
    const input = alphabet && run % 4 === 0 ? onValue() : damaged(clean, random, alphabet);
    const context = { agreement: agreementOf(random.pick(profiles)), notes: [] };
    const fast = direct(input, context.agreement);
    if (fast === undefined) continue;
    compared++;
    // As text, so that the order of the keys is compared too.
    expect(JSON.stringify(fast)).toBe(JSON.stringify(general(input, context)));
    expect(context.notes).toEqual([]);
  }
  expect(compared).toBeGreaterThan(1000);
});
