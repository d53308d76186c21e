// What ISUP does on DUNA, DAVA, DUPU and SCON.
import { expect, test } from "vitest";
import { aocrg } from "../../support/build.js";
import { app, SCI, xmlOf } from "../../support/wire.js";
import { wired } from "../../support/wired.js";

const [DUNA, DAVA, SCON, DUPU] = ["01", "02", "04", "05"];
const ISUP_INACCESSIBLE = "02040008 00020005";
const addOn = { type: SCI, body: xmlOf(aocrg(5)) };

test("a tariff and the REL behind it wait for DAVA, in order", async () => {
  const { exchange, phone, clock, fromIsup } = await wired();
  const invite = await fromIsup();
  await exchange.network(DUNA);
  await phone.request("INFO", invite, addOn);
  await phone.request("BYE", invite);
  await clock.run(8000);
  expect(exchange.said()).toEqual([]);
  await exchange.network(DAVA);
  expect(exchange.types()).toEqual(["2 41", "2 0c"]);
});

test("a tariff that has outwaited its timer is never sent; its call ends, and a quiet one stays", async () => {
  const { gateway, exchange, phone, clock, fromIsup, outcomes } = await wired();
  const invite = await fromIsup(2);
  await fromIsup(4);
  await exchange.network(DUNA);
  await phone.request("INFO", invite, addOn);
  await clock.run(10_000);
  await exchange.network(DAVA);
  expect([exchange.said(), outcomes, gateway.status.calls]).toEqual([
    ["2 12"],
    ["undelivered unconfirmed"],
    1,
  ]);
});

test("a long outage releases the calls, and the circuits are reset after it", async () => {
  const { gateway, exchange, phone, clock, fromIsup } = await wired();
  await fromIsup();
  await exchange.network(DUNA);
  await clock.run(14_900);
  expect(gateway.status).toMatchObject({ calls: 1, ready: false, linkAvailable: false });
  await clock.run(200);
  expect([phone.last("BYE").get("reason"), exchange.said()]).toEqual(["Q.850;cause=41", []]);
  await exchange.network(DAVA);
  expect(exchange.said()).toEqual(["1 17010103"]);
});

test("after DUPU no call is made until the exchange answers a UPT", async () => {
  const { gateway, exchange, phone, clock } = await wired({ isup: { outageMs: 60_000 } });
  await exchange.network(DUPU, ISUP_INACCESSIBLE);
  await phone.invite();
  expect(phone.said()).toEqual(["503 INVITE"]);
  await exchange.network(DUPU, ISUP_INACCESSIBLE);
  await clock.run(15_000);
  expect(exchange.said()).toEqual(["1 3400", "1 3400"]);
  await exchange.send(1, "35 00");
  expect(gateway.status.ready).toBe(true);
});

test("each SCON holds back more calls, and each quiet T30 fewer", async () => {
  const { exchange, phone, clock } = await wired({ isup: { circuits: ["1-40"] } });
  const passed = [];
  for (const step of [SCON, SCON, SCON, 5000, 5000, 5000]) {
    if (step === SCON) await exchange.network(SCON);
    else await clock.run(step - 600);
    for (let call = 0; call < 4; call++) await phone.invite();
    passed.push(exchange.types().filter((one) => one.endsWith(" 01")).length);
    await clock.run(600);
  }
  expect(passed).toEqual([2, 1, 0, 1, 2, 4]);
});

test.each([
  ["is dropped", async ({ clock }) => clock.run(10_000)],
  ["still waits when the caller hangs up", async ({ phone }, answer) => phone.request("BYE", answer)],
])("a CRGA that %s is reported as a possible difference", async (_, happen) => {
  const lab = await wired({ interworking: { holdMs: 5000 } });
  const answer = await lab.fromSip();
  await lab.exchange.send(1, `41 01 ${app(aocrg(5))} 00`);
  await lab.exchange.network(DUNA);
  await lab.phone.reply(lab.phone.last("INFO"), 200);
  await happen(lab, answer);
  expect(lab.logged(/two sides/)).toMatchObject([{ tariffs: [{ isup: "maybe", sip: "yes" }] }]);
});
