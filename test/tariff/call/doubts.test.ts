// Charges that a far end may have taken although the two accounts agree.
import { describe, expect, test } from "vitest";
import { createInterworking } from "../../../src/host/embed/index.js";
import { aocrg, crgt, format, rate } from "../../support/build.js";
import { at, Host, OWN } from "../../support/host.js";
import { app, isup, sip } from "../../support/wire.js";

const WITH_SET_UP = crgt(format([rate(1)], { setup: 50, attempt: 5 }));
const reports = (host) => host.of("discrepancy").map(({ discrepancy }) => discrepancy);
const totalsOf = ({ isup, sip }) => [isup.total, sip.total];

describe("an answer that crosses the release", () => {
  // The callee takes the set-up charge of 0.50 and its first second. We have billed the attempt charge.
  test.each(["before", "after"])("from the exchange is reported, %s the host's release", (when) => {
    const host = Host.ringing("sip");
    host.isup("APM", WITH_SET_UP);
    host.confirm();
    host.handle([
      { type: "cleared", side: "sip" },
      { type: "isupSending", message: isup("REL") },
    ]);
    if (when === "after") expect(host.release()).toBeUndefined();
    host.isup("ANM");
    host.isup("ANM");
    host.release();
    expect(reports(host).map(totalsOf)).toEqual([["0.51", "0.05"]]);
    expect([reports(host)[0].certain, host.total]).toEqual([false, "0.05"]);
  });

  test.each(["sipReceived", "sipIgnored"])("from SIP is reported with the tariff in it, by %s", (type) => {
    const host = Host.ringing("isup");
    host.isup("REL");
    host.release();
    host.handle({ type, message: sip(200, { tariffs: [WITH_SET_UP] }) });
    expect(reports(host).map(totalsOf)).toEqual([["0", "0.51"]]);
  });

  test("is reported where the host has held it back", () => {
    const host = Host.ringing("isup");
    host.handle({ type: "sipIgnored", message: sip(200, { tariffs: [WITH_SET_UP] }) });
    expect(totalsOf(host.release())).toEqual(["0", "0.51"]);
  });

  test("is no difference where the call is free", () => {
    const host = Host.ringing("sip");
    host.release();
    host.isup("ANM");
    expect(reports(host)).toEqual([]);
  });

  test("is still known to a call that was saved in between", () => {
    const host = Host.ringing("sip");
    host.isup("APM", WITH_SET_UP);
    host.confirm();
    host.release();
    host.call = createInterworking({ network: OWN.networkIdentification }).restoreCall(host.call.save());
    host.isup("ANM");
    expect(reports(host).map(totalsOf)).toEqual([["0.51", "0.05"]]);
  });
});

describe("a request that is accepted after Tcrga", () => {
  const late = (callOptions) => {
    const host = Host.answered("isup", {}, callOptions);
    host.info([aocrg(199)], { fromCallee: true });
    host.wait(11_000);
    return host;
  };

  test("is metered, if it is an add-on", () => {
    const host = late().accept();
    const metered = host.of("metered").filter(({ event }) => event.message?.aocrg);
    expect([metered.length, host.total, host.release()]).toEqual([1, "1.99", undefined]);
  });

  test("is reported, once the call is clearing", () => {
    const host = late();
    host.handle({ type: "cleared", side: "sip" });
    const report = host.accept().release();
    expect([totalsOf(report), report.recorded.total]).toEqual([["1.99", "1.99"], "0"]);
  });
});

test("an add-on whose CRGA had no confirmation is in doubt at the exchange", () => {
  const host = Host.answered("sip");
  const [{ message }] = host.handle({ type: "isupReceived", message: isup("APM", app(aocrg(199))) });
  host.confirm();
  host.handle({ type: "isupUnconfirmed", message });
  expect(host.release()).toMatchObject({ certain: false, tariffs: [{ isup: "maybe", sip: "yes" }] });
  expect(host.total).toBe("1.99");
});

test.each([
  [10, /stood still for 20000 ms/],
  [0, undefined],
])("a standstill at %i cents a second", (cents, detail) => {
  const host = Host.answered("sip");
  host.isup("APM", crgt([rate(cents)]));
  host.confirm();
  host.now += 21_000;
  host.handle({ type: "standstill", from: host.now - 20_000, to: host.now });
  expect(host.release()?.detail).toEqual(detail && expect.stringMatching(detail));
});

// The call runs from 09:00 to 09:10 by its own clock.
test.each([
  ["forward over it", 38, 3_600_000, true],
  ["back, with the switch-over still far ahead", 38, -3_600_000, false],
  ["forward, but not as far", 48, 3_600_000, false],
])("a wall clock that is set %s puts a switch-over in doubt, or not", (_, quarterHours, ms, inDoubt) => {
  const host = Host.answered("sip");
  host.isup("APM", crgt([rate(2)], { next: [rate(1)], at: quarterHours }));
  host.confirm();
  host.until(at("09:10"));
  host.handle({ type: "clockSet", ms });
  expect([host.release() !== undefined, host.total]).toEqual([inDoubt, "12"]);
});
