// A caller pays for an answer only if it has had the 200.
import { expect, test } from "vitest";
import { TARIFF_APP, wired } from "../../support/wired.js";

const ADVISING = { billing: { ioi: "mgcf.test", advice: {} } };
const REL = "0c 02 00 02 8090";

/** The tariff is EUR 0.50 for the first minute. */
async function answered(invite = {}, config = {}) {
  const discrepancies = [];
  const rig = await wired(config, { discrepancy: (one) => discrepancies.push(one) });
  await rig.phone.invite({ ...invite, callId: "one" });
  await rig.exchange.send(1, `06 1614 01 ${TARIFF_APP} 00`);
  await rig.exchange.send(1, "09 00");
  const end = () => rig.logged(/call ended/).map(({ answered, total = "0" }) => [answered, Number(total)]);
  return { ...rig, end, discrepancies };
}

test("no ACK: the call is not answered, and the difference is reported", async () => {
  const { clock, end, discrepancies } = await answered();
  await clock.run(33_000);
  expect([end(), discrepancies.map(({ isup }) => Number(isup.total))]).toEqual([[[false, 0]], [0.5]]);
});

test.each([4000, 0])(
  "likewise where the exchange hangs up first, with a linger of %i ms",
  async (lingerMs) => {
    const { clock, exchange, end } = await answered({}, { limits: { lingerMs } });
    await exchange.send(1, REL);
    await clock.run(4100);
    expect(end()).toEqual([[false, 0]]);
  },
);

test("an ACK that comes after the exchange has hung up counts", async () => {
  const { clock, exchange, phone, end } = await answered();
  await exchange.send(1, REL);
  await clock.run(3000);
  await phone.ack(phone.last(200));
  expect([end(), phone.said().at(-1)]).toEqual([[[true, 0.5]], "BYE"]);
});

test("a BYE in place of the ACK counts", async () => {
  const { clock, phone, end } = await answered();
  await clock.run(3000);
  await phone.request("BYE", phone.last(200));
  expect(end().map(([isAnswered]) => isAnswered)).toEqual([true]);
});

test("a caller that gives up while the 200 waits for a PRACK pays nothing", async () => {
  const { phone, end } = await answered({ headers: ["Supported: 100rel"] });
  await phone.request("CANCEL", phone.last(100), { cseq: 1, branch: "z9hG4bKone" });
  expect(end()).toEqual([[false, 0]]);
});

test("nor does one whose ACK leaves it without media", async () => {
  const { phone, end, discrepancies } = await answered({ body: "" });
  await phone.ack(phone.last(200));
  expect([end(), discrepancies.length]).toEqual([[[false, 0]], 1]);
});

test("advice that is put off is offered again, three times", async () => {
  const { phone, clock, logged } = await answered({ headers: ["Accept: application/sdp"] }, ADVISING);
  phone.react = (message) =>
    message.method === "INFO" && phone.replyAtOnce(message, 500, { headers: ["Retry-After: 1"] });
  await phone.ack(phone.last(200));
  await clock.run(20_000);
  expect([phone.heard.filter(({ text }) => text.includes("aoc-s")).length, logged(/advice/).length]).toEqual([
    4, 1,
  ]);
});
