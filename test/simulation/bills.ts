// What each far end of a call bills, by its own meter, and how far the time on the wire can part two bills.
import { billedCents } from "../support/far-meter.js";
import { markOf } from "./party.js";

export const isLateCopy = ({ outcome, reason }) => outcome === "discarded" && reason === "released";

/** Its sender has had a failure, or no PRACK. */
const isNeverTaken = (one) => isLateCopy(one) || ["request-refused", "out-of-order"].includes(one.reason);

/** The forks whose answer has reached the gateway, in that order. */
export const heardAmong = (forks) =>
  forks.filter(({ heard }) => heard).sort((a, b) => a.heard.serial - b.heard.serial);

/** The exchange's party and the SIP peer's. Of forks, it is the one whose answer the gateway had first. */
export function endsOf({ parties }) {
  return ["isup", "sip"].map((side) => {
    // After a dual seizure the exchange has had the call twice.
    const last = parties.findLast((party) => party.side === side);
    return (last?.forks && heardAmong(last.forks)[0]) ?? last;
  });
}

/** An end counts what it sent once the gateway has taken it. Only the exchange can refuse it later. */
export function bill({ seen, endedAt, isCrossed, inAnswer }, outcomes) {
  const isTaken = (one) => (one.outcome === "refused" ? one.reason === "not-accepted" : !isNeverTaken(one));
  const second = (ms) => 1000 * Math.floor(Math.min(ms, endedAt) / 1000);
  // A tariff in an answer that crossed the release is the one on which its sender began. A STOP holds too.
  const isObeyed = ({ message }) =>
    isCrossed && (message.stop || (inAnswer && markOf(message) === markOf(inAnswer)));
  const counts = (sent) =>
    outcomes.get(markOf(sent.message))?.some((one) => isTaken(one) || (isLateCopy(one) && isObeyed(sent)));
  const held = seen.filter((one) => !one.own || (!one.isGivenUp && counts(one)));
  return billedCents(
    held.map(({ at, message, own }) => ({ at: second(at), message, side: own })),
    second(endedAt),
  );
}

/** The tariffs of both ends may run at once, each at a cent a second. */
export const centsIn = (...spans) => 2 * spans.reduce((sum, ms) => sum + Math.ceil(Math.abs(ms) / 1000), 0);

export const stallsIn = ({ process }, start, end) =>
  process.stalls.filter(({ from, to }) => from < end && to > start);

/** For how long the call's gateway stood still, in the stalls that touch this span. */
export const stalledMs = (call, start, end) =>
  stallsIn(call, start, end).reduce((sum, { from, to }) => sum + to - from, 0);

/** When `other` learnt of what one end saw: an answer, a tariff, or a START or STOP, which SIP gets as a tariff. */
function learntAt(other, { at, message }) {
  if (!message) return other.seen.find((one) => !one.message)?.at;
  const tariffs = other.seen.filter((one) => one.message?.crgt && !one.own && one.at >= at);
  const isFree = (one) => markOf(one.message).endsWith("/free");
  if (message.stop) return tariffs.find(isFree)?.at;
  if (message.crgt) return tariffs.find((one) => markOf(one.message) === markOf(message))?.at;
  return tariffs.find((one) => !isFree(one) && !one.message.crgt.chargingControlIndicators.delayUntilStart)
    ?.at;
}

/** By how far apart the two ends saw the answer, each change of rate and the end. */
export function wireCents(isup, sip) {
  const lagsOf = (end, other) =>
    end.seen
      .filter(({ message, own }) => (message ? own && !message.aocrg : end.isCallee))
      .map((one) => learntAt(other, one) - one.at || 0);
  // What a losing fork announced runs at the caller until the correction comes.
  const [callee, caller] = isup.isCallee ? [isup, sip] : [sip, isup];
  const corrected = callee.forks && caller.seen.findLast(({ message, own }) => message?.crgt && !own)?.at;
  const correction = Math.max(0, corrected - learntAt(caller, {}) || 0);
  return centsIn(isup.endedAt - sip.endedAt, correction, ...lagsOf(isup, sip), ...lagsOf(sip, isup));
}

/** A call takes its dates from the gateway's wall clock at its start, so a wrong one misplaces a switch-over. */
export function misplacedCents({ parties, wrongByMs }) {
  const switches = parties.some(({ seen }) =>
    seen.some(({ message }) => message?.crgt?.chargingTariff.tariffCurrency.tariffSwitchCurrency),
  );
  const longestMs = Math.max(...parties.map(({ beganAt, endedAt }) => endedAt - beganAt));
  return switches ? centsIn(Math.min(wrongByMs, longestMs)) : 0;
}
