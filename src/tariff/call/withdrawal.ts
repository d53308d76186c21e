// Takes back the tariffs of a callee that did not answer: a fork that lost, or a circuit that was
// given up for another.

import { resend } from "../meter/adapt.js";
import { Meter } from "../meter/meter.js";
import type { Identifier } from "../model/messages.js";
import { operatorOf } from "../model/oid.js";
import type { Side } from "../rules/ledger.js";
import type { CallContext } from "./context.js";
import type { TariffRequest } from "./request.js";
import { originsIn, type TariffQueue } from "./tariff-queue.js";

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
    for (const message of resend(origin, how)) {
      const entry = journal.enter({ side, message }, now);
      entry.accepted = true;
      call.gate?.resends(side, entry);
    }
  }
}

/** `queue` is the one that the requests took, or wait in. */
export function withdraw(
  call: CallContext,
  queue: TariffQueue,
  requests: readonly TariffRequest[],
  why: string,
): void {
  if (requests.length === 0) return;
  const { accounts, gate } = call;
  // What never got credit has counted nowhere.
  const lost = gate
    ? requests.filter((one) => !gate.drop(one, why) && one.original?.held !== "no")
    : requests;
  for (const request of lost) {
    queue.drop(request, why);
    accounts.senderHolds(request, "no");
    // What the receiver has charged by now cannot be given back.
    if (call.answerSent) accounts.suspect(request, why);
  }
  // Those from ISUP count in the total at once, and those from SIP only once they have crossed.
  const counted = lost.flatMap(({ side, copies, message }) =>
    message?.crgt && (side === "isup" || copies.length > 0) ? message.crgt.originationIdentification : [],
  );
  if (lost[0] && counted.length > 0) correctTotal(call, lost[0].side, counted);
  if (lost[0]?.side === "isup" && call.options.generationPoint)
    for (const request of lost) accounts.unsend(request);
  else queue.resend(originsIn(lost), lost);
}
