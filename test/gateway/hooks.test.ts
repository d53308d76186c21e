import { expect, test } from "vitest";
import { iamOf, SDP, TARIFF_APP, wired } from "../support/wired.js";

test("a logger that throws costs its entries, and not the call or its tariff", async () => {
  let thrown = 0;
  const fail = (message) => {
    if (!message.endsWith(" lost")) thrown++;
    throw new Error("no room");
  };
  const logger = { debug: fail, info: fail, warn: fail, error: fail };
  const { gateway, exchange, phone, outcomes } = await wired({}, { logger });
  await exchange.send(2, iamOf({ more: TARIFF_APP }));
  await phone.reply(phone.last("INVITE"), 200, { body: SDP });
  await exchange.send(2, "0c 02 00 02 8090");
  expect([outcomes, phone.said().at(-1)]).toEqual([["delivered confirmed"], "BYE"]);
  expect(thrown).toBeGreaterThan(0);
  expect(gateway.status.lostLogLines).toBe(thrown);
});
