import { expect, test } from "vitest";
import { header } from "../../../src/protocol/sip/wire/headers.js";
import { resultOf } from "../../../src/tools/demo/results.js";
import { PEER_SDP } from "../../../src/tools/demo/sip-peer.js";
import { aocrg, crgt, once, rate } from "../../support/build.js";
import { lab } from "../../support/lab.js";

const _inner = (xml) => /<aoc [^>]*>(.*)<\/aoc>/.exec(xml)?.[1];
const _money = (amount) => `<currency-id>EUR</currency-id><currency-amount>${amount}</currency-amount>`;
const billing = (more) => (config) => Object.assign(config, { billing: { ioi: "mgcf.test", ...more } });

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
    await resultOf((ref) => service.leg.answer(PEER_SDP, ref));
    caller.hangUp();
  }
  await idle();
  expect(icids[0]).not.toBe(icids[1]);
  expect(
    log.filter(({ message }) => message === "call ended").map(({ icid, termIoi }) => [icid, termIoi]),
  ).toEqual(icids.map((icid) => [icid, "ims.test"]));
});
