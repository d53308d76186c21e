// Writes a JSON Schema and the manual's tables from the declarations of configuration keys.
import { isDeepStrictEqual } from "node:util";
import type { Form, Setting } from "../../src/base/settings.js";
import type { Commented } from "./comments.js";

/** A setting's form, with the comments on its keys. */
export interface Described extends Omit<Form, "keys" | "item" | "name"> {
  description?: string;
  keys?: Record<string, Described>;
  item?: Described;
  name?: Described;
}

const mapValues = (record, change) =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]));

/** Throws for a key that has no description, or whose check has no schema. */
export function described({ form }: Setting<unknown>, type: Commented, path = ""): Described {
  if (!form?.schema) throw new Error(`${path} has a check without a schema`);
  const keyOf = (setting, key) => {
    const { description, type: inner } = type.key(key);
    const keyPath = path ? `${path}.${key}` : key;
    if (!/^[A-Z].*\.$/.test(description))
      throw new Error(`${keyPath} has no description in whole sentences; see src/base/settings.ts`);
    return { ...described(setting, inner, keyPath), description };
  };
  return {
    ...form,
    keys: form.keys && mapValues(form.keys, keyOf),
    item: form.item && described(form.item, type.item(), path),
    name: form.name && described(form.name, type, path),
  };
}

function patternText(_key: string, value: unknown): unknown {
  if (!(value instanceof RegExp)) return value;
  if (value.flags) throw new Error(`${value} has flags, which a JSON Schema cannot have`);
  return value.source;
}

const requiredOf = (keys) => Object.keys(keys).filter((key) => !keys[key].optional);

export function schemaOf({ description, schema, fallback, keys, item, name }: Described): object {
  const whole = {
    description,
    ...schema,
    default: keys ? undefined : fallback,
    ...(keys && {
      properties: mapValues(keys, schemaOf),
      required: requiredOf(keys),
      additionalProperties: false,
    }),
    ...(name
      ? { propertyNames: schemaOf(name), additionalProperties: schemaOf(item) }
      : { items: item && schemaOf(item) }),
  };
  return JSON.parse(JSON.stringify(whole, patternText));
}

/**
 * The schema of a file that is `marked` if it has the key `mark`, and otherwise `plain`. Every key stands at the
 * top too, so that an editor offers all of them in an empty file.
 */
export function eitherSchema(mark: string, marked: Described, plain: Described): object {
  const all = { ...marked.keys, ...plain.keys };
  const differs = (key) =>
    marked.keys[key] &&
    plain.keys[key] &&
    !isDeepStrictEqual(schemaOf(marked.keys[key]), schemaOf(plain.keys[key]));
  const branch = ({ keys }) => ({
    required: requiredOf(keys),
    properties: mapValues(all, (_, key) => (keys[key] ? !differs(key) || schemaOf(keys[key]) : false)),
  });
  return {
    type: "object",
    properties: mapValues(all, (one, key) =>
      differs(key) ? { description: one.description } : schemaOf(one),
    ),
    additionalProperties: false,
    if: { required: [mark] },
    // biome-ignore lint/suspicious/noThenProperty: JSON Schema's keyword.
    then: branch(marked),
    else: branch(plain),
  };
}

export const table = (head: string[], rows: string[][]): string =>
  [head, head.map(() => "---"), ...rows]
    .map((cells) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`)
    .join("\n");

/** The section that a key holds, if any: itself, or each entry of its list or table. */
function sectionIn(
  one: Described,
  path: string,
): { keys: Record<string, Described>; path: string } | undefined {
  if (one.keys) return { keys: one.keys, path };
  return one.item && sectionIn(one.item, one.name ? `${path}.NAME` : `${path}[]`);
}

function valuesOf({ expected, schema, keys, item, name }: Described): string {
  if (keys) return "a section";
  if (name) return `a map from ${name.expected} to ${valuesOf(item)}`;
  if (item?.keys) return `${expected}${schema.minItems > 0 ? "" : " of"} sections`;
  if (item) return `${expected}, each ${valuesOf(item)}`;
  if (expected.startsWith("one of "))
    return `one of ${schema.enum.map((choice) => `\`${choice}\``).join(", ")}`;
  return expected.replace(/(\d+)\.\.(\d+)/, "$1 to $2").replace(/ in (?=\d+ to)/, " from ");
}

function defaultOf({ optional, fallback, keys }: Described): string {
  if (!optional) return "required";
  if (fallback === undefined || isDeepStrictEqual(fallback, [])) return "none";
  return keys
    ? "its keys' defaults"
    : `\`${typeof fallback === "string" ? fallback : JSON.stringify(fallback)}\``;
}

const linkTo = (text: string, path: string): string => `[${text}](#${path.toLowerCase().replace(/\W/g, "")})`;

/**
 * A table of `keys`, and then a heading and a table for each section in them. A section that has been listed
 * under another name, such as `sctp.remote` after `sctp.local`, points there. `more` has a sentence to add to a section.
 */
export function tablesOf(
  keys: Record<string, Described>,
  more: Record<string, string> = {},
  path = "",
  listed = new Map<string, Record<string, Described>>(),
): string[] {
  const same = (a, b) => a && b && isDeepStrictEqual(schemaOf(a), schemaOf(b));
  const [twin, inherited = {}] =
    [...listed].find(([, earlier]) => Object.keys(earlier).every((key) => same(earlier[key], keys[key]))) ??
    [];
  listed.set(path, keys);
  const own = Object.entries(keys)
    .filter(([key]) => !(key in inherited))
    .map(([key, one]) => ({ key, one, inner: sectionIn(one, path ? `${path}.${key}` : key) }));
  const rows = own.map(({ key, one, inner }) => [
    inner ? linkTo(`\`${key}\``, inner.path) : `\`${key}\``,
    valuesOf(one),
    defaultOf(one),
    one.description,
  ]);
  return [
    ...(more[path] ? [more[path]] : []),
    ...(twin
      ? [`It has the keys of ${linkTo(`\`${twin}\``, twin)}${rows.length > 0 ? ", and these:" : "."}`]
      : []),
    ...(rows.length > 0 ? [table(["Key", "Values", "Default", "Meaning"], rows)] : []),
    ...own.flatMap(({ inner }) =>
      inner
        ? [`${path ? "###" : "##"} ${inner.path}`, ...tablesOf(inner.keys, more, inner.path, listed)]
        : [],
    ),
  ];
}
