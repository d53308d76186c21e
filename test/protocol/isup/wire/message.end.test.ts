import { expect, test } from "vitest";
import { attempt, TariffError } from "../../../../src/base/error.js";
import { isupEnd, readIsup } from "../../../../src/protocol/isup/wire/message.js";
import { isup } from "../../../support/wire.js";

test("isupEnd agrees with readIsup on every cut and every changed octet", () => {
  for (const type of ["IAM", "ACM", "ANM", "REL", "RLC"]) {
    const whole = Buffer.from(isup(type, type === "ACM" ? "7803 8380c0" : ""));
    expect(isupEnd(Buffer.concat([Buffer.alloc(3), whole, Buffer.from([1, 2])]), 3)).toBe(3 + whole.length);
    const changed = [...whole.keys()].flatMap((at) => [
      whole.subarray(0, at),
      ...[0, 1, 2, 5, 0x17, 0x2b, 0xff].map((value) =>
        whole.map((octet, index) => (index === at ? value : octet)),
      ),
    ]);
    for (const octets of changed) {
      const read = attempt(() => readIsup(octets));
      expect(isupEnd(octets, 0)).toBe(read instanceof TariffError ? -1 : (read?.end ?? Number.NaN));
    }
  }
});
