import { expect, test } from "vitest";
import { addOn, served } from "./support.js";

const release = { events: { type: "release" }, now: 0 };

test("a name in use is refused, and is free once its call is released or forgotten", () => {
  const { ask, total } = served();
  const again = () => ask("newCall", { call: "a", caller: "isup" }).error?.code;
  ask("handle", { call: "a", events: addOn(199), now: 0 });
  expect(again()).toBe(-32002);
  ask("handle", { call: "a", ...release });
  expect(ask("newCall", { call: "a", caller: "nobody" }).error.code).toBe(-32602);
  expect(total()).toBe("1.99");
  expect([again(), total()]).toEqual([undefined, "0"]);
  ask("forget", { call: "a" });
  expect(ask("forget", { call: "a" }).error).toMatchObject({ code: -32001, data: { code: "unknown-call" } });
});

test("open calls are bounded, and only the last 10,000 released ones are kept", () => {
  const { ask, total } = served({ maxCalls: 2 });
  for (let n = 0; n <= 10_000; n++) {
    ask("newCall", { call: `${n}`, caller: "sip" });
    if (n === 0) expect(ask("newCall", { call: "more", caller: "sip" }).error.code).toBe(-32003);
    ask("handle", { call: `${n}`, ...release });
  }
  expect(ask("totals", { call: "0", now: 0 }).error.code).toBe(-32001);
  expect(["1", "10000", "a"].map(total)).toEqual(["0", "0", "0"]);
});

test("the effects of a notification come with the next response", () => {
  const [told, asked] = [served(), served()];
  const params = { call: "a", events: [addOn(199), { type: "release" }], now: 0 };
  expect(told.service.request({ jsonrpc: "2.0", method: "handle", params })).toBeUndefined();
  expect(told.ask("save", { call: "a" }).error.code).toBe(-32004);
  const fetch = () => told.ask("handle", { call: "a", events: [], now: 0 }).result;
  expect(fetch()).toEqual(asked.ask("handle", params).result);
  expect([fetch(), told.total()]).toEqual([{ effects: [] }, "1.99"]);
});

test("a call that a notification releases is no longer open, and its effects do not go in silence", () => {
  const warnings = [];
  const { service, ask } = served({ maxCalls: 1, warn: (message) => warnings.push(message) });
  for (const [call, next] of ["ab", "bb"]) {
    service.request({ jsonrpc: "2.0", method: "handle", params: { call, ...release } });
    expect(ask("newCall", { call: next, caller: "sip" })).toHaveProperty("result");
  }
  ask("forget", { call: "a" });
  expect(warnings).toEqual(["b", "a"].map((call) => expect.stringMatching(`"${call}" is gone.*metered`)));
});

test("effects that nobody fetches are bounded", () => {
  const warnings = [];
  const { service, ask } = served({ warn: (message) => warnings.push(message) });
  const params = { call: "a", events: { type: "isupSending", message: "05002c0100" }, now: 0 };
  for (let n = 0; n < 300; n++) service.request({ jsonrpc: "2.0", method: "handle", params });
  expect([ask("handle", { ...params, events: [] }).result.effects.length, warnings.length]).toEqual([
    256, 44,
  ]);
});

test("a saved call goes on in another server, with its timers", () => {
  const [first, second] = [served(), served()];
  first.ask("newCall", { call: "b", caller: "sip" });
  first.ask("handle", {
    call: "b",
    events: [{ type: "isupReceived", message: "05000900" }, { type: "answer" }],
    now: 0,
  });
  first.ask("handle", { call: "b", events: addOn(199), now: 1000 });
  const saved = first.ask("save", { call: "b" }).result;
  expect(second.ask("restoreCall", { call: "a", saved }).error.code).toBe(-32002);
  expect(second.ask("restoreCall", { call: "b", saved: {} }).error.code).toBe(-32000);
  expect(second.ask("restoreCall", { call: "b", saved }).result).toEqual({
    timers: [{ timer: "Tsip:1", due: 33_000 }],
  });
  const end = {
    call: "b",
    events: [{ type: "sipResult", id: 1, status: 200 }, { type: "release" }],
    now: 2000,
  };
  expect(second.ask("handle", end).result).toEqual(first.ask("handle", end).result);
  expect(second.ask("totals", { call: "b", now: 2000 }).result.sip.total).toBe("1.99");
});

test("a call that was saved after its release does not count as open", () => {
  const { ask } = served({ maxCalls: 1 });
  ask("handle", { call: "a", ...release });
  const saved = ask("save", { call: "a" }).result;
  for (const call of ["b", "c"]) expect(ask("restoreCall", { call, saved }).result).toEqual({ timers: [] });
});
