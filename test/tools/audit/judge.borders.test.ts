import { describe, expect, test } from "vitest";
import { id } from "../../support/build.js";
import { addOnOf, callAlong, judged, tariffOf } from "../../support/path.js";
import { sip } from "../../support/wire.js";

const OWN = id("0.2.262.2.5", 44);
const RENAMED = { tariff: tariffOf(10, OWN), addOn: addOnOf(199, OWN) };
const inner = (from) => ({ kind: "sip", ends: [from, 7] });
const access = (more) => ({ kind: "sip", ends: [9, 8], callId: "access", tariff: tariffOf(10), ...more });

/** 30 s at 0.10 in place of 0.01 are 2.70 too much. */
async function expectOvercharge(hops) {
  const { calls, found } = await judged(hops);
  expect(calls.map(({ cost }) => cost.total)).toEqual(["5.49"]);
  expect(found.map(([code, , money]) => [code, money])).toEqual([["mismatch", "2.7"]]);
}

describe.each([
  ["one address", 8],
  ["an address on each side", 6],
])("a border controller with %s raises the rate", (_, address) => {
  describe.each([0, 40_000, -40_000])("with clocks %i ms apart", (clock) => {
    test("and gives its own identifiers", () =>
      expectOvercharge(callAlong([access({ ...RENAMED, clock }), inner(address)])));

    test.each([
      ["hides the caller", RENAMED, "+493012345678", "anonymous"],
      ["translates the number", {}, "+499000012345", "+4930999888"],
    ])("and %s", (_, more, was, is) => {
      const hops = callAlong([access({ ...more, clock }), inner(address)]);
      hops[0].invite.data = hops[0].invite.data.replaceAll(was, is);
      return expectOvercharge(hops);
    });
  });
});

test("a node that takes 2 s to pass the set-up on, between clocks an hour apart", () => {
  const hops = callAlong([access({ clock: 3_600_000 }), inner(8)]);
  hops[0].invite.ms -= 2000;
  return expectOvercharge(hops);
});

test("a later call between the same parties, over other nodes, is another call", async () => {
  const { calls, found } = await judged(callAlong([access({ ...RENAMED, clock: 600_000 }), inner(6)]));
  expect([calls.length, found]).toEqual([2, []]);
});

test("a gateway is not blamed where the probe hears only the caller", async () => {
  const [{ invite, infoOk, bye }, circuit] = callAlong([
    { kind: "sip", ends: [9, 1] },
    { kind: "isup", ends: [1, 2] },
  ]);
  const ack = { ...invite, ms: 5100, data: sip("ACK") };
  const { found } = await judged([{ invite, ack, infoOk, bye }, circuit]);
  expect(found.map(([code]) => code)).toEqual(["missing-leg", "missing-leg"]);
});

test("a call that goes out and comes back begins with its first IAM, though that leg answers first", async () => {
  const hops = callAlong([
    { kind: "isup", ends: [1, 2] },
    { kind: "isup", ends: [2, 1], cic: 46 },
  ]);
  hops[0].ok.ms -= 1000;
  const { calls } = await judged(hops);
  expect(calls.map(({ legs }) => legs.map(({ name }) => name))).toEqual([["1-2 CIC 5", "1-2 CIC 46"]]);
});

test("calls between the same parties are paired by their lengths, where a border's clocks differ", async () => {
  const hops = [0, 1].flatMap((n) => {
    const legs = callAlong([access({ ...RENAMED, callId: `a${n}`, clock: 40_000 }), inner(6)], {
      start: n * 40_000,
      callId: `c${n}`,
    });
    for (const { bye } of legs) bye.ms += n * 2000;
    return legs;
  });
  const { calls } = await judged(hops);
  expect(calls.map(({ legs }) => legs.map(({ name }) => name).join())).toEqual(["a0,c0", "a1,c1"]);
});
