// tariffSwitchoverTime is a time of day in GMT, with no date.

const QUARTER_HOUR_MS = 15 * 60_000;
const DAY_MS = 96 * QUARTER_HOUR_MS;

/**
 * The instant meant by a switch-over time that was received at `now`. None is announced more than
 * 23 h 45 min ahead (TS 29.658, 4.3.1 e), so one that reads so has just passed.
 */
export function switchoverInstant(quarterHours: number, now: number): number {
  const ahead = (((quarterHours * QUARTER_HOUR_MS - now) % DAY_MS) + DAY_MS) % DAY_MS;
  return now + (ahead > DAY_MS - QUARTER_HOUR_MS ? ahead - DAY_MS : ahead);
}

export function switchoverText(quarterHours: number): string {
  const two = (value: number): string => String(value).padStart(2, "0");
  return `${two(quarterHours >> 2)}:${two((quarterHours & 3) * 15)} GMT`;
}
