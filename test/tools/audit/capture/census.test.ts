import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import {
  audit,
  gzippedPart,
  join,
  m3uaOn,
  OVERCHARGED,
  overchargedCall,
  SIP_CARRIERS,
  sctp,
  tcp,
  text,
  udp,
  webSocket,
} from "../../../support/carriers.js";
import { PASSED_OVER, UNREADABLE } from "../../../support/strangers.js";
import { sip } from "../../../support/wire.js";

const naming = (name, more = {}) => [
  { code: "unreadable-signalling", call: 0, message: expect.stringContaining(name), ...more },
];
const noise = (seed, length) =>
  createHash("shake128", { outputLength: length }).update(String(seed)).digest();
const RTP = [
  50,
  "ip",
  udp(20_000, [9, 1], join("8008 0001 000000a0 12345678", Buffer.alloc(1900, 0xd5), "0000")),
];

test.each(PASSED_OVER)("%s is passed over by name, and is no finding", async (name, frames) => {
  const summary = await audit([...frames, ...overchargedCall()]);
  expect(summary).toMatchObject({ ...OVERCHARGED, findings: 1 });
  expect(summary.passedOver).toEqual({ [name]: frames.length });
});

test.each(UNREADABLE)("%s is a finding that names it", async (name, frames) => {
  const captureFindings = naming(name, { frames: frames.map((_, index) => index + 1) });
  expect(await audit(frames)).toMatchObject({ captureFindings, calls: [], findings: 1 });
  expect(await audit([...frames, ...overchargedCall()])).toMatchObject({
    ...OVERCHARGED,
    captureFindings,
    findings: 2,
  });
});

test("one finding counts all packets of a kind, and gives the first ten", async () => {
  const frames = Array.from({ length: 25 }, () => UNREADABLE[4][1][0]);
  expect((await audit(frames)).captureFindings).toMatchObject(
    naming("25 packet(s)", { frames: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10] }),
  );
});

test("a capture without a call is a finding", async () => {
  const options = [0, "ip", udp(5060, [3, 1], text(sip("OPTIONS")))];
  for (const frames of [[], [RTP], [options]])
    expect(await audit(frames)).toMatchObject({ findings: 1, captureFindings: [{ code: "no-signalling" }] });
});

test("a snap length is a finding where it cuts signalling, and only there", async () => {
  expect(await audit([RTP, ...overchargedCall()], 1940)).toMatchObject({
    totals: ["5.49"],
    captureFindings: [],
    passedOver: { RTP: 1 },
  });
  for (const sendSip of [undefined, tcp(7000), sctp(7000, 0), SIP_CARRIERS.WebSocket()])
    expect((await audit(overchargedCall({ sendSip }), 400)).captureFindings).toMatchObject(
      naming("snap length"),
    );
  const isupOnly = overchargedCall({ sendSip: () => [], sendIsup: m3uaOn(sctp(7000, 0)) });
  expect((await audit(isupOnly, 96)).captureFindings).toMatchObject(naming("snap length"));
});

test("a body that grows past the limit is named", async () => {
  const { captureFindings } = await audit(overchargedCall({ content: gzippedPart(Buffer.alloc(2 ** 24)) }));
  expect(captureFindings).toMatchObject(naming("a compressed SIP body (it grows past"));
});

test("compressed WebSocket messages that refer to what was not captured are named", async () => {
  const send = webSocket({ handshake: false, compressed: true });
  for (const way of [
    [3, 1],
    [1, 3],
  ])
    send(way, text(sip("OPTIONS")));
  expect((await audit(overchargedCall({ sendSip: send }))).captureFindings).toMatchObject(
    naming("compressed WebSocket"),
  );
});

test("random octets on other ports raise nothing", async () => {
  const senders = [tcp(443), sctp(36_412, 18), (way, data) => [udp(20_000, way, data)]];
  const frames = Array.from({ length: 12_000 }, (_, index) => [
    0,
    "ip",
    senders[index % 3]([9, 1], noise(index, 1 + (index % 400)))[0],
  ]);
  expect(await audit([...frames, ...overchargedCall()])).toMatchObject(OVERCHARGED);
});

test("a call's media is understood, and other traffic is not", async () => {
  const packet = (digits) => [50, "ip", udp(20_000, [9, 1], join(digits))];
  const media = [packet("8008 0001 000000a0 12345678 d5d5"), packet("80c9 0001 12345678")];
  const summary = await audit([...media, packet("8008 0001 0000"), ...overchargedCall()]);
  expect(summary).toMatchObject({ notUnderstood: 1, passedOver: { RTP: 1, RTCP: 1, UDP: 1 } });
});
