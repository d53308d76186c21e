// From the IAM to the INVITE, and the early ACM. The timers are those of TS 29.163, table 19.
import { expect, test } from "vitest";
import { crgt, rate } from "../../../support/build.js";
import { app } from "../../../support/wire.js";
import { iamOf, SDP, wired } from "../../../support/wired.js";

const BEGUN = iamOf({ called: "0310 0910" });
const sam = (signals) => `02 02 00 0${signals.replaceAll(" ", "").length / 2} ${signals}`;
const [MORE, LAST, ST] = [sam("80 3204"), sam("00 65f7"), sam("80 0f")];
const [REL_28, EARLY_ACM] = ["2 0c0200028a9c", "2 06120100"];
const dialled = (phone) => /\+49(\d+)/.exec(phone.last("INVITE")?.uri)?.[1];

async function overlap(isup, ...messages) {
  const rig = await wired({ isup: { overlap: true, ...isup } });
  for (const message of messages) {
    await rig.clock.run(3900);
    expect(rig.phone.said()).toEqual([]);
    await rig.exchange.send(2, message);
  }
  return rig;
}

test.each([
  ["ST", {}, [BEGUN, MORE, LAST], "9001234567"],
  ["an ST of its own", {}, [BEGUN, MORE, ST], "9001234"],
  ["maxDigits", { maxDigits: 7 }, [BEGUN, MORE], "9001234"],
  ["ST, after an IAM with no digits", {}, [iamOf({ called: "0310" }), MORE, LAST], "234567"],
  ["the COT behind it", {}, [iamOf({ called: "0310 0910", nci: "08" }), LAST, "05 01"], "9001567"],
  [
    "the COT, with digits that came after Ti/w1",
    { tiw1Ms: 1000 },
    [iamOf({ called: "0310 0910", nci: "08" }), LAST, "05 01"],
    "9001567",
  ],
  [
    "ST, behind the COT",
    { tiw1Ms: 9000 },
    [iamOf({ called: "0310 0910", nci: "08" }), "05 01", LAST],
    "9001567",
  ],
])("a number in overlap goes at %s", async (_, isup, messages, number) => {
  const { phone, exchange } = await overlap(isup, ...messages);
  expect([dialled(phone), exchange.said()]).toEqual([number, []]);
});

test("Ti/w1 sends the INVITE and the ACM, and later digits make no second call", async () => {
  const { phone, exchange, clock } = await overlap({}, BEGUN, MORE);
  await clock.run(4000);
  await exchange.send(2, LAST);
  expect([dialled(phone), phone.said(), exchange.said()]).toEqual(["9001234", ["INVITE"], [EARLY_ACM]]);
});

test.each([
  ["by T35", [BEGUN], 15_000],
  ["at ST", [BEGUN, ST], 0],
])("too few digits are released %s", async (_, messages, ms) => {
  const { phone, exchange, clock } = await overlap({ minDigits: 7 }, ...messages);
  await clock.run(ms);
  expect([phone.said(), exchange.said()]).toEqual([[], [REL_28]]);
});

test("a caller that gives up while dialling leaves nothing", async () => {
  const { phone, gateway, clock } = await overlap({}, BEGUN, "0c 02 00 02 8090");
  await clock.run(20_000);
  expect([phone.said(), gateway.status.calls, gateway.sip.busy]).toEqual([[], 0, 0]);
});

test("a tariff in the IAM is acknowledged at once, and goes in the INVITE", async () => {
  const { phone, exchange } = await overlap({}, iamOf({ called: "0310 0910", more: app(crgt([rate(1)])) }));
  expect(exchange.types()).toEqual(["2 41"]);
  await exchange.send(2, LAST);
  await phone.clock.run(50);
  expect(phone.last("INVITE").text).toContain("<currencyFactor>1<");
});

test.each([
  ["more digits release the call", MORE, [REL_28]],
  ["an ST alone does not", ST, []],
])("without overlap, %s", async (_, message, said) => {
  const { exchange } = await wired();
  await exchange.send(2, BEGUN);
  await exchange.send(2, message);
  expect(exchange.said()).toEqual(said);
});

test("a segmented IAM waits for its SGM, or for T34", async () => {
  const { exchange, phone, clock } = await wired();
  // This IAM has no calling number, and the SGM brings it.
  for (const cic of [2, 4]) await exchange.send(cic, "01 00 2001 0a 00 02 06 04 0310 0910 080104 00");
  expect(phone.said()).toEqual([]);
  await exchange.send(2, "38 01 0a07 0313 0321436587 00");
  expect(phone.last("INVITE").get("from")).toContain("+493012345678");
  await clock.run(2000);
  expect([phone.last("INVITE").get("from"), exchange.said()]).toEqual([
    expect.stringContaining("unavailable"),
    [],
  ]);
});

test("Ti/w2 sends an ACM with no indication; ringing is then a CPG, and the answer an ANM", async () => {
  const { exchange, phone, clock } = await wired();
  await exchange.send(2, iamOf());
  const invite = phone.last("INVITE");
  await phone.reply(invite, 100);
  await clock.run(3900);
  expect(exchange.said()).toEqual([]);
  await clock.run(100);
  await phone.reply(invite, 180);
  await phone.reply(invite, 200, { body: SDP });
  expect(exchange.said()).toEqual([EARLY_ACM, "2 2c0100", "2 0900"]);
});
