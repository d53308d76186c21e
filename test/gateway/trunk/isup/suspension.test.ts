import { expect, test } from "vitest";
import { wired } from "../../../support/wired.js";

const [NETWORK, USER, RES] = ["0d 01 00", "0d 00 00", "0e 01 00"];
/** The test's phone answers no probe. */
const UNPROBED = { sip: { probeMs: 3_600_000 } };
const REL_102 = "1 0c0200028ae6";

test.each([
  ["T6", [NETWORK], 60],
  ["T6, which a second SUS does not restart", [NETWORK, NETWORK], 50],
  ["T6, begun again after a RES", [NETWORK, RES, NETWORK], 60],
  ["T2", [USER], 180],
  ["T6, after a SUS of each kind", [USER, NETWORK], 60],
])("a suspended call ends at %s", async (_, messages, seconds) => {
  const { exchange, phone, clock, fromSip } = await wired(UNPROBED);
  await fromSip();
  for (const message of messages) {
    await clock.run(9995);
    await exchange.send(1, message);
  }
  await clock.run(1000 * seconds - 100);
  expect(exchange.said()).toEqual([]);
  await clock.run(200);
  expect([exchange.said(), phone.last("BYE").get("reason")]).toEqual([[REL_102], "Q.850;cause=102"]);
});

test("a call that is resumed goes on", async () => {
  const { exchange, clock, fromIsup, gateway } = await wired(UNPROBED);
  await fromIsup();
  for (const message of [USER, NETWORK, RES]) await exchange.send(2, message);
  await clock.run(200_000);
  expect([exchange.said(), gateway.status.calls]).toEqual([[], 1]);
});

test("limits.callMs ends a call, answered or not", async () => {
  const { exchange, phone, clock, fromSip, logged } = await wired({ limits: { callMs: 10_000 } });
  await fromSip();
  await phone.invite();
  await clock.run(9900);
  expect(exchange.types()).toEqual(["3 01"]);
  await clock.run(200);
  expect([exchange.said(), logged(/limits.callMs/).length]).toEqual([[REL_102, "3 0c0200028ae6"], 2]);
});
