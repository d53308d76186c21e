// The one place that decides whether a request fits its call. The interworking function, the
// meter and the audit all ask here.
import { sameUnit } from "../model/currency.js";
import { bodyOf, isTariff, originationOf, partsOf, sameIdentifier, unitOf } from "../model/inspect.js";
import type { Identifier, TariffMessage } from "../model/messages.js";
import { PULSES } from "../model/money.js";
import { operatorOf } from "../model/oid.js";
import { type Indication, instanceOf, type Ledger, type Side, stateOf } from "./ledger.js";
import type { RuleName } from "./reasons.js";

const MAX_NETWORKS = 6;

export interface Rules {
  disabledRules: readonly RuleName[];
  /** Undefined takes every network. */
  agreedNetworks?: readonly string[] | undefined;
}

/** The first rule, of those switched on, that the request breaks. */
export function judge(ledger: Ledger, { side, message }: Indication, rules: Rules): RuleName | undefined {
  const { disabledRules, agreedNetworks } = rules;
  const broken: RuleName[] = [];
  if (agreedNetworks && !isAgreed(originationOf(message), agreedNetworks)) broken.push("no-agreement");
  if (message.start && !ledger.answered) broken.push("not-answered");
  if (isTariff(message)) judgeTariff(ledger, side, message, broken);
  for (const rule of broken) if (!disabledRules.includes(rule)) return rule;
  return undefined;
}

function isAgreed({ networkIdentification }: Identifier, networks: readonly string[]): boolean {
  return networks.some((agreed) => `${networkIdentification}.`.startsWith(`${agreed}.`));
}

function hasTooManyNetworks({ instances }: Ledger, origin: Identifier): boolean {
  if (instances.length < MAX_NETWORKS) return false;
  const origins = [origin, ...instances.map((one) => one.origin)];
  return new Set(origins.map((id) => operatorOf(id.networkIdentification))).size > MAX_NETWORKS;
}

/** Adds the rules that a CRGT or an AOCRG breaks to `broken`. */
function judgeTariff(ledger: Ledger, side: Side, message: TariffMessage, broken: RuleName[]): void {
  const { originationIdentification: origin, destinationIdentification: destination } = bodyOf(message);
  const known = instanceOf(ledger, side, origin);
  const state = stateOf(ledger, side, origin);
  const parts = message.crgt && partsOf(message.crgt);
  if (parts && !parts.current) {
    if (!parts.next) broken.push("no-tariff");
    if (state === "no-tariff" || state === "stopped") broken.push("no-current-tariff");
  }
  const unit = unitOf(message);
  const callUnit = ledger.unit ?? unit;
  if ((unit === PULSES) !== (callUnit === PULSES)) broken.push("format-changed");
  else if (!sameUnit(unit, callUnit)) broken.push("currency-changed");
  if (!known && hasTooManyNetworks(ledger, origin)) broken.push("too-many-networks");
  // A SIP sender never sees a CRGA, so it cannot know the destination identifier.
  if (side === "isup") {
    if (destination && !(known && sameIdentifier(known.destination ?? destination, destination)))
      broken.push("wrong-destination");
    if (!destination && known?.destination) broken.push("missing-destination");
  }
  // B.2.2.0 knows an initial add-on, so one that follows no CRGT is taken after answer.
  if (!parts && (!ledger.answered || state === "delayed" || state === "stopped")) broken.push("not-started");
}
