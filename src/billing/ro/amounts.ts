// Numbers and currencies as credit control writes them (RFC 8506, 8.8 and 8.11).
import { TariffError } from "../../base/error.js";
import { grouped, int32, int64 } from "../../protocol/diameter/wire.js";
import { CURRENCIES } from "../../tariff/model/currency.js";
import { DECIMALS } from "../../tariff/model/money.js";
import { CC } from "./dictionary.js";
import type { Group } from "./group.js";

const CODES = [...CURRENCIES.map(([, code, number]) => [code, number] as const), ["CNY", 156] as const];
const MOST_DIGITS = 2n ** 63n - 1n;
const MOST_EXPONENT = 40;

export const currencyNumberOf = (code: string): number | undefined =>
  CODES.find(([one]) => one === code)?.[1];
export const currencyCodeOf = (number: number): string | undefined =>
  CODES.find(([, one]) => one === number)?.[0];

/** Exactly `over` / `under`. */
export interface Ratio {
  over: bigint;
  under: bigint;
}

/** Reads Unit-Value, or one of the AVPs that have its form. */
export function ratioOf(value: Group): Ratio {
  const digits = value.octets(CC.valueDigits);
  const exponent = (value.number(CC.exponent) ?? 0) | 0;
  const over = digits?.length === 8 ? digits.readBigInt64BE() : -1n;
  if (over < 0n || Math.abs(exponent) > MOST_EXPONENT) {
    const expected = `Value-Digits of 0 or more, and an Exponent within ${MOST_EXPONENT} of 0`;
    throw new TariffError("malformed", "an amount cannot be read", { expected });
  }
  const power = 10n ** BigInt(Math.abs(exponent));
  return exponent < 0 ? { over, under: power } : { over: over * power, under: 1n };
}

/** CC-Money. An amount beyond 64 bits, which no account holds, is written as the most that fits. */
export function ccMoney(amount: bigint, currency: string): Buffer | undefined {
  let [digits, exponent] = [amount, -DECIMALS];
  for (; (exponent < 0 || digits > MOST_DIGITS) && digits % 10n === 0n; exponent++) digits /= 10n;
  return grouped(CC.ccMoney, [
    grouped(CC.unitValue, [
      int64(CC.valueDigits, digits > MOST_DIGITS ? MOST_DIGITS : digits),
      int32(CC.exponent, exponent),
    ]),
    int32(CC.currencyCode, currencyNumberOf(currency)),
  ]);
}
