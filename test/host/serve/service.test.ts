// Every request and response here is judged by Ajv against the schema that the package ships.
import { readFileSync } from "node:fs";
import Ajv from "ajv";
import { expect, test } from "vitest";
import { createService } from "../../../src/host/serve/service.js";
import { aocrg, CDP, crgt, rate, vector, vectors } from "../../support/build.js";
import { addOn, network, received, request } from "./support.js";

const schema = JSON.parse(readFileSync("mapping/serve.schema.json", "utf8"));
const ajv = new Ajv({ strict: true, inlineRefs: false }).addSchema(schema, "serve");
const faults = (value, name) =>
  ajv.validate(name ? `serve#/definitions/${name}` : "serve", value) ? [] : ajv.errors;

function judged(settings = { network }) {
  const service = createService(settings);
  return (method, params) => {
    const response = service.request(request(method, params));
    expect(faults(request(method, params))).toEqual([]);
    expect(faults(response)).toEqual([]);
    if (!response.error) expect(faults(response.result, `${method}Result`)).toEqual([]);
    return response.result ?? response.error;
  };
}

test("the converter gives what the vectors say", () => {
  const ask = judged();
  for (const { ber, xml, options } of vectors("both-ways")) {
    const { message } = ask("toSci", { ber, options });
    expect(ask("toIsup", { xml, options }).ber).toBe(ber);
    expect(ask("explain", { message }).heading).toMatch(/CRGT|AOCRG/);
  }
});

test("a refusal is an error with the library's code, but a result of acknowledge", () => {
  const ask = judged();
  const { ber } = vector("add-on");
  expect(ask("toSci", { ber: `${ber}00` })).toMatchObject({ code: -32000, data: { code: "trailing-data" } });
  expect(ask("acknowledge", { ber, own: CDP })).toMatchObject({
    accepted: true,
    crga: expect.stringMatching(/^a2/),
  });
  expect(ask("acknowledge", { ber: "00", own: CDP })).toMatchObject({ accepted: false, crga: null });
});

test("the configured options apply, under those of a request", () => {
  const ask = judged({ network, meter: { timeUnitMs: 60_000 }, profile: { subscriberCharge: true } });
  const events = [
    { type: "message", at: 0, message: crgt([rate(10)]) },
    { type: "answer", at: 0 },
    { type: "release", at: 90_000 },
  ];
  expect(
    [undefined, { chargeAt: "interval-end" }, { timeUnitMs: 1000 }].map(
      (options) => ask("cost", { events, options }).total,
    ),
  ).toEqual(["0.2", "0.1", "9"]);
  const { message } = ask("toIsup", { xml: readFileSync("docs/examples/add-on.xml", "utf8") });
  expect(message.aocrg.chargingControlIndicators.subscriberCharge).toBe(true);
});

test("a prepaid call, saved and restored, fits the schema", () => {
  const ask = judged();
  ask("newCall", { call: "a", caller: "sip", credit: true });
  ask("handle", { call: "a", now: 0, events: [received("ANM"), { type: "answer" }, addOn(199)] });
  ask("restoreCall", { call: "b", saved: ask("save", { call: "a" }) });
  ask("handle", {
    call: "b",
    now: 0,
    events: [{ type: "creditResult", id: 1, granted: true }, { type: "release" }],
  });
  expect(ask("total", { call: "b", now: 0 }).total).toBe("1.99");
  expect(ask("forget", { call: "a" })).toEqual({});
});

test("the vectors for whole calls fit the schema", () => {
  for (const { options, newCall, steps } of vectors("calls")) {
    const ask = judged(options);
    ask("newCall", newCall);
    for (const { now, events } of steps)
      expect(ask("handle", { call: newCall.call, now, events })).toHaveProperty("effects");
    ask("totals", { call: newCall.call, now: steps.at(-1).now });
  }
});

test("the schema has every method", () => {
  const { expected } = createService({ network }).request(request("?", {})).error.data;
  const methods = schema.definitions.request.oneOf.map(({ properties }) => properties.method.const);
  expect(expected).toBe(`one of ${methods.join(", ")}`);
});

test.each([
  request("toSci", { ber: "a" }),
  request("toSci", ["a0"]),
  request("newCall", { call: "a", caller: "sip", circuit: 1 }),
  request("handle", { call: "a", now: 0, events: [{ type: "cleared" }] }),
  request("explain", { message: aocrg(1_000_000) }),
])("the schema and the server both refuse %#", (bad) => {
  expect(faults(bad)).not.toEqual([]);
  expect(createService({ network }).request(bad)).toHaveProperty("error");
});
