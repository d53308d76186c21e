// Messages that cross, and confirmations that never come.
import { expect, test } from "vitest";
import { header } from "../../../../src/protocol/sip/wire/headers.js";
import { sipWire, statusOf } from "../../../support/sip-wire.js";
import { sip } from "../../../support/wire.js";

const NONE = { headers: [], body: Buffer.alloc(0) };
const methods = (wire) => wire.sent.flatMap(({ method }) => method ?? []);

async function invited() {
  const wire = await sipWire();
  wire.receive(sip("INVITE", { headers: ["Supported: 100rel"] }));
  return { wire, leg: wire.invites[0] };
}

test("a reliable 1xx is repeated without a cap, and with no PRACK the call fails (RFC 3262, clause 3)", async () => {
  const { wire, leg } = await invited();
  const results = [
    statusOf((ref) => leg.progressReliably(183, undefined, [], ref)),
    statusOf((ref) => leg.answer(undefined, ref)),
  ];
  await wire.clock.run(32_000);
  expect([wire.times(183), wire.times(504), wire.times(200)]).toEqual([
    [0, 500, 1500, 3500, 7500, 15_500, 31_500],
    [32_000],
    [],
  ]);
  expect([await Promise.all(results), wire.ended]).toEqual([[408, 487], [{ status: 408 }]]);
});

test("a 200 without its ACK ends in a BYE, and an INFO does not overtake it", async () => {
  const { wire, leg } = await invited();
  const results = [statusOf((ref) => leg.answer(undefined, ref)), statusOf((ref) => leg.inform(NONE, ref))];
  await wire.clock.run(32_000);
  expect([wire.times(200).length, methods(wire), header(wire.sent.at(-1).headers, "reason")]).toEqual([
    11,
    ["BYE"],
    "Q.850;cause=102",
  ]);
  expect([await Promise.all(results), wire.ended]).toEqual([[408, 481], [{ status: 408 }]]);
});

test("the callee's BYE waits for the ACK, and one that crosses it is not reported", async () => {
  const { wire, leg } = await invited();
  leg.answer();
  leg.end(16, 0);
  expect(methods(wire)).toEqual([]);
  wire.request("ACK");
  wire.request("BYE", { cseq: 2 });
  expect([methods(wire), wire.ended, wire.agent.usages.size]).toEqual([["BYE"], [], 0]);
});

test("a BYE before the answer also ends the INVITE", async () => {
  const { wire, leg } = await invited();
  leg.progress(180);
  wire.request("BYE", { cseq: 2 });
  expect(wire.sent.map(({ status }) => status)).toEqual([100, 180, 200, 487]);
});

test("a second re-INVITE waits for the ACK of the first", async () => {
  const { wire, leg } = await invited();
  leg.answer();
  for (const [method, cseq] of [
    ["ACK", 1],
    ["INVITE", 2],
    ["INVITE", 3],
    ["ACK", 2],
    ["INVITE", 4],
  ])
    wire.request(method, { cseq });
  expect(wire.sent.map(({ status }) => status)).toEqual([100, 200, 200, 500, 200]);
});

test("a CANCEL waits for a provisional response, and a 200 that crosses it gets an ACK and a BYE", async () => {
  const wire = await sipWire();
  wire.dial().end(31, 0);
  expect(methods(wire)).toEqual(["INVITE"]);
  for (const status of [100, 200]) wire.respond("INVITE", status);
  expect([methods(wire), wire.ended]).toEqual([["INVITE", "CANCEL", "ACK", "BYE"], []]);
});

test("a cancelled INVITE that is never answered is given up", async () => {
  const wire = await sipWire();
  const leg = wire.dial();
  wire.respond("INVITE", 180);
  leg.end(16, 0);
  wire.respond("CANCEL", 200);
  await wire.clock.run(32_000);
  expect(wire.isClean()).toBe(true);
});

test("a 481 ends an answered call, but not if its INFO went to an early dialog", async () => {
  const wire = await sipWire();
  const leg = wire.dial();
  wire.respond("INVITE", 183);
  leg.inform(NONE);
  wire.respond("INFO", 481);
  wire.respond("INVITE", 200);
  await wire.clock.run(100);
  expect(wire.ended).toEqual([]);
  leg.inform(NONE);
  wire.respond("INFO", 481);
  await wire.clock.run(100);
  expect(wire.ended).toEqual([{ status: 481 }]);
});

test("behind a failure, only a 1xx with a new body is reported", async () => {
  const wire = await sipWire();
  wire.dial();
  wire.respond("INVITE", 183, "", "first");
  wire.respond("INVITE", 486);
  for (const body of ["first", "second", "second"]) wire.respond("INVITE", 183, "", body);
  expect([wire.heard, wire.unmatched]).toEqual([[183, 486], [183]]);
});
