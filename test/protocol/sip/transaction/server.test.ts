// The times are those of RFC 3261, 17.2, and RFC 6026.
import { expect, test } from "vitest";
import { sipWire, statusOf } from "../../../support/sip-wire.js";
import { sip } from "../../../support/wire.js";

const INVITE = sip("INVITE");
const sameBranch = (method) => sip(method).replace(`1${method}`, "1INVITE");

async function invited() {
  const wire = await sipWire();
  wire.receive(INVITE);
  return { wire, leg: wire.invites[0] };
}

test("a repeated INVITE gets the last 1xx again", async () => {
  const { wire, leg } = await invited();
  leg.progress(180);
  wire.receive(INVITE);
  expect([wire.sent.map(({ status }) => status), wire.invites.length]).toEqual([[100, 180, 180], 1]);
});

test("a failure is repeated up to T2, until timer H", async () => {
  const { wire, leg } = await invited();
  leg.end(17, 486);
  await wire.clock.run(33_000);
  expect(wire.times(486)).toEqual([0, 500, 1500, 3500, 7500, 11_500, 15_500, 19_500, 23_500, 27_500, 31_500]);
  expect(wire.isClean()).toBe(true);
});

test("or until its ACK, after which copies are absorbed for T4", async () => {
  const { wire, leg } = await invited();
  leg.end(17, 486);
  wire.receive(sameBranch("ACK"));
  await wire.clock.run(4999);
  wire.receive(INVITE);
  await wire.clock.run(1);
  expect([wire.times(486), wire.invites.length, wire.isClean()]).toEqual([[0], 1, true]);
});

test("after a 2xx a copy is absorbed, one by another path gets 482, and a CANCEL does nothing", async () => {
  const { wire, leg } = await invited();
  const acknowledged = statusOf((ref) => leg.answer(undefined, ref));
  wire.receive(INVITE);
  wire.receive(INVITE.replace("branch=z9hG4bK", "branch=z9hG4bKother"));
  wire.receive(sameBranch("CANCEL"));
  wire.request("ACK");
  expect([wire.sent.map(({ status }) => status), wire.invites.length]).toEqual([[100, 200, 482, 200], 1]);
  expect([await acknowledged, wire.ended]).toEqual([200, []]);
});

test("a repeated INFO gets its response again and is heard once, until timer J", async () => {
  const { wire, leg } = await invited();
  leg.progress(180);
  wire.request("INFO", { cseq: 2 });
  await wire.clock.run(31_999);
  wire.request("INFO", { cseq: 2 });
  expect([wire.times(200), wire.heard]).toEqual([[0, 31_999], ["INFO"]]);
  await wire.clock.run(1);
  expect(wire.agent.stack.transactions).toBe(1);
});

test("a CANCEL for nothing gets 481, and a request whose handler throws 500", async () => {
  const wire = await sipWire();
  wire.onInvite = () => JSON.parse("?");
  for (const message of [sip("CANCEL", { cseq: 7 }), INVITE]) wire.receive(message);
  await wire.clock.run(33_000);
  expect([wire.times(481), wire.times(500)[0], wire.isClean()]).toEqual([[0], 0, true]);
});
