// What came before the answer crosses before it, and what was accepted crosses before the end.
import { describe, expect, test } from "vitest";
import { aocrg, crgt, format, id, once, rate } from "../../support/build.js";
import { EXCHANGE, Host, OWN } from "../../support/host.js";
import { isup, sip } from "../../support/wire.js";

const SETUP = (setup, more) => crgt(format([rate(1)], { setup }), more);
const send = (host, type) => host.handle({ type: "isupSending", message: isup(type) });
const carriers = (host) => host.of("sendSip").map(({ carrier, bodies }) => `${carrier}:${bodies.length}`);

describe("the ANM", () => {
  function answeredBehind(options, count = 2) {
    const host = Host.ringing("isup", options);
    host.sip(sip(183, { tariffs: [100, 199, 300].slice(0, count).map((setup) => SETUP(setup)) }));
    return host.answer();
  }

  test("waits for the CRGA that lets the last tariff go, and carries that", () => {
    const host = answeredBehind({}, 3);
    expect(host.sentTypes).toEqual(["APM"]);
    host.accept();
    expect(host.sentTypes).toEqual(["APM", "APM"]);
    host.accept().accept().wait(10_000);
    expect(host.toIsup.at(-1)).toEqual(["ANM", SETUP(300, { to: EXCHANGE })]);
    expect([host.totals, host.timers.size, host.release()]).toEqual([["3.1", "3.1"], 0, undefined]);
  });

  test("does not wait for a tariff that has gone, and what came after it follows it", () => {
    const host = answeredBehind({}, 1);
    expect(host.sentTypes).toEqual(["APM", "ANM"]);
    const held = answeredBehind();
    held.info([aocrg(5, { from: id("0.2.262.3.1", 1) })]);
    send(held, "CPG");
    held.accept();
    expect([held.sentTypes, held.toIsup.at(-1)[0]]).toEqual([["APM", "ANM", "CPG"], "CPG"]);
  });

  test.each([
    [{}, 5000],
    [{ orderHoldMs: 200 }, 200],
    [{ orderHoldMs: 0 }, 0],
  ])("with %o goes after %i ms, and the rest of the set-up charge follows as an add-on", (options, ms) => {
    const host = answeredBehind(options);
    if (ms > 0) host.wait(ms - 1);
    expect(host.sentTypes).toEqual(ms > 0 ? ["APM"] : ["APM", "ANM"]);
    host.wait(1);
    expect(host.sentTypes).toEqual(["APM", "ANM"]);
    host.accept().accept().accept();
    expect(host.toIsup.at(-1)).toEqual(["APM", aocrg(99, { to: EXCHANGE })]);
    expect(host.notes).toEqual(expect.arrayContaining(["overtaken-by-answer", "charge-moved"]));
  });

  test("a set-up charge that the exchange took, and should not have, is reported with its cause", () => {
    const host = Host.ringing("isup", { orderHoldMs: 0 });
    host.sip(sip(183, { tariffs: [SETUP(300), SETUP(100)] }));
    host.answer().accept().accept();
    expect(host.release()).toMatchObject({ isup: { total: "3" }, sip: { total: "1" }, tariffs: [{ id: 2 }] });
  });

  test("is not sent once the exchange has released, and is sent at the host's release", () => {
    const overtaken = answeredBehind();
    overtaken.isup("REL");
    const released = answeredBehind();
    released.release();
    expect([overtaken.sentTypes, released.sentTypes, overtaken.timers.size]).toEqual([
      ["APM"],
      ["APM", "ANM"],
      1,
    ]);
  });

  test("is the host's own, even if the host reuses its buffer", () => {
    const host = Host.ringing("isup");
    host.sip(sip(183, { tariffs: [SETUP(1), SETUP(2)] }));
    const message = isup("CON");
    host.sip(sip(200), message);
    message.fill(0);
    host.wait(5000);
    expect(host.of("sendIsup").at(-1).message).toEqual(isup("CON"));
  });
});

describe("the 200", () => {
  function answeredBehind(options, first = SETUP(100)) {
    const host = Host.ringing("sip", options);
    host.isup("APM", first);
    host.isup("ANM", SETUP(199, { to: OWN }));
    host.handle({
      type: "sipSending",
      carrier: "200",
      content: { headers: [["Content-Type", "application/sdp"]], body: "v=0" },
    });
    return host;
  }

  test("waits for the PRACK, and carries what waited", () => {
    const host = answeredBehind();
    host.isup("APM", aocrg(5, { to: OWN }));
    expect(carriers(host)).toEqual(["reliable-1xx:1"]);
    host.confirm();
    expect(Buffer.from(host.of("sendSip")[1].content.body).toString()).toContain("v=0");
    host.confirm();
    host.confirm();
    expect(carriers(host)).toEqual(["reliable-1xx:1", "200:1", "info:1"]);
    expect([host.totals, host.timers.size]).toEqual([["2.04", "2.04"], 0]);
  });

  test("goes without the PRACK after a while, with the unconfirmed tariff again", () => {
    const host = answeredBehind();
    host.wait(3000);
    host.handle({ type: "sipSending", carrier: "200" });
    host.wait(1999);
    expect(carriers(host)).toEqual(["reliable-1xx:1"]);
    host.wait(1);
    host.confirm();
    expect([carriers(host), host.notes, host.outcomes]).toEqual([
      ["reliable-1xx:1", "200:2"],
      ["sent-again"],
      ["delivered confirmed", "delivered confirmed"],
    ]);
    expect([host.totals[1], host.release()]).toEqual(["1.99", undefined]);
  });

  test("but not with one that the exchange has since been refused", () => {
    const host = Host.ringing("sip", { holdMs: 1000 });
    host.isup("APM", SETUP(100));
    host.answer().wait(5000);
    expect(host.outcomes).toEqual(["undelivered sip-timeout"]);
    expect(
      host.toSip.at(-1)[1].crgt.chargingTariff.tariffCurrency.currentTariffCurrency.callSetupChargeCurrency,
    ).toBeUndefined();
  });

  test("is not sent once the caller has gone, and is sent at the host's release", () => {
    const gone = answeredBehind();
    gone.handle({ type: "cleared", side: "sip" });
    const released = answeredBehind();
    released.release();
    expect([carriers(gone), gone.timers.size, carriers(released)]).toEqual([
      ["reliable-1xx:1"],
      0,
      ["reliable-1xx:1", "200:2"],
    ]);
  });
});

describe("the REL", () => {
  function hungUpBehind(options) {
    const host = Host.answered("isup", options);
    host.effects = [];
    for (const amount of [1, 2, 3]) host.info([aocrg(amount)]);
    host.sip(sip("BYE", { cseq: 50, fromCallee: true }), isup("REL"));
    return host;
  }

  test("waits until every add-on has gone", () => {
    const host = hungUpBehind();
    host.accept();
    expect(host.sentTypes).toEqual(["APM", "PRI"]);
    host.accept().accept();
    expect([host.sentTypes, host.totals, host.release()]).toEqual([
      ["APM", "PRI", "PRI", "REL"],
      ["0.06", "0.06"],
      undefined,
    ]);
  });

  test("goes after a while, with the rest ahead of it", () => {
    const host = hungUpBehind();
    host.wait(5000);
    expect(host.sentTypes).toEqual(["APM", "PRI", "PRI", "REL"]);
    host.accept();
    expect(host.notes).not.toContain("ambiguous-crga");
    // The one CRGA may be that of any of the three.
    expect(host.release().tariffs.map((one) => one.isup)).toEqual(["maybe", "maybe", "maybe"]);
  });

  test("of a caller who gives up does not wait, lest the exchange answer", () => {
    const host = Host.ringing("sip");
    host.info([SETUP(1)]);
    host.info([SETUP(2)]);
    send(host, "REL");
    expect(host.sentTypes).toEqual(["APM", "REL"]);
  });

  test("of a callee who fails waits for the attempt charge", () => {
    const host = Host.ringing("isup");
    host.sip(sip(486, { tariffs: [5, 9].map((attempt) => crgt(format([], { attempt }))) }), isup("REL"));
    host.accept().accept();
    expect([host.sentTypes, host.totals]).toEqual([
      ["PRI", "PRI", "REL"],
      ["0.09", "0.09"],
    ]);
  });

  test("`drained` comes once, after `cleared` and the last confirmation", () => {
    const host = hungUpBehind();
    host.accept().accept().accept();
    expect(host.of("drained")).toEqual([]);
    for (const _ of [1, 2]) host.handle({ type: "cleared", side: "sip" });
    expect(host.of("drained")).toHaveLength(1);
  });

  test("nor does `drained` wait for an INVITE", () => {
    const host = new Host("isup");
    host.isup("IAM", SETUP(1));
    host.handle([
      { type: "sipSending", carrier: "invite" },
      { type: "cleared", side: "isup" },
    ]);
    expect(host.of("drained")).toHaveLength(1);
  });
});

describe("the meter stops", () => {
  const bye = sip("BYE", { cseq: 2 });

  test.each([
    ["a REL that comes", (host) => host.isup("REL")],
    ["a REL that goes", (host) => send(host, "REL")],
    ["a BYE", (host) => host.sip(bye)],
    ["the answer to our BYE", (host) => host.sip(sip(200, { method: "BYE" }))],
  ])("at %s", (_, end) => {
    const host = Host.ringing("sip");
    host.isup("APM", crgt([rate(5)]));
    host.confirm();
    host.answer().wait(10_000);
    end(host);
    host.wait(32_000);
    expect([host.total, host.totals, host.release()]).toEqual(["0.5", ["0.5", "0.5"], undefined]);
    expect(host.of("metered").at(-1).event).toEqual({ type: "release", at: host.now - 32_000 });
  });

  test.each([
    ["the caller's BYE", "sip", (host) => host.sip(bye), true],
    ["the caller's REL", "isup", (host) => host.isup("REL"), true],
    ["a callee's BYE, which ends one fork", "isup", (host) => host.sip(bye), false],
    ["the callee's REL, after which another circuit may be tried", "sip", (host) => host.isup("REL"), false],
  ])("before answer, at %s", (_, caller, end, stops) => {
    const host = Host.ringing(caller);
    end(host);
    expect(host.of("metered").length).toBe(stops ? 1 : 0);
  });

  test("and a tariff from a side that has ended is discarded", () => {
    const host = Host.ringing("sip");
    host.isup("REL");
    host.isup("APM", SETUP(1));
    expect([host.outcomes, host.crgas]).toEqual([["discarded released"], []]);
  });

  test("and nothing more goes to a side that has hung up", () => {
    const host = Host.answered("sip");
    for (const amount of [1, 2]) host.isup("APM", aocrg(amount, { to: amount > 1 ? OWN : undefined }));
    host.sip(bye);
    host.confirm();
    expect(host.toSip).toHaveLength(1);
  });
});

describe("a sequence that runs out (4.3.3.1.4 c)", () => {
  function running(tariff, options = { onSequenceEnd: "release" }) {
    const host = Host.ringing("sip", options, { generationPoint: true });
    host.isup("APM", tariff);
    host.wait(5000);
    return host.answer();
  }
  const steps = [once(50, 60), rate(1, 30)];

  test.each([
    ["at its end", crgt(steps), 90],
    ["at its end, if the switch-over is later", crgt(steps, { next: [rate(1)], at: 37 }), 90],
    ["at the end of the next tariff", crgt([rate(1)], { next: [rate(1, 1000)], at: 37 }), 1000],
    [
      "at the switch-over, if the next tariff is used up by then",
      crgt([rate(1)], { next: steps, at: 37 }),
      895,
    ],
    [
      "not at a switch-over that comes just in time",
      crgt([rate(1, 895)], { next: [rate(1, 999)], at: 37 }),
      999,
    ],
    [
      "from the switch-over, where that restarts",
      crgt([rate(1)], { next: steps, at: 37 }),
      985,
      { switchover: "restart" },
    ],
  ])("releases the call %s", (_, tariff, seconds, meter) => {
    const host = running(tariff, { onSequenceEnd: "release", meter });
    host.wait(seconds * 1000 - 1);
    expect([host.of("release"), host.of("startTimer").length]).toEqual([[], 1]);
    host.wait(1);
    host.isup("CPG");
    expect([host.of("release"), host.timers.size]).toMatchObject([[{ cause: 16 }], 0]);
  });

  test.each([
    ["by default", crgt(steps), {}],
    ["in a cycle", crgt(format(steps, { cyclic: true }))],
    ["with no sequence", crgt([])],
    ["while it waits for START", crgt(steps, { delay: true })],
  ])("does not %s", (_, tariff, options) => {
    const host = running(tariff, options);
    host.wait(1e6);
    expect([host.of("release"), host.of("startTimer")]).toEqual([[], []]);
  });

  test("a restart moves the end, the first operator to run out decides, and release stops the timer", () => {
    const host = running(crgt(steps));
    host.wait(80_000);
    host.isup("APM", crgt(steps, { restart: true, to: OWN }));
    host.isup("APM", crgt([rate(1, 500)], { from: id("0.2.262.3.1", 1) }));
    expect([...host.timers.values()]).toEqual([host.now + 90_000]);
    expect(host.of("stopTimer")).toHaveLength(1);
    host.release();
    expect([host.timers.size, host.of("release")]).toEqual([0, []]);
  });

  test("a timer that fires early is set again, and another's does not disturb it", () => {
    const host = running(crgt(steps));
    host.now += 89_999;
    expect(host.handle({ type: "timeout", timer: "other" })).toEqual([]);
    expect(host.handle({ type: "timeout", timer: "Tsequence" }).at(-1)).toEqual({
      type: "startTimer",
      timer: "Tsequence",
      ms: 1,
    });
  });
});
