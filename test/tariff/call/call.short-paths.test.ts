// What the call must still find where it skips work, and what it must not keep.
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { aocrg, crgt, id, rate } from "../../support/build.js";
import { Host } from "../../support/host.js";
import { isup, sip, xmlOf } from "../../support/wire.js";

const errorOf = (host) => host.of("outcome")[0].outcome.error;

test("a body whose currency has no number in BER is refused at once", () => {
  const host = Host.answered("isup");
  expect(host.info([xmlOf(aocrg(5)).replace("EUR", "CAD")])).toBe(400);
  expect(errorOf(host)).toMatchObject({ code: "unknown-currency", path: "aocrg.currency" });
});

test("a body whose identifiers are too long for BER is refused at once", () => {
  const long = id(`0.2${".1".repeat(1020)}`, 1);
  const host = Host.answered("isup");
  expect(host.info([aocrg(5, { from: long, to: long })])).toBe(400);
  expect(errorOf(host).code).toBe("limit-exceeded");
});

test("a tariff whose network cannot be spelt in XML is refused at once", () => {
  // 0282060101 is the hex of 0.2.262.1.1, the sender's network.
  const host = Host.answered("sip", { profile: { networkSpellings: { "0282060101": "0.2.262.9.9" } } });
  host.isup("APM", aocrg(5));
  expect([host.crgas, host.toSip]).toEqual([[false], []]);
});

test.each([
  [
    "from SIP",
    "sip",
    (text) => [text("INVITE").replace("tag=caller", "tag=a-caller-with-a-long-tag"), isup("IAM")],
  ],
  [
    "to SIP",
    "isup",
    (text) => [text(200).replace("tag=callee", "tag=a-callee-with-a-long-tag"), isup("ANM")],
  ],
])("a call %s does not keep the text of a message for the sake of its tag", (_, caller, eventsOf) => {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  const heap = () => {
    collect();
    return process.memoryUsage().heapUsed;
  };
  const text = (what) =>
    sip(what, { tariffs: [crgt([rate(1)])], headers: [`Subject: ${"x".repeat(100_000)}`] });
  const before = heap();
  const calls = Array.from({ length: 100 }, () => {
    const host = new Host(caller);
    host.sip(...eventsOf(text));
    return host.call;
  });
  expect((heap() - before) / calls.length).toBeLessThan(50_000);
});
