import { describe, expect, test } from "vitest";
import { createInterworking } from "../../../src/host/embed/index.js";
import {
  aocrg,
  crgt,
  format,
  id,
  once,
  pulseAocrg,
  pulseCrgt,
  rate,
  start,
  stop,
} from "../../support/build.js";
import { at, Host, OWN } from "../../support/host.js";
import { isup, sip } from "../../support/wire.js";

const OTHER = id("0.2.262.3.1", 1);
const capped = (caps, more) => ({ caps: { currency: "EUR", ...caps }, ...more });
const refusals = (host) => host.outcomes.filter((one) => one.startsWith("refused"));

/** Runs the timers until the call asks for release, and gives that moment. */
function untilCut(host) {
  for (let left = 20; left > 0 && host.of("release").length === 0 && host.timers.size > 0; left--)
    host.until(Math.min(...host.timers.values()));
  return host.of("release").length > 0 ? host.now : undefined;
}

describe.each([
  ["isup", "sip"],
  ["sip", "isup"],
])("tariffs from %s", (from, caller) => {
  /** Offers a request, has the other side confirm it, and says whether it was taken. */
  function offer(host, message) {
    const before = refusals(host).length;
    const origin = Object.values(message)[0].originationIdentification;
    const signal = message.start ?? message.stop;
    if (from === "isup") host.isup("APM", message);
    else if (signal)
      host.handle({ type: message.start ? "sendStart" : "sendStop", ...signal.stopIndicators });
    else host.info([message]);
    if (refusals(host).length > before) {
      expect(refusals(host).at(-1)).toBe("refused over-cap");
      return false;
    }
    for (let left = 4; left > 0 && host.call.pending > 0; left--)
      if (from === "isup") host.confirm();
      else host.accept(true, Object.values(host.toIsup.at(-1)[1])[0].originationIdentification ?? origin);
    return true;
  }
  // Without it, a later request from ISUP would have to name our identifier.
  const lax = (options) => ({ disabledRules: ["missing-destination"], ...options });
  const answered = (caps, more) => Host.answered(caller, lax(capped(caps, more)));
  const ringing = (caps, more) => Host.ringing(caller, lax(capped(caps, more)));
  const priced = { meter: { pulsePrice: "0.05" } };
  const cycle = (steps) => crgt(format(steps, { cyclic: true }));

  test.each([
    ["a rate at the cap", crgt([rate(5)]), {}, true],
    ["a later subtariff", crgt([rate(5, 10), rate(6)]), {}, false],
    ["the next tariff", crgt([rate(1)], { next: [rate(6)], at: 80 }), {}, false],
    ["a time unit of a minute", crgt([rate(300)]), { meter: { timeUnitMs: 60_000 } }, true],
    ["a time unit of 999 ms", crgt([rate(5)]), { meter: { timeUnitMs: 999 } }, false],
    ["a cycle of one-time charges at the cap", cycle([once(50, 10)]), {}, true],
    ["a shorter cycle", cycle([once(50, 9)]), {}, false],
    ["a cycle with a pause", cycle([once(100, 1), rate(0, 19)]), {}, true],
    [
      "a cycle that cuts its intervals short",
      cycle([rate(300, 59)]),
      { meter: { timeUnitMs: 60_000 } },
      false,
    ],
    ["charges at the cap", crgt(format([once(100, 1)], { setup: 100, attempt: 100 })), {}, true],
    ["a set-up charge", crgt(format([], { setup: 101 })), {}, false],
    ["an attempt charge", crgt(format([], { attempt: 101 })), {}, false],
    ["a one-time charge", crgt([rate(1, 5), once(101)]), {}, false],
    ["an add-on", aocrg(101), {}, false],
    ["another currency", crgt([rate(1)], { currency: "USD" }), {}, false],
    ["noIndication within the cap", crgt([rate(5)], { currency: "XXX" }), {}, true],
    ["noIndication over it", crgt([rate(6)], { currency: "XXX" }), {}, false],
    ["pulses without a price", pulseCrgt([[1, 197]]), {}, false],
    ["a pulse a second", pulseCrgt([[1, 17]]), priced, true],
    ["a pulse every 950 ms", pulseCrgt([[1, 16]]), priced, false],
    ["20 pulses", pulseAocrg(20), priced, true],
    ["21 pulses", pulseAocrg(21), priced, false],
    ["the rule switched off", aocrg(101), { disabledRules: ["over-cap"] }, true],
  ])("3.00 a minute and 1.00 a charge: %s", (_, message, more, taken) => {
    const host = answered({ perMinute: "3", perCharge: "1.00" }, more);
    expect(offer(host, message)).toBe(taken);
    if (from === "isup") expect(host.crgas).toEqual([taken]);
    expect((from === "isup" ? host.toSip : host.toIsup).length).toBe(taken ? 1 : 0);
  });

  test.each([
    ["interval-start", 33_000],
    ["interval-end", 33_999],
  ])("0.03 a second under 1.00, charged at %s", (chargeAt, ms) => {
    const host = answered({ perCall: "1" }, { meter: { chargeAt } });
    offer(host, crgt([rate(3)]));
    expect(untilCut(host) - at("09:00")).toBe(ms);
    expect([host.release(), host.total, host.totals, host.timers.size]).toEqual([
      undefined,
      "0.99",
      ["0.99", "0.99"],
      0,
    ]);
  });

  test("operators add up under perCall, and not under perMinute", () => {
    const host = answered({ perMinute: "3", perCall: "1" });
    expect([offer(host, crgt([rate(5)])), offer(host, crgt([rate(5)], { from: OTHER }))]).toEqual([
      true,
      true,
    ]);
    expect(untilCut(host) - at("09:00")).toBe(10_000);
  });

  test("add-ons and restarts are taken up to the cap, and bring the end forward", () => {
    const host = answered({ perCall: "2" });
    const again = crgt([once(60, 10), rate(1)], { restart: true });
    const taken = [again, again, again, again, aocrg(21), aocrg(15)].map((one) => offer(host, one));
    expect(taken).toEqual([true, true, true, false, false, true]);
    expect(untilCut(host) - at("09:00")).toBe(15_000);
  });

  test("what falls due at answer, at START or as an attempt charge must fit", () => {
    const host = ringing({ perCall: "1" });
    const tariffs = [
      crgt(format([once(51, 10)], { setup: 50 })),
      crgt(format([], { setup: 101 }), { delay: true }),
      crgt(format([], { attempt: 101 })),
      crgt(format([once(50, 10)], { setup: 50, attempt: 100 })),
      crgt(format([], { setup: 1 }), { from: OTHER }),
    ];
    expect(tariffs.map((one) => offer(host, one))).toEqual([false, false, false, true, false]);
  });

  test("a START or a STOP whose charge no longer fits is refused", () => {
    const host = answered({ perCall: "1" });
    offer(host, crgt(format([], { setup: 60, attempt: 60 }), { delay: true }));
    offer(host, aocrg(50, { from: OTHER }));
    expect([start(), stop(true), stop()].map((one) => offer(host, one))).toEqual([false, false, true]);
  });

  test("a ringing call is released before a switch-over to a set-up charge over the cap", () => {
    const host = ringing({ perCall: "1" });
    expect(offer(host, crgt([], { next: format([], { setup: 101 }), at: 37 }))).toBe(true);
    expect(untilCut(host)).toBe(at("09:15") - 1);
  });

  test("no timer is longer than setTimeout can hold", () => {
    const host = answered({ perCall: "50000" });
    offer(host, crgt([rate(1)]));
    expect(untilCut(host) - at("09:00")).toBe(5e9);
    expect(Math.max(...host.of("startTimer").map(({ ms }) => ms))).toBe(2 ** 31 - 1);
  });

  test.each([
    [-5, 0],
    [3, 0],
    [4000, 1],
  ])("a timer that is off by %i ms changes no bill", (off, warnings) => {
    const host = answered({ perCall: "1" });
    offer(host, crgt([rate(10)]));
    host.now += 10_000 + off;
    host.timers.delete("Tcap");
    host.handle({ type: "timeout", timer: "Tcap" });
    expect(untilCut(host) - at("09:00")).toBe(10_000 + Math.max(off, 0));
    expect(offer(host, aocrg(1))).toBe(false);
    host.release();
    expect([host.total, ...host.totals, host.warnings.length]).toEqual(["1", "1", "1", warnings]);
    expect(host.of("metered").at(-1).event).toEqual({ type: "release", at: at("09:00:10") });
  });

  test("pulses run out at their price, and a free tariff stops the timer", () => {
    const host = answered({ perCall: "0.5" }, priced);
    offer(host, pulseCrgt([[3, 197]]));
    expect(host.timers.get("Tcap") - host.now).toBe(30_000);
    offer(host, pulseCrgt([[0, 0]]));
    expect(untilCut(host)).toBeUndefined();
  });

  test("with the rule off nothing is refused, and the call is still released", () => {
    const host = answered({ perCall: "1" }, { disabledRules: ["over-cap"] });
    expect([offer(host, aocrg(101)), untilCut(host)]).toEqual([true, at("09:00")]);
  });
});

test("the add-ons of one INFO count together", () => {
  const host = Host.answered("isup", capped({ perCall: "1" }));
  expect(host.info([aocrg(60), aocrg(60)])).toBe(400);
  expect(host.outcomes).toEqual(["refused refused-together", "refused over-cap"]);
});

test("another fork's tariff does not hide what this one has announced", () => {
  const host = Host.ringing("isup", capped({ perCall: "1" }));
  const tariffs = [
    ["a", crgt(format([], { setup: 60 }))],
    ["b", crgt([rate(1)])],
    ["a", crgt(format([], { setup: 60 }), { from: OTHER })],
  ];
  for (const [index, [fork, tariff]] of tariffs.entries())
    host.sip(
      sip(183, { tariffs: [tariff], headers: [`RSeq: ${index + 1}`] }).replace("tag=callee", `tag=${fork}`),
    );
  host.sip(sip(200).replace("tag=callee", "tag=a"), isup("ANM"));
  expect([refusals(host), host.totals[1]]).toEqual([["refused over-cap"], "0.6"]);
});

test.each([
  [{ perCall: 5 }, "caps.perCall"],
  [{ perMinute: "1,50" }, "caps.perMinute"],
  [{ perCharge: "-1" }, "caps.perCharge"],
  [{ currency: "eur" }, "caps.currency"],
  [{ currency: "XXX" }, "caps.currency"],
  [{ perHour: "1" }, "caps.perHour"],
  [null, "caps"],
])("the caps %j are refused by name", (caps, path) => {
  expect(() => createInterworking({ network: OWN.networkIdentification, caps })).toThrow(
    expect.objectContaining({ code: "invalid-option", path }),
  );
});

test("an add-on that makes up for a tariff in doubt is left out where it could pass the cap", () => {
  const host = Host.ringing("isup", capped({ perCall: "0.5" }, { orderHoldMs: 0 }));
  for (const setup of [20, 40])
    host.sip(sip(183, { tariffs: [crgt(format([], { setup }))], headers: [`RSeq: ${setup / 20}`] }));
  // If the first never arrived, the exchange takes the second's 0.40, and 0.20 more would be too much.
  host.answer().wait(10_000);
  host.accept().accept();
  expect([host.toIsup.filter(([, { aocrg: addOn }]) => addOn), host.notes.includes("over-cap")]).toEqual([
    [],
    true,
  ]);
});
