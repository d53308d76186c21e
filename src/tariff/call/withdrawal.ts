// Takes back the tariffs of a callee that did not answer: a fork that lost, or a circuit that was
// given up for another.
import { Meter } from "../meter/meter.js";
import { restate } from "../meter/retell.js";
import type { Identifier } from "../model/messages.js";
import { operatorOf } from "../model/oid.js";
import type { Side } from "../rules/ledger.js";
import type { CallContext, Ticket } from "./context.js";
import { type Lane, originsIn } from "./lane.js";

/** `metered` events cannot be taken back either: a STOP ends the losers, and the winner is told again. */
function correctTotal(call: CallContext, side: Side, origins: Identifier[]): void {
  const { accounts, journal, settings, now } = call;
  const networkOperators = [...new Set(origins.map((origin) => operatorOf(origin.networkIdentification)))];
  const stop = {
    stopIndicators: { callAttemptChargesApplicable: false },
    networkOperators: networkOperators.slice(0, 6),
    originationIdentification: origins[0] as Identifier,
  };
  journal.withdraw({ side, message: { stop } }, now);
  const near = accounts[side].meter("hoped");
  const how = { side, near, far: new Meter(settings.meter), heldAt: now, now, notes: [] };
  for (const { crgt, state } of near.standingsAt(now, side)) {
    const origin = crgt.originationIdentification;
    if (state === "stopped" || !networkOperators.includes(operatorOf(origin.networkIdentification))) continue;
    for (const message of restate(origin, how)) {
      const entry = journal.enter({ side, message }, now);
      entry.accepted = true;
      call.gate?.restates(side, entry);
    }
  }
}

/** `lane` is the one that the tickets took, or wait in. */
export function withdraw(call: CallContext, lane: Lane, tickets: readonly Ticket[], why: string): void {
  if (tickets.length === 0) return;
  const { accounts, gate } = call;
  // What never got credit has counted nowhere.
  const lost = gate ? tickets.filter((one) => !gate.drop(one, why) && one.original?.held !== "no") : tickets;
  for (const ticket of lost) {
    lane.drop(ticket, why);
    accounts.senderHolds(ticket, "no");
    // What the receiver has charged by now cannot be given back.
    if (call.answerSent) accounts.suspect(ticket, why);
  }
  // Those from ISUP count in the total at once, and those from SIP only once they have crossed.
  const counted = lost.flatMap(({ side, copies, message }) =>
    message?.crgt && (side === "isup" || copies.length > 0) ? message.crgt.originationIdentification : [],
  );
  if (lost[0] && counted.length > 0) correctTotal(call, lost[0].side, counted);
  if (lost[0]?.side === "isup" && call.options.generationPoint)
    for (const ticket of lost) accounts.unsend(ticket);
  else lane.restate(originsIn(lost), lost);
}
