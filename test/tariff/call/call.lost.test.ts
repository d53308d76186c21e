// ISUP messages that the host knows not to have arrived, as in SIP-I.
import { describe, expect, test } from "vitest";
import { aocrg, CDP, crgt, format, id, rate } from "../../support/build.js";
import { Host, OWN } from "../../support/host.js";
import { isup, sip } from "../../support/wire.js";

const TARIFF = crgt(format([rate(2)], { setup: 100, attempt: 7 }));
const last = (host) => host.of("sendIsup").at(-1).message;
const lose = (host, message = last(host), forGood = undefined) =>
  host.handle({ type: "isupLost", message, forGood });

function charging(options) {
  const host = Host.ringing("isup", options);
  host.info([TARIFF]);
  host.accept().answer().effects = [];
  return host;
}

describe("a lost request", () => {
  test("is undelivered at once, and the queue goes on", () => {
    const host = charging();
    host.info([aocrg(30)]);
    host.info([aocrg(5)]);
    lose(host);
    expect([host.outcomes, host.toIsup.length]).toEqual([["undelivered isup-lost"], 2]);
    host.accept();
    expect([host.outcomes[1], host.notes, host.timers.size]).toEqual([
      "delivered confirmed",
      ["destination-supplied", "destination-supplied"],
      0,
    ]);
    expect(host.release()).toMatchObject({ certain: true, tariffs: [{ id: 2, isup: "no", sip: "yes" }] });
    expect([host.total, ...host.totals]).toEqual(["1.05", "1.05", "1.35"]);
  });

  test("ends the doubt after Tcrga, and its CRGA is the next one's", () => {
    const host = charging();
    host.info([aocrg(30)]);
    const first = last(host);
    host.info([aocrg(5)]);
    host.wait(10_000);
    host.accept();
    lose(host, first);
    expect(host.outcomes).toEqual(["undelivered tcrga-expired", "delivered confirmed"]);
    expect(host.release()).toMatchObject({ certain: true, tariffs: [{ id: 2, isup: "no" }] });
    expect(host.totals).toEqual(["1.25", "1.55"]);
  });

  test.each([[[0]], [[1]], [[1, 0]]])("is reported once when its segments %j are lost", (lost) => {
    const steps = format([rate(1001, 1000), rate(1002, 1000), rate(1003, 1000), rate(1004)], {
      setup: 900,
      attempt: 900,
    });
    const from = id(`0.2.262.1.1${".200000".repeat(8)}`, 1);
    const host = Host.ringing("isup");
    host.info([crgt(steps, { next: steps, at: 40, from })]);
    const segments = host.of("sendIsup").map(({ message }) => message);
    expect(segments).toHaveLength(2);
    for (const index of lost) lose(host, segments[index]);
    expect([host.outcomes, host.timers.size]).toEqual([["undelivered isup-lost"], 0]);
  });

  test("asks for release by the policy", () => {
    const host = charging({ onIsupFailure: "release" });
    host.info([aocrg(30)]);
    lose(host);
    expect(host.of("release")).toMatchObject([{ cause: 31 }]);
  });

  test("is not taken for one in another message", () => {
    const host = charging();
    host.info([aocrg(30)]);
    for (const message of [isup("CPG"), Uint8Array.of(5, 0, 0x41)]) lose(host, message);
    expect(host.accept().outcomes).toEqual(["delivered confirmed"]);
  });
});

test("a lost CRGA leaves the tariff in the total, and the exchange's account in doubt", () => {
  const host = Host.answered("sip");
  for (const message of [TARIFF, aocrg(30, { to: OWN }), aocrg(5, { to: OWN })]) {
    host.isup("APM", message);
    host.confirm();
  }
  const before = Number(host.total);
  lose(host);
  expect(host.warnings).toEqual([expect.stringContaining("the CRGA for tariff 3 did not arrive")]);
  expect(host.release()).toMatchObject({ certain: false, tariffs: [{ id: 3, isup: "maybe", sip: "yes" }] });
  expect([Number(host.total), host.totals[1] - host.totals[0]]).toEqual([before, expect.closeTo(0.05)]);
});

test("an add-on that is in doubt on both sides is a discrepancy", () => {
  const host = Host.answered("sip");
  host.isup("APM", TARIFF);
  host.confirm();
  host.isup("APM", aocrg(30, { to: OWN }));
  host.wait(9000);
  expect(host.sentTypes.at(-1)).toBe("APM");
  lose(host);
  expect(host.release()).toMatchObject({ certain: false, tariffs: [{ id: 2, isup: "maybe", sip: "maybe" }] });
});

describe("lost for good", () => {
  test("with the IAM, nothing is sent afterwards in either direction", () => {
    const host = new Host("sip");
    host.sip(sip("INVITE", { tariffs: [TARIFF] }), isup("IAM"));
    lose(host, last(host), true);
    host.isup("ACM", crgt([rate(1)], { from: id("0.2.262.3.1", 1) }));
    host.isup("ANM");
    host.handle({ type: "sipSending", carrier: "200" });
    host.info([crgt([rate(3)], { from: CDP })]);
    host.handle({ type: "isupSending", message: isup("REL") });
    expect(host.outcomes).toEqual([
      "undelivered isup-lost",
      "discarded no-tariff-signalling",
      "undelivered no-tariff-signalling",
    ]);
    expect([host.sentTypes, host.timers.size, host.total]).toEqual([["IAM", "REL"], 0, "0"]);
    expect(host.release()).toMatchObject({ certain: true, isup: { total: "0" }, sip: { total: "1" } });
  });

  test("what waits is reported, and a held ANM goes", () => {
    const host = Host.ringing("isup");
    for (const amount of [1, 2, 3]) host.info([crgt([rate(amount)])]);
    host.answer();
    lose(host, last(host), true);
    expect(host.outcomes).toEqual([
      "undelivered isup-lost",
      ...Array(2).fill("undelivered no-tariff-signalling"),
    ]);
    expect([host.sentTypes, host.timers.size]).toEqual([["APM", "ANM"], 0]);
  });
});

describe("a caller on the ISUP side who never got the answer", () => {
  test.each([0, 15, 40])("owes the attempt charge, after %i add-ons", (count) => {
    const host = charging();
    for (let left = count; left > 0; left--) {
      host.info([aocrg(100)]);
      host.accept();
    }
    host.wait(50_000);
    host.handle({ type: "answerLost" });
    expect(host.release()).toMatchObject({ certain: true, detail: "the answer never reached ISUP" });
    expect([host.total, ...host.totals]).toEqual(["0.07", "0.07", String(2 + count)]);
  });

  test.each([
    [1000, "answer-lost"],
    [32_000, "tcrga-expired"],
  ])("holds nothing that rode in the ANM, after %i ms", (ms, reason) => {
    const host = Host.ringing("isup");
    host.sip(sip(200, { tariffs: [TARIFF] }), isup("ANM"));
    host.wait(ms);
    host.handle({ type: "answerLost" });
    expect(host.release()).toMatchObject({ certain: true, tariffs: [{ isup: "no", sip: "yes" }] });
    expect([host.outcomes, host.total, host.totals[0]]).toEqual([[`undelivered ${reason}`], "0", "0"]);
  });

  test("holds what a held ANM waited for", () => {
    const host = Host.ringing("isup");
    for (const attempt of [5, 7, 9]) host.info([crgt(format([rate(2)], { attempt }))]);
    host.answer().accept().accept();
    expect(host.sentTypes).toEqual(["APM", "APM", "ANM"]);
    host.handle({ type: "answerLost" });
    host.release();
    expect([host.total, host.totals[0]]).toEqual(["0.07", "0.07"]);
  });
});
