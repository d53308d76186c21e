// Checks option objects and configuration files against a declaration, naming the key at fault.
//
// A key is declared once, as a documentation comment and a setting. Its types are inferred from that, editors
// show the comment, and `npm run generate` writes the JSON Schema and the manual's line from both.
// The compiler keeps comments only within a file, so a section that another file uses names its given type,
// as in `Setting<SipSettings, SipConfig>`.

import { joinPath, TariffError } from "./error.js";

/** Takes what was given at `path`, and returns it settled, as a `T`, or throws. A program gives a `G`. */
export interface Setting<T, G = unknown> {
  (value: unknown, path: string): T;
  form?: Form;
  /** Never set: it only carries the type. */
  given?: [G];
}

/** What a setting takes, as data. */
export interface Form {
  /** In words, as an error has it. */
  expected: string;
  /** JSON Schema's keywords, but for those that follow from the fields below. */
  schema?: object | undefined;
  optional?: boolean;
  fallback?: unknown;
  /** Of a section. */
  keys?: Keys;
  /** Of a list or a table. */
  item?: Setting<unknown>;
  /** What names an item of a table. */
  name?: Setting<unknown>;
}

type Keys = Record<string, Setting<unknown>>;
type SettledBy<S> = S extends Setting<infer T> ? T : never;
type GivenTo<S> = S extends Setting<unknown, infer G> ? G : never;

/** A section's values, with the defaults filled in. */
export type Settled<S> = { [K in keyof S]: SettledBy<S[K]> };

/** A section as a program writes it. */
export type Given<S> = { [K in keyof S as undefined extends GivenTo<S[K]> ? never : K]: GivenTo<S[K]> } & {
  [K in keyof S as undefined extends GivenTo<S[K]> ? K : never]?: Exclude<GivenTo<S[K]>, undefined>;
};

// These have names, so that a declaration file spells a section's keys once, and not for each of its two types.
export interface Section<S> extends Setting<Settled<S>, Given<S>> {}
export interface Maybe<S> extends Setting<SettledBy<S> | undefined, GivenTo<S> | undefined> {}
export interface Preset<S> extends Setting<SettledBy<S>, GivenTo<S> | undefined> {}
export interface ListOf<S> extends Setting<SettledBy<S>[], GivenTo<S>[]> {}
export interface TableOf<S> extends Setting<Map<string, SettledBy<S>>, Record<string, GivenTo<S>>> {}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function invalidOption(path: string, value: unknown, expected: string): TariffError {
  const problem = value === undefined ? "missing setting" : "invalid setting";
  return new TariffError("invalid-option", problem, { path, value, expected });
}

/** A setting with a check of its own. */
export function declared<T, G = T>(
  form: Form | undefined,
  check: (value: unknown, path: string) => T,
): Setting<T, G> {
  const setting: Setting<T, G> = check;
  setting.form = form;
  return setting;
}

/** Takes what `setting` takes, and settles it further. */
export function refined<T, G, U>(
  setting: Setting<T, G>,
  refine: (value: T, path: string) => U,
): Setting<U, G> {
  return declared(setting.form, (value, path) => refine(setting(value, path), path));
}

/** A key of the configuration needs the `schema`, which is to refuse nothing that `test` takes. */
export function such<T>(
  test: (value: unknown) => value is T,
  expected: string,
  schema?: object,
): Setting<T, T> {
  return declared({ expected, schema }, (value, path) => {
    if (test(value)) return value;
    throw invalidOption(path, value, expected);
  });
}

export const flag: Setting<boolean, boolean> = such((value) => typeof value === "boolean", "true or false", {
  type: "boolean",
});

export const moment: Setting<number, number> = such(
  (value): value is number => Number.isFinite(value),
  "milliseconds since 1970",
);

export function whole(min: number, max: number): Setting<number, number> {
  return such(
    (value): value is number =>
      typeof value === "number" && Number.isInteger(value) && value >= min && value <= max,
    `an integer in ${min}..${max}`,
    { type: "integer", minimum: min, maximum: max },
  );
}

export function text(pattern: RegExp, expected: string): Setting<string, string> {
  return such((value): value is string => typeof value === "string" && pattern.test(value), expected, {
    type: "string",
    pattern,
  });
}

export function oneOf<const T extends string>(...choices: T[]): Setting<T, T> {
  return such((value): value is T => choices.includes(value as T), `one of ${choices.join(", ")}`, {
    enum: choices,
  });
}

export function listOf<S extends Setting<unknown>>(item: S, least = 0): ListOf<S> {
  const expected = least > 0 ? `a list of ${least} or more` : "a list";
  return declared({ expected, schema: { type: "array", minItems: least }, item }, (value, path) => {
    if (!Array.isArray(value) || value.length < least) throw invalidOption(path, value, expected);
    return Array.from(value, (entry, index) => item(entry, `${path}[${index}]`) as SettledBy<S>);
  });
}

const OBJECT = { type: "object" };

export function tableOf<S extends Setting<unknown>>(name: Setting<string>, item: S): TableOf<S> {
  const expected = "a plain object";
  return declared({ expected, schema: OBJECT, name, item }, (value, path) => {
    if (!isRecord(value) || Symbol.iterator in value) throw invalidOption(path, value, expected);
    const entries = Object.entries(value);
    return new Map(
      entries.map(([key, entry]) => [name(key, path), item(entry, joinPath(path, key)) as SettledBy<S>]),
    );
  });
}

export function maybe<S extends Setting<unknown>>(setting: S): Maybe<S> {
  return declared(setting.form && { ...setting.form, optional: true }, (value, path) =>
    value === undefined ? undefined : (setting(value, path) as SettledBy<S>),
  );
}

/** The fallback goes through the setting too, so `{}` gives a section all of its defaults. */
export function preset<S extends Setting<unknown>>(setting: S, fallback: unknown): Preset<S> {
  return declared(
    setting.form && { ...setting.form, optional: true, fallback },
    (value, path) => setting(value === undefined ? fallback : value, path) as SettledBy<S>,
  );
}

export function section<S extends Keys>(keys: S): Section<S> {
  const entries = Object.entries(keys);
  const known = `one of ${Object.keys(keys).join(", ")}`;
  const expected = "an object";
  return declared({ expected, schema: OBJECT, keys }, (value, path) => {
    if (!isRecord(value)) throw invalidOption(path, value, expected);
    for (const key of Object.keys(value)) {
      if (!Object.hasOwn(keys, key)) {
        const detail = { path: joinPath(path, key), expected: known };
        throw new TariffError("invalid-option", "unknown key", detail);
      }
    }
    const values: Record<string, unknown> = {};
    for (const [key, setting] of entries) values[key] = setting(value[key], joinPath(path, key));
    return values as Settled<S>;
  });
}
