import { readdirSync, readFileSync } from "node:fs";
import { afterEach, expect, test, vi } from "vitest";
import { attempt } from "../../../src/base/error.js";
import { createInterworking, createLiveInterworking } from "../../../src/host/embed/index.js";
import { checksumOf } from "../../../src/tariff/call/saved/checksum.js";
import { FIELDS } from "../../../src/tariff/call/saved/form.js";
import { CDP, crga, crgt, rate } from "../../support/build.js";
import { at, EXCHANGE, Host, OWN } from "../../support/host.js";
import { tool } from "../../support/run.js";
import { withTariffAndAddOn } from "../../support/saved-calls.js";
import { reordered, stateOf } from "../../support/twins.js";
import { app, isup } from "../../support/wire.js";

const NODE = { network: OWN.networkIdentification, firstReference: 7 };
const restore = (saved, options = {}) => createInterworking({ ...NODE, ...options }).restoreCall(saved);
const sample = (name) => JSON.parse(readFileSync(`test/formats/call-1/${name}.json`, "utf8"));
const hostOf = (call) => Object.assign(new Host("sip"), { call });

afterEach(() => vi.useRealTimers());

test("every field of every class of the call is in the format, or declared to hold no state", () => {
  const own = readdirSync("src/tariff/call").filter(
    (name) => name.endsWith(".ts") && name !== "references.ts",
  );
  const others = [
    "meter/meter.ts",
    "meter/account.ts",
    "carrier/sip/repeats.ts",
    "carrier/isup/reassembly.ts",
  ];
  const classes = new Map();
  for (const file of [...own.map((name) => `call/${name}`), ...others]) {
    const source = readFileSync(`src/tariff/${file}`, "utf8");
    for (const [, kind, name, parent, body] of source.matchAll(
      /(abstract )?class (\w+)(?: extends (\w+))?.*\{\n([\s\S]*?)\n\}/g,
    )) {
      const fields = body.matchAll(/^ {2}(?:(?:declare|private|protected|readonly) )*(#?\w+)[?!]?(?::| =)/gm);
      classes.set(name, { kind, parent, fields: [...fields].map(([, field]) => field) });
    }
  }
  const fieldsOf = (name) =>
    name ? [...classes.get(name).fields, ...fieldsOf(classes.get(name).parent)] : [];
  const declared = [...classes].flatMap(([name, { kind }]) => (kind ? [] : [[name, fieldsOf(name).sort()]]));
  const saved = [...FIELDS].map(([name, fields]) => [name, fields.toSorted()]);
  expect(Object.fromEntries(saved)).toEqual(Object.fromEntries(declared));
});

test.each(["isup", "sip"])("a call from %s with a tariff and an add-on saves in under 4 kB", (caller) => {
  const host = withTariffAndAddOn(caller);
  expect(host.totals).toEqual(["2.49", "2.49"]);
  expect(JSON.stringify(host.call.save()).length).toBeLessThan(4000);
});

/** Each object or list within `value`, with each of its keys. */
const placesIn = (value) =>
  typeof value === "object"
    ? Object.keys(value).flatMap((key) => [[value, key], ...placesIn(value[key])])
    : [];

test("saving changes nothing, and what is saved is plain JSON that no call shares", () => {
  const { call } = withTariffAndAddOn("isup", { confirmed: false });
  const before = stateOf(call);
  const saved = call.save();
  expect(JSON.parse(JSON.stringify(saved))).toStrictEqual(saved);
  const twins = [restore(saved), restore(reordered(saved))];
  for (const [owner, key] of placesIn(saved)) owner[key] = 0;
  expect([call, ...twins].map(stateOf)).toEqual([before, before, before]);
});

test("the checksum finds any field that is changed, missing or of another type", () => {
  const saved = sample("awaits-credit");
  const node = createInterworking(NODE);
  for (const [owner, key] of placesIn(saved)) {
    const was = owner[key];
    for (const wrong of [undefined, null, typeof was === "boolean" ? !was : was + 1, [was]]) {
      owner[key] = wrong;
      expect(() => node.restoreCall(saved), key).toThrow(/damaged|later format/);
    }
    owner[key] = was;
  }
  expect(node.restoreCall(saved).pending).toBe(1);
});

test.each(["awaits-credit", "awaits-crga", "awaits-sip", "folded"])(
  "under a checksum that fits, each field's reader refuses a value of another type: %s",
  (name) => {
    const saved = sample(name);
    const node = createInterworking(NODE);
    const { format, version, checksum, ...fields } = saved;
    const places = Object.keys(fields).flatMap((key) => placesIn(saved[key]));
    expect(places.length).toBeGreaterThan(100);
    for (const [owner, key] of places) {
      const was = owner[key];
      for (const wrong of [null, { wrong: was }, typeof was === "boolean" ? "yes" : true]) {
        owner[key] = wrong;
        const refusal = attempt(() => node.restoreCall({ ...saved, checksum: checksumOf(saved) }));
        expect([refusal.code, refusal.path === "checksum"], `${key}: ${JSON.stringify(wrong)}`).toEqual([
          "malformed",
          false,
        ]);
      }
      owner[key] = was;
    }
  },
);

test.each([
  ["unsupported-version", { ...sample("folded"), version: 2 }],
  ["malformed", { ...sample("folded"), more: 1 }],
  ["wrong-input", "{}"],
  ["wrong-input", null],
])("a refusal has its code: %s", (code, saved) =>
  expect(() => restore(saved)).toThrow(expect.objectContaining({ code })),
);

// At 100 s the tariff has cost 0.50 + 40 × 0.01. The add-on is 1.99, and `folded` has twenty more of 0.10.
test.each([
  ["awaits-crga", { type: "isupReceived", message: isup("APM", app(crga(true, EXCHANGE, CDP))) }, "2.89"],
  ["awaits-sip", { type: "sipResult", id: 2, status: 200 }, "2.89"],
  ["awaits-credit", { type: "creditResult", id: 2, granted: false }, "0.9"],
  ["folded", [], "4.89"],
])("version 1 opens and goes on: %s", (name, event, total) => {
  const host = hostOf(restore(sample(name)));
  host.handle(event);
  host.wait(100_000);
  expect(host.release()).toBeUndefined();
  expect([host.total, ...host.totals].map(Number)).toEqual(Array(3).fill(Number(total)));
});

test("every part of version 1 opens, is saved again as it was, and ends", () => {
  for (const line of readFileSync("test/formats/call-1/every-part.jsonl", "utf8").trim().split("\n")) {
    const saved = JSON.parse(line);
    const call = restore(saved);
    const { terms, tables, call: state } = call.save();
    expect([terms, tables, state]).toEqual([saved.terms, saved.tables, saved.call]);
    call.handle({ type: "release" }, at("10:00"));
    expect([call.pending, call.timers]).toEqual([0, []]);
  }
});

test("a call keeps its meter and its cap on a node with other options and another network", () => {
  const other = { network: "0.2.262.2.8", meter: { timeUnitMs: 60_000 }, caps: { perCall: "0.10" } };
  const host = hostOf(restore(sample("folded"), other));
  host.handle([]);
  host.wait(100_000);
  expect([host.total, host.of("release")]).toEqual(["4.89", []]);
});

test("a node hands out no identifier that a restored call, or its last node, has had", () => {
  const open = (node) => {
    const host = hostOf(node.newCall({ caller: "sip" }));
    host.isup("ACM", crgt([rate(1)]));
    return [host.toIsup[0][1].crga.originationIdentification.referenceID, host.call];
  };
  const nodeFrom = (firstReference) => createInterworking({ ...NODE, firstReference });
  const first = nodeFrom(7);
  const [[, call]] = [open(first), open(first)];
  const next = (node, saved) => node.restoreCall(saved) && [0, 1, 2].map(() => open(node)[0]);
  expect(next(nodeFrom(7), call.save())).toEqual([9, 10, 11]);
  expect(next(nodeFrom(6), call.save())).toEqual([6, 9, 10]);
  expect(next(nodeFrom(500), call.save())).toEqual([500, 501, 502]);
  expect(next(nodeFrom(6), nodeFrom(500).restoreCall(call.save()).save())).toEqual([6, 8, 9]);
});

test.each([
  ["awaits-crga", 10_000, "tcrga-expired"],
  ["awaits-credit", 5500, "no-credit"],
  ["awaits-sip", 32_000, "sip-timeout"],
])("the live call ends %s with the time that was left", (name, ms, reason) => {
  vi.useFakeTimers({ now: at("09:00") + 2000 });
  const reasons = [];
  const quiet = () => {};
  const node = createLiveInterworking(NODE, { debug: quiet, info: quiet, warn: quiet, error: quiet });
  const host = { sendIsup: quiet, sendSip: async () => 200, outcome: (one) => reasons.push(one.reason) };
  if (name === "awaits-credit") expect(() => node.restoreCall(sample(name), host)).toThrow("askCredit");
  const call = node.restoreCall(sample(name), { ...host, askCredit: quiet, release: quiet });
  vi.advanceTimersByTime(ms - 2001);
  expect(reasons).toEqual([]);
  vi.advanceTimersByTime(1);
  expect(reasons).toEqual([reason]);
  call.release();
  expect([vi.getTimerCount(), restore(call.save()).timers]).toEqual([0, []]);
});

test("the guide's example is the file, and prints what the guide says", () => {
  const [, code, output] = readFileSync("docs/saving.md", "utf8").match(
    /```js\n(.*?)```\n\n```text\n(.*?)```/s,
  );
  expect(code).toBe(readFileSync("docs/examples/takeover.mjs", "utf8"));
  expect(tool(process.execPath, ["docs/examples/takeover.mjs"]).trim()).toBe(output.trim());
});
