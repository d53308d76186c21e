import { expect, test } from "vitest";
import { createAdviser } from "../../src/billing/index.js";
import { header } from "../../src/carrier/sip/headers.js";
import { PEER_SDP } from "../../src/demo/sip-peer.js";
import { aocrg, crgt, format, once, pulseCrgt, rate } from "../support/build.js";
import { lab } from "../support/lab.js";

const inner = (xml) => /<aoc [^>]*>(.*)<\/aoc>/.exec(xml)?.[1];
const money = (amount) => `<currency-id>EUR</currency-id><currency-amount>${amount}</currency-amount>`;
const billing = (more) => (config) => Object.assign(config, { billing: { ioi: "mgcf.test", ...more } });

test("AOC-S follows the rate in force, and AOC-D and AOC-E the meter", () => {
  const adviser = createAdviser();
  expect(adviser.rates(0)).toBeUndefined();
  adviser.apply({ type: "message", at: 0, message: crgt(format([once(50, 60), rate(1)], { setup: 10 })) });
  expect(inner(adviser.rates(0).xml)).toBe(
    `<aoc-s><charged-items><basic><flat-rate>${money("0.50")}</flat-rate></basic><communication-setup><flat-rate>${money("0.10")}</flat-rate></communication-setup></charged-items></aoc-s>`,
  );
  adviser.apply({ type: "answer", at: 5000 });
  expect([adviser.rates(5000).until, adviser.rates(65_000).until]).toEqual([65_000, null]);
  expect(adviser.rates(65_000).xml).toContain(
    `<basic><price-time>${money("0.01")}<length-time-unit><time-unit>1</time-unit><scale>one-second</scale></length-time-unit><charging-type>step-function</charging-type></price-time></basic>`,
  );
  const recorded = (amount) =>
    `<recorded-charges><recorded-currency-units>${money(amount)}</recorded-currency-units></recorded-charges>`;
  expect(inner(adviser.subtotal(75_000))).toBe(
    `<aoc-d><charging-info>subtotal</charging-info>${recorded("0.70")}</aoc-d>`,
  );
  adviser.apply({ type: "release", at: 95_000 });
  expect(inner(adviser.total(999_000))).toBe(`<aoc-e>${recorded("0.90")}</aoc-e>`);
});

test("pulses are units, on the coarsest scale that is exact", () => {
  const adviser = createAdviser();
  adviser.apply({ type: "message", at: 0, message: pulseCrgt([[3, 2]]) });
  expect(adviser.rates(0).xml).toContain(
    "UNIT</currency-id><currency-amount>3</currency-amount><length-time-unit><time-unit>25</time-unit><scale>one-hundredth-second<",
  );
});

test.each(["caller", "exchange"])(
  "the gateway advises in place of the tariff, until the %s hangs up",
  async (who) => {
    const { fromSip, outcomes } = await lab(billing({ advice: {} }));
    const { caller, service } = await fromSip();
    const advice = async (pattern) =>
      await caller.messages.take(String(pattern), ({ body }) => pattern.test(Buffer.from(body).toString()));
    await service.charge(crgt([once(50, 1), rate(0)]));
    expect((await advice(/<aoc-s>.*0.50/)).status).toBe(183);
    service.answer();
    await service.charge(aocrg(199, { to: service.peer }));
    expect([(await advice(/<aoc-d>.*2.49/)).method, (await advice(/<aoc-s>.*free-charge/)).method]).toEqual([
      "INFO",
      "INFO",
    ]);
    (who === "caller" ? caller : service).hangUp();
    expect(header((await advice(/<aoc-e>.*2.49/)).headers, "cseq")).toMatch(/BYE/);
    expect([caller.tariffs.all, outcomes]).toEqual([
      [],
      ["delivered applied-here", "delivered applied-here"],
    ]);
  },
);

test("a received ICID is kept, and our IOI is the terminating one", async () => {
  const { fromSip, log, idle } = await lab(billing());
  const { caller, service } = await fromSip([
    ["P-Charging-Vector", 'icid-value="a;\\"b"; icid-generated-at=x; orig-ioi=ims.test'],
  ]);
  service.hangUp(17);
  expect(header((await caller.expect(486)).headers, "p-charging-vector")).toBe(
    'icid-value="a;\\"b";orig-ioi=ims.test;term-ioi=mgcf.test',
  );
  await idle();
  expect(log).toContainEqual(
    expect.objectContaining({
      message: "call ended",
      icid: 'a;"b',
      origIoi: "ims.test",
      termIoi: "mgcf.test",
    }),
  );
});

test("a call from the exchange gets an ICID of its own, and learns the terminating IOI", async () => {
  const { fromIsup, peer, log, idle } = await lab(billing());
  peer.headers = [["P-Charging-Vector", "icid-value=other;term-ioi=ims.test"]];
  const icids = [];
  for (const { caller, service } of [await fromIsup(), await fromIsup()]) {
    icids.push(
      /^icid-value=(\w{32});orig-ioi=mgcf.test$/.exec(
        header((await service.expect("INVITE")).headers, "p-charging-vector"),
      )[1],
    );
    await service.leg.answer(PEER_SDP);
    caller.hangUp();
  }
  await idle();
  expect(icids[0]).not.toBe(icids[1]);
  expect(
    log.filter(({ message }) => message === "call ended").map(({ icid, termIoi }) => [icid, termIoi]),
  ).toEqual(icids.map((icid) => [icid, "ims.test"]));
});

test("AOC-S names a set-up charge that was just taken, and no one-time charge that was not", () => {
  const adviser = createAdviser();
  adviser.apply({ type: "answer", at: 0 });
  adviser.apply({ type: "message", at: 1000, message: crgt(format([rate(1)], { setup: 500 })) });
  expect(adviser.rates(1000).xml).toContain(`<communication-setup><flat-rate>${money("5.00")}`);
  adviser.apply({ type: "message", at: 9000, message: crgt([once(500, 60), rate(1)]) });
  expect(adviser.rates(9000).xml).toContain(`<basic><price-time>${money("0.01")}`);
  expect(adviser.rates(9000).xml).not.toContain("5.00");
});

test.each([
  ["a free period at first", crgt([rate(0, 10), rate(5)]), "0.05"],
  ["a free period in a cycle", crgt(format([rate(0, 10), once(70, 10)], { cyclic: true })), "0.70"],
  ["a next tariff", crgt([rate(0)], { next: [rate(3)], at: 1 }), "0.03"],
  ["a set-up charge", crgt(format([rate(0)], { setup: 199 })), "1.99"],
  ["an attempt charge", crgt(format([], { attempt: 12 })), "0.12"],
])("AOC-S does not call a call free that has %s", (_, message, amount) => {
  const adviser = createAdviser();
  adviser.apply({ type: "message", at: 0, message });
  expect(adviser.rates(0).xml).toContain(money(amount));
  expect(adviser.rates(0).xml).not.toContain("free-charge");
});

test("AOC-S calls a free call free, and the adviser needs the time", () => {
  const adviser = createAdviser();
  adviser.apply({ type: "message", at: 0, message: crgt([rate(0)]) });
  expect(inner(adviser.rates(0).xml)).toBe(
    "<aoc-s><charged-items><basic><free-charge/></basic></charged-items></aoc-s>",
  );
  for (const ask of ["rates", "subtotal"])
    expect(() => adviser[ask]()).toThrow(expect.objectContaining({ code: "invalid-option" }));
});
