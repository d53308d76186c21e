// One telephone number, between a URI (RFC 3966 and RFC 4694) and ISUP's digits with their nature.

import type { PartyNumber } from "../../protocol/isup/wire/numbers.js";
import type { Portability, RoutingNumber } from "../../protocol/isup/wire/portability.js";
import { digitsOf, type Subscriber, subscriberOf } from "../../protocol/sip/wire/uri.js";
import { isSameNumber } from "./e164.js";

const DOMAIN = /^(?:[a-z\d][a-z\d-]*\.)*[a-z][a-z\d-]*\.?$/i;
/** What means something only as it was dialled: a trunk or international prefix, or a short code such as 112. */
const DIAL_STRING = /^(?:0.*|11\d|116\d{3}|118\d{2,3}|911|999)$/;
/** E.164 allows 15 digits, and every number under +1 has 11. */
const WHOLE_NUMBER = /^\+(?:1\d{10}|[2-9]\d{3,14})$/;

function globalNumber(number: string, countryCode: string | undefined): PartyNumber | undefined {
  if (number.startsWith("+0") || number === `+${countryCode}`) return undefined;
  return countryCode !== undefined && number.startsWith(`+${countryCode}`)
    ? { nature: "national", digits: number.slice(countryCode.length + 1) }
    : { nature: "international", digits: number.slice(1) };
}

/** Undefined for what is no number, or would be another number in the exchange's network. */
export function numberIn(
  subscriber: Subscriber | undefined,
  countryCode: string | undefined,
): PartyNumber | undefined {
  if (!subscriber) return undefined;
  const { number, parameters } = subscriber;
  if (number.startsWith("+")) return globalNumber(number, countryCode);
  const context = parameters.get("phone-context");
  const asDialled: PartyNumber = { nature: "unknown", digits: number };
  if (context === undefined || DOMAIN.test(context)) return asDialled;
  const prefix = digitsOf(context);
  if (!prefix?.startsWith("+")) return undefined;
  // TS 29.163, table 2: a local number in the context of our country is a national one.
  if (prefix === `+${countryCode}` && !number.startsWith("0")) return { nature: "national", digits: number };
  if (DIAL_STRING.test(number))
    return countryCode === undefined || prefix.startsWith(`+${countryCode}`) ? asDialled : undefined;
  return WHOLE_NUMBER.test(prefix + number) ? globalNumber(prefix + number, countryCode) : undefined;
}

/** `parameters` are the number's own, each after a semicolon. */
export function uriOfNumber(
  { nature, digits }: PartyNumber,
  countryCode: string | undefined,
  host: string,
  parameters = "",
): string {
  const prefix =
    nature === "international" ? "+" : nature === "national" && countryCode ? `+${countryCode}` : "";
  // RFC 3966, clause 3: only a local number may have hexadecimal digits.
  const isLocal = prefix.length > 1 && /\D/.test(digits);
  const user = (isLocal ? `${digits};phone-context=${prefix}` : prefix + digits) + parameters;
  return `sip:${user}@${host}${prefix || parameters ? ";user=phone" : ""}`;
}

function routingIn(
  parameters: Map<string, string>,
  countryCode: string | undefined,
): RoutingNumber | undefined {
  const digits = digitsOf(parameters.get("rn"));
  const context = parameters.get("rn-context");
  if (digits === undefined) return undefined;
  const isGlobal = digits.startsWith("+");
  if (!isGlobal && (context === undefined || DOMAIN.test(context))) return { format: "network", digits };
  const whole = isGlobal ? digits : digitsOf(context + digits);
  const number = whole?.startsWith("+") ? globalNumber(whole, countryCode) : undefined;
  return number?.nature === "national" ? { format: "national", digits: number.digits } : undefined;
}

/** Of a national number. An rn that our network cannot use takes npdi with it, so that the exchange looks it up. */
export function portabilityIn(
  { parameters }: Subscriber,
  countryCode: string | undefined,
): Portability | undefined {
  const queried = parameters.has("npdi");
  const routing = routingIn(parameters, countryCode);
  return routing || (queried && !parameters.has("rn")) ? { queried, routing } : undefined;
}

/** TS 29.163, 7.2.3.2.2A.1: either format of routing number gets the country code. */
export function portabilityParameters(
  { queried, routing }: Portability,
  countryCode: string | undefined,
): string {
  const rn = routing ? `;rn=${countryCode ? `+${countryCode}` : ""}${routing.digits}` : "";
  return (queried ? ";npdi" : "") + rn;
}

/** Whether two Request-URIs name one number, however each spells it. */
export function isSameCalledParty(one: string, other: string, countryCode: string | undefined): boolean {
  const [first, second] = [one, other].map((uri) => numberIn(subscriberOf(uri), countryCode));
  return one === other || isSameNumber(first, second, countryCode);
}
