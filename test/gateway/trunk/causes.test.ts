// The values are those of TS 29.163, tables 9 and 18, in their order.
import { expect, test } from "vitest";
import { CAUSE_TABLES } from "../../../src/gateway/trunk/causes.js";
import { iamOf, wired } from "../../support/wired.js";

const pairs = (text) => text.split(/\s+/).map((pair) => pair.split(":").map(Number));
const { statusOf, causeOf } = CAUSE_TABLES.ts29163;

test("table 9, and the defaults of each class", () => {
  const rows =
    pairs(`1:404 2:604 3:604 4:500 5:404 17:486 18:480 19:480 20:480 21:403 22:410 23:410 24:433 25:483
    26:480 27:502 28:484 29:501 31:480 34:503 38:500 41:503 42:503 43:500 44:503 46:500 47:503 50:488 55:603 57:603
    58:503 63:501 65:500 69:501 70:501 79:501 87:403 88:606 90:403 91:500 95:513 97:501 98:501 99:501 102:504 103:501
    110:501 111:400 127:500 6:480 16:480 39:503 49:501 66:501 81:513 100:400 112:500`);
  expect(rows.map(([cause]) => [cause, statusOf(cause)])).toEqual(rows);
});

test("table 18", () => {
  const rows =
    pairs(`400:111 401:127 402:127 403:79 404:1 405:127 406:127 407:127 408:102 410:22 413:127 414:111
    415:127 416:111 417:79 420:111 421:111 422:31 423:127 428:127 433:24 436:127 437:127 438:127 440:127 480:20 481:127
    482:127 483:25 484:28 485:1 486:17 487:127 488:50 493:127 500:127 501:79 502:27 503:41 504:102 505:127 513:95
    580:127 600:17 603:21 604:2 606:88 607:21`);
  expect(rows.map(([status]) => [status, causeOf(status)])).toEqual(rows);
});

test.each([
  ["rfc3398", "02 8095", 403],
  ["ts29163", "02 8095", 603],
  ["ts29163", "02 8295", 403],
  ["ts29163", "03 82a2 81", 486],
  ["ts29163", "03 82a2 82", 503],
])("by %s, the cause %s is %i", async (causes, cause, status) => {
  const { exchange, phone } = await wired({ isup: { causes } });
  await phone.invite();
  await exchange.send(1, `0c 02 00 ${cause}`);
  expect(phone.said().at(-1)).toBe(`${status} INVITE`);
});

test.each([
  ["rfc3398", 480, [], 18],
  ["ts29163", 480, [], 20],
  ["ts29163", 480, ["Reason: Q.850;cause=19"], 19],
  ["ts29163", 487, [], 127],
])("by %s, %i with %j is cause %i", async (causes, status, headers, cause) => {
  const { exchange, phone } = await wired({ isup: { causes } });
  await exchange.send(2, iamOf());
  await phone.reply(phone.last("INVITE"), status, { headers });
  expect(exchange.said()).toEqual([`2 0c0200028a${(0x80 + cause).toString(16)}`]);
});
