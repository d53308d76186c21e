import { describe, expect, test } from "vitest";
import { Network } from "../../../../src/tools/audit/capture/network.js";
import { auditCapture } from "../../../../src/tools/audit/index.js";
import {
  cat,
  eth,
  exported,
  framed,
  framesOf,
  HEP,
  hep3,
  ip4,
  messages,
  noise,
  pcapng,
  START,
  tcp,
  udp,
  WRAPPINGS,
} from "../../../support/wrappings.js";

async function audit(frames) {
  const calls = [];
  const summary = await auditCapture([pcapng(frames)], (call) => calls.push(call));
  return { calls, summary };
}

const unwrap = (data, linkType = 1, network = new Network()) =>
  network.unwrap({ number: 1, time: START, link: 0, linkType, data });
const [invite, iam] = messages();

test.each([...WRAPPINGS, ...HEP])("the overcharge is found in %s", async (_, __, wrap) => {
  const { calls, summary } = await audit(framesOf(wrap));
  expect(calls.map(({ findings }) => findings.map(({ code }) => code))).toEqual([["mismatch"]]);
  expect(JSON.stringify(calls[0].cost.total)).toContain('"5.49"');
  expect(summary).toMatchObject({ findings: 1, warnings: [] });
});

describe("what cannot be read is a finding that names it", () => {
  const nested = (depth) => (depth === 0 ? invite.ip : ip4(4, nested(depth - 1)));

  test.each([
    ["link type 147", 147, invite.frame],
    ["LAPD", 203, cat("0201 0000 0801 0105")],
    ["ERF record type 5", 197, cat("0000000000000000 0504 0018 0000 0004 00000000 80800000")],
    ["encrypted ESP", 1, framed(ip4(50, cat("00001234 00000001", noise(204, 1))))],
    ["encrypted ESP", 1, framed(ip4(17, udp(4500, cat("80001234 00000001", noise(204, 2)))))],
    ["nested past the limit", 1, framed(nested(40))],
    ["GRE with protocol type 0x1234", 1, framed(ip4(47, cat("0000 1234", invite.ip)))],
    ["pseudowire that is not Ethernet", 1, eth("8847 00064140 00000001", Buffer.alloc(64, 0xd5))],
    ["MACsec", 1, eth("88e5", noise(64, 1))],
    ["exported PDU of q931", 252, exported("q931", cat("08010105"))],
    ["ISUP as JSON in HEP", 1, framed(ip4(17, udp(9060, hep3(iam, { type: 54 }))))],
    ["broken HEP", 1, framed(ip4(17, udp(9060, hep3(invite).subarray(0, 100))))],
    ["HEP on TCP with a stretch missing", 1, framed(ip4(6, tcp(9060, 1, hep3(invite).subarray(0, 100))))],
  ])("%s", async (name, link, data) => {
    const { summary } = await audit([...framesOf((m) => m.frame), { link, data, time: START + 99_000 }]);
    expect(summary.captureFindings).toMatchObject([{ code: "unreadable-signalling" }]);
    expect(JSON.stringify(summary.captureFindings)).toContain(name);
  });
});

test.each([1701, 2152, 4500, 4754, 4789, 4790, 6081, 6635, 8472, 9060, 37_008])(
  "SIP and RTP on port %i are no tunnel",
  (port) => {
    for (const payload of [invite.payload, cat("8008 0001 12345678 00000001", noise(160, port))]) {
      const datagram = udp(port, payload, port);
      expect(unwrap(framed(ip4(17, datagram)))).toMatchObject({ protocol: 17, payload: datagram });
    }
  },
);

test("ciphertext is hardly ever taken for plain ESP", () => {
  const results = Array.from({ length: 5000 }, (_, seed) =>
    unwrap(ip4(50, cat("00001234", noise(300, seed))), 101),
  );
  expect(results.filter(({ unreadable }) => unreadable !== "encrypted ESP").length).toBeLessThan(3);
});

test.each([
  ["no ICV", 0, 0],
  ["GMAC's IV", 8, 16],
])("TCP in ESP with %s", (_, iv, icv) => {
  const segment = tcp(5060, 1, Buffer.from("INFO"));
  const packet = ip4(50, cat("00001234 00000001", noise(iv, 1), segment, "0102 02 06", noise(icv, 2)));
  expect(unwrap(packet, 101)).toMatchObject({ protocol: 6, payload: segment });
});

test("a mirror that cuts packets: signalling is a finding, and RTP is not", async () => {
  const findings = async (frame) => {
    const data = framed(ip4(47, cat("0000 88be", frame.subarray(0, 100))));
    const { summary } = await audit([...framesOf((m) => m.frame), { link: 1, data, time: START + 99_000 }]);
    return summary.captureFindings;
  };
  expect(JSON.stringify(await findings(invite.frame))).toContain("cut short");
  expect(
    await findings(framed(ip4(17, udp(20_000, cat("8008 0001 12345678 00000001", noise(160, 1)))))),
  ).toEqual([]);
});

describe("HEP", () => {
  const stream = cat(...messages().map((m) => hep3(m)));
  const segments = Array.from({ length: Math.ceil(stream.length / 300) }, (_, index) =>
    framed(ip4(6, tcp(9060, 300 * index, stream.subarray(300 * index, 300 * (index + 1))))),
  );
  const read = (frames) => {
    const network = new Network();
    return [...frames.flatMap((frame) => unwrap(frame, 1, network)), ...network.end()].filter(
      (found) => found !== "pending",
    );
  };
  const expected = messages().map(({ payload, time }) => ({ payload, time }));

  test("gives the ends and the time that the agent saw", () => {
    expect(unwrap(framed(ip4(17, udp(9060, hep3(iam, { ipv6: true })))))).toMatchObject({
      source: "[2001:db8::1]:2905",
      destination: "[2001:db8::2]:2905",
      time: START + 10,
    });
  });

  test("on TCP, out of order and repeated, gives each message once", () => {
    const [first, second, third, ...rest] = segments;
    expect(read([first, third, first, second, third, ...rest])).toMatchObject(expected);
  });

  test("on TCP, goes on after a missing segment", () => {
    const found = read(segments.toSpliced(1, 1));
    expect(found[0]).toEqual({ unreadable: "HEP on TCP with a stretch missing" });
    expect(found.slice(-10)).toMatchObject(expected.slice(-10));
  });
});
