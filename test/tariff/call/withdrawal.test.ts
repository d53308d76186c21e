// A host that does things in another order, or tries again.
import { expect, test } from "vitest";
import { createAdviser } from "../../../src/billing/index.js";
import { addTariffs, createLiveInterworking } from "../../../src/host/embed/index.js";
import { aocrg, bytes, crgt, FREE, format, id, rate } from "../../support/build.js";
import { Host } from "../../support/host.js";
import { recordingLogger } from "../../support/log.js";
import { app, isup, SCI, sip } from "../../support/wire.js";

const DEAR = crgt(format([rate(9)], { setup: 100 }));
const OTHER = id("0.2.262.3.1", 1);

function triedAgain(options, callOptions, headers) {
  const host = Host.ringing("sip", options, callOptions, headers);
  host.isup("APM", DEAR);
  if (host.toSip.length > 0 && !options?.holdMs) host.confirm();
  host.isup("REL");
  host.effects = host.effects.filter(({ type }) => type === "sendSip");
  host.handle({ type: "isupSending", message: isup("IAM") });
  return host;
}

function finish(host) {
  while (host.call.pending > 0 && host.of("sendSip").length > 0) host.confirm();
  host.answer();
  while (host.call.pending > 0) host.confirm();
  host.wait(10_000);
  expect(host.release()).toBeUndefined();
  return [host.total, ...host.totals];
}

test.each([
  ["no tariff", undefined, "0"],
  ["another operator's", crgt([rate(1)], { from: OTHER }), "0.1"],
  ["one with the same identifier, and no pair yet", crgt([rate(1)]), "0.1"],
])("a circuit's tariff ends with it, where the next has %s", (_, tariff, total) => {
  const host = triedAgain();
  expect(host.toSip[1]).toEqual(["reliable-1xx", crgt([FREE], { restart: true })]);
  if (tariff) host.isup("APM", tariff);
  expect(finish(host)).toEqual([total, total, total]);
});

test.each([
  ["that still waits for the 200", {}, {}, [], ["discarded other-fork"]],
  ["whose CRGA is still held", { holdMs: 3000 }, {}, undefined, []],
  ["at a generation point", {}, { generationPoint: true }, undefined, []],
])("so does one %s", (_, options, callOptions, headers, outcomes) => {
  const host = triedAgain(options, callOptions, headers);
  expect(host.outcomes).toEqual(outcomes);
  expect([finish(host), host.crgas]).toEqual([["0", "0", "0"], []]);
});

test("the caller's own tariff stays, though its operator is the same", () => {
  const host = Host.ringing("sip");
  host.info([crgt([rate(1)], { delay: true })]);
  host.accept().isup("APM", DEAR);
  host.confirm();
  host.handle({ type: "isupSending", message: isup("IAM") });
  host.answer();
  expect(host.info([aocrg(1)])).toBe(400);
});

test.each([[{ type: "isupSending", message: isup("ANM") }], [{ type: "answer" }]])(
  "a fork that lost is withdrawn even if the answer was passed on first: %#",
  (answer) => {
    const host = Host.ringing("isup");
    host.sip(sip(183, { tariffs: [DEAR] }).replace("tag=callee", "tag=loser"));
    host.accept().handle(answer);
    host.sip(sip(200));
    host.accept().wait(10_000);
    expect(host.release()).toMatchObject({ isup: { total: "1" }, sip: { total: "0" }, tariffs: [{ id: 1 }] });
  },
);

test("`cleared` straight after the host's REL loses no add-on", () => {
  const host = Host.answered("isup");
  host.info([aocrg(1), aocrg(2)]);
  host.handle([
    { type: "isupSending", message: isup("REL") },
    { type: "cleared", side: "isup" },
  ]);
  host.accept().accept();
  expect([host.sentTypes.slice(1), host.totals]).toEqual([
    ["APM", "PRI", "REL"],
    ["0.03", "0.03"],
  ]);
});

test("but it sends no held ANM to a circuit that is gone", () => {
  const host = Host.ringing("isup");
  host.sip(sip(200, { tariffs: [DEAR, DEAR] }), isup("ANM"));
  host.handle({ type: "cleared", side: "isup" });
  expect(host.sentTypes).toEqual(["APM"]);
});

test("a reset of the circuit stops the meter", () => {
  const host = Host.answered("sip", {}, { generationPoint: true });
  host.isup("APM", DEAR);
  host.handle({ type: "isupReceived", message: bytes("0500 12") });
  host.wait(10_000);
  expect(host.total).toBe("1");
});

test("a confirmation that comes after the release still settles the totals", () => {
  const host = Host.answered("sip");
  host.isup("APM", aocrg(5));
  expect(host.release().certain).toBe(false);
  host.confirm();
  expect(host.totals).toEqual(["0.05", "0.05"]);
});

test("an AOC-S names the set-up charge of a call that is answered after the switch-over", () => {
  const advised = (current, answered) => {
    const adviser = createAdviser();
    adviser.apply({
      type: "message",
      at: 0,
      message: crgt(current, { next: format([], { setup: 199 }), at: 1 }),
    });
    if (answered) adviser.apply({ type: "answer", at: 0 });
    return adviser.rates(0).xml.includes("1.99");
  };
  expect(advised([rate(0)])).toBe(true);
  const others = [[rate(0, 5), rate(1)], format([], { setup: 5 }), format([], { attempt: 5 })];
  expect([advised([rate(0)], true), ...others.map((one) => advised(one))]).toEqual([
    false,
    false,
    false,
    false,
  ]);
});

test.each([
  [
    "message.body",
    (call) =>
      call.handle(
        { type: "sipReceived", message: { method: "INFO", headers: [["Content-Type", SCI]], content: "x" } },
        0,
      ),
  ],
  ["message.status", (call) => call.handle({ type: "sipReceived", message: { status: "200" } }, 0)],
  ["status", (call) => call.handle({ type: "sipResult", id: 1 }, 0)],
  ["id", (call) => call.handle({ type: "sipResult", status: 200 }, 0)],
  ["timer", (call) => call.handle({ type: "timeout", timer: 5 }, 0)],
  ["existing.headers", () => addTariffs(["<x/>"], { headers: { a: "b" }, body: Buffer.of(1) })],
  ["bodies", () => addTariffs("<x/>")],
  ["type", () => createAdviser().apply({ type: "x", at: 0 })],
  [
    "host",
    () => createLiveInterworking({ network: "0.2.1.1" }, recordingLogger()).newCall({ caller: "sip" }),
  ],
])("a wrong %s is an error that names it", (path, act) => {
  expect(() => act(Host.answered("isup").call)).toThrow(
    expect.objectContaining({ code: "invalid-option", path }),
  );
});

test("the result of a delivery without tariffs is ignored", () => {
  expect(Host.answered("sip").handle({ type: "sipResult", id: null, status: 200 })).toEqual([]);
});

test("a `sendSip` that resolves with no status leaves the tariff in doubt", async () => {
  const logger = recordingLogger();
  const outcome = await new Promise((resolve) => {
    const host = { sendIsup() {}, sendSip: async () => {}, outcome: resolve };
    const call = createLiveInterworking({ network: "0.2.1.1" }, logger).newCall({ caller: "sip" }, host);
    call.answer();
    call.isupReceived(isup("APM", app(aocrg(5))));
  });
  expect([outcome.reason, logger.entries[0].level]).toEqual(["sip-timeout", "error"]);
});
