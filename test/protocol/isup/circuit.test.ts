// A call's circuit. The octets are worked from Q.763.
import { expect, test } from "vitest";
import { aocrg, crgt, rate } from "../../support/build.js";
import { app } from "../../support/wire.js";
import { iamOf, SDP, TARIFF_APP, wired } from "../../support/wired.js";

const REL = "0c 02 00 02 8090";
const REL_44 = "0c 02 00 02 80ac";

test.each([
  ["BLO", "13", ["1 15", "1 0c", "3 01"]],
  ["RSC", "12", ["1 10", "3 01"]],
  ["UCIC", "2e", ["3 01"]],
  ["cause 44", REL_44, ["1 10", "3 01"]],
  ["OLM", "30", ["1 0c", "3 01"]],
  ["an RLC", "10 00", ["1 0c", "3 01"]],
  ["a RES", "0e 01 00", ["1 12", "3 01"]],
  ["a GRS of every circuit", "17 01 01 03", ["1 29", "3 01"]],
  ["a CGB that names the next circuit too", "18 00 01 02 02 05", ["1 1a", "1 0c", "2 01"]],
  ["a hardware CGB that does", "18 01 01 02 02 05", ["1 1a", "2 01"]],
])("after %s, a call tries another circuit", async (_, message, said) => {
  const { exchange, phone } = await wired();
  await phone.invite();
  exchange.said();
  await exchange.send(1, message);
  expect(exchange.types()).toEqual(said);
  const cic = Number(said.at(-1)[0]);
  await exchange.send(cic, "09 00");
  expect(phone.last(200).text).toContain(`m=audio ${20_000 + 2 * (cic - 1)} `);
});

test("a call tries three circuits, and never one twice", async () => {
  const { exchange, phone } = await wired();
  await phone.invite();
  for (const cic of [1, 3, 2]) await exchange.send(cic, REL_44);
  expect([exchange.types().filter((one) => one.endsWith("01")), phone.said().at(-1)]).toEqual([
    ["1 01", "3 01", "2 01"],
    "503 INVITE",
  ]);
});

test("once something has come back, BLO leaves the call where it is", async () => {
  const { exchange, phone } = await wired();
  await phone.invite();
  for (const message of ["03 0100 00", "13", "09 00"]) await exchange.send(1, message);
  expect([exchange.types(), phone.said().at(-1)]).toEqual([["1 01", "1 04", "1 15"], "200 INVITE"]);
});

test("the tariff of an IAM that loses a dual seizure is reported", async () => {
  const { exchange, phone, outcomes } = await wired();
  await phone.invite();
  await exchange.send(1, iamOf({ more: app(crgt([rate(1)])) }));
  expect(outcomes).toEqual(["discarded released"]);
});

async function checked(nci = "04") {
  const loops = [];
  const media = { describe: () => SDP, loop: (cic, looped) => loops.push([cic, looped]) };
  const rig = await wired({}, { media });
  await rig.exchange.send(2, iamOf({ nci }));
  return { ...rig, loops };
}

test.each([
  [
    "04",
    [
      [2, true],
      [2, false],
    ],
  ],
  ["08", []],
])("with continuity indicators %s the INVITE waits for the COT", async (nci, expected) => {
  const { exchange, phone, clock, loops } = await checked(nci);
  await clock.run(14_000);
  expect([phone.said(), exchange.said()]).toEqual([[], []]);
  await exchange.send(2, "05 01");
  await phone.reply(phone.last("INVITE"), 200, { body: SDP });
  await clock.run(20_000);
  expect([exchange.types(), loops]).toEqual([["2 07"], expected]);
});

test("T8 releases with cause 41", async () => {
  const { exchange, phone, clock, gateway } = await checked();
  await clock.run(15_000);
  expect([exchange.said(), phone.said(), gateway.status.calls]).toEqual([["2 0c0200028aa9"], [], 0]);
});

test("a failed check ends the call with no REL, and the circuit is idle once a recheck passes", async () => {
  const { exchange, gateway, loops } = await checked();
  await exchange.send(2, "05 00");
  expect(gateway.status).toMatchObject({ calls: 0, circuits: { idle: 3, blocked: 1 } });
  for (const message of ["11", "05 00", "11", REL]) await exchange.send(2, message);
  expect([exchange.said(), gateway.status.circuits.idle]).toEqual([["2 24", "2 24", "2 1000"], 4]);
  expect(loops.map(([, looped]) => looped)).toEqual([true, false, true, false, true, false]);
});

test.each([
  ["T27", "05 00", 240_000],
  ["T36", "11", 15_000],
])("%s resets a circuit that the exchange has left", async (_, message, ms) => {
  const { exchange, clock } = await checked();
  await exchange.send(2, message);
  await clock.run(ms - 100);
  exchange.said();
  await clock.run(100);
  expect(exchange.said()).toEqual(["2 12"]);
});

const MESSAGES = [
  iamOf(),
  iamOf({ nci: "04" }),
  `41 01 ${app(aocrg(5))} 00`,
  ...`02020002 8001, 03010000, 04000000, 0500, 0501, 06161400, 07161400, 0800, 0900, ${REL}, ${REL_44}, 0d0000, 0d0100,
  0e0100, 1000, 11, 12, 13, 14, 15, 16, 17010103, 18000102030f, 18010102030f, 19000102030f, 1a000102030f,
  1b000102030f, 1f0200, 200200, 2102020002 80c5, 24, 2801, 2901020300, 2a010103, 2b0203010001 0c, 2c0100, 2d020001 00,
  2e, 2f020002 80e1, 30, 3100, 3200, 3300, 3400, 3500, 3600, 3700, 3800, 4000, 4200, 4300, 7e0138018200, 09`.split(
    ",",
  ),
];

/** How circuit 1 gets into each state. */
const WAYS = {
  idle: () => {},
  unknown: ({ exchange }) => exchange.bounce(),
  seized: ({ phone }) => phone.invite(),
  heard: (rig) => after(rig, "seized", "4100"),
  alerting: (rig) => after(rig, "seized", "06161400"),
  answered: ({ fromSip }) => fromSip(),
  checking: ({ exchange }) => exchange.send(1, iamOf({ nci: "04" })),
  awaitingCot: ({ exchange }) => exchange.send(1, iamOf({ nci: "08" })),
  incoming: ({ fromIsup }) => fromIsup(1),
  failedCheck: (rig) => after(rig, "checking", "0500"),
  rechecking: ({ exchange }) => exchange.send(1, "11"),
  releasing: ({ exchange }) => exchange.send(1, iamOf({ tmr: "02" })),
  resetting: ({ gateway }) => gateway.reset(1),
  unequipped: ({ exchange }) => exchange.send(1, "2e"),
};

async function after(rig, state, message) {
  await WAYS[state](rig);
  await rig.exchange.send(1, message);
}

/** What any exchange answers. */
const ANSWERS = {
  "0c": () => "1000",
  12: () => "1000",
  14: () => "16",
  17: () => "2901020300",
  19: (rest) => `1b${rest}`,
};

test.each(Object.keys(WAYS))("whatever comes while a circuit is %s, it is idle in the end", async (state) => {
  for (const message of MESSAGES) {
    const rig = await wired({ limits: { callMs: 60_000 } });
    const { gateway, exchange, clock } = rig;
    await WAYS[state](rig);
    expect(gateway.isup.group.circuits.get(1).state).toBe(state);
    await exchange.send(1, message);
    for (let round = 0; round < 8; round++) {
      for (const [cic, text] of exchange.said().map((one) => one.split(" "))) {
        const answer = ANSWERS[text.slice(0, 2)]?.(text.slice(2));
        if (answer) await exchange.send(Number(cic), answer);
      }
      await clock.run(60_000);
    }
    for (const kind of ["00", "01"]) await exchange.send(1, `19 ${kind} 01 02 03 0f`);
    expect([message, gateway.status.calls, gateway.status.circuits.idle]).toEqual([message, 0, 4]);
    expect(rig.logged(/could not be handled|failed at/)).toEqual([]);
  }
});

test("a COT that reports failure ends even a call that announced no check", async () => {
  const { exchange, phone, fromIsup } = await wired();
  await fromIsup();
  await exchange.send(2, "05 00");
  expect(phone.said()).toEqual(["BYE"]);
});

test("an ANM that crosses our reset of its circuit is reported, with what the callee takes", async () => {
  const reports = [];
  const { exchange, gateway, phone } = await wired({}, { discrepancy: (one) => reports.push(one) });
  await phone.invite();
  gateway.reset(1);
  await exchange.send(1, `06 0000 01 ${TARIFF_APP} 00`);
  await exchange.send(1, "09 00");
  // The first minute costs 0.50.
  expect(reports.map(({ isup, sip }) => [isup.total, sip.total])).toEqual([["0.5", "0"]]);
});
