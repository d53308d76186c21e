import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { Machine } from "../../src/base/machine.js";
import { SimulatedClock } from "../simulation/clock.js";
import { scratch, tool } from "../support/run.js";

class Lamp extends Machine {
  did = [];

  constructor(clock) {
    const table = {
      off: {
        press: ["on", "light", "wait"],
        twice: ["on", "pressAgain", "light"],
        broken: ["on", "pressAgain", "fail"],
        Toff: null,
      },
      on: { press: ["off", "darken"], twice: null, broken: null, Toff: ["off", "darken"] },
    };
    super(table, "off", clock);
  }

  light() {
    this.did.push("light");
  }

  darken() {
    this.did.push("darken");
  }

  wait() {
    this.startTimer("Toff", 1000);
  }

  pressAgain() {
    this.fire("press");
  }

  fail() {
    JSON.parse("?");
  }
}

test("an event that an action causes waits for the other actions, even if one throws", () => {
  const lamp = new Lamp(new SimulatedClock());
  lamp.fire("twice");
  expect([lamp.did, lamp.state]).toEqual([["light", "darken"], "off"]);
  expect(() => lamp.fire("broken")).toThrow(SyntaxError);
  expect([lamp.did.length, lamp.state]).toEqual([3, "off"]);
});

test("a timer is an event, and stops in a state that ignores it", async () => {
  const clock = new SimulatedClock();
  const lamp = new Lamp(clock);
  for (const event of ["press", "press"]) lamp.fire(event);
  expect(clock.pending).toBe(0);
  lamp.fire("press");
  await clock.run(999);
  expect(lamp.state).toBe("on");
  await clock.run(1);
  expect([lamp.state, clock.pending]).toEqual(["off", 0]);
});

test("two classes that run one table each have their own actions, and a missing one is named", () => {
  const table = { idle: { ring: ["stay", "sound"] } };
  const heard = [];
  const bellOf = (noise) =>
    class extends Machine {
      sound() {
        heard.push(noise);
      }
    };
  const [ding, dong, mute] = [bellOf("ding"), bellOf("dong"), class extends Machine {}].map(
    (Bell) => new Bell(table, "idle", new SimulatedClock()),
  );
  for (const bell of [ding, dong]) bell.fire("ring");
  expect(heard).toEqual(["ding", "dong"]);
  expect(() => mute.fire("ring")).toThrow("the action sound is no method");
});

test("a table with a cell missing, or with a wrong one, does not compile", () => {
  const cwd = scratch();
  const wrong = [
    "{ go: null }",
    '{ go: ["b"], stop: null }',
    '{ go: ["a", "run"], stop: null }',
    '{ go: null, stop: ["a", "take"] }',
  ];
  const source = [
    `import type { Table } from ${JSON.stringify(resolve("dist/base/machine.js"))};`,
    'type T = Table<"a", { go: string; stop: undefined }, { take(text: string): void }>;',
    'export const right: T = { a: { go: ["stay", "take"], stop: null } };',
    ...wrong.map((row, index) => `// @ts-expect-error\nexport const wrong${index}: T = { a: ${row} };`),
  ];
  writeFileSync(join(cwd, "table.ts"), source.join("\n"));
  expect(
    tool(resolve("node_modules/.bin/tsc"), ["--noEmit", "--strict", "--module", "node16", "table.ts"], {
      cwd,
    }),
  ).toBe("");
});
