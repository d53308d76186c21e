// The four flows of TS 29.658, Annex A, with the determination point on each side in turn.
import { describe, expect, test } from "vitest";
import { aocrg, CDP, crga, crgt, id, rate } from "../../support/build.js";
import { at, Host, OWN } from "../../support/host.js";
import { isup, sip } from "../../support/wire.js";

const EXCHANGE = id("0.2.262.5.5", 55);
const T1 = [rate(1, 3600), rate(2)];
const T2 = [rate(3, 3600), rate(4)];

const behindTheExchange = {
  caller: "sip",
  announce(host, tariff) {
    host.isup("CPG", tariff);
    expect(host.toIsup).toEqual([["APM", crga(true, OWN, CDP)]]);
    expect(host.toSip).toEqual([["reliable-1xx", tariff]]);
    host.confirm();
  },
  later(host, make) {
    host.isup("APM", make({ to: OWN }));
    expect(host.toIsup.at(-1)).toEqual(["APM", crga(true, OWN, CDP)]);
    expect(host.toSip.at(-1)).toEqual(["info", make({ to: OWN })]);
    host.confirm();
  },
};

const inTheIms = {
  caller: "isup",
  announce(host, tariff) {
    host.sip(sip(183, { tariffs: [tariff], headers: ["Require: 100rel", "RSeq: 1"] }), isup("CPG"));
    expect(host.toIsup).toEqual([["CPG", tariff]]);
    host.isup("APM", crga(true, EXCHANGE, CDP));
  },
  later(host, make) {
    expect(host.info([make({})])).toBe(200);
    expect(host.toIsup.at(-1)).toEqual(["APM", make({ to: EXCHANGE })]);
    host.isup("APM", crga(true, EXCHANGE, CDP));
  },
};

describe.each([
  ["behind the exchange", behindTheExchange],
  ["in the IMS", inTheIms],
])("with the service %s", (_, { caller, announce, later }) => {
  function answeredAt(time, tariff) {
    const host = Host.ringing(caller);
    host.until(at(time) - 5000);
    announce(host, tariff);
    host.until(at(time));
    return host.answer();
  }

  function totalAt(host, time, tariffs) {
    host.until(at(time));
    host.handle({ type: "release" });
    expect(host.outcomes).toEqual(Array(tariffs).fill("delivered confirmed"));
    expect(host.timers.size).toBe(0);
    return host.total;
  }

  test("figure 1: a tariff during set-up, with a switch-over at 10:00", () => {
    const host = answeredAt("09:58", crgt([rate(1)], { next: [rate(5)], at: 40 }));
    expect(totalAt(host, "10:01", 1)).toBe("4.2"); // 120 × 0.01 + 60 × 0.05
  });

  test("figure 2: an add-on after the start of charging", () => {
    const host = answeredAt("16:30", crgt(T1));
    host.until(at("16:31"));
    expect(host.total).toBe("0.6");
    later(host, (more) => aocrg(199, more));
    expect(totalAt(host, "16:32", 2)).toBe("3.19");
  });

  test.each([
    ["figure 3: a change without restart", false, "288"],
    ["figure 4: a change with restart", true, "252"],
  ])("%s", (_name, restart, total) => {
    const host = answeredAt("16:30", crgt(T1));
    host.until(at("18:00"));
    later(host, (more) => crgt(T2, { ...more, restart }));
    expect(totalAt(host, "19:30", 2)).toBe(total);
  });
});
