// Checks option objects and configuration files against a declaration, naming the key at fault.

import { joinPath, TariffError } from "./error.js";

/** Takes what was given at `path`, and returns it checked or throws. */
export type Setting<T> = (value: unknown, path: string) => T;
type Values<S> = { [K in keyof S]: S[K] extends Setting<infer T> ? T : never };

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function invalidOption(path: string, value: unknown, expected: string): TariffError {
  const problem = value === undefined ? "missing setting" : "invalid setting";
  return new TariffError("invalid-option", problem, { path, value, expected });
}

export function such<T>(test: (value: unknown) => value is T, expected: string): Setting<T> {
  return (value, path) => {
    if (test(value)) return value;
    throw invalidOption(path, value, expected);
  };
}

export const flag: Setting<boolean> = such((value) => typeof value === "boolean", "true or false");

export const moment: Setting<number> = such(
  (value): value is number => Number.isFinite(value),
  "milliseconds since 1970",
);

export function whole(min: number, max: number): Setting<number> {
  return such(
    (value): value is number =>
      typeof value === "number" && Number.isInteger(value) && value >= min && value <= max,
    `an integer in ${min}..${max}`,
  );
}

export function text(pattern: RegExp, expected: string): Setting<string> {
  return such((value): value is string => typeof value === "string" && pattern.test(value), expected);
}

export function oneOf<const T extends string>(...choices: T[]): Setting<T> {
  return such((value): value is T => choices.includes(value as T), `one of ${choices.join(", ")}`);
}

export function listOf<T>(item: Setting<T>, least = 0): Setting<T[]> {
  return (value, path) => {
    if (!Array.isArray(value) || value.length < least) {
      throw invalidOption(path, value, least > 0 ? `a list of ${least} or more` : "a list");
    }
    return Array.from(value, (entry, index) => item(entry, `${path}[${index}]`));
  };
}

export function tableOf<T>(key: Setting<string>, item: Setting<T>): Setting<Map<string, T>> {
  return (value, path) => {
    if (!isRecord(value) || Symbol.iterator in value) throw invalidOption(path, value, "a plain object");
    const entries = Object.entries(value);
    return new Map(entries.map(([name, entry]) => [key(name, path), item(entry, joinPath(path, name))]));
  };
}

export function maybe<T>(setting: Setting<T>): Setting<T | undefined> {
  return (value, path) => (value === undefined ? undefined : setting(value, path));
}

/** The fallback goes through the setting too, so `{}` gives a section all of its defaults. */
export function preset<T>(setting: Setting<T>, fallback: unknown): Setting<T> {
  return (value, path) => setting(value === undefined ? fallback : value, path);
}

export function section<S extends Record<string, Setting<unknown>>>(keys: S): Setting<Values<S>> {
  const entries = Object.entries(keys);
  const known = `one of ${Object.keys(keys).join(", ")}`;
  return (value, path) => {
    if (!isRecord(value)) throw invalidOption(path, value, "an object");
    for (const key of Object.keys(value)) {
      if (!Object.hasOwn(keys, key)) {
        const detail = { path: joinPath(path, key), expected: known };
        throw new TariffError("invalid-option", "unknown key", detail);
      }
    }
    const values: Record<string, unknown> = {};
    for (const [key, setting] of entries) values[key] = setting(value[key], joinPath(path, key));
    return values as Values<S>;
  };
}
