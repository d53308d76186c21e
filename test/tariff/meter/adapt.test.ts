// XML has no START or STOP. What SIP is told in their place must cost the same.
import { expect, test } from "vitest";
import {
  aocrg,
  crgt,
  FREE,
  format,
  id,
  once,
  pulseAocrg,
  pulseCrgt,
  rate,
  start,
  stop,
} from "../../support/build.js";
import { at, EXCHANGE, Host, OWN } from "../../support/host.js";
import { sip } from "../../support/wire.js";

const to = OWN;
const STOPPED = crgt([FREE], { restart: true, to });

/** Each step is a message from the exchange, "answer", or seconds to wait. */
function call(steps, options) {
  const host = Host.ringing("sip", options);
  for (const step of steps) {
    if (typeof step === "number") host.wait(step * 1000);
    else if (step === "answer") host.answer();
    else host.isup("APM", step);
    while (host.call.pending > 0) host.confirm();
  }
  host.told = host.toSip.flatMap(([, ...messages]) => messages);
  expect(host.release()).toBeUndefined();
  return host;
}

test("a delayed tariff after STOP goes at START, as a restart", () => {
  const followOn = [once(200, 60), rate(5)];
  const host = call([
    crgt([rate(0)]),
    "answer",
    1,
    stop(),
    1,
    crgt(followOn, { delay: true, to }),
    90,
    start(),
    30,
  ]);
  expect(host.told.slice(1)).toEqual([STOPPED, crgt(followOn, { restart: true, to })]);
  expect([host.outcomes[2], host.totals]).toEqual(["discarded awaits-start", ["2", "2"]]);
});

test("a tariff after STOP begins at its first subtariff", () => {
  const host = call([crgt([rate(1)]), "answer", 70, stop(), 5, crgt([once(50, 60), rate(9)], { to }), 10]);
  expect([host.notes, host.totals]).toEqual([
    ["stop-as-tariff", "tariff-after-stop"],
    ["1.2", "1.2"],
  ]);
});

test("a tariff that is stopped before it begins keeps SIP waiting, for the set-up charge of the next", () => {
  const second = crgt(format([rate(1)], { setup: 30 }), { to });
  const host = call([crgt([rate(9)], { delay: true }), "answer", 5, stop(), 5, second, 10]);
  expect(host.told.slice(1)).toEqual([crgt([FREE], { restart: true, delay: true, to }), second]);
  expect(host.totals).toEqual(["0.4", "0.4"]);
});

test("STOP's attempt charge goes as an add-on, and then so must a set-up charge", () => {
  const first = crgt(format([], { attempt: 7 }), { delay: true });
  const host = call([
    first,
    "answer",
    stop(true),
    crgt(format([], { setup: 30 }), { delay: true, to }),
    start(),
  ]);
  expect(host.told.filter((one) => one.aocrg)).toEqual([aocrg(7, { to }), aocrg(30, { to })]);
  expect(host.totals).toEqual(["0.37", "0.37"]);
});

test.each([
  ["fails", [], "0.18"],
  ["is answered", ["answer"], "0.37"],
])("before answer it joins the tariff's own, and is paid when the call %s", (_, end, total) => {
  const second = crgt(format([], { attempt: 11, setup: 30 }), { to, next: [], at: 60 });
  const host = call([crgt(format([], { attempt: 7 })), stop(true), second, ...end]);
  const { currentTariffCurrency, tariffSwitchCurrency } = host.told[2].crgt.chargingTariff.tariffCurrency;
  expect([currentTariffCurrency, tariffSwitchCurrency.nextTariffCurrency]).toEqual([
    format([], { attempt: 18, setup: 30 }),
    format([], { attempt: 7 }),
  ]);
  expect(host.totals).toEqual([total, total]);
});

test("after that, a STOP in the call takes the tariff's own attempt charge alone", () => {
  const host = call([
    crgt(format([], { attempt: 7 })),
    stop(true),
    crgt(format([], { attempt: 11 }), { to }),
    "answer",
    stop(true),
  ]);
  expect(host.totals).toEqual(["0.18", "0.18"]);
});

test.each(["current", "next"])("a sum too large for the %s tariff's field is reported", (which) => {
  const withAttempt = (pulses, more) => {
    const message = pulseCrgt([[0, 0]], more);
    const { tariffPulse } = message.crgt.chargingTariff;
    const large = { ...tariffPulse.currentTariffPulse, callAttemptChargePulse: pulses };
    if (more && which === "next")
      tariffPulse.tariffSwitchPulse = { nextTariffPulse: large, tariffSwitchoverTime: 37 };
    else tariffPulse.currentTariffPulse = large;
    return message;
  };
  const host = Host.ringing("sip");
  for (const message of [withAttempt(200), stop(true), withAttempt(100, { to })]) {
    host.isup("APM", message);
    host.confirm();
  }
  host.until(at("09:20"));
  expect(host.notes.at(-1)).toBe("attempt-charge-dropped");
  expect(host.release()).toMatchObject({
    isup: { total: "300" },
    sip: { total: "100" },
    tariffs: [{ id: 3 }],
  });
});

test("what one add-on cannot hold goes in two", () => {
  const first = pulseCrgt([[0, 0]]);
  first.crgt.chargingTariff.tariffPulse.currentTariffPulse.callAttemptChargePulse = 200;
  const second = structuredClone({ crgt: { ...first.crgt, destinationIdentification: to } });
  const host = Host.ringing("sip", {}, {}, []);
  for (const message of [first, stop(true), second, stop(true)]) host.isup("APM", message);
  host.answer();
  while (host.call.pending > 0) host.confirm();
  expect(host.toSip.at(-1).filter((one) => one.aocrg)).toEqual([
    pulseAocrg(255, { to }),
    pulseAocrg(145, { to }),
  ]);
  expect(host.totals).toEqual(["400", "400"]);
});

test("START across a switch-over carries the tariff that applies by then, and one still to come", () => {
  const tariff = crgt([rate(1)], { delay: true, next: format([rate(2)], { setup: 5 }), at: 37 });
  const after = call([tariff, "answer", 1000, start(), 10]);
  expect([after.told[1], after.totals]).toEqual([crgt(format([rate(2)], { setup: 5 })), ["0.25", "0.25"]]);
  const before = call([tariff, "answer", 890, start(), 20]);
  expect(before.totals).toEqual(["0.3", "0.3"]);
});

test.each([
  ["both tariffs", [rate(1)], true, {}, true],
  ["both tariffs", [rate(1)], false, { switchover: "restart" }, false],
  ["a next tariff alone", undefined, true, {}, false],
  ["a next tariff alone", undefined, false, { switchover: "restart" }, true],
])("a switch-over that passes while %s must wait is carried out", (_, current, restart, meter, restarts) => {
  const host = Host.answered("sip", { meter, sipTimeoutMs: 300_000 });
  host.until(at("09:14"));
  host.isup("APM", crgt([rate(1)]));
  host.isup("APM", crgt(current, { next: [rate(2)], at: 37, restart, to }));
  host.until(at("09:16"));
  host.confirm();
  // Within a quarter of an hour it still reads as just passed.
  expect(host.toSip[1][1].crgt.chargingTariff.tariffCurrency.tariffSwitchCurrency).toBeDefined();
  host.isup("APM", crgt(current, { next: [rate(3)], at: 37, restart, to }));
  host.now = at("09:29:30");
  host.confirm();
  expect(host.toSip[2][1]).toEqual(crgt([rate(3)], { restart: restarts, to }));
});

test("STOP and START name their operators", () => {
  const other = crgt([rate(10)], { from: id("0.2.262.3.1", 1), delay: true });
  const host = call([
    crgt([rate(1)], { delay: true }),
    other,
    "answer",
    start(["0.2.262.3"]),
    5,
    start(),
    5,
    stop(false, ["0.2.262.1"]),
    5,
  ]);
  expect([host.told.length, host.totals]).toEqual([5, ["1.55", "1.55"]]);
});

test("tariffs that add up by option are each stopped", () => {
  const second = crgt([rate(2)], { from: id("0.2.262.1.1", 2) });
  const host = call([crgt([rate(1)]), second, "answer", 10, stop(), 10], {
    meter: { replaceBy: "origination" },
  });
  expect([host.told.length, host.totals]).toEqual([4, ["0.3", "0.3"]]);
});

test("a STOP is told even where the same free tariff may have been lost before", () => {
  const host = Host.answered("sip");
  for (const [message, status] of [
    [crgt([rate(1)]), 200],
    [stop(), 408],
    [crgt([rate(2)], { delay: true, to }), 200],
  ]) {
    host.isup("APM", message);
    host.confirm(status);
  }
  expect(host.toSip.slice(1)).toEqual(Array(2).fill(["info", STOPPED]));
});

test("toward an exchange that runs a free tariff for a lost fork, the host's START and STOP are made up", () => {
  const run = (signal) => {
    const host = Host.ringing("isup");
    host.sip(sip(183, { tariffs: [crgt([rate(9)])] }).replace("tag=callee", "tag=loser"));
    host.accept().answer().accept();
    host.info([crgt(format([rate(1)], { setup: 30, attempt: 7 }), { delay: true })]);
    host.effects = [];
    host.handle(signal);
    for (let turn = 0; turn < 3; turn++) host.accept().accept(true, OWN);
    host.wait(10_000);
    return [host.toIsup.map(([, message]) => Object.keys(message)[0]), host.totals];
  };
  expect(run({ type: "sendStart" })).toEqual([
    ["start", "crgt", "aocrg"],
    ["0.4", "0.4"],
  ]);
  expect(run({ type: "sendStop", callAttemptChargesApplicable: true })).toEqual([
    ["aocrg", "stop"],
    ["0.07", "0.07"],
  ]);
  expect(run({ type: "sendStop" })).toEqual([["stop"], ["0", "0"]]);
});

test.each([false, true])(
  "and so is the set-up charge after a STOP of that free tariff (delayed: %s)",
  (delay) => {
    const host = Host.ringing("isup");
    host.sip(sip(183, { tariffs: [crgt([rate(9)])] }).replace("tag=callee", "tag=loser"));
    host.accept().answer().accept().handle({ type: "sendStop" });
    host.accept(true, OWN).info([crgt(format([], { setup: 30 }), { delay })]);
    if (delay) host.accept().handle({ type: "sendStart" });
    host.accept(true, delay ? OWN : undefined).accept();
    expect([host.toIsup.at(-1)[1], host.totals]).toEqual([aocrg(30, { to: EXCHANGE }), ["0.3", "0.3"]]);
  },
);
