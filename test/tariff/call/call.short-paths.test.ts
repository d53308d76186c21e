// What the call must still find where it skips work, and what it must not keep.
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { aocrg, crgt, id, rate } from "../../support/build.js";
import { Host } from "../../support/host.js";
import { SCI, xmlOf } from "../../support/wire.js";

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
  ["sip", { method: "INVITE" }, "From"],
  ["isup", { status: 200 }, "To"],
])("a call from %s does not keep the text of a message for the sake of its tag", (caller, start, name) => {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  const heap = () => {
    collect();
    return process.memoryUsage().heapUsed;
  };
  const body = Buffer.from(xmlOf(crgt([rate(1)])));
  const before = heap();
  const calls = Array.from({ length: 100 }, (_, index) => {
    // A host's parser may give each field as a slice of the message's whole text.
    const address = `<sip:a@b.test>;tag=a-tag-that-is-long-${index}`;
    const text = Buffer.from(address.padEnd(100_000)).toString();
    const headers = [
      [name, text.slice(0, address.length)],
      ["CSeq", "1 INVITE"],
      ["Content-Type", SCI],
    ];
    const host = new Host(caller);
    host.handle({ type: "sipReceived", message: { ...start, headers, body } });
    return host.call;
  });
  expect((heap() - before) / calls.length).toBeLessThan(50_000);
});
