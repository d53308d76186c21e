// The times are those of RFC 3261, 17.1, with T1 = 500 ms and T2 = 4 s.
import { expect, test } from "vitest";
import { sipWire, statusOf } from "../../../support/sip-wire.js";

async function answered() {
  const wire = await sipWire();
  wire.leg = wire.dial();
  wire.respond("INVITE", 200);
  return wire;
}

test("an INVITE is repeated at doubling intervals, until timer B", async () => {
  const wire = await sipWire();
  wire.dial();
  await wire.clock.run(31_999);
  expect([wire.times("INVITE"), wire.ended]).toEqual([[0, 500, 1500, 3500, 7500, 15_500, 31_500], []]);
  await wire.clock.run(100);
  expect([wire.ended, wire.isClean()]).toEqual([[{ status: 408 }], true]);
});

test("any other request's interval stops growing at T2, until timer F", async () => {
  const wire = await answered();
  wire.leg.end(16, 0);
  await wire.clock.run(33_000);
  expect(wire.times("BYE")).toEqual([
    0, 500, 1500, 3500, 7500, 11_500, 15_500, 19_500, 23_500, 27_500, 31_500,
  ]);
  expect(wire.isClean()).toBe(true);
});

test("after a 1xx it is repeated every T2, and still times out", async () => {
  const wire = await answered();
  const status = statusOf((ref) => wire.leg.inform({ headers: [], body: Buffer.alloc(0) }, ref));
  wire.respond("INFO", 100);
  await wire.clock.run(32_000);
  expect([wire.times("INFO").slice(0, 4), await status]).toEqual([[0, 500, 4500, 8500], 408]);
});

test("an INVITE that has had a 1xx waits without end, and each copy of its failure gets an ACK", async () => {
  const wire = await sipWire();
  wire.dial();
  wire.respond("INVITE", 180);
  await wire.clock.run(100_000);
  for (const _ of [1, 2]) wire.respond("INVITE", 486);
  expect([wire.times("INVITE"), wire.times("ACK").length, wire.heard]).toEqual([[0], 2, [180, 486]]);
  await wire.clock.run(32_000);
  expect(wire.isClean()).toBe(true);
});

test("in the Accepted state each 2xx gets an ACK, and a 1xx is still heard, once", async () => {
  const wire = await answered();
  wire.respond("INVITE", 200);
  for (const _ of [1, 2]) wire.respond("INVITE", 183, "Require: 100rel\r\nRSeq: 5\r\n");
  expect([wire.times("ACK").length, wire.times("PRACK").length, wire.heard]).toEqual([2, 1, [200, 183]]);
});

test("a response with a body that matches nothing is reported", async () => {
  const wire = await answered();
  await wire.clock.run(32_000);
  wire.respond("INVITE", 183, "", "body");
  expect(wire.unmatched).toEqual([183]);
});
