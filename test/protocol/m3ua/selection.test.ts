// Override, toward a mated pair and toward one peer, which sends NTFY when one ASP takes over from another.
import { expect, test } from "vitest";
import {
  ACTIVE_ACK,
  AS_PENDING,
  DATA,
  DAUD,
  DAVA,
  DUNA,
  linkSet,
  message,
  OVERRIDE,
  RLC,
  running,
  TAKEN_OVER,
} from "./peers.js";

const override = { trafficMode: "override" };

test("only the first is activated, even if the second comes up sooner", async () => {
  const {
    peers: [a, b],
    spread,
    clock,
  } = linkSet(override);
  expect([b.up(), a.up()]).toEqual([[], [OVERRIDE]]);
  a.say(ACTIVE_ACK);
  await clock.run(60_000);
  expect([b.take(), spread()]).toEqual([[], Array(16).fill(0)]);
  expect(b.say(DATA)).toEqual([message("0000", "000c000800000006")]);
});

test("the second is activated after T(ack) if the first stays down", async () => {
  const {
    peers: [, b],
    clock,
  } = linkSet(override);
  b.up();
  await clock.run(2000);
  expect(b.take()).toEqual([OVERRIDE]);
});

test("the next in the list takes over from a lost one, and keeps the traffic when that returns", async () => {
  const {
    peers: [a, b, c],
    told,
    carrier,
    clock,
  } = running(override, 3);
  a.down();
  expect([b.take(), c.say(AS_PENDING), told]).toEqual([[OVERRIDE], [], ["paused"]]);
  b.say(DATA, ACTIVE_ACK);
  expect(a.up()).toEqual([]);
  await clock.run(60_000);
  expect([a.take(), carrier(), told]).toEqual([[], 1, ["paused", RLC, "available"]]);
  b.down();
  expect([a.take(), c.take()]).toEqual([[OVERRIDE], []]);
  a.down();
  c.down();
  expect(told.slice(3)).toEqual(["paused", "lost"]);
});

test("one that does not answer is passed over, and is not asked once another is active", async () => {
  const {
    peers: [a, b, c],
    told,
    clock,
  } = running(override, 3);
  a.down();
  await clock.run(2000);
  expect([b.take(), c.say(ACTIVE_ACK)]).toEqual([[OVERRIDE, OVERRIDE], [OVERRIDE]]);
  await clock.run(60_000);
  expect([b.take(), told]).toEqual([[], ["paused", "available"]]);
});

test.each([
  ["says DAVA", ({ peers }) => peers[1].say(DAVA)],
  ["answers no DAUD", ({ clock }) => clock.run(500)],
])("a DUNA moves the traffic to the mate, which %s", async (_, answer) => {
  const rig = running(override);
  const {
    peers: [a, b],
    told,
    carrier,
    clock,
  } = rig;
  a.say(DUNA);
  expect([b.say(ACTIVE_ACK), told]).toEqual([[OVERRIDE, DAUD], ["paused"]]);
  await answer(rig);
  a.say(DAVA, DATA);
  expect([carrier(), told]).toEqual([1, ["paused", "available", RLC]]);
  await clock.run(500);
  b.say(DUNA);
  expect([carrier(), told.length]).toEqual([0, 3]);
});

test.each(["before", "after"])(
  "at one STP, a DUNA causes one take-over, with the NTFY %s the ACK",
  async (when) => {
    const {
      peers: [a, b],
      told,
      clock,
    } = running(override);
    a.say(DUNA);
    if (when === "before") a.say(TAKEN_OVER);
    b.say(ACTIVE_ACK, DUNA);
    if (when === "after") a.say(TAKEN_OVER);
    expect(a.say(DATA)).toEqual([]);
    await clock.run(6000);
    expect([a.take(), b.say(DAVA), told]).toEqual([[], [DAUD, DAUD, DAUD], ["paused", RLC, "available"]]);
    b.down();
    expect([a.take(), told.at(-1)]).toEqual([[OVERRIDE], "paused"]);
  },
);

test("AS-PENDING on a standby shows that the peer has lost the active one before we have", () => {
  const {
    peers: [, b],
    told,
    carrier,
  } = running(override);
  expect(b.say(AS_PENDING, ACTIVE_ACK)).toEqual([OVERRIDE]);
  expect([carrier(), told]).toEqual([1, []]);
});

test("a NTFY that comes after the association that caused it has failed does not leave none active", () => {
  const {
    peers: [a, b],
    told,
  } = running(override);
  b.say(AS_PENDING, ACTIVE_ACK);
  b.down();
  expect([a.say(TAKEN_OVER, ACTIVE_ACK), told]).toEqual([[OVERRIDE], ["paused", "available"]]);
});

test("another node that takes over on every association is left to it, until AS-PENDING", async () => {
  const {
    peers: [a, b],
    told,
    clock,
  } = running(override);
  a.say(TAKEN_OVER);
  b.say(ACTIVE_ACK, TAKEN_OVER);
  await clock.run(60_000);
  expect([a.take(), b.take(), told]).toEqual([[], [], ["paused", "available", "lost"]]);
  expect([a.say(AS_PENDING), b.say(AS_PENDING)]).toEqual([[OVERRIDE], []]);
});

test("an IPSP's peer moves the traffic with its own ASPAC, or with ASPIA", () => {
  const {
    peers: [a, b],
    told,
    carrier,
  } = running({ ...override, role: "ipsp" });
  expect([b.say(OVERRIDE), a.say(DATA)]).toEqual([[message("0403", "000b000800000001")], [TAKEN_OVER]]);
  expect([carrier(), told]).toEqual([1, [RLC]]);
  expect([b.say(message("0402")), a.say(ACTIVE_ACK)]).toEqual([[message("0404")], [OVERRIDE]]);
  expect(told).toEqual([RLC, "paused", "available"]);
});

test("the NTFY of a take-over names the alternate ASP", () => {
  const [first, second] = running({ role: "ipsp" }).peers;
  second.say(message("0301", "0011000800000007"), OVERRIDE);
  expect(first.take()).toContain(message("0001", "000d000800020002 0011000800000007"));
});
