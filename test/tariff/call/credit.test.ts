// The credit gate: nothing is acknowledged, passed on or metered without credit.
import { expect, test } from "vitest";
import { aocrg, crgt, format, id, rate, seeded, start, stop } from "../../support/build.js";
import { Host, OWN } from "../../support/host.js";
import { isup, sip } from "../../support/wire.js";

const PREPAID = { credit: true };
const DEAR = crgt(format([rate(5)], { setup: 100 }));
const addOn = (cents) => aocrg(cents, { to: OWN });
const decide = (host, id, granted = true) => host.handle({ type: "creditResult", id, granted });
const metered = (host) => host.of("metered").flatMap(({ event }) => event.message ?? []);
const responses = (host) => host.of("respondTo").map(({ status }) => status);
const causes = (host) => host.of("release").map(({ cause }) => cause);
const answers = (host) => host.of("sendSip").filter(({ carrier }) => carrier === "200");
const fork = (tag, status, tariffs) => sip(status, { tariffs }).replace("tag=callee", `tag=${tag}`);

function talking(options) {
  const host = Host.ringing("sip", options, PREPAID);
  host.isup("APM", crgt([rate(0)]));
  decide(host, 1);
  host.confirm();
  host.answer().effects = [];
  return host;
}

test("a tariff from ISUP, and the 200 behind it, wait for credit", () => {
  const host = Host.ringing("sip", {}, PREPAID);
  host.isup("APM", DEAR);
  host.answer().wait(2000);
  expect(host.of("askCredit")).toEqual([
    { type: "askCredit", id: 1, message: DEAR, side: "isup", adviceOnly: true },
  ]);
  expect([host.crgas, host.of("sendSip"), metered(host), host.call.pending]).toEqual([[], [], [], 1]);
  decide(host, 1);
  host.confirm();
  host.wait(10_000);
  expect([host.crgas, host.toSip.map(([carrier]) => carrier), metered(host)]).toEqual([
    [true],
    ["200"],
    [DEAR],
  ]);
  // 1.00, and 0.05 for each of the 12 s since the ANM and the 10 s since the 200.
  expect([host.totals, host.release()]).toEqual([["1.6", "1.5"], undefined]);
});

test.each([
  ["is denied", (host) => decide(host, 1, false)],
  ["has no answer within 5.5 s", (host) => host.wait(5500)],
])("a tariff that %s is refused, and the call is released unanswered", (_, refuse) => {
  const host = Host.ringing("sip", { orderHoldMs: 6000 }, PREPAID);
  host.isup("APM", DEAR);
  refuse(host.answer());
  decide(host, 1);
  host.release();
  expect([host.crgas, host.outcomes, causes(host)]).toEqual([[false], ["refused no-credit"], [21]]);
  expect([answers(host), metered(host), host.totals, host.timers.size]).toEqual([[], [], ["0", "0"], 0]);
});

test("a refused add-on leaves the call up, and results count in the order of the questions", () => {
  const host = talking();
  host.isup("APM", addOn(900));
  host.isup("APM", aocrg(1));
  host.isup("APM", addOn(30));
  host.isup("APM", stop());
  decide(host, 4);
  decide(host, 4, false);
  expect(host.crgas).toEqual([]);
  decide(host, 2, false);
  expect([host.crgas, causes(host), host.total]).toEqual([[false, false, true, true], [], "0.3"]);
});

test("but not where its sender cannot be told", () => {
  const host = talking({ profile: { onFailure: "silent" } });
  host.isup("APM", addOn(900));
  decide(host, 2, false);
  expect(causes(host)).toEqual([21]);
});

test("a last add-on holds up the clearing", () => {
  const host = talking();
  host.isup("APM", addOn(30));
  host.isup("REL");
  host.handle({ type: "cleared", side: "isup" });
  expect(host.of("drained")).toEqual([]);
  decide(host, 2);
  host.confirm();
  expect([host.of("drained").length, host.release(), host.totals]).toEqual([1, undefined, ["0.3", "0.3"]]);
});

test("an add-on whose caller hangs up meanwhile is not accepted", () => {
  const host = talking();
  host.isup("APM", addOn(30));
  host.handle({ type: "cleared", side: "sip" });
  decide(host, 2);
  expect([host.crgas, host.outcomes, host.totals]).toEqual([[false], ["discarded released"], ["0", "0"]]);
});

test("the wait for credit counts against holdMs, so that the CRGA beats the shortest Tcrga", () => {
  const host = talking({ holdMs: 5000 });
  host.isup("APM", addOn(30));
  host.wait(4000);
  decide(host, 2);
  host.wait(1999);
  expect(host.crgas).toEqual([false]);
});

test("an INFO is answered once all its tariffs are decided, and so is its copy", () => {
  const host = Host.answered("isup", {}, PREPAID);
  const info = sip("INFO", { cseq: 9, tariffs: [aocrg(10), aocrg(20)] });
  host.sip(info);
  host.sip(info);
  decide(host, 1);
  expect([host.of("respondLater").length, responses(host), host.toIsup]).toEqual([2, [], []]);
  decide(host, 2, false);
  expect([responses(host), host.outcomes]).toEqual([
    [400],
    ["refused refused-together", "refused no-credit"],
  ]);
  expect([host.sip(info), causes(host)]).toMatchObject([[{ type: "respond", status: 400 }], []]);
});

test("the ANM waits for the tariff in the 200, and the REL for a last add-on", () => {
  const host = Host.ringing("isup", {}, PREPAID);
  host.sip(sip(200, { tariffs: [DEAR] }), isup("ANM"));
  expect(host.sentTypes).toEqual([]);
  decide(host, 1);
  host.accept().sip(sip("INFO", { cseq: 9, tariffs: [aocrg(10)] }));
  host.handle({ type: "isupSending", message: isup("REL") });
  expect(host.toIsup).toEqual([["ANM", DEAR]]);
  decide(host, 2);
  expect([host.sentTypes, responses(host)]).toEqual([["ANM", "PRI", "REL"], [200]]);
});

test("a fork that loses while it waits is never told, and its denial does not end the call", () => {
  const host = Host.ringing("isup", {}, PREPAID);
  host.sip(fork("a", 183, [DEAR]));
  host.sip(fork("b", 200), isup("ANM"));
  decide(host, 1, false);
  expect([host.outcomes, host.sentTypes, host.toIsup]).toEqual([["discarded other-fork"], ["ANM"], []]);
  expect([causes(host), metered(host)]).toEqual([[], []]);
});

test.each([
  [true, "1.5"],
  [false, "0"],
])("a winner's tariff that replaces a loser's counts only with credit: %s", (granted, total) => {
  const host = Host.ringing("isup", {}, PREPAID);
  host.sip(fork("a", 183, [crgt([rate(1)])]));
  decide(host, 1);
  host.accept().sip(fork("b", 200, [DEAR]), isup("ANM"));
  expect(host.toIsup).toHaveLength(1);
  decide(host, 2, granted);
  host.accept().accept().wait(10_000);
  expect([host.total, ...host.totals]).toEqual([total, total, total]);
});

test("no CRGA goes to the next circuit for what waited on the last", () => {
  const host = Host.ringing("sip", {}, PREPAID);
  host.isup("APM", DEAR);
  host.handle({ type: "isupSending", message: isup("IAM") });
  decide(host, 1);
  expect([host.crgas, host.outcomes, metered(host)]).toEqual([[], ["discarded other-fork"], []]);
});

test("what waits for credit counts toward queueLimit", () => {
  const host = talking({ queueLimit: 2 });
  for (const cents of [1, 2, 3]) host.isup("APM", addOn(cents));
  expect([host.of("askCredit").length, host.outcomes]).toEqual([2, ["refused queue-full"]]);
});

test("whatever crosses the question, each tariff has one outcome and only what was granted counts", () => {
  let counted = 0;
  for (let seed = 1; seed <= 300; seed++) {
    const random = seeded(seed);
    const host = Host.ringing(
      random.pick(["isup", "sip"]),
      { holdMs: random.pick([undefined, 3000]) },
      PREPAID,
    );
    const granted = new Set();
    let sent = 0;
    // Each has its number for its amount.
    const next = (network) => {
      const more = { from: id(network, ++sent) };
      return random.chance(0.6) ? aocrg(sent, more) : crgt([rate(sent)], more);
    };
    const steps = [
      () => host.isup("APM", next("0.2.262.1.1")),
      () => host.sip(sip("INFO", { cseq: host.infos++, tariffs: [next("0.2.262.3.1")] })),
      () => host.answer(),
      () => host.wait(random.pick([10, 3000])),
      () => host.of("sendSip").some((one) => one.id) && host.confirm(),
      () => random.chance(0.2) && host.handle({ type: "cleared", side: random.pick(["isup", "sip"]) }),
      ...Array(3).fill(() => {
        const [which, yes] = [random.int(Math.max(0, sent - 2), sent), random.chance(0.85)];
        if (yes) granted.add(which);
        decide(host, which, yes);
      }),
    ];
    for (let count = 0; count < 25; count++) random.pick(steps)();
    host.release();
    const ids = host.of("outcome").map(({ outcome }) => outcome.id);
    expect(ids.sort((a, b) => a - b)).toEqual(Array.from({ length: sent }, (_, index) => index + 1));
    expect([host.timers.size, host.call.pending]).toEqual([0, 0]);
    expect(host.of("respondTo").length).toBe(host.of("respondLater").length);
    const crossed = [...host.toSip.flatMap((one) => one.slice(1)), ...host.toIsup.map(([, one]) => one)];
    for (const message of [...crossed, ...metered(host)].flatMap((one) => one.crgt ?? one.aocrg ?? []))
      expect(granted).toContain(message.originationIdentification.referenceID);
    counted += metered(host).length;
  }
  expect(counted).toBeGreaterThan(100);
});

test.each([
  ["START", start(), 1],
  ["a STOP with the attempt charge", stop(true), 1],
  ["a STOP without it", stop(false), 0],
])("with creditStartAndStop, and only then, %s is asked about if it can cost", (_, message, questions) => {
  const asked = [true, false].map((creditStartAndStop) => {
    const host = Host.ringing("sip", {}, { credit: true, creditStartAndStop });
    host.isup("APM", DEAR);
    decide(host, 1);
    host.confirm();
    host.answer().effects = [];
    host.isup("APM", message);
    return host.of("askCredit").length;
  });
  expect(asked).toEqual([questions, 0]);
});

test("a callee that has answered on a tariff that still waits for credit is reported", () => {
  const host = Host.ringing("sip", {}, PREPAID);
  host.isup("APM", DEAR);
  host.isup("ANM");
  expect(host.release()).toMatchObject({ certain: false, tariffs: [{ message: DEAR }] });
});
