import { expect, test } from "vitest";
import { aocrg, bytes, crgt, format, hex, rate } from "../../support/build.js";
import { Host } from "../../support/host.js";
import { tool } from "../../support/run.js";
import { app, isup, sip } from "../../support/wire.js";

const TARIFF = crgt(format([rate(2)], { setup: 100 }));
const body = (type, optional) => hex(isup(type, optional)).slice(4);
const sipI = (caller) => new Host(caller, {}, { cic: undefined, sipI: true });
const receive = (host, text) => host.handle({ type: "isupReceived", message: bytes(text) });
const sent = (host) => host.of("sendIsup").map(({ message }) => hex(message));

test("messages are those of a circuit, less the CIC", () => {
  const [circuit, trunk] = [new Host("sip"), sipI("sip")];
  for (const [host, from] of [
    [circuit, 0],
    [trunk, 2],
  ]) {
    host.sip(sip("INVITE", { tariffs: [TARIFF] }), isup("IAM").subarray(from));
    host.handle({ type: "isupLost", message: host.of("sendIsup")[0].message });
    host.handle({ type: "isupReceived", message: isup("ACM", app(TARIFF)).subarray(from) });
    host.handle({ type: "isupSending", message: isup("REL").subarray(from) });
  }
  expect(sent(trunk).map((one) => one.slice(0, 2))).toEqual(["01", "41", "0c"]);
  expect(sent(trunk).map((one) => `0500${one}`)).toEqual(sent(circuit));
  expect(trunk.outcomes).toEqual(["undelivered isup-lost"]);
});

test.each([
  ["a CRLF", (text) => `${text}0d0a`],
  ["padding", (text) => `${text}0000`],
  ["too little for an APP", (text) => `${text}78018380`],
  ["no last zero", (text) => text.slice(0, -2)],
])("an ANM with %s is read", (_, change) => {
  const host = sipI("sip");
  receive(host, change(body("ANM", app(TARIFF))));
  expect([host.total, host.warnings, host.outcomes]).toEqual(["1", [], []]);
});

test("a trailer that could hide an APP is refused, at its place in the body", () => {
  const host = sipI("sip");
  const first = body("APM", app(TARIFF));
  receive(host, first + body("APM", app(aocrg(5))));
  expect([host.outcomes, sent(host)]).toEqual([["discarded unreadable"], []]);
  expect(host.of("outcome")[0].outcome.detail).toMatch(`from its type on, at octet ${first.length / 2}`);
});

test.each(["", "06", "410178"])("the cut body '%s' is reported", (text) => {
  const host = sipI("sip");
  receive(host, text);
  expect(host.warnings).toEqual([expect.stringContaining("cut short")]);
});

test("the host's own ANM with a CRLF still says that the call is answered", () => {
  const host = sipI("isup");
  host.handle({ type: "isupSending", message: bytes("09000d0a") });
  expect([sent(host), host.of("metered")[0].event.type]).toEqual([["0900"], "answer"]);
});

test("a cic is refused by name", () => {
  expect(() => new Host("sip", {}, { cic: 5, sipI: true })).toThrow(/^cic: .*sipI/);
});

test("the embedding guide's example runs", () => {
  const path = "docs/examples/embed-sip-i.mjs";
  const output = tool(process.execPath, [path]);
  expect(output).toMatch(/\(INVITE, 200\): 010060\w+\n.*\(INFO, 200\): 41\w+8380c0a2..80020780/);
  expect(output).toMatch(/tariff 1 delivered[\s\S]*\(INFO, 415\)[\s\S]*tariff 2 delivered/);
  expect(output).toMatch(/ISUP surely bills 0.5, and SIP 0.8\ntotal: 0.8 EUR/);
});
