// How much money a finding concerns. Both bills are of one leg, by one clock, so that neither transit
// time nor a probe's offset is in their difference.
import { TariffError } from "../../base/error.js";
import { Meter, type MeterEvent } from "../../tariff/meter/meter.js";
import type { Metering } from "../../tariff/meter/options.js";
import { sameUnit } from "../../tariff/model/currency.js";
import { decimal, parseDecimal } from "../../tariff/model/money.js";
import type { Alteration } from "./case.js";
import type { Sighting } from "./leg.js";
import type { Replay } from "./replay.js";
import type { Finding } from "./types.js";

function totalOf(events: MeterEvent[], end: number, options: Metering): { sum: bigint; unit: string | null } {
  const meter = new Meter(options);
  for (const event of events) meter.apply(event);
  const { total, unit } = meter.readAt(end).totalInFirstUnit;
  return { sum: parseDecimal(total), unit };
}

/** The events with `due` in the place of `seen`. */
function replaced(
  { events, sources }: Replay,
  seen: Sighting | undefined,
  due: Sighting | undefined,
  time: number,
): MeterEvent[] {
  const index = events.findIndex((event) => seen && sources.get(event) === seen);
  const rest = index < 0 ? events : events.toSpliced(index, 1);
  if (!due || due.content instanceof TariffError) return rest;
  const answer = rest.findIndex(({ type }) => type === "answer");
  const follows = (event: MeterEvent, at: number): boolean =>
    event.type === "release" ||
    (due.early && at === answer) ||
    (event.at > time && (due.early || at > answer));
  const place = index < 0 ? rest.findIndex(follows) : index;
  const next = rest[place];
  const event: MeterEvent = { type: "message", at: Math.min(time, next?.at ?? time), message: due.content };
  return rest.toSpliced(place < 0 ? rest.length : place, 0, event);
}

function difference(a: MeterEvent[], b: MeterEvent[], end: number, options: Metering): Finding["money"] {
  const [x, y] = [totalOf(a, end, options), totalOf(b, end, options)];
  const unit = x.unit ?? y.unit;
  if (!unit || !sameUnit(unit, y.unit ?? unit)) return undefined;
  return { amount: decimal(x.sum - y.sum), unit };
}

/** What the node added to the leg's bill. */
export function moneyOfAlteration(
  { seen, due, time }: Alteration,
  replay: Replay,
  options: Metering,
): Finding["money"] {
  const mended = seen && !seen.counted ? replay.events : replaced(replay, seen, due, time);
  return difference(replay.events, mended, replay.end, options);
}

/** What one tariff comes to on its leg, whether or not it was counted. */
export function moneyOfTariff(one: Sighting, replay: Replay, options: Metering): Finding["money"] {
  if (one.content instanceof TariffError || one.content.crga) return undefined;
  const [present, absent] = [one, undefined].map((due) => replaced(replay, one, due, one.time));
  return difference(present as MeterEvent[], absent as MeterEvent[], replay.end, options);
}
