// Valid inputs for each target, to mutate from.
import { readFileSync } from "node:fs";
import { accountingRequest } from "../../src/billing/index.js";
import { encodeBer } from "../../src/index.js";
import { Recorder } from "../../src/tools/demo/recorder.js";
import {
  aocrg,
  bytes,
  CDP,
  crga,
  hex,
  pulseAocrg,
  seeded,
  start,
  stop,
  vector,
  vectors,
} from "../support/build.js";
import { ordered, payloadOf, premiumCall } from "../support/capture.js";
import { SPELLINGS } from "../support/spellings.js";
import { app, isup, m3ua, multipart, SCI, sip, xmlOf } from "../support/wire.js";
import { framesOf, HEP, messages, PACKED, pcapng, WRAPPINGS } from "../support/wrappings.js";

const { ber } = vector("flat rate");
const others = [start(["0.2.1.1"]), stop(true), crga(true, CDP, CDP), pulseAocrg(1)];
const segments = [app(ber.slice(0, 50), "83834185"), app(ber.slice(50), "83830085")];
const isups = [
  ...["IAM", "ACM", "ANM", "PRI"].map((type) => isup(type, app(ber))),
  isup("REL"),
  ...segments.map((one) => isup("APM", one)),
];

function captures() {
  return ["udp", "tcp"].flatMap((transport) => {
    const recorder = new Recorder();
    for (const [index, step] of ordered(premiumCall()).entries()) {
      const data = payloadOf(step);
      const ends = [1, 2].map((host) => ({ address: `192.0.2.${host}`, port: 5060 }));
      const head = bytes(
        `0b590b59 00000001 00000000 0003 00${(16 + data.length).toString(16)} 000000${index + 10} 00010000 00000003`,
      );
      const isSip = typeof step[2] === "string";
      recorder.add(
        isSip ? transport : "udp",
        ...(step[1].startsWith("gateway") ? ends : ends.reverse()),
        isSip ? data : Buffer.concat([head, data]),
        step[0],
      );
    }
    const block = (type, body) =>
      bytes(
        `${type} 000000${(12 + body.length / 2).toString(16)} ${body} 000000${(12 + body.length / 2).toString(16)}`,
      );
    const packet =
      `020202020202020202020202 8100 0001 86dd 60000000 0010 2c40 ${"00".repeat(32)} 1100000100000001 13c413c400100000 0000`.replaceAll(
        " ",
        "",
      );
    const size = `000000${(packet.length / 2).toString(16)}`;
    const pcapng = [
      block("0a0d0d0a", `1a2b3c4d00010000${"ff".repeat(8)}`),
      block("00000001", "00010000000000000009000106000000"),
      block("00000006", `${"00".repeat(12)}${size}${size}${packet}`),
    ];
    return [recorder.file, Buffer.concat(pcapng)];
  });
}

export const SEEDS = {
  ber: () => [
    ...vectors("from-isup").map((one) => bytes(one.ber)),
    ...others.map((message) => encodeBer(message)),
  ],
  xml: () => [
    ...vectors("from-sci")
      .filter(({ name }) => name !== "longest")
      .map(({ xml, xmlHex }) => xml ?? bytes(xmlHex)),
    ...Object.values(SPELLINGS).map((spell) => spell(vector("add-on").xml, seeded(1))),
  ],
  app: () =>
    [
      [app(ber), ...others.map((message) => app(message))],
      segments,
      ["78058081c08382", app("00", "8583c0")],
    ].map((apps) => bytes(apps.map((one) => one.slice(2)).join(""))),
  isup: () => isups,
  m3ua: () => [
    ...isups.map((message) => m3ua(message, 1, 2)),
    bytes("0100090200000024 0208001c 020a000800000001 0212000800000000 0006000800000009"),
  ],
  mime: () => [
    sip("INFO", { tariffs: [aocrg(1), aocrg(2)], headers: [`Accept: ${SCI};sv="1-2,3"`] }),
    sip("INVITE", {
      headers: ["P-Asserted-Identity: <tel:+49-30>", "k: 100rel"],
      type: 'multipart/mixed;\r\n boundary="b"',
      body: multipart([
        ["application/sdp", "v=0\r\nm=audio 1 RTP/AVP 8\r\n"],
        ["multipart/alternative;boundary=c", multipart([[`${SCI};charset=latin1`, xmlOf(aocrg(1))]], "c")],
      ]),
    }),
  ],
  diameter: () => [
    accountingRequest(aocrg(1, { billed: true }), { at: 0, tariffAs: "rate-elements" }).acr,
    bytes(`01000020 00000118 ${"00".repeat(12)} 0000010c4000000c000007d1`),
  ],
  capture: captures,
  wrapping: () =>
    [...WRAPPINGS, ...HEP].flatMap(([, , wrap]) =>
      framesOf(wrap, messages().slice(0, 2)).map(({ link, data }) => Buffer.concat([Buffer.of(link), data])),
    ),
  compressed: () => Object.values(PACKED).map((pack) => pack(pcapng(framesOf((m) => m.frame)))),
  serve: () => {
    const line = (method, params) => JSON.stringify({ jsonrpc: "2.0", id: 1.5, method, params });
    const handle = (...events) => line("handle", { call: "c1", now: 0, events });
    const sending = { type: "isupSending", message: hex(isups[0]) };
    return [
      readFileSync("docs/examples/call.jsonl"),
      handle(
        sending,
        { type: "sendStop", networkOperators: ["0.2.262.1"] },
        { type: "timeout", timer: "Tcrga" },
      ),
      handle(sending, {
        type: "sipReceived",
        message: { method: "INFO", headers: [["CSeq", "2 INFO"]], body: "00" },
      }),
      `[${line("toSci", { ber })},${line("explain", { message: aocrg(1) })},${line("forget", { call: "c1" })}]`,
    ];
  },
  hex: () => [
    ber,
    isups.map(hex).join("\n"),
    hex(m3ua(isups[0], 1, 2)),
    `char a[] = { ${ber.replace(/../g, "0x$&, ")} /* c */ };`,
    "0000   a1 18 80 02 05 00 a1 03 81 01 05 a3 0a 80 05 02   ................\n0010   82 06 01 01 81 01 01 85 01 08   ..........",
    readFileSync("docs/examples/tariff.json"),
    `log\n  ${sip("INFO", { tariffs: [aocrg(1)] }).replaceAll("\r\n", "\n  ")}`,
  ],
};

export const seedsOf = (target) => SEEDS[target]().map((seed) => Buffer.from(seed));
