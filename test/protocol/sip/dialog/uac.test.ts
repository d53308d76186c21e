// Reliable provisional responses to our INVITE (RFC 3262, clause 4; RFC 6141, 4.7).
import { expect, test } from "vitest";
import { RELIABLE } from "../../../support/trunks.js";
import { iamOf, PEER, wired } from "../../../support/wired.js";

test("a 481 to the PRACK of a response that the 200 has overtaken ends no call", async () => {
  const { phone, gateway, clock, fromIsup } = await wired();
  await phone.reply(await fromIsup(), 180, { headers: RELIABLE(1) });
  await phone.reply(phone.last("PRACK"), 481);
  await clock.run(100);
  expect([phone.said(), gateway.status.calls]).toEqual([["PRACK"], 1]);
});

test("the PRACK goes to its own response's Contact, and names timer (RFC 4028, 7.1)", async () => {
  const { phone, exchange } = await wired();
  await exchange.send(2, iamOf());
  const invite = phone.last("INVITE");
  await phone.reply(invite, 181);
  await phone.reply(invite, 180, { headers: RELIABLE(1), contact: `<sip:moved@${PEER}>` });
  expect([phone.last("PRACK").uri, phone.last("PRACK").get("supported")]).toEqual([
    `sip:moved@${PEER}`,
    "timer",
  ]);
});
