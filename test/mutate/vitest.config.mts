// The in-process tests of the call, the rules and the meter, for StrykerJS.
import { defineConfig } from "vitest/config";
import { BaseSequencer } from "vitest/node";

const isSeeded = ({ moduleId }) => /(two-ends|naive)\.test/.test(moduleId);

/** A run ends at its first failure, so the slow tests go last. */
class QuickFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).toSorted((a, b) => isSeeded(a) - isSeeded(b));
  }
}

export default defineConfig({
  test: {
    include: ["test/tariff/{call,meter,rules}/*.test.ts", "test/billing/aoc.test.ts"],
    exclude: ["**/*.back-to-back.test.ts"],
    isolate: false,
    env: { SEEDS: "60" },
    sequence: { sequencer: QuickFirst },
    testTimeout: 60_000,
  },
});
