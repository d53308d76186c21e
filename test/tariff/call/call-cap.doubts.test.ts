// The cap on a call while it is not known what a side holds. The dearest reading decides.
import { expect, test } from "vitest";
import { aocrg, crgt, format, id, pulseAocrg, rate, stop } from "../../support/build.js";
import { Host, OWN } from "../../support/host.js";
import { isup, sip } from "../../support/wire.js";

const OTHER = id("0.2.262.3.1", 1);
const CAPPED = { caps: { currency: "EUR", perCall: "1.00" } };
const secondsLeft = (host) => (host.timers.get("Tcap") - host.now) / 1000;
const fork = (tag, status, tariffs) => sip(status, { tariffs }).replace("tag=callee", `tag=${tag}`);

/** An answered call from SIP at one cent a second, so its cap pays for 100 s. */
function running(cents = 1, options = CAPPED) {
  const host = Host.answered("sip", options);
  host.isup("APM", crgt([rate(cents)]));
  host.confirm();
  return host;
}

test("the cap's timer is set once, and again only when its moment moves", () => {
  const host = running();
  const timers = () => host.effects.filter(({ timer }) => timer === "Tcap").map(({ type, ms }) => ms ?? type);
  host.handle({ type: "timeout", timer: "Tcrga:9" });
  expect(timers()).toEqual([100_000]);
  host.isup("APM", aocrg(10, { to: OWN }));
  host.confirm();
  host.release();
  expect(timers()).toEqual([100_000, "stopTimer", 90_000, "stopTimer"]);
});

test("a call that has reached its cap takes a STOP, and nothing else", () => {
  const host = running();
  host.wait(100_000);
  host.isup("APM", crgt([rate(0)], { to: OWN }));
  host.isup("APM", stop());
  expect(host.crgas).toEqual([true, false, true]);
  expect(host.of("outcome")[1].outcome.detail).toBe("the call has reached the cap of EUR 1.00 (perCall)");
});

test("a cheaper tariff that SIP has not confirmed does not lengthen the call", () => {
  const host = running(2);
  host.isup("APM", crgt([rate(1)], { to: OWN, restart: true }));
  expect(secondsLeft(host)).toBe(50);
  host.confirm();
  expect(secondsLeft(host)).toBe(100);
});

test("a cheaper tariff that the exchange has not accepted does not lengthen the call", () => {
  const host = Host.answered("isup", CAPPED);
  host.info([crgt([rate(2)])]);
  host.accept().info([crgt([rate(1)], { restart: true })]);
  expect(secondsLeft(host)).toBe(50);
  expect(secondsLeft(host.accept())).toBe(100);
});

test.each([["in money", (amount) => aocrg(amount, { to: OWN }), CAPPED]])(
  "an add-on %s that waits for a side on a dearer tariff counts on top of that",
  (_, addOn, options) => {
    const host = running(2, options);
    host.isup("APM", crgt([rate(1)], { to: OWN, restart: true }));
    host.isup("APM", addOn(20));
    // SIP may still charge 2 cents a second, and is yet to be told of 20 cents.
    expect(secondsLeft(host)).toBe(40);
  },
);

test("a request must fit beside what waits for a side that has paid more", () => {
  const host = running(2);
  host.isup("APM", crgt([rate(0)], { to: OWN, restart: true }));
  host.wait(20_000);
  // ISUP is at 0, and SIP may be at 0.40.
  for (const cents of [30, 31, 30]) host.isup("APM", aocrg(cents, { to: OWN }));
  expect(host.crgas.slice(2)).toEqual([true, false, true]);
});

test("pulses that wait count at their price", () => {
  const host = Host.answered("sip", { ...CAPPED, meter: { pulsePrice: "0.10" } });
  for (const pulses of [4, 4, 3, 2])
    host.isup("APM", pulseAocrg(pulses, { to: host.crgas.length ? OWN : undefined }));
  expect(host.crgas).toEqual([true, true, false, true]);
});

test("of many tariffs in doubt, all from any one on may have been lost", () => {
  const host = running(1, { ...CAPPED, sipTimeoutMs: 100 });
  for (const cents of [0, 4, 0, 0, 0, 0]) {
    host.isup("APM", crgt([rate(cents)], { to: OWN, restart: true }));
    host.confirm(408);
  }
  expect(secondsLeft(host)).toBe(25);
});

test("a tariff that SIP has refused does not shorten the call once ISUP has left it too", () => {
  const host = running();
  host.isup("APM", crgt([rate(4)], { to: OWN, restart: true }));
  host.confirm(400);
  host.isup("APM", crgt([rate(0)], { to: OWN, restart: true }));
  host.confirm(400);
  expect(secondsLeft(host)).toBe(100);
});

test("an add-on in a 200 must fit beside the set-up charge that the answer takes", () => {
  const host = Host.ringing("isup", CAPPED);
  const tariff = crgt(format([], { setup: 60, attempt: 10 }));
  host.sip(sip(200, { tariffs: [tariff, aocrg(41)] }), isup("ANM"));
  expect(host.outcomes).toEqual(["refused over-cap"]);
});

test("a fork's tariff must fit beside its own earlier one, which a rival's cheaper one only seems to replace", () => {
  const host = Host.ringing("isup", CAPPED);
  const setUp = (cents, from) => crgt(format([], { setup: cents }), { from });
  host.sip(fork("a", 183, [setUp(60)]));
  host.accept().sip(fork("b", 183, [setUp(10)]));
  host.accept().sip(fork("a", 183, [setUp(41, OTHER)]));
  expect(host.outcomes.slice(2)).toEqual(["refused over-cap"]);
  host.sip(fork("b", 183, [setUp(41, OTHER)]));
  expect(host.accept(true, OTHER).outcomes.slice(3)).toEqual(["delivered confirmed"]);
});

test("the cap holds on a call that is long enough for its accounts to be folded", () => {
  const host = running();
  for (let count = 0; count < 20; count++) {
    host.isup("APM", aocrg(1, { to: OWN }));
    host.confirm();
  }
  expect(secondsLeft(host)).toBe(80);
  expect([host.total, host.release(), ...host.totals]).toEqual(["0.2", undefined, "0.2", "0.2"]);
});
