// Transports on a network in memory and on fake timers, which the package's own timers obey too.
// The scripted peer writes and reads packets by RFC 9260, section 3, with no code of the product's.
import crypto from "node:crypto";
import { onTestFinished, vi } from "vitest";
import { SctpTransport } from "../../../src/protocol/sctp/transport.js";
import { system } from "../../../src/system/environment.js";

export const [DATA, INIT, INIT_ACK, SACK, HEARTBEAT, ABORT, SHUTDOWN, SHUTDOWN_ACK, ERROR] = [
  0, 1, 2, 3, 4, 6, 7, 8, 9,
];
export const [COOKIE_ECHO, COOKIE_ACK, SHUTDOWN_COMPLETE, FORWARD_TSN] = [10, 11, 14, 192];
export const [WHOLE, FIRST, MIDDLE, LAST, UNORDERED] = [3, 2, 0, 1, 4];

export const pass = (ms) => vi.advanceTimersByTimeAsync(ms);
export const u32 = (...numbers) => Buffer.from(Uint32Array.from(numbers).buffer).swap32();
const CRC = Array.from({ length: 256 }, (_, n) =>
  Array.from({ length: 8 }).reduce((c) => (c & 1 ? 0x82f63b78 ^ (c >>> 1) : c >>> 1), n),
);

export function chunk(type, value = Buffer.alloc(0), flags = 0) {
  return Buffer.concat([
    u32((type << 24) | (flags << 16) | (value.length + 4)),
    value,
    Buffer.alloc(-value.length & 3),
  ]);
}

export const data = (tsn, stream, ssn, text, flags = WHOLE) =>
  chunk(DATA, Buffer.concat([u32(tsn, (stream << 16) | (ssn & 0xffff), 3), Buffer.from(text)]), flags);

export const sack = (cumulative, ...gaps) =>
  chunk(SACK, u32(cumulative, 65_535, gaps.length << 16, ...gaps.map(([start, end]) => (start << 16) | end)));

/** The package draws four octets for its tag, which is its first TSN too. */
export function fakeTime(ownTsn) {
  const real = crypto.randomBytes;
  const spy = vi
    .spyOn(crypto, "randomBytes")
    .mockImplementation((size) => (size === 4 ? u32(ownTsn) : real(size)));
  vi.useFakeTimers({
    toFake: ["setTimeout", "clearTimeout", "setInterval", "clearInterval", "setImmediate", "Date"],
  });
  onTestFinished(() => {
    vi.useRealTimers();
    spy.mockRestore();
  });
}

export async function started(listen, transmit) {
  const end = { events: [], received: [] };
  const at = { address: "127.0.0.1", port: 2905, udpPort: 9899 };
  const udp = async (_local, _key, receive) => {
    end.take = (packet) => receive(Buffer.from(packet), { address: at.address, port: at.udpPort });
    return { send: transmit, close: async () => {} };
  };
  end.transport = new SctpTransport(
    { mode: "udp", listen, local: at, remote: at, reconnectMs: 100 },
    { ...system, network: { udp } },
  );
  end.send = (text, stream = 1) => end.transport.send(Buffer.from(text), stream);
  await end.transport.start({
    up: () => end.events.push("up"),
    down: (reason) => end.events.push(reason),
    message: (message, stream) => end.received.push(`${stream} ${message}`),
  });
  onTestFinished(() => end.transport.close());
  return end;
}

/** A connecting transport, up with a peer that answers the handshake and otherwise only as told. */
export async function scripted({ ownTsn = 5000, peerTsn = 1000 } = {}) {
  fakeTime(ownTsn);
  const chunks = [];
  const sizes = [];
  const inject = (...parts) => {
    const packet = Buffer.concat([u32((2905 << 16) | 2905, ownTsn, 0), ...parts]);
    packet.writeInt32LE(~packet.reduce((c, octet) => CRC[(c ^ octet) & 255] ^ (c >>> 8), -1), 8);
    end.take(packet);
  };
  const end = await started(false, (packet) => {
    sizes.push(packet.length);
    for (let at = 12; at < packet.length; at += (packet.readUInt16BE(at + 2) + 3) & ~3) {
      const type = packet[at];
      chunks.push({ type, value: packet.subarray(at + 4, at + packet.readUInt16BE(at + 2)) });
      if (type === INIT)
        setTimeout(inject, 1, chunk(INIT_ACK, u32(77, 65_535, 0x0011_0011, peerTsn, 0x0007_0008, 1)));
      if (type === COOKIE_ECHO) setTimeout(inject, 1, chunk(COOKIE_ACK));
    }
  });
  await pass(5);
  chunks.length = 0;
  const sent = (type) => chunks.filter((one) => one.type === type).map(({ value }) => value);
  return Object.assign(end, {
    sizes,
    sent,
    forget: () => chunks.splice(0),
    tsns: () => sent(DATA).map((value) => value.readUInt32BE(0)),
    async hear(...parts) {
      inject(...parts);
      await pass(20);
    },
    lastSack() {
      const value = sent(SACK).at(-1);
      const [gaps, duplicates] = [value.readUInt16BE(8), value.readUInt16BE(10)];
      return {
        cumulative: value.readUInt32BE(0),
        window: value.readUInt32BE(4),
        gaps: Array.from({ length: gaps }, (_, n) => [12, 14].map((at) => value.readUInt16BE(at + 4 * n))),
        duplicates: Array.from({ length: duplicates }, (_, n) => value.readUInt32BE(12 + 4 * (gaps + n))),
      };
    },
  });
}
