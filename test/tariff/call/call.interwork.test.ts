// The gateway's entry to a call, which takes ISUP messages that are parsed already.
import { expect, test } from "vitest";
import { parseIsup } from "../../../src/protocol/isup/wire/message.js";
import { createInterworking, interwork } from "../../../src/tariff/call/call.js";

const octets = (hex) => Buffer.from(hex.replaceAll(" ", ""), "hex");
const ANM = octets("0500 09 00");
const CUT_SHORT = octets("0500");
const newCall = () => createInterworking({ network: "0.2.262.2.9" }).newCall({ caller: "sip" });
const typesOf = (effects) => effects.map(({ type }) => type);

test("a message that comes parsed is not read from its octets again", () => {
  const call = newCall();
  const received = interwork(
    call,
    { type: "isupReceived", message: CUT_SHORT, parsed: parseIsup(ANM) },
    1000,
  );
  expect(received).toEqual([]);
  expect(interwork(call, [{ type: "answer" }], 2000)).toEqual([
    { type: "metered", event: { type: "answer", at: 1000 } },
  ]);
});

test("a message that does not come parsed is read from its octets", () => {
  expect(typesOf(interwork(newCall(), { type: "isupReceived", message: CUT_SHORT }, 0))).toEqual(["warning"]);
});

test("the public entry takes no host's word for what the octets say", () => {
  const event = { type: "isupReceived", message: CUT_SHORT, parsed: parseIsup(ANM) };
  expect(typesOf(newCall().handle(event, 0))).toEqual(["warning"]);
});

test("an event of an unknown type is refused by name", () => {
  expect(() => interwork(newCall(), { type: "hangUp" }, 0)).toThrow("the type of a CallEvent");
});
