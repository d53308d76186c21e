// What to tell a receiver so that it charges what the sender does. Mostly that is the request
// itself. But XML has no START or STOP, and a receiver that has begun to charge reads a tariff as
// a change (TS 29.658, 4.3.3.2). The rules here are our own, and each use is noted.

import { type Note, note } from "../../base/note.js";
import { addOnsOf, freeFormat, withIndicators, withMoreAttempt, withParts } from "../model/compose.js";
import { concerns, identifierText, partsOf, unitOf } from "../model/inspect.js";
import type { ChargingMessage, Crgt, Identifier, TariffMessage } from "../model/messages.js";
import { moneyText } from "../model/money.js";
import { switchoverInstant, switchoverText } from "../model/switchover.js";
import { oneOffChargesIn, type Standing } from "./account.js";
import type { Meter } from "./meter.js";

export interface Adaptation {
  /** Where the sender is. */
  side: "isup" | "sip";
  /** What the sender holds. `adapt` applies the request to it. */
  near: Meter;
  /** What the receiver holds. All that it is told is applied to this. */
  far: Meter;
  /** When the sender held `near`, which dates its switch-over. */
  heldAt: number;
  now: number;
  notes: Note[];
  /** `far` counts something that may not have arrived, so no tariff is left out as known already. */
  doubtful?: boolean;
  /** The receiver takes START and STOP. */
  signals?: boolean;
  destinationOf?(origin: Identifier): Identifier | undefined;
}

interface Change {
  was: Standing | undefined;
  want: Standing;
}

/** Longer than a message is on its way. */
const TRANSIT_MS = 60_000;

const originOf = ({ crgt }: Standing): Identifier => crgt.originationIdentification;
const isCharging = (standing: Standing | undefined): boolean => standing?.state === "charging";
const meaningOf = (standing: Standing | undefined): string =>
  JSON.stringify([standing?.state, standing?.current, standing?.next]);

function tell<T extends ChargingMessage>(
  message: T,
  { far, side, now }: Adaptation,
  compensating = false,
): T {
  far.apply({ type: "message", at: now, message, side, compensating });
  return message;
}

/** A switch-over that passed during a wait would come to read as tomorrow's, so it is carried out. */
function dated(crgt: Crgt, { heldAt, now, notes, near }: Adaptation): Crgt {
  const { current, next, switchoverTime: time } = partsOf(crgt);
  if (
    !time ||
    now === heldAt ||
    switchoverInstant(time, now + TRANSIT_MS) === switchoverInstant(time, heldAt)
  )
    return crgt;
  const text = `the switch-over at ${switchoverText(time)} passed while it waited, so the next tariff went as the current one`;
  notes.push(note("switchover-passed", "crgt.chargingTariff", text));
  const { immediateChangeOfActuallyAppliedTariff: restart, delayUntilStart } = crgt.chargingControlIndicators;
  return withIndicators(
    withParts(crgt, { current: next, next: undefined, switchoverTime: undefined }),
    current ? restart : near.options.switchover === "restart",
    delayUntilStart,
  );
}

/** Before answer no add-on is allowed, so what a STOP has taken joins the attempt charge. */
function withAttempt(crgt: Crgt, owed: bigint, { notes }: Adaptation): Crgt {
  const parts = partsOf(crgt);
  const [current, next] = [parts.current, parts.next].map((one) => one && withMoreAttempt(one, owed, crgt));
  const what = `the attempt charge of ${moneyText(owed, unitOf({ crgt }))} that STOP took`;
  if (!current || (parts.next && !next)) {
    notes.push(
      note("attempt-charge-dropped", "crgt.chargingTariff", `${what} does not fit the tariff's own`),
    );
    return crgt;
  }
  notes.push(note("charge-moved", "crgt.chargingTariff", `${what} is added to the tariff's own`));
  return withParts(crgt, { ...parts, current, next });
}

/**
 * Brings the receiver's tariff for one operator to the sender's, or to a free one where the sender
 * has none that runs. What the sender has taken at once, and the receiver will not, follows as an
 * add-on. `begins` says that the sender starts to charge just now.
 */
export function resend(origin: Identifier, how: Adaptation, begins = false): TariffMessage[] {
  const { near, far, side, heldAt, now } = how;
  const farNow = (meter = far): Standing | undefined => meter.standingAt(now, side, origin);
  const want = near.standingAt(heldAt, side, origin);
  const has = farNow();
  const last = (want ?? has)?.crgt;
  if (!last) return [];
  const owed = (): bigint => (want?.oneOffCharges ?? 0n) - oneOffChargesIn(last, farNow());
  const answered = far.phase === "answered";
  const destinationIdentification = how.destinationOf?.(last.originationIdentification);
  const addressed = { ...last, ...(destinationIdentification && { destinationIdentification }) };
  // A receiver that has not begun is kept waiting, so that it can still take a set-up charge.
  const mayWait = want !== undefined && !isCharging(has) && !(answered && owed() > 0n);
  let crgt: Crgt;
  if (want?.current && (want.state !== "delayed" || mayWait)) {
    const { current, next } = want;
    const restart = isCharging(has)
      ? begins
      : last.chargingControlIndicators.immediateChangeOfActuallyAppliedTariff;
    const whole = withParts(last, { current, next: next?.format, switchoverTime: next?.switchoverTime });
    crgt = dated(withIndicators(whole, restart, want.state === "delayed"), how);
  } else {
    const free = withParts(addressed, {
      current: freeFormat(last),
      next: undefined,
      switchoverTime: undefined,
    });
    crgt = withIndicators(free, true, mayWait);
  }
  if (!answered && owed() > 0n) crgt = withAttempt(crgt, owed(), how);
  const after = farNow(far.copy().apply({ type: "message", at: now, message: { crgt }, side }));
  const known = !begins && !how.doubtful && meaningOf(after) === meaningOf(has);
  const told: TariffMessage[] = known ? [] : [tell({ crgt }, how)];
  return [...told, ...asAddOns(answered ? owed() : 0n, addressed, how)];
}

function asAddOns(due: bigint, like: Crgt, how: Adaptation): TariffMessage[] {
  if (due <= 0n) return [];
  const text = `${moneyText(due, unitOf({ crgt: like }))} of set-up, one-time or attempt charges went as an add-on`;
  how.notes.push(note("charge-moved", "", text));
  return addOnsOf(due, like).map((aocrg) => tell({ aocrg }, how, true));
}

/** A receiver that began on a free tariff takes no set-up charge later, nor an attempt charge at STOP. */
function makeUp(was: Standing | undefined, want: Standing, far: Meter, how: Adaptation): TariffMessage[] {
  const taken: bigint = want.oneOffCharges - oneOffChargesIn(want.crgt, was);
  const owed: bigint =
    want.oneOffCharges - oneOffChargesIn(want.crgt, far.standingAt(how.now, how.side, originOf(want)));
  return asAddOns(owed < taken ? owed : taken, want.crgt, how);
}

/** A receiver that takes START and STOP may still run a free tariff in place of one that waits. */
function adaptSignal(message: ChargingMessage, changes: Change[], how: Adaptation): ChargingMessage[] {
  const { far, side, now } = how;
  const running = changes.filter(({ want }) => isCharging(far.standingAt(now, side, originOf(want))));
  if (message.stop) {
    const stopped = far.copy().apply({ type: "message", at: now, message, side });
    // No add-on may follow a STOP.
    return [...running.flatMap(({ was, want }) => makeUp(was, want, stopped, how)), tell(message, how)];
  }
  return [
    tell(message, how),
    ...changes.flatMap((one) =>
      running.includes(one) ? resend(originOf(one.want), how, true) : makeUp(one.was, one.want, far, how),
    ),
  ];
}

function adaptTariff(message: { crgt: Crgt }, how: Adaptation): TariffMessage[] {
  const { near, far, side, heldAt, now } = how;
  const origin = message.crgt.originationIdentification;
  const was = near.standingAt(heldAt, side, origin);
  const want = near.apply({ type: "message", at: heldAt, message, side }).standingAt(heldAt, side, origin);
  if (isCharging(far.standingAt(now, side, origin)) && !isCharging(was)) {
    const text = isCharging(want)
      ? "it starts a new charge, which a receiver that has begun is told as a restart"
      : "a receiver that has begun would apply it at once, so START will carry it";
    how.notes.push(note("tariff-after-stop", "crgt", text));
    return resend(origin, how, isCharging(want));
  }
  if (near.phase === "set-up" && want?.oneOffCharges) return resend(origin, { ...how, doubtful: true });
  const crgt = dated(message.crgt, how);
  const told = tell(crgt === message.crgt ? message : { crgt }, how);
  const begins = want && isCharging(want) && !isCharging(was);
  return [told, ...(begins ? makeUp(was, want, far, how) : [])];
}

/** The origins of the stored tariffs that a request bears on. */
export function originsOf(message: ChargingMessage, standings: Standing[]): Identifier[] {
  const signal = message.start ?? message.stop;
  if (!signal) return message.crgt ? [message.crgt.originationIdentification] : [];
  return standings.map(originOf).filter((origin) => concerns(signal, origin));
}

/** The messages that mean to the receiver, at `now`, what the request means to its sender. */
export function adapt(message: ChargingMessage, how: Adaptation): ChargingMessage[] {
  if (message.aocrg) return [message];
  if (message.crgt) return adaptTariff(message, how);
  const { near, side, heldAt, notes } = how;
  const before = near.standingsAt(heldAt, side);
  const after = near.apply({ type: "message", at: heldAt, message, side }).standingsAt(heldAt, side);
  const changes = after
    .map((want, index) => ({ was: before[index], want }))
    .filter(({ was, want }) => was?.state !== want.state);
  if (how.signals) return adaptSignal(message, changes, how);
  return changes.flatMap(({ want }) => {
    const origin = originOf(want);
    const whose = `the tariff of ${identifierText(origin)}`;
    notes.push(
      message.stop
        ? note("stop-as-tariff", "stop", `STOP replaces ${whose} by a free one`)
        : note("start-as-tariff", "start", `START repeats ${whose} without delayUntilStart`),
    );
    return resend(origin, how, message.start !== undefined);
  });
}
