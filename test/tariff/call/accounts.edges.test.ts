// The two accounts where their usual short ways do not apply.
import { expect, test } from "vitest";
import { aocrg, crgt, format, id, rate, stop } from "../../support/build.js";
import { at, Host, OWN } from "../../support/host.js";
import { isup, sip } from "../../support/wire.js";

const OTHER = id("0.2.262.3.1", 1);

test("accounts with the same entries differ where one side has refused one", () => {
  const host = Host.ringing("sip", { startAndStop: "as-tariff" });
  host.answer().isup("APM", aocrg(5));
  host.confirm(400);
  expect(host.release()).toMatchObject({ certain: true, isup: { total: "0.05" }, sip: { total: "0" } });
});

test("an answer that crossed slowly is a discrepancy, though no request is suspect", () => {
  const host = Host.ringing("sip", { transitMs: 1000 });
  host.isup("APM", crgt([rate(1)]));
  host.confirm();
  host.isup("ANM");
  host.wait(4000);
  host.handle({ type: "sipSending", carrier: "200" });
  host.wait(6000);
  expect(host.release()).toMatchObject({
    detail: "the answer took 4000 ms to cross",
    isup: { total: "0.1" },
    sip: { total: "0.06" },
  });
});

test("a STOP that is only reported leaves SIP charging", () => {
  const host = Host.answered("sip", { startAndStop: "report" });
  host.isup("APM", crgt([rate(1)]));
  host.confirm();
  host.wait(2000);
  host.isup("APM", stop());
  host.wait(3000);
  expect(host.release()).toMatchObject({ isup: { total: "0.02" }, sip: { total: "0.05" } });
});

test.each([
  [0, "0.05"],
  [20, "0.25"],
])(
  "after the release, late news changes no total of a call with %i more add-ons that had no doubt",
  (more, total) => {
    const host = Host.answered("isup");
    host.info([aocrg(5)]);
    host.accept();
    for (let count = 0; count < more; count++) {
      host.info([aocrg(1)]);
      host.accept();
    }
    host.info([aocrg(7)]);
    host.wait(10_000);
    host.info([aocrg(0)]);
    host.accept(false);
    host.accept(false);
    host.release();
    host.accept();
    expect(host.totals[0]).toBe(total);
  },
);

test("a doubt at release is settled by a late result", () => {
  const host = Host.answered("sip");
  host.isup("APM", aocrg(5));
  host.release();
  host.confirm();
  expect(host.totals).toEqual(["0.05", "0.05"]);
});

test("a released call that was long keeps only its totals", () => {
  const host = Host.answered("sip");
  for (let count = 0; count < 40; count++) {
    host.isup("APM", aocrg(1, { to: count ? OWN : undefined }));
    host.confirm();
  }
  const entries = () => host.call.save().tables;
  expect(entries().messages?.length ?? 0).toBeLessThan(30);
  host.release();
  expect([entries().lines.length, ...host.totals]).toEqual([2, "0.4", "0.4"]);
});

test("a request that waits while many others cross still counts once it is confirmed", () => {
  const host = Host.answered("isup");
  host.isup("APM", aocrg(50, { from: OTHER }));
  for (let count = 0; count < 30; count++) {
    host.info([aocrg(1)]);
    host.accept();
  }
  host.confirm();
  expect([host.totals, host.release()]).toEqual([["0.8", "0.8"], undefined]);
});

test("a caller who never got the answer still holds what he sent himself", () => {
  const host = Host.ringing("sip");
  host.isup("APM", crgt(format([rate(0)], { attempt: 30 })));
  host.confirm();
  host.answer().info([aocrg(5, { from: OTHER })]);
  host.accept(true, OTHER);
  host.isup("APM", aocrg(7, { to: OWN }));
  host.confirm();
  host.handle({ type: "answerLost" });
  host.release();
  expect([host.total, ...host.totals]).toEqual(["0.3", "0.12", "0.35"]);
});

test("an answer that is lost before the caller was told of it keeps the tariff ahead of it in the records", () => {
  const host = Host.ringing("sip");
  host.isup("ANM", crgt(format([rate(1)], { attempt: 30 })));
  host.info([crgt(format([rate(1)], { attempt: 20 }), { from: OTHER })]);
  host.release();
  expect(host.total).toBe("0.3");
});

test.each([
  ["09:30", 3_600_000, true],
  ["09:30", 60_000, false],
  ["08:00", 60_000, false],
])("with a switch-over at %s, a clock that is set by %i ms is a doubt: %s", (time, ms, isDoubt) => {
  const host = Host.answered("sip");
  host.isup("APM", crgt([rate(1)], { next: [rate(2)], at: (at(time) - at("00:00")) / 900_000 }));
  host.confirm();
  host.wait(60_000);
  host.handle({ type: "clockSet", ms });
  expect(host.release() !== undefined).toBe(isDoubt);
});

test("a clock that was set by nothing in all puts no switch-over in doubt", () => {
  const host = Host.answered("sip");
  host.isup("APM", crgt([rate(1)], { next: [rate(2)], at: 37 }));
  host.confirm();
  host.handle({ type: "clockSet", ms: 0 });
  host.wait(1_800_000);
  expect(host.release()).toBeUndefined();
});

test("a switch-over that passed before the answer is no doubt when the clock is set", () => {
  const host = Host.ringing("sip");
  host.isup("APM", crgt([rate(1)], { next: [rate(2)], at: 37 }));
  host.confirm();
  host.wait(1_800_000);
  host.answer().wait(1000);
  host.handle({ type: "clockSet", ms: 2000 });
  expect(host.release()).toBeUndefined();
});

test("a tariff that is sent again has each of its notes once", () => {
  const host = Host.ringing("sip", {}, {}, []);
  host.isup("APM", crgt([rate(1)], { next: [rate(2)], at: 37 }));
  host.wait(1_000_000);
  host.isup("ANM");
  host.handle({
    type: "sipSending",
    carrier: "200",
    content: { headers: [["Content-Type", "application/sdp"]], body: "v=0" },
    multipart: false,
  });
  host.confirm();
  host.confirm(491);
  host.wait(1000);
  host.confirm();
  expect(host.notes.filter((code) => code === "overtaken-by-answer")).toHaveLength(1);
});

test("an INFO that was refused before the answer is not told twice to the fork that answers", () => {
  const host = Host.ringing("isup");
  host.isup("APM", crgt([rate(1)]));
  host.confirm(481);
  host.sip(sip(200).replace("tag=callee", "tag=other"), isup("ANM"));
  host.confirm();
  host.wait(10_000);
  expect([host.toSip.length, host.call.pending, host.release()]).toEqual([2, 0, undefined]);
});

test("a tariff that went in the INVITE is not told again to the fork that answers", () => {
  const host = new Host("isup");
  host.isup("IAM", crgt([rate(1)]));
  host.sip(sip(180));
  host.handle({ type: "sipSending", carrier: "invite" });
  host.sip(sip(180));
  host.sip(sip(200).replace("tag=callee", "tag=other"), isup("ANM"));
  expect(host.toSip.at(-1)[0]).toBe("invite");
});

test.each([
  ["spans", "09:00", "09:30", 2000, true],
  ["ends at", "09:00", "09:15", -2000, false],
  ["begins at", "09:15", "09:30", 2000, false],
])(
  "whether a clock that was set puts a call in doubt that %s its switch-over",
  (_, from, to, ms, isDoubt) => {
    const host = Host.ringing("sip");
    host.isup("APM", crgt([rate(1)], { next: [rate(2)], at: 37 }));
    host.confirm();
    host.until(at(from));
    host.answer().until(at(to));
    host.handle({ type: "clockSet", ms });
    expect(host.release() !== undefined).toBe(isDoubt);
  },
);
