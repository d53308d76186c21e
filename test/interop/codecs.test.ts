// Tools that we did not write read our BER and our XML.
import { readdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { addTariffs } from "../../src/host/embed/index.js";
import { decodeBer, encodeBer, encodeXml } from "../../src/index.js";
import { arbitraries, CURRENCY_CODES } from "../support/arbitrary.js";
import { aocrg, bytes, crgt, hex, rate, vector } from "../support/build.js";
import { text2pcap, tshark } from "../support/capture.js";
import { cli, file, scratch, tool } from "../support/run.js";
import { app, isup, m3ua, sip, xmlOf } from "../support/wire.js";

const MODULE = resolve("asn1/Tariffing-Data-Types.asn");
const sample = (kind, options) =>
  fc.sample(arbitraries({ hugeArcs: false, ...options })[kind], { seed: 1296, numRuns: 400 });
const octet = (value) => value.toString(16).padStart(2, "0");

/** The message's values in wire order, as [name, text], spelt the same for every tool. */
function leaves(value, name = "") {
  if (name === "extensions") return [];
  if (/Indicators$|^subTariffControl$/.test(name)) return [[name, Object.values(value).map(Number).join("")]];
  if (Array.isArray(value)) return value.flatMap((entry) => leaves(entry, name));
  if (typeof value === "object") {
    const order = [
      "acknowledgementIndicators",
      "stopIndicators",
      "chargingControlIndicators",
      "networkOperators",
      "chargingTariff",
      "addOncharge",
      "communicationCharge",
      "tariffControlIndicators",
      "callAttempt",
      "callSetup",
      "origination",
      "destination",
      "currency$",
    ];
    const rank = ([key]) => order.findIndex((start) => new RegExp(`^${start}`).test(key));
    return Object.entries(value)
      .sort((a, b) => rank(a) - rank(b))
      .flatMap(([key, inner]) => leaves(inner, key));
  }
  if (name === "chargeUnitTimeInterval") return [[name, octet(value & 0xff) + octet(value >> 8)]];
  if (/Pulse$|^pulseUnits$|SwitchoverTime/.test(name)) return [[name, octet(value)]];
  return [[name, String(name === "currency" ? CURRENCY_CODES.indexOf(value) : value)]];
}

test("tshark reads the same values from our BER", () => {
  const messages = sample("messages", { extensions: false }).filter(
    (message) => encodeBer(message).length <= 251,
  );
  const path = text2pcap(
    messages.map((message, index) => [index, m3ua(isup("APM", app(message)), 2, 1)]),
    ["-S", "2905,2905,3"],
  );
  const names = [...new Set(messages.flatMap((message) => leaves(message).map(([name]) => name)))];
  const rows = tshark(
    path,
    names.map((name) => `charging_ase.${name === "networkOperators" ? "NetworkIdentification" : name}`),
  );
  const spelt = ([name, text]) =>
    /Indicators$|Control$/.test(name) ? octet(Number.parseInt(text.padEnd(8, "0"), 2)) : text;
  // A default is not on the wire.
  const sent = ([name, text]) => !(/^currency(Factor|Scale)$/.test(name) && text === "0");
  expect(names).toHaveLength(18);
  expect(rows.map((row) => row.map((values) => values.map((value) => value.replaceAll(":", ""))))).toEqual(
    messages.map((message) =>
      names.map((name) =>
        leaves(message)
          .filter((leaf) => leaf[0] === name && sent(leaf))
          .map(spelt),
      ),
    ),
  );
  expect(tshark(path, ["frame.number"], "_ws.malformed")).toEqual([]);
});

test("the module compiles with asn1c, which reads the same values", () => {
  const cwd = scratch();
  tool("asn1c", ["-fcompound-names", MODULE], { cwd });
  tool(
    "cc",
    [
      "-w",
      "-I.",
      "-DPDU=ChargingMessageType",
      "-o",
      "convert",
      ...readdirSync(cwd).filter((name) => name.endsWith(".c")),
    ],
    { cwd },
  );
  const messages = sample("messages");
  const documents = tool(join(cwd, "convert"), [
    "-c",
    "-iber",
    "-oxer",
    file(Buffer.concat(messages.map((message) => encodeBer(message)))),
  ])
    .split("</ChargingMessageType>")
    .slice(0, -1);
  const euro = documents.filter((xer) => xer.includes("<euro/>")).length;
  const read = (xer) =>
    [
      ...xer.replace(/<extensions>[\s\S]*<\/extensions>/, "").matchAll(/<(\w+)>([^<]*[^<\s][^<]*)<\/\1>/g),
    ].map(([, name, text]) => [
      name === "NetworkIdentification" ? "networkOperators" : name,
      text.replace(/\s/g, "").toLowerCase(),
    ]);
  expect(documents.map(read)).toEqual(
    messages.map((message) => leaves(message).filter(([name]) => name !== "currency")),
  );
  expect(euro).toBe(messages.filter((message) => (message.crgt ?? message.aocrg)?.currency === "EUR").length);
});

test("the module compiles with Erlang's asn1ct, which reads our BER and writes the same values in its own", () => {
  const cwd = scratch();
  tool("erlc", ["-bber", MODULE], { cwd });
  const messages = sample("messages");
  const bers = messages.map((message) => hex(encodeBer(message)));
  writeFileSync(join(cwd, "bers"), bers.join("\n"));
  const program = `M = 'Tariffing-Data-Types', {ok, Text} = file:read_file("bers"),
    [begin {ok, V} = M:decode('ChargingMessageType', binary:decode_hex(L)), {ok, B} = M:encode('ChargingMessageType', V),
      io:format("~s~n", [binary:encode_hex(B)]) end || L <- binary:split(Text, <<"\\n">>, [global])], halt().`;
  const rewritten = tool("erl", ["-noshell", "-eval", program], { cwd }).trim().split("\n");
  expect(rewritten.map((line) => decodeBer(bytes(line)).message)).toEqual(messages);
});

test("xmllint finds our XML valid against the schema, and a wrong one invalid", () => {
  const directory = scratch();
  const paths = sample("tariffs", { extensions: false }).map((message, index) => {
    writeFileSync(join(directory, `${index}.xml`), encodeXml(message).xml);
    return join(directory, `${index}.xml`);
  });
  const validate = (...files) => tool("xmllint", ["--noout", "--schema", "mapping/sci.xsd", ...files]);
  expect(validate(...paths, "docs/examples/tariff.xml", "docs/examples/add-on.xml")).toBe("");
  const withoutCurrency = (name) => file(vector(name).xml.replace("<currency>EUR</currency>", ""));
  expect(validate(withoutCurrency("flat rate"), withoutCurrency("add-on"))).toBe("");
  expect(() => validate(file(vector("flat rate").xml.replace(">25<", ">1000000<")))).toThrow(
    /fails to validate/,
  );
});

test("tshark reads our APMs, the segmented one too", () => {
  const apms = ["flat rate", "longest"].flatMap((name) =>
    cli(["to-isup", "--as", "isup", "--cic", "300"], vector(name).xml).stdout.trim().split("\n"),
  );
  const path = text2pcap(
    apms.map((line, index) => [index, m3ua(bytes(line), 2, 1)]),
    ["-S", "2905,2905,3"],
  );
  const [whole, first, last] = tshark(path, ["isup.cic", "isup.message_type", "charging_ase.currencyFactor"]);
  expect([whole, first.slice(0, 2), last]).toEqual([
    [["300"], ["65"], ["25"]],
    [["300"], ["65"]],
    [["300"], ["65"], Array(12).fill("999999")],
  ]);
});

test("tshark reads our multipart bodies", () => {
  const sdp = {
    headers: [["Content-Type", "application/sdp"]],
    body: Buffer.from("v=0\r\nm=audio 4000 RTP/AVP 8\r\n"),
  };
  const { headers, body } = addTariffs([xmlOf(crgt([rate(77)])), xmlOf(aocrg(199))], sdp);
  const path = text2pcap(
    [[0, Buffer.from(sip(183, { type: headers[0][1], body: Buffer.from(body).toString() }))]],
    ["-u", "5060,5060"],
  );
  const [[types, dispositions, ports, texts]] = tshark(
    path,
    [
      "mime_multipart.header.content-type",
      "mime_multipart.header.content-disposition",
      "sdp.media.port",
      "xml.cdata",
    ],
    "!_ws.malformed",
  );
  expect([types, dispositions, ports]).toEqual([
    ["application/sdp", ...Array(2).fill('application/vnd.etsi.sci+xml;sv="1.0"')],
    Array(2).fill("render;handling=optional"),
    ["4000"],
  ]);
  expect(texts).toEqual(expect.arrayContaining(["77", "199"]));
});

test("tshark reads the demo's capture with no settings, and finds nothing malformed", () => {
  const path = join(scratch(), "demo.pcap");
  expect(cli(["demo", "--pcap", path]).status).toBe(0);
  const checks = [
    "-o",
    "ip.check_checksum:TRUE",
    "-o",
    "udp.check_checksum:TRUE",
    "-o",
    "sctp.checksum:CRC-32C",
  ];
  expect(
    tshark(
      path,
      ["frame.number", "_ws.expert.message"],
      "_ws.malformed || _ws.expert.severity >= warning || !(sctp || sip)",
      checks,
    ),
  ).toEqual([]);
  expect(tshark(path, ["charging_ase.currencyFactor"], "m3ua && isup").flat(2)).toEqual([
    "50",
    "1",
    "199",
    "50",
    "1",
    "99",
  ]);
  expect(tshark(path, ["sip.Method"], "sip.Method").flat(2)).toEqual([
    "INVITE",
    "PRACK",
    "ACK",
    "INFO",
    "BYE",
    "INVITE",
    "PRACK",
    "ACK",
    "INFO",
    "BYE",
  ]);
});

test("tshark reads the same amounts on both trunks of the SIP-I demo", () => {
  const path = join(scratch(), "demo.pcap");
  expect(cli(["demo", "--sip-i", "--pcap", path]).status).toBe(0);
  expect(tshark(path, ["frame.number"], "_ws.malformed || !sip")).toEqual([]);
  // It says this of a SIP message with a zero octet in its body.
  const warnings = tshark(path, ["_ws.expert.message"], "_ws.expert.severity >= warning").flat(2);
  expect(warnings.filter((text) => text !== "Trailing stray characters")).toEqual([]);
  const amounts = ["50", "1", "199", "50", "1", "99"];
  expect(tshark(path, ["charging_ase.currencyFactor"], "charging_ase.currencyFactor").flat(2)).toEqual(
    amounts,
  );
  const texts = tshark(path, ["xml.cdata"], "xml").flat(2);
  expect(texts).toEqual(expect.arrayContaining(amounts));
  expect(
    tshark(path, ["frame.number"], "(isup && !(ip.addr == 127.0.0.2)) || (xml && !(ip.addr == 127.0.0.3))"),
  ).toEqual([]);
});
