// One overcharged call on each carrier, laid out from the standards. The interop tests have tshark confirm them.
import { constants, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { auditCapture } from "../../src/tools/audit/index.js";
import { bytes, CDP, crgt, once, rate } from "./build.js";
import { ordered, premiumCall } from "./capture.js";
import { m3ua, multipart, SCI, sip, xmlOf } from "./wire.js";

export const join = (...parts) =>
  Buffer.concat(parts.map((part) => (typeof part === "string" ? bytes(part) : Buffer.from(part))));
const be = (value, size) => bytes(value.toString(16).padStart(size * 2, "0"));
const le = (value, size) => Buffer.from(be(value, size)).reverse();
const padded = (octets) => join(octets, Buffer.alloc(-octets.length & 3));
export const text = (value) => Buffer.from(value, "latin1");
const LINK_TYPES = { ip: 101, pseudo: 139, mtp2: 140, mtp3: 141 };

/** Frames are [ms, link, octets]. */
export function pcapng(frames, snap = 65_535) {
  const block = (type, body) => join(le(type, 4), le(12 + body.length, 4), body, le(12 + body.length, 4));
  return join(
    block(0x0a0d0d0a, bytes("4d3c2b1a 01000000 ffffffffffffffff")),
    ...Object.values(LINK_TYPES).map((type) => block(1, join(le(type, 4), le(snap, 4)))),
    ...frames.map(([ms, link, octets]) => {
      const ticks = (Date.UTC(2026, 2, 2, 9) + ms) * 1000;
      const kept = octets.subarray(0, snap);
      const words = [
        Object.keys(LINK_TYPES).indexOf(link),
        Math.floor(ticks / 2 ** 32),
        ticks % 2 ** 32,
        kept.length,
        octets.length,
      ];
      return block(6, join(...words.map((word) => le(word, 4)), padded(kept)));
    }),
  );
}

export async function audit(frames, snap?) {
  const calls = [];
  const summary = await auditCapture([pcapng(frames, snap)], (call) => calls.push(call));
  return {
    ...summary,
    calls,
    totals: calls.map((call) => call.cost?.total),
    codes: calls.flatMap((call) => call.findings.map(({ code }) => code)),
  };
}

/** `way` is the last octets of the two addresses. */
export const ip = (protocol, [from, to], payload) =>
  join(
    "4500",
    be(20 + payload.length, 2),
    "0000 0000 40",
    [protocol],
    "0000",
    [192, 0, 2, from, 192, 0, 2, to],
    payload,
  );
const portsOf = (port, [from, to]) =>
  join(be(from === 1 ? port : 40_000, 2), be(to === 1 ? port : 40_000, 2));
export const udp = (port, way, data) =>
  ip(17, way, join(portsOf(port, way), be(8 + data.length, 2), "0000", data));

/** Each of these returns a sender, which numbers what goes each way, and cuts it into pieces of `size`. */
export function tcp(port, size = 65_000) {
  const next = {};
  return (way, data) =>
    piecesOf(data, size).map((piece) => {
      const [sequence, acknowledged] = [next[way[0]] ?? 1, next[way[1]] ?? 1];
      next[way[0]] = sequence + piece.length;
      return ip(
        6,
        way,
        join(portsOf(port, way), be(sequence, 4), be(acknowledged, 4), "5018 ffff 0000 0000", piece),
      );
    });
}

export function sctp(port, identifier, size = 65_000) {
  const [tsn, ssn] = [{}, {}];
  return (way, data) => {
    ssn[way[0]] = (ssn[way[0]] ?? 0) + 1;
    return piecesOf(data, size).map((piece, index, all) => {
      tsn[way[0]] = (tsn[way[0]] ?? 100) + 1;
      const flags = (index === 0 ? 2 : 0) | (index === all.length - 1 ? 1 : 0);
      const head = join(
        [0, flags],
        be(16 + piece.length, 2),
        be(tsn[way[0]], 4),
        "0001",
        be(ssn[way[0]], 2),
        be(identifier, 4),
      );
      return ip(
        132,
        way,
        join(portsOf(port, way), be(0x1000 + way[0] * 16 + way[1], 4), "00000000", padded(join(head, piece))),
      );
    });
  };
}

const piecesOf = (data, size) =>
  Array.from({ length: Math.ceil(data.length / size) }, (_, index) =>
    data.subarray(index * size, (index + 1) * size),
  );

export const msu = ([opc, dpc], message, service = 5) =>
  join([0x80 | service], le(dpc + opc * 2 ** 14, 4), message);
export const parameter = (tag, value) => padded(join(be(tag, 2), be(4 + value.length, 2), value));
export const sigtran = (kind, ...parts) => join("0100", kind, be(8 + join(...parts).length, 4), ...parts);

/** Q.703, 4.2, bit by bit. */
export function withFcs(unit) {
  let crc = 0xffff;
  for (const octet of unit)
    for (let bit = 0; bit < 8; bit++) crc = (crc ^ (octet >> bit)) & 1 ? (crc >> 1) ^ 0x8408 : crc >> 1;
  return join(unit, le(crc ^ 0xffff, 2));
}

export const basicUnit = (sequence, body) => join([0xff, 0x80 | sequence, Math.min(body.length, 63)], body);
const extendedUnit = (sequence, body) => join("ff8f", le(0x8000 | sequence, 2), le(body.length, 2), body);

export function webSocketFrame(first, payload, masked) {
  const length = payload.length < 126 ? [payload.length] : [126, ...be(payload.length, 2)];
  if (!masked) return join([first], length, payload);
  const key = [0x37, 0xfa, 0x21, 0x3d];
  return join(
    [first, 0x80 | length[0]],
    length.slice(1),
    key,
    payload.map((octet, at) => octet ^ key[at & 3]),
  );
}

/** With context takeover: each message may refer to those before it (RFC 7692, 7.2.1). */
function deflater() {
  const sent = {};
  return (way, message) => {
    const options = { finishFlush: constants.Z_SYNC_FLUSH, dictionary: sent[way[0]] };
    sent[way[0]] = join(sent[way[0]] ?? "", message);
    return deflateRawSync(message, options).subarray(0, -4);
  };
}

export function webSocket({ handshake = true, fragments = false, compressed = false, size = 65_000 }) {
  const send = tcp(80, size);
  const deflate = deflater();
  const common = `Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Protocol: sip\r\n${compressed ? "Sec-WebSocket-Extensions: permessage-deflate\r\n" : ""}\r\n`;
  const opening = [
    [[3, 1], `GET / HTTP/1.1\r\nHost: ims.test\r\n${common}`],
    [[1, 3], `HTTP/1.1 101 Switching Protocols\r\n${common}`],
  ].slice(handshake ? 0 : 2);
  return (way, message) => {
    const payload = compressed ? deflate(way, message) : message;
    const frame = (first, part) => webSocketFrame(first, part, way[0] === 3);
    const frames = fragments
      ? join(
          frame(0x01, payload.subarray(0, 130)),
          frame(0x89, text("ping")),
          frame(0x80, payload.subarray(130)),
        )
      : frame(compressed ? 0xc1 : 0x81, payload);
    return [...opening.splice(0).flatMap(([ends, head]) => send(ends, text(head))), ...send(way, frames)];
  };
}

const encoded = (name, encode) => (way, message) => {
  const [head, body] = message.toString("latin1").split(/(?<=\r\n)\r\n(.*)/s);
  if (!body) return [udp(5060, way, message)];
  const packed = encode(text(body));
  const fields = head.replace(/Content-Length: \d+/, `${name}\r\nContent-Length: ${packed.length}`);
  return [udp(5060, way, join(text(`${fields}\r\n`), packed))];
};

const through = (send, wrap) => (way, message, count) => send(way, wrap(way, message, count));
const plainM3ua = (way, message) => m3ua(message, ...way);
const m2pa = (way, message, count) => sigtran("0b01", "00ffffff", be(count, 4), "00", msu(way, message));
const bicc = (message) => join(message.subarray(0, 2), "0100", message.subarray(2));
const link = (name, wrap) => (way, message, count) =>
  wrap(msu(way, message), count, way).map((octets) => ({ name, octets }));

/** Each makes a sender, and may name the preferences that tshark needs. */
export const ISUP_CARRIERS = {
  MTP3: [() => link("mtp3", (body) => [body])],
  "MTP2, between a FISU and an LSSU": [
    () =>
      link("mtp2", (body, count) => [
        basicUnit(count - 1, []),
        basicUnit(count, body),
        basicUnit(count, [5]),
      ]),
  ],
  "MTP2 with FCS": [
    () => link("mtp2", (body, count) => [withFcs(basicUnit(count, body))]),
    "mtp2.capture_contains_frame_check_sequence:TRUE",
  ],
  "MTP2 with extended sequence numbers": [
    () => link("mtp2", (body, count) => [extendedUnit(count, body)]),
    "mtp2.use_extended_sequence_numbers:TRUE",
  ],
  "MTP2 with the pseudo-header": [
    () => link("pseudo", (body, count, way) => [join([way[0] & 1], "00 0001", basicUnit(count, body))]),
  ],
  "MTP2 with the pseudo-header, of Annex A": [
    () => link("pseudo", (body, count, way) => [join([way[0] & 1], "01 0001", extendedUnit(count, body))]),
  ],
  "M2UA, protocol data 1": [
    () =>
      through(sctp(2904, 2), (way, message) =>
        sigtran("0601", parameter(1, be(1, 4)), parameter(0x300, msu(way, message))),
      ),
  ],
  "M2UA, protocol data 2": [
    () =>
      through(sctp(2904, 2), (way, message) =>
        sigtran("0601", parameter(1, be(1, 4)), parameter(0x301, join("00", msu(way, message)))),
      ),
  ],
  M2PA: [() => through(sctp(3565, 5), m2pa)],
  "M3UA of draft 6": [
    () => through(sctp(2905, 3), (way, message) => sigtran("0101", parameter(2, msu(way, message)))),
    "m3ua.version:Internet Draft version 6",
  ],
  "M3UA of draft 5": [
    () => through(sctp(2905, 3), (way, message) => sigtran("0101", parameter(3, msu(way, message)))),
    "m3ua.version:Internet Draft version 5",
  ],
  "M3UA of draft 7": [
    () =>
      through(sctp(2905, 3), (way, message) =>
        sigtran(
          "0101",
          way[0] === 1
            ? parameter(0x81, msu(way, message))
            : parameter(0x82, basicUnit(0, msu(way, message)).subarray(2)),
        ),
      ),
    "m3ua.version:Internet Draft version 7",
  ],
  "M3UA with the payload identifier 0": [() => through(sctp(2905, 0), plainM3ua)],
  "M3UA with the payload identifier's octets swapped": [() => through(sctp(2905, 0x0300_0000), plainM3ua)],
  "M3UA in fragments": [() => through(sctp(2905, 3, 20), plainM3ua)],
  "M3UA on TCP": [() => through(tcp(2905), plainM3ua)],
  "octets after the ISUP": [
    () => through(sctp(2905, 3), (way, message) => plainM3ua(way, join(message, "7d12"))),
  ],
  BICC: [
    () =>
      through(sctp(2905, 3), (way, message) =>
        sigtran("0101", parameter(0x210, join(be(way[0], 4), be(way[1], 4), "0d020001", bicc(message)))),
      ),
  ],
};
export const m3uaOn = (send) => through(send, plainM3ua);

export const SIP_CARRIERS = {
  SCTP: () => sctp(5060, 0),
  "SCTP in fragments": () => sctp(5060, 0, 200),
  WebSocket: () => webSocket({}),
  "WebSocket in fragments, over several segments": () => webSocket({ fragments: true, size: 300 }),
  "WebSocket, compressed": () => webSocket({ compressed: true }),
  "WebSocket without its handshake": () => webSocket({ handshake: false }),
  "UDP, with gzip bodies": () => encoded("Content-Encoding: gzip", gzipSync),
  "UDP, with deflate bodies": () => encoded("Content-Encoding: deflate", deflateSync),
};

/** The XML says 0.10 a second where the BER says 0.01: 0.50 + 30 × 0.10 + 1.99. */
export const OVERCHARGED = { totals: ["5.49"], codes: ["mismatch"], captureFindings: [], warnings: [] };
export const WRONG_XML = xmlOf(crgt([once(50, 60), rate(10)], { from: CDP, billed: true }));
export const gzippedPart = (octets) => ({
  type: "multipart/mixed;boundary=b",
  body: multipart([
    ["application/sdp", "v=0\r\n"],
    [`${SCI}\r\nContent-Encoding: gzip`, gzipSync(octets).toString("latin1")],
  ]),
});

const WAYS = { peer: [3, 1], "gateway-sip": [1, 3], exchange: [2, 1], "gateway-isup": [1, 2] };

export function overchargedCall({
  sendIsup = m3uaOn(sctp(2905, 3)),
  sendSip = (way, message) => [udp(5060, way, message)],
  content = { tariffs: [WRONG_XML] },
} = {}) {
  const steps = premiumCall();
  steps.progress[2] = sip(183, { ...content, headers: ["RSeq: 1"] });
  const counts = {};
  return ordered(steps).flatMap(([ms, who, message]) => {
    counts[who] = (counts[who] ?? 0) + 1;
    const sent =
      typeof message === "string"
        ? sendSip(WAYS[who], text(message))
        : sendIsup(WAYS[who], message, counts[who]);
    return sent.map((one) => (one.name ? [ms, one.name, one.octets] : [ms, "ip", one]));
  });
}
