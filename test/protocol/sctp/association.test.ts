import { describe, expect, test } from "vitest";
import { seeded } from "../../support/build.js";
import {
  ABORT,
  chunk,
  DATA,
  data,
  ERROR,
  fakeTime,
  HEARTBEAT,
  INIT,
  INIT_ACK,
  pass,
  SHUTDOWN,
  SHUTDOWN_ACK,
  SHUTDOWN_COMPLETE,
  sack,
  scripted,
  started,
  u32,
} from "./scripted.js";

const SHUT = "the peer shut the association down";

describe.each([5000, 2 ** 32 - 1])("a SHUTDOWN, from our TSN %i", (ownTsn) => {
  const shutdown = (count) => chunk(SHUTDOWN, u32(ownTsn + count - 1));

  test("acknowledges our DATA, is answered, and we connect again", async () => {
    const end = await scripted({ ownTsn });
    end.send("a");
    end.send("b");
    await pass(5);
    await end.hear(shutdown(2));
    expect([end.sent(SHUTDOWN_ACK).length, end.events]).toEqual([1, ["up", SHUT]]);
    await end.hear(chunk(SHUTDOWN_COMPLETE));
    await pass(200);
    expect([end.sent(ABORT), end.events]).toEqual([[], ["up", SHUT, "up"]]);
  });

  test("waits for all that we had taken, and takes no more", async () => {
    const end = await scripted({ ownTsn });
    for (let n = 0; n < 8; n++) end.send("x".repeat(1000));
    await pass(5);
    expect(end.tsns().length).toBeLessThan(8);
    await end.hear(shutdown(0));
    end.send("too late");
    for (let n = 1; n < 8; n++) await end.hear(shutdown(n));
    expect([new Set(end.tsns()).size, end.sent(SHUTDOWN_ACK).length]).toEqual([8, 0]);
    await end.hear(sack(ownTsn + 7));
    expect([end.sent(DATA).join().includes("too late"), end.sent(SHUTDOWN_ACK).length]).toEqual([false, 1]);
  });

  test("is answered again, and is given up if it is never completed", async () => {
    const end = await scripted({ ownTsn });
    await end.hear(shutdown(0));
    await end.hear(shutdown(0));
    expect(end.sent(SHUTDOWN_ACK).length).toBe(2);
    await pass(1100);
    expect([end.sent(SHUTDOWN_ACK).length, end.sent(INIT).length]).toEqual([3, 0]);
    await pass(3200);
    expect(end.events).toEqual(["up", SHUT, "up"]);
  });
});

test("a SHUTDOWN COMPLETE that follows no SHUTDOWN is ignored", async () => {
  const end = await scripted();
  await end.hear(chunk(SHUTDOWN_COMPLETE));
  expect(end.events).toEqual(["up"]);
});

test.each([
  ["HEARTBEAT", chunk(HEARTBEAT, u32(0x0001_0000))],
  ["INIT ACK", chunk(INIT_ACK, u32(1, 65_535, 0x0001_0001, 1, 0x8fff_0000))],
  ["ERROR", chunk(ERROR, u32(0x0001_0000))],
  ["ECNE", chunk(12, u32(0x8000_0000))],
])("a parameter of length 0 in %s does no harm", async (_, malformed) => {
  const end = await scripted();
  await end.hear(malformed);
  await end.hear(data(1000, 1, 0, "a"));
  expect([end.events, end.received]).toEqual([["up"], ["1 a"]]);
});

test.each([0x0001_0000, 0x0003_0005, 0x7777_0008])(
  "an ABORT counts, whatever its cause %i",
  async (cause) => {
    const end = await scripted();
    await end.hear(chunk(ABORT, u32(cause, 0)));
    expect(end.events).toEqual(["up", "the peer aborted the association"]);
  },
);

test("no packet is too long for Ethernet under IPv6 and UDP", async () => {
  const end = await scripted();
  for (const length of [600, 10, 3000]) end.send("x".repeat(length));
  await pass(5);
  expect([end.sent(DATA).length, Math.max(...end.sizes)]).toEqual([5, 1500 - 40 - 8]);
});

test.each([1, 2, 3])("both ends wrap under loss, copies and reordering, seed %i", async (seed) => {
  const random = seeded(seed);
  fakeTime(2 ** 32 - random.int(1, 150));
  const ends = [];
  let noisy = false;
  const toward = (index) => (packet) => {
    const copies = !noisy ? 1 : random.chance(0.1) ? 0 : random.pick([1, 1, 2]);
    for (let n = 0; n < copies; n++)
      setTimeout(() => ends[index].take(packet), random.int(1, random.pick([5, 50, 900])));
  };
  ends.push(await started(true, toward(1)));
  ends.push(
    await started(false, (packet) => (noisy ? toward(0)(packet) : setTimeout(() => ends[0].take(packet), 1))),
  );
  while (!ends.every(({ events }) => events.at(-1) === "up")) await pass(100);
  for (const { events } of ends) events.length = 0;
  noisy = true;
  const messages = Array.from({ length: 300 }, (_, n) => [
    n % 5,
    `${n} ${"x".repeat(n % 20 === 0 ? 4000 : 50)}`,
  ]);
  for (const [stream, text] of messages) {
    for (const end of ends) end.send(text, stream);
    await pass(random.int(0, 20));
  }
  await pass(300_000);
  const byStream = (list) => list.toSorted((a, b) => a[0] - b[0]);
  for (const { received, events } of ends)
    expect([byStream(received), events]).toEqual([byStream(messages.map((one) => one.join(" "))), []]);
});
