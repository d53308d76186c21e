// Our guards around the sctp package, on a relay that loses, repeats, delays and damages packets.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { SctpTransport } from "../../../src/protocol/sctp/transport.js";
import { system } from "../../../src/system/environment.js";
import { freePorts, until } from "../../../src/tools/demo/lab.js";
import { seeded } from "../../support/build.js";

async function pair(tamper) {
  const { gatewaySctp: a, exchangeSctp: b, peerSip: middle } = await freePorts();
  const relay = createSocket({ type: "udp4", recvBufferSize: 2 ** 21 }).bind(middle, "127.0.0.1");
  await once(relay, "listening");
  let open = true;
  relay.on("message", (packet, { port }) =>
    tamper(packet, (out) => open && relay.send(out, port === a ? b : a, "127.0.0.1")),
  );
  const ends = [a, b].map((udpPort) => {
    const end = { up: 0, received: [], dropped: [] };
    const at = (port) => ({ address: "127.0.0.1", port: 2905, udpPort: port });
    end.transport = new SctpTransport(
      { mode: "udp", listen: udpPort === b, local: at(udpPort), remote: at(middle), reconnectMs: 100 },
      system,
      { dropped: (why) => end.dropped.push(why) },
    );
    return end;
  });
  for (const end of ends.toReversed())
    await end.transport.start({
      up: () => end.up++,
      down() {},
      message: (message, stream) => end.received.push([stream, message.toString()]),
    });
  onTestFinished(async () => {
    open = false;
    relay.close();
    await Promise.all(ends.map(({ transport }) => transport.close()));
  });
  await until("the association", () => ends.every(({ up }) => up > 0), 20_000);
  return ends;
}

const carries = (packet, text) => packet.includes(text);

test("a flipped bit never reaches the user, and the message comes again whole", async () => {
  let flipped = false;
  const [a, b] = await pair((packet, send) => {
    if (!flipped && carries(packet, "price 1")) {
      packet[packet.indexOf("price 1") + 6] ^= 8;
      flipped = true;
    }
    send(packet);
  });
  a.transport.send(Buffer.from("price 1"), 1);
  await until("the message", () => b.received.length > 0);
  expect([b.received, b.dropped]).toEqual([[[1, "price 1"]], ["sctp-checksum"]]);
});

test("losing a stream's first message neither loses it nor changes the order", async () => {
  let lost = false;
  const [a, b] = await pair((packet, send) => {
    if (lost || !carries(packet, "first")) send(packet);
    else {
      lost = true;
      a.transport.send(Buffer.from("second"), 3);
    }
  });
  a.transport.send(Buffer.from("first"), 3);
  await until("both", () => b.received.length === 2);
  expect(b.received).toEqual([
    [3, "first"],
    [3, "second"],
  ]);
});

test("a burst far beyond the window arrives once, apart and in order, under loss", async () => {
  const random = seeded(5);
  let noisy = false;
  const ends = await pair((packet, send) => {
    if (noisy && random.chance(0.02)) return;
    if (noisy && random.chance(0.02)) setTimeout(() => send(packet), 5);
    send(packet);
  });
  noisy = true;
  const messages = Array.from({ length: 3000 }, (_, index) => [
    index % 17,
    `message ${index} ${"x".repeat(index % 500 === 0 ? 3000 : 60)}`,
  ]);
  for (const { transport } of ends)
    for (const [stream, text] of messages) transport.send(Buffer.from(text), stream);
  await until("all of them", () => ends.every(({ received }) => received.length >= messages.length), 50_000);
  const byStream = (list) => list.toSorted((x, y) => x[0] - y[0]);
  for (const { received, up } of ends) expect([byStream(received), up]).toEqual([byStream(messages), 1]);
});

test("a lost COOKIE ECHO does not stall the handshake", async () => {
  let echoes = 0;
  await pair((packet, send) => (packet[12] === 10 && ++echoes === 1) || send(packet));
  expect(echoes).toBe(2);
});
