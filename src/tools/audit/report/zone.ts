// The zone in which a report shows its times.

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
const MAX_CACHED_HOURS = 10_000;

const TWO = Array.from({ length: 60 }, (_, value) => String(value).padStart(2, "0"));

export function offsetText(ms: number): string {
  const minutes = Math.floor(Math.abs(ms) / MINUTE);
  return `${ms < 0 ? "-" : "+"}${TWO[Math.floor(minutes / 60)]}:${TWO[minutes % 60]}`;
}

/** "+02:00", "-0530", "UTC+2" or "GMT", in milliseconds. */
function offsetIn(text: string): number | undefined {
  if (/^(?:UTC|GMT|Z)$/i.test(text)) return 0;
  const [, sign, hours, minutes = 0, seconds = 0] =
    /^(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d)(?::(\d\d))?)?$/i.exec(text) ?? [];
  if (!sign) return undefined;
  return (sign === "-" ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds) * 1000);
}

export class Zone {
  readonly name: string;
  private readonly rule: number | Intl.DateTimeFormat;
  /** Asking Intl takes microseconds, so it is asked once for each hour. NaN where the offset changes in it. */
  private readonly hours = new Map<number, number>();
  private day = Number.NaN;
  private dayText = "";

  constructor(name: string, rule: number | Intl.DateTimeFormat) {
    this.name = name;
    this.rule = rule;
  }

  offsetAt(ms: number): number {
    const { rule, hours } = this;
    if (typeof rule === "number") return rule;
    const hour = Math.floor(ms / HOUR);
    let offset = hours.get(hour);
    if (offset === undefined) {
      offset = askIntl(rule, hour * HOUR);
      if (offset !== askIntl(rule, (hour + 1) * HOUR - 1)) offset = Number.NaN;
      if (hours.size >= MAX_CACHED_HOURS) hours.clear();
      hours.set(hour, offset);
    }
    return Number.isNaN(offset) ? askIntl(rule, ms) : offset;
  }

  /** When the zone's clocks show `wall`, which is given as if in UTC: never, once, or twice. */
  instantsOf(wall: number): number[] {
    const offsets = new Set([this.offsetAt(wall - DAY), this.offsetAt(wall + DAY)]);
    return [...offsets].map((offset) => wall - offset).filter((at) => at + this.offsetAt(at) === wall);
  }

  /** "14:05:09". */
  clock(ms: number): string {
    const wall = ms + this.offsetAt(ms);
    const seconds = Math.floor((wall - Math.floor(wall / DAY) * DAY) / 1000);
    return `${TWO[Math.floor(seconds / 3600)]}:${TWO[Math.floor(seconds / 60) % 60]}:${TWO[seconds % 60]}`;
  }

  /** "2026-03-02 14:05:09 +01:00", which `--since` takes back. */
  text(ms: number): string {
    return `${this.date(ms)} ${this.clock(ms)} ${offsetText(this.offsetAt(ms))}`;
  }

  /** ISO 8601, to the millisecond. */
  iso(ms: number): string {
    const fraction = String(((Math.floor(ms) % 1000) + 1000) % 1000).padStart(3, "0");
    return `${this.date(ms)}T${this.clock(ms)}.${fraction}${offsetText(this.offsetAt(ms))}`;
  }

  private date(ms: number): string {
    const day = Math.floor((ms + this.offsetAt(ms)) / DAY);
    if (day !== this.day) {
      this.day = day;
      this.dayText = new Date(day * DAY).toISOString().slice(0, -14);
    }
    return this.dayText;
  }
}

function askIntl(format: Intl.DateTimeFormat, ms: number): number {
  const text = format.format(ms);
  return offsetIn(text.slice(text.lastIndexOf(" ") + 1).replace("\u2212", "-")) as number;
}

export const UTC = new Zone("UTC", 0);

/** An IANA name, an offset, or "local". */
export function zoneNamed(name: string): Zone | undefined {
  const offset = offsetIn(name);
  if (offset !== undefined) return offset === 0 ? UTC : new Zone(offsetText(offset), offset);
  // Intl takes BST for Bangladesh and IST for India, whatever was meant.
  if (/^[a-z]{2,3}T$/i.test(name) && !/^[CEW]ET$/i.test(name)) return undefined;
  try {
    const timeZone = name === "local" ? undefined : name;
    const format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
    return new Zone(timeZone ?? format.resolvedOptions().timeZone ?? "UTC", format);
  } catch {
    return undefined;
  }
}
