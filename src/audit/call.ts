// Judges one call, and describes it.

import { TariffError } from "../base/error.js";
import { isoTime } from "../base/time.js";
import { summaryOf } from "../explain/words.js";
import { billOf } from "../meter/cost.js";
import { type MeterEvent, meterAt } from "../meter/meter.js";
import { REASONS, reasonOfError } from "../rules/reasons.js";
import { checkAcknowledgements, checkUnacknowledged, nameOf } from "./acknowledgements.js";
import type { AuditSettings, Case } from "./case.js";
import { checkCrossing } from "./crossing.js";
import type { Leg, Sighting } from "./leg.js";
import { replay } from "./replay.js";
import type { AuditedCall, AuditedTariff, Finding } from "./types.js";

const CURVE_POINTS = 120;

/** The caller's leg is set up first, and answered last. */
function inOrder(legs: Leg[]): Leg[] {
  const [a, b] = legs;
  if (!a || !b) return legs;
  const gap = (x: { time: number; frame: number }, y: typeof x): number =>
    x.time - y.time || x.frame - y.frame;
  if (a.begun && b.begun) {
    // So it waits longer for the answer, and that holds even where the two clocks differ.
    const longer = a.answer && b.answer ? a.answer.time - a.first.time - (b.answer.time - b.first.time) : 0;
    return (Math.abs(longer) >= 1 ? -longer : gap(a.first, b.first)) <= 0 ? [a, b] : [b, a];
  }
  if (a.answer && b.answer) return gap(a.answer, b.answer) >= 0 ? [a, b] : [b, a];
  // Otherwise by the tariff, which most often travels from the callee's leg to the caller's.
  const [x, y] = [a.sightings[0], b.sightings[0]];
  return x && y && gap(x, y) < 0 === (x.from !== a.caller) ? [b, a] : [a, b];
}

function checkSighting(sighting: Sighting, audit: Case): void {
  const { content, broke, partner, reply } = sighting;
  if (content instanceof TariffError) {
    const rule = reasonOfError(content);
    if (!audit.settings.disabledRules.includes(rule))
      audit.find(rule, [sighting], REASONS[rule][0], `a tariff cannot be read: ${content.message}`);
  } else if (broke && !(partner?.broke === broke && partner.frame < sighting.frame)) {
    const when = broke === "not-started" && sighting.early ? ", and this one came before answer" : "";
    audit.find(
      broke,
      [sighting, partner?.broke === broke ? partner : undefined],
      REASONS[broke][0],
      `${nameOf(sighting)}: ${REASONS[broke][1]}${when}`,
    );
  }
  // A challenge is answered by the same request again.
  if (
    reply?.status !== undefined &&
    !reply.accepted &&
    reply.status !== 401 &&
    reply.status !== 407 &&
    !broke &&
    !(content instanceof TariffError)
  ) {
    audit.find(
      "sip-rejected",
      [sighting, reply],
      "TS 29.658, 4.4.3.1",
      `the ${nameOf(sighting)} was rejected with ${reply.status}`,
    );
  }
}

function tariffOf(
  leg: Leg,
  { frame, time, content, partner, counted = false }: Sighting,
  settings: AuditSettings,
): AuditedTariff[] {
  const base = { frame, time: isoTime(time), protocol: leg.protocol, crossedIn: partner?.frame, counted };
  if (content instanceof TariffError) return [{ ...base, summary: `unreadable: ${content.message}` }];
  return content.crga
    ? []
    : [{ ...base, summary: summaryOf(content, settings.meter.timeUnitMs), message: content }];
}

function curveOf(
  events: MeterEvent[],
  from: number,
  to: number,
  settings: AuditSettings,
): AuditedCall["costCurve"] {
  const even = Array.from(
    { length: CURVE_POINTS + 1 },
    (_, index) => from + ((to - from) * index) / CURVE_POINTS,
  );
  const jumps = events.length <= CURVE_POINTS ? events.flatMap(({ at }) => [at - 0.001, at, at + 1]) : [];
  const times = [...even, ...jumps, to].filter((at) => at >= from && at <= to).sort((a, b) => a - b);
  return times.map((at) => [at - from, meterAt(events, at, settings.meter, false).total.total]);
}

export function judgeCall(
  given: Leg[],
  number: number,
  settings: AuditSettings,
  spans: Case["spans"],
): AuditedCall {
  const legs = inOrder(given);
  const findings: Finding[] = [];
  const audit: Case = {
    settings,
    spans,
    find(code, places, clause, message) {
      const frames = [...new Set(places.flatMap((place) => place?.frame ?? []))].sort((a, b) => a - b);
      findings.push({ code, call: number, frames, clause, message });
    },
  };
  for (const leg of legs) if (leg.protocol === "isup") checkAcknowledgements(leg, audit);
  const replays = legs.map((leg) => replay(leg, settings));
  const [callers, callees] = legs as [Leg, Leg?];
  if (callees)
    checkCrossing(
      callers,
      callees,
      replays.flatMap(({ derived }) => derived),
      audit,
    );
  for (const leg of legs) if (leg.protocol === "isup") checkUnacknowledged(leg, audit);
  for (const leg of legs) for (const sighting of leg.sightings) checkSighting(sighting, audit);

  const endOf = (leg: Leg): number => Math.max(leg.release?.time ?? spans[leg.protocol].to, leg.last.time);
  const bills = replays.map(({ events }, index) =>
    legs[index]?.sightings.length
      ? billOf(meterAt(events, endOf(legs[index] as Leg), settings.meter, true))
      : null,
  );
  const charged = callees && callers.sightings.length === 0 ? 1 : 0;
  const main = legs[charged] as Leg;
  const byFrame = (a: { frame: number }, b: { frame: number }): number => a.frame - b.frame;
  const start = Math.min(...legs.map(({ first }) => first.time));
  return {
    number,
    calling: callers.calling ?? callees?.calling,
    called: callers.called ?? callees?.called,
    legs: legs.map(({ protocol, name }, index) => ({ protocol, name, total: bills[index]?.total ?? null })),
    answered: main.answer && isoTime(main.answer.time),
    released: main.release && isoTime(main.release.time),
    complete: main.begun && main.release !== undefined && !main.overflowed,
    tariffs: legs
      .flatMap((leg) => leg.sightings.flatMap((one) => tariffOf(leg, one, settings)))
      .sort(byFrame),
    cost: bills[charged] ?? null,
    costCurve:
      settings.plot && bills[charged]?.unit
        ? curveOf(replays[charged]?.events ?? [], start, endOf(main), settings)
        : undefined,
    steps: legs
      .flatMap(({ steps, protocol, caller = steps[0]?.from }) =>
        steps.map(({ frame, time, from, label }) => ({
          frame,
          time: isoTime(time),
          protocol,
          forward: from === caller,
          label,
        })),
      )
      .sort(byFrame),
    findings: findings.sort(
      (a, b) => (a.frames[0] ?? 0) - (b.frames[0] ?? 0) || (a.frames[1] ?? 0) - (b.frames[1] ?? 0),
    ),
  };
}
