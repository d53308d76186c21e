// A judged call as it is handed over. What is costly and often unread is made on first use.
import { TariffError } from "../../base/error.js";
import { isoTime } from "../../base/time.js";
import { summaryOf } from "../../tariff/explain/words.js";
import { billOf } from "../../tariff/meter/cost.js";
import { Meter, meterAt } from "../../tariff/meter/meter.js";
import { kindOf } from "../../tariff/model/inspect.js";
import type { Verdict } from "./call.js";
import type { AuditSettings } from "./case.js";
import type { Leg, Sighting } from "./leg.js";
import { otherNumbersOf } from "./redirection.js";
import type { Replay } from "./replay.js";
import type { AuditedCall, AuditedLeg, AuditedStep, AuditedTariff } from "./types.js";

const CURVE_POINTS = 120;
const byFrame = (a: { frame: number }, b: { frame: number }): number => a.frame - b.frame;

function tariffsOf({ legs }: Verdict, { meter }: AuditSettings): AuditedTariff[] {
  const tariffs: AuditedTariff[] = [];
  for (const [leg, { protocol, sightings }] of legs.entries()) {
    for (const { frame, time, content, up, down, counted } of sightings) {
      const unreadable = content instanceof TariffError;
      if (!unreadable && content.crga) continue;
      const summary = unreadable ? `unreadable: ${content.message}` : summaryOf(content, meter.timeUnitMs);
      const crossedIn = (up ?? down)?.frame;
      const tariff: AuditedTariff = {
        frame,
        time: isoTime(time),
        protocol,
        leg,
        crossedIn,
        counted,
        summary,
      };
      if (!unreadable) tariff.message = content;
      tariffs.push(tariff);
    }
  }
  return tariffs.sort(byFrame);
}

function wordsOf({ content }: Sighting): string {
  if (content instanceof TariffError) return " unreadable";
  const accepted = content.crga?.acknowledgementIndicators.accepted;
  return ` ${kindOf(content).toUpperCase()}${accepted === undefined ? "" : accepted ? " accepted" : " not accepted"}`;
}

function stepsOf({ steps, sightings, protocol, caller = steps[0]?.from }: Leg, leg: number): AuditedStep[] {
  const carried = new Map<unknown, string>();
  for (const one of sightings) carried.set(one.carrier, (carried.get(one.carrier) ?? "") + wordsOf(one));
  return steps.map((step) => ({
    frame: step.frame,
    time: isoTime(step.time),
    protocol,
    leg,
    forward: step.from === caller,
    label: step.label + (carried.get(step) ?? ""),
  }));
}

function curveOf(
  { events, end: to }: Replay,
  from: number,
  { meter }: AuditSettings,
): AuditedCall["costCurve"] {
  const even = Array.from(
    { length: CURVE_POINTS + 1 },
    (_, index) => from + ((to - from) * index) / CURVE_POINTS,
  );
  const jumps = events.length <= CURVE_POINTS ? events.flatMap(({ at }) => [at - 0.001, at, at + 1]) : [];
  const times = [...even, ...jumps, to].filter((at) => at >= from && at <= to).sort((a, b) => a - b);
  // Between two events the meter is only read, not played again.
  let played = { count: 0, meter: new Meter(meter) };
  return times.map((at) => {
    const past = events.filter((event) => event.at <= at);
    if (past.length !== played.count)
      played = { count: past.length, meter: past.reduce((one, event) => one.apply(event), new Meter(meter)) };
    return [at - from, played.meter.readAt(at).total.total];
  });
}

function legsOf({ legs, replays }: Verdict, { meter }: AuditSettings, priced = true): AuditedLeg[] {
  return legs.map(({ protocol, name, sightings, up, down, answer }, index) => {
    const { events, end } = replays[index] as Replay;
    const total = priced && sightings.length > 0 ? meterAt(events, end, meter, false).total.total : null;
    return { protocol, name, total, from: up.name, to: down.name, answered: answer !== undefined };
  });
}

type Maker = (verdict: Verdict, settings: AuditSettings) => unknown;
const charged = ({ legs, charged: index }: Verdict): Leg => legs[index] as Leg;
const timeOf = (place: { time: number } | undefined): string | undefined => place && isoTime(place.time);

const MAKERS = {
  legs: legsOf,
  started: (verdict) => isoTime(charged(verdict).first.time),
  answered: (verdict) => timeOf(charged(verdict).answer),
  released: (verdict) => timeOf(charged(verdict).release),
  tariffs: tariffsOf,
  cost(verdict, { meter }) {
    const { events, end } = verdict.replays[verdict.charged] as Replay;
    return charged(verdict).sightings.length > 0 ? billOf(meterAt(events, end, meter, true)) : null;
  },
  costCurve(verdict, settings) {
    const replay = verdict.replays[verdict.charged] as Replay;
    const plotted = settings.plot && replay.events.some(({ type }) => type === "message");
    return plotted ? curveOf(replay, charged(verdict).first.time, settings) : undefined;
  },
  steps: ({ legs }) => legs.flatMap(stepsOf).sort(byFrame),
} satisfies Partial<Record<keyof AuditedCall, Maker>>;

const SOURCE = Symbol("source");
type Lazy = { [SOURCE]: { verdict: Verdict; settings: AuditSettings; made: Record<string, unknown> } };

/** Own and enumerable, so that JSON and a spread have them. All calls share these functions. */
const LAZY: PropertyDescriptorMap = Object.fromEntries(
  Object.entries<Maker>(MAKERS).map(([key, make]) => [
    key,
    {
      enumerable: true,
      configurable: true,
      get(this: Lazy): unknown {
        const { verdict, settings, made } = this[SOURCE];
        if (!(key in made)) made[key] = make(verdict, settings);
        return made[key];
      },
      set(this: Lazy, value: unknown): void {
        this[SOURCE].made[key] = value;
      },
    },
  ]),
);

/** The legs of a call without their totals, each of which takes a replay. */
export function unpricedLegs(call: AuditedCall): AuditedLeg[] {
  const source = (call as Partial<Lazy>)[SOURCE];
  return source ? legsOf(source.verdict, source.settings, false) : call.legs;
}

export function describe(verdict: Verdict, number: number, settings: AuditSettings): AuditedCall {
  const { path, calling, called, findings } = verdict;
  const { answer, release, begun, overflowed } = charged(verdict);
  const call = {
    number,
    calling,
    called,
    otherNumbers: otherNumbersOf(verdict.legs, [calling, called]),
    durationMs: answer && release && Math.max(Math.round(release.time - answer.time), 0),
    cause: path.main.find(({ cause }) => cause !== undefined)?.cause,
    status: path.main.find(({ status }) => status !== undefined)?.status,
    complete: begun && release !== undefined && !overflowed,
    findings,
  };
  Object.defineProperty(call, SOURCE, { value: { verdict, settings, made: {} } });
  return Object.defineProperties(call, LAZY) as AuditedCall;
}
