// Seeded calls, and the hand-written cases of the other files, each beside a twin that moves after every event.
import { beforeEach, describe, expect, test, vi } from "vitest";
import { createInterworking } from "../../../src/host/embed/index.js";
import { aocrg, crgt, rate, seeded, start } from "../../support/build.js";
import { Host } from "../../support/host.js";
import { roughCall } from "../../support/rough-calls.js";
import { budget, exercised } from "../../support/twins.js";
import { callBetweenTwoEnds } from "../../support/two-ends.js";
import { sip } from "../../support/wire.js";

vi.mock("../../../src/host/embed/index.js", async (original) => {
  const [embed, { twinned }] = await Promise.all([original(), import("../../support/twins.js")]);
  return { ...embed, createInterworking: twinned(embed.createInterworking) };
});

const SEEDS = Number(process.env.TWIN_SEEDS ?? 10);
// A twin is slow, and one of the other files has hundreds of calls in a test.
beforeEach(() => {
  budget.calls = SEEDS;
});

const ROUGH = { delay: 3, holds: true, lost: 0.08, late: 0.08, rejected: 0.08, busy: 0.1 };

test.each([
  ["losses and delays", ROUGH],
  ["awkward peers", { ...ROUGH, single: 0.5, ignored: 0.3, failover: 0.4, unanswered: 0.3 }],
  ["a cap", { ...ROUGH, caps: { currency: "EUR", perCall: "4.00" } }],
])("seeded calls with %s", (_, weather) => {
  for (let seed = 1; seed <= SEEDS; seed++)
    expect(callBetweenTwoEnds(seed, weather).host.call.timers).toEqual([]);
});

test.each(["isup", "sip"])("seeded prepaid calls from %s, long enough to fold their books", (caller) => {
  for (let seed = 1; seed <= SEEDS / 10; seed++) {
    const random = seeded(seed);
    const options = { disabledRules: ["missing-destination"], onSequenceEnd: "release", holdMs: 3000 };
    const host = Host.answered(caller, options, { credit: true });
    for (let step = 0; step < 22; step++) {
      const message = step % 5 ? aocrg(random.int(1, 99)) : crgt([rate(random.int(1, 9), 900)]);
      if (caller === "sip") host.isup("APM", message);
      else host.sip(sip("INFO", { cseq: 10 + step, tariffs: [message] }));
      const granted = !message.aocrg || random.chance(0.9);
      host.handle({ type: "creditResult", id: host.of("askCredit").at(-1).id, granted });
      if (caller === "sip") host.confirm();
      else host.accept();
      host.wait(random.int(0, 4000));
      expect(Object.fromEntries(host.call.timers.map(({ timer, due }) => [timer, due]))).toEqual(
        Object.fromEntries(host.timers),
      );
    }
    host.release();
  }
});

test("seeded calls whose peers keep to no order save nothing that a JSON library would change", () => {
  for (let seed = 1; seed <= SEEDS; seed++)
    roughCall(seed, (options, callOptions) => {
      const call = createInterworking(options).newCall(callOptions);
      return (events, now) => {
        const effects = call.handle(events, now);
        expect(JSON.stringify(call.save())).not.toMatch(/(?<!\\)\\u(0000|d[89a-f])|[,:[](\d{17}|null)/);
        return effects;
      };
    });
});

test("effects that a wrong event has left in the call move with it", () => {
  const host = Host.answered("isup");
  const infos = [crgt([rate(2)]), "<messageType>", aocrg(5)].map((tariff, index) => ({
    type: "sipReceived",
    message: sip("INFO", { cseq: 10 + index, tariffs: [tariff] }),
  }));
  expect(() => host.handle([...infos, { type: "sendStart", ...start() }, { type: "release" }, {}])).toThrow(
    "type",
  );
  expect(host.handle([]).filter(({ type }) => type === "outcome")).toHaveLength(4);
});

describe("credit", () => import("./credit.test.js"));
describe("SIP-I", () => import("./sip-i.test.js"));
describe("forks", () => import("./forks.test.js"));
describe("carriers", () => import("./call.carriers.test.js"));

test("those calls have had something in each part of the format", () => {
  const parts =
    "queue flight lapsed segments winner crgas crga cap credit infos sipI timers meters folded suspects aside heldAnswer until effects error sequenceEnd";
  expect(parts.split(" ").filter((name) => !exercised.has(name))).toEqual([]);
});
