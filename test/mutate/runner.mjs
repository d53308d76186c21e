// A test runner for StrykerJS that loads the tests once, as one bundle. Vitest takes seconds to start for
// each of thousands of mutants, and the test that catches one mostly takes a millisecond.
import { readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { declareFactoryPlugin, PluginKind } from "@stryker-mutator/api/plugin";
import { TestStatus } from "@stryker-mutator/api/test-runner";
import { buildSync } from "esbuild";

const STAND_IN = "./test/mutate/vitest-stand-in.mjs";
/** The first mocks a module, and the second is slow. */
const LEFT_OUT = /saved-twins|back-to-back/;

function testFiles() {
  return ["call", "meter", "rules"]
    .flatMap((folder) =>
      readdirSync(`test/tariff/${folder}`).map((name) => `./test/tariff/${folder}/${name}`),
    )
    .concat("./test/billing/aoc.test.ts")
    .filter((file) => !LEFT_OUT.test(file));
}

function bundle() {
  const imports = testFiles().map((file) => `import "${file}";`);
  const { outputFiles } = buildSync({
    stdin: { contents: `${imports.join("")} export { tests } from "vitest";`, resolveDir: process.cwd() },
    absWorkingDir: process.cwd(),
    alias: { vitest: STAND_IN },
    bundle: true,
    packages: "external",
    platform: "node",
    write: false,
  });
  return outputFiles[0].text;
}

/** Stryker's calls at every branch make the code several times slower. A mutant's run needs only a comparison. */
function withoutCoverage(code) {
  return code
    .replace(/stryCov_\w+\("[^)]*\)/g, "0")
    .replace(/(stryMutAct_\w+)\("(\d+)"\)/g, '(active.id === $2 && $1("$2"))');
}

/** Gives a function that evaluates the source and the tests afresh, and lists the tests. */
function loader(code, active) {
  const evaluate = new Function("module", "require", "active", code);
  return () => {
    const module = {};
    evaluate(module, createRequire(resolve("package.json")), active);
    return module.exports.tests;
  };
}

function failureOf(run) {
  try {
    run();
    return undefined;
  } catch (error) {
    return String(error).slice(0, 300);
  }
}

class BundleRunner {
  /** Where Stryker's instrumented code reads the active mutant, and counts coverage. */
  stryker = {};
  active = { id: -1 };
  /** By test: how long it takes, and how many mutants it has caught lately. */
  ms = [];
  catches = [];

  capabilities() {
    return { reloadEnvironment: true };
  }

  async init() {
    process.env.SEEDS ??= "60";
    globalThis.__stryker__ = this.stryker;
    this.code = bundle();
    this.load = loader(withoutCoverage(this.code), this.active);
    this.tests = this.load();
  }

  async dryRun() {
    const tests = loader(this.code)().map(({ name, run }, index) => {
      const id = String(index);
      this.stryker.currentTestId = id;
      const failureMessage = this.runUnmutated(index, run);
      const status = failureMessage ? TestStatus.Failed : TestStatus.Success;
      return { id, name, status, failureMessage, timeSpentMs: this.ms[index] };
    });
    this.stryker.currentTestId = undefined;
    return { status: "complete", tests, mutantCoverage: this.stryker.mutantCoverage };
  }

  runUnmutated(index, run) {
    this.stryker.activeMutant = undefined;
    this.active.id = -1;
    const start = process.cpuUsage();
    const failure = failureOf(run);
    this.ms[index] = process.cpuUsage(start).user / 1000;
    return failure;
  }

  async mutantRun({ activeMutant, testFilter, mutantActivation, hitLimit }) {
    // A worker that had no dry run learns the tests' times here.
    if (this.ms.length === 0)
      for (const [index, { run }] of this.tests.entries()) this.runUnmutated(index, run);
    Object.assign(this.stryker, { activeMutant: activeMutant.id, hitLimit, hitCount: 0 });
    this.active.id = Number(activeMutant.id);
    let { tests } = this;
    if (mutantActivation === "static") {
      const failureMessage = failureOf(() => {
        tests = this.load();
      });
      if (failureMessage) return { status: "killed", failureMessage, killedBy: [], nrOfTests: 0 };
    }
    const cost = (index) => (this.ms[index] + 0.1) / (1 + 4 * (this.catches[index] ?? 0));
    const order = (testFilter?.map(Number) ?? [...tests.keys()]).sort((a, b) => cost(a) - cost(b));
    for (const [done, index] of order.entries()) {
      const failureMessage = failureOf(tests[index].run);
      if (failureMessage) return this.caught(index, failureMessage, done + 1);
    }
    return { status: "survived", nrOfTests: order.length };
  }

  /** A failure counts only if the test passes without the mutant. An earlier mutant may have spoilt shared state. */
  caught(index, failureMessage, nrOfTests) {
    if (this.runUnmutated(index, this.tests[index].run)) {
      this.tests = this.load();
      return { status: "error", errorMessage: `"${this.tests[index].name}" fails without the mutant too` };
    }
    this.catches[index] = (this.catches[index] ?? 0) + 1;
    return { status: "killed", failureMessage, killedBy: [String(index)], nrOfTests };
  }
}

const create = Object.assign(() => new BundleRunner(), { inject: [] });

export const strykerPlugins = [declareFactoryPlugin(PluginKind.TestRunner, "bundle", create)];
