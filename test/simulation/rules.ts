// What must hold at the end of a round. Each function gives its complaints.
import {
  bill,
  centsIn,
  endsOf,
  heardAmong,
  isLateCopy,
  misplacedCents,
  stalledMs,
  stallsIn,
  wireCents,
} from "./bills.js";
import { CIRCUITS } from "./exchange.js";
import { heldByAgent, insidesOf } from "./insides.js";
import { markOf } from "./party.js";

/** What every SIP agent holds, with its name. */
export function agentsOf({ sites, peer }) {
  const ofSite = ({ host, gateway, exchange }) => [
    ...insidesOf(gateway).agents.map((held) => [host, held]),
    ...(exchange.agent ? [[`the exchange of ${host}`, heldByAgent(exchange.agent)]] : []),
  ];
  return [["the peer", heldByAgent(peer.agent)], ...sites.flatMap(ofSite)];
}

export function nothingIsLeft(round, timers) {
  const left = [["timers", timers]];
  for (const [name, { dialogs, transactions }] of agentsOf(round))
    left.push([`dialogs at ${name}`, dialogs.length], [`transactions at ${name}`, transactions]);
  for (const { leg, host, gateway, exchange } of round.sites) {
    const { calls, circuits, ready, prepaid, billing } = gateway.status;
    left.push([`calls at ${host}`, calls], [`credit-control sessions at ${host}`, prepaid?.sessions ?? 0]);
    left.push([`octets in the spool of ${host}`, billing?.spoolBytes ?? 0]);
    if (leg === "sip-i") continue;
    left.push(
      [`unusable circuits at ${host}`, ready ? CIRCUITS - circuits.idle : CIRCUITS],
      [`unusable circuits at the exchange of ${host}`, CIRCUITS - exchange.trunk.census().idle],
    );
  }
  return left.flatMap(([what, count]) => (count === 0 ? [] : `${count} ${what} are left`));
}

/** A probe is due within 15 s and given up after 32; a session of 90 s expires. The REL may be lost. */
const LONGEST_ALONE_MS = 150_000;

export function nobodyTalksAlone(call) {
  const [isup, sip] = endsOf(call);
  if (!isup?.isAnswered || !sip) return [];
  const aloneMs = isup.endedAt - sip.endedAt;
  return aloneMs > LONGEST_ALONE_MS + stalledMs(call, sip.endedAt, isup.endedAt)
    ? [`the exchange kept it for ${aloneMs} ms after its SIP end had gone`]
    : [];
}

export function eachTariffOnce({ arrived, segmented, unreadable, outcomes, parties }) {
  const complaints = [];
  for (const mark of new Set([...arrived, ...outcomes.keys()])) {
    const all = outcomes.get(mark) ?? [];
    if (!arrived.has(mark)) complaints.push(`tariff ${mark} has an outcome, and never arrived`);
    // Segments that come out of order, or after the call, are reported without the tariff that they make.
    if (all.length === 0 && segmented.has(mark) && unreadable > 0) continue;
    if (all.length === 0 || all.filter((one) => !isLateCopy(one)).length > 1)
      complaints.push(`tariff ${mark} has the outcomes [${all.map(({ reason }) => reason)}]`);
  }
  const charged = parties.flatMap(({ seen }) =>
    seen.flatMap(({ message, own }) => (message?.aocrg && !own ? markOf(message) : [])),
  );
  if (new Set(charged).size < charged.length)
    complaints.push(`an add-on was charged twice, among ${charged}`);
  return complaints;
}

/** The gateway's total has what each of `ends` has charged, and no more than the dearer has. */
function inTheRecords(call, ends, wire) {
  const [ending, ...more] = call.endings;
  if (!ending || more.length > 0) return [];
  const bills = ends.map((party) => bill(party, call.outcomes));
  const slack = wire + centsIn(...ends.map(({ endedAt }) => endedAt - ending.at));
  return Math.abs(Math.max(...bills) - ending.cents) > slack
    ? [`the records have ${ending.cents} cents and its ends [${bills}], and nothing was reported`]
    : [];
}

/** The two ends bill alike, and so do the records. It gives how the call was judged, and then its complaints. */
export function everyChargeIsKnown(call) {
  const { parties, outcomes, reported, endings } = call;
  const [isup, sip] = endsOf(call);
  if (!isup || !sip) return ["reached one end at most"];
  if (reported) return ["reported"];
  // An end that has come back takes a late copy of the INVITE for a new call, which is then the last.
  if (parties.some(({ killed }) => killed)) return ["an end was killed"];
  const [callee, caller] = isup.isCallee ? [isup, sip] : [sip, isup];
  const wire = wireCents(isup, sip) + misplacedCents(call);
  // No standard says whose attempt charge is due then.
  if (callee.forks && !callee.heard) return ["no fork answered"];
  // Like a fork that answers second, it gets a BYE, and its charges are no part of the call.
  if (callee.heard?.cseq < call.lastAttempt)
    return ["answered by a peer that was given up", ...inTheRecords(call, [caller], wire)];
  // After 64*T1 the gateway has forgotten its INVITE. It sends no ACK, so the callee's session never begins.
  if (callee.isAnswered && (!callee.heard || callee.heard.at > endings[0]?.at + 32_000))
    return ["the answer never reached the gateway", ...inTheRecords(call, [caller], wire)];
  if (callee.isAnswered !== caller.isAnswered) {
    const ends = endings[0]?.answered ? [callee] : [{ ...callee, isCrossed: true }, caller];
    const talk = centsIn(callee.endedAt - callee.beganAt);
    const complaints = inTheRecords(call, ends, wire + talk).map(
      (text) => `only its callee answered: ${text}`,
    );
    return ["answered at one end, and in the records", ...complaints];
  }
  const [a, b] = [isup, sip].map((party) => bill(party, outcomes));
  if (Math.abs(a - b) <= wire) return ["equal", ...inTheRecords(call, [isup, sip], wire)];
  const how = [
    callee.forks ? "with the fork that answered, " : "",
    isup.seen.some(({ isGivenUp }) => isGivenUp) ? "with a CRGA undelivered, " : "",
  ].join("");
  return ["different", `${how}ISUP bills ${a} cents and SIP ${b}, and nothing was reported`];
}

/** A change of rate may be on the wire for 32 s, at one cent a second. */
const WIRE_CENTS = 34;

/** By the gateway's total exactly, and by the caller's own meter up to the gateway's release. */
export function withinItsCap(call) {
  const { capCents: cap, endings, parties, outcomes } = call;
  if (!cap || endings.length === 0) return [];
  const { cents, at, caller: side } = endings.at(-1);
  const caller = parties.findLast((party) => party.side === side);
  const billed = caller?.isAnswered
    ? bill({ ...caller, endedAt: Math.min(caller.endedAt, at) }, outcomes)
    : 0;
  // A gateway that stands still releases nothing.
  const stalled = centsIn(stalledMs(call, call.beganAt, at));
  return cents > cap || billed > cap + WIRE_CENTS + stalled + misplacedCents(call)
    ? [`it cost ${cents} cents, and ${billed} at the caller, over its cap of ${cap}`]
    : [];
}

/** The gateway must notice a gap of 2 s, and may take a second to look. */
const NOTICED_MS = 3000;

/** The stalls through which the call's cost rose, by the tariffs that both ends held when they began. */
export function billedStalls(call) {
  const ends = endsOf(call);
  const [ending] = call.endings;
  if (!ending?.answered || call.endings.length > 1 || ends.includes(undefined)) return [];
  return stallsIn(call, ends[0].beganAt, ending.at).filter(({ from, to }) => {
    const rises = ({ seen, endedAt }) => {
      const until = (at) => bill({ seen: seen.filter((one) => one.at < from), endedAt: at }, call.outcomes);
      return endedAt > from && until(to) - until(from) > 2 + misplacedCents(call);
    };
    const isSpent = ending.cents >= call.capCents - 2;
    return to - from >= NOTICED_MS && !isSpent && ends.every(rises);
  });
}

/** A server that is told of seconds bills them whatever the tariffs say. */
function meteredStalls(call) {
  const [ending] = call.endings;
  const heard = endsOf(call).find((party) => party?.isCallee)?.heard;
  if (call.prepaid?.mode !== "time" || !ending?.answered || !heard || call.endings.length > 1) return [];
  const paidFrom = ending.at - 1000 * call.prepaid.usedBy(call);
  return stallsIn(call, heard.at, ending.at).filter(
    ({ from, to }) =>
      to - from >= NOTICED_MS &&
      from > paidFrom + 1000 &&
      endsOf(call).every(({ endedAt }) => endedAt > from),
  );
}

export function noSilentStandstill(call) {
  const isUnlogged = ({ to }) => !call.standstills.some((at) => at >= to && at <= to + NOTICED_MS);
  const lacking = (what) => (stall) =>
    `it was billed through a standstill of ${stall.to - stall.from} ms, with no ${what}`;
  const billed = billedStalls(call);
  return [
    ...(call.reported ? [] : billed).map(lacking("discrepancy")),
    ...[...billed, ...meteredStalls(call)].filter(isUnlogged).map(lacking("warning")),
  ];
}

/** `steady` is the same call in the same round, where no clock was stepped. */
export function noStepCounts(call, steady) {
  const [got, due] = [call, steady].map((one) =>
    JSON.stringify({ endings: one?.endings, used: one?.prepaid?.usedBy(one), reported: one?.reported }),
  );
  return got === due ? [] : [`a step of the clock has changed it from ${due} to ${got}`];
}

/** The gateway hangs up on each further fork that answers (RFC 3261, 13.2.2.4), unless that is quicker. */
export function losersAreEnded({ parties, isStruck }) {
  const [winner, ...losers] = heardAmong(parties.findLast(({ forks }) => forks)?.forks ?? []);
  // After 32 s the INVITE's transaction is gone, and the fork ends for want of an ACK.
  const isLeft = ({ heard, hasBye, endedAt }) =>
    !hasBye && heard.at < winner.heard.at + 30_000 && endedAt > heard.at + 5000;
  return !isStruck && losers.some(isLeft) ? ["a second fork answered, and got no BYE"] : [];
}

/** A proxy's branch to another number is a call of its own (TS 29.163, 7.2.3.1.1). */
export function branchIsACall({ earlier, failure }) {
  return earlier && failure === 482 ? ["a branch to another number was refused as a copy"] : [];
}

/** For how long after `start`, and up to `end`, the last of `has` has not been the last of `gave`. */
function outdatedMs(has, gave, start, end) {
  const [held, given] = [has, gave].map((history) => history.findLast(({ at }) => at <= end));
  // Port 0 is that of a callee without media.
  return end <= start || [0, given.port].includes(held?.port)
    ? 0
    : end - Math.max(start, given.at, held?.at ?? start);
}

/** While both talk, each has the other's latest SDP. On circuits the media gateway has the SIP party's. */
export function eachHasTheOthersSdp(call) {
  const [isup, sip] = endsOf(call);
  if (!isup?.isAnswered || !sip?.isAnswered || call.endings.length !== 1) return [];
  const start = Math.max(...[isup, sip].map(({ seen }) => seen.find(({ message }) => !message).at));
  const end = Math.min(isup.endedAt, sip.endedAt, call.endings[0].at);
  const pairs = isup.offers
    ? [
        ["the exchange", isup.offers.has, sip],
        ["the SIP peer", sip.offers.has, isup],
      ]
    : [["the media gateway", call.media, sip]];
  // Glare takes up to 4 s to clear, and a lost offer 32 s to fail.
  const allowedMs = call.isStruck || !call.isCalm ? 100_000 : 10_000;
  return pairs.flatMap(([who, has, { offers }]) => {
    const ms = has ? outdatedMs(has, offers.gave, start, end) : 0;
    return ms > allowedMs ? `${who} was without the other party's latest SDP for ${ms} ms` : [];
  });
}

/** What was out of the ordinary in a call, so that a run can show that it had each. */
export function rarities(call) {
  const { parties, earlier } = call;
  const seen = parties.flatMap((party) => party.seen);
  const [callee, caller] = endsOf(call).sort((one) => (one.isCallee ? -1 : 1));
  const has = {
    "a step of the clock": call.isStepped,
    "a switch-over on a wrong clock": misplacedCents(call) > 0,
    "billing through a standstill": billedStalls(call).length > 0,
    forks: callee?.forks,
    "two forks that answer": heardAmong(callee?.forks ?? []).length > 1,
    "a second branch": earlier,
    START: seen.some(({ message }) => message?.start),
    STOP: seen.some(({ message }) => message?.stop),
    "a charge accepted after Tcrga": parties.some(({ acceptedLate }) => acceptedLate),
    "a CRGA that was not delivered": seen.some(({ isGivenUp }) => isGivenUp),
    "an answer that crossed the release": callee?.heard && caller?.isAnswered === false,
  };
  return Object.keys(has).filter((what) => has[what]);
}
