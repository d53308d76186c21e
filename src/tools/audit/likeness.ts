// How sure it is that two legs are of one call.
import { TariffError } from "../../base/error.js";
import { isTariff } from "../../tariff/model/inspect.js";
import { senderOf } from "./acknowledgements.js";
import { abreast, type Leg, leadsTo, sameHop } from "./leg.js";
import { sameMeaning } from "./meaning.js";
import { significant } from "./selection.js";

/** How far two legs' set-ups or answers may lie apart, where the clocks are taken to agree. */
const SET_UP_MS = 3000;
/** How far the same span of a call may differ between two legs. No clock's offset changes a span. */
const SPAN_MS = 1500;
/** The wait for the answer also holds the way through the node, there and back. */
const ROUND_TRIP_MS = 2 * SET_UP_MS;
const SAME_MOMENT_MS = 1000;

/** The surest first. An identifier may come round again on other calls, and may itself be the fault. */
export const GRADE = { sure: 0, near: 1, far: 2, likely: 3, identified: 4, weak: 5 } as const;
const GRADE_STEP = 1e13;

/** A leg that waits to be joined. */
export class Entry {
  readonly leg: Leg;
  readonly called: string | undefined;
  readonly calling: string | undefined;
  private senders: string[] | undefined = undefined;

  constructor(leg: Leg) {
    this.leg = leg;
    this.called = leg.called && significant(leg.called);
    this.calling = leg.calling && significant(leg.calling);
  }

  /** The origination identifiers. None while the leg's bodies are unread. */
  get origins(): string[] {
    if (!this.senders && !this.leg.decoded) return [];
    this.senders ??= [...new Set(this.leg.sightings.flatMap((one) => senderOf(one) ?? []))];
    return this.senders;
  }
}

function sameNumber(a: string | undefined, b: string | undefined): boolean {
  if (a === undefined || b === undefined) return false;
  return a === b || (Math.min(a.length, b.length) >= 4 && (a.endsWith(b) || b.endsWith(a)));
}

export const sameParties = (a: Entry, b: Entry): boolean =>
  sameNumber(a.called, b.called) && (!a.calling || !b.calling || sameNumber(a.calling, b.calling));

type Moment = { time: number } | undefined;
/** NaN, which fails every comparison, where the capture lacks one. */
const between = (from: Moment, to: Moment): number => (from && to ? to.time - from.time : Number.NaN);
const apart = (a: Moment, b: Moment): number => Math.abs(between(a, b));
const endsBefore = (a: Leg, b: Leg): boolean =>
  a.release !== undefined && b.begun && a.last.time + SET_UP_MS < b.first.time;
const failed = ({ begun, answer, release }: Leg): boolean => begun && !answer && release !== undefined;

function firstTariffsDiffer(a: Leg, b: Leg): boolean {
  if (!a.decoded || !b.decoded) return false;
  const [x, y] = [a, b].map(
    ({ sightings }) =>
      sightings.find(({ content }) => !(content instanceof TariffError) && isTariff(content))?.content,
  );
  return !x || !y ? x !== y : !sameMeaning(x, y);
}

/** The lower the surer; undefined where they are less alike than `worst` allows. */
export function distance(a: Entry, b: Entry, worst: number): number | undefined {
  const { leg: x } = a;
  const { leg: y } = b;
  const setUps = apart(x.first, y.first);
  if (sameHop(x, y)) return undefined;
  if (x.callId !== undefined && x.callId === y.callId) return setUps;
  const oneNetwork = (x.callId === undefined) === (y.callId === undefined);
  const adjacent = leadsTo(x, y) || leadsTo(y, x);
  const begun = x.begun && y.begun;
  // Two calls to one gateway are not two hops. Without a set-up, nothing says which way a leg leads.
  if (oneNetwork && !adjacent && abreast(x, y) && (begun || (x.caller && y.caller))) return undefined;
  // Within one network, legs that do not meet are more often two calls than one.
  const plausible = !oneNetwork || adjacent || x.protocol !== y.protocol || abreast(x, y);

  const talk = Math.abs(between(x.answer, x.release) - between(y.answer, y.release));
  const wait = Math.abs(between(x.first, x.answer ?? x.release) - between(y.first, y.answer ?? y.release));
  const agree = !(talk > SPAN_MS) && !(failed(x) && y.answer) && !(failed(y) && x.answer);
  const together = begun && (setUps <= SET_UP_MS || apart(x.answer, y.answer) <= SET_UP_MS);
  const overlap = !endsBefore(x, y) && !endsBefore(y, x);
  const parties = sameParties(a, b);
  const callers = sameNumber(a.calling, b.calling);
  const origin = a.origins.some((one) => b.origins.includes(one));
  const shaped = begun && agree && wait <= SPAN_MS && (talk <= SPAN_MS || origin);

  const alike = begun && wait <= ROUND_TRIP_MS && talk <= SET_UP_MS;

  let grade: number;
  if (parties && agree && origin && overlap && (plausible || together)) grade = GRADE.sure;
  else if (parties && agree && together && (plausible || callers)) grade = GRADE.near;
  else if (parties && shaped && (plausible ? origin || callers : origin && callers)) grade = GRADE.far;
  // A border controller may have an address on each side, and change a number or the identifiers.
  else if (!plausible) {
    if (!alike || !overlap) return undefined;
    if (callers && talk <= SAME_MOMENT_MS && (parties || (origin && together))) grade = GRADE.identified;
    else if (parties || (origin && callers)) grade = GRADE.weak;
    else return undefined;
  } else if (parties && (together || (origin && overlap))) grade = GRADE.likely;
  else if (origin && overlap && (!oneNetwork || !begun || (together && agree))) grade = GRADE.identified;
  else if (origin && shaped && talk <= SPAN_MS && callers) grade = GRADE.identified;
  // The called number may be translated on the way, or the capture may lack a set-up.
  else if (together && callers && agree && talk <= SPAN_MS) grade = GRADE.identified;
  else if (together && !oneNetwork && (callers || !a.called || !b.called)) grade = GRADE.weak;
  else if (
    x.begun !== y.begun &&
    (apart(x.answer, y.answer) <= SAME_MOMENT_MS || apart(x.release, y.release) <= SAME_MOMENT_MS)
  )
    grade = GRADE.weak;
  // A slow node, or one that hides the caller, between probes whose clocks differ.
  else if (alike && (parties ? adjacent || callers : origin && callers)) grade = GRADE.weak;
  else return undefined;
  if (grade > worst) return undefined;
  // Among calls that were set up at the same time, the one with the same tariff comes first.
  const unlike = grade !== GRADE.sure && firstTariffsDiffer(x, y) ? SET_UP_MS : 0;
  // Where the clocks differ, the times say little and the spans much.
  const bySpans = grade === GRADE.far || (!plausible && grade >= GRADE.identified);
  const offset = bySpans ? setUps / 1e4 + wait : setUps;
  return grade * GRADE_STEP + offset + (talk || 0) + unlike;
}

/** Whether `attempt` was a try that failed while `whole` was being set up: a fork, or another route. */
export function isAttemptOf(attempt: Entry, whole: Entry): boolean {
  const { leg } = attempt;
  const { first, answer, release, begun } = whole.leg;
  return (
    failed(leg) &&
    begun &&
    !sameHop(leg, whole.leg) &&
    (leadsTo(whole.leg, leg) || leg.protocol !== whole.leg.protocol) &&
    sameParties(attempt, whole) &&
    between(first, leg.first) >= 0 &&
    between(leg.first, answer ?? release) > 0 &&
    between(answer ?? release, leg.release) <= SAME_MOMENT_MS
  );
}
