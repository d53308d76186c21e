// V8's flags for a process that is ours alone. They change between versions, so only those that were measured get any.
import { setFlagsFromString } from "node:v8";

/**
 * By Node's major version: how much a function must run before it is compiled, while warming up and afterwards.
 * Node 20's own 67,584 leaves what runs once a call uncompiled for many thousands of calls.
 */
const THRESHOLDS: Record<string, Record<string, [eager: number, lasting: number]>> = {
  20: { "interrupt-budget": [2000, 4000] },
  24: {
    "invocation-count-for-maglev": [20, 400],
    "invocation-count-for-turbofan": [100, 3000],
    "minimum-invocations-after-ic-update": [20, 500],
  },
};

const LASTING = [
  // A call's code is wide and flat, so deep inlining lengthens its compilation and gains nothing.
  "--max-inlined-bytecode-size-cumulative=200",
  // Otherwise the collections of a quiet hour discard what has been compiled.
  "--no-flush-bytecode",
  "--retain-maps-for-n-gc=1000",
];

/** Has V8 compile a function after a few dozen runs in place of thousands, until the result is called. */
export function compileEagerly(): () => void {
  const thresholds = THRESHOLDS[Number.parseInt(process.versions.node, 10)];
  if (!thresholds) return () => {};
  const set = (column: 0 | 1): void => {
    for (const [name, values] of Object.entries(thresholds))
      setFlagsFromString(`--${name}=${values[column]}`);
  };
  for (const flag of LASTING) setFlagsFromString(flag);
  set(0);
  return () => set(1);
}
