// The one place that decides whether a request fits its call. The interworking function, the
// meter and the audit all ask here.
import { sameUnit } from "../model/currency.js";
import { bodyOf, isTariff, originationOf, partsOf, sameIdentifier, unitOf } from "../model/inspect.js";
import type { TariffMessage } from "../model/messages.js";
import { PULSES } from "../model/money.js";
import { operatorOf } from "../model/oid.js";
import { instanceOf, type Ledger, type Request, type Side, stateOf } from "./ledger.js";
import type { RuleName } from "./reasons.js";

const MAX_NETWORKS = 6;

export interface Rules {
  disabledRules: readonly RuleName[];
  /** Undefined takes every network. */
  agreedNetworks?: readonly string[] | undefined;
}

/** The first rule, of those switched on, that the request breaks. */
export function judge(ledger: Ledger, { side, message }: Request, rules: Rules): RuleName | undefined {
  const network = `${originationOf(message).networkIdentification}.`;
  const broken: (RuleName | false)[] = [
    rules.agreedNetworks?.some((agreed) => network.startsWith(`${agreed}.`)) === false && "no-agreement",
    message.start !== undefined && !ledger.answered && "not-answered",
    ...(isTariff(message) ? brokenByTariff(ledger, side, message) : []),
  ];
  return broken.find((rule): rule is RuleName => rule !== false && !rules.disabledRules.includes(rule));
}

function brokenByTariff(ledger: Ledger, side: Side, message: TariffMessage): (RuleName | false)[] {
  const { originationIdentification: origin, destinationIdentification: destination } = bodyOf(message);
  const known = instanceOf(ledger, side, origin);
  const state = stateOf(ledger, side, origin);
  const parts = message.crgt && partsOf(message.crgt);
  const unit = unitOf(message);
  const callUnit = ledger.unit ?? unit;
  const sameFormat = (unit === PULSES) === (callUnit === PULSES);
  const origins = [origin, ...ledger.instances.map((one) => one.origin)];
  const operators = new Set(origins.map((id) => operatorOf(id.networkIdentification)));
  // A SIP sender never sees a CRGA, so it cannot know the destination identifier.
  const paired = side === "isup";
  return [
    parts !== undefined && !parts.current && !parts.next && "no-tariff",
    parts !== undefined &&
      !parts.current &&
      (state === "no-tariff" || state === "stopped") &&
      "no-current-tariff",
    !sameFormat && "format-changed",
    sameFormat && !sameUnit(unit, callUnit) && "currency-changed",
    operators.size > MAX_NETWORKS && !known && "too-many-networks",
    paired &&
      destination !== undefined &&
      !(known && sameIdentifier(known.destination ?? destination, destination)) &&
      "wrong-destination",
    paired && destination === undefined && known?.destination !== undefined && "missing-destination",
    // B.2.2.0 knows an initial add-on, so one that follows no CRGT is taken after answer.
    !parts && (!ledger.answered || state === "delayed" || state === "stopped") && "not-started",
  ];
}
