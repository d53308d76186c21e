// Judges one call.

import { TariffError } from "../../base/error.js";
import { isoTime } from "../../base/time.js";
import { meterAt } from "../../tariff/meter/meter.js";
import { REASONS, reasonOfError } from "../../tariff/rules/reasons.js";
import { checkAcknowledgements, checkUnacknowledged, nameOf } from "./acknowledgements.js";
import { checkCost, checkPrices } from "./caps.js";
import type { Place } from "./capture/listener.js";
import type { Alteration, AuditSettings, Case } from "./case.js";
import { checkCrossing } from "./crossing.js";
import { type Leg, MAX_SIGHTINGS, Sighting } from "./leg.js";
import { moneyOfAlteration, moneyOfTariff } from "./money.js";
import type { Path } from "./path.js";
import { type Replay, replay } from "./replay.js";
import type { Finding, FindingCode } from "./types.js";

/** Each sum replays the call twice. */
const MAX_PRICED = 100;

export interface Verdict {
  path: Path;
  /** The path's, then its branches. */
  legs: Leg[];
  replays: Replay[];
  /** The leg that the cost is from. */
  charged: number;
  calling: string | undefined;
  called: string | undefined;
  findings: Finding[];
}

interface Noted {
  code: FindingCode;
  places: Place[];
  clause: string;
  message: string;
  alteration?: Alteration | undefined;
  leg?: Leg;
  money?: Finding["money"];
}

function checkSighting(sighting: Sighting, audit: Case): void {
  const { content, broke, reply } = sighting;
  if (content instanceof TariffError) {
    const rule = reasonOfError(content);
    if (!audit.settings.disabledRules.includes(rule))
      audit.find(rule, [sighting], REASONS[rule][0], `a tariff cannot be read: ${content.message}`);
  } else if (broke) {
    const when = broke === "not-started" && sighting.early ? ", and this one came before answer" : "";
    audit.find(broke, [sighting], REASONS[broke][0], `${nameOf(sighting)}: ${REASONS[broke][1]}${when}`);
  } else if (reply?.status !== undefined && !reply.accepted && !sighting.idle) {
    // A challenge is answered by the same request again.
    if (reply.status === 401 || reply.status === 407) return;
    const message = `the ${nameOf(sighting)} was rejected with ${reply.status}`;
    audit.find("sip-rejected", [sighting, reply], "TS 29.658, 4.4.3.1", message);
  }
}

const subjectOf = ({ places }: Noted): Sighting | undefined => places.find((one) => one instanceof Sighting);

/** A fault that every hop passes on is one finding, with the frames of all. */
function merged(noted: Noted[]): Noted[] {
  const byTariff = new Map<Sighting, Noted[]>();
  return noted.filter((one) => {
    const subject = subjectOf(one);
    if (!subject || one.alteration) return true;
    let root = subject;
    while (root.up) root = root.up;
    const others = byTariff.get(root) ?? [];
    const same = others.find((other) => other.code === one.code && subjectOf(other) !== subject);
    if (same) same.places.push(...one.places);
    else byTariff.set(root, [...others, one]);
    return !same;
  });
}

function findingsOf(noted: Noted[], verdict: Verdict, call: number, { meter }: AuditSettings): Finding[] {
  const { legs, replays, calling, called } = verdict;
  const findings = merged(noted).map((one, index): Finding => {
    const { code, clause, message, alteration } = one;
    const subject = subjectOf(one);
    const leg =
      one.leg ?? alteration?.leg ?? legs.find(({ sightings }) => sightings.includes(subject as Sighting));
    const played = replays[legs.indexOf(leg as Leg)];
    const places = one.places.toSorted((a, b) => a.frame - b.frame);
    let { money } = one;
    if (played && code === "missing-leg") {
      const { total, unit } = meterAt(played.events, played.end, meter, false).total;
      money = unit ? { amount: total, unit } : undefined;
    } else if (played && index < MAX_PRICED) {
      if (alteration) money = moneyOfAlteration(alteration, played, meter);
      else if (subject) money = moneyOfTariff(subject, played, meter);
    }
    const frames = [...new Set(places.map(({ frame }) => frame))];
    const time = places[0] && isoTime(places[0].time);
    const hop = alteration?.hop ?? (leg && `${leg.up.name} to ${leg.down.name}`);
    return { code, call, frames, clause, message, time, calling, called, hop, money };
  });
  return findings.sort(
    (a, b) => (a.frames[0] ?? 0) - (b.frames[0] ?? 0) || (a.frames[1] ?? 0) - (b.frames[1] ?? 0),
  );
}

/** `missing` says which leg should be in the capture and is not. */
export function judgeCall(
  path: Path,
  number: number,
  settings: AuditSettings,
  spans: Case["spans"],
  missing: string | undefined,
): Verdict {
  const { main, branches } = path;
  const legs = [...main, ...branches];
  const noted: Noted[] = [];
  const audit: Case = {
    settings,
    spans,
    find(code, places, clause, message, alteration) {
      noted.push({ code, places: places.filter((one) => one !== undefined), clause, message, alteration });
    },
    findOnLeg(code, leg, clause, message, money) {
      noted.push({ code, places: [leg.release ?? leg.last], clause, message, leg, money });
    },
  };
  for (const leg of legs) leg.decode();
  for (const leg of legs) if (leg.protocol === "isup") checkAcknowledgements(leg, audit);
  for (const { sightings } of branches) for (const one of sightings) one.idle = true;
  const replays = legs.map((leg) =>
    replay(leg, settings, Math.max(leg.release?.time ?? spans[leg.protocol].to, leg.last.time)),
  );
  for (let at = 1; at < main.length; at++) {
    const [up, down] = [main[at - 1] as Leg, main[at] as Leg];
    const { derived } = replays[up.protocol === "isup" ? at - 1 : at] as Replay;
    checkCrossing(up, down, branches, derived, audit);
  }
  for (const leg of main) if (leg.protocol === "isup") checkUnacknowledged(leg, audit);
  for (const leg of legs) for (const sighting of leg.sightings) checkSighting(sighting, audit);
  for (const leg of legs) checkPrices(leg, audit);
  checkCost(main, replays, audit);
  for (const leg of legs) {
    if (!leg.overflow) continue;
    const message = `the leg has more than the limit of ${MAX_SIGHTINGS} tariff messages; from this frame on they are neither checked nor in the cost`;
    noted.push({ code: "too-many-tariffs", places: [leg.overflow], clause: "", message, leg });
  }

  const charged = Math.max(
    main.findIndex(({ sightings }) => sightings.length > 0),
    0,
  );
  const tariff = main[charged]?.sightings.find(({ idle }) => !idle);
  if (missing && tariff)
    audit.find("missing-leg", [tariff], "TS 29.658, 4.6.1", `its tariffs cannot be compared: ${missing}`);
  const calling = main.find((leg) => leg.calling)?.calling;
  const called = main.find((leg) => leg.called)?.called;
  const verdict: Verdict = { path, legs, replays, charged, calling, called, findings: [] };
  if (noted.length > 0) verdict.findings = findingsOf(noted, verdict, number, settings);
  return verdict;
}
