import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { parseHex } from "../../src/tools/paste/hex.js";
import { aocrg, bytes, CDP, crga, crgt, format, hex, id, pulseCrgt, rate, vector } from "../support/build.js";
import { cli, file, tool } from "../support/run.js";
import { app, isup, m3ua, multipart, SCI, sip, xmlOf } from "../support/wire.js";

const flat = vector("flat rate");
const pairs = flat.ber.match(/../g);
const OWN = ["--network", "0.2.262.2.9", "--reference", "7"];
const dump = (octets, line) =>
  Array.from({ length: Math.ceil(octets.length / 16) }, (_, row) => {
    const some = octets.slice(row * 16, row * 16 + 16);
    const text = Buffer.from(some.join(""), "hex")
      .toString("latin1")
      .replace(/[^ -~]/g, ".");
    return line((row * 16).toString(16).padStart(4, "0"), some, text);
  }).join("\n");
const wireshark = (offset, some, text) => `${offset}   ${some.join(" ").padEnd(47)}   ${text}`;

describe("hex", () => {
  const read = (text) => hex(parseHex(text, true)[0].octets);

  test.each([
    ["upper case", flat.ber.toUpperCase()],
    ["colons", pairs.join(":")],
    ["0x", `0x${flat.ber}`],
    ["0x each", pairs.map((pair) => `0X${pair}`).join(" ")],
    ["escapes", `data = "${pairs.map((pair) => `\\x${pair}`).join("")}"`],
    ["wrapped in mid-octet", flat.ber.replace(/.{33}/g, "$&\n")],
    [
      "a C array",
      `/* Frame (50 bytes) */\nstatic const unsigned char pkt1[50] = {\n${pairs.map((pair) => `0x${Number.parseInt(pair, 16).toString(16)}, /* }.ab */`).join("\n")}\n};`,
    ],
    ["Wireshark", dump(pairs, wireshark)],
    ["Wireshark, without text", dump(pairs, (offset, some) => `${offset} ${some.join(" ")}`)],
    [
      "hexdump -C",
      `${dump(pairs, (offset, some, text) => `0000${offset}  ${some.join(" ").padEnd(48)}  |${text}|`)}\n00000032`,
    ],
    [
      "od -tx1",
      dump(
        pairs,
        (offset, some) => `${Number.parseInt(offset, 16).toString(8).padStart(7, "0")} ${some.join(" ")}`,
      ),
    ],
    [
      "xxd -g4, under a heading",
      `Frame (50 bytes):\n${dump(pairs, (offset, some, text) => `0000${offset}: ${some.join("").replace(/.{8}/g, "$& ").padEnd(36)} ${text}`)}`,
    ],
    [
      "tcpdump -X",
      dump(
        pairs,
        (offset, some, text) => `\t0x${offset}:  ${some.join("").replace(/.{4}/g, "$& ").padEnd(40)} ${text}`,
      ),
    ],
  ])("%s", (_, text) => expect(read(text)).toBe(flat.ber));

  test("a text column that looks like hex is no data", () => {
    expect(read(dump([...pairs.slice(0, 16), "61", "62"], wireshark))).toBe(`${flat.ber.slice(0, 32)}6162`);
  });

  test.each([
    ["a0 3 08", /odd number/],
    ["a030\n80zz", /not hex.*line 2/],
    ["{ 160, 48 }", /no 0x/],
    [dump(pairs, wireshark).replace(/^0020.*\n/m, ""), /a line is missing/],
  ])("%j is refused", (text, message) => expect(() => read(text)).toThrow(message));
});

describe("to-sci", () => {
  test.each([
    ["raw octets", bytes(flat.ber)],
    ["a file from Windows", Buffer.from(`\ufeff${pairs.join(" ")}\r\n`, "utf16le")],
  ])("takes %s, from a file or standard input", (_, input) => {
    for (const result of [cli(["to-sci"], input), cli(["to-sci", file(input)])])
      expect(result).toEqual({ status: 0, stdout: flat.xml, stderr: "" });
  });

  test("--json gives the CRGA, on refusal too", () => {
    const json = (input, ...more) => JSON.parse(cli(["to-sci", ...OWN, "--json", ...more], input).stdout);
    const tail = "a20a80050282060209810107a30a80050282060101810101";
    expect(json(flat.ber)).toEqual({
      accepted: true,
      xml: flat.xml,
      crga: `a21c80020780${tail}`,
      notes: [],
      error: null,
    });
    expect(json(vector("spare scale").ber)).toMatchObject({
      accepted: false,
      xml: null,
      crga: `a21c80020700${tail}`,
      error: { code: "out-of-range", value: 4 },
    });
    expect(json("zz")).toMatchObject({ accepted: false, crga: null, error: { code: "malformed" } });
    expect(json(vector("spare scale").ber, "--profile", file({ onFailure: "silent" })).crga).toBe(null);
  });

  test("notes go to standard error", () => {
    expect(cli(["to-sci"], vector("subscriber charge").ber)).toMatchObject({
      status: 0,
      stdout: flat.xml,
      stderr: expect.stringMatching(/^note: .*subscriberCharge/),
    });
  });

  test("whole messages have their segments joined, and an incomplete sequence is refused", () => {
    const messages = [
      isup("IAM"),
      isup("ACM", app(flat.ber.slice(0, 50), "83804185")),
      isup("APM", app(flat.ber.slice(50), "83800085")),
      isup("APM", app(crga(true, CDP, CDP))),
    ];
    expect(cli(["to-sci", "--from", "isup"], messages.map(hex).join("\n"))).toMatchObject({
      status: 0,
      stdout: flat.xml,
    });
    expect(
      cli(
        ["to-sci", "--from", "m3ua"],
        `# trace\n${messages.map((message) => hex(m3ua(message, 2, 1))).join("\r\n")}`,
      ).stdout,
    ).toBe(flat.xml);
    for (const part of [messages[1], messages[2]]) {
      expect(cli(["to-sci", "--from", "isup"], hex(part))).toEqual({
        status: 1,
        stdout: "",
        stderr: expect.stringMatching(/incomplete sequence/),
      });
    }
  });
});

describe("to-isup", () => {
  const message = sip("INFO", {
    type: "multipart/mixed;boundary=b",
    body: multipart([
      ["application/sdp", "v=0"],
      [SCI, flat.xml],
    ]),
  });

  test.each([
    ["a body", flat.xml],
    ["a body pasted after empty lines", `\n\n  ${flat.xml}`],
    ["a SIP message", message],
    ["one from a log", `12:00:01 received:\n${message.replaceAll("\r\n", "\n").replace(/^/gm, "    ")}`],
    [
      "one among a log's other lines, and repeated",
      [
        "<--- SIP read --->",
        sip(100),
        ...Array(2).fill(`${sip(183, { tariffs: [flat.xml] })}\n-------`),
      ].join("\n"),
    ],
    [
      "a model in a Markdown fence",
      `\`\`\`json\n${JSON.stringify(crgt([{ ...rate(0), currencyFactorScale: { currencyFactor: 25, currencyScale: -3 } }]))}\n\`\`\`\n`,
    ],
    ["one saved as UTF-16", Buffer.from(`\ufeff${message}`, "utf16le")],
    [
      "one whose Content-Length is too small",
      sip("INFO", { tariffs: [flat.xml] }).replace(/Length: \d+/, "Length: 10"),
    ],
  ])("takes %s", (_, input) =>
    expect(cli(["to-isup"], input)).toMatchObject({ status: 0, stdout: `${flat.ber}\n` }),
  );

  test("--as isup prints APMs, segmented where needed", () => {
    expect(cli(["to-isup", "--as", "isup", "--cic", "5"], flat.xml).stdout).toBe(
      `${hex(isup("APM", app(flat.ber)))}\n`,
    );
    const { ber, xml } = vector("longest");
    const segments = [app(ber.slice(0, 500), "83804180"), app(ber.slice(500), "83800080")];
    expect(cli(["to-isup", "--as", "isup", "--cic", "300"], xml).stdout).toBe(
      segments.map((one) => `${hex(isup("APM", one, 300))}\n`).join(""),
    );
  });
});

test.each([
  [["to-sci"], flat.xml, 1, /isup-sci to-isup/],
  [["to-isup"], flat.ber, 1, /isup-sci to-sci/],
  [["to-isup"], bytes(flat.ber), 1, /isup-sci to-sci/],
  [["to-sci"], hex(isup("APM", app(flat.ber))).slice(0, -8), 1, /cut short/],
  [["explain", "--call", "7"], hex(isup("APM", app(flat.ber))), 2, /#1 CIC 5/],
  [["explain"], bytes("d4c3b2a102000400"), 1, /isup-sci audit/],
  [["to-sci"], "", 1, /empty/],
  [["to-sci"], `${flat.ber}\nchar a[] = { 0xa0 };`, 1, /outside the arrays/],
  [
    ["to-sci", "--from", "isup"],
    `${hex(isup("ACM", app(flat.ber)))}\n${flat.ber}`,
    1,
    /no ISUP message.*line 2/,
  ],
  [
    ["cost", "--from", "isup", "--duration", "9s"],
    [5, 6].map((cic) => hex(isup("APM", app(flat.ber), cic))).join("\n"),
    1,
    /several calls/,
  ],
  [["to-sci"], "00".repeat(2049), 1, /2048/],
  [
    ["to-isup"],
    JSON.stringify(aocrg(5)).replace('"currencyFactor"', '"currencyFactor":7,"currencyFactor"'),
    1,
    /repeated/,
  ],
  [["to-sci", "missing.hex"], "", 2, /no such file/],
  [["to-sci", "--network", "0.2.1.1"], flat.ber, 2, /go together/],
  [["to-sci", "--frm", "isup"], "", 2, /--frm/],
  [["to-sci", "--profile", file({ subscribercharge: true })], flat.ber, 2, /subscribercharge: unknown key/],
  [["cost", "--answer", "2026-03-01T10:00", "--duration", "1s"], flat.ber, 2, /with a zone/],
  [["cost", "--release", "2026-02-30T10:00Z"], flat.ber, 2, /ISO 8601/],
  [["cost", "--budget", "5,00"], flat.ber, 2, /with a point/],
  [["cost"], flat.ber, 2, /one of --release/],
  [["audit"], flat.xml, 2, /no capture/],
  [["gateway", "--config", file("sip: [")], "", 2, /YAML/],
  [["convert"], "", 2, /unknown command/],
])("%j gives a clear error: %#", (args, input, status, message) => {
  const result = cli(args, input);
  expect(result).toEqual({ status, stdout: "", stderr: expect.stringMatching(message) });
  expect(result.stderr).not.toMatch(/^\s+at /m);
});

test("--help has examples that work, and --version the version", () => {
  expect(cli(["--version"]).stdout.trim()).toBe(JSON.parse(readFileSync("package.json", "utf8")).version);
  for (const name of ["to-sci", "to-isup", "explain", "cost", "audit", "export", "gateway", "demo"])
    expect(cli([name, "--help"]).stdout).toMatch(new RegExp(`Examples?:\n  isup-sci ${name}`));
  expect(cli(["to-sci"], /echo (\w+)/.exec(cli(["--help"]).stdout)[1]).stdout).toContain(
    "<addOnChargePulse>05<",
  );
});

test("explain labels the octets, and both converters take its JSON back", () => {
  expect(cli(["explain", "--octets"], xmlOf(pulseCrgt([[1, 1197]]))).stdout).toMatch(
    /1 pulse a minute[\s\S]*81 02 ad 04 +chargeUnitTimeInterval: 1197, 60 s/,
  );
  const model = cli(["explain", "--json"], flat.ber).stdout;
  expect([cli(["to-sci"], model).stdout, cli(["to-isup"], model).stdout]).toEqual([
    flat.xml,
    `${flat.ber}\n`,
  ]);
});

describe("cost", () => {
  const total = (...args) => JSON.parse(cli(["cost", "--json", ...args]).stdout).total;

  test.each([
    [false, "288"],
    [true, "252"],
  ])("Annex A, restart %s", (restart, expected) => {
    const [first, second] = [
      file(crgt([rate(1, 3600), rate(2)])),
      file(xmlOf(crgt([rate(3, 3600), rate(4)], { restart })), "a=b.xml"),
    ];
    expect(
      total(
        first,
        "--answer",
        "2026-03-01T17:30+01:00",
        "--then",
        `2026-03-01T18:00:00Z=${second}`,
        "--release",
        "2026-03-01T19:30Z",
      ),
    ).toBe(expected);
  });

  test("a duration, an unsuccessful call and a budget", () => {
    expect(total("docs/examples/tariff.xml", "--duration", "1m30s")).toBe("0.8");
    expect(total(file(crgt(format([rate(1)], { attempt: 7 }))), "--release", "2026-03-01T19:30Z")).toBe(
      "0.07",
    );
    expect(cli(["cost", "docs/examples/tariff.hex", "--budget", "5.00"]).stdout).toMatch(
      /^5.00 lasts 510 s\.\n/,
    );
  });

  test("advice only is said of ISUP's tariff, and never of a body", () => {
    expect(cli(["cost", "--duration", "4"], flat.ber).stdout).toMatch(/Total +EUR 0.10 +advice only/);
    expect(cli(["cost", "--duration", "4"], flat.xml).stdout).not.toMatch(/advice/);
  });
});

test.each([
  [["--as", "rf"], flat.xml, 0, /^01[0-9a-f]+\n$/],
  [["--as", "rf"], flat.ber, 1, /advice only/],
  [["--as", "rf-rates", "--include-advice-only"], flat.ber, 0, /^01[0-9a-f]+\n$/],
  [["--as", "rf-rates"], xmlOf(crgt(format([rate(1, 5), rate(2, 5)], { cyclic: true }))), 1, /cyclic/],
  [["--as", "aoc"], flat.ber, 0, /<aoc-s>.*<currency-amount>0.025</],
  [["--as", "e-parameters"], flat.ber, 0, /"e1": "2.5",\s+"e2": "1",\s+"e3": "0.01"/],
  [["--as", "e-parameters"], xmlOf(pulseCrgt([[1, 2]], { from: id("0.2.1.1", 1) })), 1, /cannot hold 0.25 s/],
])("export %j: %#", (args, input, status, output) => {
  const result = cli(["export", ...args], input);
  expect([result.status, status === 0 ? result.stdout : result.stderr]).toEqual([
    status,
    expect.stringMatching(output),
  ]);
});

test("the demo runs both calls within 10 seconds", () => {
  const { status, stdout } = cli(["demo"]);
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /183 \(INVITE\) CRGT[\s\S]*INFO AOCRG[\s\S]*not accepted[\s\S]*cost EUR 2.49[\s\S]*ACM CRGT[\s\S]*cost EUR 1.49/,
  );
}, 10_000);

test("the demo runs both calls over SIP-I, and the audit of its capture finds nothing", () => {
  const path = file("");
  const { status, stdout } = cli(["demo", "--sip-i", "--pcap", path]);
  expect(status).toBe(0);
  // EUR 0.50 for the first minute, with an add-on of 1.99 and of 0.99.
  expect(stdout).toMatch(
    /183 \(INVITE\) ACM CRGT[\s\S]*INFO APM CRGA[\s\S]*cost EUR 2.49[\s\S]*INVITE IAM[\s\S]*BYE REL[\s\S]*cost EUR 1.49/,
  );
  expect(stdout.match(/^Call \d+/gm)).toEqual(["Call 1", "Call 2"]);
  expect(cli(["audit", path])).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/ 0 not understood; 2 calls, 0 findings/),
  });
}, 10_000);

test("the embedding guide's example runs", () => {
  expect(readFileSync("docs/embedding.md", "utf8")).toContain(
    readFileSync("docs/examples/embed.mjs", "utf8"),
  );
  const output = tool(process.execPath, ["docs/examples/embed.mjs"]);
  expect(output).toMatch(/ISUP out: 010041\w+8380c0a2..80020780/);
  expect(output).toMatch(
    /SIP out \(reliable-1xx\): Content-Type: application\/vnd.etsi.sci\+xml;sv="1.0"\ntariff 1 delivered.*\n.*\ntotal: 0.5 EUR/,
  );
});

test("the example configuration is valid, with every commented key switched on too", () => {
  const example = readFileSync("docs/examples/gateway.yaml", "utf8");
  const all = example.replace(/^( *)# ( *(?:- \{|[a-z]\w+:(?: |$)))/gm, "$1$2");
  expect(all).toMatch(/^ {4}answerTimeoutMs/m);
  for (const config of [example, all])
    expect(cli(["gateway", "--check", "--config", file(config)])).toMatchObject({ status: 0, stderr: "" });
});

test("a JSON tariff of format 1 opens whole", () => {
  // EUR 0.50 once for 60 s, then 0.01; subscriberCharge set; from 0.2.262.1.1, reference 1.
  const subtariffs = "300fa0068001328101fe81013c82020780 300fa0068001018101fe81010082020700";
  expect(cli(["to-isup", "test/formats/tariff-1.json"]).stdout.trim()).toBe(
    hex(bytes(`a041 80020580 a12ca02aa028a022 ${subtariffs} 81020780 a30a80050282060101810101 850108`)),
  );
});
