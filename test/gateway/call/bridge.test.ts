// A call's state is plain data, whatever the call is waiting for.
import { expect, test } from "vitest";
import { FAR_SDP, isup, RELIABLE, trunks, WITH_100REL } from "../../support/trunks.js";
import { iamOf, SDP, sdpOf, TARIFF_APP, wired } from "../../support/wired.js";

/** The paths of all that is not a plain object, an array, octets or a primitive. */
function notPlainIn(value, path = "") {
  if (typeof value === "function" || typeof value === "symbol") return [path];
  if (typeof value !== "object" || value === null || value instanceof Uint8Array) return [];
  if (!Array.isArray(value) && Object.getPrototypeOf(value) !== Object.prototype) return [path];
  return Object.entries(value).flatMap(([key, inner]) => notPlainIn(inner, `${path}.${key}`));
}

function recordOf({ calls }) {
  const [record, ...others] = [...calls].map((call) => call.record());
  expect([notPlainIn(record), others]).toEqual([[], []]);
  return record;
}

const never = () => new Promise(() => {});
const HOLD = sdpOf("m=audio 4000 RTP/AVP 8", "a=sendonly");

test("the check finds a promise, a closure and an instance", () => {
  expect(notPlainIn({ a: [never()], b: { c: never }, d: new Map(), e: Buffer.alloc(1) })).toEqual([
    ".a.0",
    ".b.c",
    ".d",
  ]);
});

test("a call that waits for the media gateway", async () => {
  const { gateway, phone } = await wired({}, { media: { describe: never } });
  await phone.invite();
  expect(recordOf(gateway)).toMatchObject({
    state: "reserving",
    media: { requests: [{ asks: "circuit", cic: 1 }] },
  });
});

test("a call whose tariff waits for the ACK, with the time that its timers have left", async () => {
  const { gateway, phone, exchange, clock } = await wired({ limits: { callMs: 60_000 } });
  await phone.invite();
  await exchange.send(1, `09 01 ${TARIFF_APP} 00`);
  const before = recordOf(gateway);
  await clock.run(1000);
  const after = recordOf(gateway);
  expect(before.timers.Tcall - after.timers.Tcall).toBe(1000);
  expect(after).toMatchObject({
    state: "active",
    confirmation: { state: "awaited" },
    caller: { usage: { waits: [{ event: "answer", ref: { by: "tariff" } }] } },
  });
});

test("a call from the exchange that rings, and hunts", async () => {
  const { gateway, exchange } = await wired();
  await exchange.send(1, iamOf());
  expect(recordOf(gateway)).toMatchObject({
    state: "calling",
    caller: { overlap: { state: "calling" } },
    callee: { hunting: { state: "hunting" }, usage: { state: "calling" } },
  });
});

test("a relayed re-INVITE that waits for the other party", async () => {
  const { gateway, phone, fromPhone } = await trunks();
  const { toPhone } = await fromPhone();
  await phone.request("INVITE", toPhone, { body: HOLD });
  expect(recordOf(gateway).callee.link.usage.waits).toMatchObject([
    { method: "INVITE", ref: { purpose: "relay", asked: { sdp: expect.stringContaining("sendonly") } } },
  ]);
});

test("ISUP that waits for its PRACK, with more behind it", async () => {
  const { gateway, phone, exchange } = await trunks();
  await exchange.invite(isup(iamOf(), { sdp: FAR_SDP, headers: WITH_100REL }));
  const invite = phone.last("INVITE");
  await phone.reply(invite, 183, { body: SDP, headers: RELIABLE(1) });
  await phone.reply(invite, 180);
  const { current, waiting } = recordOf(gateway).caller.link;
  // The ACM and the CPG (Q.763, table 4).
  expect([current.message[2], waiting.map((message) => message[2])]).toEqual([0x06, [0x2c]]);
});
