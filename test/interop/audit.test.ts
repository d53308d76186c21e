import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { encodeBer } from "../../src/index.js";
import { auditCapture } from "../../src/tools/audit/index.js";
import {
  aocrg,
  bytes,
  CDP,
  crga,
  crgt,
  FREE,
  hex,
  id,
  once,
  pulseAocrg,
  rate,
  start,
  stop,
} from "../support/build.js";
import { capture, GATEWAY, ordered, payloadOf, premiumCall, text2pcap, tshark } from "../support/capture.js";
import { cli, file, scratch, tool } from "../support/run.js";
import { app, isup, multipart, sip, xmlOf } from "../support/wire.js";

async function audit(path, pieces = 1e9) {
  const data = readFileSync(path);
  const calls = [];
  const chunks = Array.from({ length: Math.ceil(data.length / pieces) }, (_, index) =>
    data.subarray(index * pieces, (index + 1) * pieces),
  );
  const summary = await auditCapture(chunks, (call) => calls.push(call));
  return {
    ...summary,
    calls,
    found: calls.flatMap(({ findings }) => findings.map(({ code, frames }) => [code, ...frames])),
  };
}

/** 0.50 + 30 × 0.01 + 1.99. */
const CLEAN = {
  found: [],
  notUnderstood: 0,
  calls: [{ complete: true, cost: { total: "2.79" }, legs: [{ protocol: "sip" }, { protocol: "isup" }] }],
};
const info = (message, cseq = 9) => sip("INFO", { cseq, tariffs: [message], fromCallee: true });
const apm = (message) => isup("APM", app(message));

describe("a clean capture has no findings", () => {
  test.each([
    [{}],
    [{ format: "pcap" }],
    [{ format: "nsecpcap", ipv6: true }],
    [{ sipFlag: "-T" }],
    [{ link: ["-l", "101"] }],
  ])("%j", async (options) => {
    expect(await audit(capture(ordered(premiumCall()), options), 97)).toMatchObject(CLEAN);
  });

  test("calls at once, and an identifier and a circuit used again", async () => {
    const calls = [
      premiumCall(),
      premiumCall({ cic: 6, callId: "2", from: id("0.2.262.1.1", 2), start: 50 }),
      premiumCall({ callId: "3", start: 96_000 }),
    ];
    expect(await audit(capture(ordered(...calls)))).toMatchObject({
      found: [],
      calls: Array(3).fill(CLEAN.calls[0]),
    });
  });

  test("a retransmission counts once, and a second identical add-on counts", async () => {
    const steps = premiumCall();
    const later = (name, ms, octets = steps[name][2]) => [steps[name][0] + ms, steps[name][1], octets];
    const more = {
      again: later("info", 500),
      ok2: later("ok", 500),
      apm2: later("apm", 1000),
      crga3: later("crga2", 1000),
      info2: later("info", 1000, steps.info[2].replace("CSeq: 9", "CSeq: 10")),
    };
    const path = capture(ordered(steps, more));
    // The ISUP leg lasts 15 ms longer, and so begins one more second.
    const doubled = join(scratch(), "doubled.pcapng");
    tool("mergecap", ["-w", doubled, path, path]);
    for (const one of [path, doubled])
      expect(await audit(one)).toMatchObject({
        found: [],
        calls: [{ legs: [{ total: "4.78" }, { total: "4.79" }] }],
      });
  });

  test("one side alone, and every beginning and end in mid-call", async () => {
    const steps = ordered(premiumCall());
    const parts = [
      ["peer", "gateway-sip"],
      ["exchange", "gateway-isup"],
      ["exchange"],
      ["gateway-isup"],
      ["gateway-sip"],
      ["exchange", "peer", "gateway-sip"],
    ].map((side) => capture(steps.filter(([, who]) => side.includes(who))));
    const whole = capture(steps);
    for (let frame = 1; frame < steps.length; frame++) {
      for (const range of [`1-${frame}`, `${frame + 1}-99`]) {
        parts.push(join(scratch(), range));
        tool("editcap", ["-r", whole, parts.at(-1), range]);
      }
    }
    for (const path of parts) expect([path, (await audit(path)).found]).toEqual([path, []]);
  });

  test("the tariff that a gateway makes of START has a source", async () => {
    const steps = premiumCall();
    const tariff = (delay) => crgt([once(50, 60), rate(1)], { delay });
    steps.acm[2] = isup("ACM", app(tariff(true)));
    steps.progress[2] = sip(183, { tariffs: [tariff(true)] });
    const more = {
      start: [6000, "exchange", apm(start())],
      ack: [6005, "gateway-isup", apm(crga(true, GATEWAY, start().start.originationIdentification))],
      told: [6010, "gateway-sip", info(tariff(false), 8)],
    };
    expect(await audit(capture(ordered(steps, more)))).toMatchObject({
      found: [],
      calls: [{ cost: { total: "2.78" } }],
    });
  });

  test("so have those that it makes of STOP, and of a delayed tariff after it", async () => {
    const ack = (message) => apm(crga(true, GATEWAY, Object.values(message)[0].originationIdentification));
    const followOn = (more) => crgt([rate(5)], { to: GATEWAY, ...more });
    const requests = [
      [30_000, stop(), crgt([FREE], { restart: true, to: GATEWAY })],
      [40_000, followOn({ delay: true })],
      [85_000, start(), followOn({ restart: true })],
    ];
    const more = requests.flatMap(([at, message, told], index) => [
      [at, "exchange", apm(message)],
      [at + 5, "gateway-isup", ack(message)],
      ...(told ? [[at + 10, "gateway-sip", info(told, 10 + index)]] : []),
    ]);
    // 0.50 + 1.99 + 10 × 0.05.
    expect(await audit(capture(ordered(premiumCall(), more)))).toMatchObject({
      found: [],
      calls: [{ cost: { total: "2.99" } }],
    });
  });

  test("an add-on that the release has overtaken had no way across", async () => {
    const steps = premiumCall();
    expect(
      (await audit(capture(ordered(steps, { late: [95_002, "exchange", steps.apm[2]] })))).found,
    ).toEqual([]);
  });

  test("ISUP inside SIP-I", async () => {
    const inside = (what, more, message) =>
      sip(what, {
        ...more,
        type: "multipart/mixed;boundary=b",
        body: multipart([
          ["application/ISUP;version=itu-t92+", Buffer.from(message.subarray(2)).toString("latin1")],
        ]),
      });
    const { iam, acm, crga1, anm, apm: addOn, crga2, rel } = premiumCall();
    const wrap = ([ms, who, message], what, more) => [
      ms,
      who === "exchange" ? "gateway-sip" : "peer",
      inside(what, more, message),
    ];
    const steps = [
      wrap(iam, "INVITE"),
      wrap(acm, 183),
      wrap(crga1, "INFO", { cseq: 2 }),
      wrap(anm, 200),
      wrap(addOn, "INFO", { cseq: 9, fromCallee: true }),
      wrap(crga2, "INFO", { cseq: 3 }),
      wrap(rel, "BYE", { cseq: 4 }),
    ];
    expect(await audit(capture(steps))).toMatchObject({ found: [], calls: [{ cost: { total: "2.8" } }] });
    expect((await audit(capture(steps.toSpliced(5, 1)))).found).toEqual([["missing-crga", 5]]);
  });
});

describe("packets in every wrapping", () => {
  const word = (value) => hex(Buffer.from([value >> 8, value & 0xff]));
  const pad = (octets) => Buffer.concat([octets, Buffer.alloc(-octets.length & 3)]);
  const concat = (head, octets) => Buffer.concat([bytes(head), octets]);

  function packets({ ipv6, inUdp, tcp }) {
    let tsn = 0;
    let datagrams = 0;
    const sequences = { peer: 0xff00, "gateway-sip": 1 };
    const chunk = (flags, data, ssn) =>
      pad(
        concat(`00 0${flags} ${word(16 + data.length)} 0000${word(++tsn)} 0001 ${word(ssn)} 00000003`, data),
      );
    const udp = (port, data) => concat(`${word(port)}${word(port)}${word(8 + data.length)}0000`, data);
    const ip = (who, protocol, payload) => {
      const ends = { peer: [3, 1], "gateway-sip": [1, 3], exchange: [2, 1], "gateway-isup": [1, 2] }[who];
      const addresses = ends
        .map((end) => (ipv6 ? `20010db8${"0".repeat(23)}${end}` : `c000020${end}`))
        .join("");
      const number = word(++datagrams);
      // The last fragment first.
      return Array.from({ length: Math.ceil(payload.length / 512) }, (_, index) => {
        const [piece, more] = [
          payload.subarray(index * 512, index * 512 + 512),
          (index + 1) * 512 < payload.length,
        ];
        if (ipv6)
          return concat(
            `60000000 ${word(8 + piece.length)} 2c40 ${addresses} ${protocol}00 ${word(index * 512 + Number(more))} 0000${number}`,
            piece,
          );
        return concat(
          `4500 ${word(20 + piece.length)} ${number} ${word(index * 64 + (more ? 0x2000 : 0))} 40${protocol} 0000 ${addresses}`,
          piece,
        );
      }).reverse();
    };
    return ordered(premiumCall()).flatMap((step, index) => {
      const [ms, who] = step;
      const data = payloadOf(step);
      let out;
      if (typeof step[2] !== "string") {
        // Each M3UA message is cut in two; the first half is bundled behind a SACK, and sent twice.
        const first = Buffer.concat([
          bytes(`03000010${"00".repeat(12)}`),
          chunk(2, data.subarray(0, 20), index),
        ]);
        const sctp = [first, first, chunk(1, data.subarray(20), index)].map((chunks) =>
          concat(`0b590b59 0000000${who.length % 9} 00000000`, chunks),
        );
        out = sctp.flatMap((packet) => (inUdp ? ip(who, "11", udp(9899, packet)) : ip(who, "84", packet)));
      } else if (tcp) {
        const segment = (from, to) =>
          concat(
            `13c413c4 ${(sequences[who] + from).toString(16).padStart(8, "0")} 00000000 5008ffff 00000000`,
            data.subarray(from, to),
          );
        out = [segment(0, 60), segment(150, undefined), segment(60, 150), segment(60, 150)].flatMap((one) =>
          ip(who, "06", one),
        );
        sequences[who] += data.length;
      } else out = ip(who, "11", udp(5060, data));
      return out.map((packet) => [ms, packet]);
    });
  }

  test.each([
    ["two VLAN tags", 1, (type) => `${"02".repeat(12)} 88a8 0001 8100 0002 ${type}`, {}],
    ["Linux cooked", 113, (type) => `0000 0001 0006 ${"02".repeat(8)} ${type}`, { ipv6: true, inUdp: true }],
    [
      "Linux cooked 2",
      276,
      (type) => `${type} 0000 00000001 0001 00 06 ${"02".repeat(8)}`,
      { inUdp: true, tcp: true },
    ],
    ["raw IP", 101, () => "", { ipv6: true, tcp: true }],
  ])("%s, with fragments", async (_, linkType, head, options) => {
    const path = text2pcap(
      packets(options).map(([ms, packet]) => [ms, concat(head(options.ipv6 ? "86dd" : "0800"), packet)]),
      ["-l", String(linkType)],
    );
    // Wireshark finds the add-on in these packets too, so they are well made.
    expect(tshark(path, ["charging_ase.currencyFactor"], "charging_ase.aocrg_element")).toEqual([[["199"]]]);
    expect(await audit(path)).toMatchObject(CLEAN);
  });
});

describe("a planted fault is found, with its frames", () => {
  const addOn = (make, more = {}) => make({ to: GATEWAY, ...more });
  const both = (steps, message) => {
    steps.apm[2] = apm(message);
    steps.info[2] = info(message);
  };
  const shift = (steps, names, ms) => {
    for (const name of names) steps[name][0] += ms;
  };
  const without =
    (...names) =>
    (steps) => {
      for (const name of names) steps[name] = undefined;
    };

  test.each([
    [
      "another amount in the XML",
      (steps) => steps.info.splice(2, 1, info(addOn((more) => aocrg(1990, more)))),
      [["mismatch", 8, 10]],
    ],
    ["an add-on that never crossed", without("info", "infoOk"), [["never-crossed", 8]]],
    [
      "a call whose only tariff never crossed",
      without("progress", "apm", "crga2", "info", "infoOk"),
      [["never-crossed", 3]],
    ],
    [
      "an add-on that crossed twice",
      (steps) =>
        Object.assign(steps, {
          twice: [21_000, "gateway-sip", steps.info[2].replace("CSeq: 9", "CSeq: 10")],
        }),
      [["no-source", 12]],
    ],
    [
      "another origination in the XML",
      (steps) => [
        steps.progress.splice(2, 1, steps.progress[2].replace("<referenceID>1<", "<referenceID>2<")),
        without("apm", "crga2", "info", "infoOk")(steps),
      ],
      [["mismatch", 3, 5]],
    ],
    [
      "a mismatch that SIP rejects",
      (steps) => [
        steps.info.splice(2, 1, info(addOn((more) => aocrg(19, more)))),
        steps.infoOk.splice(2, 1, steps.infoOk[2].replace("200", "415")),
      ],
      [
        ["mismatch", 8, 10],
        ["sip-rejected", 10, 11],
      ],
    ],
    [
      "an add-on that never crossed, with the SIP clock ahead",
      (steps) => [without("info", "infoOk")(steps), shift(steps, ["invite", "progress", "ok", "bye"], 50)],
      [["never-crossed", 8]],
    ],
    [
      "a missing CRGA before another request's",
      (steps) =>
        Object.assign(steps, {
          first: [15_000, "exchange", steps.apm[2]],
          told: [15_010, "gateway-sip", steps.info[2].replace("CSeq: 9", "CSeq: 8")],
        }),
      [["missing-crga", 8]],
    ],
    ["a missing CRGA", without("crga2"), [["missing-crga", 8]]],
    ["a late CRGA", (steps) => shift(steps, ["crga2"], 16_000), [["late-crga", 8, 11]]],
    [
      "a negative CRGA",
      (steps) => [steps.crga2.splice(2, 1, apm(crga(false, GATEWAY, CDP))), without("info", "infoOk")(steps)],
      [["negative-crga", 8, 9]],
    ],
    [
      "an add-on before answer",
      (steps) => shift(steps, ["apm", "crga2", "info", "infoOk"], -18_000),
      [["not-started", 6, 8]],
    ],
    [
      "a change of format",
      (steps) =>
        both(
          steps,
          addOn((more) => pulseAocrg(3, more)),
        ),
      [["format-changed", 8, 10]],
    ],
    [
      "a wrong destination",
      (steps) => both(steps, aocrg(199, { to: id("0.2.262.2.9", 8) })),
      [["wrong-destination", 8]],
    ],
    [
      "a CRGA for someone else",
      (steps) => steps.crga2.splice(2, 1, apm(crga(true, GATEWAY, id("0.2.262.1.1", 2)))),
      [["wrong-crga", 8, 9]],
    ],
    [
      "a body that cannot be read",
      (steps) => steps.info.splice(2, 1, info(xmlOf(aocrg(199)).replace("</aocrg>", ""))),
      [["unreadable", 10]],
    ],
    [
      "BER that cannot be read",
      (steps) => steps.apm.splice(2, 1, apm(`${hex(encodeBer(addOn((more) => aocrg(199, more))))}00`)),
      [["unreadable", 8]],
    ],
    [
      "a rejected INFO",
      (steps) => steps.infoOk.splice(2, 1, steps.infoOk[2].replace("200", "415")),
      [["sip-rejected", 10, 11]],
    ],
  ])("%s", async (_, plant, expected) => {
    const steps = premiumCall();
    plant(steps);
    expect((await audit(capture(ordered(steps)))).found).toEqual(expected);
  });
});

describe("the command", () => {
  test("exits 0 or 1, prints JSON, and reads a compressed or cut file", () => {
    const clean = readFileSync(capture(ordered(premiumCall())));
    expect(cli(["audit"], gzipSync(clean))).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/cost: EUR 2.79\n\n14 packets read, 0 not understood/),
    });
    const cut = cli(["audit", "--json", file(clean.subarray(0, -30))]);
    expect([cut.status, cut.stderr, JSON.parse(cut.stdout)]).toMatchObject([
      0,
      expect.stringMatching(/cut short after frame 13/),
      { calls: [{ cost: { total: "2.79" } }], findings: [] },
    ]);
    const faulty = cli([
      "audit",
      "--json",
      capture(ordered({ ...premiumCall(), crga1: undefined, noise: [1, "peer", "\x80 not SIP"] })),
    ]);
    expect([faulty.status, JSON.parse(faulty.stdout)]).toMatchObject([
      1,
      {
        notUnderstood: 1,
        findings: [{ code: "missing-crga", frames: [4], clause: expect.stringContaining("4.6.1") }],
      },
    ]);
  });
});
