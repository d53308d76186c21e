// The octets are worked from Q.763.
import { expect, test } from "vitest";
import { SILENT } from "../../../src/demo/exchange.js";
import { Trunk } from "../../../src/stack/isup/trunk.js";
import { SimulatedClock } from "../../simulation/clock.js";
import { bytes, hex } from "../../support/build.js";
import { isup } from "../../support/wire.js";

function trunkOf(resetAtStart) {
  const [clock, sent, unheard] = [new SimulatedClock(), [], []];
  const timers = { t1Ms: 15_000, t5Ms: 300_000, t7Ms: 20_000, t9Ms: 90_000 };
  const settings = { ...timers, circuits: [1, 2], resetAtStart, localPointCode: 1, remotePointCode: 2 };
  const user = {
    transmit: (message) => sent.push(hex(message)),
    unheard: (message) => unheard.push(message),
  };
  const trunk = new Trunk(settings, user, SILENT, clock);
  return { trunk, clock, sent, unheard, receive: (message) => trunk.receive(bytes(message)) };
}

test("each kind of blocking is lifted only by its own kind", () => {
  const { trunk, receive } = trunkOf(false);
  const after = (type, kind) => {
    receive(`0100 ${type} ${kind} 01 02 01 03`);
    return trunk.census().blocked;
  };
  const [CGB, CGU, MAINTENANCE, HARDWARE] = ["18", "19", "00", "01"];
  const steps = [
    [CGB, HARDWARE],
    [CGU, MAINTENANCE],
    [CGB, MAINTENANCE],
    [CGU, HARDWARE],
    [CGU, MAINTENANCE],
  ];
  expect(steps.map((step) => after(...step))).toEqual([2, 2, 2, 2, 0]);
});

test("a group reset is repeated until its GRA, which says what is blocked", async () => {
  const { trunk, clock, sent, receive } = trunkOf(true);
  trunk.available();
  await clock.run(15_000);
  receive("0100 29 01 02 01 02");
  await clock.run(15_000);
  expect([sent, trunk.census(), clock.pending]).toEqual([
    Array(2).fill("010017010101"),
    { idle: 1, busy: 0, blocked: 1, resetting: 0 },
    0,
  ]);
});

test("an IAM that loses a dual seizure is reported as unheard", () => {
  const { trunk, unheard } = trunkOf(false);
  trunk.choose().seize({});
  trunk.receive(isup("IAM", "", 1));
  expect(unheard).toEqual([isup("IAM", "", 1)]);
});
