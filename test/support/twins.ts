// Every call with a twin that is saved, passed through JSON and restored into a fresh interworking after
// each event. The twin must give the same effects, totals and timers, and hold the same state.
import { deepStrictEqual } from "node:assert";

/** As another language may pass it on. */
export const reordered = (saved) =>
  JSON.parse(JSON.stringify(saved), (_, value) =>
    value?.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value,
  );

/** The names of the saved fields that have been seen with a value. */
export const exercised = new Set();

/** These are mutable and held in several places, so it matters which are one object. */
const hasIdentity = (value) => "stage" in value || "event" in value;

/** All that can be reached from `root`, private fields too. A field that is undefined counts as absent. */
export function stateOf(root) {
  const seen = new Map();
  const walk = (value) => {
    if (typeof value === "function") throw new Error("a function cannot be saved");
    if (typeof value !== "object" || value === null) return `${typeof value} ${value}`;
    if (value instanceof Uint8Array) return `${value.constructor.name} ${value.join()}`;
    if (value instanceof Error) return `${value.name} ${JSON.stringify(value)}`;
    if (value instanceof Map || value instanceof Set || Array.isArray(value))
      return `[${[...value].map(walk)}]`;
    const kind = value.constructor.name;
    if (kind === "References") return kind;
    if (seen.has(value)) return `#${seen.get(value)}`;
    if (kind === "Object" ? hasIdentity(value) : !["Meter", "OperatorAccount"].includes(kind))
      seen.set(value, seen.size);
    const keys = Object.keys(value).filter((key) => value[key] !== undefined && key !== "settings");
    return `${kind}{${keys.sort().map((key) => `${key}:${walk(value[key])}`)}}\n`;
  };
  return walk(root);
}

function resultOf(step) {
  try {
    return { value: step() };
  } catch (error) {
    return { error };
  }
}

/** How many more calls get a twin. */
export const budget = { calls: 0 };

export const twinned = (createInterworking) => (options) => ({
  ...createInterworking(options),
  newCall(callOptions) {
    if (budget.calls-- <= 0) return createInterworking(options).newCall(callOptions);
    const [call, first] = [0, 1].map(() => createInterworking(options).newCall(callOptions));
    let twin = first;
    const handle = (events, now) => {
      const [expected, got] = [call, twin].map((one) => resultOf(() => one.handle(events, now)));
      deepStrictEqual(stateOf(got), stateOf(expected));
      const saved = JSON.stringify(twin.save(), (name, value) => exercised.add(name) && value);
      twin = createInterworking(options).restoreCall(JSON.parse(saved));
      deepStrictEqual(stateOf(twin), stateOf(call));
      if (expected.error) throw expected.error;
      const [ours, theirs] = [call, twin].map((one) => resultOf(() => [one.total(now), one.totals(now)]));
      deepStrictEqual(theirs, ours);
      return expected.value;
    };
    return new Proxy(call, {
      get: (_, key) => (key === "handle" ? handle : (call[key]?.bind?.(call) ?? call[key])),
    });
  },
});
