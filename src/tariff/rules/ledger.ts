// What a call has accepted so far. A ledger is never changed, only succeeded, so a request can be
// judged and then dropped without a trace.
import { firmer } from "../model/currency.js";
import {
  bodyOf,
  concerns,
  holderOf,
  isTariff,
  type ReplaceBy,
  sameIdentifier,
  unitOf,
} from "../model/inspect.js";
import type { ChargingMessage, Identifier } from "../model/messages.js";

export type Side = "isup" | "sip";

/** A request as its receiver gets it, with the side that its determination point is on. */
export interface Indication {
  side: Side;
  message: ChargingMessage;
  /** The receiver's half of the identifier pair, where it is known. */
  destination?: Identifier | undefined;
}

/** A tariff determination instance: one determination point's dealings with the receiver. */
export interface Instance {
  readonly side: Side;
  readonly origin: Identifier;
  readonly destination: Identifier | undefined;
  /** Of the stored tariff, which the instances of one operator share (TS 29.658, 4.3.3). */
  readonly state: "no-tariff" | "delayed" | "charging" | "stopped";
}

export interface Ledger {
  readonly replaceBy: ReplaceBy;
  readonly answered: boolean;
  /** A currency's code or "pulses", once the first request has fixed it. */
  readonly unit: string | undefined;
  /** As the first request that named one gave it, in pulse format too. */
  readonly currency: string | undefined;
  readonly instances: readonly Instance[];
}

export function emptyLedger({ replaceBy }: { replaceBy: ReplaceBy }): Ledger {
  return { replaceBy, answered: false, unit: undefined, currency: undefined, instances: [] };
}

export function answered({ replaceBy, unit, currency, instances }: Ledger): Ledger {
  return { replaceBy, answered: true, unit, currency, instances };
}

export function instanceOf(ledger: Ledger, side: Side, origin: Identifier): Instance | undefined {
  for (const one of ledger.instances) if (one.side === side && sameIdentifier(one.origin, origin)) return one;
  return undefined;
}

/** Whether a tariff from `origin` replaces the stored tariff of an instance. */
function replaces({ replaceBy }: Ledger, side: Side, origin: Identifier, one: Instance): boolean {
  if (one.side !== side) return false;
  return (
    sameIdentifier(one.origin, origin) || holderOf(one.origin, replaceBy) === holderOf(origin, replaceBy)
  );
}

export function stateOf(ledger: Ledger, side: Side, origin: Identifier): Instance["state"] {
  for (const one of ledger.instances) if (replaces(ledger, side, origin, one)) return one.state;
  return "no-tariff";
}

/** The instances whose charging a START or STOP would change. */
export function affectedBy(ledger: Ledger, { side, message }: Indication): Instance[] {
  const signal = message.start ?? message.stop;
  return ledger.instances.filter(
    ({ side: own, origin, state }) =>
      signal &&
      own === side &&
      concerns(signal, origin) &&
      (state === "delayed" || (message.stop && state === "charging")),
  );
}

/** The ledger without the instances that a STOP names, and so without their identifier pairs. */
export function forget(ledger: Ledger, { side, message: { stop } }: Indication): Ledger {
  const instances = ledger.instances.filter(
    (one) => !(stop && one.side === side && concerns(stop, one.origin)),
  );
  return { ...ledger, instances };
}

function withState({ side, origin, destination }: Instance, state: Instance["state"]): Instance {
  return { side, origin, destination, state };
}

export function admit(ledger: Ledger, indication: Indication): Ledger {
  const { side, message } = indication;
  if (!isTariff(message)) {
    const affected = affectedBy(ledger, indication);
    const state = message.start ? "charging" : "stopped";
    return {
      ...ledger,
      instances: ledger.instances.map((one) => (affected.includes(one) ? withState(one, state) : one)),
    };
  }
  const { originationIdentification: origin, chargingControlIndicators, currency } = bodyOf(message);
  const known = instanceOf(ledger, side, origin);
  let state = stateOf(ledger, side, origin);
  const stores = message.crgt && !(ledger.answered && state === "charging");
  if (stores) state = chargingControlIndicators.delayUntilStart ? "delayed" : "charging";
  const others: Instance[] = [];
  for (const one of ledger.instances)
    if (one !== known)
      others.push(stores && replaces(ledger, side, origin, one) ? withState(one, state) : one);
  const instance = { side, origin, destination: known?.destination ?? indication.destination, state };
  return {
    replaceBy: ledger.replaceBy,
    answered: ledger.answered,
    unit: firmer(ledger.unit, unitOf(message)),
    currency: firmer(ledger.currency, currency),
    // Unlike `push`, this leaves no spare room in a list that the call keeps.
    instances: others.toSpliced(others.length, 0, instance),
  };
}
