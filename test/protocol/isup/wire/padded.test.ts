import { expect, test } from "vitest";
import { readPadded } from "../../../../src/protocol/isup/wire/padded.js";
import { bytes } from "../../../support/build.js";

/** An ANM on CIC 1, whose optional part has backward call indicators (code 11). */
const ANM = "0100 09 01 11021614 00";

test.each([
  ["nothing", ANM, false, undefined],
  ["a line end", `${ANM} 0d0a`, false, undefined],
  ["an APP's code with no room for an APP", `${ANM} 78038380`, false, undefined],
  ["what may be an APP", `${ANM} 00 78038380c0`, false, "00 78038380c0"],
  ["less than nothing: its last zero is missing", ANM.slice(0, -3), true, undefined],
])("an ANM is read where it is followed by %s", (_, hex, isCut, suspect) => {
  const read = readPadded(bytes(hex));
  expect([read.message.type, read.isCut]).toEqual(["ANM", isCut]);
  expect(read.suspect).toEqual(suspect && bytes(suspect));
  expect([...read.whole()]).toEqual([...bytes(ANM)]);
});
