// Resets and blocking. The octets are worked from Q.763.
import { expect, test } from "vitest";
import { iamOf, wired } from "../../support/wired.js";

const census = (idle, blocked = 0, resetting = 0, busy = 0) => ({ idle, busy, blocked, resetting });
const [GRS, GRA] = ["17010103", "29 01 02 03 00"];
const atStart = () => wired({ isup: { resetAtStart: true } });

test("each kind of blocking is lifted only by its own kind", async () => {
  const { gateway, exchange } = await wired();
  const blocked = [];
  for (const step of ["18 01", "19 00", "18 00", "19 01", "19 00"]) {
    await exchange.send(1, `${step} 01 02 01 03`);
    blocked.push(gateway.status.circuits.blocked);
  }
  expect(blocked).toEqual([2, 2, 2, 2, 0]);
});

test("a group reset is repeated and logged until its GRA, which says what is blocked", async () => {
  const { gateway, exchange, clock, logged } = await atStart();
  await clock.run(15_000);
  await exchange.send(1, "29 01 02 03 02");
  await clock.run(60_000);
  expect([exchange.said(), gateway.status.circuits]).toEqual([[`1 ${GRS}`, `1 ${GRS}`], census(3, 1)]);
  expect(logged(/reset is unanswered/)).toMatchObject([{ level: "warn", cic: 1, circuits: 4 }]);
});

test.each([
  ["an RLC", 1, "10 00"],
  ["a GRA with another range", 1, "29 01 02 01 00"],
  ["a GRA from another circuit", 2, GRA],
  ["the exchange's own GRS", 1, GRS],
  ["a REL", 1, "0c 02 00 02 8090"],
])("%s does not answer our GRS", async (_, cic, message) => {
  const { gateway, exchange } = await atStart();
  await exchange.send(cic, message);
  expect(gateway.status.circuits).toEqual(census(0, 0, 4));
  await exchange.send(1, GRA);
  expect(gateway.status.circuits).toEqual(census(4));
});

test.each([
  ["BLO", "13"],
  ["hardware CGB", "18 01 01 02 01 01"],
])("a %s that overtakes the GRA still holds", async (_, message) => {
  const { gateway, exchange } = await atStart();
  await exchange.send(2, message);
  await exchange.send(1, GRA);
  expect(gateway.status.circuits).toEqual(census(3, 1));
});

test("a late GRA frees neither a call nor a circuit that awaits its RLC", async () => {
  const { gateway, exchange, fromIsup } = await atStart();
  await exchange.send(1, GRA);
  await fromIsup(2);
  gateway.reset(3);
  await exchange.send(1, "29 01 02 03 0f");
  expect(gateway.status.circuits).toEqual(census(2, 0, 1, 1));
});

test("the reset after a lost link lifts blocking that the exchange does not repeat", async () => {
  const { gateway, exchange } = await wired();
  await exchange.send(1, "18 01 01 02 03 0f");
  await exchange.bounce();
  await exchange.send(1, GRA);
  expect(gateway.status.circuits).toEqual(census(4));
});

test("when two RSCs cross, the circuit waits for its own RLC", async () => {
  const { gateway, exchange, clock, logged } = await wired();
  gateway.reset(3);
  await exchange.send(3, "12");
  await clock.run(15_000);
  expect([exchange.said(), gateway.status.circuits.resetting]).toEqual([["3 12", "3 1000", "3 12"], 1]);
  await exchange.send(3, "10 00");
  expect([gateway.status.circuits, logged(/unanswered/).length]).toEqual([census(4), 1]);
});

test.each([
  ["a GRS of one circuit", "17 01 01 00"],
  ["a GRS of 33", "17 01 01 20"],
  ["a CGB without its status", "18 00 01 01 03"],
  ["a CGB of a spare kind", "18 03 01 02 03 0f"],
  ["a CQM of 33", "2a 01 01 20"],
])("%s is dropped, and logged", async (_, message) => {
  const { gateway, exchange, fromIsup, logged } = await wired();
  await fromIsup();
  await exchange.send(1, message);
  expect([exchange.said(), gateway.status.circuits, logged(/not valid/).length]).toEqual([
    [],
    census(3, 0, 0, 1),
    1,
  ]);
});

test("a group may reach past our circuits, and only ours are acknowledged", async () => {
  const { gateway, exchange } = await wired();
  await exchange.send(0, "18 00 01 02 07 fb");
  expect([exchange.said(), gateway.status.circuits]).toEqual([["0 1a000102071a"], census(1, 3)]);
});

test("an IAM lifts the exchange's blocking, unless it is a test call", async () => {
  const { gateway, exchange } = await wired();
  for (const [cic, cpc] of [
    [2, "0a"],
    [4, "0d"],
  ]) {
    for (const message of ["13", iamOf({ cpc }), "0c 02 00 02 8090"]) await exchange.send(cic, message);
  }
  expect(gateway.status.circuits).toEqual(census(3, 1));
});

test("blocking by us is repeated until it is acknowledged, and leaves a call up", async () => {
  const { gateway, exchange, clock, fromIsup } = await wired();
  await fromIsup(2);
  gateway.block(["1-2", 4]);
  await exchange.send(4, "15");
  await clock.run(15_000);
  await exchange.send(1, "1a 00 01 02 01 03");
  await clock.run(30_000);
  expect(exchange.said()).toEqual(["1 180001020103", "4 13", "1 180001020103"]);
  expect(gateway.status).toMatchObject({ calls: 1, circuits: census(1, 2, 0, 1) });
  gateway.unblock(4);
  await exchange.send(4, "16");
  expect([exchange.said(), gateway.status.circuits]).toEqual([["4 14"], census(2, 1, 0, 1)]);
});

test.each([
  ["an IAM", 2, iamOf(), ["2 13"]],
  ["an RSC", 2, "12", ["2 13", "2 1000"]],
  ["a GRS", 1, GRS, ["1 2901020302"]],
  ["a UBA", 2, "16", ["2 13"]],
])(
  "%s shows that the exchange has forgotten our blocking, and it is told again",
  async (_, cic, message, said) => {
    const { gateway, exchange, phone } = await wired();
    gateway.block(2);
    await exchange.send(2, "15");
    exchange.said();
    await exchange.send(cic, message);
    expect([exchange.said(), phone.said(), gateway.status.circuits]).toEqual([said, [], census(3, 1)]);
  },
);

test("our blocking goes again after our own reset", async () => {
  const { gateway, exchange } = await wired();
  gateway.block(2);
  await exchange.send(2, "15");
  await exchange.bounce();
  await exchange.send(1, GRA);
  expect(exchange.said()).toEqual(["2 13", `1 ${GRS}`, "2 13"]);
});

test.each([
  ["15", "2 14"],
  ["1a 00 01 02 01 03", "2 190001020103"],
  ["1a 01 01 02 01 03", "2 190101020103"],
])("an acknowledgement %s of blocking that we never asked for is undone", async (message, said) => {
  const { exchange } = await wired();
  await exchange.send(2, message);
  expect(exchange.said()).toEqual([said]);
});

test("the library's reset ends a call, and refuses a circuit that is not ours", async () => {
  const { gateway, exchange, phone, clock, fromIsup } = await wired();
  await fromIsup();
  expect(() => gateway.reset("3-5")).toThrow(/circuits.*5|5.*circuits/s);
  gateway.reset();
  await clock.run(5);
  expect([exchange.said(), phone.said()]).toEqual([[`1 ${GRS}`], ["BYE"]]);
});

test.each([
  [true, []],
  [false, ["1 19000102030f"]],
])("draining blocks the circuits; with resetAtStart %s it ends with %j", async (resetAtStart, last) => {
  const { gateway, exchange, clock, phone, fromIsup } = await wired({ isup: { resetAtStart } });
  await exchange.send(1, GRA);
  await fromIsup();
  const stopped = gateway.stop();
  await exchange.send(4, iamOf());
  await exchange.send(4, "10 00");
  expect(exchange.said()).toEqual(["1 18000102030f", "4 13", "4 0c0200028aa9"]);
  await exchange.send(2, "0c 02 00 02 8090");
  await phone.reply(phone.last("BYE"), 200);
  await clock.run(1000);
  await stopped;
  expect(exchange.said()).toEqual(["2 1000", ...last]);
});

test("a CQR gives each circuit's call and blocking", async () => {
  const { gateway, exchange, phone, fromSip, fromIsup } = await wired({ isup: { circuits: ["1-6"] } });
  await fromSip();
  await fromIsup(2);
  await phone.invite();
  gateway.block(5);
  for (const [cic, message] of [
    [2, "13"],
    [5, "15"],
    [6, "18 01 01 02 01 01"],
    [1, "2a 01 01 06"],
  ])
    await exchange.send(cic, message);
  // Outgoing; incoming and blocked; transient; idle; blocked by us; by hardware; unequipped.
  expect(exchange.said().at(-1)).toBe("1 2b0203010607" + "0806000c0d2c03");
});

test("a circuit that the exchange lacks is left alone until a reset is answered", async () => {
  const { gateway, exchange, clock } = await wired();
  await exchange.send(3, "2e");
  await clock.run(300_000);
  expect([exchange.said(), gateway.status.circuits]).toEqual([["3 12"], census(3, 1)]);
  await exchange.send(3, "10 00");
  expect(gateway.status.circuits).toEqual(census(4));
});

test("a request for a circuit that we lack gets UCIC, and an answer gets nothing", async () => {
  const { exchange } = await wired();
  for (const message of [iamOf(), "12", "2e", "10 00", "2f 02 00 02 80e1", "34 00"])
    await exchange.send(9, message);
  expect(exchange.said()).toEqual(["9 2e", "9 2e", "9 3500"]);
});
