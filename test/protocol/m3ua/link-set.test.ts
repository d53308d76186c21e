import { expect, test } from "vitest";
import { isup } from "../../support/wire.js";
import {
  ACTIVE_ACK,
  DATA,
  DAUD,
  DAVA,
  DRST,
  DUNA,
  linkSet,
  message,
  RLC,
  running,
  TAKEN_OVER,
} from "./peers.js";

const count = (list, value) => list.filter((one) => one === value).length;
/** The ISUP message types in DATA: 8 octets of header, 16 of protocol data, 2 of CIC. */
const types = (peer) =>
  peer
    .take()
    .filter((one) => one.startsWith("01000101"))
    .map((one) => one.slice(52, 54));

test.each([undefined, "loadshare"])(
  "trafficMode %s spreads evenly, even the odd circuits alone",
  (trafficMode) => {
    const { spread, carrier } = running({ trafficMode });
    const carriers = spread();
    const odd = carriers.filter((_, cic) => cic % 2);
    expect([count(carriers, 0), count(carriers, 1), count(odd, 0)]).toEqual([8, 8, 4]);
    expect(carriers.map((_, cic) => carrier(cic + 16))).toEqual(carriers);
  },
);

test.each([0, 1, 2, 3])(
  "of four associations, the loss of number %i moves only its own SLS values",
  (lost) => {
    const { spread, peers, told } = running({}, 4);
    const before = spread();
    peers[lost].down();
    const after = spread();
    expect(after.map((now, sls) => now !== before[sls])).toEqual(before.map((was) => was === lost));
    expect(after.map((one) => count(after, one)).every((load) => load === 5 || load === 6)).toBe(true);
    expect([after.includes(-1), told]).toEqual([false, []]);
  },
);

test("the user hears only of changes of the whole set", () => {
  const {
    peers: [a, b],
    told,
    carrier,
  } = running();
  a.say(DUNA, DUNA);
  expect(told).toEqual([]);
  b.say(DUNA);
  expect([carrier(), told]).toEqual([-1, ["paused"]]);
  a.say(DAVA);
  b.say(DAVA, DUNA);
  a.down();
  b.down();
  a.up();
  a.say(ACTIVE_ACK);
  expect(told).toEqual(["paused", "available", "paused", "lost", "available"]);
});

test("a restricted route is used only while there is no better, and is audited", async () => {
  const {
    peers: [a, b],
    spread,
    clock,
    told,
  } = running();
  a.say(DRST);
  expect(spread()).toEqual(Array(16).fill(1));
  await clock.run(2000);
  expect(a.take()).toEqual([DAUD]);
  b.say(DUNA);
  expect([spread(), told]).toEqual([Array(16).fill(0), []]);
});

test.each([
  ["DUNA", (a) => a.say(DUNA)],
  ["DRST", (a) => a.say(DRST)],
  ["a take-over", (a) => a.say(TAKEN_OVER)],
])("after %s, a circuit waits until its last message has had 500 ms", async (_, move) => {
  const {
    peers: [a, b],
    set,
    clock,
    carrier,
  } = running();
  expect(carrier(0)).toBe(0);
  await clock.run(100);
  move(a);
  for (const type of ["ANM", "REL"]) set.sendIsup(isup(type, "", 0));
  await clock.run(399);
  expect([types(a), types(b)]).toEqual([[], []]);
  await clock.run(1);
  expect([types(a), types(b)]).toEqual([[], ["09", "0c"]]);
});

test("change-back waits likewise, and ends at once if the association fails again", async () => {
  const {
    peers: [a, b],
    clock,
    carrier,
  } = running();
  a.down();
  expect(carrier(0)).toBe(1);
  a.up();
  a.say(ACTIVE_ACK);
  expect(carrier(0)).toBe(-1);
  a.down();
  expect(types(b)).toEqual(["10"]);
  a.up();
  a.say(ACTIVE_ACK);
  await clock.run(500);
  expect(carrier(0)).toBe(0);
});

test.each([
  [3999, ["10"], 0],
  [4000, [], 1],
])(
  "a diverted message whose new route is down for %i ms is sent, or logged as dropped",
  async (ms, sent, logged) => {
    const {
      peers: [a, b],
      clock,
      carrier,
      log,
    } = running();
    carrier(0);
    a.say(DUNA);
    carrier(0);
    b.say(DUNA);
    await clock.run(ms);
    expect([types(a), types(b)]).toEqual([[], []]);
    b.sent.push(...b.say(DAVA));
    expect([types(b), log.filter((entry) => entry.messages === 1).length]).toEqual([sent, logged]);
  },
);

test("a DUNA may come before the ASPAC ACK, or straight after it", () => {
  const {
    peers: [a, b],
    told,
    carrier,
  } = linkSet();
  a.up();
  b.up();
  a.say(DUNA, ACTIVE_ACK);
  expect([told, carrier()]).toEqual([[], -1]);
  b.say(ACTIVE_ACK, DUNA);
  expect([told, carrier()]).toEqual([["available", "paused"], -1]);
  a.say(DAVA);
  expect(carrier()).toBe(0);
});

test("DATA that overtakes the first ASPAC ACK waits for it", () => {
  const {
    peers: [a],
    told,
  } = linkSet();
  a.up();
  expect([a.say(DATA, ACTIVE_ACK), told]).toEqual([[], ["available", RLC]]);
});

test("a peer that overrides though we named no mode is not fought, and the loser comes back when needed", async () => {
  const {
    peers: [a, b],
    told,
    clock,
  } = running();
  a.say(TAKEN_OVER);
  await clock.run(60_000);
  expect(a.take()).toEqual([]);
  b.down();
  expect([a.say(ACTIVE_ACK), told]).toEqual([[message("0401")], ["paused", "available"]]);
});

test("only an association in use makes the set congested", () => {
  const {
    peers: [a],
    set,
  } = running();
  a.transport.congested = true;
  expect(set.isCongested).toBe(true);
  a.say(DUNA);
  expect(set.isCongested).toBe(false);
});

test("the log names the association, or gives its position", () => {
  const { peers, log } = running({}, 2, ([first]) => Object.assign(first, { name: "north" }));
  log.length = 0;
  for (const peer of peers) peer.say(DUNA);
  expect(log.map(({ association }) => association)).toEqual(["north", "2"]);
});

test("a transport that fails to start closes the others, also one that is still starting", async () => {
  const order = [];
  const { started, set, peers, clock } = linkSet({ trafficMode: "override" }, 3, ([, failing, slow]) => {
    failing.transport.start = () => {
      throw new Error("the port is taken");
    };
    slow.transport.start = () => new Promise(setImmediate).then(() => order.push("started"));
    slow.transport.close = async () => order.push("closed");
  });
  await expect(started).rejects.toThrow("the port is taken");
  await set.close();
  expect([peers[0].closed, order, clock.pending]).toEqual([1, ["started", "closed"], 0]);
});

test("closing sends what is held, then ASPDN on each, and leaves no timer", async () => {
  const {
    peers: [a, b],
    set,
    clock,
    carrier,
    told,
  } = running();
  carrier(0);
  a.say(DUNA);
  carrier(0);
  const closed = set.close();
  await clock.run(520);
  await closed;
  expect([a, b].map((peer) => peer.take().map((one) => one.slice(4, 8)))).toEqual([
    ["0302"],
    ["0101", "0302"],
  ]);
  expect([told, clock.pending, a.closed, b.closed]).toEqual([[], 0, 1, 1]);
});
