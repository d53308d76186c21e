// The checks on single values that readers and writers of both forms share.

import { TariffError } from "../../base/error.js";
import { isCurrencyCode } from "./currency.js";
import { isNetwork, NETWORK_FORM } from "./oid.js";
import type { Field, ListNode } from "./schema.js";

export function checkRange(range: { min: number; max: number }, value: unknown): number {
  if (Number.isInteger(value) && (value as number) >= range.min && (value as number) <= range.max) {
    return value as number;
  }
  const expected = `an integer in ${range.min}..${range.max}`;
  throw Number.isInteger(value) || typeof value === "bigint"
    ? new TariffError("out-of-range", "spare or out-of-range value", { value, expected })
    : new TariffError("invalid-value", "not an integer", { value, expected });
}

export function checkBoolean(value: unknown, path: string): boolean {
  if (typeof value === "boolean") return value;
  throw new TariffError("invalid-value", "not a boolean", { path, value, expected: "true or false" });
}

export function checkNetwork(value: unknown): string {
  if (isNetwork(value)) return value;
  throw new TariffError("invalid-value", "not a network identification", {
    value,
    expected: NETWORK_FORM,
  });
}

export function checkCurrencyCode(value: unknown): string {
  if (isCurrencyCode(value)) return value;
  throw new TariffError("invalid-value", "not a currency code", {
    value,
    expected: "three capital letters of ISO 4217",
  });
}

export function checkList(node: ListNode, value: unknown): unknown[] {
  if (Array.isArray(value) && value.length >= node.min && value.length <= node.max) return value;
  const most = Number.isFinite(node.max) ? `to ${node.max}` : "or more";
  const expected = `${node.min} ${most} entries`;
  throw Array.isArray(value)
    ? new TariffError("out-of-range", "wrong number of entries", { value: value.length, expected })
    : new TariffError("invalid-value", "not a list", { value, expected });
}

export function missingPart(path: string, expected: string): TariffError {
  return new TariffError("missing-part", "a mandatory part is missing", { path, expected });
}

export function unknownPart(value: string, expected: string): TariffError {
  return new TariffError("unknown-part", "unknown part", { value, expected });
}

/** For a known part that comes after `previous` although it must not. */
export function outOfTurn(field: Field, repeated: boolean): TariffError {
  return repeated
    ? new TariffError("repeated-part", "the part is repeated", { value: field.name, expected: "it once" })
    : new TariffError("misplaced-part", "the part is out of order", {
        value: field.name,
        expected: "the parts in the order of the standard",
      });
}

export function notOneAlternative(count: number, names: readonly string[]): TariffError {
  return new TariffError(count === 0 ? "missing-part" : "repeated-part", "wrong number of parts", {
    value: count,
    expected: `exactly one of ${names.join(", ")}`,
  });
}
