// The parties of a call, between an INVITE and an IAM.

import type { PartyNumber } from "../../protocol/isup/wire/numbers.js";
import { CATEGORY, type Parties } from "../../protocol/isup/wire/parameters.js";
import { type Headers, header, headerList, withParameters } from "../../protocol/sip/wire/headers.js";
import type { SipMessage } from "../../protocol/sip/wire/message.js";
import { type Subscriber, subscriberOf, uriOf } from "../../protocol/sip/wire/uri.js";
import { diversionHeaders, redirectionOfInvite } from "./diversion.js";
import { e164Of, isSameNumber } from "./e164.js";
import { numberIn, portabilityIn, portabilityParameters, uriOfNumber } from "./number-uri.js";

/** TS 29.163, annex C. An operator's category is one more than the place of its language. */
const LANGUAGES = ["fr", "en", "de", "ru", "es"];
const CATEGORIES = new Map([
  ["unknown", 0x00],
  ["test", CATEGORY.test],
  ["payphone", 0x0f],
  ["mobile-hplmn", 0x10],
  ["mobile-vplmn", 0x11],
]);

const CPCS = new Map([...CATEGORIES].map(([name, code]) => [code, name]));

/** Only the network's word counts, since a test call or an operator's may be charged differently. */
function categoryIn(asserted: (Subscriber | undefined)[], headers: Headers): number {
  let cpc: string | undefined;
  for (const subscriber of asserted) cpc ||= subscriber?.parameters.get("cpc")?.toLowerCase();
  if (cpc !== "operator") return CATEGORIES.get(cpc ?? "") ?? CATEGORY.ordinary;
  const spoken = headerList(headers, "accept-language")
    .map((entry) => withParameters(entry.toLowerCase()))
    .map(({ value, parameters }) => ({ tag: value.split("-")[0] ?? "", q: Number(parameters.get("q") ?? 1) }))
    .filter(({ q }) => q > 0)
    .sort((one, other) => other.q - one.q)
    .map(({ tag }) => tag);
  return 1 + LANGUAGES.indexOf(spoken.find((language) => LANGUAGES.includes(language)) ?? "en");
}

const asksPrivacy = (headers: Headers, values: RegExp): boolean =>
  header(headers, "privacy") !== undefined && values.test(headerList(headers, "privacy").join());

/** Whether the number that the caller presents is withheld (TS 29.163, table 6). */
export function hidesFrom(headers: Headers): boolean {
  return asksPrivacy(headers, /\buser\b/i) || /^sips?:anonymous@/i.test(uriOf(header(headers, "from")) ?? "");
}

/** Whether the line's number is: by table 5, and for any caller who hides his From. */
export function isWithheld(headers: Headers): boolean {
  return asksPrivacy(headers, /\b(?:id|header)\b/i) || hidesFrom(headers);
}

/** Table 5, note 1, leaves the choice to us: a global number before a dialled one, and then the tel URI's. */
function assertedNumber(
  uris: (string | undefined)[],
  subscribers: (Subscriber | undefined)[],
  countryCode: string | undefined,
): PartyNumber | undefined {
  if (uris.length < 2) return numberIn(subscribers[0], countryCode);
  const numbers = uris
    .map((uri = "", at) => ({ isTel: /^tel:/i.test(uri), number: numberIn(subscribers[at], countryCode) }))
    .sort((one, other) => Number(other.isTel) - Number(one.isTel))
    .flatMap(({ number }) => number ?? []);
  return (
    numbers.find(({ nature }) => nature !== "unknown") ??
    numbers.find((number) => e164Of(number, countryCode)) ??
    numbers[0]
  );
}

/** Undefined where the request URI holds no number that can be dialled, and there is no `fallback`. */
export function partiesOfInvite(
  message: SipMessage,
  countryCode: string | undefined,
  fallback?: PartyNumber,
): Parties | undefined {
  const { uri, headers } = message;
  const dialled = subscriberOf(uri);
  const called = dialled ? numberIn(dialled, countryCode) : fallback;
  if (!called) return undefined;
  const from = numberIn(subscriberOf(uriOf(header(headers, "from"))), countryCode);
  const identities = headerList(headers, "p-asserted-identity").map(uriOf);
  const asserted = identities.map(subscriberOf);
  const verified = assertedNumber(identities, asserted, countryCode);
  // Table 3 would leave a caller without P-Asserted-Identity no calling number. We give him From's, as not verified.
  const number = verified ?? from;
  const restricted = isWithheld(headers);
  const presents = from && from.nature !== "unknown" && !isSameNumber(from, number, countryCode);
  return {
    called,
    calling: number && {
      nature: number.nature,
      digits: number.digits,
      restricted,
      verified: verified !== undefined,
    },
    additional: presents ? { ...from, restricted: hidesFrom(headers) } : undefined,
    category: categoryIn(asserted, headers),
    portability: dialled && called.nature === "national" ? portabilityIn(dialled, countryCode) : undefined,
    redirection: redirectionOfInvite(message, countryCode),
  };
}

export interface Identity {
  from: string;
  headers: Headers;
}

const ANONYMOUS = '"Anonymous" <sip:anonymous@anonymous.invalid>';
const UNAVAILABLE = '"Unavailable" <sip:unavailable@unknown.invalid>';

/** One number that is both the line's and the presented one is restricted if either is. */
function withSharedRestriction(parties: Parties, countryCode: string | undefined): Parties {
  const { calling, additional } = parties;
  if (!calling || !additional || !isSameNumber(calling, additional, countryCode)) return parties;
  const restricted = calling.restricted || additional.restricted;
  return { ...parties, calling: { ...calling, restricted }, additional: { ...additional, restricted } };
}

/** TS 29.163, table 12's column for From. It takes none of the options that put a restricted number there. */
function fromOf(
  { calling, withheld, additional }: Parties,
  countryCode: string | undefined,
  host: string,
): string {
  if (additional && !additional.restricted) return `<${uriOfNumber(additional, countryCode, host)}>`;
  if (additional && calling?.verified) return ANONYMOUS;
  if (calling?.byNetwork) return `<sip:unavailable@${host}>`;
  // The table has "unavailable" here, which would let a withheld call past a callee who bars them.
  if (withheld || calling?.restricted) return ANONYMOUS;
  // A number that nobody has verified is worth as much as a generic number, and From claims no more.
  return calling && !calling.unfit && !additional
    ? `<${uriOfNumber(calling, countryCode, host)}>`
    : UNAVAILABLE;
}

/** Tables 12 to 16. A restricted number travels only in P-Asserted-Identity, marked private (RFC 3325, 9.3). */
function identityOf(given: Parties, countryCode: string | undefined, host: string): Identity {
  const parties = withSharedRestriction(given, countryCode);
  const { calling, category = CATEGORY.ordinary } = parties;
  const language = LANGUAGES[category - 1];
  const headers: Headers = language ? [["Accept-Language", language]] : [];
  // No cpc at all means an ordinary subscriber (table C.1.1, note 2).
  const cpc = language ? "operator" : CPCS.get(category);
  if (calling?.verified && !calling.byNetwork) {
    // Annex C has the category in P-Asserted-Identity alone.
    headers.push([
      "P-Asserted-Identity",
      `<${uriOfNumber(calling, countryCode, host, cpc && `;cpc=${cpc}`)}>`,
    ]);
    if (calling.restricted) headers.push(["Privacy", "id"]);
  }
  return { from: fromOf(parties, countryCode, host), headers };
}

export interface Address extends Identity {
  uri: string;
  to: string;
  /** A plain URI, for billing records. */
  callingParty: string | undefined;
}

/** All that an INVITE says of the parties. `to` and `from` are whole header values. */
export function addressOf(
  parties: Parties,
  countryCode: string | undefined,
  { ours, theirs }: { ours: string; theirs: string },
): Address {
  const { called, calling, portability, redirection } = parties;
  const { from, headers } = identityOf(parties, countryCode, ours);
  const target = uriOfNumber(called, countryCode, theirs);
  return {
    // TS 29.163, 7.2.3.2.2A.1: rn and npdi stay out of To.
    uri: portability
      ? uriOfNumber(called, countryCode, theirs, portabilityParameters(portability, countryCode))
      : target,
    to: `<${target}>`,
    from,
    callingParty: calling && uriOfNumber(calling, countryCode, ours),
    headers: redirection
      ? [...headers, ...diversionHeaders(redirection, target, countryCode, ours)]
      : headers,
  };
}
