// The flags that say how tariffs are metered, and times and amounts as people type them.
import type { MeterOptions } from "../tariff/meter/options.js";
import { isDecimal } from "../tariff/model/money.js";
import { choice, type Flags, UsageError, VALUE } from "./command.js";

export const METER_FLAGS = {
  "time-unit": VALUE,
  "charge-at": VALUE,
  switchover: VALUE,
  "replace-by": VALUE,
  "pulse-price": VALUE,
};
export const METER_HELP = `  --time-unit 1s       What a monetary rate is per
  --charge-at interval-start | interval-end
  --switchover elapsed | restart
  --replace-by operator | origination
  --pulse-price 0.06   The worth of one pulse`;

const UNIT_MS = { ms: 1n, s: 1000n, m: 60_000n, min: 60_000n, h: 3_600_000n, d: 86_400_000n };

export function duration(flag: string, given: string): number {
  const wrong = new UsageError(
    `--${flag} takes a time in whole milliseconds, such as 90s, 1.5m or 1h30m, not "${given}"`,
  );
  const text = /^[\d.]+$/.test(given) ? `${given}s` : given.replaceAll(" ", "").toLowerCase();
  const parts = [...text.matchAll(/(\d{1,12})(?:\.(\d{1,6}))?(ms|s|min|m|h|d)/gy)];
  if (text === "" || parts.map(([part]) => part).join("") !== text) throw wrong;
  const millionths = parts.reduce(
    (sum, [, whole, fraction = "", unit]) =>
      sum + BigInt(whole + fraction.padEnd(6, "0")) * UNIT_MS[unit as "s"],
    0n,
  );
  if (millionths % 1_000_000n !== 0n || millionths > 10n ** 21n) throw wrong;
  return Number(millionths / 1_000_000n);
}

/** Date.parse takes 30 February, and reads a time without a zone as local. */
export function instant(flag: string, given: string): number {
  const [, date, clock, seconds = ":00", fraction = "", zone] =
    /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(?:(:\d\d)(?:[.,](\d{1,9}))?)? ?(Z|[+-]\d\d(?::?\d\d)?)$/i.exec(
      given.trim(),
    ) ?? [];
  const offset = zone
    ?.toUpperCase()
    .replace(/^([+-]\d\d):?(\d\d)?$/, (_, hours, minutes = "00") => `${hours}:${minutes}`);
  const time = Date.parse(`${date}T${clock}${seconds}.${fraction.padEnd(3, "0").slice(0, 3)}${offset}`);
  if (Number.isFinite(time) && new Date(`${date}T00:00Z`).toISOString().startsWith(date as string))
    return time;
  throw new UsageError(
    `--${flag} takes an ISO 8601 time with a zone, such as 2026-03-01T16:30:00Z, not "${given}"`,
  );
}

export function amount(flags: Flags, name: string): string | undefined {
  const value = flags[name];
  if (value === undefined || isDecimal(value)) return value;
  throw new UsageError(
    `--${name} takes a decimal with a point and at most 7 places, such as 5.00, not "${value}"`,
  );
}

export function meterOptionsOf(flags: Flags): MeterOptions {
  const unit = flags["time-unit"] as string | undefined;
  return {
    timeUnitMs: unit === undefined ? undefined : duration("time-unit", unit),
    chargeAt: choice(flags, "charge-at", ["interval-start", "interval-end"]),
    switchover: choice(flags, "switchover", ["elapsed", "restart"]),
    replaceBy: choice(flags, "replace-by", ["operator", "origination"]),
    pulsePrice: amount(flags, "pulse-price"),
  };
}
