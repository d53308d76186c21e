// What each side holds a call to cost, and the difference that is reported at release.
import { describe, expect, test } from "vitest";
import { aocrg, CDP, crgt, format, id, pulseAocrg, rate, stop } from "../../support/build.js";
import { EXCHANGE, Host, OWN } from "../../support/host.js";
import { isup, sip } from "../../support/wire.js";

const T = crgt([rate(1)], { billed: true });
const later = (message) => {
  const [[kind, body]] = Object.entries(message);
  return { [kind]: { ...body, destinationIdentification: OWN } };
};

describe("totals", () => {
  test("a tariff counts for its sender at once, and for the receiver once that confirms", () => {
    const host = Host.answered("sip");
    host.isup("APM", T);
    host.wait(10_000);
    expect(host.totals).toEqual(["0.1", "0"]);
    host.confirm();
    expect(host.call.totals(host.now)).toEqual({
      isup: { total: "0.1", unit: "EUR", adviceOnly: "0" },
      // XML has no subscriberCharge, and the ISUP tariff had it set.
      sip: { total: "0.1", unit: "EUR", adviceOnly: "0" },
    });
  });

  test("each side counts from the moment that it was told", () => {
    const host = Host.answered("isup");
    host.info([aocrg(100)]);
    host.info([T]);
    host.wait(3000);
    host.accept().accept().wait(7000);
    expect([host.totals, host.total]).toEqual([["1.07", "1.1"], "1.1"]);
  });

  test("what the exchange was told is advice only stays marked so", () => {
    const advised = (profile) => {
      const host = Host.answered("isup", { profile });
      host.info([T]);
      host.accept().wait(60_000);
      return [host.call.total(host.now).adviceOnly, host.call.totals(host.now).isup.adviceOnly];
    };
    expect([advised({}), advised({ subscriberCharge: true })]).toEqual([
      ["0.6", "0.6"],
      ["0", "0"],
    ]);
  });

  test("a generation point charges in the name of both sides", () => {
    const host = Host.answered("sip", {}, { generationPoint: true });
    host.isup("APM", T);
    host.wait(5000);
    host.isup("APM", stop());
    host.wait(5000);
    expect([host.totals, host.release()]).toEqual([["0.05", "0.05"], undefined]);
  });

  test("they stand after release, and a clock that is set back takes nothing away", () => {
    const host = Host.answered("sip");
    host.isup("APM", T);
    host.confirm();
    host.wait(10_000);
    host.isup("APM", later(aocrg(5)));
    host.now -= 8000;
    host.confirm();
    host.release();
    host.wait(60_000);
    expect(host.totals).toEqual(["0.15", "0.15"]);
  });

  test("while the clock is set back, the call's time stands still for all that is billed", () => {
    const host = Host.answered("sip", { caps: { perCall: "1.00" } }, { generationPoint: true });
    const start = host.now;
    host.isup("APM", crgt([rate(1)]));
    host.wait(30_000);
    host.handle([]);
    host.now -= 20_000;
    // 1.00 pays for 100 s, of which the host's clock now shows 10.
    expect(host.handle({ type: "timeout", timer: "Tcap" }).at(-1)).toMatchObject({ ms: 90_000 });
    host.wait(5000);
    host.handle([]);
    host.release();
    expect([host.total, ...host.totals]).toEqual(["0.3", "0.3", "0.3"]);
    expect(host.of("metered").at(-1).event).toEqual({ type: "release", at: start + 30_000 });
    expect(host.warnings).toEqual([expect.stringContaining("gone back by 20000 ms")]);
  });

  test("a long call loses nothing of its early part", () => {
    const host = Host.answered("isup");
    host.info([T]);
    host.accept();
    for (let count = 1; count <= 300; count++) {
      host.wait(1000);
      expect(host.info([aocrg(count)])).toBe(200);
      host.accept(count !== 2);
    }
    // 300 s, and 1 + 2 + … + 300 cents.
    expect([host.total, ...host.totals]).toEqual(["454.48", "454.48", "454.5"]);
    expect(host.release()).toMatchObject({ certain: true, tariffs: [{ id: 3, isup: "no", sip: "yes" }] });
  });

  test("before answer, only so many tariffs are kept open to withdrawal", () => {
    const host = Host.ringing("isup");
    for (let count = 1; count <= 257; count++) {
      host.info([crgt([rate(count)])], { fromCallee: true });
      host.accept();
    }
    expect(host.outcomes.slice(-2)).toEqual(["delivered confirmed", "refused queue-full"]);
  });
});

describe("a difference", () => {
  test("names both totals and the tariff that one side refused", () => {
    const host = Host.answered("sip");
    host.isup("APM", T);
    host.confirm();
    host.isup("APM", later(aocrg(199)));
    host.confirm(415);
    host.wait(10_000);
    expect(host.release()).toEqual({
      isup: { total: "2.09", unit: "EUR", adviceOnly: "1.99" },
      sip: { total: "0.1", unit: "EUR", adviceOnly: "0" },
      certain: true,
      detail: "the two sides hold different tariffs",
      tariffs: [
        {
          id: 2,
          from: "isup",
          message: later(aocrg(199)),
          isup: "yes",
          sip: "no",
          detail: expect.stringContaining("415"),
        },
      ],
    });
    host.release();
    expect(host.of("discrepancy")).toHaveLength(1);
  });

  test.each([
    ["isup", (host) => host.info([aocrg(199)]), { isup: "maybe", sip: "yes" }, ["0", "1.99"]],
    ["sip", (host) => host.isup("APM", aocrg(199)), { isup: "yes", sip: "maybe" }, ["1.99", "0"]],
  ])("is uncertain where the caller on %s never confirmed", (caller, send, held, totals) => {
    for (const waitMs of [0, 40_000]) {
      const host = Host.answered(caller);
      send(host);
      host.wait(waitMs);
      expect(host.release()).toMatchObject({ certain: false, tariffs: [held] });
      expect(host.totals).toEqual(totals);
    }
  });

  test("is none where what was refused or lost costs nothing", () => {
    for (const status of [415, 408]) {
      const host = Host.answered("sip");
      host.isup("APM", crgt([rate(0)]));
      host.confirm(status);
      host.wait(10_000);
      expect(host.release()).toBeUndefined();
    }
  });

  test("is possible where the totals agree only if something was lost", () => {
    const host = Host.ringing("sip", { holdMs: 1000 }).answer();
    host.isup("APM", aocrg(50));
    host.wait(40_000);
    expect([host.crgas, host.totals]).toEqual([[false], ["0", "0"]]);
    expect(host.release()).toMatchObject({ certain: false, tariffs: [{ isup: "no", sip: "maybe" }] });
  });

  test("is possible where two tariffs are in doubt, though neither or both would be right", () => {
    const host = Host.answered("sip");
    host.isup("APM", crgt([rate(0)]));
    host.confirm();
    host.isup("APM", later(crgt([rate(9)])));
    host.confirm(408);
    host.isup("APM", later(crgt([rate(0)])));
    host.confirm(408);
    host.wait(10_000);
    expect([host.totals, host.release()]).toMatchObject([
      ["0", "0"],
      { certain: false, tariffs: [{ id: 2 }, { id: 3 }] },
    ]);
  });

  test.each([
    [5000, {}, false],
    [6000, {}, true],
    [6000, { transitMs: 6000 }, false],
    [1000, { transitMs: 0 }, true],
  ])("after a wait of %i ms with %o: %s", (waitMs, options, reported) => {
    const host = Host.answered("isup", options);
    host.info([aocrg(1)]);
    host.info([T]);
    host.wait(waitMs);
    host.accept().accept().wait(10_000);
    const tariffs = [{ id: 2, isup: "yes", sip: "yes", detail: `it waited ${waitMs} ms to cross` }];
    expect(host.release()?.tariffs ?? []).toMatchObject(reported ? tariffs : []);
  });

  test("an add-on that waited long, or a tariff that waited before answer, is no cause", () => {
    const host = Host.ringing("isup");
    host.sip(sip(183, { tariffs: [T, T] }));
    host.wait(9000);
    host.accept().accept().answer();
    for (const amount of [1, 2, 3]) host.info([aocrg(amount)]);
    host.wait(9000);
    host.accept().accept().accept(false);
    expect(host.release().tariffs.map((one) => one.id)).toEqual([5]);
  });

  test.each([
    [5000, undefined],
    [6000, "the answer took 6000 ms to cross"],
    [undefined, "the answer never reached SIP"],
  ])("an answer that crosses after %s ms", (waitMs, detail) => {
    const host = Host.ringing("sip");
    host.isup("APM", T);
    host.confirm();
    host.isup("ANM");
    host.wait(waitMs ?? 0);
    if (waitMs) host.handle({ type: "sipSending", carrier: "200" });
    host.wait(10_000);
    expect(host.release()?.detail).toBe(detail);
  });

  test("an answer that never reaches the exchange", () => {
    const host = Host.ringing("isup");
    host.sip(sip(200, { tariffs: [T] }));
    host.accept().wait(10_000);
    expect(host.release()).toMatchObject({ detail: "the answer never reached ISUP", sip: { total: "0.1" } });
  });

  test("a STOP that is only reported", () => {
    const host = Host.answered("sip", { startAndStop: "report" });
    host.isup("APM", T);
    host.confirm();
    host.isup("APM", stop());
    host.wait(10_000);
    expect(host.release()).toMatchObject({
      certain: true,
      tariffs: [{ message: stop(), isup: "yes", sip: "no" }],
    });
  });

  test("lists 64 causes at most, and is uncertain beyond them", () => {
    const report = (count) => {
      const host = Host.answered("isup");
      for (let left = count; left > 0; left--) {
        host.info([aocrg(1)]);
        host.accept(false);
      }
      const { certain, tariffs, sip: total } = host.release();
      return [certain, tariffs.length, total.total];
    };
    expect([report(64), report(65)]).toEqual([
      [true, 64, "0.64"],
      [false, 64, "0.65"],
    ]);
  });

  test("in a second unit, where the rule against that is off, is one too", () => {
    const host = Host.answered("isup", { disabledRules: ["format-changed"] });
    host.info([aocrg(5)]);
    host.accept();
    host.info([pulseAocrg(5)]);
    host.accept(false);
    expect(host.release()).toMatchObject({ certain: true, isup: { total: "0.05" }, sip: { total: "0.05" } });
  });

  test("the same number in another currency is one", () => {
    const host = Host.answered("isup", { disabledRules: ["currency-changed"] });
    host.info([aocrg(5)]);
    host.accept(false);
    host.isup("APM", aocrg(5, { currency: "CHF", from: id("0.2.228.1.1", 1) }));
    host.confirm(500);
    expect(host.release()).toMatchObject({ isup: { unit: "CHF" }, sip: { unit: "EUR" } });
  });
});

describe("late news", () => {
  test("a late CRGA teaches the identifier pair, and what the exchange holds", () => {
    const host = Host.answered("isup");
    host.info([T]);
    host.wait(11_000);
    host.accept();
    expect(host.warnings).toEqual([expect.stringMatching(/late CRGA.* says accepted/)]);
    for (const _ of [1, 2, 3]) {
      host.info([aocrg(199)]);
      host.accept();
    }
    expect(host.toIsup.slice(1)).toEqual(Array(3).fill(["APM", aocrg(199, { to: EXCHANGE })]));
    expect(host.totals).toEqual(["6.08", "6.08"]);
    // The records have the three add-ons, but not the 11 s of the tariff.
    expect(host.release()).toMatchObject({ recorded: { total: "5.97" }, tariffs: [{ id: 1 }] });
  });

  test("a late refusal makes the difference certain", () => {
    const host = Host.answered("isup");
    host.info([aocrg(5)]);
    host.wait(11_000);
    host.accept(false);
    expect(host.warnings).toEqual([expect.stringContaining("says not accepted")]);
    expect(host.release()).toMatchObject({ certain: true, tariffs: [{ isup: "no" }] });
  });

  test.each([
    ["add-on", aocrg(7), ["0.23", "0.23"], "0.07"],
    ["tariff", crgt([rate(2)]), ["0.21", "0.21"], "0.1"],
  ])("an %s that was refused for going ahead of the pair goes again", (_, second, totals, recorded) => {
    const host = Host.answered("isup");
    host.info([T]);
    host.wait(11_000);
    host.info([second]);
    host.accept().accept(false).accept().wait(5000);
    const [[kind, body]] = Object.entries(second);
    expect(host.toIsup.slice(1).map(([, message]) => message)).toEqual([
      second,
      { [kind]: { ...body, destinationIdentification: EXCHANGE } },
    ]);
    expect([host.totals, host.notes.includes("ambiguous-crga"), host.release().recorded.total]).toEqual([
      totals,
      true,
      recorded,
    ]);
  });

  test.each([
    ["with its pair", [true, true, false], 1],
    ["after another refusal", [false, false], 0],
    ["before the acceptance", [false, true], 0],
  ])("one that was refused %s does not", (_, answers, confirmed) => {
    const host = Host.answered("isup");
    for (const index of answers.keys()) {
      host.info([aocrg(index + 1)]);
      if (index < confirmed) host.accept();
      else host.wait(11_000);
    }
    for (const accepted of answers.slice(confirmed)) host.accept(accepted);
    expect(host.toIsup).toHaveLength(answers.length);
  });

  test("a refusal after a lost CRGA lends its identifier to the next request, once", () => {
    const host = Host.answered("isup");
    host.info([T]);
    host.wait(11_000);
    for (const amount of [1, 2, 3]) {
      host.info([aocrg(amount)]);
      host.accept(false);
    }
    expect(host.toIsup.map(([, { aocrg: one }]) => one?.destinationIdentification)).toEqual([
      undefined,
      undefined,
      EXCHANGE,
      undefined,
    ]);
  });

  test("one CRGA for two requests leaves both in doubt, unless the first is over a minute old", () => {
    const report = (gapMs) => {
      const host = Host.answered("isup");
      host.info([aocrg(1)]);
      host.wait(gapMs);
      host.info([aocrg(2)]);
      host.accept();
      return host.release().tariffs.map((one) => [one.id, one.isup]);
    };
    expect(report(60_000)).toEqual([
      [1, "maybe"],
      [2, "maybe"],
    ]);
    expect(report(60_001)).toEqual([[1, "maybe"]]);
  });

  test("a CRGA from another receiver than the pair's is ignored", () => {
    const host = Host.answered("isup");
    host.info([T]);
    host.accept();
    host.info([aocrg(1)]);
    host.accept(true, CDP, id("0.2.262.5.5", 56));
    expect([host.call.pending, host.warnings]).toEqual([1, [expect.stringContaining("unexpected CRGA")]]);
  });

  test.each([
    [200, ["0.05", "0.05"], undefined],
    [500, ["0.05", "0"], true],
    [408, ["0.05", "0"], false],
    [100, ["0.05", "0"], false],
  ])("a %i after we gave up on an INFO", (status, totals, certain) => {
    for (const giveUp of [
      (host) => host.wait(32_000),
      (host) => host.handle({ type: "cleared", side: "sip" }),
    ]) {
      const host = Host.answered("sip");
      host.isup("APM", aocrg(5));
      giveUp(host);
      host.handle({ type: "sipResult", id: 99, status: 200 });
      host.confirm(status);
      expect([host.totals, host.release()?.certain]).toEqual([totals, certain]);
    }
  });

  test.each([200, 408])(
    "a tariff that meets a %i after the exchange heard 'not accepted' is withdrawn",
    (status) => {
      const host = Host.answered("sip", { holdMs: 1000 });
      host.isup("APM", T);
      host.confirm();
      host.isup("APM", later(crgt([rate(9)])));
      host.wait(2000);
      host.confirm(status);
      host.confirm();
      host.wait(10_000);
      expect([host.crgas, host.toSip.at(-1), host.notes.at(-1)]).toEqual([
        [true, false],
        ["info", crgt([rate(1)])],
        "withdrawn",
      ]);
      expect(host.totals).toEqual(["0.12", status === 200 ? "0.28" : "0.12"]);
    },
  );

  test("but an add-on cannot be, and a tariff that SIP refused need not be", () => {
    const run = (message, status) => {
      const host = Host.answered("sip", { holdMs: 1000 });
      host.isup("APM", message);
      host.wait(2000);
      host.confirm(status);
      return [host.toSip.length, host.notes, host.release()?.tariffs.map(({ isup, sip }) => [isup, sip])];
    };
    expect(run(aocrg(5), 200)).toEqual([1, ["not-withdrawn"], [["no", "yes"]]]);
    expect(run(crgt([rate(1)]), 500)).toEqual([1, [], undefined]);
  });

  test.each([407, 422, 302])("a tariff in an INVITE that meets %i rides in the next", (status) => {
    const host = new Host("isup");
    host.isup("IAM", T);
    host.handle({ type: "sipSending", carrier: "invite" });
    host.sip(sip(status));
    host.handle({ type: "sipSending", carrier: "invite" });
    // The first failure again, as UDP may bring it.
    host.sip(sip(status));
    host.sip(sip(200, { cseq: 2 }), isup("ANM"));
    host.wait(60_000);
    expect(host.toSip).toEqual(Array(2).fill(["invite", crgt([rate(1)])]));
    expect([host.outcomes, host.totals, host.release()]).toEqual([
      ["delivered confirmed"],
      ["0.6", "0.6"],
      undefined,
    ]);
  });

  test("also where the first callee had rung, and with no second outcome", () => {
    const host = new Host("isup");
    host.isup("IAM", crgt(format([], { setup: 30 })));
    host.handle({ type: "sipSending", carrier: "invite" });
    host.sip(sip(180));
    host.sip(sip(302));
    host.handle({ type: "sipSending", carrier: "invite" });
    host.sip(sip(200, { cseq: 2 }), isup("ANM"));
    expect([host.toSip.map(([carrier]) => carrier), host.outcomes, host.totals]).toEqual([
      ["invite", "invite"],
      ["delivered confirmed"],
      ["0.3", "0.3"],
    ]);
    expect(host.warnings).toEqual([
      expect.stringMatching(/correction to SIP \(CRGT of 0.2.262.1.1\/1\) was delivered/),
    ]);
  });

  test("but not one that the exchange has since been refused", () => {
    const host = new Host("isup", { holdMs: 1000 });
    host.isup("IAM", T);
    host.handle({ type: "sipSending", carrier: "invite" });
    host.wait(2000);
    host.sip(sip(407));
    host.handle({ type: "sipSending", carrier: "invite" });
    expect([host.toSip.length, host.outcomes]).toEqual([1, ["undelivered hold-expired"]]);
  });

  test("an INVITE that is not tried again ends its tariff with its status", () => {
    const host = new Host("isup");
    host.isup("IAM", T);
    host.handle({ type: "sipSending", carrier: "invite" });
    host.isup("APM", later(T));
    host.sip(sip(486));
    host.release();
    expect(host.outcomes).toEqual(["undelivered sip-rejected", "undelivered released"]);
  });

  test("a tariff that an exchange accepted before it released the circuit rides in the next IAM", () => {
    const host = new Host("sip");
    host.sip(sip("INVITE", { tariffs: [crgt(format([], { setup: 30 }))] }), isup("IAM"));
    host.accept().isup("REL");
    host.handle({ type: "isupSending", message: isup("IAM") });
    host.accept().isup("ANM");
    host.handle({ type: "sipSending", carrier: "200" });
    expect(host.toIsup).toEqual(Array(2).fill(["IAM", crgt(format([], { setup: 30 }))]));
    expect([host.totals, host.release()]).toEqual([["0.3", "0.3"], undefined]);
  });

  test("a correction that comes due after release is reported, and does not linger", () => {
    const host = Host.answered("isup");
    host.info([T]);
    host.wait(11_000);
    host.info([aocrg(7)]);
    host.release();
    host.accept().accept(false);
    expect([host.call.pending, host.toIsup.length, host.warnings.at(-1)]).toEqual([
      0,
      2,
      expect.stringMatching(/AOCRG.*undelivered/),
    ]);
  });
});
