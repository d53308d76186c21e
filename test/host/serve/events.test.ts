import { expect, test } from "vitest";
import { aocrg, crgt, hex, rate } from "../../support/build.js";
import { SCI, sip, xmlOf } from "../../support/wire.js";
import { addOn, served } from "./support.js";

test.each([
  [null, ""],
  [{ type: "toString" }, ".type"],
  [{ type: "release", cause: 16 }, ".cause"],
  [{ type: "isupReceived", message: "05000" }, ".message"],
  [{ type: "isupSending", message: "05zz" }, ".message"],
  [{ type: "isupLost", message: "05", forGood: 1 }, ".forGood"],
  [{ type: "sipReceived", message: 5 }, ".message"],
  [{ type: "sipReceived", message: "\ud800" }, ".message"],
  [{ type: "sipIgnored", message: { method: "INFO", headers: { a: "b" } } }, ".message.headers"],
  [{ type: "sipReceived", message: { method: "INFO", body: "<a/>" } }, ".message.body"],
  [{ type: "sipSending", carrier: 200 }, ".carrier"],
  [{ type: "sipSending", carrier: "200", content: { headers: [["Content-Type", "a/b"]] } }, ".content.body"],
  [{ type: "sipResult", id: 1, status: 99 }, ".status"],
  [{ type: "sipResult", status: 200 }, ".id"],
  [{ type: "sendStart", networkOperators: ["x"] }, ".networkOperators[0]"],
  [{ type: "sendStop", networkOperators: [] }, ".networkOperators"],
  [{ type: "cleared" }, ".side"],
  [{ type: "creditResult", id: 1 }, ".granted"],
  [{ type: "timeout", timer: "" }, ".timer"],
])("%j keeps the add-on before it from being applied", (event, path) => {
  const { ask, total } = served();
  const { error } = ask("handle", { call: "a", events: [addOn(199), event], now: 0 });
  expect([error.code, error.data.path, total()]).toEqual([-32602, `events[1]${path}`, "0"]);
  expect(ask("handle", { call: "a", events: [], now: 0 }).result).toEqual({ effects: [] });
  ask("handle", { call: "a", events: [addOn(199)], now: 0 });
  expect(total()).toBe("1.99");
});

test.each([undefined, "0", -1, 1_767_268_800_000_000])("the time %s is refused", (now) => {
  expect(served().ask("handle", { call: "a", events: [], now }).error.data.path).toBe("now");
});

test("a SIP message may be an object with its body in hex", () => {
  const headers = [
    ["CSeq", "2 INFO"],
    ["Content-Type", SCI],
  ];
  const message = { method: "INFO", headers, body: hex(Buffer.from(xmlOf(aocrg(199)))).toUpperCase() };
  const { result } = served().ask("handle", { call: "a", events: { type: "sipReceived", message }, now: 0 });
  expect(result.effects).toContainEqual({ type: "respond", status: 200 });
  // currencyFactor 199 and currencyScale -2, in BER.
  expect(result.effects).toContainEqual({
    type: "sendIsup",
    message: expect.stringContaining("800200c78101fe"),
  });
});

test("a whole SIP message, and the XML for toIsup, may be octets in hex", () => {
  const { ask } = served();
  const body = Buffer.from(`\ufeff${xmlOf(aocrg(199)).replace("UTF-8", "UTF-16")}`, "utf16le");
  const message = hex(Buffer.from(sip("INFO", { type: SCI, body: body.toString("latin1") }), "latin1"));
  const { effects } = ask("handle", { call: "a", events: { type: "sipReceived", message }, now: 0 }).result;
  const ber = expect.stringContaining("800200c78101fe");
  expect(effects).toContainEqual({ type: "sendIsup", message: ber });
  expect(ask("toIsup", { xml: hex(body) }).result.ber).toEqual(ber);
});

test("a null counts as absent, as from a host with one class for all events", () => {
  const { ask, total } = served({}, { meter: { timeUnitMs: 60_000 } });
  const unset = { message: null, id: null, status: null, retryAfterMs: null, content: null };
  const events = [addOn(199), { type: "sipResult", status: 200 }, { type: "sipSending", carrier: "200" }];
  const { error } = ask("handle", { call: "a", now: 0, events: events.map((one) => ({ ...unset, ...one })) });
  expect([error, total()]).toEqual([undefined, "1.99"]);
  expect(ask("newCall", { call: "b", caller: "sip", cic: null, credit: null })).toHaveProperty("result");
  expect(ask("totals", { call: "a", now: null }).error.data.path).toBe("now");
  const call = [
    { type: "message", at: 0, message: crgt([rate(10)]) },
    { type: "answer", at: 0 },
    { type: "release", at: 90_000 },
  ];
  for (const options of [null, { timeUnitMs: null }])
    expect(ask("cost", { events: call, options }).result.total).toBe("0.2");
});

test("a time that looks like seconds is warned of", () => {
  const warnings = [];
  const { ask } = served({ warn: (message) => warnings.push(message) });
  for (const now of [1_767_268_800.5, 1_767_268_800_000]) ask("handle", { call: "a", events: [], now });
  expect(warnings).toEqual([expect.stringContaining("looks like seconds")]);
});

test("a message too short to have a CIC does not move the call to another circuit", () => {
  const events = [
    { type: "isupSending", message: "" },
    { type: "sipReceived", message: sip("INFO", { tariffs: [aocrg(199)] }) },
  ];
  const { effects } = served().ask("handle", { call: "a", events, now: 0 }).result;
  expect(effects.findLast(({ type }) => type === "sendIsup").message).toMatch(/^050041/);
});
