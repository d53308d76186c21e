import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { play } from "../../mapping/runner/play.mjs";
import { RULE_NAMES } from "../../src/tariff/rules/reasons.js";
import { effectsOf, scenarios, served } from "../support/scenarios.js";

const each = test.each(scenarios.map((one) => [one.name, one]));
const callSource = readdirSync("src/tariff/call", { recursive: true })
  .filter((name) => name.endsWith(".ts"))
  .map((name) => readFileSync(`src/tariff/call/${name}`, "utf8"))
  .join("\n");

each("%s", (_, one) => play(one, [served(one.options)], { strict: true }));

test("each scenario has a name of its own, a clause, a source and a sentence", () => {
  expect(new Set(scenarios.map(({ name }) => name)).size).toBe(scenarios.length);
  const cited = { read: /^TS 29\.658, /, "second-hand": /^(ES 201 296|TS 29\.658), /, ours: /docs\/|memory/ };
  for (const { name, clause, source, shows } of scenarios) {
    expect(cited, name).toHaveProperty([source]);
    expect(clause, name).toMatch(cited[source]);
    expect(shows, name).toMatch(/^[A-Z].*\.$/);
  }
});

test("each total is what its arithmetic gives", () => {
  const ONE = 10n ** 7n;
  const exact = (text) => {
    const [whole, fraction = ""] = text.trim().split(".");
    return BigInt(whole + fraction.padEnd(7, "0"));
  };
  for (const { name, totals, arithmetic } of scenarios) {
    for (const side of ["isup", "sip"]) {
      const [sum, result] = arithmetic[side].replace(/\(.*?\)/g, "").split("=");
      const terms = sum.split("+").map((term) => term.split("×").reduce((a, b) => (a * exact(b)) / ONE, ONE));
      const value = terms.reduce((a, b) => a + b);
      expect([exact(result), exact(totals[side].total)], name).toEqual([value, value]);
    }
  }
});

test("each reason to refuse has a scenario", () => {
  // Whatever is added to OutcomeReason needs a scenario, or a place here.
  const noRefusals = [
    "confirmed-late",
    "no-effect",
    "awaits-start",
    "not-interworked",
    "not-understood",
    "isup-lost",
    "sip-rejected",
    "unconfirmed",
    "answer-lost",
    "out-of-order",
    "released",
  ];
  const declared = /type OutcomeReason =([^;]+);/
    .exec(callSource.replace(/\/\*.*?\*\//gs, ""))[1]
    .match(/[\w-]+(?=")/g);
  const shown = scenarios.flatMap(effectsOf).map(({ outcome }) => outcome?.reason);
  expect(declared).toContain("queue-full");
  expect([...RULE_NAMES, ...declared].filter((reason) => !shown.includes(reason)).sort()).toEqual(
    noRefusals.sort(),
  );
});

test("each timer expires in a scenario", () => {
  const declared = new Set(callSource.match(/(?<=["`])T[a-z]+(:[a-z]+)?(?=["`:])/g));
  const expired = scenarios
    .flatMap(({ steps }) => steps.flatMap(({ events }) => events))
    .flatMap(({ timer }) => timer?.replace(/:\d+$/, "") ?? []);
  expect(new Set(expired)).toEqual(declared);
  // A timer with a name of another form would escape the search above.
  expect(callSource.match(/emit\(\{\s*type: "startTimer"/g)).toHaveLength(declared.size);
});
