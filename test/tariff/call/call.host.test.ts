// What a host may get wrong, and what it may choose.
import { expect, test } from "vitest";
import { addTariffs, createInterworking, TariffError } from "../../../src/host/embed/index.js";
import { aocrg, crgt, id, rate } from "../../support/build.js";
import { Host, OWN } from "../../support/host.js";
import { isup, SCI, sip, xmlOf } from "../../support/wire.js";

const XML = xmlOf(aocrg(5));
const info = (headers, body = Buffer.from(XML)) => ({
  type: "sipReceived",
  message: { method: "INFO", headers, body },
});
const HEADERS = [
  ["CSeq", "2 INFO"],
  ["Content-Type", SCI],
];

test.each([
  ["now", (call) => call.total()],
  ["now", (call) => call.totals()],
  ["now", (call) => call.handle({ type: "answer" })],
  ["now", (call) => call.handle({ type: "answer" }, Number.NaN)],
  ["type", (call) => call.handle({ type: "hangUp" }, 0)],
  ["type", (call) => call.handle(undefined, 0)],
  ["side", (call) => call.handle({ type: "cleared" }, 0)],
  ["carrier", (call) => call.handle({ type: "sipSending", carrier: "info" }, 0)],
  ["content", (call) => call.handle({ type: "sipSending", carrier: "200", content: "v=0" }, 0)],
  ["message", (call) => call.handle({ type: "isupReceived", message: "0500" }, 0)],
  ["message", (call) => call.handle({ type: "isupSending", message: [5, 0] }, 0)],
  ["message", (call) => call.handle({ type: "sipReceived" }, 0)],
  ["message.headers", (call) => call.handle(info({ "content-type": SCI }), 0)],
  ["message.headers[0]", (call) => call.handle(info([`Content-Type: ${SCI}`]), 0)],
  ["message.headers[1]", (call) => call.handle(info([HEADERS[0], ["Content-Type", [SCI]]]), 0)],
  ["message.headers[0]", (call) => call.handle(info([[5, "x"]]), 0)],
  ["message.body", (call) => call.handle(info(HEADERS, { xml: XML }), 0)],
])("a wrong %s is an error that names it: %#", (path, act) => {
  const { call } = Host.answered("isup");
  expect(() => act(call)).toThrow(TariffError);
  expect(() => act(call)).toThrow(expect.objectContaining({ code: "invalid-option", path }));
});

test.each([
  ["a Map", info(new Map(HEADERS))],
  ["a number", info([...HEADERS, ["Content-Length", XML.length]])],
  ["a body as text", info(HEADERS, XML)],
  ["a message as text", { type: "sipReceived", message: sip("INFO", { tariffs: [XML] }) }],
])("%s is taken", (_, event) => {
  const host = Host.answered("isup");
  host.handle(event);
  expect(host.toIsup).toEqual([["APM", aocrg(5)]]);
});

test("a message with neither headers nor body is harmless", () => {
  const host = Host.answered("isup");
  expect(host.handle({ type: "sipReceived", message: { method: "INFO" } })).toEqual([
    { type: "respond", status: 200 },
  ]);
});

test("the effects of the events before a wrong one come with the next return", () => {
  const host = Host.answered("sip");
  expect(() => host.handle([{ type: "isupSending", message: isup("CPG") }, { type: "x" }])).toThrow(
    TariffError,
  );
  expect(host.handle([])).toEqual([{ type: "sendIsup", message: isup("CPG") }]);
});

test.each([
  [undefined, "render;handling=optional"],
  ["signal;handling=optional", "signal;handling=optional"],
  ["signal;handling=required", "signal;handling=required"],
])("contentDisposition %s (4.4.1)", (contentDisposition, value) => {
  const host = Host.answered("sip", { contentDisposition });
  host.isup("APM", aocrg(5));
  expect(host.of("sendSip").at(-1).content.headers).toContainEqual(["Content-Disposition", value]);
  const sdp = { headers: [["Content-Type", "application/sdp"]], body: Buffer.from("v=0") };
  expect(Buffer.from(addTariffs([XML], sdp, contentDisposition).body).toString()).toContain(
    `Content-Disposition: ${value}\r\n`,
  );
});

test.each([
  ['sv="2.0";schemaversion="1.0"', 415],
  ['schemaversion="1.0";sv="2.0"', 415],
  ['sv="1.0";schemaversion="2.0"', 200],
  ['schemaversion="2.0"', 415],
])("sv overrides schemaversion (4.3.2.0): %s", (parameters, status) => {
  expect(Host.answered("isup").info([], { type: `${SCI};${parameters}`, body: XML })).toBe(status);
  const host = Host.answered("sip", {}, {}, [`Accept: ${SCI};${parameters}`]);
  host.isup("APM", aocrg(5));
  expect(host.crgas).toEqual([status === 200]);
});

test("a CRGT without a currency is no change of currency, first or last", () => {
  const bare = xmlOf(crgt([rate(2)])).replace("<currency>EUR</currency>", "");
  for (const tariffs of [
    [bare, crgt([rate(2)])],
    [crgt([rate(2)]), bare],
  ]) {
    const host = Host.answered("isup");
    expect(tariffs.map((tariff) => host.info([tariff]))).toEqual([200, 200]);
    expect(host.info([crgt([rate(2)], { currency: "CHF" })])).toBe(400);
    host.accept().accept().wait(10_000);
    expect(host.call.total(host.now)).toMatchObject({ total: "0.2", unit: "EUR" });
  }
});

test.each([
  ["operator", "0.3", 1],
  ["origination", "0.4", 2],
])("tariffs that replace each other by %s go one at a time", (replaceBy, total, atOnce) => {
  const second = id("0.2.262.1.1", 2);
  const host = Host.answered("isup", { meter: { replaceBy } });
  host.info([crgt([rate(1)])]);
  host.wait(9000);
  host.now += 1000;
  host.info([crgt([rate(2)], { from: second })]);
  expect(host.toIsup).toHaveLength(atOnce);
  host.accept().accept(true, second).wait(10_000);
  expect([host.total, ...host.totals]).toEqual([total, total, total]);
});

test("the host's START and STOP wait for what is out, hold back what follows, and are bounded", () => {
  const host = Host.answered("isup", { queueLimit: 3 });
  host.info([crgt([rate(1)], { delay: true })]);
  host.handle({ type: "sendStart" });
  host.info([crgt([rate(1)], { from: id("0.2.262.3.1", 1) })]);
  host.handle({ type: "sendStop" });
  expect([host.toIsup.length, host.outcomes]).toEqual([1, ["refused queue-full"]]);
  expect(host.accept().toIsup).toHaveLength(2);
  expect(host.accept(true, OWN).toIsup).toHaveLength(3);
  host.release();
  host.handle({ type: "sendStop" });
  expect(host.of("outcome").at(-1).outcome).toMatchObject({
    from: "host",
    outcome: "discarded",
    reason: "released",
  });
});

test("references count on across calls, and wrap", () => {
  const interworking = createInterworking({ network: "0.2.262.2.9", firstReference: 2 ** 32 - 1 });
  const references = [1, 2].map(() => {
    const host = new Host("sip");
    host.call = interworking.newCall({ caller: "sip" });
    host.isup("APM", crgt([rate(1)]));
    return host.toIsup[0][1].crga.originationIdentification.referenceID;
  });
  expect(references).toEqual([2 ** 32 - 1, 0]);
});
