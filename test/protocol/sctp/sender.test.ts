import { describe, expect, test } from "vitest";
import { DATA, pass, sack, scripted } from "./scripted.js";

describe.each([5000, 1, 2 ** 31 - 2, 2 ** 32 - 5, 2 ** 32 - 3, 2 ** 32 - 1])("from our TSN %i", (ownTsn) => {
  const tsn = (n) => (ownTsn + n + 2 ** 32) % 2 ** 32;
  async function afterFive(length = 10) {
    const end = await scripted({ ownTsn });
    for (let n = 0; n < 5; n++) end.send("x".repeat(length));
    await pass(20);
    expect(end.tsns()).toEqual([0, 1, 2, 3, 4].map(tsn));
    end.forget();
    return end;
  }

  test("what is acknowledged is not sent again, and the rest is", async () => {
    const end = await afterFive();
    await end.hear(sack(tsn(0), [2, 3]));
    await pass(1000);
    expect([...new Set(end.tsns())]).toEqual([tsn(1), tsn(4)]);
    await end.hear(sack(tsn(4)));
    end.forget();
    await pass(10_000);
    expect(end.tsns()).toEqual([]);
  });

  test("the timer sends the earliest first", async () => {
    const end = await afterFive(800);
    await pass(1000);
    expect(end.tsns()).toEqual([tsn(0)]);
  });

  test("three reports of a gap bring it at once", async () => {
    const end = await afterFive();
    for (const last of [2, 3, 4]) await end.hear(sack(tsn(-1), [2, last]));
    expect(end.tsns()).toEqual([tsn(0)]);
  });

  test("a SACK for what was never sent, or with wild gaps, acknowledges nothing", async () => {
    const end = await afterFive();
    for (const n of [5, 100_000, 2 ** 31 - 1, 2 ** 31 + 3]) await end.hear(sack(tsn(n)));
    await end.hear(sack(tsn(-1), [0, 1], [4, 2], ...Array(10_000).fill([2, 65_535])));
    await pass(1000);
    expect(end.tsns()).toEqual([0, 1, 2, 3, 4].map(tsn));
  });

  test("an overtaken SACK is dropped", async () => {
    const end = await afterFive();
    await end.hear(sack(tsn(1)));
    await end.hear(sack(tsn(-1), [4, 5]));
    await pass(1000);
    expect([...new Set(end.tsns())]).toEqual([2, 3, 4].map(tsn));
  });

  test("what the peer takes back is sent again", async () => {
    const end = await afterFive();
    await end.hear(sack(tsn(-1), [2, 5]));
    await end.hear(sack(tsn(0)));
    await pass(1000);
    expect([...new Set(end.tsns())]).toEqual([1, 2, 3, 4].map(tsn));
  });
});

test("our SSN wraps to 0", async () => {
  const end = await scripted({ ownTsn: 2 ** 32 - 65_536 });
  let last;
  for (let n = 0; n < 65_538; n += 198) {
    end.forget();
    for (let k = 0; k < 198; k++) end.send("x");
    await pass(5);
    last = end.sent(DATA).slice(-4);
    await end.hear(sack(end.tsns().at(-1)));
  }
  expect(last.map((value) => [value.readUInt32BE(0), value.readUInt16BE(6)])).toEqual([
    [2 ** 32 - 2, 65_534],
    [2 ** 32 - 1, 65_535],
    [0, 0],
    [1, 1],
  ]);
});
