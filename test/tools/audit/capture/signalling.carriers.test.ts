import { deflateRawSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import {
  audit,
  basicUnit,
  gzippedPart,
  ISUP_CARRIERS,
  m3uaOn,
  msu,
  OVERCHARGED,
  overchargedCall,
  SIP_CARRIERS,
  sctp,
  tcp,
  text,
  WRONG_XML,
  webSocket,
  withFcs,
} from "../../../support/carriers.js";
import { isup, SCI } from "../../../support/wire.js";

describe("the overcharge is found", () => {
  test.each(Object.entries(ISUP_CARRIERS))("with %s", async (name, [sender]) => {
    const read = { [name === "BICC" ? "BICC" : "ISUP"]: 8, SIP: 6 };
    expect(await audit(overchargedCall({ sendIsup: sender() }))).toMatchObject({
      ...OVERCHARGED,
      read,
      notUnderstood: 0,
    });
  });

  test.each(Object.entries(SIP_CARRIERS))("with SIP on %s", async (_, sender) => {
    expect(await audit(overchargedCall({ sendSip: sender() }))).toMatchObject({
      ...OVERCHARGED,
      read: { SIP: 6 },
      notUnderstood: 0,
    });
  });

  test.each([1, 7, 50])("with TCP cut into segments of %i octets", async (size) => {
    const sendIsup = m3uaOn(tcp(2905, size));
    expect(await audit(overchargedCall({ sendIsup, sendSip: tcp(5060, size) }))).toMatchObject(OVERCHARGED);
  });

  test("with M3UA under Diameter's payload identifier, or on TCP, on any port", async () => {
    for (const send of [sctp(7000, 46), tcp(7000)])
      expect(await audit(overchargedCall({ sendIsup: m3uaOn(send) }))).toMatchObject(OVERCHARGED);
  });

  test("with one part compressed, or a body in bare deflate", async () => {
    const bare = { type: `${SCI}\r\ne: deflate`, body: deflateRawSync(text(WRONG_XML)).toString("latin1") };
    for (const content of [gzippedPart(text(WRONG_XML)), bare])
      expect(await audit(overchargedCall({ content }))).toMatchObject(OVERCHARGED);
  });

  test.each([false, true])(
    "when the capture begins inside a WebSocket frame (fragments: %s)",
    async (fragments) => {
      const send = webSocket({ handshake: false, fragments });
      const tail = text("the end of an earlier frame");
      // Put in front of the first frame each way, with the sequence number moved back.
      const begun = new Set();
      const sendSip = (way, message) =>
        send(way, message).map((packet) => {
          if (begun.has(way[0])) return packet;
          begun.add(way[0]);
          const longer = Buffer.concat([packet.subarray(0, 40), tail, packet.subarray(40)]);
          longer.writeUInt16BE(longer.length, 2);
          longer.writeInt32BE(1 - tail.length, 24);
          return longer;
        });
      expect(await audit(overchargedCall({ sendSip }))).toMatchObject({ ...OVERCHARGED, read: { SIP: 6 } });
    },
  );
});

describe("a retransmission counts once", () => {
  test.each(["MTP2 with FCS", "M2PA", "M3UA on TCP", "M3UA in fragments"])("on %s", async (name) => {
    const send = ISUP_CARRIERS[name][0]();
    // M2PA's comes in a new chunk, so only its sequence number shows it.
    const twice = (...all) =>
      name === "M2PA" ? [...send(...all), ...send(...all)] : send(...all).flatMap((one) => [one, one]);
    expect(await audit(overchargedCall({ sendIsup: twice }))).toMatchObject({
      ...OVERCHARGED,
      read: { ISUP: 8 },
    });
  });

  test("the same message under a new sequence number, or much later, is new", async () => {
    const unit = (sequence) => basicUnit(sequence, msu([1, 2], isup("REL")));
    const frames = [
      [0, "mtp2", unit(1)],
      [10, "mtp2", unit(1)],
      [20, "mtp2", unit(2)],
      [15_000, "mtp2", unit(1)],
    ];
    expect(await audit(frames)).toMatchObject({ read: { ISUP: 3 }, passedOver: { retransmission: 1 } });
  });

  test("a unit that the line damaged gives way to its retransmission", async () => {
    const sendIsup = (way, message, count) => {
      const octets = withFcs(basicUnit(count, msu(way, message)));
      const damaged = octets.map((octet, at) => (at === octets.length - 12 ? octet ^ 4 : octet));
      return (message[2] === 6 ? [damaged, octets] : [octets]).map((one) => ({ name: "mtp2", octets: one }));
    };
    expect(await audit(overchargedCall({ sendIsup }))).toMatchObject({
      ...OVERCHARGED,
      read: { ISUP: 8 },
      warnings: [expect.stringMatching(/^1 MTP2 .* wrong FCS/)],
    });
  });
});
