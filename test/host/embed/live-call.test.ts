import { PassThrough } from "node:stream";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { createLiveInterworking } from "../../../src/host/embed/index.js";
import { createLogger } from "../../../src/system/winston.js";
import { aocrg, crgt, rate } from "../../support/build.js";
import { OWN } from "../../support/host.js";
import { tool } from "../../support/run.js";
import { app, isup, sip } from "../../support/wire.js";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function live(caller, host, options = {}, answered = true) {
  const log = [];
  const outcomes = [];
  const logger = Object.fromEntries(
    ["debug", "info", "warn", "error"].map((level) => [
      level,
      (message, fields) => log.push({ level, message, ...fields }),
    ]),
  );
  const full = {
    sendIsup() {},
    sendSip: async () => 200,
    outcome: ({ reason }) => outcomes.push(reason),
    logFields: { cic: 5 },
    ...host,
  };
  const call = createLiveInterworking(
    { network: "0.2.262.2.9", firstReference: 7, ...options },
    logger,
  ).newCall({ caller, cic: 5 }, full);
  if (answered) call.answer();
  return { call, log, outcomes };
}

test("Tcrga runs on a real timer, and the log keeps what did not cross", () => {
  const { call, log, outcomes } = live("isup");
  expect(call.sipReceived(sip("INFO", { tariffs: [aocrg(5)] }))).toEqual({ status: 200 });
  vi.advanceTimersByTime(9999);
  expect(outcomes).toEqual([]);
  vi.advanceTimersByTime(1);
  expect(log).toMatchObject([
    { level: "warn", message: "tariff undelivered", cic: 5, reason: "tcrga-expired", content: aocrg(5) },
  ]);
});

test("the running total follows the clock, and release stops every timer", () => {
  const { call, outcomes } = live("sip", { sendSip: () => new Promise(() => {}) });
  call.isupReceived(isup("APM", app(crgt([rate(2)]))));
  vi.advanceTimersByTime(30_000);
  expect(call.total()).toMatchObject({ total: "0.6", unit: "EUR" });
  call.release();
  expect([outcomes, vi.getTimerCount()]).toEqual([["unconfirmed"], 0]);
});

test("a host that throws loses no outcome", async () => {
  const fail = () => {
    throw new Error("no socket");
  };
  const { call, outcomes } = live("sip", { sendIsup: fail, sendSip: fail });
  call.isupReceived(isup("APM", app(aocrg(5))));
  await vi.advanceTimersByTimeAsync(1);
  expect(outcomes).toEqual(["sip-rejected"]);
  call.release();
  expect([outcomes, vi.getTimerCount()]).toEqual([["sip-rejected"], 0]);
});

test("an async callback that rejects is logged", async () => {
  const fail = (name) => () => Promise.reject(new Error(name));
  const names = ["sendIsup", "outcome", "metered", "release", "drained", "discrepancy"];
  const host = { ...Object.fromEntries(names.map((name) => [name, fail(name)])), sendSip: async () => 500 };
  const { call, log } = live("sip", host, { onSipFailure: "release" });
  call.isupReceived(isup("APM", app(aocrg(5))));
  await vi.advanceTimersByTimeAsync(1);
  call.cleared("isup");
  expect(call.totals()).toMatchObject({ isup: { total: "0.05" }, sip: { total: "0" } });
  call.release();
  await vi.advanceTimersByTimeAsync(1);
  const failures = log.filter(({ level }) => level === "error").map(({ message }) => message.split(": ")[1]);
  expect(new Set(failures)).toEqual(new Set(names));
});

test("a 200 that is sent in the same turn as the PRACK still carries the tariff that waited", async () => {
  const sent = [];
  let prack;
  const sendSip = ({ carrier, bodies }) => {
    sent.push([carrier, bodies.length]);
    return new Promise((resolve) => {
      prack = resolve;
    });
  };
  const { call } = live("sip", { sendSip }, {}, false);
  call.sipReceived(sip("INVITE", { headers: ["Supported: 100rel"] }), isup("IAM"));
  call.isupReceived(isup("ACM", app(crgt([rate(0)]))));
  call.isupReceived(isup("ANM", app(crgt([rate(1)], { to: OWN }))));
  prack(200);
  call.sendSip("200");
  await vi.advanceTimersByTimeAsync(1);
  expect(sent).toEqual([
    ["reliable-1xx", 1],
    ["200", 1],
  ]);
});

test.each(["json", "text"])("a peer's text stays within its %s log line", async (format) => {
  vi.useRealTimers();
  const stream = new PassThrough();
  createLogger({ level: "info", format }, stream).warn("a\nb", {
    callId: "x\r\nerror forged\u001b[2J\u2028",
  });
  await new Promise(setImmediate);
  expect(String(stream.read())).toMatch(/^[ -~]+forged[ -~]+\n$/);
});

test("the converter and the call load neither sctp nor billing", () => {
  const script =
    'require("isup-sci"); require("isup-sci/embed").createLiveInterworking({ network: "0.2.1.1.1" }); console.log(Object.keys(require.cache).join("\\n"))';
  const loaded = tool(process.execPath, ["-e", script]);
  expect(loaded).toMatch(/winston/);
  expect(loaded).not.toMatch(/node_modules.(sctp|sip|raw-socket)\b|dist.(billing|gateway)/);
});

test("a result with Retry-After has the add-on sent again after that time", async () => {
  const results = [{ status: 503, retryAfterMs: 2000 }, { status: 200 }];
  const { call, outcomes } = live("sip", { sendSip: async () => results.shift() });
  call.isupReceived(isup("APM", app(aocrg(5))));
  await vi.advanceTimersByTimeAsync(1999);
  expect(outcomes).toEqual([]);
  await vi.advanceTimersByTimeAsync(1);
  expect(outcomes).toEqual(["confirmed"]);
});
