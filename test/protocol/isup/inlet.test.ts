// Messages that are sloppy, broken or unknown. The instructions are worked from Q.763, 3.33 and 3.41.
import { expect, test } from "vitest";
import { aocrg } from "../../support/build.js";
import { app } from "../../support/wire.js";
import { iamOf, parameter, wired } from "../../support/wired.js";

test.each([
  ["an octet too many", "0c 02 00 02 8091 ff", 17],
  ["no closing zero", "0c 02 04 02 8091 270101", 17],
  ["no cause value", "0c 02 00 01 80", 31],
  ["its cause cut short", "0c 02 00 02 80", 31],
  ["a parameter that asks for its discarding", "0c 02 04 02 8091 f00100 3902f08c 00", 17],
])("a REL with %s releases", async (_, message, cause) => {
  const { exchange, phone, fromIsup } = await wired();
  await fromIsup();
  await exchange.send(2, message);
  expect([exchange.said(), phone.last("BYE").get("reason")]).toEqual([["2 1000"], `Q.850;cause=${cause}`]);
});

const ADD_ON = app(aocrg(5));

test.each([
  ["an octet too many", `41 01 ${ADD_ON} 00 ff`, ["INFO"], []],
  ["no closing zero", `41 01 ${ADD_ON}`, ["INFO"], []],
  ["its end cut off", `41 01 ${ADD_ON.slice(0, -2)}`, [], ["discarded unreadable"]],
  ["a second message behind it", `41 00 0200 41 01 ${ADD_ON} 00`, [], ["discarded unreadable"]],
  ["a type that we do not know", `28 41 01 ${ADD_ON} 00`, [], ["discarded unreadable"]],
  [
    "a parameter that asks for its discarding",
    `41 01 ${ADD_ON} f00100 3902f088 00`,
    [],
    ["discarded released"],
  ],
])("an add-on in a message with %s crosses, or is reported", async (_, message, sent, reported) => {
  const { exchange, phone, fromSip, outcomes } = await wired();
  await fromSip();
  await exchange.send(1, message);
  expect([phone.said(), outcomes]).toEqual([sent, reported]);
});

const [CFN, REL] = ["2 2f020003", "2 0c020003"];

test.each([
  ["no instructions", "7e 00", [`${CFN}8ae17e`]],
  ["no parameters that can be read", "7e 09", [`${CFN}8ae17e`]],
  ["release", "7e 01 380182 00", [`${REL}8ae17e`]],
  ["discard", "7e 01 380188 00", []],
  ["discard and notify", "7e 01 38018c 00", [`${CFN}8ae17e`]],
  ["pass on, or else release", "7e 01 380180 00", [`${REL}8ae17e`]],
  ["pass on, or else discard and notify", "7e 01 380194 00", [`${CFN}8ae17e`]],
  ["a service that we lack, and no instructions", "33 00", []],
  ["a service that we lack, and release", "33 01 380182 00", [`${REL}8ae133`]],
])("an unknown message with %s", async (_, message, said) => {
  const { exchange, gateway, fromIsup } = await wired();
  await fromIsup();
  await exchange.send(2, message);
  expect([exchange.said(), gateway.status.calls]).toEqual([said, said[0]?.startsWith(REL) ? 0 : 1]);
});

test.each([
  ["no instructions", "", [`${CFN}8ae3f0`], true],
  ["instructions for another", "78 c0", [`${CFN}8ae3f0`], true],
  ["release", "f0 82", [`${REL}8ae3f0`], false],
  ["release, behind an entry of two octets", "f1 10 80 f0 82", [`${REL}8ae3f0`], false],
  ["discard the message and notify", "f0 8c", [`${CFN}8aeef0`], false],
  ["discard the parameter", "f0 90", [], true],
  ["pass on, or else release", "f0 80", [`${REL}8ae3f0`], false],
  ["pass on, or else discard the message", "f0 a0", [], false],
  ["pass on, or else discard it and notify", "f0 c4", [`${CFN}8ae3f0`], true],
])("an unknown parameter with %s", async (_, instructions, said, goesOn) => {
  const { exchange, phone } = await wired();
  await exchange.send(2, iamOf({ more: `f00100 ${instructions && parameter("39", instructions)}` }));
  expect([exchange.said(), phone.said()]).toEqual([said, goesOn ? ["INVITE"] : []]);
});

test("the gravest instruction wins, and none applies to a parameter of the standard", async () => {
  const { exchange, phone } = await wired();
  await exchange.send(2, iamOf({ more: `f00100 f10100 ${parameter("39", "f0 94 f1 82")}` }));
  await exchange.send(4, iamOf({ more: `3d011f ${parameter("39", "3d 82")}` }));
  expect([exchange.said(), phone.said()]).toEqual([[`${REL}8ae3f1`], ["INVITE"]]);
});

test("a CFN is logged, and never answered with one", async () => {
  const { exchange, fromIsup, logged } = await wired();
  await fromIsup();
  await exchange.send(2, "2f 02 04 02 80e1 f00100 00");
  expect([exchange.said(), logged(/CFN/)]).toMatchObject([[], [{ cause: 97, cic: 2 }]]);
});
