// The pieces from which the saved format is declared. A form writes one value as JSON and reads it back.
import { TariffError, within } from "../../../base/error.js";
import { toHex } from "../../../base/octets.js";
import { isRecord } from "../../../base/settings.js";
import type { Metering } from "../../meter/options.js";
import type { Identifier } from "../../model/messages.js";

export type Json = string | number | boolean | Json[] | { [key: string]: Json };

export interface WriteState {
  tables: Record<string, Json[]>;
  /** Where each shared value stands in its table. */
  places: Map<unknown, number>;
}

export interface ReadState {
  tables: Record<string, unknown>;
  made: Map<string, unknown>;
  metering: Metering;
  /** Every identifier that has been read. */
  identifiers: Identifier[];
}

export interface Form<T> {
  /** Undefined leaves the field out. */
  write: (value: T, out: WriteState) => Json | undefined;
  /** `owner` is the object that gets the value, and `made` what its constructor put there. */
  read: (saved: unknown, from: ReadState, made?: unknown, owner?: unknown) => T;
}

type Loose = Record<string, unknown>;
/** The name in the saved call, which never changes, and the form. */
type Field<T> = readonly [name: string, form: Form<T>];
type AnyField = readonly [name: string, form: { write: unknown; read: unknown }];

export const damaged = (value: unknown, expected: string, path?: string): TariffError =>
  new TariffError("malformed", "the saved call is damaged", { path, value, expected });

function plain<T extends Json>(is: (saved: unknown) => boolean, expected: string): Form<T> {
  return {
    write: (value) => value,
    read(saved) {
      if (is(saved)) return saved as T;
      throw damaged(saved, expected);
    },
  };
}

/** A peer can put these into a tag or an error, and JSON libraries and databases refuse or replace them. */
const FRAGILE = /[\0\ud800-\udfff\ufffe\uffff]/;
const UNITS = /^(?:[0-9a-f]{4})+$/;

/** Text with a fragile character is saved in a list, as the hex of its UTF-16LE. */
function sturdy<T>({ read }: Form<T>): Form<T> {
  return {
    write: (value) =>
      typeof value === "string" && FRAGILE.test(value)
        ? [Buffer.from(value, "utf16le").toString("hex")]
        : (value as Json),
    read: (saved, from) =>
      Array.isArray(saved) && saved.length === 1 && UNITS.test(saved[0])
        ? (Buffer.from(saved[0], "hex").toString("utf16le") as T)
        : read(saved, from),
  };
}

export const text = sturdy(plain<string>((saved) => typeof saved === "string", "text"));
export const flag = plain<boolean>((saved) => typeof saved === "boolean", "true or false");
export const count = plain<number>(Number.isSafeInteger, "a whole number");
export const scalar = sturdy(
  plain<string | number | boolean>(
    (saved) => ["string", "number", "boolean"].includes(typeof saved),
    "text, a number, true or false",
  ),
);
export const word = <const T extends string | number>(...words: T[]): Form<T> =>
  plain((saved) => words.includes(saved as T), `one of ${words.join(", ")}`);

/** A value that is saved as another. */
export function via<T, S>(
  form: Form<S>,
  to: (value: T) => S,
  back: (saved: S, from: ReadState) => T,
): Form<T> {
  return {
    write: (value, out) => form.write(to(value), out),
    read: (saved, from) => back(form.read(saved, from), from),
  };
}

export const matching = (pattern: RegExp, expected: string): Form<string> =>
  plain((saved) => typeof saved === "string" && pattern.test(saved), expected);

/** JSON has no Infinity, and not every library takes an integer beyond 2^53, so those are text. */
export const number: Form<number> = via(
  plain<number | string>(
    (saved) => Number.isFinite(saved) || (typeof saved === "string" && String(Number(saved)) === saved),
    "a number",
  ),
  (value: number) => (Math.abs(value) <= Number.MAX_SAFE_INTEGER ? value + 0 : String(value)),
  Number,
);

export const hex = matching(/^(?:[0-9a-f]{2})*$/, "hex");
const hexOrWrapped = either<string | [string]>([
  [(value) => typeof value === "string", (saved) => typeof saved === "string", hex],
  [() => true, () => true, list(hex)],
]);
/** A host gets back the kind of array that it gave: a Buffer is hex, and any other is hex in a list. */
export const octets: Form<Uint8Array> = via(
  hexOrWrapped,
  (value: Uint8Array): string | [string] => (Buffer.isBuffer(value) ? toHex(value) : [toHex(value)]),
  (saved): Uint8Array =>
    typeof saved === "string"
      ? Buffer.from(saved, "hex")
      : Uint8Array.from(Buffer.from(saved.join(""), "hex")),
);

/** Left out where it has its usual value. */
export function usually<T>(usual: NoInfer<T>, form: Form<T>): Form<T> {
  return {
    write: (value, out) => (value === usual ? undefined : form.write(value, out)),
    read: (saved, from, made, owner) => (saved === undefined ? usual : form.read(saved, from, made, owner)),
  };
}

export const maybe = <T>(form: Form<T>): Form<T | undefined> =>
  usually(undefined, form as Form<T | undefined>);
export const mark = usually(false, flag);
export const counter = usually(0, count);
export const amount = usually(0n, via<bigint, string>(matching(/^-?\d{1,60}$/, "digits"), String, BigInt));

function at<T>(place: string | number, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw within(place, error);
  }
}

/** Fits a field of either kind of list. */
type ListForm<T> = Pick<Form<readonly T[]>, "write"> & Pick<Form<T[]>, "read">;

export function list<T>(form: Form<T>): ListForm<T> {
  return {
    write: (values, out) => values.map((value) => form.write(value, out) as Json),
    read(saved, from) {
      if (!Array.isArray(saved)) throw damaged(saved, "a list");
      return saved.map((one, index) => at(index, () => form.read(one, from)));
    },
  };
}

/** A list that is left out where it is empty. */
export function many<T>(form: Form<T>): ListForm<T> {
  const { write, read } = list(form);
  return {
    write: (values, out) => (values.length === 0 ? undefined : write(values, out)),
    read: (saved, from) => (saved === undefined ? [] : read(saved, from)),
  };
}

type Case<T> = [isValue: (value: T) => boolean, isSaved: (saved: unknown) => boolean, form: AnyField[1]];

export function either<T>(cases: Case<T>[]): Form<T> {
  return {
    write: (value, out) => ((cases.find(([is]) => is(value)) as Case<T>)[2] as Form<T>).write(value, out),
    read(saved, from) {
      const form = cases.find(([, is]) => is(saved))?.[2] as Form<T> | undefined;
      if (!form) throw damaged(saved, "one of the kinds that may stand here");
      return form.read(saved, from);
    },
  };
}

type Maker = (from: ReadState, owner: unknown) => object;

function object<T>(fields: Record<string, AnyField>, make: Maker): Form<T> {
  const rows = Object.entries(fields).map(([key, [name, form]]) => ({
    key,
    name,
    ...(form as Form<unknown>),
  }));
  const names = new Set(rows.map(({ name }) => name));
  return {
    write(value, out) {
      const saved: Record<string, Json> = {};
      for (const { key, name, write } of rows) {
        const one = write((value as Loose)[key], out);
        if (one !== undefined) saved[name] = one;
      }
      return saved;
    },
    read(saved, from, made, owner) {
      if (!isRecord(saved)) throw damaged(saved, "an object");
      const stray = Object.keys(saved).find((name) => !names.has(name) && saved[name] !== undefined);
      if (stray !== undefined) throw damaged(stray, `one of ${[...names].join(", ")}`);
      const value = (made ?? make(from, owner)) as Loose;
      for (const { key, name, read } of rows) {
        const one = at(name, () => read(saved[name], from, value[key], value));
        if (one !== undefined || value[key] !== undefined) value[key] = one;
      }
      return value as T;
    },
  };
}

/** Plain data. The compiler asks for a form for each of its fields. */
export function record<T>(fields: { [Key in keyof Required<T>]: Field<T[Key]> }): Form<T> {
  const { write, read } = object<T>(fields, () => ({}));
  return { write, read: (saved, from) => read(saved, from) };
}

/** Plain data as a list, in the order given here. No field may be left out. */
export function tuple<T>(fields: { [Key in keyof Required<T>]: Form<T[Key]> }): Form<T> {
  const rows = Object.entries(fields) as [string, Form<unknown>][];
  return {
    write: (value, out) => rows.map(([key, form]) => form.write((value as Loose)[key], out) as Json),
    read(saved, from) {
      if (!Array.isArray(saved) || saved.length !== rows.length)
        throw damaged(saved, `a list of ${rows.length}`);
      const entries = rows.map(([key, form], index) => [key, at(index, () => form.read(saved[index], from))]);
      return Object.fromEntries(entries) as T;
    },
  };
}

/** Every field of each class of the call, saved or not. A test holds the classes to this. */
export const FIELDS = new Map<string, string[]>();

/**
 * An instance of a class. `given` names the fields that hold no state: its constructor sets them for good.
 * `make` is for one that the call's own constructor does not make.
 */
export function part<T>(
  name: string,
  given: string[],
  fields: Record<string, AnyField>,
  make?: Maker,
): Form<T> {
  FIELDS.set(name, [...given, ...Object.keys(fields)]);
  return object(fields, (from, owner) => {
    if (!make) throw damaged(name, "no such part in a call with these options");
    return make(from, owner);
  });
}

/** A value that several parts hold. It is saved once, in a table, and they have its place there. */
export function shared<T>(table: string, form: Form<T>): Form<T> {
  return {
    write(value, out) {
      let place = out.places.get(value);
      if (place === undefined) {
        const saved = form.write(value, out) as Json;
        out.tables[table] ??= [];
        place = out.tables[table].push(saved) - 1;
        out.places.set(value, place);
      }
      return place;
    },
    read(saved, from) {
      const key = `${table}[${count.read(saved, from)}]`;
      const row = (from.tables[table] as unknown[] | undefined)?.[saved as number];
      if (!from.made.has(key))
        from.made.set(
          key,
          at(key, () => form.read(row, from)),
        );
      return from.made.get(key) as T;
    },
  };
}
