import { describe, expect, test } from "vitest";
import { decodeBer } from "../../../src/index.js";
import { agreementOf } from "../../../src/tariff/model/profile.js";
import { sourceOf } from "../../../src/tools/paste/source.js";
import { tariffsIn } from "../../../src/tools/paste/tariffs.js";
import { bytes, crgt, once, rate } from "../../support/build.js";
import { inside } from "../../support/path.js";
import { app, isup, sip, xmlOf } from "../../support/wire.js";

const read = (input) =>
  tariffsIn(sourceOf(Buffer.from(input)), { agreement: agreementOf(undefined) }, []).map(
    ({ message }) => message,
  );
const latin1 = (octets) => Buffer.from(octets).toString("latin1");
const code = (one, radix, width) => one.charCodeAt(0).toString(radix).padStart(width, "0");
const each = (pattern, write) => (text) => text.replace(pattern, write);
const ALL = /[\s\S]/g;
const SHORT = { "\r": "\\r", "\n": "\\n", "\t": "\\t", "\\": "\\\\", "'": "\\'", '"': '\\"' };
const python = (text) =>
  `b'${text.replace(/[^ -~]|['\\]/g, (one) => SHORT[one] ?? `\\x${code(one, 16, 2)}`)}'`;
const c = each(/[^ -~]|["\\]/g, (one) => SHORT[one] ?? `\\${code(one, 8, 3)}`);
const percent = each(/[^\w.~-]/g, (one) => `%${code(one, 16, 2).toUpperCase()}`);
const entities = each(
  /[^ -~]|[<>&"]/g,
  (one) => ({ "<": "&lt;", ">": "&gt;", "&": "&amp;", '"': "&quot;" })[one] ?? `&#${code(one, 10, 1)};`,
);
const syslog = each(/[^ -~]/g, (one) => `#${code(one, 8, 3)}`);

const ESCAPINGS = {
  "\\xNN throughout": each(ALL, (one) => `\\x${code(one, 16, 2)}`),
  "\\xNN where needed": each(/[^ -~]|\\/g, (one) => `\\x${code(one, 16, 2)}`),
  "octal throughout": each(ALL, (one) => `\\${code(one, 8, 3)}`),
  "decimal, as in Lua": each(/[^ -~]|\\/g, (one) => SHORT[one] ?? `\\${code(one, 10, 3)}`),
  "\\uNNNN throughout": each(ALL, (one) => `\\u${code(one, 16, 4)}`),
  JSON: (text) => JSON.stringify(text),
  "JSON in ASCII": (text) => each(/[^ -~]|[<>]/g, (one) => `\\u${code(one, 16, 4)}`)(JSON.stringify(text)),
  "a field of JSON": (text) => JSON.stringify({ level: "info", body: text, n: 1 }).replaceAll("/", "\\/"),
  Python: python,
  "Python in JSON": (text) => JSON.stringify({ message: `got ${python(text)}` }),
  C: (text) => `const char *body = "${c(text)}";`,
  "C on several lines": (text) =>
    text
      .match(/[\s\S]{1,13}/g)
      .map((part) => `  "${c(part)}"`)
      .join("\n"),
  "doubled backslashes": (text) => c(text).replaceAll("\\", "\\\\"),
  "JSON in JSON": (text) => JSON.stringify(JSON.stringify({ body: text })),
  "%NN": percent,
  "%NN throughout": each(ALL, (one) => `%${code(one, 16, 2)}`),
  "%NN of UTF-8": encodeURIComponent,
  "%NN twice": (text) => percent(percent(text)),
  "a form of the web": (text) => percent(text).replaceAll("%20", "+"),
  "=NN": (text) =>
    each(
      /[^!-<>-~]/g,
      (one) => `=${code(one, 16, 2).toUpperCase()}`,
    )(text).replace(/.{60}(?<!=.?)/g, "$&=\r\n"),
  "=NN throughout": each(ALL, (one) => `=${code(one, 16, 2).toUpperCase()}`),
  "a list of 0xNN": (text) => `[${[...text].map((one) => `0x${code(one, 16, 2)}`).join(", ")}]`,
  "a slice of Go": (text) => `[]byte{${[...text].map((one) => `0x${code(one, 16, 1)}`).join(", ")}}`,
  "<NN>": each(/[^ -~]/g, (one) => `<${code(one, 16, 2)}>`),
  "#NNN": syslog,
  "#NNN of control characters alone": (text) =>
    Buffer.from(each(/[^ -\xff]/g, (one) => `#${code(one, 8, 3)}`)(text), "latin1"),
  entities,
  "entities twice": (text) => entities(entities(text)),
  "entities throughout": each(ALL, (one) => `&#x${code(one, 16, 2)};`),
};

// The amounts are octets that escapings treat apart: a quote, a backslash, a plus sign and a space.
const tariff = crgt([once(0x27, 0x5c), rate(0x2b, 0x20), rate(0x22, 0x25), rate(0x0d)]);
const ber = app(tariff).slice(10);
const expected = decodeBer(bytes(ber)).message;
const pretty = xmlOf(tariff).replace(/>(?=<[^/])/g, ">\r\n\t");
const BODIES = {
  BER: latin1(bytes(ber)),
  ISUP: latin1(isup("ACM", app(tariff))),
  "ISUP from its type": latin1(isup("APM", app(tariff))).slice(2),
  XML: pretty,
  SIP: sip(183, { tariffs: [pretty] }),
  "SIP-I": sip(183, inside(isup("ACM", app(tariff)))),
};

describe.each(Object.entries(ESCAPINGS))("%s", (_, write) => {
  test.each(Object.entries(BODIES))("of %s, alone and in a log", (_, body) => {
    const text = Buffer.from(write(body));
    const around = (before, after) => Buffer.concat([Buffer.from(before), text, Buffer.from(after)]);
    expect(read(text)).toEqual([expected]);
    expect(read(around("", "\r\n"))).toEqual([expected]);
    expect(
      read(around("<13>Mar  2 10:10:00 edge gw[81]: can't take len=67: ", "\nMar  2 10:10:01 done\n")),
    ).toEqual([expected]);
  });

  test("that is cut short is refused", () => {
    expect(() => read(write(BODIES.ISUP.slice(0, -9)))).toThrow(/cut short/);
  });

  test("of two messages gives both", () => {
    const two = [BODIES.ISUP, BODIES["ISUP from its type"]].map((body) => Buffer.from(write(body)));
    expect(read(Buffer.concat([two[0], Buffer.from("\n"), two[1]]))).toEqual([expected, expected]);
  });
});

test.each(["\\xNN where needed", "Python", "%NN", "=NN", "<NN>", "#NNN", "entities"])(
  "SIP-I in which only the ISUP is escaped: %s",
  (name) => {
    const body = ESCAPINGS[name](BODIES["ISUP from its type"]);
    expect(read(sip("INFO", { type: "application/ISUP;version=itu-t92+", body }))).toEqual([expected]);
  },
);

test.each(Object.entries(BODIES))("%s whose line feeds were not escaped", (_, body) =>
  expect(read(entities(body).replaceAll("&#10;", "\n"))).toEqual([expected]),
);

test("a message that a terminal has wrapped, and two on one line", () => {
  expect(read(syslog(BODIES.ISUP).replace(/.{61}/g, "$&\n"))).toEqual([expected]);
  expect(read(JSON.stringify([BODIES.ISUP, BODIES.BER.replace("'", "(")]))).toHaveLength(2);
  expect(() => read(`${syslog(BODIES.BER)} ${syslog(BODIES.BER)}`)).toThrow(/octet/);
});

test("a circuit whose number is a quote's code opens no string", () =>
  expect(read(syslog(latin1(isup("ACM", app(tariff), 0x27))))).toEqual([expected]));

test("escapes that belong to a plain message stay", () => {
  const xml = pretty.replace("<crgt>", "<!-- &lt;messageType&gt; --><crgt>");
  expect(read(sip(183, { tariffs: [xml], headers: ["Contact: <sip:%23%0a1@x>;tag=0A"] }))).toEqual([
    expected,
  ]);
});

test.each([
  ["JSON of octets that were read as UTF-8", JSON.stringify(Buffer.from(ber, "hex").toString()), /are lost/],
  ["question marks", python(BODIES.BER.replace(/[\x80-\xff]/g, "?")), /are lost/],
  ["a lost message beside a whole one", `${python(BODIES.BER)}\n"\\ufffdA\\ufffd\\u0002\\u0005"`, /are lost/],
  [
    "a plus sign that may be a space",
    percent(BODIES.BER).replace("%2B", "+").replace("%20", "+"),
    /20 or 2b/,
  ],
])("refuses %s", (_, input, cause) => expect(() => read(input)).toThrow(cause));
