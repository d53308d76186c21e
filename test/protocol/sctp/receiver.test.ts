import { describe, expect, test } from "vitest";
import {
  ABORT,
  chunk,
  data,
  ERROR,
  FIRST,
  FORWARD_TSN,
  LAST,
  MIDDLE,
  pass,
  scripted,
  UNORDERED,
  u32,
  WHOLE,
} from "./scripted.js";

describe.each([1000, 0, 1, 2 ** 31 - 2, 2 ** 32 - 4, 2 ** 32 - 3, 2 ** 32 - 2, 2 ** 32 - 1])(
  "from TSN %i",
  (peerTsn) => {
    const tsn = (n) => (peerTsn + n + 2 ** 32) % 2 ** 32;

    test("each message is delivered and acknowledged once, and a late copy is reported", async () => {
      const end = await scripted({ peerTsn });
      for (let n = 0; n < 6; n++) {
        await end.hear(data(tsn(n), 1, n, `m${n}`));
        expect(end.lastSack()).toMatchObject({ cumulative: tsn(n), gaps: [], duplicates: [] });
        await end.hear(data(tsn(0), 1, 0, "m0"), data(tsn(n), 1, n, `m${n}`));
        expect(end.lastSack()).toMatchObject({ cumulative: tsn(n), gaps: [], duplicates: [tsn(0), tsn(n)] });
      }
      expect(end.received).toEqual([0, 1, 2, 3, 4, 5].map((n) => `1 m${n}`));
    });

    test("gaps are reported, and hold up only their own stream", async () => {
      const end = await scripted({ peerTsn });
      await end.hear(
        data(tsn(4), 1, 3, "d"),
        data(tsn(1), 1, 1, "b"),
        data(tsn(2), 2, 0, "other"),
        data(tsn(4), 1, 3, "d"),
      );
      expect(end.lastSack()).toMatchObject({
        cumulative: tsn(-1),
        gaps: [
          [2, 3],
          [5, 5],
        ],
        duplicates: [tsn(4)],
      });
      expect(end.received).toEqual(["2 other"]);
      await end.hear(data(tsn(0), 1, 0, "a"));
      expect(end.lastSack()).toMatchObject({ cumulative: tsn(2), gaps: [[2, 2]] });
      await end.hear(data(tsn(3), 1, 2, "c"));
      expect(end.lastSack()).toMatchObject({ cumulative: tsn(4), gaps: [], window: 262_144 });
      expect(end.received).toEqual(["2 other", "1 a", "1 b", "1 c", "1 d"]);
    });

    test.each([0, UNORDERED])(
      "fragments with flag %i are joined, in whatever order they come",
      async (flag) => {
        const end = await scripted({ peerTsn });
        const parts = [FIRST, MIDDLE, MIDDLE, LAST].map((flags, n) =>
          data(tsn(n), 1, 0, "abcd"[n], flags | flag),
        );
        for (const n of [3, 0, 2, 2, 1, 0]) await end.hear(parts[n]);
        expect([end.received, end.lastSack()]).toMatchObject([
          ["1 abcd"],
          { cumulative: tsn(3), window: 262_144 },
        ]);
      },
    );

    test("a TSN far away is not taken", async () => {
      const end = await scripted({ peerTsn });
      for (const n of [20_000, 2 ** 31 - 2, 2 ** 31 - 1, 2 ** 31, -70_000])
        await end.hear(data(tsn(n), 1, 0, "far"));
      await end.hear(data(tsn(0), 1, 0, "near"));
      expect([end.received, end.lastSack()]).toMatchObject([["1 near"], { cumulative: tsn(0), gaps: [] }]);
    });

    test("FORWARD TSN, which we never agree to, is reported and skips nothing", async () => {
      const end = await scripted({ peerTsn });
      const forward = chunk(FORWARD_TSN, u32(tsn(5), 0x0001_0005));
      await end.hear(forward, data(tsn(0), 1, 0, "a"));
      expect(end.sent(ERROR)).toEqual([Buffer.concat([u32(0x0006_0010), forward])]);
      expect([end.received, end.lastSack().cumulative]).toEqual([["1 a"], tsn(0)]);
    });

    test("a full window takes only what fills a gap, and then opens", async () => {
      const end = await scripted({ peerTsn });
      const text = "x".repeat(60_000);
      for (const n of [2, 3, 4, 5, 6, 7]) await end.hear(data(tsn(n), 1, n, text));
      expect(end.lastSack()).toMatchObject({ window: 0, gaps: [[3, 7]] });
      for (const n of [1, 0, 7]) await end.hear(data(tsn(n), 1, n, text));
      expect([end.received.length, end.lastSack()]).toMatchObject([
        8,
        { cumulative: tsn(7), window: 262_144 },
      ]);
    });
  },
);

test("the SSN wraps, with the messages around the wrap in reverse", async () => {
  const end = await scripted({ peerTsn: 2 ** 32 - 65_536 });
  const message = (n) => data(n - 65_536, 1, n, String(n));
  for (let n = 0; n < 65_534; n += 1057)
    await end.hear(...Array.from({ length: 1057 }, (_, k) => message(n + k)));
  for (const n of [65_537, 65_536, 65_535, 65_534]) await end.hear(message(n));
  expect(end.received.join()).toBe(Array.from({ length: 65_538 }, (_, n) => `1 ${n}`).join());
});

test.each([
  ["used a stream sequence number twice", [data(1001, 1, 0, "again")]],
  ["skipped a stream sequence number", [data(1001, 1, 2, "early")]],
  ["skipped a stream sequence number", [data(1001, 1, 1, "headless", LAST), data(1002, 1, 2, "next", WHOLE)]],
  [
    "sent more than can be reassembled",
    [1, 2, 3, 4, 5].map((n) => data(1000 + n, 1, 1, "x".repeat(60_000), n > 1 ? MIDDLE : FIRST)),
  ],
])("a peer that %s is aborted, and does not stall the stream", async (what, chunks) => {
  const end = await scripted();
  for (const one of [data(1000, 1, 0, "a"), ...chunks]) await end.hear(one);
  await pass(200);
  expect([end.received, end.events, end.sent(ABORT).length]).toEqual([
    ["1 a"],
    ["up", `the peer ${what}`, "up"],
    1,
  ]);
});

test("a SACK with very many gaps fits one packet", async () => {
  const end = await scripted();
  await end.hear(...Array.from({ length: 1000 }, (_, n) => data(1001 + 2 * n, 1, 1 + 2 * n, "x")));
  expect(end.lastSack().gaps[0]).toEqual([2, 2]);
  expect(Math.max(...end.sizes)).toBeLessThanOrEqual(1452);
});
