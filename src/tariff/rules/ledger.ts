// What a call has accepted so far. A ledger is never changed, only succeeded, so a request can be
// judged and then dropped without a trace.
import { firmer } from "../model/currency.js";
import {
  bodyOf,
  concerns,
  holderOf,
  originationOf,
  type ReplaceBy,
  sameIdentifier,
  unitOf,
} from "../model/inspect.js";
import type { ChargingMessage, Identifier } from "../model/messages.js";

export type Side = "isup" | "sip";

/** One request, from the side that its determination point is on. */
export interface Request {
  side: Side;
  message: ChargingMessage;
  /** The receiver's half of the identifier pair, where it is known. */
  destination?: Identifier;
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

export function instanceOf(ledger: Ledger, side: Side, origin: Identifier): Instance | undefined {
  return ledger.instances.find(
    (instance) => instance.side === side && sameIdentifier(instance.origin, origin),
  );
}

/** The instances whose stored tariff one from `origin` replaces. */
function sharersOf({ instances, replaceBy }: Ledger, side: Side, origin: Identifier): Instance[] {
  const holder = holderOf(origin, replaceBy);
  return instances.filter((one) => one.side === side && holderOf(one.origin, replaceBy) === holder);
}

export function stateOf(ledger: Ledger, side: Side, origin: Identifier): Instance["state"] {
  return sharersOf(ledger, side, origin)[0]?.state ?? "no-tariff";
}

/** The instances whose charging a START or STOP would change. */
export function affectedBy(ledger: Ledger, { side, message }: Request): Instance[] {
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
export function forget(ledger: Ledger, { side, message: { stop } }: Request): Ledger {
  const instances = ledger.instances.filter(
    (one) => !(stop && one.side === side && concerns(stop, one.origin)),
  );
  return { ...ledger, instances };
}

function withState(ledger: Ledger, which: Instance[], state: Instance["state"]): Ledger {
  const instances = ledger.instances.map((one) => (which.includes(one) ? { ...one, state } : one));
  return { ...ledger, instances };
}

export function admit(ledger: Ledger, request: Request): Ledger {
  const { side, message } = request;
  if (!message.crgt && !message.aocrg)
    return withState(ledger, affectedBy(ledger, request), message.start ? "charging" : "stopped");
  const origin = originationOf(message);
  const known = instanceOf(ledger, side, origin);
  const state = stateOf(ledger, side, origin);
  const instance = { side, origin, destination: known?.destination ?? request.destination, state };
  const entered = {
    ...ledger,
    unit: firmer(ledger.unit, unitOf(message)),
    currency: firmer(ledger.currency, bodyOf(message).currency),
    instances: ledger.instances.filter((one) => one !== known).concat(instance),
  };
  if (!message.crgt || (ledger.answered && state === "charging")) return entered;
  const { delayUntilStart } = message.crgt.chargingControlIndicators;
  return withState(entered, sharersOf(entered, side, origin), delayUntilStart ? "delayed" : "charging");
}
