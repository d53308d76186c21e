// The direct XML reader must take what peers write, and never differ from the general one.
import { isDeepStrictEqual } from "node:util";
import { expect, test } from "vitest";
import { attempt } from "../../../../src/base/error.js";
import { toIsup } from "../../../../src/index.js";
import { writeBer } from "../../../../src/tariff/codec/ber/write.js";
import { readXmlDirect } from "../../../../src/tariff/codec/xml/direct.js";
import { readXmlGeneral } from "../../../../src/tariff/codec/xml/read.js";
import { agreementOf } from "../../../../src/tariff/model/profile.js";
import { damaged, hex, seeded, vector, vectors } from "../../../support/build.js";
import { anySpelling, SPELLINGS } from "../../../support/spellings.js";

const pairs = vectors("both-ways");
const flat = vector("flat rate");
const standard = agreementOf(undefined);
const other = agreementOf({
  xmlIntervalOrder: "high-first",
  subscriberCharge: true,
  addOnElement: "acrg",
  networkSpellings: { "0282060101": "0.2.9.9", "node-1.a": "0.2.1" },
});
const EARLIER = { code: "content-length-mismatch", path: "", message: "" };

/** What the direct reader gave, once that is known to be nothing or what the general one gives. */
function compared(body, settings = {}) {
  const [direct, general] = [0, 1].map(() => ({ agreement: standard, ...settings, notes: [EARLIER] }));
  const message = readXmlDirect(body, direct);
  const ours = [message, direct.notes];
  const theirs = [message && attempt(() => readXmlGeneral(body, general)), general.notes];
  // As text for the order of the keys, and as values for -0.
  if (JSON.stringify(ours) !== JSON.stringify(theirs) || !isDeepStrictEqual(ours, theirs))
    expect.fail(
      `the readers differ: ${JSON.stringify([Buffer.from(body).toString(), settings, ours, theirs])}`,
    );
  return message && { message, codes: direct.notes.slice(1).map(({ code }) => code) };
}

const berOf = (read) => read && hex(writeBer(read.message, standard));

test.each(Object.entries(SPELLINGS))("the direct reader takes every vector spelt: %s", (_, spell) => {
  const random = seeded(3);
  for (const { xml, ber } of pairs) {
    const read = compared(Buffer.from(spell(xml, random)));
    expect([berOf(read), read?.codes]).toEqual([ber, []]);
  }
});

function anyForm(text, random) {
  const form = random.int(0, 9);
  if (form < 2) return form ? text : `\ufeff${text}`;
  if (form === 2) return Buffer.from(`\ufeff${text}`);
  if (form === 3) return Buffer.from(`\ufeff${text}`, "utf16le");
  return form === 4 ? Uint8Array.from(Buffer.from(` ${text}`)).subarray(1) : Buffer.from(text);
}

const anyCharset = (random) =>
  random.chance(0.3) ? random.pick(["UTF-8", "us-ascii", "ISO-8859-1", "utf-16", "koi8-r"]) : undefined;

test("it takes any blend of spellings, in any form", () => {
  const random = seeded(4);
  for (let run = 0; run < 3000; run++) {
    const { xml, ber } = random.pick(pairs);
    const text = anySpelling(xml, random);
    expect(berOf(compared(anyForm(text, random), { charset: anyCharset(random) })), text).toBe(ber);
  }
});

const without = (name) => (xml) => xml.replace(new RegExp(`<${name}>.*</${name}>`), "");
const DEPARTURES = [
  without("currency"),
  without("chargingControlIndicators"),
  (xml) => xml.replace(/ xmlns="[^"]*"/, ""),
  (xml) => xml.replaceAll("aocrg", "acrg"),
];

test("it gives the notes itself, in the general reader's order", () => {
  const xml = DEPARTURES.reduce((text, depart) => depart(text), vector("add-on").xml);
  const body = Buffer.from(`\r\n${xml.replace("UTF-8", "UTF-16")}`);
  expect(compared(body, { padded: true, callCurrency: "CHF" })).toMatchObject({
    message: { aocrg: { currency: "CHF" } },
    codes: [
      "encoding-mismatch",
      "leading-space",
      "no-namespace",
      "acrg-spelling",
      "indicators-assumed",
      "currency-assumed",
    ],
  });
  expect(compared(without("currency")(flat.xml), { callCurrency: "CHF" })).toMatchObject({
    message: { crgt: { currency: "XXX" } },
    codes: [],
  });
});

test("it takes a comment that is not ASCII, if the octets fit their label", () => {
  const xml = flat.xml.replace("<crgt>", "<!-- Gebühr -->$&");
  const latin1 = Buffer.from(xml, "latin1");
  const reads = [compared(xml), compared(Buffer.from(xml)), compared(latin1, { charset: "ISO-8859-1" })];
  expect(reads.map(berOf)).toEqual(Array(3).fill(flat.ber));
  expect(compared(latin1)).toBeUndefined();
});

test("a body that outgrows the limit only as UTF-8 is handed over, and converts", () => {
  const xml = flat.xml.replace("UTF-8", "ISO-8859-1").replace("<crgt>", `<!--${"ü".repeat(60_000)}-->$&`);
  expect(compared(Buffer.from(xml, "latin1"))).toBeUndefined();
  expect(hex(toIsup(Buffer.from(xml, "latin1")).ber)).toBe(flat.ber);
});

const XSI = 'xmlns:i="http://www.w3.org/2001/XMLSchema-instance"';
const SCI = '"http://uri.etsi.org/ngn/params/xml/simservs/sci"';
const ATTRIBUTES = [
  ...[
    'xmlns=""',
    'xmlns="urn:x"',
    `xmlns=${SCI}`,
    'xmlns:a=""',
    'xmlns:a="urn:x"',
    'xmlns:ab="u" xmlns:ab="u"',
  ],
  ...[
    'xmlns:xml="u"',
    'xmlns:="u"',
    'xmlns:1="u"',
    'xmlns:b="&"',
    'xmlns:b="&#0;"',
    'xmlns:b="<"',
    "xmlns:b=u",
  ],
  ...['xmlns:b="u"xmlns:c="u"', `xmlns:b="u'`, 'b="1"', 'i:type="T"', 'xml:lang="en"', 'xmlns:b:c="u"', "/"],
  ...[`${XSI} i:nil="true"`, `${XSI} i="1"`, `${XSI} i:a="" i:a=""`, `${XSI} i:a="&#38;\u00e9"`],
].map((attribute) => ` ${attribute}`);
const CONTENT = [
  ...["<!-- - -->", "<!-- -- -->", "<!--->", "<!-->", "<!-- --->", "<!--", "<!--\0-->", "<!--\uffff-->"],
  ...[
    "<!--\ud800-->",
    "<!--\u00e9\x01-->",
    "<![CDATA[1]]>",
    "<?a?>",
    '<?xml version="1.0"?>',
    "<!DOCTYPE a>",
  ],
  ...["&#49;", "1", "0", "-", "+", " ", "\f", "\0", "\u00a0", "\ufeff", "]]>", "<a/>", "<currency/>"],
];
const VALUES = [
  ...[
    "",
    "-0",
    "+0",
    "+",
    "-",
    "+-1",
    "1.0",
    "1e1",
    "0x1",
    "2",
    "01",
    "+1",
    "True",
    "truee",
    "1 1",
    "eur",
    "EURO",
  ],
  ...[
    "-7",
    "-8",
    "3",
    "4",
    "36000",
    "36001",
    "999999",
    "1000000",
    "4294967295",
    "4294967296",
    "9".repeat(400),
  ],
  ...[
    "00",
    "60",
    "61",
    "fF",
    "9D8C",
    "9E8C",
    "8C9D",
    "0280",
    "0282060101",
    "node-1.a",
    `${"0".repeat(400)}1`,
  ],
];
const ALPHABET = [...Buffer.from("0123456789-+ \r\n<>/&:=\"'!?AFaf")];

function atOne(text, pattern, random, change) {
  const match = random.pick([...text.matchAll(pattern)]);
  if (!match) return text;
  return text.slice(0, match.index) + change(match[0]) + text.slice(match.index + match[0].length);
}

// Random octets seldom leave a body well-formed, so most damage is aimed.
const DAMAGE = [
  (text, random) => damaged(Buffer.from(text), random, ALPHABET).toString("latin1"),
  (text, random) =>
    atOne(text, /<[^>]*>/g, random, (tag) => `${damaged(Buffer.from(tag), random, ALPHABET)}`),
  (text, random) =>
    atOne(text, /^[^>]*>/g, random, (tag) => `${damaged(Buffer.from(tag), random, ALPHABET)}`),
  (text, random) => atOne(text, /(?<=>)[\w+-]+/g, random, () => random.pick(VALUES)),
  (text, random) => atOne(text, /<[\w:.-]+/g, random, (name) => name + random.pick(ATTRIBUTES)),
  (text, random) => atOne(text, /^|>\w?/g, random, (end) => end + random.pick(CONTENT)),
  (text, random) => atOne(text, /\sxmlns[^=]*="[^"]*"/g, random, (one) => random.pick(["", one + one])),
  (text, random) => atOne(text, /<\/?[\w.-]+:/g, random, (start) => start.replace(/[\w.-]+:/, "")),
  (text, random) => atOne(text, /<\w[^>]*/g, random, (tag) => `${tag}/`),
];

/** Leaves out, repeats, empties or postpones one element. */
function rearranged(xml, random) {
  const { 1: name, index } = random.pick([...xml.matchAll(/<(\w+)>/g)]);
  const end = xml.indexOf(`</${name}>`, index) + name.length + 3;
  const [before, element, after] = [xml.slice(0, index), xml.slice(index, end), xml.slice(end)];
  if (random.chance(0.2)) return before + after.replace(/^<(\w+)>.*?<\/\1>/, `$&${element}`);
  return before + random.pick(["", element.repeat(2), element.repeat(5), `<${name}/>`]) + after;
}

test("on damaged bodies it agrees with the general reader, or hands over and leaves no note", () => {
  const random = seeded(5);
  const counts = { taken: 0, noted: 0, handedOver: 0 };
  for (let run = 0; run < 25_000; run++) {
    let { xml } = random.pick(pairs);
    const isRearranged = random.chance(0.2);
    if (isRearranged) xml = rearranged(xml, random);
    if (random.chance(0.4)) xml = random.pick(DEPARTURES)(xml);
    xml = anySpelling(xml, random);
    if (!isRearranged) xml = random.pick(DAMAGE)(xml, random);
    const read = compared(random.chance(0.1) ? Buffer.from(xml, "latin1") : anyForm(xml, random), {
      agreement: random.pick([standard, other]),
      charset: random.chance(0.02) ? "no-such" : anyCharset(random),
      callCurrency: random.pick([undefined, "CHF"]),
      padded: random.chance(0.5),
    });
    counts[read ? (read.codes.length > 0 ? "noted" : "taken") : "handedOver"]++;
  }
  expect(Math.min(...Object.values(counts))).toBeGreaterThan(1000);
});

test.each([20, 24, 25, 32, 33])("%i declarations on every element change nothing", (count) => {
  const declarations = Array.from({ length: count }, (_, n) => ` xmlns:a${n}="u"`).join("");
  const xml = flat.xml.replace(/<(?!messageType)\w+/g, `$&${declarations}`);
  compared(xml);
  expect(hex(toIsup(xml).ber)).toBe(flat.ber);
});

test("what an earlier body declared or held does not reach the next", () => {
  const xml = SPELLINGS["like Python"](flat.xml).trim();
  for (const next of [xml.replace("xmlns:ns0", "xmlns:ns1"), xml.slice(0, -1)]) {
    expect(compared(Buffer.from(xml))).toBeDefined();
    expect(compared(Buffer.from(next))).toBeUndefined();
  }
});

test.each([
  ["white space", (size) => flat.xml.replace("<currency>", `${" ".repeat(size)}$&`)],
  ["comments", (size) => flat.xml.replace("<currency>", `${"<!--a-b-->".repeat(size / 10)}$&`)],
  ["zeros", (size) => flat.xml.replace(">25<", `>${"0".repeat(size)}25<`)],
  ["a declaration", (size) => flat.xml.replace("?>", `${" ".repeat(size)}?>`)],
  ["references", (size) => flat.xml.replace("<crgt", `$& xmlns:a="${"&amp;".repeat(size / 5)}"`)],
  ["a prefix", (size) => flat.xml.replace("<crgt", `$& xmlns:${"a".repeat(size)}="u"`)],
  [
    "attributes",
    (size) =>
      flat.xml.replace(
        "<crgt",
        `$&${Array.from({ length: size / 20 }, (_, n) => ` xmlns:a${n}="u"`).join("")}`,
      ),
  ],
])("a failed attempt is linear in %s", (_, bodyOf) => {
  const [short, long] = [2000, 60_000].map((size) => {
    compared(Buffer.from(bodyOf(size)));
    const body = Buffer.from(`${bodyOf(size)}x`);
    const times = Array.from({ length: 30 }, () => {
      const start = performance.now();
      const message = readXmlDirect(body, { agreement: standard, notes: [] });
      return message ? Number.NaN : performance.now() - start;
    });
    return Math.min(...times);
  });
  // Thirty times the length: a square law would give 900.
  expect(long / short).toBeLessThan(150);
});
