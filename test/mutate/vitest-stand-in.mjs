// What the bundled tests get when they import "vitest": its own `expect`, and a `test` that only lists them.
import {
  ASYMMETRIC_MATCHERS_OBJECT,
  chai,
  GLOBAL_EXPECT,
  JestAsymmetricMatchers,
  JestChaiExpect,
  JestExtend,
} from "@vitest/expect";

for (const plugin of [JestExtend, JestChaiExpect, JestAsymmetricMatchers]) chai.use(plugin);

export const expect = Object.assign(
  (value, message) => chai.expect(value, message),
  chai.expect,
  globalThis[ASYMMETRIC_MATCHERS_OBJECT],
);
globalThis[GLOBAL_EXPECT] = expect;

export const tests = [];

/** A test that waits, runs a program, fakes timers or measures the process is left out. That can only lower the score. */
const LEFT_OUT = /^async|\b(?:vi\.|cli\(|tool\(|cpuUsage|memoryUsage)/;

function withEach(declare, isTest = false) {
  declare.each = (rows) => (name, body) => {
    if (isTest && LEFT_OUT.test(body)) return;
    const spreads = rows.every(Array.isArray);
    for (const [index, row] of rows.entries())
      declare(`${name} #${index}`, () => (spreads ? body(...row) : body(row)));
  };
  return declare;
}

export const test = withEach((name, run) => LEFT_OUT.test(run) || tests.push({ name, run }), true);
export const describe = withEach((_name, body) => body());
// Only tests that are left out need these.
export const vi = undefined;
export const afterEach = () => {};
export const onTestFinished = undefined;
