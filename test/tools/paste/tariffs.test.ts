import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { agreementOf } from "../../../src/tariff/model/profile.js";
import { chargedIn } from "../../../src/tools/paste/one-call.js";
import { sourceOf } from "../../../src/tools/paste/source.js";
import { tariffsIn } from "../../../src/tools/paste/tariffs.js";
import { aocrg, CCP, CDP, crga, hex, id, vector } from "../../support/build.js";
import { cli } from "../../support/run.js";
import { app, isup, m3ua, multipart, SCI, sip, xmlOf } from "../../support/wire.js";

const { ber, xml } = vector("flat rate");
function read(input, options = {}) {
  const notes = [];
  const reading = { agreement: agreementOf(undefined), ...options };
  const tariffs = tariffsIn(sourceOf(Buffer.from(input, "latin1")), reading, notes);
  return {
    tariffs,
    notes,
    charged: () => chargedIn(tariffs, reading, notes).map(({ message }) => Object.keys(message)[0]),
  };
}
const messages = (input) => read(input).tariffs.map(({ message }) => message);
const spaced = (digits) => digits.replace(/../g, "$& ");
const latin1 = (digits) => Buffer.from(digits, "hex").toString("latin1");
const acm = hex(isup("ACM", app(ber)));
const msu = (message) => `8501800010${message}`;
const mtp2 = (message, fsn = "81") =>
  `80${fsn}${Math.min(63, 5 + message.length / 2)
    .toString(16)
    .padStart(2, "0")}${msu(message)}`;
const word = (value) => value.toString(16).padStart(8, "0");
const lines = (...all) => all.map((one) => (typeof one === "string" ? one : hex(one))).join("\n");

describe("ISUP", () => {
  test.each([
    ["from its CIC", acm],
    ["from its type", acm.slice(4)],
    ["MTP3", msu(acm)],
    ["MTP2", mtp2(acm)],
    ["MTP2 with check bits", `${mtp2(acm)}1234`],
    ["M2PA", `01000b01${word(22 + acm.length / 2)}${word(1)}${word(2)}00${msu(acm)}`],
    ["M3UA, wrapped", spaced(hex(m3ua(isup("ACM", app(ber)), 2, 1))).replace(/.{48}/g, "$&\n")],
    ["an APP", app(ber)],
    ["an APP's value", app(ber).slice(4)],
    [
      "wrapped, among others",
      [isup("IAM"), isup("ACM", app(ber)), isup("REL")]
        .map((one) => hex(one).replace(/.{32}/g, "$&\n"))
        .join("\n"),
    ],
    ["base64", Buffer.from(acm, "hex").toString("base64")],
    ["base64 in a log", `12:00:01 rx payload=${Buffer.from(acm, "hex").toString("base64")} ok`],
    [
      "octal escapes",
      `"${acm.replace(/../g, (pair) => `\\${Number.parseInt(pair, 16).toString(8).padStart(3, "0")}`)}"`,
    ],
    ["Node's Buffer", `<Buffer ${spaced(acm).trim()}>`],
    [
      "libss7",
      `[1] Len = 3 [ ff ff 00 ]\n[1] Len = ${mtp2(acm).length / 2} [ ${spaced(mtp2(acm))}]\n[1] FSN: 1 FIB 1\n[1] \t\t\t[ ${spaced(app(ber))}]`,
    ],
    [
      "Yate",
      `<isup/ISUP:INFO> Received message (0x7f00)\n-----\nACM [cic=5 label=2:1:1]\n  ApplicationTransport='${spaced(app(ber).slice(4)).trim()}'\n  ${spaced(acm.slice(4))}\n-----`,
    ],
    ["a debug line with a length", `2026-03-01 14:05:00.21 [DEBUG] ss7.c:88 rx len 66 ${spaced(acm)}`],
    ["a mail", `See this:\n\n${spaced(acm).replace(/.{1,48}/g, "> $&\n")}\nThanks`],
    ["SIP-I", sip(183, { type: "application/ISUP;version=itu-t92+", body: latin1(acm.slice(4)) })],
  ])("%s", (_, input) => expect(read(input).tariffs.map((one) => hex(one.ber))).toEqual([ber]));

  test("two readings are named, and --from settles them", () => {
    // An ANM on CIC 262, or an ACM without its CIC.
    const both = hex(isup("ANM", app(ber), 0x106));
    expect(read(both).notes[0].message).toMatch(/--from isup or --from isup-no-cic/);
    expect(read(both, { from: "isup-no-cic" })).toMatchObject({ notes: [], tariffs: [{ cic: undefined }] });
  });

  test.each([
    [acm.slice(0, -20), /cut short by 10 octet/],
    [`rx: ${spaced(acm.slice(0, -20))}`, /cut short/],
    [`Len = 90 [ ${spaced(mtp2(acm))}]`, /of its 90 octets/],
    [lines(acm, acm.replace("a3", "zz")), /not hex|cut short/],
    [lines(isup("IAM"), isup("REL")), /no message has an APP.*IAM, REL/],
    ["Hello, where is my tariff?", /shows no tariff/],
    [sip(183, { type: "application/isup", body: "....xF...A" }), /printed as text/],
  ])("%j is refused", (input, message) => expect(() => read(input)).toThrow(message));
});

describe("SIP", () => {
  const single = sip(183, { tariffs: [xml] });
  const mixed = sip(183, {
    type: "multipart/mixed;boundary=b",
    body: multipart([
      ["application/sdp", "v=0\r\n"],
      [SCI, xml.replaceAll("\n", "\r\n")],
    ]),
  });
  const prefixed = (prefix) => (text) =>
    text
      .split("\n")
      .map((line, at) => prefix(at) + line)
      .join("\n");
  const printable = (text) => text.replaceAll("=", "=3D").replace(/[^\r\n]{60}(?<!=|=3)/g, "$&=\r\n");
  const ngrep = "U 192.0.2.1:5060 -> 192.0.2.3:5060 #1\n";
  const forms = {
    "a time on each line": prefixed((at) => `[Mar  1 14:05:${at + 8}] VERBOSE[${at}][C-0000000a] logger.c: `),
    journald: prefixed((at) => `Mar 01 14:05:00 edge kamailio[812]: ${at ? "" : "INFO: <script>: "}`),
    FreeSWITCH: (text) =>
      `recv 9 bytes from udp/[192.0.2.1]:5060 at 14:05:00.2:\n   -----\n${prefixed(() => "   ")(text)}\n   -----`,
    Yate: (text) => `<sip:INFO> received 9 bytes\n------\n${text}------`,
    syslog: (text) => `Mar  1 14:05:00 edge k[8]: ${text.replaceAll("\r", "#015").replaceAll("\n", "#012")}`,
    "a JSON log": (text) => JSON.stringify({ level: "info", message: text, peer: "a" }),
    "ngrep -W byline": (text) => `#\n${ngrep}${text.replaceAll("\r", ".")}\n#\nexit`,
    ngrep: (text) => `#\n${ngrep}${text.replace(/[\r\n]/g, ".").replace(/.{1,77}/g, "  $&\n")}#\nexit`,
    "non-breaking spaces": (text) => text.replaceAll(" ", "\xc2\xa0"),
    quoting: (text) => `You wrote:\n${prefixed(() => "> > ")(text)}`,
    "quoted-printable": printable,
    "both, quoted first": (text) => printable(prefixed(() => "> ")(text)),
    "hex, wrapped": (text) => hex(Buffer.from(text)).replace(/.{60}/g, "$&\n"),
  };
  test.each(Object.keys(forms))("%s", (name) => {
    for (const message of [single, mixed]) expect(messages(forms[name](message))).toEqual(messages(xml));
  });

  test.each(["a time on each line", "syslog", "quoting", "quoted-printable"])("a body alone: %s", (name) =>
    expect(messages(forms[name](xml))).toEqual(messages(xml)),
  );
});

describe("one call", () => {
  const addOn = aocrg(199, { from: CDP });
  const apm = hex(isup("APM", app(addOn)));
  const info = (more) => sip("INFO", { cseq: 7, tariffs: [addOn], ...more });
  const reply = (status) => sip(status, { cseq: 7, method: "INFO" });

  test.each([
    ["a rejected INFO", lines(info(), reply(415)), []],
    ["an INFO sent again", lines(info(), info(), reply(200)), ["aocrg"]],
    ["a challenged INFO", lines(info(), reply(407), info({ cseq: 8 })), ["aocrg"]],
    [
      "a fork that lost",
      lines(sip(183, { tariffs: [xml] }).replace("tag=callee", "tag=other"), sip(200)),
      [],
    ],
    ["a refusing CRGA", lines(apm, isup("APM", app(crga(false, CCP, CDP)))), []],
    ["an MTP2 retransmission", lines(mtp2(apm), mtp2(apm, "01")), ["aocrg"]],
    ["two equal add-ons", lines(mtp2(apm), mtp2(apm, "82")), ["aocrg", "aocrg"]],
  ])("%s", (_, input, kinds) => expect(read(input).charged()).toEqual(kinds));

  test.each([
    [lines(info(), info({ callId: "call-2" })), /Call-ID call-1, #2 Call-ID call-2/, { call: "call-2" }, 1],
    [lines(acm, isup("REL"), isup("RLC"), apm), /CIC 5 \(call 1\), #2 CIC 5 \(call 2\)/, { call: "#2" }, 1],
    [
      lines(...[2, 3].map((opc) => m3ua(isup("APM", app(addOn)), opc, 1))),
      /between 1 and 3/,
      { call: "#1" },
      1,
    ],
    [
      lines(...[1, 2].map((n) => app(aocrg(5, { from: id("0.2.262.1.1", n) })).slice(10))),
      /--from ber/,
      { from: "ber" },
      2,
    ],
  ])("several are named, and a flag settles it: %#", (input, message, options, count) => {
    expect(() => read(input).charged()).toThrow(message);
    expect(read(input, options).charged()).toHaveLength(count);
  });

  test("cost is nothing where all was rejected", () => {
    const { stdout } = cli(
      ["cost", "--duration", "9s", "--json"],
      lines(info({ tariffs: [xmlOf(addOn)] }), reply(415)),
    );
    expect(JSON.parse(stdout).total).toBe("0");
  });
});

test("the layer reaches no module of Node, however far its imports go", () => {
  const reached = new Set(["tariffs", "source", "one-call"].map((name) => `dist/tools/paste/${name}.js`));
  for (const path of reached) {
    for (const [, name] of readFileSync(path, "utf8").matchAll(/require\("([^"]+)"\)/g)) {
      expect(`${path} ${name}`).not.toContain("node:");
      if (name.startsWith(".")) reached.add(join(dirname(path), name));
    }
  }
  expect(reached).toContain("dist/tools/audit/capture/network.js");
});
